package worker

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

// member is a DeviceConfig that takes part in a change or a dry run, or could.
type member struct {
	// view is from when the work began.
	view

	attempt record.Attempt
	// due says that it would start by itself. One that would not was refused by the
	// device, or waits for a dependency.
	due bool
}

// planName is its name in a plan, where a dry run may stand in for another DeviceConfig.
func (m *member) planName() string {
	if m.in.DryRun {
		return cmp.Or(m.in.PlanFor, m.name)
	}
	return m.name
}

// restores reports whether it puts back what the device has lost.
func (m *member) restores() bool { return m.attempt.Purpose == record.Correct || len(m.rec.Drift) > 0 }

// group is the members of one change. The first is the one that it started for.
type group []*member

func (g group) named(name string) *member {
	if i := slices.IndexFunc(g, func(m *member) bool { return m.planName() == name }); i >= 0 {
		return g[i]
	}
	return nil
}

func (g group) with(more ...*member) group {
	g = slices.Clone(g)
	for _, m := range more {
		if !slices.Contains(g, m) {
			g = append(g, m)
		}
	}
	return g
}

func (g group) where(keep func(*member) bool) group {
	return slices.DeleteFunc(slices.Clone(g), func(m *member) bool { return !keep(m) })
}

func (g group) without(gone *member) group { return g.where(func(m *member) bool { return m != gone }) }

func (g group) names() []string {
	var names []string
	for _, m := range g {
		names = append(names, m.planName())
	}
	return names
}

// honoursDependencies reports whether all that a member waits for is in the group.
func (g group) honoursDependencies() bool {
	return !slices.ContainsFunc(g, func(m *member) bool {
		return !m.due && slices.ContainsFunc(m.in.WaitsFor, func(name string) bool { return g.named(name) == nil })
	})
}

// policy is the strictest way to judge, within the shortest timeout that it fits in.
func (g group) policy() change.Policy {
	policies := make([]change.Policy, len(g))
	var slowest time.Duration
	for i, m := range g {
		policies[i], slowest = m.in.Policy, max(slowest, m.in.SlowestCheck)
	}
	policy := change.Merge(policies, slowest)
	policy.Minimum = cmp.Or(policy.Minimum, g[0].rec.Minimum) // the Device may be gone
	return policy
}

// selection is what a change's members are chosen from.
type selection struct {
	// views are all the device's DeviceConfigs, and candidates those that could join.
	views      []view
	candidates group
	members    group
	dryRun     bool
	// taken is when the views were.
	taken time.Time
	// refused says that the device has refused the members, so that others are to be tried.
	refused bool
	// final says that the members have been chosen.
	final bool
}

// newSelection starts with the DeviceConfigs that belong together whatever they state.
func newSelection(first view, t task, views []view) *selection {
	lead := &member{view: first, attempt: record.Attempt{Goal: t.goal}, due: true}
	s := &selection{views: views, members: group{lead}, dryRun: t.action == validate, taken: first.w.pool.clock.Now()}
	for _, v := range views {
		// A rollout's child changes only in its wave, which must be able to undo it alone.
		if m := s.candidate(v, first); m != nil && v.name != first.name && t.goal.Wave == "" && !lead.keepsHandEdits() && !m.keepsHandEdits() {
			s.candidates = append(s.candidates, m)
		}
	}
	s.members = s.members.with(s.candidates.where(func(m *member) bool {
		return m.due && (first.in.Batch || lead.restores() && m.restores())
	})...)
	return s
}

// candidate returns nil for a DeviceConfig that cannot join.
func (s *selection) candidate(v, first view) *member {
	if s.dryRun && !first.in.DryRun {
		if first.in.Gated {
			return nil
		}
		return candidateForPlan(v)
	}
	if s.dryRun {
		if !v.in.DryRun || v.in.Problem != nil || v.in.Deleting || !slices.Contains(first.in.PlanWith, v.name) {
			return nil
		}
		goal := record.Goal{Revision: v.in.revision(v.rec), Purpose: record.Apply, Generation: v.in.Generation}
		return &member{view: v, attempt: record.Attempt{Goal: goal}, due: true}
	}
	rec, in := *v.rec, *v.in
	rec.Rejected = rec.Rejected && !rec.RefusedByDevice()
	if len(in.WaitsFor) > 0 {
		in.Blocked = nil
	}
	t := decide(&rec, &in)
	if t.action != apply || t.goal.Wave != "" || holdOf(&rec, &in, t.goal) != notHeld {
		return nil
	}
	return &member{view: v, attempt: record.Attempt{Goal: t.goal}, due: decide(v.rec, v.in) == t}
}

// start makes the change or the dry run that is due for one DeviceConfig, with
// whichever others belong to it.
func (w *Worker) start(ctx context.Context, first view) {
	leave, err := w.pool.starts.admit(ctx)
	if err != nil {
		return
	}
	defer leave()
	s := w.selectMembers(ctx, first.Config)
	if s == nil {
		return
	}
	j := w.newJob(s, leave)
	for !j.run(ctx) {
		j = w.newJob(s, leave)
	}
	if j.refusedAtCommit {
		w.retryTogether(ctx, first.Config)
	}
}

// selectMembers returns nil if nothing can start after all. The others' records are
// read again, because unlike the first's, no write may show them to be stale (rule 1).
func (w *Worker) selectMembers(ctx context.Context, first *Config) *selection {
	var views []view
	for _, v := range w.views() {
		switch {
		case v.live.unstorable:
			continue
		case !v.live.reserved, v.Config != first && !v.load(ctx), v.view().rec.Pending != nil:
			return nil
		case decide(v.view().rec, v.view().in).action == acknowledge:
			return nil // a request that has just come may make it a member
		}
		views = append(views, v.view())
	}
	w.mu.Lock()
	first.live.lastStarted, w.panicked = w.pool.clock.Now(), nil
	w.mu.Unlock()
	if v, found := find(views, first.name); found && decide(v.rec, v.in).needsDevice() {
		return newSelection(v, decide(v.rec, v.in), views)
	}
	return nil
}

// retryTogether is for a device that judges a change only at its commit, so that
// no search in its candidate can find the members. It offers the device all
// changes that it has refused, and then the newest with each of the others.
func (w *Worker) retryTogether(ctx context.Context, first *Config) {
	for try := 0; ctx.Err() == nil; try++ {
		views := w.views()
		v, found := find(views, first.name)
		if !found || v.in.Wave != nil || slices.ContainsFunc(views, func(v view) bool { return !v.loaded() }) {
			return
		}
		s := newSelection(v, task{apply, v.rec.Last.Goal}, views)
		lead, others := s.candidate(v, v), s.candidates.where(func(m *member) bool { return !m.due })
		if lead == nil || len(others) == 0 || try > len(others) || try > 0 && len(others) == 1 {
			return
		}
		if try > 0 {
			others = others[try-1 : try]
		}
		s.members, s.final = group{lead}.with(others...), true
		if !s.members.honoursDependencies() {
			continue
		}
		if j := w.newJob(s, func() {}); !j.run(ctx) || !j.refusedAtCommit {
			return
		}
	}
}
