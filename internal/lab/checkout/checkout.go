// Package checkout finds the repository's files from any working directory inside it.
package checkout

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

const moduleLine = "module github.com/belay-netconf/belay"

// Path joins elem to the root of the checkout. It panics outside a checkout, where neither
// go test nor make ever runs.
func Path(elem ...string) string {
	return filepath.Join(append([]string{root()}, elem...)...)
}

// The directory is read at start-up because tests may change it later.
var startDir, _ = os.Getwd()

var root = sync.OnceValue(func() string {
	for dir := startDir; ; dir = filepath.Dir(dir) {
		mod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
		first, _, _ := bytes.Cut(mod, []byte("\n"))
		if err == nil && string(bytes.TrimSpace(first)) == moduleLine {
			return dir
		}
		if dir == filepath.Dir(dir) {
			panic(startDir + " is not inside a checkout of Belay: run this program from one")
		}
	}
})

// DependOn makes go test forget a cached result when anything in the folders changes. It notices
// by itself what a test reads, but not what the test's child processes read.
func DependOn(dirs ...string) {
	for _, dir := range dirs {
		// Listing a folder is what go test records; a missing one is recorded as well.
		_ = filepath.WalkDir(Path(dir), func(string, fs.DirEntry, error) error { return nil })
	}
}
