package tree

import (
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

var sample = sync.OnceValue(func() *yang.Schema {
	schema, err := yang.Load(yang.Options{}, "testdata/sample.yang", "testdata/sample-more.yang")
	if err != nil {
		panic(err)
	}
	return schema
})

const configStart = `<config xmlns="urn:sample" xmlns:s="urn:sample" xmlns:m="urn:more" xmlns:nc="` + netconfNamespace +
	`" xmlns:yang="` + yangNamespace + `" xmlns:wd="` + defaultsNamespace + `">`

// elements parses XML in which the default namespace and the usual prefixes are declared.
func elements(tb testing.TB, xml string) []*xmltree.Element {
	tb.Helper()
	wrapper, err := xmltree.Parse([]byte(configStart + xml + "</config>"))
	if err != nil {
		tb.Fatal(err)
	}
	return wrapper.Children
}

// top returns the root whose container top has the XML as its content.
func top(tb testing.TB, xml string) *Node {
	tb.Helper()
	root, errs := Decoder{Schema: sample(), State: true}.XML(elements(tb, "<top>"+xml+"</top>"))
	if errs != nil {
		tb.Fatal(errs)
	}
	return root
}

// inTop is the reverse of top.
func inTop(root *Node) string {
	return strings.TrimSuffix(strings.TrimPrefix(root.String(), `<top xmlns="urn:sample">`), "</top>")
}

func path(tb testing.TB, text string) Path {
	tb.Helper()
	p, err := ParsePath(sample(), text)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// short spells out "server:a" and "port:a" in a list of words, and keeps other words as they are.
func short(words string) string {
	var xml string
	for word := range strings.FieldsSeq(words) {
		switch name, value, _ := strings.Cut(word, ":"); name {
		case "server", "tag", "reading":
			xml += "<" + name + ">" + value + "</" + name + ">"
		case "port":
			xml += "<port><id>" + value + "</id></port>"
		default:
			xml += word
		}
	}
	return xml
}

func expect[T comparable](tb testing.TB, got, want T) {
	tb.Helper()
	if got != want {
		tb.Errorf("\n got %v\nwant %v", got, want)
	}
}

// brief gives the parts of an error that the RFCs fix.
func brief(e *Error) string {
	return strings.Join(strings.Fields(strings.Join([]string{
		e.Tag, e.AppTag, strings.TrimPrefix(e.Path.String(), "/sample:top/"), e.BadElement, e.BadAttribute, e.BadNamespace}, " ")), " ")
}
