package plan_test

import (
	"testing"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func read(text string, values map[string]source.Value) (*source.Config, error) {
	return source.Read(source.Source{Text: []byte(text), Values: values})
}

func TestAValueIsAlwaysText(t *testing.T) {
	const markup = `</location><hostname>x</hostname>" & ${name}: [`
	values := map[string]source.Value{"v": {Text: markup}, "name": {Text: "e0"}, "medium": {Text: "box:fibre"}}
	for _, text := range []string{
		box(system("<location>${v}</location><version>$6$salt$hash {{ $$ $${name}</version>") + port("${name}", `<medium xmlns:box="urn:box">${medium}</medium>`)),
		"box:system:\n  location: ${v}\n  version: $6$salt$hash {{ $$ $${name}\nbox:ports:\n  port:\n  - name: ${name}\n    medium: ${medium}",
	} {
		s := newSite(t, "")
		must(0, s.try("a", must(read(text, values))))
		s.want(system("<location>"+string(xmltree.AppendText(nil, markup))+"</location><version>$6$salt$hash {{ $$ ${name}</version>") + port("e0", "<medium>fibre</medium>"))
	}
}

func TestDataGivesWhatTheModelWants(t *testing.T) {
	for text, want := range map[string]string{
		"box:system: {hostname: 0123, version: 1.10, location: no, fan: true, tag: [1, true], search: one, ssh: }": system(
			"<hostname>0123</hostname><version>1.10</version><location>no</location><fan>on</fan><tag>1</tag><tag>true</tag><search>one</search><ssh/>"),
		`box:ports: {port: [{mtu: "1500", enabled: "yes", trunk: [null], medium: copper, name: 7, limits: {rate: 1e+06, burst: 0x10}}]}`: port(
			"7", copper+"<mtu>1500</mtu><enabled>true</enabled><trunk/><limits><rate>1000000</rate><burst>16</burst></limits>"),
		"{\n\t\"ietf-restconf:data\": {\"box:system\": {\"location\": \"a\\/b \\ud83d\\ude00\"}}}":                     system("<location>a/b 😀</location>"),
		"box:ports:\n  port:\n  - &p {name: a, medium: copper}\n  - {<<: *p, name: b}\n---\nbox:system: {hostname: h}": port("a", copper) + port("b", copper) + system("<hostname>h</hostname>"),
		`box:acl: {rule: [{name: a}, {name: b, "@": {"yang:insert": first}}]}`:                                         rules("b", "a"),
	} {
		s := newSite(t, "")
		if err := s.try("a", must(read(text, nil))); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		s.want(want)
	}
}

func TestDataTakesOperationsAsAnnotations(t *testing.T) {
	s := newSite(t, system("<hostname>h</hostname><location>l</location>")+rules("a"))
	must(0, s.try("a", must(read(`
box:system: {hostname: null, "@hostname": {"ietf-netconf:operation": remove}}
box:acl: {"@": {"ietf-netconf:operation": replace}, rule: [{name: b}]}`, nil))))
	s.want(system("<location>l</location>") + rules("b"))
}

func TestDataThatDoesNotFitTheModelIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"box:system:\n  hostnme: a":             `line 2: the model has no "hostnme" in /box:system; did you mean hostname?`,
		"{\"box:system\":\n{\"hostname\": {}}}": "line 2: /box:system/hostname takes a value, not a mapping",
		"box:system: {hostname: }":              `write "" for empty text`,
		"box:system:\n  hostname:\u00a0a":       "no-break space",
		"box:system: text":                      "takes a mapping",
		"box:system: {notes: {}}":               "write this configuration as XML",
		"box:ports: {port: [{mtu: 1}]}":         "needs its key <name>",
		"box:ports: {port: [{trunk: false}]}":   "write true",
		`box:system: {"@": {"x:y": z}}`:         "is not known",
	} {
		wantError(t, newSite(t, "").try("a", must(read(text, nil))), want)
	}
	s := newSite(t, "")
	s.schema = schema.Schema{Missing: "no get-schema"}
	wantError(t, s.try("a", must(read("box:system: {}", nil))), "no get-schema", "spec.yangRefs")
}

func FuzzReadAndPlan(f *testing.F) {
	f.Add(box(system("<hostname>a</hostname>") + port("e0", copper)))
	f.Add(box(rules(`a yang:insert="after" yang:key="[name='b']"`, `b nc:operation="replace"`)))
	f.Add(`box:ports: {port: [{name: "${v}", "@": {operation: remove}}]}`)
	running := elements(rules("a", "b") + port("e0", copper))
	f.Fuzz(func(t *testing.T, text string) {
		c, err := read(text, map[string]source.Value{"v": {Text: "e0"}})
		if err != nil {
			return
		}
		next, err := alone(c, nil, schema.Schema{YANG: boxSchema()}).Plan(holding(running))
		if err != nil {
			return
		}
		if _, err := xmltree.ParseAll(xmltree.Append(nil, next.Edit...)); err != nil {
			t.Fatal(err)
		}
		must(alone(nil, stored(ledgerAfter(next, running)), schema.Schema{}).Plan(holding(running)))
	})
}
