// Package tree holds YANG instance data as an immutable tree.
//
// A change returns a new root that shares all it did not touch with the old one. So a datastore, a restore point
// and a checkpoint are each one pointer, readers need no lock, and [Diff] costs what differs. Nodes do not know
// their parents, and one node may stand at several places: a [Path] says where something is.
//
// A tree has one form for one meaning. It holds no defaults that were not set and no empty non-presence
// containers, and its system-ordered lists are sorted by key.
package tree

import (
	"iter"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Node is a root, a container, one entry of a list or leaf-list, a leaf, anydata, anyxml, or the content of an
// operation. Nil stands for an absent node: it has no value and no children.
type Node struct {
	schema *yang.Node
	// value is that of a leaf or leaf-list entry, the joined keys of a list entry, or the content of anydata.
	value yang.Value
	// children is sorted by schema index. A whole list or leaf-list is one child, with entries set,
	// which never leaves this package.
	children []*Node
	entries  *entries
	rank     uint64 // orders an entry of a list that is not sorted by key
	tagged   bool   // see ReportAllTagged
	below    uint32 // the Size of the children or entries, in words
}

// Empty returns a root without data.
func Empty(schema *yang.Schema) *Node { return &Node{schema: schema.Root} }

// New returns an inner node with the children, which for a list entry must include its keys.
func New(schema *yang.Node, children ...*Node) *Node {
	return (&Node{schema: schema}).With(children...)
}

// NewLeaf returns a leaf or an entry of a leaf-list.
func NewLeaf(schema *yang.Node, value yang.Value) *Node { return &Node{schema: schema, value: value} }

// Schema returns the definition of the node.
func (n *Node) Schema() *yang.Node { return n.schema }

// Value returns the value of a leaf or leaf-list entry, and the zero Value for anything else.
func (n *Node) Value() yang.Value {
	if n == nil || !hasValue(n.schema) {
		return yang.Value{}
	}
	return n.value
}

// Content returns an anydata or anyxml node as an element that the caller may change, and nil for anything else.
func (n *Node) Content() *xmltree.Element {
	if n == nil || !isOpaque(n.schema) {
		return nil
	}
	xml, _ := n.opaqueForms()
	return mustParse([]byte(xml))[0]
}

// IsEmpty reports whether n has no children.
func (n *Node) IsEmpty() bool { return n == nil || len(n.children) == 0 }

// Keys returns the keys of a list entry in key order, or the value of a leaf-list entry.
func (n *Node) Keys() []yang.Value {
	if n.schema.Kind == yang.LeafList {
		return []yang.Value{n.value}
	}
	if len(n.schema.Keys) == 0 {
		return nil
	}
	keys := make([]yang.Value, len(n.schema.Keys))
	for i := range keys {
		keys[i] = n.children[i].value
	}
	return keys
}

// Step returns the step from the parent of n to n. It lacks the position of an entry of a list without keys.
func (n *Node) Step() yang.Step { return yang.Step{Node: n.schema, Keys: n.Keys()} }

// Child returns the instance of a data child of n's schema, or nil. Of a list or leaf-list it returns the first entry.
func (n *Node) Child(schema *yang.Node) *Node {
	c := n.slot(schema)
	if c != nil && c.entries != nil {
		return c.entries.ordered().first()
	}
	return c
}

// Get descends by RFC 7951 member names ("name" or "module:name"), as Child does.
func (n *Node) Get(names ...string) *Node {
	for _, name := range names {
		if n == nil {
			return nil
		}
		n = n.Child(member(n.schema, name))
	}
	return n
}

// List returns the entries of a list or leaf-list that is a data child of n's schema.
func (n *Node) List(schema *yang.Node) List {
	if c := n.slot(schema); c != nil {
		return List{c.entries}
	}
	return List{}
}

// Instances yields the instances of one data child of n's schema, of any kind, in order.
func (n *Node) Instances(schema *yang.Node) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if c := n.slot(schema); c != nil {
			c.each(yield)
		}
	}
}

// Children yields all children in document order, with each entry of a list as one child.
func (n *Node) Children() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for _, c := range n.slots() {
			if !c.each(yield) {
				return
			}
		}
	}
}

// ChildSchemas yields, in order, the data children of n's schema that have an instance.
func (n *Node) ChildSchemas() iter.Seq[*yang.Node] {
	return func(yield func(*yang.Node) bool) {
		for _, c := range n.slots() {
			if !yield(c.schema) {
				return
			}
		}
	}
}

// Shares reports whether n and other hold the very same instances of a child, or both none. It takes constant
// time, so it can be false for data that is equal.
func (n *Node) Shares(other *Node, schema *yang.Node) bool {
	return n.slot(schema) == other.slot(schema)
}

// With returns n with the children added, each in place of any that has its schema and keys. New entries of
// user-ordered lists go last. Nil children are left out.
func (n *Node) With(children ...*Node) *Node {
	b := rebuild(n.schema, n)
	for _, c := range children {
		if c != nil {
			b.put(c)
		}
	}
	return b.node()
}

// Equal reports whether two nodes hold the same data, in the same order where users set the order.
func Equal(a, b *Node) bool {
	switch {
	case a == b:
		return true
	case a == nil || b == nil || a.schema != b.schema || !a.value.Equal(b.value):
		return false
	case a.entries != nil:
		return a.entries.equal(b.entries)
	}
	return slices.EqualFunc(a.children, b.children, Equal)
}

func (n *Node) slots() []*Node {
	if n == nil {
		return nil
	}
	return n.children
}

// slot returns the child for a schema node: for a list, the node that holds all its entries.
func (n *Node) slot(schema *yang.Node) *Node { return findSlot(n.slots(), schema) }

func findSlot(children []*Node, schema *yang.Node) *Node {
	if schema == nil {
		return nil
	}
	if i, found := slotIndex(children, schema); found {
		return children[i]
	}
	return nil
}

// slotIndex searches from the end, where nodes that arrive in order belong.
func slotIndex(children []*Node, schema *yang.Node) (i int, found bool) {
	i = len(children)
	for i > 0 && children[i-1].schema.Index >= schema.Index {
		i--
	}
	return i, i < len(children) && children[i].schema == schema
}

// each yields the instances in a slot.
func (n *Node) each(yield func(*Node) bool) bool {
	if n.entries != nil {
		return n.entries.ordered().each(yield)
	}
	return yield(n)
}

func (n *Node) key() string { return n.value.String() }

// isVoid reports whether n means the same as its absence.
func (n *Node) isVoid() bool { return n == nil || len(n.children) == 0 && isStructural(n.schema) }

func hasValue(s *yang.Node) bool   { return s.Kind == yang.Leaf || s.Kind == yang.LeafList }
func hasEntries(s *yang.Node) bool { return s.Kind == yang.List || s.Kind == yang.LeafList }
func isOpaque(s *yang.Node) bool   { return s.Kind == yang.AnyData || s.Kind == yang.AnyXML }
func isInner(s *yang.Node) bool    { return !hasValue(s) && !isOpaque(s) }

// isStructural reports whether s is a container that has no meaning of its own (RFC 7950, 7.5.1).
func isStructural(s *yang.Node) bool { return s.Kind == yang.Container && !s.Presence }

// isPositional reports whether the entries of s can repeat, so that only their positions tell them apart.
func isPositional(s *yang.Node) bool {
	return s.Kind == yang.List && len(s.Keys) == 0 || s.Kind == yang.LeafList && !s.Config
}
