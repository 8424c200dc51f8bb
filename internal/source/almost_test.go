package source_test

import (
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

const module = `module m {
  yang-version 1.1; namespace "urn:m"; prefix m;
  container top {
    leaf name { type string; }
    leaf shutdown { type empty; }
    leaf limit { type union { type uint8; type empty; } }
    leaf-list tag { type string; }
    container ssh { presence "It runs."; }
    list route { key prefix; leaf prefix { type string; } }
  }
}`

// asXML reads text with the model of the tests.
func asXML(text string) (string, error) {
	c, err := read(text, nil)
	if err != nil {
		return "", err
	}
	doc, err := c.Document(schema.Schema{YANG: must(yang.LoadText(yang.Options{}, module))})
	if err != nil {
		return "", err
	}
	return string(xmltree.Append(nil, doc.Elements...)), nil
}

func route(attrs string) string {
	return `<top xmlns="urn:m" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:yang="urn:ietf:params:xml:ns:yang:1" xmlns:x="urn:x">` +
		"\n<route " + attrs + "><prefix>a</prefix></route></top>"
}

func TestWhatIsAlmostAnInstructionIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		route(`nc:opertion="delete"`):                    `line 2: <route> has the attribute "opertion", which NETCONF does not have; did you mean operation?`,
		route(`opertion="delete"`):                       "did you mean operation?",
		route(`Operation="Delete"`):                      "did you mean operation?",
		route(`nc:op="delete"`):                          "it has operation, insert, key and value",
		route(`x:operation="delete"`):                    `is in the namespace "urn:x"`,
		route(`yang:operation="delete"`):                 "NETCONF's is in",
		route(`nc:insert="first"`):                       "NETCONF's is in",
		route(`insrt="first"`):                           "did you mean insert?",
		route(`yang:keys="[prefix='b']"`):                "did you mean key?",
		route(`operation="merge" nc:operation="delete"`): "two operation attributes",

		`<config operation="replace"><a/></config>`:                                            "would be lost with that wrapper",
		`<config inactive="inactive"><a/></config>`:                                            "would be lost with that wrapper",
		`<edit-config default-operation="replace"><config><a/></config></edit-config>`:         "would be lost with that wrapper",
		`<config><a/> no shutdown </config>`:                                                   "holds text",
		`<edit-config><config><a/></config><confg><b/></confg></edit-config>`:                  "<confg> in <edit-config> would be lost",
		`<edit-config><test-option>test-only</test-option><config><a/></config></edit-config>`: "spec.dryRun",

		`m:top: {route: [{prefix: a, "@": {"ietf-netconf:opertion": delete}}]}`: "is not known",
		`m:top: {route: [{prefix: a, "@": {"yang:insrt": first}}]}`:             "did you mean insert?",
		`m:top: {route: [{prefix: a, "@": remove}]}`:                            "annotations are a mapping",
		`m:top: {route: [{prefix: a, "@": {operation: [remove]}}]}`:             "takes a value",
		`m:top: {route: [{prefix: a, "@": {operation: }}]}`:                     "takes a value",
		`m:top: {route: [{prefix: a}], "@route": {operation: remove}}`:          "go inside it",
		`m:top: {ssh: {}, "@ssh": {operation: remove}}`:                         "go inside it",
		`m:top: {"@route": {operation: remove}}`:                                "go inside it",
		`m:top: {"@tag": {operation: remove}}`:                                  "more annotations than values",
		`m:top: {tag: [a], "@tag": [null, {operation: remove}]}`:                "more annotations than values",
		`m:top: {name: a, "@nme": {operation: remove}}`:                         "did you mean name?",
		`m:top: {"@name": {operation: create}}`:                                 "which is not there",
		`m:top: {<<: defaults, name: a}`:                                        "<< takes a mapping",
	} {
		_, err := asXML(text)
		wantError(t, text, err, want)
	}
}

func TestAnAttributeThatIsNotNETCONFsIsKeptForTheDevice(t *testing.T) {
	for _, attr := range []string{`inactive="inactive"`, `x:operation="audit"`, `operator="equals"`, `x:comment="delete"`} {
		_, value, _ := strings.Cut(attr, "=")
		if got, err := asXML(`<config operation="merge">` + route(attr) + "</config>"); err != nil || !strings.Contains(got, value) {
			t.Errorf("%s gives %s, %v", attr, got, err)
		}
	}
}

func TestEverySpellingOfAnEmptyLeafSetsIt(t *testing.T) {
	for _, spelling := range []string{"true", "yes", "[null]", "[]", "null"} {
		got, err := asXML("m:top: {shutdown: " + spelling + ", limit: " + spelling + "}")
		if want := `<top xmlns="urn:m"><shutdown/><limit/></top>`; got != want {
			t.Errorf("%s gives %s, %v", spelling, got, err)
		}
	}
}

func TestWhatToolsMakeOfANullMeansTheSame(t *testing.T) {
	for written, mangled := range map[string]string{
		`{"m:top": {"shutdown": [null], "tag": [null], "route": [null]}}`: `{"m:top": {"shutdown": [], "tag": [], "route": []}}`,
		`{"m:top": {"name": null, "@name": {"operation": "remove"}}}`:     `{"m:top": {"@name": {"operation": "remove"}}}`,
	} {
		if a, b := must(asXML(written)), must(asXML(mangled)); a != b {
			t.Errorf("%s became %s", a, b)
		}
	}
	if must(read("m:top: {shutdown: [null]}", nil)).Digest() != must(read("m:top: {shutdown: []}", nil)).Digest() {
		t.Error("[null] and [] have different digests")
	}
}

func TestABareNullIsWarnedOf(t *testing.T) {
	got := source.NullWarnings([]byte(`{"m:top": {"shutdown": [null], "name": null, "@name": {"operation": "remove"}, "tag": [],
		"route": [{"prefix": "${unknown}", "discard": null}]}}`))
	if len(got) != 1 || !strings.HasPrefix(got[0], "/m:top/route[0]/discard is null") {
		t.Errorf("got %q", got)
	}
}

func TestAValueWithMoreInItThanWasMeantIsWarnedOfAndNotShown(t *testing.T) {
	for text, want := range map[string]string{
		"MARKER\n":         "ends in a line break,",
		"MARKER\r\n":       "ends in a line break (CRLF)",
		"\uFEFFMARKER":     "starts with a byte-order mark",
		"MARKER ":          "ends in white space",
		"\u200bMARKER":     "an invisible character",
		"“MARKER”":         "has curly quotes",
		`"MARKER"`:         "has quotes",
		"MARKER\r\nb\r\n":  "carriage return",
		"MARKER\n  two\n":  "",
		`"MARKER" or "b"`:  "",
		"“MARKER” uplink":  "",
		"’s-Hertogenbosch": "",
		"":                 "is empty",
		"MARKER\uFFFD":     "U+FFFD",
	} {
		values := map[string]source.Value{"pw": {Text: text, Secret: true, From: "Secret s"}, "unused": {Text: "a\n"}}
		for _, config := range []string{"<a><b>${pw}</b><c>${pw}</c></a>", "m:top: {name: '${pw}'}"} {
			warnings := must(read(config, values)).Warnings()
			got := strings.Join(warnings, "\n")
			named := len(warnings) == 1 && strings.Contains(got, "pw in Secret s") && strings.Contains(got, want)
			if want == "" && got != "" || want != "" && !named || strings.Contains(got, "MARKER") {
				t.Errorf("%q in %s gives %q, want %q", text, config, got, want)
			}
		}
	}
	_, err := read("<a>${pw}</a>", map[string]source.Value{"pw": {Text: "\xff\xfea\x00"}})
	wantError(t, "a value in UTF-16", err, "is UTF-16")
}

func TestQuotesAndPlaceholdersThatYAMLDoesNotKnowAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		"m:top:\n  route:\n  - prefix: “a”": "/m:top/route[0]/prefix has curly quotes",
		"m:top:\n  name: “rack # 4”":        "/m:top/name has curly quotes",
		"m:top: {tag: [‘a’]}":               "/m:top/tag[0] has curly quotes",
		"<a>{{ rack }} {{ other }}</a>":     "only ${rack} is filled in",
		"<a>\n<b>Z\uFFFDrich</b></a>":       "line 2 has U+FFFD",
		"<a>$(rack)</a>":                    "only ${rack} is filled in",
	} {
		if got := must(read(text, map[string]source.Value{"rack": {}})).Warnings(); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s gives %q, want %q", text, got, want)
		}
	}
	secret := must(source.Read(source.Source{Text: []byte("m:top:\n  MARKER: “a”"), Secret: true}))
	if got := strings.Join(secret.Warnings(), "\n"); !strings.Contains(got, "line 2") || strings.Contains(got, "MARKER") {
		t.Errorf("a secret source gives %q", got)
	}
}

func TestASyntaxErrorNamesWhatIsHardToSee(t *testing.T) {
	for text, want := range map[string]string{
		"m:top:\n  name:\u00a0a\n  tag: [b]":          "line 2 has a no-break space",
		"m:top:\n\tname: a":                           "line 2 is indented with a tab",
		"// edge-1\n{\n\t\"m:top\": {\"name\": 1}\n}": "line 1 is a comment",
	} {
		_, err := read(text, nil)
		wantError(t, text, err, want)
	}
}
