package tree

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Filter returns what a subtree filter selects (RFC 6241, section 6) from v.Of(root), without computing the rest.
// The elements are the children of <filter>; none select nothing. An entry whose keys are all given is looked up,
// and entries always come with their keys.
func (v View) Filter(root *Node, filter []*xmltree.Element) *Node {
	if len(filter) == 0 {
		return &Node{schema: root.schema}
	}
	size := 0
	xmltree.Walk(filter, func(el *xmltree.Element) { size += clauseSize + textCost*len(el.Text) })
	if v.Claim.Take(size) != nil {
		return &Node{schema: root.schema}
	}
	f := filterer{viewer: newViewer(v), values: map[match]yang.Value{}}
	return orEmpty(f.inner(root, []*group{{unindexed: f.clauses([]*xmltree.Element{{Children: filter}}, root.schema)}}), root.schema)
}

// clauseSize is about the memory that an element of a filter takes once it is prepared.
const clauseSize = 512

type filterer struct {
	viewer
	values map[match]yang.Value // parsed once, not for each entry that is scanned
}

// match is an element of a filter and a schema node that it names.
type match struct {
	element *xmltree.Element
	schema  *yang.Node
}

func isContentMatch(el *xmltree.Element) bool { return len(el.Children) == 0 && !isBlank(el.Text) }

func isSelection(el *xmltree.Element) bool { return len(el.Children) == 0 && isBlank(el.Text) }

func allContentMatches(elements []*xmltree.Element) bool {
	return !slices.ContainsFunc(elements, func(el *xmltree.Element) bool { return !isContentMatch(el) })
}

// names reports whether an element of a filter has a name. One without a namespace has it in any (RFC 6241,
// 6.2.1), and so has one that only inherited the namespace of <filter>.
func names(el *xmltree.Element, space, name string) bool {
	return el.Name == name && (el.Space == space || el.Space == "" || el.Space == netconfNamespace)
}

// matches is names for modelled data, which has no attributes for an attribute match to find.
func matches(el *xmltree.Element, s *yang.Node) bool {
	return names(el, s.Namespace(), s.Name) && (len(el.Attrs) == 0 || isOpaque(s))
}

// value returns the value of a content match node, which is zero if the leaf cannot have it.
func (f *filterer) value(el *xmltree.Element, s *yang.Node) yang.Value {
	v, ok := f.values[match{el, s}]
	if !ok {
		if parsed, err := s.Type.ParseXML(el.Value(), el.Namespace); err == nil {
			v = parsed
		}
		f.values[match{el, s}] = v
	}
	return v
}

// matching returns the instance in a slot that a content match node matches, or nil.
func (f *filterer) matching(slot *Node, el *xmltree.Element) *Node {
	if isOpaque(slot.schema) && f.canOpen(slot) && slot.Content().Value() == el.Value() {
		return slot
	}
	if !hasValue(slot.schema) {
		return nil
	}
	switch v := f.value(el, slot.schema); {
	case v.IsZero():
	case slot.entries != nil:
		return slot.entries.get(v.String())
	case slot.value.Equal(v):
		return slot
	}
	return nil
}

// canOpen reports whether there is memory to parse anydata.
func (f *filterer) canOpen(n *Node) bool {
	xml, _ := n.opaqueForms()
	return f.Claim.Take(clauseSize*strings.Count(xml, "<")+4*len(xml)) == nil
}

// passes reports whether n satisfies all the content match nodes.
func (f *filterer) passes(n *Node, conditions []*xmltree.Element) bool {
	for _, el := range conditions {
		if !slices.ContainsFunc(n.children, func(slot *Node) bool { return matches(el, slot.schema) && f.matching(slot, el) != nil }) {
			return false
		}
	}
	return true
}

// inner returns the union of what the elements that name n select from it, or nil.
func (f *filterer) inner(n *Node, groups []*group) *Node {
	shown := f.shallow(n)
	var active []*clause
	for _, g := range groups {
		active = g.candidates(active, shown)
	}
	active = slices.DeleteFunc(active, func(c *clause) bool { return !f.passes(shown, c.conditions) })
	if len(active) == 0 || f.Claim.Take(2*nodeSize) != nil {
		return nil
	}
	if slices.ContainsFunc(active, func(c *clause) bool { return c.whole }) {
		return f.whole(n)
	}
	b := rebuild(n.schema, nil)
	for _, slot := range shown.children {
		var own []*group
		for _, c := range active {
			if g := f.group(c, slot.schema); g != nil {
				own = append(own, g)
			}
		}
		if len(own) > 0 {
			f.slot(&b, slot, own)
		}
	}
	return b.partOf(n)
}

// slot adds to b what the elements that name a child select from its instances.
func (f *filterer) slot(b *builder, slot *Node, groups []*group) {
	switch s := slot.schema; {
	case isOpaque(s):
		var filters []*xmltree.Element
		for _, g := range groups {
			filters = append(filters, g.elements...)
		}
		if f.canOpen(slot) {
			b.keep(filterOpaque(slot, filters))
		}
	case slices.ContainsFunc(groups, func(g *group) bool { return g.selects }) && (hasValue(s) || f.changesNothing(s)):
		b.setSlot(s, slot)
	case hasValue(s):
		slot.each(func(c *Node) bool {
			if slices.ContainsFunc(groups, func(g *group) bool {
				el := g.values[c.value.String()]
				return el != nil && c.value.Equal(f.value(el, s))
			}) {
				b.keep(c)
			}
			return true
		})
	default:
		f.instances(b, slot, groups)
	}
}

// instances looks entries up if all are named by their keys and that is less work than a scan.
func (f *filterer) instances(b *builder, slot *Node, groups []*group) {
	visit := func(c *Node) bool {
		f.enter(c)
		b.keep(f.inner(c, groups))
		f.leave()
		return f.Claim.Err() == nil
	}
	if slices.ContainsFunc(groups, func(g *group) bool { return g.keys == nil || len(g.keys) > slot.entries.count }) {
		slot.each(visit)
		return
	}
	visited := map[*Node]bool{nil: true}
	for _, g := range groups {
		for _, key := range g.keys {
			if entry := slot.entries.get(key); !visited[entry] {
				visited[entry] = visit(entry)
			}
		}
	}
}
