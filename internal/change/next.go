// Package change makes one protected change on one device:
//
//	lock → edit the candidate → validate → diff → record → commit confirmed →
//	checks → confirm or cancel → read back → save to startup → unlock
//
// Everything up to the record leaves no trace, and is in stage.go. From the
// record on, [Next] decides every step, for the process that began the change
// and for any successor alike. docs/architecture.md has the rules cited here.
package change

import (
	"time"

	"github.com/belay-netconf/belay/internal/device"
)

// Action is one kind of step.
type Action string

// The actions.
const (
	Wait    Action = "wait"    // until Step.Until, new orders, or the end of the session
	Connect Action = "connect" // log in, take over from earlier sessions, read back
	Probe   Action = "probe"   // run one round of checks
	Extend  Action = "extend"  // restart the device's timer
	Accept  Action = "accept"  // record the decision to confirm
	Reject  Action = "reject"  // record Step.Cause as the reason never to confirm
	Confirm Action = "confirm" // send the confirming commit
	Cancel  Action = "cancel"  // undo the change by the means its protection gives
	Reverse Action = "reverse" // the device's own undo has failed: write the old values back
	Read    Action = "read"    // read running back
	Redial  Action = "redial"  // the outcome is still open: hang up, and connect again later
	Finish  Action = "finish"  // end with Step.Result
)

// Step is what to do next.
type Step struct {
	Action Action
	Until  time.Time
	Cause  *Cause
	Result Result
}

// freshFor is how long a passing round vouches for the network's health.
const freshFor = 10 * time.Second

// Next is the life of a recorded change.
func Next(r Record, o Observation, now time.Time) Step {
	if result, known := verdict(r, o); known {
		return Step{Action: Finish, Result: result}
	}
	if r.Cause == nil && !o.Closed {
		if cause := reasonToReject(r, o, now); cause != nil {
			return Step{Action: Reject, Cause: cause}
		}
	}
	if !now.Before(o.NotBefore) {
		if action, ok := dueAction(r, o, now); ok {
			return Step{Action: action}
		}
	}
	if r.Cause != nil || o.Closed {
		return Step{Action: Wait, Until: o.NotBefore}
	}

	until := r.cutoff()
	if now.Before(o.NotBefore) {
		until = earlier(until, o.NotBefore)
	}
	if !o.Orders.HoldChecks {
		due := latest(nextRound(r, o, now), o.PutOffUntil)
		if !now.Before(due) {
			return Step{Action: Probe}
		}
		until = earlier(until, due)
	}
	return Step{Action: Wait, Until: until}
}

// verdict ends a change from what was read back, and from nothing else (rule 6).
// The old configuration counts unless the commit could still arrive. The new one
// counts only if no timer could still undo it when it was read. Timers can be
// late, so a cancel must have been tried as well. What was never confirmed is not
// left on the device before a reverse edit has been tried.
func verdict(r Record, o Observation) (Result, bool) {
	expired := !o.SeenAt.Before(r.Latest)
	final := o.Closed || r.Timed() && r.Confirming && o.Sent && expired
	switch {
	case o.Seen == SeenOld:
		return RolledBack, o.Arrived || !o.Lingering || expired
	case o.Seen == Unread || !final:
		return "", false
	case o.Seen == SeenNew && r.Confirming:
		return Confirmed, true
	default:
		return Unrestored, true
	}
}

// reasonToReject gives the reason, if there is one, never to confirm.
func reasonToReject(r Record, o Observation, now time.Time) *Cause {
	switch {
	case o.Failures >= r.Policy.FailureThreshold:
		return checksFailed(r, o)
	case o.Orders.Cancel != nil:
		return o.Orders.Cancel
	case !now.Before(r.cutoff()): // rule 5
		return outOfTime(r, o)
	case o.Link == LaterSession && r.Protection != device.Persistent && (r.Timed() || !r.Confirming):
		return interrupted("the session that held the change was lost")
	case o.Seen == SeenOld:
		return interrupted("the commit had not reached the device when its session was lost")
	case o.Seen == SeenNeither:
		return interrupted("someone else changed the same configuration in the window")
	}
	return nil
}

// dueAction gives the step, if there is one, that is due towards the device or the record.
func dueAction(r Record, o Observation, now time.Time) (Action, bool) {
	switch {
	case o.Link == NoSession:
		return Connect, true
	case o.Sent && o.Seen == Unread:
		return Read, true
	case undoHasFailed(r, o):
		return Reverse, true
	case o.Sent && !o.Closed && !o.CancelledAt.IsZero():
		return Read, true
	case o.Sent || o.Closed:
		return Redial, true
	case r.Cause != nil:
		return Cancel, true
	case !r.Confirming && o.Orders.Extend.ID != "" && o.Orders.Extend.ID != r.Extended:
		return Extend, true
	case !o.Healthy(r) || now.Sub(o.RoundEnded) > freshFor:
		return "", false
	case r.Confirming:
		return Confirm, true
	default:
		return Accept, o.Orders.HoldConfirm == nil
	}
}

// undoHasFailed reports whether an unconfirmed change was still there, whole or in
// part, when the device should have undone it.
func undoHasFailed(r Record, o Observation) bool {
	if !r.Timed() || r.Cause == nil || r.Confirming || !o.Sent || o.Closed || o.Seen == SeenOld || r.Witness.Blind() {
		return false
	}
	due := r.Latest
	switch {
	case r.UndoFailed:
		return true
	case !o.CancelledAt.IsZero():
		due = o.CancelledAt.Add(r.Pace.revertTime())
	case o.CancelRefused:
		due = earlier(due, r.Latest.Add(r.Pace.revertTime()-timerSlack))
	}
	return !o.SeenAt.Before(due)
}

// nextRound is when the checks are due. A confirm that would rest on an old
// round does not wait for the period.
func nextRound(r Record, o Observation, now time.Time) time.Time {
	switch {
	case o.RoundBegan.IsZero():
		return o.ChecksFrom.Add(r.Policy.InitialDelay)
	case o.Healthy(r) && o.Orders.HoldConfirm == nil && now.Sub(o.RoundEnded) > freshFor:
		return now
	default:
		return o.RoundBegan.Add(r.Policy.Period)
	}
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
