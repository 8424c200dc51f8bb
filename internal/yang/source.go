package yang

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// File is the text of a module or submodule.
type File struct {
	Name string // for error messages
	Text string
	// Parsed stands for Text if it is not nil. Schemas can share it.
	Parsed *syntax.File
}

// Source finds a module or submodule. An empty revision asks for the newest.
// If it has none, its error matches [fs.ErrNotExist] and the next source is
// tried. One Load never calls a source concurrently.
type Source func(name, revision string) (File, error)

// Dir finds name.yang and name@revision.yang in a folder and all below it,
// except hidden folders. It lists the folder once, when first asked.
func Dir(dir string) Source { return newFolder(os.DirFS(filepath.Clean(dir)), dir, true) }

// FS is like [Dir] for a file system.
func FS(fsys fs.FS) Source { return newFolder(fsys, "", true) }

type folder struct {
	fsys      fs.FS
	label     string
	recursive bool
	paths     func() (map[string][]string, error) // by module name
}

func newFolder(fsys fs.FS, label string, recursive bool) Source {
	return openFolder(fsys, label, recursive).find
}

func openFolder(fsys fs.FS, label string, recursive bool) *folder {
	f := &folder{fsys: fsys, label: label, recursive: recursive}
	f.paths = sync.OnceValues(f.list)
	return f
}

func (f *folder) list() (map[string][]string, error) {
	paths := map[string][]string{}
	err := fs.WalkDir(f.fsys, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == ".":
			return err
		case entry.IsDir() && (err != nil || !f.recursive || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		}
		if stem, ok := strings.CutSuffix(entry.Name(), ".yang"); ok && !entry.IsDir() {
			name, _, _ := strings.Cut(stem, "@")
			paths[name] = append(paths[name], path)
		}
		return nil
	})
	if err != nil {
		// Not wrapped: a missing folder must not pass for a missing module.
		return nil, errors.New("cannot read the folder " + f.label + ": " + causeOf(err))
	}
	return paths, nil
}

func (f *folder) find(name, revision string) (File, error) {
	index, err := f.paths()
	if err != nil {
		return File{}, err
	}
	paths := index[name]
	if len(paths) == 0 {
		return File{}, fs.ErrNotExist
	}
	// The caller checks the revision, and can say which one there is instead.
	best, newest := paths[0], ""
	if len(paths) > 1 {
		for _, path := range paths {
			has := f.revisionOf(path)
			if has == revision && revision != "" {
				return f.read(path)
			}
			if has > newest {
				best, newest = path, has
			}
		}
	}
	return f.read(best)
}

func (f *folder) revisionOf(path string) string {
	if _, revision, ok := strings.Cut(filepath.Base(path), "@"); ok {
		return strings.TrimSuffix(revision, ".yang")
	}
	if file, err := f.read(path); err == nil {
		if parsed, err := syntax.Parse(file.Name, file.Text); err == nil {
			return parsed.Revision()
		}
	}
	return ""
}

func (f *folder) read(path string) (File, error) {
	return readFile(filepath.Join(f.label, path), func() (fs.File, error) { return f.fsys.Open(path) })
}

func readFile(name string, open func() (fs.File, error)) (File, error) {
	var text strings.Builder
	r, err := open()
	if err == nil {
		defer r.Close()
		if info, err := r.Stat(); err == nil && info.Size() <= syntax.MaxSize {
			text.Grow(int(info.Size()))
		}
		// One byte more lets the parser see that the file is too large.
		_, err = io.Copy(&text, io.LimitReader(r, syntax.MaxSize+1))
	}
	if err != nil {
		return File{}, fmt.Errorf("cannot read %s: %s", name, causeOf(err))
	}
	return File{Name: name, Text: text.String()}, nil
}

func causeOf(err error) string {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err.Error()
	}
	return err.Error()
}
