package tool

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// fake writes a program that prints the line, and returns its path.
func fake(t *testing.T, path, line string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte("#!/bin/sh\necho '"+line+"'\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOnlyAProgramThatIsNewEnoughStandsIn(t *testing.T) {
	for _, c := range []struct {
		name, says string
		suits      bool
	}{
		{"kubectl", "Client Version: v1.31.4\nKustomize Version: v5.4.2", true},
		{"kubectl", "Client Version: v1.30.9\nKustomize Version: v5.0.4", false},
		{"kubectl", "Client Version: v1.100.0-vendor.1", true},
		{"kube-apiserver", "Kubernetes v0.0.0-master", false},
		{"etcd", "etcd Version: 3.4.23", false},
		{"etcd", "etcd Version: 4.0.0", true},
		{"etcd", "no version", false},
		{"helm", "v4.0.0", false},
	} {
		path := fake(t, filepath.Join(t.TempDir(), c.name), c.says)
		t.Setenv("PATH", filepath.Dir(path))
		if got := searchPath(t.Context(), c.name); (got == path) != c.suits {
			t.Errorf("%s that says %q: found %q", c.name, c.says, got)
		}
	}
}

func TestDemoTakesThePinnedToolThenThePathsThenAQuickBuild(t *testing.T) {
	home := t.TempDir()
	for name, value := range map[string]string{"HOME": home, "XDG_CACHE_HOME": home, "KUBEBUILDER_ASSETS": "", "BELAY_TOOLS": "any"} {
		t.Setenv(name, value)
	}
	t.Cleanup(searched.Clear)
	expect := func(want string) {
		t.Helper()
		searched.Clear()
		if got, err := Path(t.Context(), "kube-apiserver"); got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	const version = "Kubernetes v1.33.0"
	pinned, _, _ := locate("kube-apiserver")
	labs := filepath.Dir(fake(t, filepath.Join(home, ".lab", "bin", "kube-apiserver"), version))
	t.Setenv("PATH", labs+":"+home)
	expect(fake(t, filepath.Join(filepath.Dir(pinned), "unoptimised", "kube-apiserver"), version))
	expect(fake(t, filepath.Join(home, "kube-apiserver"), version))

	// A test takes neither, and so tries to build with the go that is not on this PATH.
	t.Setenv("BELAY_TOOLS", "")
	expect("")

	t.Setenv("BELAY_TOOLS", "any")
	expect(fake(t, pinned, version))
	if flags := hurryFlags(); flags != nil {
		t.Errorf("with warm caches, the flags are %v", flags)
	}
}

func TestOldestKubernetesIsTheCharts(t *testing.T) {
	chart, err := os.ReadFile(checkout.Path("charts", "belay", "Chart.yaml"))
	if want := fmt.Sprintf(`kubeVersion: ">=%d.%d.`, oldestKubernetes[0], oldestKubernetes[1]); !strings.Contains(string(chart), want) {
		t.Errorf("Chart.yaml does not say %s: %v", want, err)
	}
}
