package validate

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

const str = " { type string; } "

// rules maps each rule to a module, and data to the faults in it.
var rules = map[string]struct {
	module string
	cases  map[string]string
}{
	"mandatory reaches through non-presence containers only": {
		`container a { container b { leaf x { type string; mandatory true; } } }
		 container p { presence p; anydata y { mandatory true; } }`,
		map[string]string{
			"":                           "data-missing a/b/x",
			"<a><b><x/></b></a>":         "",
			"<a><b><x/></b></a><p/>":     "data-missing p/y",
			"<p/>":                       "data-missing a/b/x, data-missing p/y",
			"<p><y/></p><a><b></b></a> ": "data-missing a/b/x",
		}},
	"a case is held to its constraints only when chosen": {
		`choice c { mandatory true; leaf a` + str + `
		   case b { leaf b` + str + ` leaf-list l { type string; min-elements 1; } choice d { mandatory true; leaf e` + str + `} } }`,
		map[string]string{"": "missing-choice /", "<a/>": "", "<b/>": "missing-choice /, too-few-elements l", "<e/><l/>": ""}},
	"entries are counted": {
		`leaf-list l { type int8; min-elements 2; max-elements 3; }`,
		map[string]string{
			"": "too-few-elements l", "<l>1</l>": "too-few-elements l", "<l>1</l><l>2</l>": "",
			"<l>1</l><l>2</l><l>3</l><l>4</l>": "too-many-elements l",
		}},
	"unique counts defaults and exempts entries that lack a leaf": {
		`list l { key k; unique "a c/b"; leaf k` + str + `leaf a` + str + `container c { leaf b { type int8; default 1; } } }`,
		map[string]string{
			"<l><k>1</k></l><l><k>2</k></l>":                                 "",
			"<l><k>1</k><a>x</a></l><l><k>2</k><a>x</a><c><b>2</b></c></l>":  "",
			"<l><k>1</k><a>x</a></l><l><k>2</k><a>x</a><c><b>01</b></c></l>": "data-not-unique l[k='2']",
		}},
	"a leafref follows its predicates": {
		`list l { key k; leaf k` + str + `leaf-list v { type int8; } } leaf k` + str + `
		 leaf r { type leafref { path "../l[k = current()/../k]/v"; } }
		 leaf loose { type leafref { path "../l/k"; require-instance false; } }`,
		map[string]string{
			"<l><k>a</k><v>1</v></l><k>a</k><r>+1</r><loose>z</loose>": "",
			"<l><k>a</k><v>1</v></l><l><k>b</k></l><k>b</k><r>1</r>":   "instance-required r",
			"<l><k>a</k><v>1</v></l><r>1</r>":                          "instance-required r",
		}},
	"a default can be a target and a referrer": {
		`leaf t { type string; default a; } leaf r { type leafref { path ../t; } default a; }`,
		map[string]string{"": "", "<t>b</t>": "instance-required r", "<t>b</t><r>b</r>": ""}},
	"a union goes on to the next member when a reference dangles": {
		`leaf-list t` + str + ` leaf-list n { type int8; }
		 leaf u { type union { type leafref { path /t; } type leafref { path /n; } type enumeration { enum none; } } }`,
		map[string]string{"<u>none</u>": "", "<u>x</u>": "instance-required u", "<t>x</t><u>x</u>": "", "<n>1</n><u>01</u>": ""}},
	"an instance-identifier needs its node": {
		`list l { key k; leaf k` + str + `leaf d { type int8; default 1; } } leaf-list v` + str + `leaf i { type instance-identifier; }`,
		map[string]string{
			"<l><k>a</k></l><i>/m:l[m:k='a']/m:d</i>": "", "<l><k>a</k></l><i>/m:l[m:k='b']/m:d</i>": "instance-required i",
			"<v>a</v><i>/m:v[.='a']</i>": "", "<v>a</v><i>/m:v[.='b']</i>": "instance-required i",
		}},
	"must holds for defaults and absent non-presence containers too": {
		`container c { must "a < 9" { error-app-tag big; } leaf a { type int8; default 5; must ". > ../b"; } leaf b { type int8; default 1; } }
		 container e { must "not(/c/b = 3)"; }`,
		map[string]string{"": "", "<c><b>7</b></c>": "must-violation c/a", "<c><a>9</a></c>": "big c", "<c><b>3</b></c>": "must-violation e"}},
	"defaults are those of the chosen or default case whose when holds": {
		`choice c { default a; leaf a { type int8; default 1; } case b { leaf b { type int8; default 2; } leaf x` + str + `} }
		 leaf-list w { when "../x"; type int8; default 4; default 8; }
		 leaf sum { type int8; must ". = sum(../a | ../b | ../w)"; }`,
		map[string]string{"<sum>1</sum>": "", "<x/><sum>14</sum>": "", "<b>3</b><sum>3</sum>": "", "<x/><sum>2</sum>": "must-violation sum"}},
	"a false when forbids a node and lifts its constraints": {
		`leaf on { type empty; } grouping g { leaf a { type string; mandatory true; } } uses g { when on; }
		 container c { when ../on; leaf b { type string; mandatory true; } } choice d { when on; mandatory true; leaf e` + str + `}`,
		map[string]string{
			"": "", "<on/>": "data-missing a, data-missing c/b, missing-choice /", "<on/><a/><c><b/></c><e/>": "",
			"<a/><c><b/></c><e/>": "unknown-element a, unknown-element c, unknown-element e",
		}},
	"a when sees a dummy for its own node and nothing of its uses": {
		`leaf-list l { type string; when "count(../l) = 1 and . = ''"; } grouping g { leaf a` + str + `} uses g { when "not(a)"; }`,
		map[string]string{"<l>x</l><l>y</l><a>z</a>": ""}},
	"a when that reads other instances of its node comes to an end": {
		`list l { key k; leaf k { type int8; } leaf d { when "count(../../l/d) = 30"; type int8; default 1; must "../k > 0"; } }`,
		map[string]string{repeat(30, "<l><k>%d</k></l>"): "must-violation l[k='0']/d"}},
	"configuration does not see state": {
		`leaf s { config false; type string; mandatory true; } leaf a { type string; must "not(../s)"; }`,
		map[string]string{"<a/>": "", "<a/><s/>": ""}},
}

func TestFullValidation(t *testing.T) {
	for name, rule := range rules {
		t.Run(name, func(t *testing.T) {
			f := load(t, rule.module)
			for xml, want := range rule.cases {
				if errs := f.Full(t.Context(), f.data(xml)); faults(errs) != want {
					t.Errorf("%s\n got %s\nwant %s\n%v", xml, faults(errs), want, errs)
				}
			}
		})
	}
}

func TestYANGFunctionsSeeTypes(t *testing.T) {
	const other = `module o { yang-version 1.1; namespace "urn:o"; prefix o; identity base; identity mid { base base; } }`
	for condition, want := range map[string]bool{
		"derived-from(id, 'x:base')": true, "derived-from(id, 'low')": false, "derived-from-or-self(id, 'low')": true,
		"derived-from(id, 'base')": false, "id = 'm:low'": true, "id = 'low'": true, "id != 'x:low'": true, "string(far) = 'x:mid'": true,
		"l[id = 'x:mid']/v = 7": true, "l[id = current()/far]": true, "enum-value(e) = 5": true, "enum-value(id) = 5": false,
		"bit-is-set(b, 'two')": true, "bit-is-set(b, 'tw')": false, "bit-is-set(e, 'five')": false,
		"deref(r)/../v = 7": true, "deref(i) = 7": true, "deref(e)": false, "n[. = 2]": true, "n[. = '02']": false, "n[1] = 3": true,
	} {
		f := load(t, `import o { prefix x; } identity low { base x:mid; } typedef id { type identityref { base x:base; } }
			container c { presence p; must "`+condition+`"; leaf id { type id; } leaf far { type id; }
			  leaf e { type enumeration { enum five { value 5; } } } leaf b { type bits { bit one; bit two; } }
			  list l { key id; leaf id { type id; } leaf v { type int8; } } leaf-list n { type int8; ordered-by user; }
			  leaf r { type leafref { path ../l/id; } } leaf i { type instance-identifier; } }`, other)
		errs := f.Full(t.Context(), f.data(`<c xmlns:p="urn:o"><id>low</id><far>p:mid</far><e>five</e><b>two one</b><n>3</n><n>2</n>
			<l><id>p:mid</id><v>7</v></l><r>p:mid</r><i>/m:c/m:l[m:id='p:mid']/m:v</i></c>`))
		if (errs == nil) != want {
			t.Errorf("%s should be %t: %v", condition, want, errs)
		}
	}
}

func TestFaultsCarryWhatSection15Asks(t *testing.T) {
	f := load(t, `container c { choice how { mandatory true; leaf a`+str+`leaf b`+str+`}
		list l { key k; unique v; max-elements 1; leaf k`+str+`leaf v`+str+`}
		leaf r { type leafref { path ../l/k; } must "false()" { error-message "Not\n   today."; } must ". =\n  'y'"; } }`)
	var got []string
	for _, e := range f.Full(t.Context(), f.data("<c><l><k>1</k><v/></l><l><k>2</k><v/></l><r>x</r></c>")) {
		got = append(got, fmt.Sprintf("%s %s %s%v %v", e.Tag, e.AppTag, e.MissingChoice, e.NonUnique, e))
	}
	want := `data-missing missing-choice how[] /m:c: the mandatory choice how needs one of its cases: a, b
operation-failed too-many-elements [] /m:c/l: list l has 2 entries and takes at most 1
operation-failed data-not-unique [/m:c/l[k='2']/v] /m:c/l[k='2']: "v" must be unique, and /m:c/l[k='1'] has the same
data-missing instance-required [] /m:c/r: it refers to "x", but ../l/k has no such value; add that or remove the reference
operation-failed must-violation [] /m:c/r: Not today.
operation-failed must-violation [] /m:c/r: the condition ". = 'y'" must hold, and does not`
	if got := strings.Join(got, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTwoCasesOfOneChoiceAreRefused(t *testing.T) {
	f := load(t, `choice c { leaf a`+str+`leaf b`+str+`}`)
	if got := faults(f.Full(t.Context(), tree.Merge(f.data("<a/>"), f.data("<b/>")))); got != "bad-element b" {
		t.Errorf("got %q", got)
	}
}

func TestInvalidValueIsNotBlamedAgainAsAReference(t *testing.T) {
	f := load(t, `leaf t { type int8; } leaf r { type leafref { path ../t; } }`)
	root, errs := tree.Decoder{Schema: f.schema}.XML(f.elements("<r>x</r>"))
	if again := f.Full(t.Context(), root); len(errs) != 1 || again != nil {
		t.Errorf("the decoder found %v, and validation %v", errs, again)
	}
}

func TestUnfinishedValidationIsAFault(t *testing.T) {
	f := load(t, `leaf-list l { type int16; must ". >= 0"; } leaf p { type string; must "re-match('a', .)"; }`)
	if errs := f.Full(t.Context(), f.data("<p>(</p>")); faults(errs) != "resource-denied /" || !strings.Contains(errs.Error(), "at /m:p") {
		t.Errorf("with a bad pattern: %v", errs)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if errs := f.Full(ctx, f.data(repeat(2*pollInterval, "<l>%d</l>"))); faults(errs) != "resource-denied /" {
		t.Errorf("with an ended context: %v", errs)
	}
}

// repeat formats a text with each number below n.
func repeat(n int, format string) string {
	var all strings.Builder
	for i := range n {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

func TestInputSeesItsParametersAndTheDatastore(t *testing.T) {
	f := load(t, `list l { key k; leaf k`+str+`leaf up { config false; type boolean; }
		  action reset { input { leaf delay { type int8; default 1; must "../../up = 'true' or . = 0"; } } } }
		rpc ping { input { must "count(/ping/hop) <= n"; leaf n { type int8; default 2; }
		  leaf via { type leafref { path ../../l/k; } mandatory true; } list hop { unique a; leaf a`+str+`} } }`)
	root := f.data("<l><k>a</k><up>true</up></l><l><k>b</k></l>")
	for xml, want := range map[string]string{
		"<ping><via>a</via></ping>": "", "<ping/>": "missing-element ping/via", "<ping><via>z</via></ping>": "instance-required ping/via",
		"<ping><via>a</via><n>1</n><hop><a/></hop><hop><a/></hop></ping>": "data-not-unique ping/hop[2], must-violation ping",
		"<l><k>a</k><reset/></l>": "", "<l><k>b</k><reset/></l>": "must-violation l[k='b']/reset/delay", "<l><k>c</k><reset/></l>": "data-missing l[k='c']",
	} {
		path, input, errs := tree.Decoder{Schema: f.schema}.Operation(f.elements(xml)[0])
		if errs = append(errs, f.Input(t.Context(), root, path, input)...); faults(errs) != want {
			t.Errorf("%s\n got %s\nwant %s", xml, faults(errs), want)
		}
	}
}

func TestReportedDefaultsObeyWhen(t *testing.T) {
	f := load(t, `list l { key k; leaf k`+str+`container c { leaf d { when "../../k = 'a'"; type int8; default 1; } } }`)
	root := f.data("<l><k>a</k></l><l><k>b</k></l>")
	got := xmlOf(tree.View{Defaults: tree.ReportAll, When: f.When(t.Context(), root)}.Of(root))
	if want := "<l><k>a</k><c><d>1</d></c></l><l><k>b</k></l>"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFilterReturnsSubtreesWithTheKeysOfTheirAncestors(t *testing.T) {
	f := load(t, `list l { key k; leaf k`+str+`leaf v`+str+`leaf d { type int8; default 1; } leaf-list s { config false; type int8; } }`)
	const a, b = "<l><k>a</k><v>x</v></l>", "<l><k>b</k><v>y</v><s>1</s><s>1</s><s>2</s></l>"
	for source, want := range map[string]string{
		"/": a + b, "/l[k='a']": a, "//v[.='y']/text()": "<l><k>b</k><v>y</v></l>", "/l/s[.=1]": "<l><k>b</k><s>1</s><s>1</s></l>",
		"/l[s=2] | /l/k": "<l><k>a</k></l>" + b, "//d": "", "/nothing": "", "count(/l)": "gives a number",
	} {
		expr, err := xpath.Compile(source, xpath.Namespaces{})
		if err != nil {
			t.Fatal(err)
		}
		got, err := Filter(t.Context(), f.schema, f.data(a+b), expr, nil)
		if err != nil && (want == "" || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: %v", source, err)
		} else if err == nil && xmlOf(got) != want {
			t.Errorf("%s\n got %s\nwant %s", source, xmlOf(got), want)
		}
	}
}

func TestEditDeletesWhatItMakesFalseAndMayNotWriteIt(t *testing.T) {
	f := load(t, `leaf on { type empty; } container a { when ../on; leaf x`+str+`leaf y`+str+`}
		leaf-list b { when ../a/x; type int8; } leaf c { when "../on or not(../b)"; type empty; } leaf needed { type string; mandatory true; }`)
	before := f.data("<on/><a><x>1</x><y>1</y></a><b>1</b><b>2</b><c/>")
	const off = `<on nc:operation="delete"/>`
	for edit, want := range map[string]string{
		off: "<c/>", off + `<a><y nc:operation="delete"/></a>`: "<c/>", off + "<a><x>2</x></a>": "unknown-element a",
		`<a><x nc:operation="delete"/></a>`: "<on/><a><y>1</y></a><c/>", off + "<b>3</b>": "unknown-element b",
	} {
		after, errs := f.Prune(t.Context(), before, f.edit(before, edit))
		got := xmlOf(after)
		if errs != nil && after == before {
			got = faults(errs)
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", edit, got, want)
		}
	}
}
