package assertion

import (
	"cmp"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A node is an element and the way to it, which xmltree does not keep.
type node struct {
	el     *xmltree.Element
	parent *node
	index  int
}

func newRoot(data *xmltree.Element) *node {
	root := &xmltree.Element{}
	if data != nil {
		root.Children = data.Children
	}
	return &node{el: root}
}

func (n *node) Name() xpath.Name { return xpath.Name{Space: n.el.Space, Local: n.el.Name} }

func (n *node) Parent() xpath.Node {
	if n.parent == nil {
		return nil
	}
	return n.parent
}

func (n *node) Children(dst []xpath.Node, test xpath.Name) []xpath.Node {
	for i, c := range n.el.Children {
		if test.Matches(xpath.Name{Space: c.Space, Local: c.Name}) {
			dst = append(dst, &node{el: c, parent: n, index: i})
		}
	}
	return dst
}

func (n *node) Text() (string, bool) { return n.el.Value(), len(n.el.Children) == 0 }

func (n *node) IsFalse() bool { return len(n.el.Children) == 0 && n.el.Value() == "false" }

func (n *node) Compare(sibling xpath.Node) int { return cmp.Compare(n.index, sibling.(*node).index) }

func (n *node) Attributes() []xpath.Attribute {
	all := make([]xpath.Attribute, len(n.el.Attrs))
	for i, a := range n.el.Attrs {
		all[i] = xpath.Attribute{Name: xpath.Name{Space: a.Space, Local: a.Name}, Value: a.Value}
	}
	return all
}
