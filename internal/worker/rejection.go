package worker

import (
	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
)

// revision names the inputs, or is empty if they are incomplete. A rejected change
// keeps its revision through edits that are beside the point (rule 7). Under a
// rollout, which decides what is tried again, it is the confirmed change that does:
// the rollout knows by its revision what it has to undo.
func (in *Inputs) revision(rec *record.Record) string {
	switch {
	case in.Deleting:
		return v1alpha1.RevisionNone
	case in.Digest == "":
		return ""
	case rec.Rejected && !in.Gated && !in.DryRun && rec.RejectionCovers(in.basis()):
		return rec.Last.Revision
	case in.Gated && in.isConfirmed(rec):
		return rec.Confirmed.Revision
	}
	return rec.Revision(in.Digest)
}

// isConfirmed reports inputs that differ from the confirmed ones only in the Device.
// What is not tracked does not count, as the Device may now bring its YANG.
func (in *Inputs) isConfirmed(rec *record.Record) bool {
	kept := rec.Confirmed
	return kept.Settings != "" && kept.Settings == in.Settings && kept.Config == in.Config.Digest() &&
		rec.Ledger != nil && rec.Ledger.Limitation() == "" && rec.Ledger.Untracked() == ""
}

// configRevision names the rendered configuration alone.
func (in *Inputs) configRevision(rec *record.Record) string {
	if in.Deleting || in.Digest == "" || in.Config == nil {
		return ""
	}
	return rec.Revision(in.Config.Digest())
}

// basis is that of the present revision.
func (in *Inputs) basis() *record.Basis {
	if in.Deleting || in.Config == nil {
		return &record.Basis{Checks: in.DeviceChecks.Digests()}
	}
	return &record.Basis{Config: in.Config.Digest(), Settings: in.Settings, Checks: in.Checks.Digests()}
}

// basisOf is that of the present revision, or of an earlier one that a rollout names.
func (v view) basisOf(revision string) *record.Basis {
	if revision == v.in.revision(v.rec) {
		return v.in.basis()
	}
	for _, kept := range []record.Kept{v.rec.Confirmed, v.rec.Previous} {
		if kept.Revision == revision {
			return &record.Basis{Config: kept.Config, Settings: kept.Settings}
		}
	}
	return &record.Basis{}
}

// keepsHandEdits reports a change that must not overwrite one: drift is not to be
// corrected, nobody has asked for a resync, and the configuration is the confirmed one.
func (m *member) keepsHandEdits() bool {
	policy, rec := m.in.DriftPolicy, m.rec
	return (policy == v1alpha1.DriftReport || policy == v1alpha1.DriftIgnore) && !m.in.DryRun && !rec.Resync && len(rec.Inherited) == 0 &&
		!rec.MayHoldUnconfirmed() && rec.Confirmed.Config != "" && rec.Confirmed.Config == m.basisOf(m.attempt.Revision).Config
}

// errHandEdited ends such a change before its edit.
var errHandEdited = &change.Cause{Reason: v1alpha1.ReasonDrifted, Message: "the device has been edited by hand", Final: true}

// wouldOverwrite reports whether the plan is for such a change, and would alter the device.
// Its members have no others, since none may carry it in.
func (p *planner) wouldOverwrite(members group, next *plan.Plan) bool {
	m := members[0]
	return len(members) == 1 && m.keepsHandEdits() && (len(next.Preview()) > 0 || len(m.rec.Ledger.Drift(next.Before, m.in.Ignore)) > 0)
}

// leaveHandEdit is the outcome of a change that met errHandEdited: the new
// revision takes the place of the confirmed one, and all else stays.
func (j *job) leaveHandEdit() change.Outcome {
	m := j.members[0]
	m.attempt.Ledger, m.attempt.Diff = m.rec.Ledger, nil
	if j.dryRun() {
		return change.Outcome{Result: change.Planned}
	}
	out := change.Outcome{Result: change.Unchanged}
	if last := m.rec.Last; last.Kept() {
		out.Protection, out.Unsaved = last.Protection, last.Unsaved
	}
	return out
}
