package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// ident tells a node from its siblings.
type ident struct {
	shape *shape // nil for an element that no model explains, which is then known by its content
	key   string // the keys of a list entry, or the value of a leaf-list entry
}

const keySeparator = "\x00"

func identOf(parent *shape, e *xmltree.Element) ident {
	s := parent.child(e.Space, e.Name)
	switch {
	case s == nil:
		return ident{key: strconv.FormatUint(xmldiff.Sum(e), 36)}
	case s.Kind == list || s.Kind == leafList:
		return ident{s, keyOf(s, e, func(_ *shape, key *xmltree.Element) string { return xmldiff.Text(key) })}
	}
	return ident{shape: s}
}

// keyOf joins the keys of an entry, as spell gives them.
func keyOf(s *shape, e *xmltree.Element, spell func(*shape, *xmltree.Element) string) string {
	if s.Kind == leafList {
		return spell(s, e)
	}
	keys := make([]string, len(s.Keys))
	for i, name := range s.Keys {
		keys[i] = spell(s.child(s.Space, name), e.ChildNS(s.Space, name))
	}
	return strings.Join(keys, keySeparator)
}

// step names the node in a path. A prefixed key is shown without its namespace.
func (id ident) step() xmldiff.Step {
	step := xmldiff.Step{Space: id.shape.Space, Name: id.shape.Name}
	names := id.shape.Keys
	if id.shape.Kind == leafList {
		names = []string{xmldiff.Self}
	}
	for i, value := range strings.SplitN(id.key, keySeparator, len(names)) {
		step.Keys = append(step.Keys, xmldiff.Key{Name: names[i], Value: withoutNamespaces(value)})
	}
	return step
}

// node is an editable view of an element that was read. It looks at its
// children only when asked, so the cost of a plan follows what is stated.
type node struct {
	ident
	parent *node
	source *xmltree.Element // its Children count only until the node is opened
	kids   []*node
	byID   map[ident]*node // nil until opened
	stale  bool            // kids still holds some that were dropped

	replaced bool // a DeviceConfig owns all of it, or did until now
	forced   bool // write it even if the device seems to have it
	bare     bool // it has lost an attribute that no edit but a replace takes off
	// In the origin only:
	ours  bool // Belay created it; it is here for the sake of what others have put in it
	ghost bool // it was there before Belay, and has since been deleted
}

func newTree(root *shape, read []*xmltree.Element) *node {
	return &node{ident: ident{shape: root}, source: &xmltree.Element{Children: read}}
}

func (n *node) open() {
	if n.byID != nil {
		return
	}
	n.byID = make(map[ident]*node, len(n.source.Children))
	for _, e := range n.source.Children {
		id := identOf(n.shape, e)
		if first := n.byID[id]; first != nil && id.shape != nil { // a device may send one node in parts
			e = &xmltree.Element{Space: e.Space, Name: e.Name, Attrs: first.source.Attrs, Text: e.Text, Scope: e.Scope, Children: slices.Concat(first.source.Children, e.Children)}
		}
		n.put(id, e)
	}
}

// get returns a child, or nil. Like children, it accepts a nil receiver.
func (n *node) get(id ident) *node {
	if n == nil {
		return nil
	}
	n.open()
	return n.byID[id]
}

// children returns a slice that stays valid while children are put and dropped.
func (n *node) children() []*node {
	if n == nil {
		return nil
	}
	n.open()
	if n.stale {
		n.kids = slices.DeleteFunc(slices.Clone(n.kids), func(k *node) bool { return n.byID[k.ident] != k })
		n.stale = false
	}
	return n.kids
}

// put adds a child at the end, or replaces it where it is.
func (n *node) put(id ident, e *xmltree.Element) *node {
	k := n.get(id)
	if k == nil {
		k = new(node)
		n.byID[id], n.kids = k, append(n.kids, k)
	}
	*k = node{ident: id, parent: n, source: e}
	return k
}

// ensure returns a child, which it adds as an empty element if need be.
func (n *node) ensure(id ident) *node {
	if k := n.get(id); k != nil {
		return k
	}
	return n.put(id, xmltree.New(id.shape.Space, id.shape.Name))
}

func (n *node) drop(id ident) {
	if n.get(id) != nil {
		delete(n.byID, id)
		n.stale = true
	}
}

// absent reports whether n stands for no configuration, as an empty container does.
func (n *node) absent() bool {
	if n == nil || n.ours || n.ghost {
		return true
	}
	return n.shape != nil && n.shape.Kind == container && !slices.ContainsFunc(n.children(), (*node).present)
}

func (n *node) present() bool { return !n.absent() }

// keys returns the element of n with nothing in it but what identifies it.
func (n *node) keys() *xmltree.Element {
	if n.shape.Kind == leafList {
		return xmldiff.Sendable(n.source)
	}
	e := xmltree.New(n.shape.Space, n.shape.Name)
	for _, name := range n.shape.Keys {
		if key := n.source.ChildNS(n.shape.Space, name); key != nil {
			e.Add(xmldiff.Sendable(key))
		}
	}
	return e
}

// element returns the whole subtree as it now is.
func (n *node) element() *xmltree.Element {
	if n.byID == nil || n.shape == nil || !n.shape.hasChildren() {
		return xmldiff.Sendable(n.source)
	}
	e := n.keys()
	e.Attrs = slices.DeleteFunc(slices.Clone(n.source.Attrs), xmldiff.IsVolatile)
	for _, k := range n.children() {
		if !n.shape.isKey(k.shape) && k.present() {
			e.Add(k.element())
		}
	}
	return e
}

// entries returns the keys of one list's entries, in order.
func (n *node) entries(s *shape) []string {
	var keys []string
	for _, k := range n.children() {
		if k.shape == s {
			keys = append(keys, k.key)
		}
	}
	return keys
}

// reorder puts one list's entries into the order of keys, which has them all.
func (n *node) reorder(s *shape, keys []string) {
	kids := n.children()
	for i, k := range kids {
		if k.shape == s {
			kids[i], keys = n.byID[ident{s, keys[0]}], keys[1:]
		}
	}
}
