package rollout

import (
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// begin notes that the run has done something that belongs in the history: it has
// opened a wave, or been aborted.
func (d *decision) begin() {
	if d.run.Began == nil {
		d.run.Began, d.run.Entered = new(status.Time(d.Now)), false
	}
}

// enterOutcome writes the run's entry once it has an outcome. That of a run which
// left a device unrestored is rewritten when the device is back.
func (d *decision) enterOutcome() {
	if d.run.Began == nil || d.Status.Wave != nil {
		return
	}
	switch d.run.Step {
	case v1alpha1.RunDone:
		kept := len(filter(d.members, d.holds))
		d.writeEntry(v1alpha1.PhaseConfirmed, fmt.Sprintf("%s on %d of %s.", d.either("Confirmed", "Reverted"), kept, count(len(d.members))))
		d.run.Began = nil
	case v1alpha1.RunStopped:
		st := d.stopped()
		if st.Phase == v1alpha1.PhaseRollingBack {
			return
		}
		d.writeEntry(st.Phase, strings.TrimSuffix(st.Message, retryHint))
		if st.Reason != v1alpha1.ReasonUnrestored {
			d.run.Began = nil
		}
	}
}

// endRun closes the entry of a run that a new one takes over from.
func (d *decision) endRun() {
	if d.run.Began != nil && !d.run.Entered {
		message := "Replaced by a new run before it had finished."
		if d.run.Step == v1alpha1.RunStopped {
			message = d.causeMessage() + " " + message
		}
		d.writeEntry(v1alpha1.PhaseFailed, message)
	}
	d.run.Began, d.run.Entered, d.run.People = nil, false, v1alpha1.People{}
}

func (d *decision) writeEntry(outcome v1alpha1.Phase, message string) {
	entry := v1alpha1.HistoryEntry{
		Revision: d.Status.Revision, Purpose: d.either(string(record.Apply), string(record.Revert)), Outcome: outcome,
		StartedAt: *d.run.Began, FinishedAt: status.Time(d.Now), Message: shorten(message), People: d.run.People,
	}
	earlier := d.Status.History
	if d.run.Entered && len(earlier) > 0 {
		if earlier[0].Outcome == outcome {
			entry.FinishedAt = earlier[0].FinishedAt
		}
		earlier = earlier[1:]
	}
	history := slices.Concat([]v1alpha1.HistoryEntry{entry}, earlier)
	d.Status.History, d.run.Entered = history[:min(len(history), HistoryLimit(d.Rollout))], true
}

// HistoryLimit is how many past runs a rollout keeps.
func HistoryLimit(r *v1alpha1.ConfigRollout) int {
	if limit := r.Spec.Template.Spec.HistoryLimit; limit != nil {
		return int(*limit)
	}
	return 0
}
