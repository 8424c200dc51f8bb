package tree

import (
	"slices"
	"sync/atomic"

	"github.com/belay-netconf/belay/internal/yang"
)

var lastOwner atomic.Uint64

// builder makes a changed copy of one inner node. It copies each part at most once, so that many changes cost
// no more than building the result. It must not be used after node.
type builder struct {
	schema   *yang.Node
	base     *Node
	children []*Node
	copied   bool
	room     int // the number of children to expect
	owner    owner
}

// rebuild starts from base, which may be nil.
func rebuild(schema *yang.Node, base *Node) builder {
	return builder{schema: schema, base: base, children: base.slots(), room: len(base.slots()) + 1}
}

// node returns the result, which is the base itself if nothing was changed.
func (b *builder) node() *Node {
	if !b.copied && b.base != nil {
		return b.base
	}
	n := &Node{schema: b.schema, children: b.children, rank: rankOr(b.base, 0)}
	size := 0
	for _, c := range b.children {
		size += c.Size()
	}
	n.grow(size)
	switch keys := b.schema.Keys; {
	case len(keys) == 0:
	case len(n.children) < len(keys) || n.children[len(keys)-1].schema != keys[len(keys)-1]:
		panic("tree: an entry of " + b.schema.Path() + " lacks a key")
	case len(keys) == 1:
		n.value = n.children[0].value
	default:
		n.value = yang.Text(joinKeys(n.Keys()))
	}
	return n
}

func (b *builder) slot(schema *yang.Node) *Node { return findSlot(b.children, schema) }

func (b *builder) entries(schema *yang.Node) *entries {
	if c := b.slot(schema); c != nil {
		return c.entries
	}
	return nil
}

// find returns the child that a step names, or nil.
func (b *builder) find(step yang.Step) *Node { return findStep(b.children, step) }

func findStep(children []*Node, step yang.Step) *Node {
	c := findSlot(children, step.Node)
	if c != nil && c.entries != nil {
		return c.entries.find(step)
	}
	return c
}

// setSlot sets all instances of a child at once. Nil removes them.
func (b *builder) setSlot(schema *yang.Node, c *Node) {
	i, found := slotIndex(b.children, schema)
	if found && b.children[i] == c || !found && c == nil {
		return
	}
	if !b.copied {
		b.children, b.copied = append(make([]*Node, 0, b.room), b.children...), true
	}
	switch {
	case c == nil:
		b.children = slices.Delete(b.children, i, i+1)
	case found:
		b.children[i] = c
	default:
		b.children = slices.Insert(b.children, i, c)
	}
}

// writableEntries returns a list whose Size the caller is about to change by so many bytes.
func (b *builder) writableEntries(schema *yang.Node, growth int) *entries {
	if b.owner == 0 {
		b.owner = owner(lastOwner.Add(1))
	}
	old := b.slot(schema)
	if old != nil && old.entries.owner == b.owner {
		old.grow(growth)
		return old.entries
	}
	c := new(struct { // one allocation for the two
		Node
		list entries
	})
	if old != nil {
		c.list, c.below = *old.entries, old.below
	}
	c.grow(growth)
	c.schema, c.entries, c.list.owner = schema, &c.list, b.owner
	b.setSlot(schema, &c.Node)
	return c.entries
}

// put adds c, in place of any child with its schema and keys.
func (b *builder) put(c *Node) { b.replace(b.counterpart(c), c) }

// counterpart returns the child with the schema and keys of c, or nil.
func (b *builder) counterpart(c *Node) *Node {
	switch {
	case !hasEntries(c.schema):
		return b.slot(c.schema)
	case isPositional(c.schema):
		return nil
	}
	return b.entries(c.schema).get(c.key())
}

// replace puts c where the child old is, and returns it as stored. A nil old adds c, as the last entry if the
// order is the user's; a nil c removes old.
func (b *builder) replace(old, c *Node) *Node {
	switch {
	case c.isVoid():
		b.remove(old)
		return nil
	case c == old:
		return c
	case !hasEntries(c.schema):
		b.setSlot(c.schema, c)
		return c
	}
	e := b.writableEntries(c.schema, c.Size()-old.Size())
	if old != nil {
		return e.store(c.withRank(old.rank))
	}
	return e.add(c, e.before(rankEnd))
}

// place is like replace for an entry of a user-ordered list that must follow prev, or be first if prev is nil.
func (b *builder) place(old, c, prev *Node) {
	if old != nil && (prev == old || prev == b.entries(c.schema).before(old.rank)) {
		b.replace(old, c)
		return
	}
	e := b.writableEntries(c.schema, c.Size()-old.Size())
	if old != nil {
		e.remove(old)
	}
	e.add(c, prev)
}

// keep adds a new child that was taken from another version of the node, in the order that it had there.
func (b *builder) keep(c *Node) {
	if c == nil || c.rank == 0 {
		b.replace(nil, c)
		return
	}
	e := b.writableEntries(c.schema, c.Size())
	e.store(c)
	e.count++
}

func (b *builder) remove(old *Node) {
	switch {
	case old == nil:
	case hasEntries(old.schema) && b.entries(old.schema).count > 1:
		b.writableEntries(old.schema, -old.Size()).remove(old)
	default:
		b.setSlot(old.schema, nil)
	}
}

// removeRivals removes the children that cannot exist beside one of the schema (RFC 7950, 7.9).
func (b *builder) removeRivals(schema *yang.Node) {
	if schema.Case == nil {
		return
	}
	for i := range slices.Backward(b.children) {
		if other := b.children[i].schema; dividingChoice(schema, other) != nil {
			b.setSlot(other, nil)
		}
	}
}

// dividingChoice returns the choice that has two siblings in different cases, or nil.
func dividingChoice(a, b *yang.Node) *yang.Node {
	for ca := a.Case; ca != nil; ca = ca.Parent.Case {
		for cb := b.Case; cb != nil; cb = cb.Parent.Case {
			if ca.Parent == cb.Parent && ca != cb {
				return ca.Parent
			}
		}
	}
	return nil
}
