package validate

import (
	"context"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

// A run is one validation of one tree.
type run struct {
	view *view
	root *node
	// past is the view of the tree before the change. It evaluates no when, so it
	// may show defaults that were not in use; their removal only wakes more rules.
	past *view

	done       map[task]bool
	uniqueWork int

	errs     tree.Errors
	reported map[string]bool
}

func (v *Validator) newRun(ctx context.Context, root *tree.Node) *run {
	now := v.newView(ctx)
	now.indexes = v.indexes
	return &run{
		view: now, root: now.root(root),
		past: &view{schema: v.schema, defaults: possibleDefaults},
		done: map[task]bool{}, reported: map[string]bool{},
	}
}

// stopped counts a visit and reports whether the run has failed.
func (r *run) stopped() bool { return !r.view.spend(1) }

// children returns the children that the walk has to visit.
func (r *run) children(pl *plan) []*yang.Node {
	if r.view.pruning {
		return pl.conditional
	}
	return pl.children
}

// change checks the run's tree, given that an earlier one was valid.
func (r *run) change(before *tree.Node) {
	switch {
	case before.IsEmpty():
		r.added(r.root, nil)
	case before != r.root.data:
		r.changed(r.past.root(before), r.root)
		for _, rl := range r.view.plans.of(r.root.schema).always {
			r.wakeBelow(rl, r.root)
		}
	}
}

// added checks a node that is new, and all below it. Kept is its nearest ancestor
// that is not new, or nil if there is none and so nothing else to wake.
func (r *run) added(n, kept *node) {
	if r.stopped() {
		return
	}
	pl := r.view.plans.of(n.schema)
	r.notify(pl.watches, n, kept, false)
	r.checkNode(n)
	r.checkChoices(n, pl)
	for _, s := range r.children(pl) {
		r.checkChild(n, s)
		r.addedChild(n, s, kept)
	}
}

func (r *run) addedChild(parent *node, s *yang.Node, kept *node) {
	if r.view.plans.isPlainValue(s) || r.view.plans.isIdle(s) && parent.data.Child(s) == nil {
		return
	}
	for c := range parent.instances(s) {
		r.added(c, kept)
	}
	for _, u := range s.Unique {
		r.checkUnique(parent, s, u)
	}
}

// removed wakes the rules that read a node of the past view, or anything below it.
func (r *run) removed(n, kept *node) {
	if r.stopped() {
		return
	}
	pl := r.view.plans.of(n.schema)
	r.notify(pl.watches, n, kept, true)
	r.notifyPointers(n)
	for _, s := range r.children(pl) {
		r.removedChild(n, s, kept)
	}
}

func (r *run) removedChild(parent *node, s *yang.Node, kept *node) {
	if parent.data.Child(s) == nil && r.view.plans.isIdle(s) && len(r.view.plans.of(r.root.schema).pointers) == 0 {
		return
	}
	for c := range parent.instances(s) {
		r.removed(c, kept)
	}
}

// changed compares two versions of an inner node that is explicit in both trees.
func (r *run) changed(old, n *node) {
	pl := r.view.plans.of(n.schema)
	r.checkChoices(n, pl)
	for _, s := range r.children(pl) {
		was, is := old.data.Child(s), n.data.Child(s)
		switch {
		case was != nil && is != nil:
			if !old.data.Shares(n.data, s) {
				r.changedChild(old, n, s)
			}
		case was != is || old.data.DefaultsApply(s) != n.data.DefaultsApply(s):
			r.removedChild(old, s, n)
			r.checkChild(n, s)
			r.addedChild(n, s, n)
		}
	}
}

func (r *run) changedChild(old, n *node, s *yang.Node) {
	if !hasEntries(s) {
		r.changedInstance(old.child(s, old.data.Child(s)), n.child(s, n.data.Child(s)))
		return
	}
	r.checkCount(n, s)
	pl, list := r.view.plans.of(s), n.data.List(s)
	for was, is := range old.data.List(s).Unshared(list) {
		switch {
		case r.stopped():
			return
		case is == nil:
			r.removed(old.child(s, was), n)
		case was == nil:
			entry := n.child(s, is)
			r.added(entry, n)
			for _, rl := range pl.uniques {
				r.wake(rl, entry)
			}
		default:
			if list.Compare(was, is) != 0 {
				r.notify(pl.moves, n, n, false)
			}
			r.changedInstance(old.child(s, was), n.child(s, is))
		}
	}
}

func (r *run) changedInstance(old, n *node) {
	switch {
	case !hasValue(n.schema):
		r.changed(old, n)
	case old.value() != n.value():
		r.removed(old, n.parent)
		r.added(n, n.parent)
	}
}

// whenChanged checks a child or choice whose when may have flipped. If the child
// is not set, its defaults may have come or gone, which is a change like any other.
func (r *run) whenChanged(parent *node, s *yang.Node) {
	if s.Kind == yang.Choice {
		r.checkChoice(parent, s)
		return
	}
	r.checkChild(parent, s)
	if parent.data.Child(s) == nil {
		past := *parent
		past.view = r.past
		r.removedChild(&past, s, parent)
		r.addedChild(parent, s, parent)
	}
}
