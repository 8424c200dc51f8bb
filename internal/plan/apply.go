package plan

import (
	"slices"
)

// apply makes a tree say what the desired claims state, and marks those that had to be written.
type apply struct {
	implied implied
	ignore  Ignore
	earlier *claim // what the own ledger said here; may be nil
}

func (a apply) into(id ident) apply {
	return apply{a.implied, a.ignore.below(id), a.earlier.child(id)}
}

func (a apply) to(n *node, desired *claim) {
	n.replaced = n.replaced || desired.Op == replace
	if desired.mayDisplace() {
		for _, k := range n.children() {
			if desired.displaces(k.ident) {
				a.displace(n, k, desired)
			}
		}
	}
	for _, c := range desired.Children {
		a.into(c.id()).child(n, c)
	}
}

func (a apply) displace(n, k *node, desired *claim) {
	inner := a.ignore.belowNode(k)
	switch {
	case desired.hasRival(k.shape):
		if !slices.ContainsFunc(desired.cases, func(c *claim) bool { return c.shape.rivals(k.shape) && a.into(c.id()).leavesAlone(c) }) {
			n.drop(k.ident)
		}
	case inner.All() || a.implied.covers(k):
	case inner.Any() && k.shape != nil && k.shape.Kind == container:
		apply{implied: a.implied, ignore: inner}.to(k, &claim{shape: k.shape, Op: replace})
	default:
		n.drop(k.ident)
	}
}

// leavesAlone reports whether c is ignored. An ignored path is still written when the spec changes there.
func (a apply) leavesAlone(c *claim) bool { return a.ignore.All() && c.saysSame(a.earlier) }

func (a apply) child(parent *node, c *claim) {
	n := parent.get(c.id())
	switch {
	case a.leavesAlone(c):
	case c.Op == remove:
		if c.Written = n.present() && !a.implied.covers(n); c.Written {
			parent.drop(c.id())
		}
		c.unseen = n == nil && c.Key != "" && (a.earlier == nil || a.earlier.Op != remove)
	case c.shape.hasValue():
		if !c.shownBy(n) {
			parent.put(c.id(), c.source).forced = true
			c.Written, c.Stored = true, ""
		}
	case n == nil && c.Stored == unstored:
	default:
		if n == nil {
			n, c.Written = parent.put(c.id(), c.source), true
			if c.shape.Kind != container {
				a.ignore = Ignore{} // an entry comes back whole
			}
		}
		a.to(n, c)
	}
}
