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
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// planner gives a change its content, and fills in the job's Attempt.
type planner struct {
	job     *job
	modules []string
	request plan.Request
	plan    *plan.Plan
}

func (j *job) newPlanner(ctx context.Context, rec *record.Record, in *Inputs, dryRun bool) (*planner, error) {
	p := &planner{job: j, modules: in.Modules, request: plan.Request{Members: []plan.Member{{Own: rec.Ledger}}}}
	switch revision := j.attempt.Revision; {
	case revision == v1alpha1.RevisionNone:
	case revision == in.revision(rec):
		p.request.Members[0].Desired, j.attempt.Manifest = in.Config, in.Manifest
		if in.Gated {
			j.attempt.Source = record.StoreSource(in.Source)
		}
	default:
		var err error
		j.attempt.Source = rec.SourceOf(revision)
		if p.request.Members[0].Desired, err = j.attempt.Source.Read(); err != nil {
			return nil, fmt.Errorf("revision %s: %w", revision, err)
		}
		p.request.Members[0].Desired.AddSecrets(&j.secrets)
	}
	p.request.Members[0].Ignore = in.Ignore

	peers, err := j.s.peers(ctx)
	for _, name := range slices.Sorted(maps.Keys(peers)) {
		if name == in.PlanFor && dryRun {
			p.request.Members[0].Own = peers[name]
		} else {
			p.request.Peers = append(p.request.Peers, plan.Peer{Name: name, Ledger: peers[name]})
		}
	}
	return p, err
}

// peers reads the ledgers of the device's other DeviceConfigs. While one of
// them has a change pending, from this process or an earlier one, neither its
// ledger nor the device can be relied on.
func (s *Worker) peers(ctx context.Context) (map[string]*plan.Ledger, error) {
	stored, err := s.store.Peers(ctx)
	if err != nil {
		return nil, err
	}
	ledgers := map[string]*plan.Ledger{}
	for name, data := range stored {
		rec, err := record.Decode(data)
		switch {
		case err != nil:
			return nil, fmt.Errorf("DeviceConfig %s: %w", name, err)
		case rec.Device != s.id.Device:
		case rec.Pending != nil:
			return nil, &change.Cause{Reason: v1alpha1.ReasonDeviceBusy, Message: status.Behind(name)}
		case rec.Ledger != nil:
			ledgers[name] = rec.Ledger
		}
	}
	return ledgers, nil
}

// Plan works out the edit, with what schema the device or the user can give.
func (p *planner) Plan(ctx context.Context, session *device.Session, running []*xmltree.Element) (change.Edit, error) {
	r := &p.request
	var err error
	if r.Schema, err = p.job.s.pool.schemas.For(ctx, schema.CatalogOf(session), p.modules, r.Members[0].Desired, r.Members[0].Own); err != nil {
		return change.Edit{}, err
	}
	r.NoRemove = !session.Capabilities().Base11
	p.hide(running)

	p.plan, err = r.Plan(running)
	if _, conflict := errors.AsType[*plan.ConflictError](err); conflict {
		return change.Edit{}, &change.Cause{Reason: v1alpha1.ReasonConflict, Message: err.Error(), NeedsHelp: true}
	}
	if err != nil {
		return change.Edit{}, &change.Cause{Reason: v1alpha1.ReasonInvalidConfig, Message: err.Error(), NeedsHelp: true}
	}
	if p.job.attempt.Purpose == record.Revert && len(p.plan.Shares[0].Notes) > 0 {
		return change.Edit{}, &change.Cause{Reason: v1alpha1.ReasonUntracked, Message: strings.Join(p.plan.Shares[0].Notes, " "), NeedsHelp: true}
	}
	p.job.attempt.Ledger = p.plan.Shares[0].Ledger

	if !session.Capabilities().Candidate {
		// Until the edit has been made, our own reckoning is the only diff there is.
		p.job.attempt.Diff = p.job.lines(p.plan.Preview())
	}
	return change.Edit{Forward: p.plan.Edit, Undo: p.plan.Undo, Reversible: p.plan.Reversible, Schema: r.Schema.YANG}, nil
}

// Staged learns the device's spelling and the diff.
func (p *planner) Staged(before, after []*xmltree.Element) []*xmltree.Element {
	p.job.attempt.Ledger = p.plan.Learn(after)[0]
	p.hide(before)
	p.hide(after)
	p.job.attempt.Diff = p.job.lines(xmldiff.Options{Schema: p.request.Schema.YANG, Ordered: true}.Diff(before, after))
	return p.plan.Undo
}

// Committed learns what the device rewrote at the commit, such as a password's hash.
func (p *planner) Committed(running []*xmltree.Element) {
	p.job.attempt.Ledger = p.job.attempt.Ledger.Committed(running)
	p.hide(running)
}

func (p *planner) hide(read []*xmltree.Element) {
	ledgers := []*plan.Ledger{p.request.Members[0].Own, p.job.attempt.Ledger}
	for _, peer := range p.request.Peers {
		ledgers = append(ledgers, peer.Ledger)
	}
	plan.AddSecrets(&p.job.secrets, read, p.request.Schema.YANG, ledgers...)
}

// maxDiff is how many lines of a diff the record keeps.
const maxDiff = 2000

// lines renders changes without their secrets.
func (r *redactor) lines(changes []xmldiff.Change) []string {
	shown := changes[:min(len(changes), maxDiff)]
	lines := make([]string, 0, len(shown)+1)
	for _, c := range r.secrets.Changes(shown) {
		lines = append(lines, status.Line(c.String(), status.MaxLine))
	}
	if hidden := len(changes) - len(shown); hidden > 0 {
		lines = append(lines, status.More(hidden))
	}
	return lines
}
