package plan_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	cleanXML = `<system xmlns="urn:box"><location>Zürich &amp; Bern</location><hostname>a</hostname></system>
<ports xmlns="urn:box"><port><name>e0</name><medium xmlns:b="urn:box">b:copper</medium></port></ports>`
	netconfNS = ` xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"`
)

func read(text string, values map[string]source.Value) (*source.Config, error) {
	return source.Read(source.Source{Text: []byte(text), Values: values})
}

func TestPastedXMLGivesTheSameAsCleanXML(t *testing.T) {
	latin1 := `<?xml version="1.0" encoding="ISO-8859-1"?>` + cleanXML
	for name, text := range map[string]string{
		"declaration":                 "\n<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" + cleanXML,
		"byte-order mark and CRLF":    "\uFEFF" + strings.ReplaceAll(cleanXML, "><", ">\r\n<"),
		"comments":                    "<!-- ${no} -->" + strings.ReplaceAll(cleanXML, "<hostname>", "<!-- c --><hostname>"),
		"CDATA":                       strings.ReplaceAll(cleanXML, "Zürich &amp; Bern", "<![CDATA[Zürich & Bern]]>"),
		"a value on its own line":     strings.ReplaceAll(cleanXML, ">e0<", ">\n   e0\n  <"),
		"no-break spaces":             strings.ReplaceAll(cleanXML, "><", ">\n\u00a0\u00a0<"),
		"config":                      "<config>" + cleanXML + "</config>",
		"data":                        "<data" + netconfNS + ">" + cleanXML + "</data>",
		"rpc-reply":                   "<rpc-reply" + netconfNS + ` message-id="1"><data>` + cleanXML + "</data></rpc-reply>\n]]>]]>\n",
		"edit-config":                 "<rpc" + netconfNS + "><edit-config><target><running/></target><default-operation>merge</default-operation><config>" + cleanXML + "</config></edit-config></rpc>",
		"UTF-16":                      must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(cleanXML)),
		"Latin-1":                     must(charmap.ISO8859_1.NewEncoder().String(latin1)),
		"UTF-8 that still says it is": latin1,
		"Junos attributes":            `<rpc-reply xmlns:junos="http://xml.juniper.net/junos/17.3R2/junos">` + strings.Replace(cleanXML, "<system", `<system junos:commit-seconds="1"`, 1) + "<cli><banner/></cli></rpc-reply>",
		"the same, cut out":           strings.Replace(cleanXML, "<system", `<system junos:commit-user="me" junos:changed-seconds="1"`, 1),
		"prefixes and another order": `<x:ports xmlns:x="urn:box"><x:port><x:medium>x:copper</x:medium><x:name>e0</x:name></x:port></x:ports>
			<system xmlns="urn:box"><hostname>a</hostname><location>Z&#252;rich &amp; Bern</location></system>`,
	} {
		t.Run(name, func(t *testing.T) {
			c, err := read(text, nil)
			if err != nil {
				t.Fatal(err)
			}
			if c.Digest() != must(read(cleanXML, nil)).Digest() {
				t.Error("the digest differs")
			}
			s := newSite(t, "")
			must(0, s.try("a", c))
			s.want(system("<location>Zürich &amp; Bern</location><hostname>a</hostname>") + port("e0", copper))
		})
	}
}

func TestTheDigestIsStableAndFollowsMeaning(t *testing.T) {
	for text, want := range map[string]string{
		cleanXML:                    "5a6d5c45ea88b31dc6e0eeb366e2c99ef91db69587ec2ac4b1b844beffe48ffb",
		"box:system: {hostname: a}": "0f74da438c9ec4f99dcf00a885fac73274593afec9201fae529e94d63eccb505",
	} {
		if got := must(read(text, nil)).Digest(); got != want {
			t.Errorf("the digest of %s is now %s: an upgrade would start a change on every device", text, got)
		}
	}
	seen := map[string]string{}
	for _, xml := range []string{
		rules("a", "b"), rules("b", "a"), rules("a"), rules(`a nc:operation="remove"`), rules(`a yang:insert="first"`),
		system("<hostname>a</hostname>"), system("<hostname>a </hostname>"), system("<hostname/>"), system("<ssh/><port/>"), system("<ssh><port/></ssh>"),
	} {
		if other, ok := seen[config(xml).Digest()]; ok {
			t.Errorf("%s and %s have one digest", xml, other)
		}
		seen[config(xml).Digest()] = xml
	}
	if must(read("box:system: {hostname: a, version: 1} # c", nil)).Digest() != must(read(`{"box:system": {"version": "1", "hostname": "a"}}`, nil)).Digest() {
		t.Error("YAML and JSON differ")
	}
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "is empty",
		"<config/>":                           "is empty",
		"{}":                                  "is empty",
		"<a>\n<b></a>":                        "line 2",
		"<a>\nZ\xfcrich</a>":                  "line 2: the text is not UTF-8",
		`<a operation="add"/>`:                `operation "add"`,
		"<rpc><get/></rpc>":                   "not an <edit-config>",
		"<rpc-reply><rpc-error/></rpc-reply>": "not configuration",
		"<edit-config>\n<default-operation>replace</default-operation><config><a/></config></edit-config>": "line 2: <default-operation> can only be merge",
		"<a>\n<b>${asn}</b></a>":              "line 2: there is no value for ${asn}",
		"<a>${ asn }</a>":                     "write $${",
		"set interfaces ge-0/0/0":             "expected XML, or a mapping",
		"```xml\n<a/>\n```":                   "Markdown fence",
		"system: {}":                          "lacks its module",
		"m:a:\n  b: 1\n  b: 2":                `line 3: "b" is given twice`,
		"m:a:\n\tb: 1":                        "line 2: not valid YAML",
		"m:a: !secret":                        "in quotes",
		`{"m:a": "\u0007"}`:                   "control character",
		"m:a: &x [*x]":                        "itself",
		strings.Repeat(" ", source.MaxSize+1): "limit of 4 MiB",
		"m:a: &a [" + strings.Repeat("x", 1000) + "]\nm:b: &b [" + strings.Repeat("*a,", 100) + "]\nm:c: [" + strings.Repeat("*b,", 100) + "]": "limit of 4 MiB",
	} {
		_, err := read(text, nil)
		wantError(t, err, want)
	}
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

func TestAValueThatCannotStayTextIsRefused(t *testing.T) {
	values := map[string]source.Value{"bell": {Text: "\a"}, "quote": {Text: "a'][x='b"}, "big": {Text: strings.Repeat("x", 1<<20)}}
	for text, want := range map[string]string{
		"<a>${bell}</a>":                        "control character",
		`<a key="[name='${quote}']"/>`:          "quotation mark",
		"<a>${big}${big}${big}${big}${big}</a>": "limit of 4 MiB",
		"<a>${quotee}</a>":                      "did you mean quote?",
	} {
		_, err := read(text, values)
		wantError(t, err, want)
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
		"box:ports: {port: [{trunk: false}]}":   "write [null]",
		`box:system: {"@": {"x:y": z}}`:         "is not known",
	} {
		wantError(t, newSite(t, "").try("a", must(read(text, nil))), want)
	}
	s := newSite(t, "")
	s.schema = schema.Schema{Missing: "no get-schema"}
	wantError(t, s.try("a", must(read("box:system: {}", nil))), "no get-schema", "spec.yangRefs")
}

func FuzzReadAndPlan(f *testing.F) {
	f.Add(cleanXML)
	f.Add(box(rules(`a yang:insert="after" yang:key="[name='b']"`, `b nc:operation="replace"`)))
	f.Add(`box:ports: {port: [{name: "${v}", "@": {operation: remove}}]}`)
	running := elements(rules("a", "b") + port("e0", copper))
	f.Fuzz(func(t *testing.T, text string) {
		c, err := read(text, map[string]source.Value{"v": {Text: "e0"}})
		if err != nil {
			return
		}
		next, err := alone(c, nil, schema.Schema{YANG: boxSchema()}).Plan(running)
		if err != nil {
			return
		}
		if _, err := xmltree.ParseAll(xmltree.Append(nil, next.Edit...)); err != nil {
			t.Fatal(err)
		}
		must(alone(nil, stored(next.Learn(running)[0]), schema.Schema{}).Plan(running))
	})
}
