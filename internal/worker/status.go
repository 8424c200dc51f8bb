package worker

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// Status is what is true of a DeviceConfig at one moment.
type Status struct {
	// DeviceConfigStatus is whole, except for the times and generations of its conditions.
	v1alpha1.DeviceConfigStatus

	// Transient is how long this status is likely to last at most. It is not worth
	// a write before that, unless the stored one has become misleading.
	Transient time.Duration
	// Released says that a DeviceConfig that is being deleted may go.
	Released bool
	// Recheck, if set, is when to ask again even if the Listener has been told nothing.
	Recheck time.Duration
}

// maxStatusDiff is how many lines of a diff status shows.
const maxStatusDiff = 40

// Status returns false while nothing is known, because the record is being loaded
// or is ahead of the inputs.
func (c *Config) Status() (Status, bool) {
	v := c.view()
	rec, in, l := v.rec, v.in, v.live
	if rec == nil && l.lastError == nil || rec != nil && in.Generation < rec.Generation {
		return Status{}, false
	}
	if rec == nil {
		out := Status{Released: in.Deleting && in.Orphan}
		out.ObservedGeneration = in.Generation
		blockedBy(l.lastError).fill(&out)
		out.Conditions = append(out.Conditions, status.Paused(in.pause())...)
		return out, true
	}
	out := statusOf(c.name, rec, in, l, c.w.pool.clock.Now())
	if out.Released && v.decidesForOthers() {
		out.Released, out.Recheck = false, time.Second
	}
	return out, true
}

func statusOf(name string, rec *record.Record, in *Inputs, l live, now time.Time) Status {
	if l.job == nil && rec.Pending != nil {
		l.job = &progress{goal: rec.Pending.Goal, diff: rec.Pending.Diff, record: &rec.Pending.Change, sharedWith: rec.Pending.Shared.Others(name)}
	}
	if !l.backoffApplies(rec, in) {
		l.lastError = nil
	}

	out := Status{Released: in.Deleting && l.job == nil && (in.Orphan || !rec.OwnsAnything() && !l.mustReload)}
	out.ObservedGeneration, out.Handled = in.Generation, rec.Handled
	if _, checkable := driftDue(rec, in, l); rec.Resync && checkable && len(rec.Drift) == 0 && l.driftError == "" && decide(rec, in).action == watch {
		out.Handled.Resync = "" // Ready must not pass for the answer before the device has been read
	}
	out.Revision, out.ConfirmedRevision = in.revision(rec), rec.Confirmed.Revision
	out.ConfigRevision = in.configRevision(rec)
	if l.job != nil && l.job.record != nil {
		l.job.fill(&out, name, now)
		out.dropDiffOf(l.job.goal)
		windowState(l.job, rec, in, now).fill(&out)
	} else {
		stateOf(rec, in, l).fill(&out)
	}
	out.Conditions = append(out.Conditions, otherConditions(rec, in, l)...)
	out.Diff = status.FirstLines(out.Diff, maxStatusDiff)
	if in.Wave != nil {
		out.Wave = &v1alpha1.WaveProgress{ID: in.Wave.ID, State: waveState(rec, in, l)}
	}
	for _, e := range rec.History[:min(len(rec.History), in.HistoryLimit)] {
		out.History = append(out.History, status.History(&e))
	}
	return out
}

// dropDiffOf keeps the diff of one revision from standing under the name of another,
// where someone might approve it.
func (s *Status) dropDiffOf(goal record.Goal) {
	if goal.Purpose == record.Apply && goal.Revision != s.Revision {
		s.Diff = nil
	}
}

// otherConditions are the conditions that do not bear on Ready.
func otherConditions(rec *record.Record, in *Inputs, l live) []metav1.Condition {
	conditions := status.Paused(in.pause())
	add := func(kind string, value metav1.ConditionStatus, reason, message string) {
		conditions = append(conditions, status.Condition(kind, value, reason, message))
	}
	switch {
	case in.DriftPolicy == v1alpha1.DriftIgnore && !rec.Resync:
	case len(rec.Drift) > 0:
		add(v1alpha1.ConditionDrifted, metav1.ConditionTrue, v1alpha1.ReasonDrifted, status.Drift(rec.Drift))
	case l.driftError != "":
		add(v1alpha1.ConditionDrifted, metav1.ConditionUnknown, v1alpha1.ReasonCheckFailed, status.Sentence("Drift cannot be checked: "+l.driftError))
	}
	if l.rewritten {
		add(v1alpha1.ConditionRecordRewritten, metav1.ConditionTrue, v1alpha1.ReasonRecordLost, rewrittenMessage)
	}
	if rec.Ledger != nil && rec.Ledger.Limitation() != "" {
		add(v1alpha1.ConditionTracked, metav1.ConditionFalse, v1alpha1.ReasonNoSchema, status.Sentence(rec.Ledger.Limitation()))
	} else if part := rec.Ledger.Untracked(); part != "" {
		add(v1alpha1.ConditionTracked, metav1.ConditionFalse, v1alpha1.ReasonPartlyTracked, status.Sentence(part))
	}
	if doubts := rec.Ledger.Unverified(); len(doubts) > 0 {
		add(v1alpha1.ConditionVerified, metav1.ConditionFalse, v1alpha1.ReasonUnverified, status.Unverified(doubts))
	}
	if rec.Last != nil && rec.Last.Warnings.RestartRequired {
		add(v1alpha1.ConditionRestartRequired, metav1.ConditionTrue, v1alpha1.ReasonRestartRequired,
			"The device says that it needs a restart before its configuration takes full effect. Belay does not restart devices.")
	}
	return slices.Concat(conditions, status.LeftOnDevice(rec.Ledger), status.Warning(in.Warnings))
}
