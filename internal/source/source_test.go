package source_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	cleanXML = `<system xmlns="urn:box"><location>Zürich &amp; Bern</location><hostname>a</hostname></system>
<ports xmlns="urn:box"><port><name>e0</name><medium xmlns:b="urn:box">b:copper</medium></port></ports>`
	netconfNS = ` xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(text string, values map[string]source.Value) (*source.Config, error) {
	return source.Read(source.Source{Text: []byte(text), Values: values})
}

func wantError(t *testing.T, input string, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("%.200s\ngives the error %v, want one with %q", input, err, part)
	}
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
			if diff := (xmldiff.Options{}).Diff(must(xmltree.ParseAll([]byte(cleanXML))), must(c.Document(schema.Schema{})).Elements); len(diff) > 0 {
				t.Errorf("the document differs: %v", diff)
			}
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
		"<r>a</r><r>b</r>", "<r>b</r><r>a</r>", "<r>a</r>", `<r operation="remove">a</r>`, `<r insert="first">a</r>`,
		"<r>a </r>", "<r/>", "<ssh/><port/>", "<ssh><port/></ssh>",
	} {
		if other, ok := seen[must(read(xml, nil)).Digest()]; ok {
			t.Errorf("%s and %s have one digest", xml, other)
		}
		seen[must(read(xml, nil)).Digest()] = xml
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
		wantError(t, text, err, want)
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
		wantError(t, text, err, want)
	}
}
