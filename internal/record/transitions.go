package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/plan"
)

// NewEntry describes how a change ended, without any member's goal and diff.
func NewEntry(began, now time.Time, out change.Outcome) Entry {
	return Entry{
		Result: out.Result, Cause: out.Cause, Protection: out.Protection,
		Started: began, Finished: now, Checks: CheckStatuses(out.Checks), Warnings: out.Warnings,
		Unvalidated: out.Unvalidated, Unsaved: out.Unsaved,
	}
}

// CheckStatuses returns results as they are stored and shown.
func CheckStatuses(results []health.Result) []v1alpha1.CheckStatus {
	var statuses []v1alpha1.CheckStatus
	for _, r := range results {
		statuses = append(statuses, v1alpha1.CheckStatus{Name: r.Name, Passed: r.Passed, Ignored: r.Ignored, NoData: r.NoData, Message: r.Message})
	}
	return statuses
}

// MaxInterruptions stops a change that may itself be what keeps crashing the device.
const MaxInterruptions = 5

// Settings are the parts of a DeviceConfig and its Device that bear on the end of a change.
type Settings struct {
	Requests     v1alpha1.Requests
	Minimum      device.Protection
	HistoryLimit int
}

// AbortAsked reports whether requests hold an abort that has not been acted on.
func (r *Record) AbortAsked(requests v1alpha1.Requests) bool {
	return requests.Abort != "" && requests.Abort != r.Handled.Abort
}

// Close enters the end of an attempt.
func (r *Record) Close(a *Attempt, e Entry, in Settings) {
	aborted := r.AbortAsked(in.Requests)
	r.Handled.Abort, r.Handled.Extend = in.Requests.Abort, in.Requests.Extend
	r.Pending, r.Generation = nil, max(r.Generation, a.Generation)
	if r.Last == nil || r.Last.Revision != e.Revision {
		r.Interruptions, r.Corrections = 0, 0
	}
	if e.Result == change.Unchanged && r.Last.Kept() {
		// The device still waits for its restart, and the checks still say what they last saw.
		e.Warnings.RestartRequired, e.Checks = r.Last.Warnings.RestartRequired, r.Last.Checks
	}
	repeated := r.Last != nil && e.Result == change.Refused && r.Last.Revision == e.Revision && r.Last.Result == e.Result &&
		r.Last.Cause.Message == e.Cause.Message && len(r.History) > 0 && r.History[0].Finished.Equal(r.Last.Finished)
	r.Unconfirmed = e.Result == change.Unrestored || r.MayHoldUnconfirmed() && !e.Kept()
	r.Last = &e

	switch {
	case e.Kept():
		r.adopt(a, in)
		if r.Rejected, r.Interruptions = false, 0; !e.HandEdited {
			r.Drift = nil
		}
		if a.Purpose == Correct && e.Result == change.Confirmed {
			r.Corrections++
		}
		if a.Revision != r.Confirmed.Revision {
			r.Previous = r.Confirmed
		}
		r.Confirmed = Kept{Revision: a.Revision, Source: a.Source, At: r.Confirmed.At}
		if a.Basis != nil { // the first release may have begun the change
			r.Confirmed.Config, r.Confirmed.Settings = a.Basis.Config, a.Basis.Settings
		}
		if e.Result == change.Unchanged {
			r.Confirmed.Manifest = a.Manifest
		} else {
			r.Confirmed.At = e.Finished
		}
	case e.Result == change.Unrestored:
		// What stayed on the device is Belay's to remove later.
		if a.Purpose != Revert {
			r.adopt(a, in)
		}
		r.Rejected = true
	default:
		if e.Cause.Reason == v1alpha1.ReasonInterrupted && a.Wave == "" {
			r.Interruptions++
		}
		r.Rejected = e.Cause.Final || aborted || r.Interruptions >= MaxInterruptions
	}

	if r.Basis = nil; r.Rejected {
		r.Basis = a.Basis
	}
	r.Resync = r.Resync && !e.Kept() && !r.Rejected

	if repeated {
		r.History = r.History[1:] // the same refusal again would only push out the real changes
	}
	if e.Result != change.Unchanged {
		e.Manifest = a.Manifest
		r.History = append([]Entry{e}, r.History...)
	}
	r.History = r.History[:min(len(r.History), in.HistoryLimit)]
}

// MayHoldUnconfirmed reports whether the device may hold values of this
// DeviceConfig that nobody confirmed. A try that finds nothing to change must not
// pass them off as confirmed.
func (r *Record) MayHoldUnconfirmed() bool {
	return r.Unconfirmed || r.Last != nil && r.Last.Result == change.Unrestored // older records say it only so
}

func (r *Record) adopt(a *Attempt, in Settings) {
	r.Ledger, r.Access, r.Minimum = a.Ledger, new(a.Access), cmp.Or(in.Minimum, r.Minimum)
	if a.Revision == v1alpha1.RevisionNone {
		r.Ledger = nil
	}
	if a.UsesInherited {
		r.Inherited = nil
	}
}

// TakeOver enters what another DeviceConfig gives up, with the means to revert it.
func (r *Record) TakeOver(ledger *plan.Ledger, access device.Target, minimum device.Protection) {
	r.Inherited = append(slices.Clip(r.Inherited), ledger)
	r.Access, r.Minimum = &access, cmp.Or(r.Minimum, minimum)
}

// Phase is the entry's outcome as status shows it.
func (e *Entry) Phase() v1alpha1.Phase {
	switch {
	case e.Kept():
		return v1alpha1.PhaseConfirmed
	case e.Result == change.RolledBack:
		return v1alpha1.PhaseRolledBack
	default:
		return v1alpha1.PhaseFailed
	}
}
