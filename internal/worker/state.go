package worker

import (
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// state is a DeviceConfig's phase and its explanation.
type state struct {
	status.State
	// entry supplies the diff and the checks.
	entry *record.Entry
	// nextWindow is set while a change waits for it.
	nextWindow time.Time
	// transient is as in Status.
	transient time.Duration
}

func (st state) fill(out *Status) {
	out.Phase, out.Conditions, out.Transient = st.Phase, st.Conditions(), st.transient
	if !st.nextWindow.IsZero() {
		out.NextWindow = new(status.Time(st.nextWindow))
	}
	if e := st.entry; e != nil {
		out.Protection, out.Checks, out.Diff = v1alpha1.Protection(e.Protection), e.Checks, e.Diff
		out.SharedWith, out.Unvalidated = e.SharedWith, e.Unvalidated
		out.dropDiffOf(e.Goal)
	}
}

const (
	ready       = v1alpha1.ConditionReady
	reconciling = v1alpha1.ConditionReconciling
	stalled     = v1alpha1.ConditionStalled
)

const letGoHint = " To delete the DeviceConfig and leave the device as it is, set spec.deletionPolicy to Orphan."

// stateOf explains a DeviceConfig that has no window open.
func stateOf(rec *record.Record, in *Inputs, l live) state {
	t := decide(rec, in)
	var st state
	switch {
	case l.job != nil || t.needsDevice():
		st = underWay(rec, l, t)
	case dueTask(rec, in).action == apply:
		st = heldState(rec, in, t)
	default:
		st = atRest(rec, in)
	}
	if in.Deleting && st.transient == 0 {
		st.Message += letGoHint
	}
	return st
}

// underWay explains work that is due. An error stays on show through the
// retries, so that status does not flap.
func underWay(rec *record.Record, l live, t task) state {
	switch {
	case l.lastError != nil:
		return blockedBy(l.lastError)
	case rec.Holds(t.goal.Revision) && rec.Last.Unsaved != "":
		return state{
			State: status.New(v1alpha1.PhaseConfirmed, reconciling, v1alpha1.ReasonNotSaved, status.Sentence("The change is confirmed, but not yet saved to startup: "+rec.Last.Unsaved)),
			entry: rec.Last,
		}
	case l.job == nil && t.action == apply && rec.Last != nil && rec.Last.Cause != nil && rec.Last.Goal == t.goal && !rec.Last.Cause.Final:
		st := ended(rec.Last, reconciling)
		st.Message += " It will be tried again."
		return st
	case l.job != nil && t.action != validate:
		return state{
			State:     status.New(v1alpha1.PhaseApplying, reconciling, v1alpha1.ReasonApplying, fmt.Sprintf("Validating and committing %s.", status.Subject(l.job.goal))),
			transient: 2 * time.Second,
		}
	case l.job == nil && l.waiting != "":
		st := pending(reconciling, v1alpha1.ReasonDeviceBusy, l.waiting)
		st.transient = time.Second
		return st
	case !l.settlingSince.IsZero():
		st := pending(reconciling, v1alpha1.ReasonProgressing, "Waiting for the Device's spec.settleTime, in case more DeviceConfigs are changing")
		st.transient = 3 * time.Second
		return st
	default:
		st := pending(reconciling, v1alpha1.ReasonProgressing, "Waiting for the device")
		st.transient = 30 * time.Second
		return st
	}
}

// atRest explains why there is nothing to do.
func atRest(rec *record.Record, in *Inputs) state {
	revision := in.revision(rec)
	goal := record.Goal{Revision: revision, Generation: in.Generation}
	switch {
	case in.Deleting && in.DryRun:
		return pending(stalled, v1alpha1.ReasonDryRun, "A dry run changes nothing, so the configuration cannot be reverted")
	case heldBy(rec, in) != nil:
		return blockedBy(heldBy(rec, in))
	case in.Problem != nil && !in.Deleting:
		return blockedBy(in.Problem)
	case in.DryRun && rec.IsPlanned(goal):
		return planned(rec.Plan, "", v1alpha1.ReasonPlanned)
	case in.Wave != nil && !in.Suspend && rec.Plan != nil && rec.Plan.Wave == in.Wave.ID && rec.Plan.Cause != nil:
		// This comes before Ready, since a device that refuses a revert still holds the revision.
		return ended(rec.Plan, stalled)
	case rec.Holds(revision) && !in.DryRun && !in.Deleting:
		return holding(rec, in)
	case in.Suspend:
		return pending("", in.pause().Reason, in.pause().Message)
	case in.Wave != nil && rec.Last != nil && rec.Last.Wave == in.Wave.ID && !rec.Last.Kept(), rec.IsRejected(revision):
		st := ended(rec.Last, stalled)
		switch {
		case rec.Interruptions >= record.MaxInterruptions:
			st.Message += fmt.Sprintf(" That was interruption %d in a row, so it is not tried again unless asked.", rec.Interruptions)
		case rec.Rejected && rec.Last.Result == change.RolledBack && !rec.Last.Cause.Final:
			st.Message += " It was aborted meanwhile, so it is not tried again unless asked."
		}
		return st
	case in.Blocked != nil:
		return blockedBy(in.Blocked)
	case in.Gated:
		return gated(rec, goal)
	default:
		st := pending(reconciling, v1alpha1.ReasonProgressing, "Acting on a request")
		st.transient = 30 * time.Second
		return st
	}
}

// holding explains a device that kept the present revision.
func holding(rec *record.Record, in *Inputs) state {
	st := ended(rec.Last, ready)
	if len(rec.Ledger.Unverified()) > 0 {
		st.Message += status.SeeVerified
	}
	if len(rec.Drift) > 0 && in.DriftPolicy == v1alpha1.DriftCorrect && rec.Corrections >= maxCorrections {
		st.Phase, st.Condition, st.Reason = v1alpha1.PhaseFailed, stalled, v1alpha1.ReasonDriftPersists
		st.Message = fmt.Sprintf("The device drifted again after each of %d corrections, so Belay has stopped. "+
			"State the value as the device keeps it, list its path in spec.driftIgnore, or retry. %s",
			rec.Corrections, status.Drift(rec.Drift))
	}
	return st
}

// gated explains a rollout's DeviceConfig whose device does not hold the present revision.
func gated(rec *record.Record, goal record.Goal) state {
	switch last := rec.Last; {
	case last != nil && last.Generation == goal.Generation && last.Revision == goal.Revision:
		return ended(last, stalled)
	case last != nil && last.Generation == goal.Generation && last.Purpose == record.Revert && (rec.Plan == nil || !last.Finished.Before(rec.Plan.Finished)):
		st := ended(last, stalled)
		if last.Kept() {
			st.Phase = v1alpha1.PhaseRolledBack
		}
		if last.Kept() && len(last.Unreverted) == 0 {
			st.Reason, st.Message = v1alpha1.ReasonReverted, "Its rollout returned the device to what it had before."
		}
		return st
	case rec.IsPlanned(goal):
		return planned(rec.Plan, reconciling, v1alpha1.ReasonAwaitingWave)
	default:
		return pending(reconciling, v1alpha1.ReasonAwaitingWave, "Waiting for its rollout")
	}
}

func planned(dryRun *record.Entry, condition, reason string) state {
	if dryRun.Cause != nil {
		return ended(dryRun, stalled)
	}
	return state{State: status.New(v1alpha1.PhasePlanned, condition, reason, status.Plan(dryRun)), entry: dryRun}
}

func ended(e *record.Entry, condition string) state {
	reason, message := status.Outcome(e)
	return state{State: status.New(e.Phase(), condition, reason, message), entry: e}
}

func pending(condition, reason, message string) state {
	return state{State: status.New(v1alpha1.PhasePending, condition, reason, status.Sentence(message))}
}

func blockedBy(cause *change.Cause) state {
	st := pending(reconciling, cause.Reason, status.Line(cause.Message, status.MaxMessage))
	if cause.NeedsHelp || cause.Final {
		st.Phase, st.Condition = v1alpha1.PhaseFailed, stalled
	}
	return st
}
