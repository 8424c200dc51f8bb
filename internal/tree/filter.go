package tree

import (
	"slices"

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
	f := filterer{viewer: viewer{View: v}, values: map[match]yang.Value{}}
	return orEmpty(f.inner(root, []*xmltree.Element{{Children: filter}}), root.schema)
}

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
	if isOpaque(slot.schema) && slot.Content().Value() == el.Value() {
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

// passes reports whether n satisfies all content match nodes among the siblings.
func (f *filterer) passes(n *Node, siblings []*xmltree.Element) bool {
	for _, el := range siblings {
		if isContentMatch(el) && !slices.ContainsFunc(n.children, func(slot *Node) bool {
			return matches(el, slot.schema) && f.matching(slot, el) != nil
		}) {
			return false
		}
	}
	return true
}

// inner returns the union of what several elements that name n select from it, or nil.
func (f *filterer) inner(n *Node, filters []*xmltree.Element) *Node {
	shown := f.shallow(n)
	var active []*xmltree.Element
	for _, el := range filters {
		switch {
		case isContentMatch(el) || !f.passes(shown, el.Children):
		case allContentMatches(el.Children): // or no children at all: a selection node
			return f.whole(n)
		default:
			active = append(active, el.Children...)
		}
	}
	b := rebuild(n.schema, nil)
	for _, slot := range shown.children {
		var own []*xmltree.Element
		for _, el := range active {
			if matches(el, slot.schema) {
				own = append(own, el)
			}
		}
		if len(own) > 0 {
			f.slot(&b, slot, own)
		}
	}
	return b.partOf(n)
}

// slot adds to b what the elements that name a child select from its instances.
func (f *filterer) slot(b *builder, slot *Node, filters []*xmltree.Element) {
	switch s := slot.schema; {
	case isOpaque(s):
		b.keep(filterOpaque(slot, filters))
	case slices.ContainsFunc(filters, isSelection) && (hasValue(s) || f.changesNothing()):
		b.setSlot(s, slot)
	case hasValue(s):
		kept := map[*Node]bool{}
		for _, el := range filters {
			if c := f.matching(slot, el); c != nil && isContentMatch(el) && !kept[c] {
				kept[c] = true
				b.keep(c)
			}
		}
	default:
		f.instances(b, slot, filters)
	}
}

func (f *filterer) instances(b *builder, slot *Node, filters []*xmltree.Element) {
	var general []*xmltree.Element
	particular := map[*Node][]*xmltree.Element{}
	for _, el := range filters {
		if keys := f.keys(el, slot.schema); keys == nil {
			general = append(general, el)
		} else if entry := slot.entries.get(joinKeys(keys)); entry != nil {
			particular[entry] = append(particular[entry], el)
		}
	}
	visit := func(c *Node) bool {
		f.enter(c)
		b.keep(f.inner(c, append(slices.Clip(general), particular[c]...)))
		f.leave()
		return true
	}
	if len(general) > 0 {
		slot.each(visit)
		return
	}
	for entry := range particular {
		visit(entry)
	}
}

// keys returns the keys of the one list entry that an element can match, or nil if it does not give them all.
func (f *filterer) keys(el *xmltree.Element, s *yang.Node) []yang.Value {
	var keys []yang.Value
	for _, key := range s.Keys {
		i := slices.IndexFunc(el.Children, func(c *xmltree.Element) bool { return isContentMatch(c) && matches(c, key) })
		if i < 0 {
			return nil
		}
		keys = append(keys, f.value(el.Children[i], key))
	}
	return keys
}
