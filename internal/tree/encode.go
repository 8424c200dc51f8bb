package tree

import (
	"io"
	"math"
	"sync"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// AppendXML appends the children of n as compact XML, each with its namespace.
func AppendXML(dst []byte, n *Node) []byte {
	w := xmlWriter{buf: dst}
	w.slots(n.slots(), nil)
	return w.buf
}

// AppendElement appends n itself, which is not a root, as compact XML.
func AppendElement(dst []byte, n *Node) []byte {
	w := xmlWriter{buf: dst}
	w.element(n, nil)
	return w.buf
}

// flushSize is about the size of the pieces that WriteXML writes.
const flushSize = 60 << 10

// textPiece is how much of a long text is written at a time.
const textPiece = 512

// writeBuffer has room for the element or the piece of text that passes flushSize.
type writeBuffer [flushSize + 4<<10]byte

var writeBuffers = sync.Pool{New: func() any { return new(writeBuffer) }}

// WriteXML writes what AppendXML appends, in pieces, so that a large tree is never in memory as text.
func WriteXML(out io.Writer, n *Node) error { return writeSlots(out, n.slots()...) }

// WriteElement is WriteXML for what AppendElement appends.
func WriteElement(out io.Writer, n *Node) error { return writeSlots(out, n) }

func writeSlots(out io.Writer, slots ...*Node) error {
	buf, _ := writeBuffers.Get().(*writeBuffer)
	defer writeBuffers.Put(buf)
	w := xmlWriter{out: out, buf: buf[:0]}
	w.slots(slots, nil)
	w.flush()
	return w.err
}

// Elements returns the children of n as XML elements. xmltree.AppendIndented writes them for people.
func Elements(n *Node) []*xmltree.Element { return mustParse(AppendXML(nil, n)) }

// mustParse reads XML that this package wrote.
func mustParse(xml []byte) []*xmltree.Element {
	elements, err := ownXML.ParseAll(xml)
	if err != nil {
		panic("tree: wrote XML that it cannot read: " + err.Error())
	}
	return elements
}

// ownXML has no limits, because a tree can grow past those of one message.
var ownXML = xmltree.Options{MaxDepth: math.MaxInt, MaxElements: math.MaxInt}

// String returns n as compact XML: its element, or the children of a root.
func (n *Node) String() string {
	if n == nil || n.schema.Kind == yang.Root {
		return string(AppendXML(nil, n))
	}
	return string(AppendElement(nil, n))
}

type xmlWriter struct {
	buf []byte
	out io.Writer // nil when appending
	err error
}

func (w *xmlWriter) flush() {
	if w.err == nil && len(w.buf) > 0 {
		_, w.err = w.out.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

func (w *xmlWriter) flushIfFull() {
	if len(w.buf) >= flushSize && w.out != nil {
		w.flush()
	}
}

// slots writes children where the default namespace is that of the module.
func (w *xmlWriter) slots(children []*Node, module *yang.Module) {
	for _, c := range children {
		if c.entries != nil {
			w.page(c.entries.ordered(), module)
		} else {
			w.element(c, module)
		}
	}
}

func (w *xmlWriter) page(p *page, module *yang.Module) {
	for i := 0; i < len(p.items) && w.err == nil; i++ {
		if p.kids != nil {
			w.page(p.kids[i], module)
		} else {
			w.element(p.items[i], module)
		}
	}
}

func (w *xmlWriter) element(n *Node, module *yang.Module) {
	w.flushIfFull()
	s := n.schema
	if isOpaque(s) {
		xml, _ := n.opaqueForms()
		w.pieces(xml, func(dst []byte, s string) []byte { return append(dst, s...) })
		return
	}
	buf := append(append(w.buf, '<'), s.Name...)
	if s.Module != module {
		buf = append(xmltree.AppendAttrValue(append(buf, ` xmlns="`...), s.Module.Namespace), '"')
	}
	var text string
	if hasValue(s) {
		buf, text = appendValueAttrs(buf, n)
	}
	switch {
	case len(text) > textPiece:
		w.buf = append(buf, '>') //nolint:gocritic // buf is w.buf, in a register
		w.pieces(text, xmltree.AppendText)
		buf = w.buf
	case text != "":
		buf = xmltree.AppendText(append(buf, '>'), text)
	case len(n.children) > 0:
		w.buf = append(buf, '>') //nolint:gocritic // as above
		w.slots(n.children, s.Module)
		buf = w.buf
	default:
		w.buf = append(buf, "/>"...) //nolint:gocritic // as above
		return
	}
	w.buf = append(append(append(buf, "</"...), s.Name...), '>')
}

// pieces writes a long text, cut between characters.
func (w *xmlWriter) pieces(text string, appendTo func([]byte, string) []byte) {
	for text != "" && w.err == nil {
		cut := min(len(text), textPiece)
		for cut < len(text) && !utf8.RuneStart(text[cut]) {
			cut++
		}
		w.buf, text = appendTo(w.buf, text[:cut]), text[cut:]
		w.flushIfFull()
	}
}

// appendValueAttrs appends the attributes that a leaf needs, and returns its text.
func appendValueAttrs(buf []byte, n *Node) ([]byte, string) {
	text, bindings := n.value.XML()
	tagPrefix := ""
	if n.tagged {
		bound := append(prefixes(nil), bindings...)
		tagPrefix = bound.bind("wd", defaultsNamespace)
		bindings = bound
	}
	for _, b := range bindings {
		buf = append(append(append(buf, " xmlns:"...), b.Prefix...), `="`...)
		buf = append(xmltree.AppendAttrValue(buf, b.Namespace), '"')
	}
	if n.tagged {
		buf = append(append(append(buf, ' '), tagPrefix...), `:default="true"`...)
	}
	return buf, text
}

// AppendJSON appends n as compact RFC 7951 JSON: an object of its children, or the value of a leaf.
// json.Indent lays it out for people.
func AppendJSON(dst []byte, n *Node) []byte {
	switch {
	case n == nil:
		return append(dst, "{}"...)
	case isOpaque(n.schema):
		_, json := n.opaqueForms()
		return append(dst, json...)
	case hasValue(n.schema):
		return appendJSONValue(dst, n.value)
	}
	dst = append(dst, '{')
	for i, c := range n.children {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendJSONString(dst, c.schema.QualifiedName()), ':')
		if c.entries == nil {
			dst = AppendJSON(dst, c)
			continue
		}
		separator := byte('[')
		for entry := range (List{c.entries}).All() {
			dst, separator = AppendJSON(append(dst, separator), entry), ','
		}
		dst = append(dst, ']')
	}
	return append(dst, '}')
}

func appendJSONValue(dst []byte, v yang.Value) []byte {
	switch v.JSONKind() {
	case yang.JSONString:
		return appendJSONString(dst, v.String())
	case yang.JSONEmpty:
		return append(dst, "[null]"...)
	default:
		return append(dst, v.String()...)
	}
}
