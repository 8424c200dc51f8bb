package rollout

import (
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// goesBack reports whether a member should have what it had before its last wave.
func (d *decision) goesBack(m *member) bool {
	switch {
	case m.undoPoint.wave <= d.run.Settled:
		return false
	case m.undoPoint.wave == d.run.Failed:
		return true
	default:
		// A removal that fails is never made up for by putting configuration back.
		return d.run.Step == v1alpha1.RunStopped && d.spec.OnFailure != v1alpha1.FailureHalt &&
			d.Status.Revision != v1alpha1.RevisionNone && (m.undoPoint.taken == m.revision() || m.incomplete())
	}
}

// owed reports a member that should go back, and keeps the change. This is asked
// anew for as long as the run is stopped: a device that was lost in the middle of
// its confirm may come back days later, confirmed.
func (d *decision) owed(m *member) bool {
	return d.goesBack(m) && m.confirmed() == m.undoPoint.taken && m.undoPoint.taken != m.undoPoint.before
}

func (d *decision) unrestored(m *member) bool {
	return d.owed(m) || d.goesBack(m) && (m.damaged() || m.inWindow())
}

// undoable leaves out a member whose device or checks have rejected the undo.
func (d *decision) undoable(m *member) bool {
	tried := m.assignment.revision == m.undoPoint.before && m.assignment.wave <= d.run.Opened
	return d.owed(m) && !m.inWindow() && (!tried || !m.rejects())
}

// undo opens a wave for all that is owed, and reports whether it is doing so.
func (d *decision) undo() bool {
	template := d.spec.Template.Spec
	if d.run.Step != v1alpha1.RunStopped || template.Suspend || template.DryRun || d.orphaning() {
		return false
	}
	members := filter(d.members, d.undoable)
	if len(members) == 0 || !d.due() {
		return false
	}
	d.open(v1alpha1.PurposeUndo, v1alpha1.StageCommit, members)
	return true
}

// awaitUndo commits everywhere before any check counts, like any wave. But it
// cancels nobody: one device that cannot go back must not keep the others from it.
func (d *decision) awaitUndo(members []*member) {
	behind := filter(d.behind(members), not(d.dropped))
	if d.Status.Wave.Stage == v1alpha1.StageCommit {
		if len(behind) == 0 || d.lasted(min(stuckTimeout, d.confirmTimeout()/4)) {
			d.enter(v1alpha1.StageConfirm)
		}
		return
	}
	if len(behind) > 0 && !d.overdue(behind) && (!all(behind, d.stuck) || !d.lasted(stuckTimeout)) {
		return
	}
	d.Status.Wave = nil
	if slices.ContainsFunc(members, d.owed) {
		d.backOff()
	}
}
