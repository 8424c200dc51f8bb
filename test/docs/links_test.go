// Package docs checks that the manual holds together. The commands on its pages are run by the tests
// in test/e2e and test/restore.
package docs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	// mention is a page's path from the root of the checkout, as comments and messages give it.
	mention = regexp.MustCompile(`(?:^|[\s("'])(docs/[\w/-]+\.md(?:#[\w-]+)?)`)
)

// files returns the paths of the checkout's own files.
func files(t *testing.T) (paths []string) {
	t.Helper()
	err := filepath.WalkDir(checkout.Path(), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", ".lab", "bin", "dist", "testdata"}, entry.Name()):
			return fs.SkipDir
		case entry.Type().IsRegular():
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(page string) (names []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(fencedBlock.ReplaceAllString(page, ""), -1) {
		name := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		if seen[name]++; seen[name] > 1 {
			name += "-" + strconv.Itoa(seen[name]-1)
		}
		names = append(names, name)
	}
	return names
}

// targets returns what a file points to inside the checkout, as absolute paths with any anchor.
func targets(t *testing.T, path string) (found []string) {
	t.Helper()
	text := read(t, path)
	if filepath.Ext(path) != ".md" {
		for _, match := range mention.FindAllStringSubmatch(text, -1) {
			found = append(found, checkout.Path(match[1]))
		}
		return found
	}
	prose := codeSpan.ReplaceAllString(fencedBlock.ReplaceAllString(text, ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		if target := match[1]; strings.HasPrefix(target, "#") {
			found = append(found, path+target)
		} else if !strings.Contains(target, ":") {
			found = append(found, filepath.Join(filepath.Dir(path), target))
		}
	}
	return found
}

func TestEveryLinkAndAnchorResolves(t *testing.T) {
	for _, path := range files(t) {
		for _, target := range targets(t, path) {
			file, anchor, _ := strings.Cut(target, "#")
			if _, err := os.Stat(file); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if anchor != "" && !slices.Contains(anchors(read(t, file)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", path, file, anchor)
			}
		}
	}
}

func TestTheReadmeLinksEveryPage(t *testing.T) {
	linked := targets(t, checkout.Path("README.md"))
	for _, path := range files(t) {
		if strings.HasPrefix(path, checkout.Path("docs")) && filepath.Ext(path) == ".md" && !slices.Contains(linked, path) {
			t.Errorf("README.md does not link %s", path)
		}
	}
}
