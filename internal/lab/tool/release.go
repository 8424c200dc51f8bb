package tool

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// FirstRelease is the commit that released v1alpha1, record 1 and netconfd's store 1.
const FirstRelease = "5445303"

// ReleasedSource returns a folder with the files of a commit of the checkout's
// history. It is kept in the user's cache folder, and is not to be changed.
func ReleasedSource(ctx context.Context, commit string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("find a folder to keep %s in: %w", commit, err)
	}
	dir := filepath.Join(cache, "belay", "release-"+commit, "source")
	return dir, once(dir, func(out string) error {
		if err := os.Mkdir(out, 0o755); err != nil {
			return err
		}
		archive := out + ".tar"
		defer os.Remove(archive)
		for _, args := range [][]string{
			{"git", "-C", checkout.Path(), "archive", "--output", archive, commit},
			{"tar", "-C", out, "-xf", archive},
		} {
			if output, err := exec.CommandContext(ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
				return fmt.Errorf("unpack %s, which needs a clone with its history: %s: %w\n%s", commit, args[0], err, output)
			}
		}
		return nil
	})
}

// Released builds cmd/name from ReleasedSource, once, and returns the binary's path.
func Released(ctx context.Context, commit, name string) (string, error) {
	source, err := ReleasedSource(ctx, commit)
	if err != nil {
		return "", err
	}
	path := filepath.Join(filepath.Dir(source), name)
	if err := once(path, func(out string) error { return goBuild(ctx, source, "./cmd/"+name, "", out) }); err != nil {
		return "", fmt.Errorf("build %s of %s: %w", name, commit, err)
	}
	return path, nil
}
