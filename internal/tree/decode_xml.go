package tree

import (
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

const (
	netconfNamespace  = "urn:ietf:params:xml:ns:netconf:base:1.0"
	yangNamespace     = "urn:ietf:params:xml:ns:yang:1"
	defaultsNamespace = "urn:ietf:params:xml:ns:netconf:default:1.0"
)

// XML reads top-level elements, such as the children of <config> or <data>, into a root.
func (d Decoder) XML(elements []*xmltree.Element) (*Node, Errors) { return d.XMLAt(nil, elements) }

// XMLAt reads the children of the inner node at a path, and returns that node.
// For the output of an operation, the path is the operation's followed by its Output.
func (d Decoder) XMLAt(at Path, elements []*xmltree.Element) (*Node, Errors) {
	r := newReader(d, at)
	to := siblings{builder: rebuild(r.start().schema, nil)}
	r.xmlChildren(&to, elements)
	return r.finish(&to)
}

// Operation reads a call or a notification. The element is that of an rpc or a top-level notification, or the top
// of the hierarchy that leads to an action or a nested notification (RFC 7950, 7.15.2 and 7.16.2).
// It returns the path that ends in the operation, and its input or the notification's content.
// Both are nil if the element leads to no operation.
func (d Decoder) Operation(el *xmltree.Element) (Path, *Node, Errors) {
	d.State = true
	r := newReader(d, nil)
	for parent := d.Schema.Root; el != nil; parent = r.path.Schema() {
		if op := parent.Operation(el.Space, el.Name); op != nil {
			path := r.path.Child(op)
			at := path
			if op.Input != nil {
				at = path.Child(op.Input)
			}
			r.checkNoText(el, op)
			content, errs := d.XMLAt(at, el.Children)
			return path, content, append(r.errs, errs...)
		}
		el = r.descend(parent, el)
	}
	return nil, nil, r.errs
}

// descend enters an ancestor of an operation, and returns its one child that is not a key.
func (r *reader) descend(parent *yang.Node, el *xmltree.Element) *xmltree.Element {
	s := r.resolve(parent, el)
	if s == nil {
		return nil
	}
	r.enter(s)
	if r.xmlKeys(el, s); len(r.errs) > 0 {
		return nil
	}
	var next *xmltree.Element
	for _, c := range el.Children {
		if child := s.Child(c.Space, c.Name); child != nil && child.IsKey {
			continue
		}
		if next != nil {
			r.fail(c.Line, Error{Tag: TagBadElement, BadElement: c.Name},
				"<%.80s> stands beside <%.80s>: give only keys and the way to one action", c.Name, next.Name)
			return nil
		}
		next = c
	}
	if next == nil {
		r.fail(el.Line, Error{Tag: TagMissingElement, BadElement: el.Name}, "no action is named in %s", describe(s))
	}
	return next
}

// resolve returns the definition of an element, or nil after it has reported why there is none.
func (r *reader) resolve(parent *yang.Node, el *xmltree.Element) *yang.Node {
	s := parent.Child(el.Space, el.Name)
	switch {
	case !r.granted(r.Claim.Take(2 * nodeSize)):
	case s == nil && len(r.errs) <= maxErrors:
		r.failUnknown(parent, el)
	case s != nil && r.admits(el.Line, s):
		return s
	}
	return nil
}

func (r *reader) failUnknown(parent *yang.Node, el *xmltree.Element) {
	e := Error{Tag: TagUnknownElement, BadElement: el.Name}
	text := fmt.Sprintf("%s has no node %.80q", describe(parent), el.Name)
	if el.Space != "" && el.Space != netconfNamespace && r.Schema.ModuleByNamespace(el.Space) == nil {
		e.Tag, e.BadNamespace = TagUnknownNamespace, el.Space
		text = fmt.Sprintf("no loaded module has the namespace %.200q of <%.80s>", el.Space, el.Name)
	}
	switch near := parent.NearestChild(el.Name); {
	case near == nil:
	case near.Namespace() == el.Space:
		text += fmt.Sprintf("; did you mean %q?", near.Name)
	default:
		text += fmt.Sprintf("; did you mean <%s xmlns=%q>?", near.Name, near.Namespace())
	}
	r.fail(el.Line, e, "%s", text)
}

func (r *reader) xmlChildren(to *siblings, elements []*xmltree.Element) {
	for _, el := range elements {
		switch {
		case r.refused:
			return
		case el.IsFold():
			r.xmlChildren(to, r.unfolder.Open(el))
		default:
			r.xmlChild(to, el)
		}
	}
}

func (r *reader) xmlChild(to *siblings, el *xmltree.Element) {
	s := r.resolve(to.schema, el)
	if s == nil {
		return
	}
	r.enterChild(to, s)
	r.add(to, r.xmlNode(el, s), el.Line)
	r.leave()
}

func (r *reader) xmlNode(el *xmltree.Element, s *yang.Node) *Node {
	if isOpaque(s) {
		return r.opaqueFromXML(el, s)
	}
	if hasValue(s) {
		leaf, _ := r.xmlLeaf(el, s)
		if s.Kind == yang.LeafList {
			r.addKey(leaf.value)
		}
		r.checkNoAttrs(el)
		return leaf
	}
	// The keys are read ahead for the paths of faults, and again in their turn, which reports their own.
	reported := len(r.errs)
	missing := r.xmlKeys(el, s)
	if r.refused {
		return nil
	}
	if r.errs = r.errs[:reported]; missing != nil {
		r.failMissingKey(el.Line, missing)
	}
	r.checkNoAttrs(el)
	r.checkNoText(el, s)
	to := siblings{builder: rebuild(s, nil)}
	to.room = min(len(el.Children), len(s.DataChildren()))
	if r.xmlChildren(&to, el.Children); missing != nil || r.refused {
		return nil
	}
	return to.node()
}

// xmlKeys adds the keys of a list entry to the path, wherever among its children they are.
// If one is missing it reports and returns it.
func (r *reader) xmlKeys(el *xmltree.Element, s *yang.Node) (missing *yang.Node) {
	for _, key := range s.Keys {
		if el.ChildNS(key.Namespace(), key.Name) == nil {
			r.failMissingKey(el.Line, key)
			return key
		}
	}
	for _, key := range s.Keys {
		c := el.ChildNS(key.Namespace(), key.Name)
		v, err := r.parseXML(c, key.Type, c.Text)
		r.addKey(v)
		if err != nil {
			defer r.failKey(c.Line, key, err) // once the path has all keys
		}
	}
	return nil
}

func (r *reader) failKey(line int, key *yang.Node, err error) {
	r.enter(key)
	r.failValue(line, key, err)
	r.leave()
}

// textCost is about the most bytes that a byte of a value takes while it is parsed, or escaped and read again.
const textCost = 16

// parseXML parses text with the prefixes of an element. Beside an error it returns the text as it is.
func (r *reader) parseXML(el *xmltree.Element, t *yang.Type, text string) (yang.Value, error) {
	if err := r.Claim.TakeWhole(textCost * len(text)); !r.granted(err) {
		return yang.Text(""), err
	}
	r.element = el
	text = strings.Clone(text) // or the tree would keep the whole message alive
	v, err := t.ParseXML(text, r.namespaces)
	if err != nil {
		return yang.Text(text), err
	}
	return v, nil
}

func (r *reader) xmlValue(el *xmltree.Element, s *yang.Node) (v yang.Value, ok bool) {
	v, err := r.parseXML(el, s.Type, el.Text)
	switch {
	case len(el.Children) > 0:
		c := el.Children[0]
		if c.IsFold() {
			c = new(xmltree.Unfolder).Open(c)[0]
		}
		r.fail(c.Line, Error{Tag: TagUnknownElement, BadElement: c.Name}, "%s takes a value, not the element <%.80s>", describe(s), c.Name)
	case err != nil:
		r.failValue(el.Line, s, err)
	default:
		return v, true
	}
	return v, false
}

func (r *reader) checkNoText(el *xmltree.Element, s *yang.Node) bool {
	text := el.Text
	for i := 0; i < len(el.Children) && isBlank(text); i++ {
		text = el.Children[i].Tail
	}
	if isBlank(text) {
		return true
	}
	r.fail(el.Line, Error{Tag: TagBadElement, BadElement: s.Name},
		"%s takes elements, not the text %.40q", describe(s), strings.Trim(text, whiteSpace))
	return false
}

func (r *reader) checkNoAttrs(el *xmltree.Element) {
	for _, a := range el.Attrs {
		if !r.Loose && (a.Space != defaultsNamespace || a.Name != "default") {
			r.failAttr(el, TagUnknownAttribute, a.Name, "the attribute %.80q has no meaning here: remove it", a.Name)
		}
	}
}

func (r *reader) failAttr(el *xmltree.Element, tag, name, format string, args ...any) {
	r.fail(el.Line, Error{Tag: tag, BadElement: el.Name, BadAttribute: name}, format, args...)
}
