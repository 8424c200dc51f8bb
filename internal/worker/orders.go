package worker

import (
	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

var (
	errAborted     = &change.Cause{Reason: v1alpha1.ReasonAborted, Message: "it was aborted on request", Final: true}
	errNotApproved = &change.Cause{Reason: v1alpha1.ReasonNotApproved, Message: "it was healthy, but nobody approved it in time", Final: true}
	errWaveLate    = &change.Cause{Reason: v1alpha1.ReasonWaveCancelled, Message: "the rest of its wave was not ready in time"}
	errWaveCancel  = &change.Cause{Reason: v1alpha1.ReasonWaveCancelled, Message: "its rollout cancelled the wave"}
)

func superseded(message string) *change.Cause {
	return &change.Cause{Reason: v1alpha1.ReasonSuperseded, Message: message}
}

// ordersFor translates the present inputs for a change that is under way.
func ordersFor(rec *record.Record, in *Inputs, a *record.Attempt) change.Orders {
	orders := change.Orders{Cancel: cancelCause(rec, in, a), LetGo: in.Deleting && in.Orphan}
	if in.Requests.Extend != rec.Handled.Extend {
		orders.Extend, _ = parseExtension(in.Requests.Extend) // status reports a bad value
	}
	switch {
	case a.Wave != "" && orders.Cancel == nil:
		orders.HoldChecks = in.Wave.Stage == v1alpha1.StageCommit
		if in.Wave.Stage != v1alpha1.StageConfirm {
			orders.HoldConfirm = errWaveLate
		}
	case needsApproval(in, a.Goal):
		orders.HoldConfirm = errNotApproved
	}
	return orders
}

// needsApproval is false under a rollout, where people approve waves.
func needsApproval(in *Inputs, goal record.Goal) bool {
	return in.Manual && !in.Gated && in.Approved != goal.Revision
}

// cancelCause says why a change is no longer wanted.
func cancelCause(rec *record.Record, in *Inputs, a *record.Attempt) *change.Cause {
	switch {
	case rec.AbortAsked(in.Requests):
		return errAborted
	case in.Deleting && (a.Revision != v1alpha1.RevisionNone || a.Wave != ""):
		return superseded("the DeviceConfig was deleted")
	case in.Generation != a.Generation:
		return superseded("the spec changed")
	case a.Wave != "" && (in.Wave == nil || in.Wave.ID != a.Wave || in.Wave.Stage == v1alpha1.StageCancel):
		return errWaveCancel
	case in.Target != nil && in.Target.Address != a.Access.Address:
		return superseded("the Device's address changed")
	case a.Purpose == record.Revert:
		return nil
	case in.Problem != nil:
		return superseded("its inputs are no longer complete: " + in.Problem.Message)
	case a.Revision != in.revision(rec) && (a.Purpose == record.Apply || !in.Gated):
		return superseded("its inputs changed")
	}
	return nil
}
