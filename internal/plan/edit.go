package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// editor writes the smallest edit that leads from one tree to another.
type editor struct {
	removal string // the operation to remove with
	// piecemeal empties a container leaf by leaf, for an edit that is sent when others may have added to it.
	piecemeal bool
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
		was := from.get(k.ident)
		e := ed.write(was, k, desired.child(k.ident))
		if at, ok := placed[k.ident]; ok {
			if e == nil {
				e = k.keys()
			}
			at.annotate(e)
		}
		if e == nil {
			continue
		}
		if writes = append(writes, e); k.shape != nil && len(k.shape.Cases) > 0 && k.present() && !slices.Contains(cases, k.shape) {
			cases = append(cases, k.shape)
		}
	}
	// An edit must not name two cases of a choice; writing one deletes the other (RFC 7950, 7.9 and 8.3.1).
	displaced := func(s *shape) bool { return slices.ContainsFunc(cases, s.rivals) }
	writes = slices.DeleteFunc(writes, func(e *xmltree.Element) bool { return displaced(to.shape.child(e.Space, e.Name)) })
	for _, k := range from.children() {
		if to.get(k.ident) == nil && k.present() && k.shape != nil && !from.shape.isKey(k.shape) && !displaced(k.shape) {
			removals = append(removals, ed.remove(k))
		}
	}
	return slices.Concat(removals, writes, ed.blindRemovals(from, desired))
}

// write returns the edit for one node, or nil if there is nothing to do. The old node may be nil.
func (ed editor) write(was, n *node, desired *claim) *xmltree.Element {
	switch {
	case was != nil && was.source == n.source && was.byID == nil && n.byID == nil:
		return nil
	case was == nil && n.absent():
		return nil
	case n.shape != nil && n.shape.Kind == anydata && (was == nil || n.differs(was)):
		return n.element().SetAttr(wire.NSBase, "operation", "replace")
	case was == nil, n.shape != nil && n.shape.Kind == leaf && n.differs(was):
		return n.element()
	case n.shape == nil || !n.shape.hasChildren():
		return nil
	case losesUnmodelled(was, n), (was.replaced || n.replaced) && len(positions(was, n)) > 0:
		// What has no model cannot be named to remove it, so name all that stays.
		// And some servers, Yuma123 among them, keep an order only this way.
		return n.element().SetAttr(wire.NSBase, "operation", "replace")
	}
	children := ed.children(was, n, desired)
	if len(children) == 0 && !n.forced {
		return nil
	}
	e := was.keys().Add(children...)
	if n.forced {
		e.Attrs = slices.Clone(n.source.Attrs)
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
	if ed.piecemeal && n.shape.Kind == container && !losesUnmodelled(n, nil) {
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
