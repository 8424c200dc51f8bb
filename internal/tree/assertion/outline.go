package assertion

import (
	"slices"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A place is a node of a reply's outline: the tree of the names that the YANG
// allows or that the device has shown. All entries of a list share one place.
type place struct {
	name   xpath.Name
	parent *place
	// model is nil where no YANG describes the place.
	model *yang.Node
	seen  []*xmltree.Element
	// filter selects among the children. Nil selects all.
	filter []*xmltree.Element
	// unread says that the filter leaves the place out.
	unread bool

	expanded bool
	below    []*place
}

func (p *place) children() []*place {
	if p.expanded {
		return p.below
	}
	p.expanded = true
	byName := map[xpath.Name]*place{}
	child := func(space, local string) *place {
		name := xpath.Name{Space: space, Local: local}
		if byName[name] == nil {
			byName[name] = &place{name: name, parent: p}
			p.below = append(p.below, byName[name])
		}
		return byName[name]
	}
	if p.model != nil {
		for _, n := range p.model.DataChildren() {
			child(n.Namespace(), n.Name).model = n
		}
	}
	for _, parent := range p.seen {
		for _, e := range parent.Children {
			c := child(e.Space, e.Name)
			c.seen = append(c.seen, e)
		}
	}
	for _, c := range p.below {
		c.applyFilter()
	}
	return p.below
}

// applyFilter follows RFC 6241, section 6.2. Servers add keys unasked.
func (p *place) applyFilter() {
	selected := p.parent.filter == nil || p.model != nil && p.model.IsKey
	whole := false
	for _, e := range p.parent.filter {
		if filterName(e).Matches(p.name) {
			selected = true
			whole = whole || !slices.ContainsFunc(e.Children, func(c *xmltree.Element) bool { return !isContentMatch(c) })
			p.filter = append(p.filter, e.Children...)
		}
	}
	if whole {
		p.filter = nil
	}
	p.unread = len(p.seen) == 0 && (p.parent.unread || !selected)
}

// filterName is what an element of a filter matches. One that declares no
// namespace inherits NETCONF's own, which servers take as none.
func filterName(e *xmltree.Element) xpath.Name {
	if e.Space == wire.NSBase {
		return xpath.Name{Local: e.Name}
	}
	return xpath.Name{Space: e.Space, Local: e.Name}
}

func isContentMatch(e *xmltree.Element) bool { return len(e.Children) == 0 && e.Value() != "" }

// described reports whether YANG says what may be below the place.
func (p *place) described() bool {
	return p.model != nil && p.model.Kind != yang.AnyData && p.model.Kind != yang.AnyXML &&
		!p.model.HasExtension("ietf-yang-schema-mount", "mount-point")
}

// values returns all that the place can hold, if it is an enumeration or a
// boolean and the device has shown nothing else there.
func (p *place) values() []string {
	if p.model == nil || p.model.Type == nil {
		return nil
	}
	var values []string
	switch t := p.model.Type; t.Builtin {
	case yang.Boolean:
		values = []string{"true", "false"}
	case yang.Enumeration:
		for _, enum := range t.Enums {
			values = append(values, enum.Name)
		}
	default:
	}
	if slices.ContainsFunc(p.seen, func(e *xmltree.Element) bool { return !slices.Contains(values, e.Value()) }) {
		return nil
	}
	return values
}

// along returns the places that an axis may lead to, each once. An outline has
// no order, so an axis that rests on order leads to all that it could.
func along(axis xpath.Axis, from []*place) []*place {
	var found placeSet
	for _, p := range from {
		if axis == xpath.Self || axis == xpath.AncestorOrSelf {
			found.add(p)
		}
		switch axis {
		case xpath.Child:
			found.add(p.children()...)
		case xpath.Parent:
			found.add(p.parent)
		case xpath.Ancestor, xpath.AncestorOrSelf:
			for up := p.parent; up != nil; up = up.parent {
				found.add(up)
			}
		case xpath.Descendant:
			found.addTrees(p.children()...)
		case xpath.DescendantOrSelf:
			found.addTrees(p)
		case xpath.FollowingSibling, xpath.PrecedingSibling:
			if p.parent != nil {
				found.add(p.parent.children()...)
			}
		case xpath.Following, xpath.Preceding:
			found.addTrees(p.root())
		default:
		}
	}
	return found.list
}

func (p *place) root() *place {
	for p.parent != nil {
		p = p.parent
	}
	return p
}

type placeSet struct {
	list []*place
	has  map[*place]bool
}

func (s *placeSet) add(places ...*place) {
	if s.has == nil {
		s.has = map[*place]bool{}
	}
	for _, p := range places {
		if p != nil && !s.has[p] {
			s.has[p], s.list = true, append(s.list, p)
		}
	}
}

func (s *placeSet) addTrees(roots ...*place) {
	for _, p := range roots {
		if !s.has[p] {
			s.add(p)
			s.addTrees(p.children()...)
		}
	}
}
