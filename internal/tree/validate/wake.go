package validate

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang"
)

// A task is a rule and a node. Each is done once in a run.
type task struct {
	rule  *rule
	depth int
	keys  string
}

func taskFor(rl *rule, n *node) task { return task{rl, n.depth, strings.Join(n.keys(), separator)} }

// once reports whether a task is still to do, and marks it done.
func (r *run) once(t task) bool {
	if r.done[t] {
		return false
	}
	r.done[t] = true
	r.view.spend(1 + len(t.keys)/visitSize)
	return true
}

// wake checks a rule at one node.
func (r *run) wake(rl *rule, at *node) {
	if !r.stopped() && r.once(taskFor(rl, at)) {
		rl.check(r, at)
	}
}

// wakeBelow checks a rule at all its nodes at or below scope.
func (r *run) wakeBelow(rl *rule, scope *node) {
	switch {
	case r.view.pruning && !rl.isWhen:
	case scope.depth >= len(rl.lineage):
		r.wake(rl, scope.ancestor(len(rl.lineage)))
	case !r.stopped() && r.once(taskFor(rl, scope)):
		for c := range scope.instances(rl.lineage[scope.depth]) {
			r.wakeBelow(rl, c)
		}
	}
}

// notify wakes the rules that watch a changed node. Those anchored below kept
// need not be: they have come or gone together with the node.
func (r *run) notify(watches []*watch, changed, kept *node, isRemoval bool) {
	if kept == nil {
		return
	}
	for _, w := range watches {
		if w.anchor <= kept.depth && (isRemoval || !w.removalOnly) && (w.rule.isWhen || !r.view.pruning) {
			r.fire(w, changed, kept.ancestor(w.anchor))
		}
	}
}

// fire wakes a watch's rule below scope, at as few nodes as its joins allow.
func (r *run) fire(w *watch, changed, scope *node) {
	if r.done[taskFor(w.rule, scope)] {
		return
	}
	var best matches
	var source *place
	for _, j := range w.joins {
		values := j.values(changed)
		switch {
		case j.source == nil:
			if !slices.Contains(values, j.literal) {
				return
			}
		case !r.areFew(scope, w.rule.lineage[scope.depth:]):
			if m := r.view.indexes.search(scope, j.source.schema, values); m != nil && (best == nil || m.count() < best.count()) {
				best, source = m, j.source
			}
		}
	}
	if best == nil {
		r.wakeBelow(w.rule, scope)
		return
	}
	r.wakeMatches(w.rule, scope, lineage(source.schema)[scope.depth:source.anchor], best)
}

// wakeMatches wakes a rule below the nodes at the end of a lineage that lead to a match.
func (r *run) wakeMatches(rl *rule, scope *node, below []*yang.Node, found matches) {
	// Sorted, so that faults come in the same order each time.
	for _, route := range slices.SortedFunc(found.routes(), slices.Compare) {
		if n := scope.follow(below, route); n != nil {
			r.wakeBelow(rl, n)
		}
	}
}

// values returns the value that the join's leaf has for a changed node, or none.
func (j join) values(changed *node) []string {
	leaf := changed
	if changed.schema != j.leaf {
		if leaf = changed.ancestor(j.owner).first(j.leaf); leaf == nil {
			return nil
		}
	}
	return []string{leaf.value().String()}
}

// areFew reports whether the instances of a lineage below n are too few to need an index.
func (r *run) areFew(n *node, below []*yang.Node) bool {
	if len(below) == 0 || n.data.Child(below[0]) == nil {
		return true
	}
	if hasEntries(below[0]) && n.data.List(below[0]).Len() > r.view.indexes.smallList {
		return false
	}
	for c := range n.instances(below[0]) {
		if !r.areFew(c, below[1:]) {
			return false
		}
	}
	return true
}

// notifyPointers wakes the instance-identifiers that name a removed node.
func (r *run) notifyPointers(removed *node) {
	if r.view.pruning {
		return
	}
	for _, rl := range r.view.plans.of(r.root.schema).pointers {
		if r.done[taskFor(rl, r.root)] {
			continue
		}
		var found matches
		if !r.areFew(r.root, rl.lineage) {
			found = r.view.indexes.search(r.root, rl.subject(), pointerTexts(rl.subject().Type, removed))
		}
		if found == nil {
			r.wakeBelow(rl, r.root)
		}
		r.wakeMatches(rl, r.root, rl.lineage, found)
	}
}

// pointerTexts returns the values of type t that point at a node.
func pointerTexts(t *yang.Type, target *node) []string {
	var texts []string
	for _, m := range members(t) {
		if m.Builtin != yang.InstanceIdentifier {
			continue
		}
		if v, err := m.Parse(target.path().String()); err == nil {
			texts = append(texts, v.String())
		}
	}
	return texts
}
