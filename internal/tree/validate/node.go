package validate

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A node is a place in a view. Nodes are made as they are visited, since the tree
// itself knows neither parents nor defaults.
type node struct {
	view     *view
	parent   *node
	schema   *yang.Node
	data     *tree.Node // nil for an implicit container and for a dummy
	depth    int
	position int // from 1, among entries that keys do not tell apart
	origin   origin
}

var (
	_ xpath.Indexed = (*node)(nil)
	_ xpath.Typed   = (*node)(nil)
)

func (n *node) child(s *yang.Node, data *tree.Node) *node {
	return &node{view: n.view, parent: n, schema: s, data: data, depth: n.depth + 1}
}

func (n *node) dummy(s *yang.Node) *node {
	c := n.child(s, nil)
	c.origin = dummy
	return c
}

func hasValue(s *yang.Node) bool   { return s.Kind == yang.Leaf || s.Kind == yang.LeafList }
func hasEntries(s *yang.Node) bool { return s.Kind == yang.List || s.Kind == yang.LeafList }

// isKeyed reports whether the entries of s can be told apart by keys or by their value.
func isKeyed(s *yang.Node) bool { return len(s.Keys) > 0 || (s.Kind == yang.LeafList && s.Config) }

// instances yields the accessible instances of a child, in order.
func (n *node) instances(s *yang.Node) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		switch n.originOf(s) {
		case explicit:
			n.explicitInstances(s, yield)
		case implicit:
			n.implicitInstances(s, yield)
		case dummy:
			yield(n.dummy(s))
		case absent:
		}
	}
}

func (n *node) explicitInstances(s *yang.Node, yield func(*node) bool) {
	if !hasEntries(s) {
		yield(n.child(s, n.data.Child(s)))
		return
	}
	position := 0
	for data := range n.data.List(s).All() {
		c := n.child(s, data)
		if position++; !isKeyed(s) {
			c.position = position
		}
		if !yield(c) {
			return
		}
	}
}

func (n *node) implicitInstances(s *yang.Node, yield func(*node) bool) {
	for i := range max(1, len(s.Defaults)) {
		c := n.child(s, nil)
		c.origin, c.position = implicit, i+1
		if hasValue(s) {
			c.data = tree.NewLeaf(s, s.Defaults[i])
		}
		if !yield(c) {
			return
		}
	}
}

// first returns the first accessible instance of a child, or nil.
func (n *node) first(s *yang.Node) *node {
	for c := range n.instances(s) {
		return c
	}
	return nil
}

// find returns the accessible node at a path below n, or nil.
func (n *node) find(path tree.Path) *node {
	for i := 0; i < len(path) && n != nil; i++ {
		n = n.findStep(path[i])
	}
	return n
}

func (n *node) findStep(step yang.Step) *node {
	s := step.Node
	if isKeyed(s) && n.originOf(s) == explicit {
		if data := n.data.List(s).Get(step.Keys...); data != nil {
			return n.child(s, data)
		}
		return nil
	}
	for c := range n.instances(s) {
		switch {
		case step.Position > 0 && c.position != step.Position:
		case len(step.Keys) > 0 && !c.value().Equal(step.Keys[0]):
		default:
			return c
		}
	}
	return nil
}

// ancestor returns the node at a depth on the way to n, which may be n.
func (n *node) ancestor(depth int) *node {
	for n.depth > depth {
		n = n.parent
	}
	return n
}

// is reports whether n and other stand for the same place.
func (n *node) is(other *node) bool {
	for ; n != other; n, other = n.parent, other.parent {
		if n.schema != other.schema || n.Compare(other) != 0 {
			return false
		}
	}
	return true
}

func (n *node) value() yang.Value { return n.data.Value() }

func (n *node) path() tree.Path {
	if n.parent == nil {
		return nil
	}
	path, step := n.parent.path(), yang.Step{Node: n.schema}
	switch {
	case n.schema.Kind == yang.Input:
		path = path.Child(n.schema.DataParent)
	case n.origin == dummy:
	case isKeyed(n.schema):
		step.Keys = n.data.Keys()
	case hasEntries(n.schema):
		step.Position = n.position
	}
	return append(path, step)
}

// Name implements [xpath.Node]. An input goes by the name of its operation.
func (n *node) Name() xpath.Name {
	if n.schema.Kind == yang.Input {
		return nameOf(n.schema.DataParent)
	}
	return nameOf(n.schema)
}

func nameOf(s *yang.Node) xpath.Name {
	if s.Kind == yang.Root {
		return xpath.Name{}
	}
	return xpath.Name{Space: s.Namespace(), Local: s.Name}
}

// childrenMatching returns the data children of s that a name test matches, in order.
func childrenMatching(s *yang.Node, test xpath.Name) []*yang.Node {
	if test.Space == "" || test.Local == "" {
		return slices.DeleteFunc(slices.Clone(s.DataChildren()), func(c *yang.Node) bool { return !test.Matches(nameOf(c)) })
	}
	if c := s.Child(test.Space, test.Local); c != nil {
		return s.DataChildren()[c.Index : c.Index+1]
	}
	return nil
}

// Parent implements [xpath.Node].
func (n *node) Parent() xpath.Node {
	if n.parent == nil {
		return nil
	}
	return n.parent
}

// Children implements [xpath.Node].
func (n *node) Children(dst []xpath.Node, test xpath.Name) []xpath.Node {
	for _, s := range childrenMatching(n.schema, test) {
		for c := range n.instances(s) {
			if dst = append(dst, c); !n.view.spend(2) {
				return dst
			}
		}
	}
	if input := n.view.input; input != nil && test.Matches(input.Name()) && input.parent.is(n) {
		dst = append(dst, input)
	}
	return dst
}

// Text implements [xpath.Node].
func (n *node) Text() (string, bool) { return n.value().String(), hasValue(n.schema) }

// Compare implements [xpath.Node].
func (n *node) Compare(sibling xpath.Node) int {
	m := sibling.(*node)
	switch {
	case n.schema != m.schema:
		return cmp.Compare(n.rank(), m.rank())
	case n.origin == explicit && m.origin == explicit && isKeyed(n.schema):
		return tree.List{}.Compare(n.data, m.data)
	default:
		return cmp.Compare(n.position, m.position)
	}
}

// rank orders the children of a node by schema. An operation comes last.
func (n *node) rank() int {
	if n.schema.Kind == yang.Input {
		return len(n.parent.schema.DataChildren())
	}
	return n.schema.Index
}

// Identity implements [xpath.Typed].
func (n *node) Identity() (xpath.Name, bool) {
	if id := n.identity(); id != nil {
		return xpath.Name{Space: id.Module.Namespace, Local: id.Name}, true
	}
	return xpath.Name{}, false
}

func (n *node) identity() *yang.Identity {
	if !n.isOfType(yang.Identityref) {
		return nil
	}
	return n.value().Identity()
}

func (n *node) isOfType(b yang.Builtin) bool {
	return !n.value().IsZero() && n.value().Type().Builtin == b
}

// DerivedFrom implements [xpath.Typed].
func (n *node) DerivedFrom(base xpath.Name) bool {
	id := n.identity()
	return id != nil && hasBase(id, base)
}

func hasBase(id *yang.Identity, base xpath.Name) bool {
	return slices.ContainsFunc(id.Bases, func(b *yang.Identity) bool {
		return base.Matches(xpath.Name{Space: b.Module.Namespace, Local: b.Name}) || hasBase(b, base)
	})
}

// EnumValue implements [xpath.Typed].
func (n *node) EnumValue() (int, bool) {
	if !n.isOfType(yang.Enumeration) {
		return 0, false
	}
	value, ok := n.value().Enum()
	return int(value), ok
}

// BitIsSet implements [xpath.Typed].
func (n *node) BitIsSet(bit string) bool {
	return n.isOfType(yang.Bits) && slices.Contains(strings.Fields(n.value().String()), bit)
}
