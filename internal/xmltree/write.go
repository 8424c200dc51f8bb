package xmltree

import (
	"slices"
	"strconv"
	"unicode/utf8"
)

// Append appends the elements to dst as compact XML. Each declares every namespace that it needs.
// One without a namespace is written without a declaration, so it takes that of any text around it.
func Append(dst []byte, elements ...*Element) []byte {
	w := writer{buf: dst}
	for _, e := range elements {
		w.element(e, nil, nil, compact)
	}
	return w.buf
}

// AppendIndented is like Append with one element a line, indented by two spaces a level.
func AppendIndented(dst []byte, elements ...*Element) []byte {
	w := writer{buf: dst}
	for _, e := range elements {
		w.element(e, nil, nil, 0)
		w.buf = append(w.buf, '\n')
	}
	return w.buf
}

// AppendStart appends only the start tag of e, for a caller that writes the content and AppendEnd itself.
func AppendStart(dst []byte, e *Element) []byte {
	w := writer{buf: dst}
	w.startTag(e, "", nil, nil)
	return append(w.buf, '>')
}

// AppendEnd appends the end tag that matches AppendStart.
func AppendEnd(dst []byte, e *Element) []byte {
	return append(append(append(dst, "</"...), e.Name...), '>')
}

// String returns e as compact XML.
func (e *Element) String() string {
	if e == nil {
		return ""
	}
	return string(Append(nil, e))
}

// compact is the depth of elements that are not indented.
const compact = -1

type writer struct{ buf []byte }

// element writes e. Of its scope, the part from parent on is already declared; out is what the output has in scope.
func (w *writer) element(e *Element, parent, out *Scope, depth int) {
	prefix := elementPrefix(e)
	out = w.startTag(e, prefix, parent, out)
	if e.Text == "" && len(e.Children) == 0 {
		w.buf = append(w.buf, "/>"...)
		return
	}
	w.buf = AppendText(append(w.buf, '>'), e.Text)
	inner := depth + 1
	if depth == compact || e.Text != "" || slices.ContainsFunc(e.Children, func(c *Element) bool { return c.Tail != "" }) {
		depth, inner = compact, compact
	}
	for _, c := range e.Children {
		w.newline(inner)
		w.element(c, e.Scope, out, inner)
		w.buf = AppendText(w.buf, c.Tail)
	}
	w.newline(depth)
	w.buf = append(w.buf, "</"...)
	w.name(prefix, e.Name)
	w.buf = append(w.buf, '>')
}

// elementPrefix returns the prefix to write e with. That is none, unless its text could be an identityref that
// relies on a default namespace other than the element's own (RFC 7950, 9.10.3).
func elementPrefix(e *Element) string {
	if e.Space == XMLNamespace {
		return "xml"
	}
	if e.Text == "" {
		return ""
	}
	if uri, _ := e.Scope.Lookup(""); uri == "" || uri == e.Space || !IsName(e.Value()) {
		return ""
	}
	prefix, _ := e.Scope.prefixFor(e.Space)
	return prefix
}

func (w *writer) startTag(e *Element, prefix string, parent, out *Scope) *Scope {
	w.buf = append(w.buf, '<')
	w.name(prefix, e.Name)
	defaultSpace := e.Space
	if prefix != "" {
		defaultSpace, _ = e.Scope.Lookup("")
	}
	out = w.declare(out, "", defaultSpace)
	for d := e.Scope; d != nil && d != parent; d = d.Parent {
		if d.Prefix != "" {
			uri, _ := e.Scope.Lookup(d.Prefix)
			out = w.declare(out, d.Prefix, uri)
		}
	}
	for _, a := range e.Attrs {
		attrPrefix := ""
		if a.Space != "" {
			var bound bool
			if attrPrefix, bound = out.prefixFor(a.Space); !bound {
				attrPrefix = freePrefix(out, a.Space)
				out = w.declare(out, attrPrefix, a.Space)
			}
		}
		w.attr(attrPrefix, a.Name, a.Value)
	}
	return out
}

// usualPrefixes are those that the RFCs use, and that people and some devices expect.
var usualPrefixes = map[string]string{
	"urn:ietf:params:xml:ns:netconf:base:1.0":    "nc",
	"urn:ietf:params:xml:ns:netconf:default:1.0": "wd",
	"urn:ietf:params:xml:ns:yang:1":              "yang",
}

func freePrefix(out *Scope, uri string) string {
	prefix := usualPrefixes[uri]
	for n := 1; ; n++ {
		if _, taken := out.Lookup(prefix); prefix != "" && !taken {
			return prefix
		}
		prefix = "ns" + strconv.Itoa(n)
	}
}

func (w *writer) declare(out *Scope, prefix, uri string) *Scope {
	if bound, _ := out.Lookup(prefix); bound == uri {
		return out
	}
	if prefix == "" {
		w.attr("", "xmlns", uri)
	} else {
		w.attr("xmlns", prefix, uri)
	}
	return &Scope{Prefix: prefix, URI: uri, Parent: out}
}

func (w *writer) attr(prefix, name, value string) {
	w.buf = append(w.buf, ' ')
	w.name(prefix, name)
	w.buf = append(AppendAttrValue(append(w.buf, `="`...), value), '"')
}

func (w *writer) name(prefix, local string) {
	if prefix != "" {
		w.buf = append(append(w.buf, prefix...), ':')
	}
	w.buf = append(w.buf, local...)
}

func (w *writer) newline(depth int) {
	if depth == compact {
		return
	}
	w.buf = append(w.buf, '\n')
	for range depth {
		w.buf = append(w.buf, "  "...)
	}
}

// escapes holds the replacement of each ASCII character that needs one.
type escapes [utf8.RuneSelf]string

var textEscapes, attrEscapes = func() (text, attr escapes) {
	for c := range ' ' {
		if !isChar(c) {
			text[c] = string(utf8.RuneError)
		}
	}
	text['<'], text['>'], text['&'], text['\r'] = "&lt;", "&gt;", "&amp;", "&#13;"
	attr = text
	attr['"'], attr['\n'], attr['\t'] = "&quot;", "&#10;", "&#9;"
	return text, attr
}()

// AppendText appends s, escaped as element content. Characters that XML cannot carry become U+FFFD.
func AppendText(dst []byte, s string) []byte { return textEscapes.append(dst, s) }

// AppendAttrValue is like AppendText for an attribute value between double quotes.
func AppendAttrValue(dst []byte, s string) []byte { return attrEscapes.append(dst, s) }

// special marks the bytes that may need a replacement, in text or in an attribute.
var special = func() (table [256]uint8) {
	for c := range table {
		if c >= utf8.RuneSelf || attrEscapes[c] != "" {
			table[c] = 1
		}
	}
	return table
}()

func (table *escapes) append(dst []byte, s string) []byte {
	var found uint8
	for i := range len(s) {
		found |= special[s[i]]
	}
	if found == 0 {
		return append(dst, s...)
	}
	done := 0
	for i := 0; i < len(s); {
		replacement, size := "", 1
		if c := s[i]; c < utf8.RuneSelf {
			replacement = table[c]
		} else {
			var r rune
			if r, size = utf8.DecodeRuneInString(s[i:]); size == 1 || !isChar(r) {
				replacement = string(utf8.RuneError)
			}
		}
		if replacement != "" {
			dst = append(append(dst, s[done:i]...), replacement...)
			done = i + size
		}
		i += size
	}
	return append(dst, s[done:]...)
}
