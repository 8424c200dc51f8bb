package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/source"
)

// record notes in the desired claims what the origin has at each of them.
// The earlier claims are those of all ledgers, and the target tells what is displaced.
func (c *claim) record(origin, target *node, earlier claims) error {
	for _, child := range c.Children {
		id := child.id()
		was, before := origin.get(id), earlier.child(id)
		if child.mustBeNew && was.present() && len(before) == 0 {
			return source.ErrorAt(child.source.Line, `<%s> has operation "create", but the device already has it; use "merge" or "replace" to take it over`, source.Public(child.shape.Name))
		}
		switch {
		case child.Op == remove:
			c.keep(was)
		case child.shape.hasValue():
			c.recordLeaf(child, was, before.first())
		default:
			child.Created = child.shape.Kind != container && (was == nil || was.ours)
			if err := child.record(was, target.get(id), before); err != nil {
				return err
			}
		}
	}
	if c.mayDisplace() {
		for _, k := range origin.children() {
			if c.displaces(k.ident) && target.get(k.ident).absent() {
				c.keep(k)
			}
		}
	}
	c.lost = earlier.lost()
	c.recordOrders(origin)
	return nil
}

func (c *claim) keep(n *node) {
	if n.present() {
		c.found = append(c.found, saved{n.ident, n.element()})
	}
}

func (c *claim) recordLeaf(child *claim, was *node, before *claim) {
	_, short := child.Value.literal()
	switch {
	case before != nil && before.Same && before.Value.equal(child.Value):
		child.Same = true
	case was == nil || was.leftOver():
		child.Created = true
	// A long value that we only adopt need not be kept: releasing it is to leave it there.
	case child.Value.equal(was.fingerprint(false)) && (child.rebuilt() != nil || !short && len(was.source.Text) > maxLiteral):
		child.Same = true
	default:
		c.keep(was)
	}
}

// leftOver reports whether n is a needed leaf that a departed peer left in an entry that Belay created.
func (n *node) leftOver() bool {
	owner := n.parent
	for owner.parent != nil && owner.shape.Kind == container {
		owner = owner.parent
	}
	return n.shape.Need == needAlways && owner.ours
}

// recordOrders keeps the original order of each list in which c may move or remove an original entry.
func (c *claim) recordOrders(origin *node) {
	var lists []*shape
	note := func(s *shape) {
		if s != nil && s.Ordered && !slices.Contains(lists, s) {
			lists = append(lists, s)
		}
	}
	for _, child := range c.Children {
		if !child.Created && child.Op != remove {
			note(child.shape)
		}
	}
	for _, s := range c.found {
		note(s.shape)
	}
	for _, s := range lists {
		keys := slices.DeleteFunc(origin.entries(s), func(key string) bool { return origin.get(ident{s, key}).ours })
		c.Orders = append(c.Orders, order{shape: s, Keys: keys})
	}
}
