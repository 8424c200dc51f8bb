package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// position is where an edit puts an entry of a user-ordered list (RFC 7950, 7.8.6).
type position struct {
	insert string
	after  ident
}

func (p position) annotate(e *xmltree.Element) {
	e.SetAttr(wire.NSYANG, "insert", p.insert)
	switch s := p.after.shape; {
	case s == nil:
	case s.Kind == leafList:
		e.SetAttr(wire.NSYANG, "value", p.after.key)
	default:
		var predicates strings.Builder
		for i, value := range strings.Split(p.after.key, keySeparator) {
			predicates.WriteString("[k:" + s.Keys[i] + "='" + value + "']")
		}
		e.Declare("k", s.Space).SetAttr(wire.NSYANG, "key", predicates.String())
	}
}

// positions returns the fewest entries that must be placed for the lists in from to be ordered like those in to.
func positions(from, to *node) map[ident]position {
	placed := map[ident]position{}
	var done []*shape
	for _, k := range to.children() {
		if k.shape != nil && k.shape.Ordered && !slices.Contains(done, k.shape) {
			done = append(done, k.shape)
			place(placed, k.shape, from.entries(k.shape), to.entries(k.shape))
		}
	}
	return placed
}

func place(placed map[ident]position, s *shape, from, to []string) {
	index := make(map[string]int, len(from))
	for i, key := range from {
		index[key] = i + 1
	}
	was, lastOld := make([]int, len(to)), -1
	for i, key := range to {
		if was[i] = index[key] - 1; was[i] >= 0 {
			lastOld = i
		}
	}
	for _, i := range xmldiff.OutOfOrder(was) {
		was[i] = -1
	}
	// New entries at the end go there by themselves.
	for i, key := range to[:lastOld+1] {
		switch {
		case was[i] >= 0:
		case i == 0:
			placed[ident{s, key}] = position{insert: "first"}
		case s.Prefixed || strings.Contains(to[i-1], "'") || to[i-1] == "":
			// The entry before it is hard to name, so rebuild the rest of the list from here.
			for _, key := range to[i:] {
				placed[ident{s, key}] = position{insert: "last"}
			}
			return
		default:
			placed[ident{s, key}] = position{"after", ident{s, to[i-1]}}
		}
	}
}
