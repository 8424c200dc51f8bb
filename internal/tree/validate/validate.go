// Package validate checks data against the constraints of its YANG schema
// (RFC 7950 section 8): mandatory, min-elements and max-elements, choices,
// unique, references, must and when. Names, values and keys are checked when the
// data is read, by package tree.
//
// One walk serves both kinds of validation. It compares two trees and checks what
// is new; for full validation, everything is. Each node that the walk finds
// added or removed also wakes the constraints elsewhere that read it. Which those
// are is worked out from the schema ahead of time (depends.go), and narrowed to
// single list entries by indexes of values (index.go).
package validate

import (
	"context"
	"sync"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

// smallList is the length up to which scanning a list beats keeping an index.
const smallList = 16

// A Validator validates trees of one schema. It is safe for concurrent use. Keep
// one for each device: it holds indexes that follow the trees it is shown, at the
// cost of what differs between them.
//
// Its methods return every fault that they find, or nil. If the context ends, or
// an expression is too costly to evaluate, that is the last fault.
type Validator struct {
	schema *yang.Schema
	plans  *plans

	mu      sync.Mutex // held for a whole validation, which moves the indexes to its tree
	indexes *indexes
}

// New returns a validator for a schema.
func New(schema *yang.Schema) *Validator {
	return &Validator{schema: schema, plans: newPlans(schema.Root), indexes: newIndexes(smallList)}
}

// DropIndexes frees the indexes, unless they are in use. They are built again when they are needed.
func (v *Validator) DropIndexes() {
	if v.mu.TryLock() {
		defer v.mu.Unlock()
		clear(v.indexes.all)
	}
}

// Full validates a configuration, in time linear in its size. It ignores state data.
func (v *Validator) Full(ctx context.Context, root *tree.Node) tree.Errors {
	v.mu.Lock()
	defer v.mu.Unlock()
	r := v.newRun(ctx, root)
	r.added(r.root, nil)
	return r.result()
}

// Change finds the same faults in after as Full, given that before has none. It
// looks only at what the difference between them can affect.
func (v *Validator) Change(ctx context.Context, before, after *tree.Node) tree.Errors {
	v.mu.Lock()
	defer v.mu.Unlock()
	r := v.newRun(ctx, after)
	r.change(before)
	return r.result()
}

// Input validates the input of an rpc or action. The path ends in the operation,
// as [tree.Decoder.Operation] returns it. Root is the data that the input's
// constraints see: the running configuration, with or without state.
func (v *Validator) Input(ctx context.Context, root *tree.Node, operation tree.Path, input *tree.Node) tree.Errors {
	r := v.newRun(ctx, root)
	r.view.indexes, r.view.state = nil, true
	target := operation[:len(operation)-1]
	parent := r.root.find(target)
	if parent == nil {
		return tree.Errors{{Tag: tree.TagDataMissing, Path: target,
			Message: "it does not exist, so the action " + operation.Schema().Name + " cannot run on it"}}
	}
	r.view.input = parent.child(operation.Schema().Input, input)
	r.added(r.view.input, nil)
	return r.result()
}

// When returns a function for [tree.View.When], which reports whether the when
// statements of a node in root hold. The function is not safe for concurrent use.
func (v *Validator) When(ctx context.Context, root *tree.Node) func(tree.Path) bool {
	view := v.newView(ctx)
	top := view.root(root)
	return func(path tree.Path) bool {
		s := path.Schema()
		view.state = !s.Config
		parent := top.find(path[:len(path)-1])
		return parent != nil && parent.falseWhen(s) == nil
	}
}
