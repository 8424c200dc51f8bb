package yang_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/internal/yang"
)

// dump writes out a whole schema, opening all that is deferred.
func dump(n *yang.Node) string {
	text := fmt.Sprintln(n.Kind, n.Name, n.Config, n.Index, n.Presence, n.Mandatory, names(n.Keys), n.Defaults, len(n.When), len(n.Must), len(n.Unique))
	for _, c := range n.Children() {
		text += dump(c)
	}
	return text + "end\n"
}

func TestDeferringChangesNeitherVerdictsNorTrees(t *testing.T) {
	outcomes := func() (all []string) {
		for _, r := range readRules(t) {
			for _, opts := range []yang.Options{{}, {Lenient: true}} {
				if schema, err := yang.LoadText(withBase(opts), r.module); err != nil {
					all = append(all, r.name+": "+err.Error())
				} else {
					all = append(all, r.name+": "+dump(schema.Root))
				}
			}
		}
		return all
	}
	want := outcomes()
	yang.DeferAll(t)
	for i, got := range outcomes() {
		if got != want[i] {
			t.Errorf("got  %s\nwant %s", got, want[i])
		}
	}
}

// doubling has 2^17 leaves, in 17 groupings.
func doubling(more string) string {
	var b strings.Builder
	for i := range 17 {
		fmt.Fprintf(&b, "grouping g%d { container a { uses g%d; } container b { uses g%[2]d; } }\n", i, i+1)
	}
	return b.String() + "grouping g17 { leaf x { type uint8; default 1; } } container top { uses g0; }" + more
}

func TestOnlyWhatIsUsedIsExpanded(t *testing.T) {
	way := strings.Repeat("/a", 17)
	text := doubling(`deviation /top` + way + `/x { deviate replace { default 2; } }
		leaf ref { type leafref { path "/top` + strings.Repeat("/b", 17) + `/x"; } }`)
	var schema *yang.Schema
	if allocations := testing.AllocsPerRun(1, func() { schema = compile(t, text) }); allocations > 20_000 {
		t.Errorf("loading took %v allocations", allocations)
	}
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			equal(t, "untouched", lookup(schema, "m:top/b"+way[2:]+"/x").Defaults, "[1]")
		})
	}
	readers.Wait()
	equal(t, "deviated", find(t, schema, "m:top"+way+"/x").Defaults, "[2]")
	equal(t, "target", find(t, schema, "m:ref").Type.Target.Name, "x")
}

func TestFaultsInWhatIsNotExpandedAreFound(t *testing.T) {
	_, err := yang.LoadText(withBase(yang.Options{}), module(strings.Replace(doubling(""), "default 1", "default 256", 1)))
	wantError(t, err, "the default is not valid")
}

func TestLenientDropsOnlyTheStatementAtFault(t *testing.T) {
	for body, want := range map[string]string{
		`leaf v { type string { pattern "\*"; } }`:                                                                 "backslash",
		`container o { status obsolete; leaf d { status deprecated; type string; } } leaf v { type string; }`:      "cannot be deprecated",
		`leaf v { when "../w"; type string; } leaf w { when "../v"; type string; }`:                                "depend on each other",
		`leaf v { type leafref { path "/top/speed"; } }`:                                                           "leads nowhere",
		`leaf v { type leafref { path "../w"; } } leaf w { type string; } deviation /w { deviate not-supported; }`: "leads nowhere",
		`leaf v { type string; } augment /v { leaf w { type string; } }`:                                           "cannot be augmented",
		`leaf v { type string { pattern '2[3-5][0-9]]'; length 1; } }`:                                             "closes no class",
	} {
		if _, err := yang.LoadText(withBase(yang.Options{}), module(body)); !errors.Is(err, yang.ErrTolerable) {
			t.Errorf("%s: strict mode says %v", body, err)
		}
		schema := compileWith(t, yang.Options{Lenient: true}, module(body))
		wantError(t, schema.Warnings, want)
		v := find(t, schema, "m:v")
		if _, err := v.Type.Parse("*"); err != nil {
			t.Errorf("%s: %v", body, err)
		}
		if _, err := v.Type.Parse("**"); (err != nil) != strings.Contains(body, "pattern") {
			t.Errorf("%s: two stars give %v", body, err)
		}
		if w := lookup(schema, "m:w"); w != nil && len(v.When)+len(w.When) != 1 {
			t.Errorf("%s: want one of the two conditions left", body)
		}
	}
}

func TestLenientKeepsAKeyThatADeviationRemoves(t *testing.T) {
	schema := compileWith(t, yang.Options{Lenient: true}, module(`list l { key k; leaf k { type string; } } deviation /l/k { deviate not-supported; }`))
	equal(t, "keys", names(find(t, schema, "m:l").Keys), "k")
}

func TestPOSIXPatternsHaveAnchors(t *testing.T) {
	const leaf = `extension regexp-posix; leaf v { type string { pattern '^[0-9]+(\.[0-9]+){3}$|^any$'; } }`
	for name, c := range map[string]struct {
		schema *yang.Schema
		takes  bool
	}{
		"declared": {compile(t, "m:regexp-posix;"+leaf), true},
		"lenient":  {compileWith(t, yang.Options{Lenient: true}, module(leaf)), true},
		"XSD":      {compile(t, leaf), false},
	} {
		for text, valid := range map[string]bool{"192.0.2.1": c.takes, "any": c.takes, "192.0.2": false} {
			if _, err := find(t, c.schema, "m:v").Type.Parse(text); (err == nil) != valid {
				t.Errorf("%s: %s gives %v", name, text, err)
			}
		}
	}
}
