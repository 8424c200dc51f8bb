package worker

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/status"
)

// job is one change or dry run. It is the change's Host (host.go).
type job struct {
	w *Worker
	// selection is nil for a change that another process began.
	selection *selection
	members   group
	redactor

	// access is how the device was reached, and change the last state of the change.
	access device.Target
	change change.Record
	// life ends the job's sessions, however the job ends.
	life context.Context //nolint:containedctx // the job's own life
	// hidden holds the inputs whose secrets the redactor last took.
	hidden map[*Config]*Inputs

	// model is what the plan was made with. A change that another process began has none.
	model schema.Schema
	// described holds the checks whose names were all found in the YANG.
	described []string

	// recorded says that the first member's record may hold the change.
	recorded bool
	// opened is called when the window opens.
	opened func()
	// announced says that the commit has had its event.
	announced bool
	// reprieved is when the login was last tried in spite of a refused password.
	reprieved time.Time
	// handEdited says that the change was left unmade, to keep a hand edit.
	handEdited bool
	// refusedAtCommit says that the device refused what its candidate had taken.
	refusedAtCommit bool
}

func (w *Worker) newJob(s *selection, opened func()) *job {
	j := &job{w: w, selection: s, members: s.members, opened: opened, hidden: map[*Config]*Inputs{}}
	// The Device as it is now comes before the way it was last reached.
	if first := j.members[0]; first.in.Target != nil {
		j.access = *first.in.Target
	} else {
		j.access = *first.rec.Access
	}
	j.hideLogin(j.access)
	return j
}

func (j *job) dryRun() bool { return j.selection != nil && j.selection.dryRun }

// run makes one try. It returns false if there is to be another, with other members.
func (j *job) run(ctx context.Context) (done bool) {
	j.life = ctx
	for _, m := range j.members {
		m.attempt = record.Attempt{Goal: m.attempt.Goal, Basis: m.basisOf(m.attempt.Revision), Access: j.access}
		m.updateLive(func(l *live) { l.job = &progress{goal: m.attempt.Goal} })
	}
	j.w.update(func() {}) // so that the others say what they wait for

	began, run := j.w.pool.clock.Now(), change.Apply
	if j.dryRun() {
		run = change.Plan
	}
	policy := j.members.policy()
	policy.Recheck = slices.ContainsFunc(j.members, func(m *member) bool {
		return m.rec.MayHoldUnconfirmed() && m.attempt.Revision != v1alpha1.RevisionNone
	})
	out := run(ctx, j.w.pool.clock, j, policy, &planner{job: j})
	if ctx.Err() != nil {
		return true
	}
	if j.handEdited {
		out = j.leaveHandEdit()
	}
	if out.Result == change.Refused && !j.recorded {
		if again, postponed := j.reconsider(out.Cause); again || postponed {
			j.narrowTo(nil)
			return postponed
		}
	}
	j.conclude(ctx, began, out)
	return true
}

// reconsider looks at a try that left no trace. What is wrong with the members
// may be put right by others, or by one that is yet to arrive.
func (j *job) reconsider(cause *change.Cause) (again, postponed bool) {
	s := j.selection
	rejected := cause.Reason == v1alpha1.ReasonDeviceRejected
	switch {
	case !slices.Equal(s.members, j.members) && cause.Reason == errOtherMembers.Reason:
		return true, false
	case (rejected || cause.Reason == v1alpha1.ReasonConflict) && !s.dryRun && j.members[0].mustSettle(j.selection.taken):
		return false, true
	case rejected && !s.final && len(s.candidates) > 0:
		s.refused = true
		return true, false
	}
	return false, false
}

// narrowTo lets all but some members go.
func (j *job) narrowTo(members group) {
	for _, m := range j.members {
		if !slices.Contains(members, m) {
			m.updateLive(func(l *live) { l.job = nil })
		}
	}
	j.members = members
}

// resume finishes a change that the members' records hold.
func (w *Worker) resume(ctx context.Context, members group) {
	first := members[0].attempt
	j := &job{
		w: w, members: members, access: first.Access, change: first.Change, life: ctx,
		hidden: map[*Config]*Inputs{}, recorded: true, announced: true,
	}
	j.hideLogin(j.access)
	j.freeOthers()
	j.conclude(ctx, first.Change.Started, change.Resume(ctx, w.pool.clock, j, first.Change))
}

// freeOthers gives the records of the other DeviceConfigs back to the worker.
func (j *job) freeOthers() {
	j.w.update(func() {
		for _, c := range j.w.configs {
			c.live.reserved = slices.ContainsFunc(j.members, func(m *member) bool { return m.Config == c })
		}
	})
}

// supersededPause gives a process that has lost a change the time to learn why.
const supersededPause = 5 * time.Second

// conclude stores the outcome. Until that has worked, status goes on saying
// that the outcome is open.
func (j *job) conclude(ctx context.Context, began time.Time, out change.Outcome) {
	orders, _ := j.Orders()
	switch {
	case ctx.Err() != nil:
		return
	case out.Result == change.Abandoned && orders.LetGo && j.change.Cause != nil:
		out.Cause = j.change.Cause
	case out.Result == change.Abandoned:
		for _, m := range j.members {
			m.updateLive(func(l *live) { l.job, l.mustReload = nil, true })
		}
		j.w.pool.pause(ctx, supersededPause)
		return
	case out.Result == change.Refused && !j.recorded && !out.Cause.Final:
		for _, m := range j.members {
			j.outdatePlan(ctx, m, out.Cause)
		}
		j.fail(out.Cause)
		return
	}
	j.w.pool.dialer.Reprieve(j.access)

	if j.recorded {
		began = j.change.Started
	}
	end := record.NewEntry(began, j.w.pool.clock.Now(), out)
	end.HandEdited = j.handEdited
	for ctx.Err() == nil {
		switch err := j.store(ctx, end); {
		case err == nil:
			j.refusedAtCommit = j.recorded && !j.announced && j.members[0].Config.view().rec.RefusedByDevice()
			return
		case !j.recorded || errors.Is(err, change.ErrSuperseded):
			j.fail(recordError(err))
			return
		}
		j.w.pool.pause(ctx, time.Second+jitter(time.Second))
	}
}

// fail ends a try that is made again.
func (j *job) fail(cause *change.Cause) {
	if cause.Reason == v1alpha1.ReasonSuperseded || cause.Reason == v1alpha1.ReasonWaveCancelled {
		j.narrowTo(nil)
	}
	for _, m := range j.members {
		m.recordFailure(m.in, cause)
	}
}

// store enters the end in the members' records. The first write decides for all;
// a later one that fails is made up for from it (shared.go).
func (j *job) store(ctx context.Context, end record.Entry) error {
	if j.dryRun() {
		for _, m := range j.members {
			if err := m.storePlan(ctx, end, j.members.without(m).names()); err != nil {
				return err
			}
		}
		return nil
	}
	if !j.recorded {
		if err := j.enrol(ctx, change.Record{}); err != nil {
			return err
		}
	}
	for i, m := range j.members {
		attempt := m.attempt
		attempt.Change = j.change
		if err := m.storeEnd(ctx, m.in, &attempt, end, i == 0); err != nil && i == 0 {
			return err
		}
	}
	return nil
}

func (m *member) storePlan(ctx context.Context, end record.Entry, sharedWith []string) error {
	end.Goal, end.Diff, end.SharedWith = m.attempt.Goal, m.attempt.Diff, sharedWith
	err := m.save(ctx, func(next *record.Record) { next.Plan = &end }, func(l *live) {
		l.job, l.lastError, l.failures, l.retryAt = nil, nil, 0, time.Time{}
	})
	if err != nil {
		return err
	}
	reason, message := status.Outcome(&end)
	if end.Cause == nil {
		reason, message = v1alpha1.ReasonPlanned, status.Plan(&end)
	}
	m.listener.Event(end.Cause != nil, reason, message)
	return nil
}

// storeEnd enters the end of a change that started with some inputs. decides is
// set for the member whose record the others follow.
func (c *Config) storeEnd(ctx context.Context, started *Inputs, a *record.Attempt, end record.Entry, decides bool) error {
	v, now := c.view(), c.w.pool.clock.Now()
	own := end
	own.Goal, own.Diff, own.SharedWith = a.Goal, a.Diff, a.Shared.Others(c.name)
	if own.Kept() && a.Purpose == record.Revert {
		own.Unreverted = a.Ledger.Unreverted()
	}
	own.People = peopleOf(v.rec, started, v.in, &own)
	err := c.save(ctx, func(next *record.Record) {
		if next.Close(a, own, v.in.settings()); decides && a.Shared != nil {
			next.Decided = &record.Decision{Shared: *a.Shared, End: end}
		}
	}, func(l *live) {
		l.job, l.lastError, l.settlingSince = nil, nil, time.Time{}
		c.w.retryConflictsLocked()
		switch {
		case own.Unsaved != "":
			l.backOff(now, v.rec, started, &change.Cause{})
		case own.Cause != nil && !c.rec.Rejected:
			l.backOff(now, v.rec, started, own.Cause)
		default:
			l.failures, l.retryAt = 0, time.Time{}
		}
		if own.Kept() {
			l.driftChecked, l.driftError, l.driftSuspected = now, "", l.driftSuspected || own.HandEdited
		}
	})
	if err != nil {
		return err
	}
	reason, message := status.Outcome(&own)
	c.listener.Event(own.Cause != nil || len(own.Unreverted) > 0, reason, message)
	var spare time.Duration
	if a.Change.Timed() && !a.Change.Deadline.IsZero() {
		spare = a.Change.Deadline.Sub(own.Finished)
	}
	c.listener.Ended(own, spare)
	return nil
}
