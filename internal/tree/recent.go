package tree

import (
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// recentLeaves remembers the latest instance of each leaf. The entries of a list mostly agree in their type, MTU
// and the like, and then share one node that is parsed once.
type recentLeaves struct {
	read   int
	latest map[*yang.Node]*recentLeaf
}

type recentLeaf struct {
	text  string
	scope *xmltree.Scope
	leaf  *Node
}

// fewLeaves is how many an input can have before it pays to remember them.
const fewLeaves = 32

// xmlLeaf is xmlValue for a whole node.
func (r *reader) xmlLeaf(el *xmltree.Element, s *yang.Node) (leaf *Node, ok bool) {
	var last *recentLeaf
	if r.recent.read++; r.recent.read > fewLeaves && r.Lines == nil && len(el.Children) == 0 {
		if last = r.recent.of(s); last.leaf != nil && last.text == el.Text && last.scope == el.Scope {
			return last.leaf, true
		}
	}
	v, ok := r.xmlValue(el, s)
	if last == nil || !ok {
		return NewLeaf(s, v), ok
	}
	if last.text, last.scope = el.Text, el.Scope; last.leaf == nil || last.leaf.value != v {
		last.leaf = NewLeaf(s, v)
	}
	return last.leaf, true
}

func (l *recentLeaves) of(s *yang.Node) *recentLeaf {
	last := l.latest[s]
	if last == nil {
		if l.latest == nil {
			l.latest = map[*yang.Node]*recentLeaf{}
		}
		last = new(recentLeaf)
		l.latest[s] = last
	}
	return last
}
