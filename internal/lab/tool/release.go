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

// Released builds cmd/name as it was at a commit of the checkout's history, and
// returns the binary's path. It is built once and kept in the user's cache folder.
func Released(ctx context.Context, commit, name string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("find a folder to keep %s in: %w", name, err)
	}
	path := filepath.Join(cache, "belay", "release-"+commit, name)
	err = once(path, func(out string) error {
		dir, err := os.MkdirTemp("", "belay-release")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		archive := filepath.Join(dir, "source.tar")
		for _, args := range [][]string{
			{"git", "-C", checkout.Path(), "archive", "--output", archive, commit},
			{"tar", "-C", dir, "-xf", archive},
		} {
			if output, err := exec.CommandContext(ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
				return fmt.Errorf("%s, which needs a clone with its history: %w\n%s", args[0], err, output)
			}
		}
		return goBuild(ctx, dir, "./cmd/"+name, "", out)
	})
	if err != nil {
		return "", fmt.Errorf("build %s of %s: %w", name, commit, err)
	}
	return path, nil
}
