package worker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// planner gives a change its content, and fills in its members' attempts.
type planner struct {
	job     *job
	session *device.Session
	try     change.Try
	// reads holds what was read while the members were chosen, by filter.
	reads map[string][]*xmltree.Element

	// stated holds what each member asks for, and specs what each peer is yet to apply.
	stated map[*member]plan.Member
	specs  map[string]*source.Document

	plan *plan.Plan
}

// These end a try that has left no trace, and that the worker makes again.
var (
	errOtherMembers = &change.Cause{Reason: v1alpha1.ReasonSuperseded, Message: "the change needs other members"}
	errUnsettled    = &change.Cause{Reason: v1alpha1.ReasonSuperseded, Message: "more DeviceConfigs may be on their way"}
)

// Plan works out the members and the edit, with what schema the device or the user can give.
func (p *planner) Plan(ctx context.Context, session *device.Session, try change.Try) (change.Edit, error) {
	j := p.job
	stated := 0
	for _, m := range j.members {
		stated += max(m.in.Config.Size(), m.rec.Ledger.Size())
	}
	if err := session.AwaitRoomToPlan(ctx, stated); err != nil {
		return change.Edit{}, err
	}
	p.try, p.reads = try, map[string][]*xmltree.Element{}
	p.session, p.stated, p.specs = session, map[*member]plan.Member{}, map[string]*source.Document{}
	members, next, err := p.chooseMembers(ctx)
	p.reads = nil
	if !slices.Equal(members, j.members) {
		// The window and the checks depend on the members, so the change starts again.
		j.selection.members = members
		if err == nil {
			return change.Edit{}, errOtherMembers
		}
		j.narrowTo(members)
	}
	if err != nil {
		return change.Edit{}, causeOfPlan(err)
	}
	if j.handEdited = p.wouldOverwrite(members, next); j.handEdited {
		return change.Edit{}, errHandEdited
	}
	if !j.dryRun() && next.Removes && members[0].mustSettle(j.selection.taken) {
		return change.Edit{}, errUnsettled
	}
	if j.model, err = p.modelFor(ctx, members); err != nil {
		return change.Edit{}, err
	}
	if err := p.vetChecks(ctx, members); err != nil {
		return change.Edit{}, err
	}
	for i, m := range members {
		share := next.Shares[i]
		if m.attempt.Purpose == record.Revert && len(share.Notes) > 0 {
			// The revert would leave something behind.
			return change.Edit{}, p.refuse(m, &change.Cause{Reason: v1alpha1.ReasonUntracked, Message: strings.Join(share.Notes, " "), NeedsHelp: true})
		}
		m.attempt.Ledger, m.attempt.UsesInherited = share.Ledger, len(p.stated[m].Inherited) > 0 && !share.Untracked
	}
	p.job.hideRead(next.Before) // the next ledgers may know of more secrets
	if p.plan = next; !j.dryRun() {
		if err := p.handOver(ctx); err != nil {
			return change.Edit{}, err
		}
	}
	if !session.Capabilities().Candidate {
		// Until the edit has been made, our own reckoning is the only diff there is.
		p.setDiffs(next.Preview())
	}
	return change.Edit{Forward: next.Edit, Undo: next.Undo, Reversible: next.Reversible, Filter: next.Filter}, nil
}

// refuse stops one member. The others go on without it.
func (p *planner) refuse(m *member, cause *change.Cause) error {
	s := p.job.selection
	if m != s.members[0] {
		s.members, s.candidates = s.members.without(m), s.candidates.without(m)
		return errOtherMembers
	}
	p.job.narrowTo(group{m})
	return cause
}

func causeOfPlan(err error) error {
	if _, conflict := errors.AsType[*plan.ConflictError](err); conflict {
		return &change.Cause{Reason: v1alpha1.ReasonConflict, Message: err.Error(), NeedsHelp: true}
	}
	if _, invalid := errors.AsType[*plan.Error](err); invalid {
		return &change.Cause{Reason: v1alpha1.ReasonInvalidConfig, Message: err.Error(), NeedsHelp: true}
	}
	return err
}

// planFor plans for one choice of members.
func (p *planner) planFor(ctx context.Context, members group) (*plan.Plan, error) {
	model, err := p.modelFor(ctx, members)
	if err != nil {
		return nil, err
	}
	p.job.model = model
	offers := p.session.Capabilities()
	r := plan.Request{Schema: model, NoRemove: !offers.Base11, NoCandidate: !offers.Candidate, Secrets: &p.job.secrets}
	ownsAnything := false
	for _, m := range members {
		stated := p.stated[m]
		r.Members, ownsAnything = append(r.Members, stated), ownsAnything || stated.Own != nil || len(stated.Inherited) > 0
		if len(stated.Inherited) == 0 && len(m.rec.Inherited) > 0 {
			r.Peers = append(r.Peers, plan.Peer{Name: m.name, Inherited: m.rec.Inherited})
		}
	}
	for _, v := range p.job.selection.views {
		if members.named(v.name) != nil || slices.ContainsFunc(members, func(m *member) bool { return m.Config == v.Config }) {
			continue
		}
		peer := plan.Peer{Name: v.name, Ledger: v.rec.Ledger, Inherited: v.rec.Inherited}
		if ownsAnything {
			if peer.Name, peer.Spec, err = p.specOf(ctx, v); err != nil {
				return nil, err
			}
		}
		r.Peers = append(r.Peers, peer)
	}
	return r.Plan(func(filter []*xmltree.Element) (read []*xmltree.Element, err error) {
		key := string(xmltree.Append(nil, filter...))
		if read, known := p.reads[key]; known {
			return read, nil
		}
		if read, err = p.reader(ctx, device.Running)(filter); err == nil {
			p.reads[key] = read
		}
		return read, err
	})
}

// reader reads a datastore, and keeps the secrets in it out of what is said from then on.
func (p *planner) reader(ctx context.Context, store device.Datastore) plan.Reader {
	return func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		read, err := p.session.ReadScope(ctx, store, filter)
		p.job.hideRead(read)
		return read, err
	}
}

// modelFor returns one schema for all members that have one.
func (p *planner) modelFor(ctx context.Context, members group) (schema.Schema, error) {
	var users []schema.User
	for _, m := range members {
		stated, err := p.state(ctx, m)
		if err != nil {
			return schema.Schema{}, err
		}
		if stated.NoSchema == "" {
			users = append(users, stated.Desired, stated.Own)
			for _, l := range stated.Inherited {
				users = append(users, l)
			}
		}
	}
	return p.schemaFor(ctx, users...)
}

func (p *planner) schemaFor(ctx context.Context, users ...schema.User) (schema.Schema, error) {
	return p.job.w.pool.schemas.For(ctx, schema.CatalogOf(p.session), p.job.members[0].in.Modules, users...)
}

// state returns what a member asks for.
func (p *planner) state(ctx context.Context, m *member) (stated plan.Member, err error) {
	if stated, known := p.stated[m]; known {
		return stated, nil
	}
	owner := m.rec
	if v, found := find(p.job.selection.views, m.planName()); found {
		owner = v.rec
	}
	stated = plan.Member{Name: m.planName(), Own: owner.Ledger, Inherited: owner.Inherited, Ignore: m.in.Ignore}
	// An undo gives the device back what it had, also what Belay had only adopted.
	stated.Stated = m.in.Stated && (m.in.Wave == nil || !m.in.Wave.Undo)
	switch revision := m.attempt.Revision; revision {
	case v1alpha1.RevisionNone:
	case m.in.revision(m.rec):
		stated.Desired, m.attempt.Manifest = m.in.Config, m.in.Manifest
		if m.in.Gated {
			m.attempt.Source = record.StoreSource(m.in.Config.Source())
		}
	default:
		// What it inherited is for its present spec, and stays for that.
		m.attempt.Source, stated.Inherited = m.rec.SourceOf(revision), nil
		if stated.Desired, err = m.attempt.Source.Read(); err != nil {
			return stated, recordError(fmt.Errorf("revision %s: %w", revision, err))
		}
	}
	p.job.hide(m.in)
	stated.Desired.AddSecrets(&p.job.secrets)
	if stated.Desired != nil {
		own, err := p.job.w.pool.schemas.Fitting(ctx, schema.CatalogOf(p.session), p.job.members[0].in.Modules, stated.Desired.Fits, stated.Desired, stated.Own)
		if err != nil {
			return stated, err
		}
		stated.NoSchema = own.Missing
	}
	p.stated[m] = stated
	return stated, nil
}

// specOf returns what a peer states and has not applied, if that can be known,
// and the name under which it would.
func (p *planner) specOf(ctx context.Context, v view) (name string, spec *source.Document, err error) {
	name = v.name
	if v.in.DryRun {
		i := slices.IndexFunc(p.job.selection.candidates, func(m *member) bool { return m.Config == v.Config })
		if i < 0 {
			return name, nil, nil
		}
		name = p.job.selection.candidates[i].planName()
	}
	replaced := p.job.dryRun() && !v.in.DryRun && p.job.selection.candidates.named(name) != nil
	if spec, known := p.specs[v.name]; known || replaced || v.in.Config == nil || v.in.Deleting || v.rec.Holds(v.in.revision(v.rec)) {
		return name, spec, nil
	}
	// Only YAML and JSON need their modules. A spec that cannot be read states nothing.
	if spec, err = v.in.Config.Document(schema.Schema{}); err != nil {
		model, err := p.schemaFor(ctx, v.in.Config)
		if err != nil {
			return name, nil, err
		}
		spec, _ = v.in.Config.Document(model)
	}
	p.specs[v.name] = spec
	return name, spec, nil
}

// handOver stores what other DeviceConfigs inherit. Should the change fail, both
// own those nodes, and the last to leave restores them.
func (p *planner) handOver(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(p.plan.Handovers)) {
		heir, _ := find(p.job.selection.views, name)
		err := heir.save(ctx, func(next *record.Record) {
			next.TakeOver(p.plan.Handovers[name], p.job.access, p.job.members[0].rec.Minimum)
		}, nil)
		if err != nil {
			return recordError(err)
		}
		heir.listener.Event(false, v1alpha1.ReasonInherited, status.Inherited(p.job.members.names()))
	}
	return nil
}

// Verify judges what the device made of the edit, and learns its spelling and the diff.
func (p *planner) Verify(ctx context.Context, _ *device.Session, store device.Datastore) (_ change.Effect, err error) {
	var found *plan.Findings
	if running := p.reader(ctx, device.Running); store == device.Candidate {
		found, err = p.plan.VerifyCandidate(p.reader(ctx, store), running)
	} else {
		found, err = p.plan.VerifyRunning(running)
	}
	if err != nil {
		return change.Effect{}, err
	}
	for i, ledger := range found.Ledgers {
		p.job.members[i].attempt.Ledger = ledger
	}
	p.job.hideRead(found.Before)
	p.job.hideRead(found.After)
	// The diff that was recorded stays, since that is what a person approves.
	if store == device.Candidate || !p.session.Capabilities().Candidate || len(p.plan.Edit) == 0 {
		p.setDiffs(found.Diff)
	}
	effect := change.Effect{
		Before: found.Before, After: found.After, Filter: found.Filter, Options: found.Options,
		Unseen: found.Unseen, Undo: p.plan.Undo, Irreversible: found.Irreversible,
	}
	if c := found.Contradiction; c != nil {
		if effect.Contradiction = c.Error(); len(p.job.members) > 1 {
			effect.Contradiction = fmt.Sprintf("for DeviceConfig %s, %v", c.Member, c)
		}
	}
	return effect, nil
}

func (p *planner) setDiffs(changes []xmldiff.Change) {
	for i, part := range p.plan.Split(changes) {
		p.job.members[i].attempt.Diff = p.job.lines(part, p.plan.Shares[i].Left...)
	}
}
