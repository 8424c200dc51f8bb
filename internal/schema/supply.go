package schema

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// maxFolderDepth also ends a circle of links.
const maxFolderDepth = 12

// Supplied is the YANG that a user gives for a device.
type Supplied struct {
	// Files are each a module or an archive of them, as tar or zip, and may be gzipped.
	Files [][]byte
	// Folder, if not empty, has more such files in and below it.
	Folder string
}

// supply is the index of a Supplied.
type supply struct {
	hash    string
	modules []*suppliedModule // the newest first
	fault   error             // of the first file that could not be read
	size    int               // of the texts that it holds
}

// suppliedModule has its text, or the path of a plain file that is read when it is needed.
type suppliedModule struct {
	Module
	text, path string
}

func (s *Cache) supplyOf(given Supplied) *supply {
	var paths, stamps []string
	for _, data := range given.Files {
		stamps = append(stamps, fmt.Sprintf("%x", sha256.Sum256(data)))
	}
	var fault error
	if given.Folder != "" {
		fault = walkFolder(given.Folder, 0, func(path string, info fs.FileInfo) {
			paths, stamps = append(paths, path), append(stamps, fmt.Sprintln(path, info.Size(), info.ModTime().UnixNano()))
		})
	}
	hash := hashOf(fmt.Sprint(fault, stamps))
	return s.supplies.get(hash, func() *supply {
		sup := &supply{hash: hash, fault: fault}
		for _, data := range given.Files {
			sup.note("", sup.add(string(data), ""))
		}
		for _, path := range paths {
			data, err := readFile(path)
			if err == nil {
				err = sup.add(data, path)
			}
			sup.note(filepath.Base(path)+": ", err)
		}
		slices.SortStableFunc(sup.modules, func(a, b *suppliedModule) int { return strings.Compare(b.Revision, a.Revision) })
		return sup
	})
}

// walkFolder follows links and skips hidden names, as a mounted ConfigMap needs.
func walkFolder(dir string, depth int, visit func(string, fs.FileInfo)) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		name := filepath.Join(dir, entry.Name())
		switch info, errStat := os.Stat(name); {
		case errStat != nil || strings.HasPrefix(entry.Name(), "."):
		case info.IsDir() && depth < maxFolderDepth:
			err = cmp.Or(err, walkFolder(name, depth+1, visit))
		case info.Mode().IsRegular() && slices.Contains([]string{".yang", ".gz", ".tgz", ".tar", ".zip"}, filepath.Ext(name)):
			visit(name, info)
		}
	}
	return err
}

func readFile(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return readUpTo(file, maxModuleBytes)
}

func readUpTo(r io.Reader, limit int) (string, error) {
	var text strings.Builder
	if _, err := io.Copy(&text, io.LimitReader(r, int64(limit)+1)); err != nil {
		return "", err
	}
	if text.Len() > limit {
		return "", fmt.Errorf("the modules pass the limit of %d MiB", maxModuleBytes>>20)
	}
	return text.String(), nil
}

func (s *supply) note(name string, err error) {
	if s.fault == nil && err != nil {
		s.fault = fmt.Errorf("%s%w", name, err)
	}
}

// add goes by the content, as a ConfigMap's keys can be called anything.
func (s *supply) add(data, path string) error {
	if strings.HasPrefix(data, "\x1f\x8b") {
		r, err := gzip.NewReader(strings.NewReader(data))
		if err == nil {
			data, err = readUpTo(r, maxModuleBytes-s.size)
		}
		if path = ""; err != nil {
			return err
		}
	}
	switch {
	case strings.HasPrefix(data, "PK\x03\x04"):
		return s.addZip(data)
	case len(data) > 262 && data[257:262] == "ustar":
		return s.addTar(data)
	case strings.HasPrefix(data, "\xfd7zXZ"), strings.HasPrefix(data, "\x28\xb5\x2f\xfd"), strings.HasPrefix(data, "BZh"):
		return errors.New("it is compressed with xz, zstd or bzip2; use gzip")
	}
	return s.addModule(data, path)
}

func (s *supply) addModule(text, path string) error {
	file, err := syntax.ParseHeader(text)
	if err != nil {
		return err
	}
	m := &suppliedModule{Module: headerOf(file), path: path}
	if path == "" {
		m.text, s.size = text, s.size+len(text)
	}
	s.modules = append(s.modules, m)
	return nil
}

// isModuleFile leaves out the copies with metadata that macOS adds to an archive.
func isModuleFile(name string) bool {
	return strings.HasSuffix(name, ".yang") && !strings.HasPrefix(path.Base(name), ".")
}

func (s *supply) addMember(name string, r io.Reader) error {
	text, err := readUpTo(r, maxModuleBytes-s.size)
	if err == nil {
		s.note(path.Base(name)+": ", s.addModule(strings.Clone(text), "")) // without the room to grow
	}
	return err
}

func (s *supply) addTar(data string) error {
	for archive := tar.NewReader(strings.NewReader(data)); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && header.Typeflag == tar.TypeReg && isModuleFile(header.Name) {
			err = s.addMember(header.Name, archive)
		}
		if err != nil {
			return err
		}
	}
}

func (s *supply) addZip(data string) error {
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	for _, member := range archive.File {
		if !isModuleFile(member.Name) {
			continue
		}
		r, err := member.Open()
		if err == nil {
			err = errors.Join(s.addMember(member.Name, r), r.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// find returns the revision that is asked for, or else the device's, or else the newest, or nil.
func (s *supply) find(ref Module, stated []Module) *suppliedModule {
	if i := slices.IndexFunc(stated, ref.matches); i >= 0 {
		ref.Revision = cmp.Or(ref.Revision, stated[i].Revision)
	}
	var newest *suppliedModule
	for _, m := range s.modules {
		if !ref.matches(m.Module) {
			continue
		}
		if m.Revision == ref.Revision {
			return m
		}
		newest = cmp.Or(newest, m)
	}
	return newest
}

// text returns the supplied text of a module, or else the device's.
func (s *supply) text(ctx context.Context, c Catalog, m Module, stated []Module) (string, error) {
	switch found := s.find(m, stated); {
	case found == nil:
		return c.Text(ctx, m.Name, m.Revision)
	case found.path == "":
		return found.text, nil
	default:
		text, err := os.ReadFile(found.path)
		return string(text), err
	}
}

// hint points out a file that could not be read, as that may be the missing module.
func (s *supply) hint() string {
	if pathErr, ok := errors.AsType[*fs.PathError](s.fault); ok {
		return fmt.Sprintf(", and the supplied %s cannot be read: %v", pathErr.Path, pathErr.Err)
	} else if s.fault != nil {
		return fmt.Sprintf(", and a supplied module is not YANG: %v", s.fault)
	}
	return ""
}
