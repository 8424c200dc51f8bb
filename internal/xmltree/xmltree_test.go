package xmltree

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func parse(t *testing.T, o Options, xml string) *Element {
	t.Helper()
	e, err := o.Parse([]byte(xml))
	if err != nil {
		t.Fatalf("%q: %v", xml, err)
	}
	return e
}

func expect[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("\n got %v\nwant %v", got, want)
	}
}

func TestDocumentsAreRewrittenWithTheSameMeaning(t *testing.T) {
	for xml, want := range map[string]string{
		"\n<?xml version='1.0'?><!-- c -->\n<a>\n <b></b>\n</a>":   `<a><b/></a>`,
		`<a> x&#x41;<!-- c -->&lt;<![CDATA[]]]]><![CDATA[>]]></a>`: `<a> xA&lt;]]&gt;</a>`,
		"<a b='\"\n&#10;'>\r\n&#13;\r</a>":                         "<a b=\"&quot; &#10;\">\n&#13;\n</a>",
		`<a>x<b/> <c/>y</a>`:                                       `<a>x<b/> <c/>y</a>`,
		`<p:a xmlns:p="u"><b p:c=""/></p:a>`:                       `<a xmlns="u" xmlns:p="u"><b xmlns="" p:c=""/></a>`,
		"\uFEFF<a>é</a>":                                           `<a>é</a>`,
		"\xff\xfe<\x00\xe9\x00/\x00>\x00":                          `<é/>`,
		"\x00<\x00\xe9\x00/\x00>":                                  `<é/>`,
		"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>":   `<a>é</a>`,
		"<?xml version='1.0' encoding='GBK'?><a>\xd6\xd0</a>":      `<a>中</a>`,
		"<?xml version='1.0' encoding='us-ascii'?><a>é</a>":        `<a>é</a>`,
		"<?xml version='1.0' encoding='UTF-16'?><a>é</a>":          `<a>é</a>`,
	} {
		expect(t, parse(t, Options{}, xml).String(), want)
	}
}

func TestASubtreeTakesItsPrefixesAlong(t *testing.T) {
	doc := parse(t, Options{}, `<a xmlns="d" xmlns:p="outer"><b xmlns:p="inner"><c>p:v</c></b><p:e>v</p:e></a>`)
	moved := New("x", "x", doc.Child("b").Child("c"), doc.Child("e")).Declare("p", "other")
	expect(t, moved.String(), `<x xmlns="x" xmlns:p="other"><c xmlns="d" xmlns:p="inner">p:v</c><p:e xmlns="d" xmlns:p="outer">v</p:e></x>`)
}

func TestAttributesGetAFreePrefix(t *testing.T) {
	const base = "urn:ietf:params:xml:ns:netconf:base:1.0"
	e := NewText("", "a", "nc:v\x00").SetAttr(base, "operation", "create")
	expect(t, e.Clone().SetAttr(base, "operation", "merge").String(), `<a xmlns:nc="`+base+"\" nc:operation=\"merge\">nc:v\uFFFD</a>")
	expect(t, string(AppendEnd(AppendStart(nil, e.Declare("nc", "u")), e)), `<a xmlns:nc="u" xmlns:ns1="`+base+`" ns1:operation="create"></a>`)
}

func TestIndentationLeavesTextAlone(t *testing.T) {
	e := parse(t, Options{}, `<a><b><c> x </c></b><d><e/>y</d></a>`)
	expect(t, string(AppendIndented(nil, e)), "<a>\n  <b>\n    <c> x </c>\n  </b>\n  <d><e/>y</d>\n</a>\n")
}

func TestLookupsChainThroughAbsentElements(t *testing.T) {
	e := parse(t, Options{}, "<a>\n<b xmlns='1'> x </b>\n<b xmlns='2'/></a>")
	expect(t, e.ChildText("b"), "x")
	expect(t, e.ChildNS("2", "b").Line, 3)
	expect(t, len(e.ChildrenNamed("b")), 2)
	expect(t, e.Child("none").ChildNS("", "none").ChildText("none"), "")
}

func TestFaultsAreRefusedWithTheirLine(t *testing.T) {
	for xml, want := range map[string]string{
		"":                        "line 1: the document has no element",
		"<a/>\n<b/>":              "line 2: <b> follows <a>",
		"<a/>\n\nx":               `line 3: text "x" is outside`,
		"<a>\n<b>\n</a>":          "line 3: </a> does not close <b> of line 2",
		"<a></ab>":                "line 1: </ab> does not close <a>",
		"<a>\n":                   "line 2: the input ends before <a> of line 1",
		"<a>\nR&D</a>":            `line 2: "&D" is not a reference`,
		"<a>&e;</a>":              `line 1: "&e;" is not a reference`,
		"<a>&#0;</a>":             "line 1: character U+0000",
		"<a>\r\n\x08</a>":         "line 2: character U+0008",
		"<a>\n\xe9</a>":           "line 2: byte 0xE9 is not valid UTF-8",
		"<a>]]></a>":              `line 1: "]]>" is not allowed`,
		"<p:a/>":                  `line 1: the prefix "p" is not declared: add xmlns:p=`,
		"<a b=“c”/>":              "line 1: the attribute b needs a value in straight quotes",
		"<a b='' b=''/>":          "line 1: <a> has the attribute b twice",
		"<a xmlns='' xmlns=''/>":  "line 1: <a> declares the prefix",
		"\n<!DOCTYPE a><a/>":      "line 2: DTDs and entity definitions are not accepted",
		"<a><!ENTITY e 'x'></a>":  "line 1: DTDs and entity definitions are not accepted",
		"<a><!-- never ends </a>": "line 1: <!-- is never closed",
	} {
		if _, err := Parse([]byte(xml)); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", xml, err, want)
		}
	}
}

func TestLimitsAreExactAndKeepTheRoot(t *testing.T) {
	o := Options{MaxDepth: 2, MaxElements: 3}
	parse(t, o, "<a><b/><b/></a>")
	var attrs, declarations string
	for i := range maxDeclarations + 1 {
		attrs += fmt.Sprintf(" a%d=''", i)
		declarations += fmt.Sprintf(" xmlns:a%d='u'", i)
	}
	for _, content := range []string{"<b><c/></b>", "<b/><b/><b/>", "<b" + attrs + "/>", "<b" + declarations + "/>"} {
		_, err := o.Parse([]byte("<a id='7'>" + content + "</a>"))
		refusal, ok := errors.AsType[*Error](err)
		if !ok || !refusal.TooBig {
			t.Fatalf("%.20s: got %v, want a limit", content, err)
		}
		id, _ := refusal.Root.Attr("", "id")
		expect(t, id, "7")
	}
}

func TestLenientParsingReplacesButNeverDrops(t *testing.T) {
	o := Options{Lenient: true}
	e := parse(t, o, "<nc:a>x\x08\xff&#1;R&D</nc:a>\x00")
	expect(t, e.Is("nc", "a"), true)
	expect(t, e.Text, "x\uFFFD\uFFFD\uFFFDR&D")
	for _, broken := range []string{"<a><b></a>", "<a>", "\x00", "<!DOCTYPE a><a/>"} {
		if e, err := o.Parse([]byte(broken)); err == nil {
			t.Errorf("%q was read as %s", broken, e)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	data := []byte(`<interfaces xmlns="urn:i">` + strings.Repeat(`<interface><name>eth0</name><description>a link</description>`+
		`<type xmlns:t="urn:t">t:ethernet</type></interface>`, 1000) + `</interfaces>`)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Parse(data); err != nil {
			b.Fatal(err)
		}
	}
}
