package plan

import (
	"maps"
	"slices"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// implied is a set of leaves that the device put in by itself, such as default
// values that it reports. They are nobody's data: not drift, and no reason to
// keep an entry. Each is a hash of a path and a value.
type implied map[string]bool

func (s implied) sorted() []string { return slices.Sorted(maps.Keys(s)) }

// covers reports whether everything in n is implied.
func (s implied) covers(n *node) bool {
	return len(s) > 0 && !slices.ContainsFunc(n.facts(), func(fact string) bool { return !s[fact] })
}

// facts returns the members of implied that the leaves of n would be.
func (n *node) facts() []string {
	var facts []string
	var collect func(place string, e *xmltree.Element)
	collect = func(place string, e *xmltree.Element) {
		place += "/" + e.Name
		if len(e.Children) == 0 {
			facts = append(facts, shortHash(place+"="+xmldiff.Text(e)))
		}
		for _, c := range e.Children {
			collect(place, c)
		}
	}
	collect(n.parent.place(), n.source)
	return facts
}

func (n *node) place() string {
	if n.parent == nil {
		return ""
	}
	return n.parent.place() + "/" + n.shape.Name + n.key
}
