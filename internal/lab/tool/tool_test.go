package tool

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

func TestEveryPinResolvesFromItsModule(t *testing.T) {
	for name, p := range pins {
		resolved, err := p.resolve()
		if err != nil || strings.Contains(resolved.folder+resolved.stamp, "{") || !strings.Contains(resolved.folder, "-v") {
			t.Errorf("%s resolves to %+v, %v", name, resolved, err)
		}
	}
}

func TestKubebuilderAssetsWins(t *testing.T) {
	assets := t.TempDir()
	t.Setenv("KUBEBUILDER_ASSETS", assets)
	if _, err := Path(t.Context(), "etcd"); err == nil || !strings.Contains(err.Error(), "KUBEBUILDER_ASSETS holds no usable etcd") {
		t.Errorf("with an empty folder: got %v", err)
	}
	want := filepath.Join(assets, "etcd")
	if err := os.WriteFile(want, nil, 0o700); err != nil {
		t.Fatal(err)
	}
	if got, err := Path(t.Context(), "etcd"); got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestOneOfManyAskersBuilds(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cache", "tool")
	var builds atomic.Int32
	var askers sync.WaitGroup
	for range 4 {
		askers.Go(func() {
			err := once(path, func(out string) error {
				builds.Add(1)
				return os.WriteFile(out, nil, 0o600)
			})
			if err != nil || !exists(path) {
				t.Errorf("an asker was left without the tool: %v", err)
			}
		})
	}
	askers.Wait()
	if builds.Load() != 1 {
		t.Errorf("built %d times", builds.Load())
	}
}

func TestAFailedBuildIsNotCached(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tool")
	err := once(path, func(out string) error { return errors.Join(os.WriteFile(out, nil, 0o600), errors.New("interrupted")) })
	if err == nil || exists(path) {
		t.Errorf("got %v, and the tool exists: %t", err, exists(path))
	}
}
