package worker

import (
	"strings"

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

// mergeOrders gives the orders for a shared change from those of its members. Any
// of them can cancel it or hold it back. extended is the last extension that was answered.
func mergeOrders(names []string, each []change.Orders, extended string) change.Orders {
	if len(each) == 1 {
		return each[0]
	}
	merged := change.Orders{LetGo: true}
	var asked []string
	for i, o := range each {
		if merged.Cancel == nil && o.Cancel != nil {
			merged.Cancel = onBehalfOf(names[i], o.Cancel)
		}
		if merged.HoldConfirm == nil && o.HoldConfirm != nil {
			merged.HoldConfirm = onBehalfOf(names[i], o.HoldConfirm)
		}
		merged.LetGo = merged.LetGo && o.LetGo
		if o.Extend.ID != "" {
			asked = append(asked, names[i]+"="+o.Extend.ID)
			if extensionOf(names[i], extended) != o.Extend.ID {
				merged.Extend.For = max(merged.Extend.For, o.Extend.For)
			}
		}
	}
	if merged.Extend.For > 0 {
		merged.Extend.ID = strings.Join(asked, "\n")
	}
	return merged
}

func onBehalfOf(name string, cause *change.Cause) *change.Cause {
	named := *cause
	named.Message += " (DeviceConfig " + name + ")"
	return &named
}

// extensionOf picks one member's request from the id of a shared extension.
func extensionOf(name, id string) string {
	for line := range strings.SplitSeq(id, "\n") {
		if request, own := strings.CutPrefix(line, name+"="); own {
			return request
		}
	}
	return ""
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
	case in.Paused != nil:
		return superseded("the Device was paused")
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
