package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/record"
)

// refresh brings up to date what a record must know when its inputs are gone or
// have changed, and reports whether anything was out of date.
func refresh(rec *record.Record, in *Inputs) (changed bool) {
	if in.Generation < rec.Generation {
		return false
	}
	if rec.OwnsAnything() {
		changed = refreshDevice(rec, in)
	}
	if rec.Restored && rec.Pending == nil {
		rec.Restored, changed = false, true
	}
	if in.Deleting {
		// The revision of a revert never changes, so the end of its rejection is stored.
		if rec.IsRejected(v1alpha1.RevisionNone) && rec.Basis != nil && in.DeviceChecks != nil && !rec.RejectionCovers(in.basis()) {
			rec.Rejected, changed = false, true
		}
		return changed
	}
	// The first release stored revisions without what they were made of.
	if revision := in.revision(rec); revision != "" && in.Config != nil {
		if rec.Confirmed.Config == "" && rec.Confirmed.Revision == revision {
			rec.Confirmed.Config, rec.Confirmed.Settings, changed = in.Config.Digest(), in.Settings, true
		}
		if rec.Basis == nil && rec.IsRejected(revision) {
			rec.Basis, changed = in.basis(), true
		}
	}
	return changed
}

// refreshDevice keeps the Device's latest login and checks, for a revert that
// comes after the Device or its Secrets were deleted.
func refreshDevice(rec *record.Record, in *Inputs) (changed bool) {
	if minimum := cmp.Or(in.Policy.Minimum, rec.Minimum); in.Target != nil && (!storedAlike(in.Target, rec.Access) || minimum != rec.Minimum) {
		rec.Access, rec.Minimum, changed = in.Target, minimum, true
	}
	if checks := in.DeviceChecks.Store(); in.DeviceChecks != nil && !storedAlike(checks, rec.Checks) {
		rec.Checks, changed = checks, true
	}
	return changed
}

func storedAlike[T any](a, b T) bool {
	x, errX := json.Marshal(a)
	y, errY := json.Marshal(b)
	return errX == nil && errY == nil && bytes.Equal(x, y)
}

// upkeep writes the record if it is out of date or has been deleted, and reports whether it tried.
func (v view) upkeep(ctx context.Context) bool {
	probe := *v.rec
	if v.rec.Pending != nil || v.in.Deleting && v.in.Orphan || !refresh(&probe, v.in) && !v.live.recordDeleted {
		return false
	}
	saved := v.trySave(ctx, func(*record.Record) {}, func(l *live) {
		l.rewritten, l.recordDeleted = l.rewritten || l.recordDeleted, false
	})
	if saved && v.live.recordDeleted {
		v.listener.Event(true, v1alpha1.ReasonRecordLost, rewrittenMessage)
	}
	return true
}

const rewrittenMessage = "Someone deleted the Secret with the change record. Belay has written it again from memory, so nothing is lost."

func recordLost(name string) *change.Cause {
	return &change.Cause{Reason: v1alpha1.ReasonRecordLost, NeedsHelp: true, Message: "The change record, Secret " + record.SecretName(name) +
		", is gone, so Belay does not know what it owns or what was rejected, and leaves the device alone. Restore it from a backup. " +
		"To start over, and never remove what is on the device now, remove the annotation " + v1alpha1.RecordAnnotation}
}

// deviceChecks judge a change away from the spec: the Device's, or without it the record's.
func deviceChecks(rec *record.Record, in *Inputs) (*health.Suite, error) {
	if in.DeviceChecks != nil || len(rec.Checks) == 0 {
		return in.DeviceChecks, nil
	}
	return health.Load(rec.Checks)
}

// heldBy says why not even a revert may start.
func heldBy(rec *record.Record, in *Inputs) *change.Cause {
	if _, err := deviceChecks(rec, in); err != nil && in.Held == nil {
		return &change.Cause{Reason: v1alpha1.ReasonInvalidChecks, NeedsHelp: true, Message: "The Device is gone, and its checks cannot be run: " + err.Error()}
	}
	return in.Held
}

// awaitsRestore reports an open change from a backup whose other objects are yet to
// be restored. Resuming it now would cancel it. The device's timer protects the wait.
func awaitsRestore(members group, listed []Listed, now time.Time) bool {
	a := members[0].attempt
	missing := a.Shared != nil && slices.ContainsFunc(a.Shared.Members, func(name string) bool { return !isListed(listed, name) })
	for _, m := range members {
		if !m.rec.Restored || m.in.Deleting || m.rec.AbortAsked(m.in.Requests) {
			return false
		}
		missing = missing || m.in.Problem != nil || m.in.Held != nil
	}
	return missing && now.Before(a.Change.Deadline)
}
