// Package xmltree reads and writes XML without a schema, for both ends of a NETCONF session.
//
// Names are resolved to namespaces, and every element remembers the prefixes that were in scope, because values
// such as identityrefs use them. So a subtree means the same wherever it is written. Comments and processing
// instructions are skipped; DTDs are refused.
package xmltree

import (
	"slices"
	"strings"
)

// Element is an XML element. The lookup methods accept a nil receiver, so they can be chained.
//
// Parsed elements and their strings share memory with the rest of their document:
// use strings.Clone for a value that is kept for long.
type Element struct {
	Space, Name string // namespace URI and local name
	Attrs       []Attr // without namespace declarations, which are in Scope
	Children    []*Element
	Text        string // the text before any child, untrimmed; empty when the content is only children and white space
	Tail        string // the text after this element, when its parent has mixed content
	Line        int    // of the start tag, from 1; 0 for an element that was not parsed
	Scope       *Scope
}

// Attr is an attribute. Space is empty unless its name had a prefix.
type Attr struct {
	Space, Name, Value string
}

// New returns an element with the given children. Nil children are left out.
func New(space, name string, children ...*Element) *Element {
	return (&Element{Space: space, Name: name}).Add(children...)
}

// NewText returns an element that holds text.
func NewText(space, name, text string) *Element {
	return &Element{Space: space, Name: name, Text: text}
}

// Add appends the children that are not nil, and returns e.
func (e *Element) Add(children ...*Element) *Element {
	for _, c := range children {
		if c != nil {
			e.Children = append(e.Children, c)
		}
	}
	return e
}

// Is reports whether e has the namespace and the local name.
func (e *Element) Is(space, name string) bool {
	return e != nil && e.Name == name && e.Space == space
}

// Child returns the first child with the local name, in any namespace, or nil.
func (e *Element) Child(name string) *Element {
	if e == nil {
		return nil
	}
	for _, c := range e.Children {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// ChildNS returns the first child with the namespace and the local name, or nil.
func (e *Element) ChildNS(space, name string) *Element {
	if e == nil {
		return nil
	}
	for _, c := range e.Children {
		if c.IsFold() {
			c = (&Element{Children: new(Unfolder).Open(c)}).ChildNS(space, name)
		}
		if c.Is(space, name) {
			return c
		}
	}
	return nil
}

// ChildrenNamed returns the children with the local name, in any namespace.
func (e *Element) ChildrenNamed(name string) []*Element {
	if e == nil {
		return nil
	}
	var found []*Element
	for _, c := range e.Children {
		if c.Name == name {
			found = append(found, c)
		}
	}
	return found
}

// Value returns the text of e without the white space around it.
func (e *Element) Value() string {
	if e == nil {
		return ""
	}
	return strings.Trim(e.Text, whiteSpace)
}

// ChildText returns the Value of Child(name).
func (e *Element) ChildText(name string) string { return e.Child(name).Value() }

// Attr returns the value of an attribute, and whether e has it.
func (e *Element) Attr(space, name string) (string, bool) {
	if e == nil {
		return "", false
	}
	for _, a := range e.Attrs {
		if a.Name == name && a.Space == space {
			return a.Value, true
		}
	}
	return "", false
}

// SetAttr adds or replaces an attribute, and returns e.
func (e *Element) SetAttr(space, name, value string) *Element {
	for i, a := range e.Attrs {
		if a.Name == name && a.Space == space {
			e.Attrs[i].Value = value
			return e
		}
	}
	e.Attrs = append(e.Attrs, Attr{space, name, value})
	return e
}

// Declare binds a prefix for use in the text and attribute values of e, and returns e.
func (e *Element) Declare(prefix, uri string) *Element {
	e.Scope = &Scope{Prefix: prefix, URI: uri, Parent: e.Scope}
	return e
}

// Namespace resolves a prefix used in a value of e. The empty prefix gives the default namespace.
func (e *Element) Namespace(prefix string) (string, bool) {
	if uri, ok := e.Scope.Lookup(prefix); ok {
		return uri, true
	}
	if prefix == "" {
		return e.Space, true
	}
	return "", false
}

// Clone returns a deep copy of e that can be changed without changing e.
func (e *Element) Clone() *Element {
	if e == nil {
		return nil
	}
	c := *e
	c.Attrs = slices.Clone(e.Attrs)
	c.Children = slices.Clone(e.Children)
	for i, child := range c.Children {
		c.Children[i] = child.Clone()
	}
	return &c
}

// XMLNamespace is the namespace of the prefix xml, which needs no declaration.
const XMLNamespace = "http://www.w3.org/XML/1998/namespace"

// Scope is an immutable chain of namespace declarations, innermost first. Nil is the empty scope.
type Scope struct {
	Prefix string // empty for the default namespace
	URI    string
	Parent *Scope
}

// Lookup returns the namespace that a prefix is bound to.
func (s *Scope) Lookup(prefix string) (string, bool) {
	for ; s != nil; s = s.Parent {
		if s.Prefix == prefix {
			return s.URI, true
		}
	}
	if prefix == "xml" {
		return XMLNamespace, true
	}
	return "", false
}

// prefixFor returns a prefix, not the empty one, that is bound to uri.
func (s *Scope) prefixFor(uri string) (string, bool) {
	if uri == XMLNamespace {
		return "xml", true
	}
	for d := s; d != nil; d = d.Parent {
		if d.URI != uri || d.Prefix == "" {
			continue
		}
		if bound, _ := s.Lookup(d.Prefix); bound == uri {
			return d.Prefix, true
		}
	}
	return "", false
}

// Values returns the text and the attribute values of e, joined by spaces: all
// the places where it may use a prefix.
func (e *Element) Values() string {
	if len(e.Attrs) == 0 {
		return e.Text
	}
	values := []string{e.Text}
	for _, a := range e.Attrs {
		values = append(values, a.Value)
	}
	return strings.Join(values, " ")
}

// Walk visits every element of some subtrees.
func Walk(elements []*Element, visit func(*Element)) {
	for _, e := range elements {
		visit(e)
		Walk(e.Children, visit)
	}
}
