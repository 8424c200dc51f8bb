package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// editor writes the smallest edit that leads from one tree to another and needs
// the least of a server.
type editor struct {
	removal string // the operation to remove with
	// reverse is for an edit that is sent when others may have added to what it
	// takes back. It empties a container leaf by leaf.
	reverse bool
	// whole repeats what stays as it is.
	whole bool
}

// children returns the edit for the children of a node. The desired claim may be nil.
func (ed editor) children(from, to *node, desired *claim) []*xmltree.Element {
	var removals, writes []*xmltree.Element
	var cases []*shape
	placed := positions(from, to)
	for _, k := range to.children() {
		if to.shape.isKey(k.shape) {
			continue
		}
		// Some servers, clixon among them, replace an entry that is moved.
		at, moves := placed[k.ident]
		inner := ed
		inner.whole = ed.whole || moves
		e := inner.write(from.get(k.ident), k, desired.child(k.ident))
		if e == nil {
			continue
		}
		if moves {
			at.annotate(e)
		}
		if writes = append(writes, e); k.shape != nil && len(k.shape.Cases) > 0 && k.present() && !slices.Contains(cases, k.shape) {
			cases = append(cases, k.shape)
		}
	}
	// Writing one case of a choice deletes the other (RFC 7950, 7.9), but not on
	// netopeer2. So that is removed first, and nothing is written to it.
	displaced := func(s *shape) bool { return slices.ContainsFunc(cases, s.rivals) }
	writes = slices.DeleteFunc(writes, func(e *xmltree.Element) bool { return displaced(to.shape.child(e.Space, e.Name)) })
	for _, k := range from.children() {
		switch {
		case k.shape == nil || from.shape.isKey(k.shape):
		case displaced(k.shape) && k.present():
			removals = append(removals, k.keys().SetAttr(wire.NSBase, "operation", ed.removal))
		case to.get(k.ident) == nil && k.present():
			removals = append(removals, ed.remove(k))
		}
	}
	return slices.Concat(removals, writes, ed.blindRemovals(from, desired))
}

// write returns the edit for one node, or nil if there is nothing to do. The old node may be nil.
func (ed editor) write(was, n *node, desired *claim) *xmltree.Element {
	switch {
	case was == nil:
		return create(n)
	case n.shape == nil, was.source == n.source && !was.touched() && !n.touched():
		return ed.unchanged(n)
	}
	attrs, bare := ed.attrs(was, n)
	var e *xmltree.Element
	switch {
	case bare, n.shape.Kind == anydata && (n.differs(was) || len(attrs) > 0):
		return n.element().SetAttr(wire.NSBase, "operation", "replace")
	case !n.shape.hasChildren():
		if len(attrs) == 0 && (n.shape.Kind != leaf || !n.differs(was)) {
			return ed.unchanged(n)
		}
		e = n.element()
	case losesUnmodelled(was, n), (was.replaced || n.replaced) && len(positions(was, n)) > 0:
		// What has no model cannot be named to remove it, so name all that stays.
		// And some servers, Yuma123 among them, keep an order only this way.
		return n.element().SetAttr(wire.NSBase, "operation", "replace")
	default:
		children := ed.children(was, n, desired)
		if len(children)+len(attrs) == 0 {
			return ed.unchanged(n)
		}
		e = was.keys().Add(children...)
	}
	e.Attrs = attrs
	return e
}

func (ed editor) unchanged(n *node) *xmltree.Element {
	if !ed.whole || n.absent() {
		return nil
	}
	return n.element()
}

// create returns a node that running does not show. It keeps a replace, since the device may be hiding the node.
func create(n *node) *xmltree.Element {
	switch {
	case n.absent():
		return nil
	case n.replaced || n.shape != nil && n.shape.Kind == anydata:
		return n.element().SetAttr(wire.NSBase, "operation", "replace")
	case !n.touched() || n.shape == nil || !n.shape.hasChildren():
		return n.element()
	}
	e := n.keys()
	e.Attrs = slices.DeleteFunc(slices.Clone(n.source.Attrs), xmldiff.IsVolatile)
	for _, k := range n.children() {
		if !n.shape.isKey(k.shape) {
			e.Add(create(k))
		}
	}
	return e
}

func (n *node) differs(was *node) bool {
	return n.forced || was.forced || spelled(n.shape, n.source) != spelled(n.shape, was.source)
}

func losesUnmodelled(was, n *node) bool {
	return slices.ContainsFunc(was.children(), func(k *node) bool { return k.shape == nil && n.get(k.ident) == nil })
}

func (ed editor) remove(n *node) *xmltree.Element {
	if ed.reverse && n.shape.Kind == container && !losesUnmodelled(n, nil) {
		return n.keys().Add(ed.children(n, nil, nil)...)
	}
	return n.keys().SetAttr(wire.NSBase, "operation", ed.removal)
}

// blindRemovals removes the entries that the spec newly says to remove and that
// the list does not seem to have: the device may spell their keys otherwise.
func (ed editor) blindRemovals(from *node, desired *claim) []*xmltree.Element {
	if desired == nil || ed.removal != "remove" {
		return nil
	}
	var removals []*xmltree.Element
	for _, c := range desired.Children {
		if c.unseen && from.get(c.id()) == nil {
			removals = append(removals, (&node{ident: c.id(), source: c.source}).keys().SetAttr(wire.NSBase, "operation", ed.removal))
		}
	}
	return removals
}
