package validate

import (
	"context"

	"github.com/belay-netconf/belay/internal/tree"
)

// Prune completes an edit that led from before to after. It deletes the nodes
// whose when the edit made false, and those that this makes false in turn (RFC
// 7950 section 8.3.2). If the edit itself wrote to such a node, that is a fault
// (section 8.3.1), and Prune returns before.
//
// Before must be a result of Prune or a valid tree; it may break other constraints.
// Where a request replaces all data, an empty before makes every false when a fault.
// Like Change, Prune looks only at what the edit can affect.
func (v *Validator) Prune(ctx context.Context, before, after *tree.Node) (*tree.Node, tree.Errors) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for {
		r := v.newRun(ctx, after)
		r.view.pruning = true // so that each fault is a false when
		r.change(before)
		if r.view.err != nil {
			r.errs = nil
			return before, r.result()
		}
		if len(r.errs) == 0 {
			return after, nil
		}
		pruned := after
		for _, e := range r.errs {
			if !wasWritten(before, after, e.Path) {
				pruned = pruned.Delete(e.Path)
			}
		}
		if pruned == after {
			return before, r.errs
		}
		after = pruned
	}
}

// wasWritten reports whether anything at or below a path was added or changed.
func wasWritten(before, after *tree.Node, path tree.Path) bool {
	if before.IsEmpty() {
		return true
	}
	for c := range tree.Changes(before.Select(path), after.Select(path)) {
		if c.Kind != tree.Deleted {
			return true
		}
	}
	return false
}
