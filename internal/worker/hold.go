package worker

import (
	"context"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/maintenance"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// Control is what decides when a change may start, and who did.
type Control struct {
	ManualStart bool
	// Requests are the DeviceConfig's own, or in a wave its rollout's.
	Requests approval.Requests
	// Rollout holds those who have decided on the run of its rollout.
	Rollout v1alpha1.People

	Windows maintenance.Windows
	// WindowsError says why the windows cannot be read. They then count as closed.
	WindowsError error

	// closed says that no change may start at present, and opensAt when one may. See Inputs.at.
	closed  bool
	opensAt time.Time
}

// at returns the inputs as they are at a time, so that decide needs no clock.
func (in *Inputs) at(now time.Time) *Inputs {
	c := in.Control
	if len(c.Windows) == 0 && c.WindowsError == nil {
		return in
	}
	c.closed, c.opensAt = false, time.Time{}
	if !c.Requests.Overrides(now) {
		if next := c.Windows.Next(now); next.After(now) {
			c.opensAt = next
		}
		c.closed = c.WindowsError != nil || !c.opensAt.IsZero()
	}
	if c.closed == in.Control.closed && c.opensAt.Equal(in.Control.opensAt) {
		return in
	}
	present := *in
	present.Control = c
	return &present
}

// hold is what a change that is due has to wait for.
type hold int

const (
	notHeld hold = iota
	forApproval
	forWindow
)

// holdOf leaves the approval of a wave to its rollout. A revision that was
// confirmed needs none to be put back.
func holdOf(rec *record.Record, in *Inputs, goal record.Goal) hold {
	_, approved := in.Control.Requests.Starts(goal.Revision, in.Manual)
	switch {
	case in.Control.ManualStart && !approved && goal.Wave == "" && (in.Deleting || goal.Revision != rec.Confirmed.Revision):
		return forApproval
	case in.Control.closed && (in.Wave == nil || !in.Wave.Undo):
		return forWindow
	}
	return notHeld
}

// holdBack turns a change that may not start into a dry run, so that people see
// the plan and any fault in good time, and then into a wait. One that was found
// to commit nothing needs no window; if it would after all, Orders stops it.
func holdBack(rec *record.Record, in *Inputs, t task) task {
	if t.action != apply {
		return t
	}
	switch h := holdOf(rec, in, t.goal); {
	case h == notHeld:
	case t.goal.Wave != "":
		t.action = rest
	case t.goal.Purpose == record.Correct:
		t.action = watch
	case !rec.IsPlanned(t.goal):
		t.action = validate
	case h == forWindow && rec.Plan.Result == change.Unchanged && !in.Policy.SaveToStartup:
	case in.Deleting:
		t.action = rest
	default:
		t.action = watch
	}
	return t
}

// errHeld stops a change whose window closed, or whose approval was withdrawn,
// while it was being prepared.
var errHeld = superseded("it may not start now")

func (j *job) isHeld(m *member) bool {
	v := j.present(m)
	return !j.recorded && holdOf(v.rec, v.in, m.attempt.Goal) != notHeld
}

// outdatePlan corrects a dry run that a failed try has shown to be out of date.
// That of an unreachable device is made again, which tells its rollout when it is back.
func (j *job) outdatePlan(ctx context.Context, m *member, cause *change.Cause) {
	plan := m.Config.view().rec.Plan
	switch {
	case plan == nil:
	case cause.Reason == v1alpha1.ReasonUnreachable && m.in.Wave != nil && m.in.Wave.GoesPastUnreachable:
		m.trySave(ctx, func(next *record.Record) { next.Plan = nil }, nil)
	case cause.Reason == v1alpha1.ReasonSuperseded && !j.dryRun() && plan.Result == change.Unchanged && j.isHeld(m):
		found := *plan
		found.Result, found.Diff = change.Planned, m.attempt.Diff
		m.trySave(ctx, func(next *record.Record) { next.Plan = &found }, nil)
	}
}

// candidateForPlan lets a change that has yet to start be planned with another,
// which may not be valid without it.
func candidateForPlan(v view) *member {
	t := dueTask(v.rec, v.in)
	if t.action != apply || t.goal.Wave != "" || t.goal.Purpose == record.Correct {
		return nil
	}
	return &member{view: v, attempt: record.Attempt{Goal: t.goal}}
}

// showsPlanFromBefore reports a change that waits to start, and was last planned before a time.
func (v view) showsPlanFromBefore(t time.Time) bool {
	due := dueTask(v.rec, v.in)
	return due.action == apply && due.goal.Wave == "" && holdOf(v.rec, v.in, due.goal) != notHeld &&
		v.rec.IsPlanned(due.goal) && v.rec.Plan.Finished.Before(t)
}

// awaitWindow has the worker wake when a window opens, and status follow when one has closed.
func (v view) awaitWindow(idle *step) {
	opensAt := v.in.Control.opensAt
	if !opensAt.IsZero() {
		idle.wakeAt(opensAt)
	}
	if !opensAt.Equal(v.live.opensAt) {
		v.updateLive(func(l *live) { l.opensAt = opensAt })
	}
}

// heldState explains a change that waits to start.
func heldState(rec *record.Record, in *Inputs, t task) state {
	var plan *record.Entry
	if t.goal.Wave == "" && t.goal.Purpose != record.Correct && rec.IsPlanned(t.goal) {
		plan = rec.Plan
	}
	c, h := in.Control, holdOf(rec, in, t.goal)
	var st state
	switch {
	case h == forApproval:
		st.State = status.New(v1alpha1.PhasePlanned, reconciling, v1alpha1.ReasonAwaitingApproval,
			fmt.Sprintf("To start the %s, set the annotation %s=%s.", noun(t.goal), v1alpha1.StartAnnotation, t.goal.Revision))
	case c.WindowsError != nil:
		return blockedBy(&change.Cause{Reason: v1alpha1.ReasonInvalidDevice, Message: "in the Device, " + c.WindowsError.Error(), NeedsHelp: true})
	default:
		st = pending(reconciling, v1alpha1.ReasonOutsideMaintenanceWindow, fmt.Sprintf("The %s starts at %s, when the Device's next maintenance window opens. %s",
			noun(t.goal), c.opensAt.UTC().Format(time.RFC3339), c.Requests.OverrideHint()))
		st.nextWindow = c.opensAt
	}
	switch st.entry = plan; {
	case plan == nil:
	case plan.Cause != nil:
		failed := ended(plan, stalled)
		failed.Message += " That was a dry run."
		return failed
	case h == forApproval:
		st.Message = status.Plan(plan) + " " + st.Message
	}
	return st
}

func noun(goal record.Goal) string {
	if goal.Purpose == record.Apply {
		return "change"
	}
	return status.Subject(goal)
}

// peopleOf says who decided on a change that began with some inputs and has ended with others.
func peopleOf(rec *record.Record, began, in *Inputs, e *record.Entry) v1alpha1.People {
	var p v1alpha1.People
	switch requests := began.Control.Requests; {
	case e.Wave == "":
		if began.Control.ManualStart && e.Purpose != record.Correct {
			p.StartedBy, _ = requests.Starts(e.Revision, began.Manual)
		}
		if requests.Overrides(e.Started) && !began.Control.Windows.Open(e.Started) {
			p.OverriddenBy = requests.Override.By
		}
		if given := in.Control.Requests.Approve; in.Manual && !in.Gated && given.Value == e.Revision {
			p.ApprovedBy = given.By
		}
	case began.Wave != nil && began.Wave.Undo:
		p.AbortedBy = in.Control.Rollout.AbortedBy
	case e.Kept():
		p = in.Control.Rollout
	default:
		p = in.Control.Rollout
		p.ApprovedBy = "" // that was for an earlier wave
	}
	if rec.AbortAsked(in.Requests) && !e.Kept() {
		p.AbortedBy = in.Control.Requests.Abort.By
	}
	return p
}
