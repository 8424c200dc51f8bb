// Package peer finds and starts what the interoperability tests run against: programs from
// Debian's packages, and a corpus of public YANG modules and configurations. Whatever is missing
// fails the test and says how to get it; nothing is skipped.
package peer

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// Corpus returns the absolute path of the corpus: $CORPUS, or ../shared/corpus. A relative path
// starts at the root of the checkout.
func Corpus(tb testing.TB) string {
	tb.Helper()
	dir, err := FindCorpus()
	if err != nil {
		tb.Fatal(err)
	}
	return dir
}

// FindCorpus is Corpus for programs that are not tests.
func FindCorpus() (string, error) {
	dir := os.Getenv("CORPUS")
	if dir == "" {
		dir = "../shared/corpus"
	}
	if !filepath.IsAbs(dir) {
		dir = checkout.Path(dir)
	}
	if _, err := os.Stat(filepath.Join(dir, "yang")); err != nil {
		return "", fmt.Errorf("no corpus in %s: set CORPUS to its folder, which docs/contributing.md describes: %w", dir, err)
	}
	return dir, nil
}

// Require returns the path of binary, which is a name on the PATH or an absolute path.
func Require(tb testing.TB, binary, debianPackage string) string {
	tb.Helper()
	path, err := Find(binary, debianPackage)
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

// Find is Require for programs that are not tests.
func Find(binary, debianPackage string) (string, error) {
	// Only root has /usr/sbin on its PATH.
	for _, candidate := range []string{binary, filepath.Join("/usr/sbin", binary)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", missing(binary, debianPackage)
}

// RequirePython returns the path of Debian's Python, which can import module.
func RequirePython(tb testing.TB, module, debianPackage string) string {
	tb.Helper()
	python := Require(tb, "/usr/bin/python3", debianPackage)
	const probe = "import importlib.util, sys; sys.exit(importlib.util.find_spec(sys.argv[1]) is None)"
	if err := exec.CommandContext(tb.Context(), python, "-c", probe, module).Run(); err != nil {
		tb.Fatal(missing("the Python module "+module, debianPackage))
	}
	return python
}

func missing(what, debianPackage string) error {
	return fmt.Errorf("%s is not installed: apt-get install %s", what, debianPackage)
}
