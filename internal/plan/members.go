package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// union returns one claim with the children of all, for code that only reads it.
func (cs claims) union() *claim {
	if len(cs) == 1 {
		return cs[0]
	}
	merged := new(*cs[0])
	merged.Children, merged.byID = nil, nil
	for group := range cs.children {
		merged.Children = append(merged.Children, group.union())
	}
	merged.index()
	return merged
}

// shareWritten marks a node as written for every member that states it, so that
// each learns what the device makes of it.
func (cs claims) shareWritten() {
	if len(cs) < 2 {
		return
	}
	for group := range cs.children {
		if slices.ContainsFunc(group, func(c *claim) bool { return c.Written }) {
			for _, c := range group {
				c.Written, c.Stored = true, ""
			}
		}
		group.shareWritten()
	}
}

// givesUp reports whether own has a node that desired, which may be nil, has not.
func givesUp(own claims, desired *claim) bool {
	for group := range own.children {
		if next := desired.child(group[0].id()); next == nil || givesUp(group, next) {
			return true
		}
	}
	return false
}

func operationOf(e *xmltree.Element) operation {
	switch op := xmldiff.ProtocolAttr(e, wire.NSBase, "operation"); op {
	case "delete", "remove":
		return remove
	case "replace":
		return replace
	}
	return ""
}

func hasRemoval(edit []*xmltree.Element) bool {
	return slices.ContainsFunc(edit, func(e *xmltree.Element) bool { return operationOf(e) != "" || hasRemoval(e.Children) })
}

// Split divides a diff among the members. A line goes to those whose old or new
// claims lie closest to its path, and to all if none has any there.
func (p *Plan) Split(changes []xmldiff.Change) [][]xmldiff.Change {
	if len(p.Shares) == 1 {
		return [][]xmldiff.Change{changes}
	}
	stated := make([]claims, len(p.Shares))
	if p.planner != nil {
		for i, m := range p.planner.members {
			stated[m.index] = append(claims{p.draft.desired[i]}, m.own...)
		}
	}
	parts, depths := make([][]xmldiff.Change, len(p.Shares)), make([]int, len(p.Shares))
	for _, c := range changes {
		for i := range stated {
			depths[i] = stated[i].depthOn(c.Path)
		}
		deepest := slices.Max(depths)
		for i, depth := range depths {
			// Nothing is known of an untracked member, so it gets what no other states.
			if depth == deepest || p.Shares[i].Untracked && deepest < len(c.Path) {
				parts[i] = append(parts[i], c)
			}
		}
	}
	return parts
}

// depthOn counts the steps of a path that the claims state.
func (cs claims) depthOn(path xmldiff.Path) int {
	for depth, step := range path {
		if len(cs) == 0 {
			return 0
		}
		keys := make([]string, len(step.Keys))
		for i, key := range step.Keys {
			keys[i] = key.Value
		}
		if cs = cs.child(ident{cs[0].shape.child(step.Space, step.Name), strings.Join(keys, keySeparator)}); len(cs) == 0 {
			return depth
		}
	}
	return len(path)
}
