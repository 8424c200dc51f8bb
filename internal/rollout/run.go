package rollout

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/status"
)

// awaitMembers waits until every DeviceConfig has said what it makes of its spec.
func (d *decision) awaitMembers() (st status.State, waiting bool) {
	returning := filter(d.leaving, func(m *member) bool { return m.target != nil && !d.deleting() })
	if len(returning) > 0 {
		return d.waitFor(v1alpha1.ReasonReleasing, "to be released before being brought in again", returning), true
	}
	if unobserved := filter(d.takingPart(), not((*member).observed)); len(unobserved) > 0 {
		return awaitingDryRun(unobserved), true
	}
	return status.State{}, false
}

// takingPart returns the members that are not skipped.
func (d *decision) takingPart() []*member { return filter(d.members, (*member).takesPart) }

// revision names every member's revision. It is empty if one has none.
func (d *decision) revision() string {
	if d.deleting() {
		return v1alpha1.RevisionNone
	}
	// A member's revision is salted, so it also stands for the device. Sorting
	// keeps a new order of targets from counting as new work.
	var revisions []string
	for _, m := range d.members {
		switch {
		case !m.incomplete():
			revisions = append(revisions, m.Status.Revision)
		case m.takesPart():
			return ""
		}
	}
	slices.Sort(revisions)
	return fmt.Sprintf("%.6x", sha256.Sum256([]byte(strings.Join(revisions, " "))))
}

// startRunIfDue starts a run for a new revision, or on request. After a stop, a new
// revision is not enough (rule 7).
func (d *decision) startRunIfDue() {
	revision, step := d.revision(), d.run.Step
	d.run.Size = int32(len(filter(d.members, not((*member).incomplete))))
	if d.inherited() {
		if d.Status.Handled = d.requests(); revision == "" {
			return
		}
		if !all(d.members, d.holds) {
			d.Status.Revision, d.run.Spec = revision, digest(d.spec)
			d.stop(v1alpha1.ReasonRecordLost)
			return
		}
	}
	retry := take(d.requests().Retry, &d.Status.Handled.Retry)
	if d.stopping() && !retry && !d.stopLifted() {
		return
	}
	d.run.Spec = digest(d.spec)
	switch {
	case revision != "" && revision != d.Status.Revision:
	case step == "", d.stopping(), retry && step != v1alpha1.RunRolling:
	case step == v1alpha1.RunDone && slices.ContainsFunc(d.members, d.leftBehind):
	default:
		return
	}
	d.endRun()
	d.Status.Revision = cmp.Or(revision, d.Status.Revision)
	if step == v1alpha1.RunStopped {
		d.run.Restarts++
		for _, m := range d.members {
			m.mark = nil
		}
	}
	if d.run.Setbacks > 0 {
		d.run.NotBefore = nil // but a pause stands when a device joins
	}
	d.run.Step, d.run.Cause, d.run.Setbacks = v1alpha1.RunPreflight, "", 0
	d.Status.CurrentWave, d.Status.TotalWaves = 0, 0
}

// leftBehind reports a member that has something to take after the last wave.
func (d *decision) leftBehind(m *member) bool {
	return m.takesPart() && (m.awaitsWave() || d.deleting() && !d.holds(m))
}

func (d *decision) handleAbort() {
	if d.takeAbort() && d.run.Step != v1alpha1.RunDone && d.run.Step != v1alpha1.RunStopped {
		d.setFailures(nil)
		d.stop(v1alpha1.ReasonAborted)
	}
}

// proceed takes the run as far as it can go.
func (d *decision) proceed() status.State {
	if incomplete := filter(d.takingPart(), (*member).incomplete); len(incomplete) > 0 && !d.deleting() {
		return d.awaitInputs(incomplete)
	}
	if d.run.Step == v1alpha1.RunStopped {
		d.undo() // for an abort that has only just been handled
		return d.stopped()
	}
	if d.run.Setbacks > 0 && !d.due() {
		return pending(reconciling, v1alpha1.ReasonInterrupted, fmt.Sprintf("%s It will be tried again at %s.", d.causeMessage(), clock(d.run.NotBefore.Time)))
	}
	if d.run.Step == v1alpha1.RunRejected {
		if !all(d.failedMembers(), d.passedDryRun) {
			return failed(v1alpha1.ReasonPreflightFailed, "The dry run failed, so no wave was opened. "+d.firstFailure()+retryHint)
		}
		d.run.Step = v1alpha1.RunPreflight
	}
	if st, waiting := d.awaitReachable(); waiting {
		return st
	}
	if d.run.Step == v1alpha1.RunPreflight {
		if st, waiting := d.preflight(); waiting {
			return st
		}
		d.run.Step = v1alpha1.RunRolling
	}
	if d.run.Step == v1alpha1.RunRolling {
		if st, waiting := d.roll(); waiting {
			return st
		}
		d.run.Step, d.run.Settled = v1alpha1.RunDone, d.run.Opened
		d.run.Failed, d.run.Cause, d.run.Setbacks, d.run.NotBefore = 0, "", 0, nil
		d.Status.CurrentWave = d.Status.TotalWaves
	}
	return d.done()
}

func (d *decision) passedDryRun(m *member) bool {
	return m.skipped || m.planned() || m.confirmed() == m.Status.Revision && !m.inWindow()
}

// preflight waits for the dry run that each member makes of its own accord. A
// stalled member may only be showing how its last change ended, so it is asked
// for a fresh verdict, in a wave that ends after Validate.
func (d *decision) preflight() (st status.State, waiting bool) {
	open := filter(d.members, not(d.passedDryRun))
	if len(open) == 0 || d.deleting() {
		return status.State{}, false
	}
	if all(open, (*member).stalled) {
		d.open(v1alpha1.PurposeDryRun, v1alpha1.StageValidate, open)
		d.setFailures(nil)
		return awaitingDryRun(open), true
	}
	st = d.waitFor(v1alpha1.ReasonPreflight, "to pass a dry run", filter(open, func(m *member) bool {
		return !m.stalled() || m.Status.Phase == v1alpha1.PhaseFailed
	}))
	return pending(reconciling, v1alpha1.ReasonPreflight, st.Message), true
}

// roll opens the next wave when it may. It stops waiting when none is left.
func (d *decision) roll() (st status.State, waiting bool) {
	d.setFailures(nil)
	wave := d.nextWave()
	if len(wave) == 0 {
		return status.State{}, false
	}
	if st, waiting := d.awaitStart(); waiting {
		return st, true
	}
	last := d.Status.CurrentWave - 1
	confirmed := fmt.Sprintf("Wave %d of %d is %s. ", last, d.Status.TotalWaves, d.either("confirmed", "reverted"))
	if last > 0 && d.spec.RequireApproval && !d.approved(last) {
		ask := d.either("To go on, ", "Approving removes the configuration from more devices. To do so, ")
		return pending(reconciling, v1alpha1.ReasonAwaitingApproval, confirmed+ask+d.approvalHint()), true
	}
	if last > 0 && !d.due() {
		return pending(reconciling, v1alpha1.ReasonPaused, confirmed+"The next starts at "+clock(d.run.NotBefore.Time)+"."), true
	}
	if st, waiting := d.awaitWindows(wave); waiting {
		return st, true
	}
	if rival, device := d.rivalFor(wave, Rival.holdsDevices); rival != "" {
		return pending(reconciling, v1alpha1.ReasonAwaitingRollout, fmt.Sprintf("Waiting for ConfigRollout %s, whose open wave has %s too.", rival, device)), true
	}

	purpose := v1alpha1.PurposeApply
	if d.deleting() {
		purpose = v1alpha1.PurposeRemove
	}
	d.begin()
	d.open(purpose, d.firstStage(wave), wave)
	return d.opening(wave), true
}

// goal is the revision that the run is to leave a member with.
func (d *decision) goal(m *member) string {
	if d.deleting() {
		return v1alpha1.RevisionNone
	}
	return m.revision()
}

// holds reports whether a member's device is as the run is to leave it.
func (d *decision) holds(m *member) bool {
	return m.confirmed() == d.goal(m) && (d.deleting() || !m.stalled() && !m.awaitsWave())
}

// needsWave also holds for a member that has been stamped for the next wave, and
// for one that kept the change when the rest of its wave did not.
func (d *decision) needsWave(m *member) bool {
	return m.takesPart() && (!d.holds(m) || m.undoPoint.wave > d.run.Opened || m.undoPoint.wave == d.run.Failed && d.owed(m))
}

// changed reports whether a member has taken its goal since the last run was completed.
func (d *decision) changed(m *member) bool {
	return m.undoPoint.wave > d.run.Settled && m.undoPoint.taken == d.goal(m) && m.confirmed() == m.undoPoint.taken
}

// nextWave numbers the waves, and picks the next one's members. Devices that
// never needed the change do not count, so a canary is always a real one.
func (d *decision) nextWave() []*member {
	waiting := filter(d.members, d.needsWave)
	if len(waiting) == 0 {
		return nil
	}
	done := len(filter(d.members, func(m *member) bool { return d.changed(m) && !d.needsWave(m) }))
	ends := waveEnds(d.spec.Waves, done+len(waiting))
	next := slices.IndexFunc(ends, func(end int) bool { return end > done })
	d.Status.CurrentWave, d.Status.TotalWaves = int32(next+1), int32(len(ends))
	return waiting[:ends[next]-done]
}

// waveEnds gives the number of devices that are done after each wave that is not empty.
func waveEnds(waves []intstr.IntOrString, total int) []int {
	var ends []int
	reached := 0
	for _, wave := range waves {
		if end, err := intstr.GetScaledValueFromIntOrPercent(&wave, total, true); err == nil && end > reached && end < total {
			ends, reached = append(ends, end), end
		}
	}
	return append(ends, total)
}

// approved reports whether a person has approved a wave, or a later one. If not,
// status says what they would have to set.
func (d *decision) approved(wave int32) bool {
	given := approval.Of(d.Rollout.Annotations).Approve
	revision, digits, oneWave := strings.Cut(given.Value, "/")
	upTo, _ := strconv.Atoi(digits)
	if revision == d.Status.Revision && (!oneWave || upTo >= int(wave)) {
		d.run.People.ApprovedBy = given.By
		return true
	}
	d.Status.Approval = fmt.Sprintf("%s/%d", d.Status.Revision, wave)
	return false
}

// complete reports whether every target keeps the present spec.
func (d *decision) complete() bool {
	return !d.deleting() && d.run.Step == v1alpha1.RunDone && all(d.members, (*member).isReady)
}
