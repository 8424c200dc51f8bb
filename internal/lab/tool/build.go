package tool

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// current holds the paths of Belay's binaries that this process has brought up to date.
var current = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// Belay builds cmd/name from the checkout, once in this process, and returns the binary's path.
func Belay(ctx context.Context, name string) (string, error) {
	return Program(ctx, "./cmd/"+name)
}

// Program is Belay for any main package of the checkout, such as ./hack/demo.
func Program(ctx context.Context, pkg string) (string, error) {
	name := filepath.Base(pkg)
	path := checkout.Path(".lab", "bin", name)
	current.Lock()
	defer current.Unlock()
	if current.paths[path] {
		return path, nil
	}
	checkout.DependOn("api", "cmd", "controllers", "internal", "netconfd")
	if err := locked(path, func() error { return goBuild(ctx, checkout.Path(), pkg, "", path, hurryFlags()...) }); err != nil {
		return "", fmt.Errorf("build %s: %w", name, err)
	}
	current.paths[path] = true
	return path, nil
}

// goBuild builds a static binary for this machine.
func goBuild(ctx context.Context, dir, pkg, ldflags, out string, flags ...string) error {
	cmd := exec.CommandContext(ctx, "go", slices.Concat([]string{"build", "-v"}, flags, []string{"-ldflags", "-s -w " + ldflags, "-o", out, pkg})...)
	cmd.Dir = dir
	// Collecting garbage less often saves the compiler a tenth of its time. The user's own settings win.
	cmd.Env = slices.Concat([]string{"GOGC=400", "GOMEMLIMIT=2GiB"}, os.Environ(), []string{"CGO_ENABLED=0", "GOOS=", "GOARCH=", "GOWORK=off"})
	output := &progress{}
	cmd.Stdout, cmd.Stderr = output, output
	stop := output.report(os.Stderr, strings.TrimSuffix(filepath.Base(out), partialSuffix))
	defer stop()
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%w\n%s", err, &output.messages)
	}
	return nil
}

const partialSuffix = ".partial"

// once has create write the file at path, unless it exists. No one sees a half-written file.
func once(path string, create func(out string) error) error {
	if exists(path) {
		return nil
	}
	return locked(path, func() error {
		if exists(path) {
			return nil
		}
		partial := path + partialSuffix
		if err := os.RemoveAll(partial); err != nil {
			return err
		}
		if err := create(partial); err != nil {
			return err
		}
		return os.Rename(partial, path)
	})
}

// locked runs write while no other goroutine or process does so for the same path.
func locked(path string, write func() error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	lock, err := os.Create(path + ".lock")
	if err != nil {
		return err
	}
	defer lock.Close()
	if syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		fmt.Fprintf(os.Stderr, "Waiting for another build of %s.\n", path)
		if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
			return fmt.Errorf("lock %s: %w", lock.Name(), err)
		}
	}
	return write()
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
