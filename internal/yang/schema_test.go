package yang_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/yang"
)

// lookup follows RFC 7951 member names from the root, or returns nil.
func lookup(schema *yang.Schema, path string) *yang.Node {
	n := schema.Root
	for step := range strings.SplitSeq(path, "/") {
		module, name, qualified := strings.Cut(step, ":")
		if !qualified {
			module, name = "", step
		}
		if n = n.ChildIn(module, name); n == nil {
			break
		}
	}
	return n
}

func find(tb testing.TB, schema *yang.Schema, path string) *yang.Node {
	tb.Helper()
	n := lookup(schema, path)
	if n == nil {
		tb.Fatalf("the schema has no %s", path)
	}
	return n
}

func names(nodes []*yang.Node) string {
	var all []string
	for _, n := range nodes {
		all = append(all, n.Name)
	}
	return strings.Join(all, " ")
}

// equal compares the printed form, which keeps the expectations short.
func equal(tb testing.TB, what string, got any, want string) {
	tb.Helper()
	if text := fmt.Sprint(got); text != want {
		tb.Errorf("%s: got %q, want %q", what, text, want)
	}
}

func TestDataChildrenHaveKeysFirstAndNoChoices(t *testing.T) {
	list := find(t, compile(t, `list l {
		key "k2 k1";
		leaf a { type string; }
		choice c { default x; leaf x { type string; } case y { choice d { leaf z { type string; } } } }
		leaf k1 { type string; default ignored; }
		leaf k2 { type string; }
	}`), "m:l")
	equal(t, "order", names(list.DataChildren()), "k2 k1 a x z")
	for i, n := range list.DataChildren() {
		if n.Index != i || n.DataParent != list || n.IsKey != (i < 2) || len(n.Defaults) > 0 {
			t.Errorf("%s is linked wrongly: %+v", n.Name, n)
		}
	}
	z := list.Child("urn:m", "z")
	equal(t, "cases", names([]*yang.Node{z.Case, z.Case.Parent, z.Case.Parent.Case, z.Case.Parent.Case.Parent.DefaultCase}), "z d y x")
	equal(t, "path", z.Path(), "/m:l/z")
}

func TestTwoModulesCanAddTheSameName(t *testing.T) {
	for _, padding := range []int{0, 20} { // few children are searched, and many are indexed
		body := "leaf plain { type int8; }"
		for i := range padding {
			body += fmt.Sprintf("leaf pad%d { type int8; }", i)
		}
		top := find(t, compile(t, `augment "/b:top" {`+body+`}`), "base:top")
		equal(t, "base's", top.Child("urn:base", "plain").Type.Builtin, "string")
		equal(t, "m's", top.ChildIn("m", "plain").Type.Builtin, "int8")
		equal(t, "both", names(top.ChildrenNamed("plain")), "plain plain")
		equal(t, "path", top.ChildIn("m", "plain").Path(), "/base:top/m:plain")
	}
}

func TestRefineChangesOnlyItsOwnUse(t *testing.T) {
	schema := compile(t, `
		container a { uses b:endpoint {
			refine port { default 443; must ". != 1" { error-app-tag no-one; } b:note "hi"; }
			refine tls { presence "on"; config false; }
			augment tls { leaf cert { type binary; } }
		} }
		container z { uses b:endpoint; }`)
	port := find(t, schema, "m:a/port")
	equal(t, "refined", []any{port.Defaults, port.Must[0].ErrorAppTag, port.Extensions}, "[[443] no-one [{base note hi}]]")
	equal(t, "inherited config", find(t, schema, "m:a/tls/cert").Config, "false")
	port, tls := find(t, schema, "m:z/port"), find(t, schema, "m:z/tls")
	equal(t, "untouched", []any{port.Defaults, len(port.Must), tls.Presence, names(tls.Children())}, "[[80] 0 false on]")
}

func TestWhenKnowsItsContext(t *testing.T) {
	schema := compile(t, `container c { choice ch { when "1"; case k { when "2";
		uses b:endpoint { when "3"; } leaf own { type string; when "4"; } } } }`)
	describe := func(path string) (all []string) {
		for _, when := range find(t, schema, path).When {
			all = append(all, fmt.Sprint(when.Text, " ", when.OnParent))
		}
		return all
	}
	equal(t, "from uses", describe("m:c/host"), "[1 true 2 true 3 true]")
	equal(t, "own", describe("m:c/own"), "[1 true 2 true 4 false]")
	equal(t, "further down", describe("m:c/tls/on"), "[]")
}

func TestDeviationsChangeTheTarget(t *testing.T) {
	schema := compile(t, `
		deviation "/b:top/b:plain" { deviate not-supported; }
		deviation "/b:top/b:speed" { deviate replace { type int32; default -5; } deviate delete { must ". > 1"; } }
		deviation "/b:top/b:tag" { deviate add { default x; default y; } deviate replace { max-elements unbounded; } }
		deviation "/b:top/b:item/b:label" { deviate not-supported; }
		deviation "/b:reset/b:input" { deviate not-supported; }`)
	equal(t, "left", names(find(t, schema, "base:top").DataChildren()), "speed tag item auto uptime")
	speed, tag := find(t, schema, "base:top/speed"), find(t, schema, "base:top/tag")
	equal(t, "speed", []any{speed.Type.Builtin, speed.Defaults, len(speed.Must)}, "[int32 [-5] 0]")
	equal(t, "tag", []any{tag.Defaults, tag.MaxElements}, "[[x y] 0]")
	equal(t, "unique", len(find(t, schema, "base:top/item").Unique), "0")
	equal(t, "input", schema.Root.Operation("urn:base", "reset").Input.Path(), "/base:reset/input")
	equal(t, "deviated by", schema.Module("base").DeviatedBy[0].Name, "m")
}

func TestFeaturesSelectNodesEnumsAndIdentities(t *testing.T) {
	text := module(`feature f; feature g { if-feature f; } feature h;
		identity cat { base b:animal; if-feature f; }
		container c {
			leaf f { if-feature f; type string; }
			leaf g { if-feature g; type string; }
			leaf precedence { if-feature "h or f and not h"; type string; }
			leaf neither { if-feature "not (f or h)"; type string; }
			uses b:endpoint { if-feature h; refine port { if-feature f; } }
		}
		leaf v { type union { type enumeration { enum on { if-feature f; } } type identityref { base b:animal; } } }`)
	for want, opts := range map[string]yang.Options{
		"[[f g h] f g precedence host port tls true true]": {},
		"[[h] precedence host tls false false]":            {DisabledFeatures: []string{"m:f"}},
		"[[] neither false false]":                         {DisabledFeatures: []string{"m:*"}},
		"[[f] f precedence true true]":                     {Features: map[string][]string{"m": {"f"}, "unloaded": {"x"}}},
	} {
		schema := compileWith(t, opts, text)
		_, enumErr := find(t, schema, "m:v").Type.Parse("on")
		_, identityErr := find(t, schema, "m:v").Type.Parse("cat")
		got := []any{schema.Module("m").Features, names(find(t, schema, "m:c").DataChildren()), enumErr == nil, identityErr == nil}
		equal(t, fmt.Sprint(opts), got, want)
	}
	_, err := yang.LoadText(withBase(yang.Options{DisabledFeatures: []string{"base:extr"}}), text)
	wantError(t, err, `did you mean "base:extra"?`)
}

func TestAnImportIsImplementedOnlyWhenItsNodesAreNeeded(t *testing.T) {
	for body, want := range map[string]bool{
		`uses b:endpoint;`: false,
		`grouping g { leaf a { type leafref { path "/b:top/b:plain"; } } }`: false,
		`leaf a { type leafref { path "/b:top/b:plain"; } }`:                true,
		`augment "/b:top" { leaf a { type string; } }`:                      true,
	} {
		schema := compile(t, body)
		if schema.Module("base").Implemented != want || (lookup(schema, "base:top") != nil) != want {
			t.Errorf("%s: want base implemented = %v", body, want)
		}
	}
}

func TestOperationsAreNotData(t *testing.T) {
	c := find(t, compile(t, `container c {
		action go { input { leaf x { type string; } } }
		notification went { leaf y { type string; } }
	}`), "m:c")
	action := c.Operation("urn:m", "go")
	equal(t, "operations", []any{len(c.DataChildren()), names(c.Operations), action.Kind}, "[0 go went action]")
	equal(t, "input", []any{action.Input.Child("urn:m", "x").Config, len(action.Output.DataChildren())}, "[false 0]")
}

func TestLenientKeepsStructureAndKeys(t *testing.T) {
	text := module(`import absent { prefix a; }
		list l {
			key "id ref";
			leaf id { type string { pattern "[a"; length 1..3; } must "1 +"; }
			leaf ref { type leafref { path "/nowhere"; } }
			leaf foreign { type a:thing; default 1; a:flag; }
			uses a:more;
			bogus statement; leaf "not><a name" { type string; }
		}
		list unkeyed { key "id gone"; leaf id { type string; } }`)
	if _, err := yang.LoadText(withBase(yang.Options{}), text); err == nil {
		t.Fatal("strict mode took the module")
	}
	schema := compileWith(t, yang.Options{Lenient: true}, text)
	list := find(t, schema, "m:l")
	equal(t, "structure", []any{names(list.Keys), names(list.DataChildren()), len(list.Keys[0].Must)}, "[id ref id ref foreign 0]")
	equal(t, "keys are not guessed", len(find(t, schema, "m:unkeyed").Keys), "0")
	if _, err := list.Keys[1].Type.Parse("anything"); err != nil {
		t.Error(err)
	}
	var lines []int
	for _, w := range schema.Warnings {
		lines = append(lines, w.Line)
	}
	equal(t, "lines of warnings", slices.Compact(lines), "[2 5 6 9 11]")
}
