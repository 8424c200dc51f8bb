package store

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

const module = `module m {
  yang-version 1.1; namespace "urn:m"; prefix m;
  identity colour; identity red { base colour; }
  container top {
    leaf text { type string; }
    leaf colour { type identityref { base colour; } }
    container flag { presence "set"; }
    anydata blob;
    choice how { leaf left { type string; } container right { leaf text { type string; } } }
    list item { key name; leaf name { type string; } leaf text { type string; } leaf-list tag { type string; ordered-by user; } }
    list rule { key name; ordered-by user; leaf name { type string; } leaf text { type string; } }
  }
}`

var (
	quiet  = slog.New(slog.DiscardHandler)
	schema = compile(module)
	empty  = tree.Empty(schema)
)

func compile(text string) *yang.Schema {
	s, err := yang.LoadText(yang.Options{}, text)
	if err != nil {
		panic(err)
	}
	return s
}

type fataler interface {
	Helper()
	Fatal(args ...any)
	Fatalf(format string, args ...any)
}

func check(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func edit(t fataler, root *tree.Node, xml string) *tree.Node {
	t.Helper()
	config, err := xmltree.ParseAll([]byte(`<top xmlns="urn:m" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" ` +
		`xmlns:y="urn:ietf:params:xml:ns:yang:1">` + xml + `</top>`))
	check(t, err)
	root, errs := tree.Edit(schema, root, config, tree.EditOptions{})
	check(t, errs.Err())
	return root
}

func text(t fataler, s string) *tree.Node { return edit(t, empty, "<text>"+s+"</text>") }

func mustOpen(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, schema, quiet)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func contents(t fataler, s *Store) []byte {
	data, err := os.ReadFile(s.journal.path)
	check(t, err)
	return data
}

// recoverFrom opens a journal of the given bytes in dir, as a start after a crash does.
func recoverFrom(t fataler, dir string, data []byte) (datastores, error) {
	t.Helper()
	path := filepath.Join(dir, journalName)
	check(t, os.WriteFile(path, data, 0o600))
	s, err := open(dir, schema, quiet, new(disk).open)
	if err != nil {
		if after, _ := os.ReadFile(path); !bytes.Equal(after, data) {
			t.Fatal("a refused store was changed")
		}
		return datastores{}, err
	}
	return datastores{s.Running(), s.Startup()}, s.Close()
}

func expect(t *testing.T, data []byte, running *tree.Node) {
	t.Helper()
	got, err := recoverFrom(t, t.TempDir(), data)
	if err != nil || !tree.Equal(got.running, running) {
		t.Fatalf("recovered %v, %v; want %v", got.running, err, running)
	}
}

var randomEdit = rapid.Custom(func(t *rapid.T) string {
	word := rapid.SampledFrom([]string{"a", "b", "c", "", " ", `it's "so"`, "]/[", "&lt;&amp;", "x&#13;\n\ty", "é😀"})
	return strings.NewReplacer(
		"NAME", word.Draw(t, "name"), "TEXT", word.Draw(t, "text"),
		"WHERE", rapid.SampledFrom([]string{`y:insert="first"`, `y:insert="last"`, `nc:operation="remove"`, ""}).Draw(t, "where"),
		"HOW", rapid.SampledFrom([]string{`nc:operation="replace"`, `nc:operation="remove"`, ""}).Draw(t, "how"),
	).Replace(rapid.SampledFrom([]string{
		`<text HOW>TEXT</text>`, `<colour HOW>red</colour>`, `<flag HOW/>`, `<blob HOW><x xmlns="urn:x">TEXT</x></blob>`,
		`<left>TEXT</left>`, `<right><text>TEXT</text></right>`,
		`<item HOW><name>NAME</name><text>TEXT</text></item>`, `<item><name>NAME</name><tag WHERE>TEXT</tag></item>`,
		`<rule WHERE><name>NAME</name><text>TEXT</text></rule>`, `<rule WHERE><name>NAME</name></rule>`,
	}).Draw(t, "edit"))
})

func TestWhatWasSavedIsRecovered(t *testing.T) {
	dir, crashed := t.TempDir(), t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		_ = os.Remove(filepath.Join(dir, journalName))
		s, err := open(dir, schema, quiet, new(disk).open)
		check(t, err)
		defer s.Close()
		history := []*tree.Node{empty}
		want := datastores{empty, empty}
		for range rapid.IntRange(1, 8).Draw(t, "saves") {
			want.running = rapid.SampledFrom(history).Draw(t, "base")
			for _, xml := range rapid.SliceOfN(randomEdit, 0, 12).Draw(t, "edits") {
				want.running = edit(t, want.running, xml)
			}
			history = append(history, want.running)
			if rapid.Bool().Draw(t, "startup") {
				want.startup = rapid.SampledFrom(history).Draw(t, "source")
			}
			check(t, s.Save(want.running, want.startup))
		}
		asDeltas := contents(t, s)
		check(t, s.Close())
		for _, data := range [][]byte{asDeltas, contents(t, s)} {
			got, err := recoverFrom(t, crashed, data)
			if err != nil || !tree.Equal(got.running, want.running) || !tree.Equal(got.startup, want.startup) {
				t.Fatalf("recovered %v, %v\nwant %v\nfrom %s", got, err, want, data)
			}
		}
	})
}

func TestCommitWritesOnlyItsChangeAndSyncsOnce(t *testing.T) {
	var d disk
	s, err := open(t.TempDir(), schema, quiet, d.open)
	check(t, err)
	defer s.Close()
	var items strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&items, "<item><name>%d</name><text>%01000d</text></item>", i, i)
	}
	big := edit(t, empty, items.String())
	changed := edit(t, big, "<item><name>7</name><text>new</text></item>")
	for _, step := range []struct {
		name         string
		save         datastores
		syncs, bytes int
	}{
		{"bulk load", datastores{big, empty}, 1, 2200_000},
		{"one leaf", datastores{changed, empty}, 1, 200},
		{"copy to startup", datastores{changed, changed}, 1, 100},
		{"nothing", datastores{changed, changed}, 0, 0},
	} {
		d = disk{}
		check(t, s.Save(step.save.running, step.save.startup))
		if d.syncs != step.syncs || d.written > step.bytes {
			t.Errorf("%s: %d fsyncs and %d bytes", step.name, d.syncs, d.written)
		}
	}
}

func TestJournalStaysNearTheSizeOfTheData(t *testing.T) {
	s := mustOpen(t, t.TempDir())
	var last *tree.Node
	for i := range 40 {
		last = text(t, fmt.Sprintf("%0100000d", i))
		check(t, s.Save(last, empty))
		if size := len(contents(t, s)); size > compactionSlack+300_000 {
			t.Fatalf("%d bytes after %d commits", size, i)
		}
	}
	expect(t, contents(t, s), last)
}

func TestSecondServerIsRefused(t *testing.T) {
	dir := t.TempDir()
	first := mustOpen(t, dir)
	if _, err := Open(dir, schema, quiet); err == nil || !strings.Contains(err.Error(), "in use by another netconfd") {
		t.Fatalf("got %v", err)
	}
	check(t, first.Close())
	mustOpen(t, dir)
}

func TestOnlyTheOwnerCanReadTheStore(t *testing.T) {
	info, err := os.Stat(mustOpen(t, t.TempDir()).journal.path)
	if err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestDataThatNoLongerFitsStopsTheStartUntilItIsRemoved(t *testing.T) {
	dir := t.TempDir()
	smaller := compile(strings.Replace(module, "container flag", "container other", 1))
	s := mustOpen(t, dir)
	check(t, s.Save(edit(t, text(t, "kept"), "<flag/>"), empty))
	check(t, s.Close())
	if _, err := Open(dir, smaller, quiet); err == nil || !strings.Contains(err.Error(), "flag") || !strings.Contains(err.Error(), "does not fit") {
		t.Fatalf("got %v", err)
	}

	s = mustOpen(t, dir)
	check(t, s.Save(edit(t, s.Running(), `<flag nc:operation="delete"/>`), empty))
	check(t, s.Close())
	s, err := Open(dir, smaller, quiet)
	check(t, err)
	defer s.Close()
	if got := s.Running().String(); got != text(t, "kept").String() {
		t.Errorf("got %s", got)
	}
}

// The sample is never regenerated: a new format gets a sample of its own.
func TestFormat1StaysReadable(t *testing.T) {
	data, err := os.ReadFile("testdata/format-1")
	check(t, err)
	got, err := recoverFrom(t, t.TempDir(), data)
	check(t, err)
	const rules = `<rule><name>b</name></rule><rule><name>it's "a"</name></rule>`
	if want := edit(t, empty, `<text>two</text><colour>red</colour>`+rules); !tree.Equal(got.running, want) {
		t.Errorf("running is %v", got.running)
	}
	if want := edit(t, empty, `<text>one</text><colour>red</colour>`+rules); !tree.Equal(got.startup, want) {
		t.Errorf("startup is %v", got.startup)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	if _, err := recoverFrom(t, t.TempDir(), []byte("netconfd-store 2 anything")); err == nil || !strings.Contains(err.Error(), "newer netconfd") {
		t.Errorf("got %v", err)
	}
}
