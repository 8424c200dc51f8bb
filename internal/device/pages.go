package device

import "github.com/belay-netconf/belay/internal/xmltree"

// leastPageCost is what a page counts for against the size limit, however
// small, so that endless empty pages end too.
const leastPageCost = 4 << 10

// joinPages appends the children of next to those of whole. A page repeats the
// ancestors of its first node, with their keys, so the two can overlap only
// along the seam: the last child of whole and the first new child of next.
func joinPages(whole, next *xmltree.Element) {
	rest := next.Children[repeatedLeaves(whole, next):]
	if len(rest) > 0 && len(whole.Children) > 0 {
		if last := whole.Children[len(whole.Children)-1]; continues(last, rest[0]) {
			joinPages(last, rest[0])
			rest = rest[1:]
		}
	}
	whole.Children = append(whole.Children, rest...)
}

// continues reports whether b is more of a, rather than the next entry of the
// same list. There is no schema to name the keys, but they come first (RFC 7950
// section 7.8.5): two entries begin with the same leaves, and differ in one.
func continues(a, b *xmltree.Element) bool {
	if !b.Is(a.Space, a.Name) || a.Value() != "" || b.Value() != "" {
		return false
	}
	n := repeatedLeaves(a, b)
	if n == len(a.Children) || n == len(b.Children) {
		return true
	}
	x, y := a.Children[n], b.Children[n]
	if !isLeaf(x) || !y.Is(x.Space, x.Name) {
		return true
	}
	return startsLeafList(a.Children[n:]) || startsLeafList(b.Children[n:])
}

// repeatedLeaves counts the leaves with which both a and b begin.
func repeatedLeaves(a, b *xmltree.Element) int {
	n := 0
	for ; n < len(a.Children) && n < len(b.Children); n++ {
		x, y := a.Children[n], b.Children[n]
		if !isLeaf(x) || !isLeaf(y) || !y.Is(x.Space, x.Name) || x.Text != y.Text {
			break
		}
	}
	return n
}

func startsLeafList(nodes []*xmltree.Element) bool {
	return len(nodes) > 1 && nodes[1].Is(nodes[0].Space, nodes[0].Name)
}

func isLeaf(e *xmltree.Element) bool { return len(e.Children) == 0 }

func countElements(e *xmltree.Element) int {
	n := 1
	for _, child := range e.Children {
		n += countElements(child)
	}
	return n
}
