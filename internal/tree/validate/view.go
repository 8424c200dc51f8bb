package validate

import (
	"context"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// defaults says which absent leaves and non-presence containers a view fills in.
type defaults uint8

const (
	defaultsInUse    defaults = iota // as RFC 7950 section 7.6.1 has it
	possibleDefaults                 // also those that a when might rule out
	noDefaults
)

// A view is the accessible tree of RFC 7950 section 6.4.1: data as XPath sees it.
type view struct {
	ctx      context.Context
	schema   *yang.Schema
	plans    *plans
	defaults defaults
	state    bool     // state data is visible
	input    *node    // of the operation being validated, or nil
	indexes  *indexes // or nil
	memo     xpath.Memo
	// pruning hides from a when the nodes whose own when is false, as they are about to go.
	pruning bool

	tentative []tentative
	visits    int   // since the last look at the context
	err       error // the first failure to evaluate
}

// A tentative is a when under evaluation, which alters the tree for its duration:
// the nodes that it governs are gone, or replaced by a dummy (section 7.21.5).
type tentative struct {
	parent *node
	when   *yang.When
}

func (v *Validator) newView(ctx context.Context) *view {
	return &view{ctx: ctx, schema: v.schema, plans: v.plans, memo: xpath.Memo{}}
}

func (v *view) root(data *tree.Node) *node {
	return &node{view: v, schema: v.schema.Root, data: data}
}

func (v *view) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

const (
	// pollInterval is how many nodes are visited between two looks at the context. A context can stand for a
	// limit on memory, so other work counts as a visit for each visitSize bytes that it allocates.
	pollInterval = 1024
	visitSize    = 64
)

// spend counts visits and reports whether to go on.
func (v *view) spend(visits int) bool {
	if v.visits += visits; v.visits >= pollInterval && v.err == nil && v.ctx != nil {
		v.visits = 0
		v.fail(v.ctx.Err())
	}
	return v.err == nil
}

// holds evaluates a must or when. After a failure all hold, so that no fault is made up.
func (v *view) holds(x *xpath.Expr, at *node, memo xpath.Memo) bool {
	if v.err != nil {
		return true
	}
	value, err := memo.Eval(v.ctx, x, at)
	if err != nil {
		v.fail(fmt.Errorf("cannot evaluate %s at %s: %w", quote(x.String()), at.path(), err))
	}
	return v.err != nil || value.Bool()
}

// An origin is why a node is in the accessible tree.
type origin uint8

const (
	explicit origin = iota
	implicit        // a default, or a non-presence container with nothing set in it
	dummy           // the stand-in that a node's own when is evaluated at
	absent
)

// originOf says whether and why n has instances of a child.
func (n *node) originOf(s *yang.Node) origin {
	v := n.view
	if n.origin == dummy || (!s.Config && !v.state) {
		return absent
	}
	for _, t := range v.tentative {
		if slices.Contains(s.When, t.when) && t.parent.is(n) {
			if t.when.OnParent {
				return absent
			}
			return dummy
		}
	}
	if n.data.Child(s) != nil {
		if v.pruning && len(v.tentative) > 0 && n.falseWhen(s) != nil {
			return absent
		}
		return explicit
	}
	if v.defaults == noDefaults || !canBeImplicit(s) || !n.data.DefaultsApply(s) ||
		(v.defaults == defaultsInUse && n.falseWhen(s) != nil) {
		return absent
	}
	return implicit
}

func canBeImplicit(s *yang.Node) bool {
	return len(s.Defaults) > 0 || (s.Kind == yang.Container && !s.Presence)
}

// falseWhen returns the first false condition on a child or choice of n, or nil.
func (n *node) falseWhen(s *yang.Node) *yang.When {
	for _, w := range s.When {
		if !n.whenHolds(s, w) {
			return w
		}
	}
	return nil
}

func (n *node) whenHolds(s *yang.Node, w *yang.When) bool {
	v := n.view
	outer := v.tentative
	if slices.ContainsFunc(outer, func(t tentative) bool { return t.when == w }) {
		return true // it reads other instances of its own node, a circle that the RFC forbids
	}
	v.tentative = append(outer, tentative{parent: n, when: w}) //nolint:gocritic // a stack
	defer func() { v.tentative = v.tentative[:len(outer)] }()

	at, memo := n, v.memo
	if !w.OnParent {
		at = n.dummy(s)
	}
	if len(outer) > 0 || !s.Config || v.plans.of(s).seesAlteration {
		memo = nil // what it saw of an altered tree holds nowhere else
	}
	return v.holds(w.XPath, at, memo)
}
