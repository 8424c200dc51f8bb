package tree

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// FilterElements applies a subtree filter to XML that has no schema. The result shares elements with data.
func FilterElements(data, filter []*xmltree.Element) []*xmltree.Element {
	if len(filter) == 0 {
		return nil
	}
	if part := filterElement(&xmltree.Element{Children: data}, []*xmltree.Element{{Children: filter}}); part != nil {
		return part.Children
	}
	return nil
}

// filterElement returns the union of what the filters that match el select from it, or nil.
func filterElement(el *xmltree.Element, filters []*xmltree.Element) *xmltree.Element {
	var active []*xmltree.Element
	for _, f := range filters {
		switch {
		case !matchesElement(f, el) || !passesElement(el, f.Children):
		case allContentMatches(f.Children):
			return el
		default:
			active = append(active, f.Children...)
		}
	}
	if active == nil {
		return nil
	}
	part := *el
	part.Children = nil
	for _, c := range el.Children {
		part.Add(filterElement(c, active))
	}
	if part.Children == nil {
		return nil
	}
	return &part
}

func matchesElement(f, el *xmltree.Element) bool {
	return names(f, el.Space, el.Name) && (!isContentMatch(f) || f.Value() == el.Value()) &&
		!slices.ContainsFunc(f.Attrs, func(a xmltree.Attr) bool { return !slices.Contains(el.Attrs, a) })
}

func passesElement(el *xmltree.Element, siblings []*xmltree.Element) bool {
	for _, f := range siblings {
		if isContentMatch(f) && !slices.ContainsFunc(el.Children, func(c *xmltree.Element) bool { return matchesElement(f, c) }) {
			return false
		}
	}
	return true
}

func filterOpaque(n *Node, filters []*xmltree.Element) *Node {
	content := n.Content()
	switch part := filterElement(content, filters); part {
	case nil:
		return nil
	case content:
		return n
	default:
		r := reader{Decoder: Decoder{Schema: &yang.Schema{}}}
		return newOpaque(n.schema, part, r.shapeAsJSON(part).append(nil))
	}
}
