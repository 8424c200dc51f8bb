package worker

import (
	"context"
	"errors"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/qualify"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// loan lends the device to a qualification, as one piece of the worker's work (rule 2).
type loan struct {
	granted, returned chan struct{}
}

const behindQualification = "Waiting for the qualification of the device to end"

// lend returns the step that waits out a qualification, if one has asked for the device.
func (w *Worker) lend() (step, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	l := w.loan
	return step{work: func(ctx context.Context) {
		select {
		case l.granted <- struct{}{}:
		case <-l.returned:
		case <-ctx.Done():
		}
		select {
		case <-l.returned:
		case <-ctx.Done():
		}
	}}, l != nil
}

// Qualify tries the device with the configuration of in, once no change is open.
// It returns q with the result, of which progress is told the parts.
func (w *Worker) Qualify(ctx context.Context, in *Inputs, q v1alpha1.Qualification, progress func(v1alpha1.Qualification)) v1alpha1.Qualification {
	l := &loan{granted: make(chan struct{}), returned: make(chan struct{})}
	w.update(func() { w.loan = l })
	defer close(l.returned)
	defer w.update(func() { w.loan = nil })
	select {
	case <-l.granted:
	case <-ctx.Done():
		q.Phase, q.Message = v1alpha1.QualificationIncomplete, "The run was stopped before anything was committed."
		return q
	}

	var hidden redactor
	hidden.hide(in)
	target := *in.Target
	target.Qualified = nil
	subject := qualify.Subject{
		Open: func(ctx context.Context) (*device.Session, error) { return w.pool.dialer.Open(ctx, target) },
		Plan: func(ctx context.Context, s *device.Session) (qualify.Edit, error) {
			return w.pool.harmlessEdit(ctx, s, in)
		},
		Progress: func(now v1alpha1.Qualification) { q = now; progress(now) },
	}
	if err := panics.Catch(ctx, func() error { q = qualify.Run(ctx, w.pool.clock, subject, q); return nil }); err != nil {
		q.Phase, q.Message = v1alpha1.QualificationIncomplete, "Look at the device, which may still hold the change: "+err.Error()
	}
	q.Message = hidden.Scrub(q.Message)
	return q
}

// harmlessEdit plans a change that owns nothing, and so removes nothing.
func (p *Pool) harmlessEdit(ctx context.Context, s *device.Session, in *Inputs) (qualify.Edit, error) {
	model, err := p.schemas.For(ctx, schema.CatalogOf(s), in.Modules, in.Config)
	if err != nil {
		return qualify.Edit{}, err
	}
	r := plan.Request{Members: []plan.Member{{Desired: in.Config}}, Schema: model, NoRemove: !s.Capabilities().Base11}
	reader := func(ctx context.Context, store device.Datastore) plan.Reader {
		return func(filter []*xmltree.Element) ([]*xmltree.Element, error) { return s.ReadScope(ctx, store, filter) }
	}
	next, err := r.Plan(reader(ctx, device.Running))
	if err != nil {
		return qualify.Edit{}, err
	}
	if !next.Reversible || slices.ContainsFunc(next.Shares, func(share plan.Share) bool { return share.Untracked }) {
		return qualify.Edit{}, errors.New("putting the device back needs the YANG modules of the change. Supply them in the Device's spec.yangRefs")
	}
	verify := func(ctx context.Context) error {
		found, err := next.VerifyCandidate(reader(ctx, device.Candidate), reader(ctx, device.Running))
		if err == nil && (found.Unseen || found.Irreversible) {
			return errors.New("the device hides part of the change, so that part could not be put back. Give only values that it shows")
		}
		return err
	}
	return qualify.Edit{Forward: next.Edit, Undo: next.Undo, Schema: model.YANG, Verify: verify}, nil
}
