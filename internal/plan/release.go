package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// release takes back from n what the leaving claims state, except where the
// desired ones or the peers' state it too. Other people's data stays.
type release struct {
	implied implied
	leaving claims
	desired *claim // may be nil
	peers   claims
	// ownsAll takes away what Belay did not create too, an entry with all that is in it, and restores nothing.
	ownsAll bool
	// dissolving is set in an entry that Belay owns and the spec no longer has.
	// If that must stay for others' sake, so must the leaves it is invalid without.
	dissolving bool
}

func (r release) staying() claims {
	if r.desired == nil {
		return r.peers
	}
	return append(claims{r.desired}, r.peers...)
}

func (r release) owns(c *claim) bool { return c.Created || r.ownsAll }

// into returns the release of one child.
func (r release) into(leaving claims) release {
	c := leaving[0]
	r.leaving, r.desired, r.peers = leaving, r.desired.child(c.id()), r.peers.child(c.id()).keeping()
	if r.desired != nil && r.desired.Op == remove {
		r.desired = nil
	}
	if c.shape.Kind == list || c.shape.Kind == presence {
		r.dissolving = r.owns(c) && r.desired == nil
	}
	return r
}

func (r release) from(n *node) {
	n.replaced = n.replaced || r.leaving[0].Op == replace
	for group := range r.leaving.children {
		// A peer that removes a container has inherited all that was found in it.
		if c := group[0]; c.Op != remove && (c.shape.Kind != container || !r.peers.exclude(c.id())) {
			r.into(group).child(n)
		}
	}
	if r.ownsAll {
		return
	}
	r.restore(n)
	for _, o := range r.leaving.orders() {
		if r.desired == nil || !sameOrder(r.leaving[0], r.desired, o.shape) {
			o.restore(n, slices.Concat(r.leaving, r.peers))
		}
	}
}

func (r release) child(parent *node) {
	c := r.leaving[0]
	last := r.desired == nil && len(r.peers) == 0
	switch n := parent.get(c.id()); {
	case c.shape.Kind == container:
		r.from(parent.ensure(c.id()))
	case c.shape.hasChildren():
		if n == nil {
			return
		}
		r.from(n)
		if last && (r.ownsAll || c.Created && !r.hasOthersData(n, r.leaving)) {
			parent.drop(c.id())
		}
	case !last:
	case r.owns(c) && (!r.dissolving || c.shape.Need == ""):
		parent.drop(c.id())
	case !r.ownsAll && c.Same && c.rebuilt() != nil && !hasRivalOf(parent, c.shape):
		parent.put(c.id(), c.rebuilt())
	}
}

// restore puts back what was found among the children of n.
func (r release) restore(n *node) {
	staying := r.staying()
	for _, s := range r.leaving.found() {
		overlay(n, s.ident, s.element, staying)
	}
	if len(staying) == 0 {
		for _, s := range r.leaving.lost() {
			if n.get(s.ident) == nil && !hasRivalOf(n, s.shape) {
				n.put(s.ident, s.element)
			}
		}
	}
}

func hasRivalOf(n *node, s *shape) bool {
	return s != nil && len(s.Cases) > 0 && slices.ContainsFunc(n.children(), func(k *node) bool { return s.rivals(k.shape) && k.present() })
}

// overlay merges e into a child of n, except where the staying claims on n are in the way.
// If somebody has moved to another case of a choice since, that is their data, and stays too.
func overlay(n *node, id ident, e *xmltree.Element, staying claims) {
	if staying.exclude(id) || hasRivalOf(n, id.shape) {
		return
	}
	staying = staying.child(id)
	if id.shape == nil || !id.shape.hasChildren() || n.get(id) == nil && len(staying) == 0 {
		n.put(id, e)
		return
	}
	k := n.get(id)
	if k == nil {
		k = n.put(id, &xmltree.Element{Space: e.Space, Name: e.Name, Attrs: e.Attrs, Children: (&node{ident: id, source: e}).keys().Children})
	}
	for _, c := range e.Children {
		overlay(k, identOf(k.shape, c), c, staying)
	}
}

// hasOthersData reports whether anything is left in a released entry that somebody would miss.
func (r release) hasOthersData(n *node, ours claims) bool {
	return slices.ContainsFunc(n.children(), func(k *node) bool {
		switch {
		case k.absent() || n.shape.isKey(k.shape):
			return false
		case k.shape == nil:
		case k.shape.Kind == container:
			return r.hasOthersData(k, ours.child(k.ident))
		case k.shape.Need == needAlways, k.shape.Need == needChoice && len(ours.child(k.ident)) > 0:
			return false
		}
		return !r.implied.covers(k)
	})
}

// rewind turns n into what it would be had Belay never touched it. Unlike a
// release it is never sent. It also undoes hand edits to what is claimed, so
// that they are not later restored as if they were the original.
func rewind(n *node, all claims, facts implied) {
	for _, k := range n.children() {
		displaced := slices.ContainsFunc(all, func(c *claim) bool { return c.displaces(k.ident) })
		if displaced || len(all.child(k.ident)) == 0 && facts.covers(k) {
			n.drop(k.ident)
		}
	}
	for group := range all.children {
		switch c := group[0]; {
		case c.Op == remove, c.Created && !c.shape.hasChildren():
			n.drop(c.id())
		case c.Same && c.rebuilt() != nil:
			n.put(c.id(), c.rebuilt())
		case !c.shape.hasValue():
			ghost := n.get(c.id()) == nil && c.shape.Kind != container
			k := n.ensure(c.id())
			k.ours, k.ghost = c.Created, ghost
			rewind(k, group, facts)
		}
	}
	for _, s := range all.found() {
		n.put(s.ident, s.element)
	}
	for _, o := range all.orders() {
		o.restore(n, all)
	}
}

func (cs claims) found() []saved { return cs.saved(func(c *claim) []saved { return c.found }) }

func (cs claims) lost() []saved { return cs.saved(func(c *claim) []saved { return c.lost }) }

func (cs claims) saved(of func(*claim) []saved) []saved {
	var all []saved
	seen := map[ident]bool{}
	for _, c := range cs {
		for _, s := range of(c) {
			if !seen[s.ident] {
				seen[s.ident], all = true, append(all, s)
			}
		}
	}
	return all
}
