// Package excerpt takes parts of XML that has no schema: what XPath selects
// of the server's own state and notifications, and the pages of a long reply.
// It never changes its input, but its results share elements with it.
package excerpt

import (
	"cmp"
	"context"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// Keys tells how many of an element's first children are list keys. It gets
// the element after its ancestors, outermost first.
type Keys func(path []*xmltree.Element) int

// selection holds the elements that are selected with all below them.
type selection map[*xmltree.Element]bool

// extract returns what is selected of elements, under copies of its ancestors with their keys.
func (s selection) extract(path, elements []*xmltree.Element, keys Keys) []*xmltree.Element {
	var kept []*xmltree.Element
	for _, e := range elements {
		if s[e] {
			kept = append(kept, e)
			continue
		}
		here := append(slices.Clip(path), e)
		n := keys(here)
		below := s.extract(here, e.Children[n:], keys)
		if len(below) > 0 || slices.ContainsFunc(e.Children[:n], func(key *xmltree.Element) bool { return s[key] }) {
			kept = append(kept, withChildren(e, e.Children[:n], below))
		}
	}
	return kept
}

func withChildren(e *xmltree.Element, keys, others []*xmltree.Element) *xmltree.Element {
	part := *e
	part.Children = slices.Concat(keys, others)
	return &part
}

// XPath returns the nodes that expr selects of data, with their ancestors (RFC 6241, 8.9).
func XPath(ctx context.Context, data []*xmltree.Element, expr *xpath.Expr, keys Keys) ([]*xmltree.Element, error) {
	root := &xmltree.Element{Children: data}
	value, err := expr.Eval(ctx, &cursor{element: root})
	if err != nil {
		return nil, err
	}
	selected := selection{}
	for _, n := range value.Nodes() {
		selected[xpath.Element(n).(*cursor).element] = true
	}
	if selected[root] {
		return data, nil
	}
	return selected.extract(nil, data, keys), nil
}

// Holds reports whether expr is true of a document.
func Holds(ctx context.Context, document *xmltree.Element, expr *xpath.Expr) (bool, error) {
	value, err := expr.Eval(ctx, &cursor{element: xmltree.New("", "", document)})
	return value.Bool(), err
}

// cursor shows an element to XPath.
type cursor struct {
	element  *xmltree.Element
	parent   xpath.Node
	position int
}

func nameOf(e *xmltree.Element) xpath.Name { return xpath.Name{Space: e.Space, Local: e.Name} }

func (c *cursor) Name() xpath.Name     { return nameOf(c.element) }
func (c *cursor) Parent() xpath.Node   { return c.parent }
func (c *cursor) Text() (string, bool) { return c.element.Text, len(c.element.Children) == 0 }

func (c *cursor) Compare(sibling xpath.Node) int {
	return cmp.Compare(c.position, sibling.(*cursor).position)
}

func (c *cursor) Children(dst []xpath.Node, test xpath.Name) []xpath.Node {
	for position, child := range c.element.Children {
		if test.Matches(nameOf(child)) {
			dst = append(dst, &cursor{child, c, position})
		}
	}
	return dst
}
