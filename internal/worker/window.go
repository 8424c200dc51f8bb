package worker

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// fill shows an open window.
func (p *progress) fill(out *Status, name string, now time.Time) {
	r := p.record
	out.Protection, out.Checks, out.Diff = v1alpha1.Protection(r.Protection), record.CheckStatuses(p.seen.Results), p.diff
	if p.timerRuns(now) {
		out.ConfirmDeadline = new(status.Time(r.Deadline))
	}
	extended := r.Extended
	if out.SharedWith = p.sharedWith; len(p.sharedWith) > 0 {
		extended = extensionOf(name, extended)
	}
	out.Handled.Extend = cmp.Or(extended, out.Handled.Extend)
}

func (p *progress) timerRuns(now time.Time) bool {
	return p.record.Timed() && !p.seen.Committing && !p.seen.Stopped && now.Before(p.record.Deadline)
}

// looksLike reports whether two states of a window give the same status.
func (p *progress) looksLike(q *progress) bool {
	if p.record == nil {
		return false
	}
	a, b, x, y := p.record, q.record, p.seen, q.seen
	return p.unapproved == q.unapproved && a.Cause == b.Cause && a.Confirming == b.Confirming && a.Deadline.Equal(b.Deadline) && a.Extended == b.Extended &&
		x.Link == y.Link && x.Unreachable == y.Unreachable && x.Committing == y.Committing && x.Stopped == y.Stopped &&
		x.Arrived == y.Arrived && x.Healthy(*a) == y.Healthy(*b) && slices.Equal(x.Results, y.Results)
}

// windowState explains a change that is recorded and has not ended. It
// claims no outcome (rule 6).
func windowState(p *progress, rec *record.Record, in *Inputs, now time.Time) state {
	r, o := *p.record, p.seen
	st := state{State: status.New(v1alpha1.PhaseAwaitingConfirm, reconciling, v1alpha1.ReasonChecking, ""), transient: time.Second}
	away := ""
	if o.Unreachable != "" {
		away = " " + status.Sentence("The device cannot be read: "+o.Unreachable)
	}

	switch {
	case o.Committing:
		st.Phase, st.Reason, st.Message = v1alpha1.PhaseApplying, v1alpha1.ReasonApplying, fmt.Sprintf("Validating and committing %s.", status.Subject(p.goal))
		st.transient = 2 * time.Second
	case r.Confirming && (o.Link != change.FirstSession || r.Cause != nil):
		st.Reason = v1alpha1.ReasonOutcomeUnknown
		st.Message = "The change was healthy, but its confirm is unproven. The outcome is unknown until the device has been read back." + away
	case r.Confirming:
		st.Reason, st.Message = v1alpha1.ReasonConfirming, "The change is healthy and is being confirmed."
	case r.Cause != nil:
		st.Phase, st.Reason = v1alpha1.PhaseRollingBack, r.Cause.Reason
		st.Message = status.Sentence("Rolling back: "+r.Cause.Message) + " " + rollbackOutlook(p, now)
		if r.UndoFailed {
			st.Reason, st.transient = v1alpha1.ReasonUnrestored, 0
		}
		if st.Reason != v1alpha1.ReasonLockedOut { // which says as much
			st.Message += away
		}
	case o.Link == change.NoSession:
		st.Reason = v1alpha1.ReasonOutcomeUnknown
		st.Message = "Belay has no session with the device, so what it holds is unknown until it has been read back." + away
	case o.Link == change.FirstSession && !o.Arrived:
		st.Reason, st.Message, st.transient = v1alpha1.ReasonOutcomeUnknown, status.Unanswered(r), 0
	case p.goal.Revision != in.revision(rec) && (p.goal.Purpose == record.Apply || !in.Gated):
		st.Reason, st.Message = v1alpha1.ReasonSuperseded, fmt.Sprintf("The inputs have changed, so %s is about to be cancelled.", status.Subject(p.goal))
	default:
		st.Reason, st.Message = waitingFor(p, rec, in)
		if len(o.Results) > 0 {
			st.transient = 0
		}
	}
	st.Message += status.SharedWith(p.sharedWith)
	return st
}

const reversing = "The device still holds the change, or part of it, and Belay is trying a reverse edit."

func rollbackOutlook(p *progress, now time.Time) string {
	switch {
	case p.record.UndoFailed:
		return reversing
	case p.timerRuns(now):
		return "The device undoes the change by its deadline at the latest; the outcome is unknown until it has been read back."
	case p.record.Timed():
		return "The device should have undone the change; the outcome is unknown until it has been read back."
	default:
		return "The device has no rollback timer, so the change stays until Belay can undo it."
	}
}

func waitingFor(p *progress, rec *record.Record, in *Inputs) (reason, message string) {
	reason, message = v1alpha1.ReasonChecking, status.Committed(p.goal, *p.record)
	switch {
	case !p.seen.Healthy(*p.record):
	case p.goal.Wave != "":
		reason, message = v1alpha1.ReasonAwaitingWave, message+" It is healthy, and waits for the rest of its wave."
	case needsApproval(in, p.goal):
		reason = v1alpha1.ReasonAwaitingApproval
		message += fmt.Sprintf(" It is healthy. To approve it, set the annotation %s=%s.", v1alpha1.ApproveAnnotation, p.goal.Revision)
	case p.unapproved != "":
		reason = v1alpha1.ReasonAwaitingMember
		message += " It is healthy, and waits for the approval of DeviceConfig " + p.unapproved + "."
	}
	if extend := in.Requests.Extend; extend != "" && extend != rec.Handled.Extend {
		if _, err := parseExtension(extend); err != nil {
			message += " " + status.Sentence("Not extended: "+err.Error())
		}
	}
	return reason, message
}

// waveState is this DeviceConfig's answer to the wave that it is a member of.
func waveState(rec *record.Record, in *Inputs, l live) v1alpha1.WaveState {
	id := in.Wave.ID
	switch p := l.job; {
	case p != nil && (p.goal.Wave != id || p.record == nil || p.seen.Committing), l.mustReload && p == nil:
		return v1alpha1.WaveWaiting
	case p != nil && p.record.Cause != nil:
		return v1alpha1.WaveUndoing
	case p != nil && (p.record.Confirming || p.seen.Healthy(*p.record) && p.seen.Link != change.NoSession):
		return v1alpha1.WaveHealthy
	case p != nil && (p.seen.Link == change.NoSession || !p.seen.Arrived):
		return v1alpha1.WaveWaiting
	case p != nil:
		return v1alpha1.WaveCommitted
	case rec.Last != nil && rec.Last.Wave == id:
		return waveEnd(rec.Last)
	case in.Wave.Stage == v1alpha1.StageCancel, waveRefusal(rec, in) != nil:
		return v1alpha1.WaveUnchanged
	case rec.Plan == nil || rec.Plan.Wave != id || in.Wave.Stage != v1alpha1.StageValidate:
		return v1alpha1.WaveWaiting
	case rec.Plan.Cause != nil:
		return v1alpha1.WaveUnchanged
	default:
		return v1alpha1.WaveValidated
	}
}

func waveEnd(e *record.Entry) v1alpha1.WaveState {
	switch {
	case e.Kept():
		return v1alpha1.WaveConfirmed
	case e.Result == change.RolledBack || e.Result == change.Refused:
		return v1alpha1.WaveUnchanged
	default:
		return v1alpha1.WaveUnrestored
	}
}
