package validate

import (
	"slices"

	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// nodes returns the places of a node-set. It watches what decides on the way
// there, and leaves the places themselves to the caller.
func (r *reader) nodes(s xpath.Syntax, sc scene) []place {
	switch s := s.(type) {
	case *xpath.Binary:
		return merge(append(r.nodes(s.Left, sc), r.nodes(s.Right, sc)...))
	case *xpath.Filter:
		places := r.nodes(s.Set, sc)
		r.predicates(places, s.Predicates, sc)
		return places
	case *xpath.Path:
		return r.path(s, sc)
	case *xpath.Call:
		if s.Name == "current" {
			return slices.Clone(sc.current)
		}
		var targets []place
		if s.Name == "deref" {
			for _, p := range r.value(s.Args[0], sc) {
				targets = append(targets, r.targets(p)...)
			}
		}
		return merge(targets)
	}
	return nil
}

// merge leaves one place for each schema node, which covers all that it stands for.
func merge(places []place) []place {
	var merged []place
	at := map[*yang.Node]int{}
	for _, p := range places {
		if i, ok := at[p.schema]; ok {
			merged[i].anchor, merged[i].joins = min(merged[i].anchor, p.anchor), nil
			continue
		}
		at[p.schema] = len(merged)
		merged = append(merged, p)
	}
	return merged
}

func (r *reader) path(p *xpath.Path, sc scene) []place {
	places := slices.Clone(sc.context)
	switch {
	case p.Absolute:
		places = []place{placeOf(r.root)}
	case p.Start != nil:
		places = r.nodes(p.Start, sc)
	}
	for i := range p.Steps {
		step := &p.Steps[i]
		if !isTractable(step, p.Steps[i+1:]) {
			r.watchEverything()
			return nil
		}
		var next []place
		for _, from := range places {
			next = append(next, r.axis(from, step)...)
		}
		places = merge(next)
		r.addJoins(places, step, sc)
		r.predicates(places, step.Predicates, sc)
	}
	return places
}

// isTractable reports whether a step stays among elements, on an axis that the schema can follow.
func isTractable(step *xpath.Step, rest []xpath.Step) bool {
	switch step.Axis {
	case xpath.Self, xpath.Parent, xpath.Ancestor, xpath.AncestorOrSelf:
		return true
	case xpath.Child, xpath.Descendant, xpath.FollowingSibling, xpath.PrecedingSibling:
		return step.Test == xpath.Named
	case xpath.DescendantOrSelf:
		return step.Test == xpath.Named || (len(step.Predicates) == 0 && len(rest) > 0 && rest[0].Axis == xpath.Child)
	default:
		return false
	}
}

func (r *reader) axis(from place, step *xpath.Step) []place {
	var to []place
	if step.Axis == xpath.Self || step.Axis == xpath.AncestorOrSelf || step.Axis == xpath.DescendantOrSelf {
		to = append(to, from)
	}
	switch step.Axis {
	case xpath.Child:
		return r.children(from, step.Name)
	case xpath.Descendant, xpath.DescendantOrSelf:
		to = append(to, r.descendants(from)...)
	case xpath.Parent, xpath.Ancestor, xpath.AncestorOrSelf:
		r.watch(from) // the way up is there only if this node is
		for p := from; p.depth > 0 && (step.Axis != xpath.Parent || len(to) == 0); {
			p = p.up()
			to = append(to, p)
		}
	case xpath.FollowingSibling, xpath.PrecedingSibling:
		if r.watch(from); from.depth > 0 {
			return r.children(from.up(), step.Name)
		}
	default:
	}
	return slices.DeleteFunc(to, func(p place) bool { return !step.Name.Matches(nameOf(p.schema)) })
}

// children steps down, and watches the order of lists that can have another.
func (r *reader) children(from place, test xpath.Name) []place {
	var to []place
	for _, s := range childrenMatching(from.schema, test) {
		if !s.Config {
			continue
		}
		p := from.down(s)
		to = append(to, p)
		if r.visited != nil {
			r.visited(s)
		}
		if s.UserOrdered && !r.removalOnly && p.anchor <= len(r.rule.lineage) {
			r.plans.watched(s).moves = append(r.plans.watched(s).moves, &watch{place: place{anchor: p.anchor}, rule: r.rule})
		}
	}
	return to
}

func (r *reader) descendants(from place) []place {
	var all []place
	for _, p := range r.children(from, xpath.Name{}) {
		all = append(append(all, p), r.descendants(p)...)
	}
	return all
}

// addJoins notes in each place the equalities of a step that are about the node or its own leaves.
func (r *reader) addJoins(places []place, step *xpath.Step, sc scene) {
	for _, eq := range step.Equalities() {
		var sources []place
		if eq.Value.Type() == xpath.NodeSetType && !hasPredicates(eq.Value) {
			sources = r.nodes(eq.Value, sc)
		}
		for i, p := range places {
			leaf := textLeaf(p.schema, xpath.Condition{Path: eq.Path})
			if leaf == nil || (leaf != p.schema && (leaf.Kind != yang.Leaf || leaf.DataParent != p.schema)) {
				continue
			}
			if j, ok := newJoin(leaf, p.depth, eq.Value, sources); ok {
				places[i] = p.with(j)
			}
		}
	}
}

// hasPredicates keeps addJoins from reading nested predicates twice at every level.
func hasPredicates(s xpath.Syntax) bool {
	found := false
	xpath.Walk(s, func(s xpath.Syntax) {
		if p, ok := s.(*xpath.Path); ok {
			found = found || slices.ContainsFunc(p.Steps, func(step xpath.Step) bool { return len(step.Predicates) > 0 })
		}
	})
	return found
}

func (r *reader) predicates(places []place, predicates []xpath.Syntax, sc scene) {
	if len(predicates) > 0 {
		r.watchAll(places) // for the positions
	}
	for _, p := range predicates {
		r.presence(p, scene{context: places, current: sc.current, inPredicate: true})
	}
}
