package yang_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/belay-netconf/belay/internal/yang"
)

func files(namesAndTexts ...string) yang.Options {
	fsys := fstest.MapFS{}
	for i := 0; i < len(namesAndTexts); i += 2 {
		fsys[namesAndTexts[i]] = &fstest.MapFile{Data: []byte(namesAndTexts[i+1])}
	}
	return yang.Options{Sources: []yang.Source{yang.FS(fsys)}}
}

func TestImportsPickTheirRevision(t *testing.T) {
	lib := `module lib { namespace "urn:lib"; prefix l; revision %s; typedef t { type %s; } }`
	schema := compileWith(t, files(
		"lib@2020-01-01.yang", fmt.Sprintf(lib, "2020-01-01", "int8"),
		"deep/lib.yang", fmt.Sprintf(lib, "2022-01-01", "boolean"),
		".hidden/lib@2030-01-01.yang", "not read",
	), module(`import lib { prefix old; revision-date 2020-01-01; } import lib { prefix new; }
		leaf old { type old:t; } leaf new { type new:t; }`))
	equal(t, "old", find(t, schema, "m:old").Type.Builtin, "int8")
	equal(t, "new", find(t, schema, "m:new").Type.Builtin, "boolean")
	equal(t, "listed", []any{len(schema.Modules), schema.ModuleByNamespace("urn:lib").Revision}, "[4 2022-01-01]")
}

func TestSubmodulesShareTheirModulesNamespace(t *testing.T) {
	sub := `submodule sub { yang-version 1.1; belongs-to m { prefix own; } revision 2021-01-01; leaf a { type own:t; } }`
	schema := compileWith(t, files("sub.yang", sub), module(`include sub; typedef t { type int8; }`))
	equal(t, "namespace", find(t, schema, "m:a").Namespace(), "urn:m")
	equal(t, "submodule", *schema.Module("m").Submodules[0], "{sub 2021-01-01 "+sub+"}")
}

func TestAFileFindsItsNeighbours(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"any name.yang": `module a { namespace "urn:a"; prefix a; import z { prefix z; } }`,
		"z.yang":        `module z { namespace "urn:z"; prefix z; }`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	schema, err := yang.Load(yang.Options{}, filepath.Join(dir, "any name.yang"))
	if err != nil || schema.Module("z") == nil {
		t.Fatalf("got %v", err)
	}
	_, err = yang.Load(yang.Options{Sources: []yang.Source{yang.Dir(filepath.Join(dir, "typo"))}}, "z")
	wantError(t, err, "cannot read the folder")
}

func TestASourceIsAskedOnlyOnceAndOnlyForWhatIsNeeded(t *testing.T) {
	var asked []string
	errDown := errors.New("the device went away")
	source := func(name, revision string) (yang.File, error) {
		asked = append(asked, name+"@"+revision)
		imports, ok := map[string]string{"a": "import b { prefix b; } import c { prefix c; }", "b": "import c { prefix c; }", "c": "", "d": "import down { prefix x; }"}[name]
		switch {
		case name == "down":
			return yang.File{}, errDown
		case !ok:
			return yang.File{}, fs.ErrNotExist
		}
		return yang.File{Text: fmt.Sprintf(`module %s { namespace "urn:%[1]s"; prefix %[1]s; %s revision 2020-01-01; }`, name, imports)}, nil
	}
	opts := yang.Options{Sources: []yang.Source{source}, Lenient: true}
	if _, err := yang.Load(opts, "a@2020-01-01"); err != nil {
		t.Fatal(err)
	}
	equal(t, "asked", asked, "[a@2020-01-01 b@ c@]")
	_, err := yang.Load(opts, "absent")
	wantError(t, err, "was not found")
	// A schema with a hole from a passing failure must not be taken as the device's.
	if _, err := yang.Load(opts, "d"); !errors.Is(err, errDown) {
		t.Errorf("got %v, want the source's error", err)
	}
}

func TestAllFaultsAreReportedOnceEach(t *testing.T) {
	_, err := yang.LoadText(withBase(yang.Options{}), module(`grouping g { leaf a { type nothing; } }
		container x { uses g; }
		container y { uses g; config maybe; }`))
	equal(t, "errors", err, "text 1:2: module m has no typedef \"nothing\"\n"+
		"text 1:4: config \"maybe\" is not valid: expected true or false")
}

func TestRunawayModulesAreRefused(t *testing.T) {
	chain := func(n int, format string) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i, i+1)
		}
		return b.String()
	}
	for name, body := range map[string]string{
		"statements":  strings.Repeat("container c {", 1000),
		"typedefs":    chain(1000, "typedef t%d { type t%d; }") + "typedef t1000 { type string; }",
		"identities":  chain(1000, "identity i%[2]d { base i%[1]d; }") + "identity i0;",
		"features":    chain(1000, "feature f%d { if-feature f%d; }") + "feature f1000;",
		"groupings":   chain(1000, "grouping g%d { container c { uses g%d; } }") + "grouping g1000; uses g0;",
		"doubling":    chain(60, "grouping g%d { container a { uses g%d; } container b { uses g%[2]d; } }") + "grouping g60; uses g0;",
		"unions":      chain(60, "typedef t%d { type union { type t%d; type t%[2]d; } }") + "typedef t60 { type string; }",
		"parentheses": `leaf a { type string; if-feature "` + strings.Repeat("(", 100_000) + `"; }`,
	} {
		t.Run(name, func(t *testing.T) {
			_, err := yang.LoadText(withBase(yang.Options{}), module(body))
			wantError(t, err, "limit of")
		})
	}
}

// FuzzLoad checks that no text crashes the parser or the compiler, and that a
// lenient schema can be used whatever it was made from.
func FuzzLoad(f *testing.F) {
	for _, r := range readRules(f) {
		f.Add(r.module, "1")
	}
	for _, v := range valueCases {
		f.Add(module(valueDefinitions+"leaf v { type "+v.typ+" }"), v.text)
	}
	opts := withBase(yang.Options{Lenient: true})
	f.Fuzz(func(t *testing.T, text, value string) {
		if schema, err := yang.LoadText(opts, text); err == nil {
			exercise(t, schema.Root, value)
		}
	})
}

func exercise(t *testing.T, n *yang.Node, text string) {
	if n.Type != nil {
		if v, err := n.Type.Parse(text); err == nil {
			v.XML()
			if again, err := v.Type().Parse(v.String()); err != nil || !again.Equal(v) {
				t.Errorf("%s: %q is canonical as %q, which parses as %q, %v", n.Path(), text, v, again, err)
			}
		}
	}
	for i, child := range n.DataChildren() {
		if child.Index != i || child.DataParent != n || child.IsKey != (i < len(n.Keys)) {
			t.Errorf("%s is linked wrongly", child.Path())
		}
		exercise(t, child, text)
	}
}
