package rollout

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

const (
	// stuckTimeout is how long devices that carry a change wait for one that is obstructed.
	stuckTimeout = 30 * time.Second
	// maxSetbacks is how often in a row a wave may be interrupted.
	maxSetbacks = 3
	// freshFor is how long the pre-flight stands in for the first wave's Validate.
	freshFor = 2 * time.Minute
)

// open stamps a wave's members, and opens it once all are seen to be stamped. A
// stamp means nothing until then, so the members are on record before any acts.
func (d *decision) open(purpose v1alpha1.WavePurpose, stage v1alpha1.WaveStage, members []*member) {
	number := d.run.Opened + 1
	chosen := make(map[*member]bool, len(members))
	for _, m := range members {
		chosen[m] = true
		d.annotate(m, d.stampFor(m, purpose, d.waveID(number)))
	}
	for _, m := range d.members {
		if m.assignment.wave == number && !chosen[m] {
			d.edit(m, func(dc *v1alpha1.DeviceConfig) { delete(dc.Annotations, v1alpha1.WaveAnnotation) })
		}
	}
	if len(d.Writes) > 0 {
		return
	}
	d.run.Opened = number
	d.Status.Wave = &v1alpha1.WaveStatus{
		ID: d.waveID(number), Purpose: purpose, Size: int32(len(members)), Generation: d.Rollout.Generation,
	}
	d.enter(stage)
}

func (d *decision) stampFor(m *member, purpose v1alpha1.WavePurpose, id string) map[string]string {
	switch purpose {
	case v1alpha1.PurposeUndo:
		return map[string]string{v1alpha1.WaveAnnotation: id + "/" + m.undoPoint.before}
	case v1alpha1.PurposeDryRun:
		return map[string]string{v1alpha1.WaveAnnotation: id + "/" + d.goal(m)}
	}
	before := m.confirmed()
	if d.changed(m) {
		before = m.undoPoint.before // it takes the same revision a second time
	}
	return map[string]string{
		v1alpha1.WaveAnnotation:    id + "/" + d.goal(m),
		v1alpha1.UndoAnnotation:    id + "/" + before + "/" + d.goal(m),
		v1alpha1.StoppedAnnotation: "",
	}
}

// firstStage skips Validate when the pre-flight has only just done the same.
func (d *decision) firstStage(members []*member) v1alpha1.WaveStage {
	working := meta.FindStatusCondition(d.Status.Conditions, v1alpha1.ConditionReconciling)
	fresh := working != nil && d.Now.Sub(working.LastTransitionTime.Time) < freshFor
	if fresh && d.Status.CurrentWave == 1 && d.run.Cause == "" && d.run.Failed == 0 && !d.deleting() && all(members, (*member).planned) {
		return v1alpha1.StageCommit
	}
	return v1alpha1.StageValidate
}

func (d *decision) enter(stage v1alpha1.WaveStage) {
	d.Status.Wave.Stage, d.Status.Wave.Since = stage, status.Time(d.Now)
}

// waveMembers are those of the open wave.
func (d *decision) waveMembers() []*member {
	return filter(d.members, func(m *member) bool { return m.assignment.wave == d.run.Opened })
}

// is tests a member's answer to the open wave.
func (d *decision) is(states ...v1alpha1.WaveState) func(*member) bool {
	return func(m *member) bool {
		if answer := m.Status.Wave; answer != nil && answer.ID == d.Status.Wave.ID {
			return slices.Contains(states, answer.State)
		}
		return slices.Contains(states, v1alpha1.WaveWaiting)
	}
}

// stuck reports a member that has seen the open wave, and cannot do what it asks.
func (d *decision) stuck(m *member) bool {
	answer := m.Status.Wave
	return answer != nil && answer.ID == d.Status.Wave.ID && answer.State == v1alpha1.WaveWaiting && m.obstructed()
}

// dropped reports a member that will not be confirmed in the open wave.
func (d *decision) dropped(m *member) bool {
	return d.is(v1alpha1.WaveUndoing, v1alpha1.WaveUnchanged, v1alpha1.WaveUnrestored)(m) || d.stuck(m) && m.stalled()
}

// behind returns the members that have yet to do what the stage asks. One whose
// device already held the change is Confirmed from the start.
func (d *decision) behind(members []*member) []*member {
	states := []v1alpha1.WaveState{v1alpha1.WaveConfirmed}
	switch d.Status.Wave.Stage {
	case v1alpha1.StageValidate:
		states = append(states, v1alpha1.WaveValidated)
	case v1alpha1.StageCommit:
		states = append(states, v1alpha1.WaveCommitted, v1alpha1.WaveHealthy)
	case v1alpha1.StageCheck:
		states = append(states, v1alpha1.WaveHealthy)
	case v1alpha1.StageCancel:
		states = append(states, v1alpha1.WaveUnchanged, v1alpha1.WaveUnrestored)
	}
	return filter(members, not(d.is(states...)))
}

// advanceWave moves the open wave on, or closes it.
func (d *decision) advanceWave() {
	members := d.waveMembers()
	switch wave := d.Status.Wave; {
	case d.disowned():
		d.Status.Wave = nil
	case wave.Purpose == v1alpha1.PurposeDryRun:
		d.awaitDryRun(members)
	case wave.Purpose == v1alpha1.PurposeUndo:
		d.awaitUndo(members)
	case wave.Stage == v1alpha1.StageConfirm:
		d.awaitConfirms(members)
	case wave.Stage == v1alpha1.StageCancel:
		d.awaitCancels(members)
	default:
		d.decideWave(members)
	}
}

func (d *decision) awaitDryRun(members []*member) {
	behind := d.behind(members)
	rejecting := filter(behind, d.dropped)
	switch {
	case d.superseded(members), d.requests().Abort != d.Status.Handled.Abort:
	case len(behind) == 0:
		d.run.Step = v1alpha1.RunRolling
	case len(rejecting) < len(behind) && !d.overdue(behind):
		return
	case len(rejecting) > 0:
		d.setFailures(rejecting)
		d.run.Step = v1alpha1.RunRejected
	}
	d.Status.Wave = nil
}

// decideWave takes a wave up to the decision to confirm or to cancel.
func (d *decision) decideWave(members []*member) {
	behind := d.behind(members)
	if cause, failing := d.objection(members, behind); cause != "" {
		d.run.Cause, d.Status.Approval = cause, ""
		d.setFailures(failing)
		d.enter(v1alpha1.StageCancel)
		return
	}
	d.passOnExtension(members)
	switch stage := d.Status.Wave.Stage; {
	case len(behind) > 0:
	case stage == v1alpha1.StageValidate:
		d.enter(v1alpha1.StageCommit)
	case stage == v1alpha1.StageCommit:
		d.enter(v1alpha1.StageCheck)
	case d.spec.Template.Spec.ConfirmPolicy != v1alpha1.ConfirmManual || d.approved(d.Status.CurrentWave):
		d.enter(v1alpha1.StageConfirm)
	}
}

// objection gives the reason, if there is one, to confirm none of the wave.
func (d *decision) objection(members, behind []*member) (cause string, failing []*member) {
	stage := d.Status.Wave.Stage
	dropped, stuck := filter(behind, d.dropped), filter(behind, d.stuck)
	rejecting := filter(dropped, (*member).rejects)
	first, _ := deadlines(members)
	late := !first.IsZero() && d.passed(first.Add(-d.room()))
	rival, _ := d.rivalFor(members, d.outranked)

	switch {
	case d.takeAbort():
		return v1alpha1.ReasonAborted, nil
	case d.superseded(members):
		return v1alpha1.ReasonSuperseded, nil
	case len(rejecting) > 0:
		return v1alpha1.ReasonWaveFailed, rejecting
	case len(dropped) > 0:
		return v1alpha1.ReasonInterrupted, dropped
	case rival != "" && stage != v1alpha1.StageCheck:
		return v1alpha1.ReasonYielded, nil
	case late && stage == v1alpha1.StageCheck && slices.ContainsFunc(behind, (*member).failsChecks):
		return v1alpha1.ReasonWaveFailed, filter(behind, (*member).failsChecks)
	case late && len(behind) == 0 && d.Rollout.Status.Approval != "" && !d.approved(d.Status.CurrentWave):
		return v1alpha1.ReasonNotApproved, nil
	case len(stuck) > 0 && (stage == v1alpha1.StageCommit || d.canGoPast(stuck)) && d.lasted(stuckTimeout):
		return v1alpha1.ReasonInterrupted, stuck
	case late, len(behind) > 0 && d.overdue(members):
		return v1alpha1.ReasonInterrupted, behind
	}
	return "", nil
}

func (d *decision) superseded(members []*member) bool {
	wave, revision := d.Status.Wave, d.revision()
	return wave.Generation != d.Rollout.Generation || len(members) != int(wave.Size) || revision != "" && revision != d.Status.Revision
}

// passOnExtension has every member restart its timer.
func (d *decision) passOnExtension(members []*member) {
	request := d.requests().Extend
	if request != "" && request != d.Status.Handled.Extend {
		for _, m := range members {
			d.annotate(m, map[string]string{v1alpha1.ExtendAnnotation: request})
		}
	}
	if len(d.Writes) == 0 {
		d.Status.Handled.Extend = request
	}
}

// awaitConfirms lets the others finish even when one member is lost: each may
// already have sent its confirm, so only a new change can take it back.
func (d *decision) awaitConfirms(members []*member) {
	behind := d.behind(members)
	switch {
	case len(behind) == 0 && len(members) >= int(d.Status.Wave.Size):
		d.run.Cause, d.run.Setbacks, d.run.NotBefore = "", 0, nil
		if d.spec.Pause != nil && d.spec.Pause.Duration > 0 {
			d.delay(d.spec.Pause.Duration)
		}
	case all(behind, d.dropped) || d.overdue(behind):
		d.setFailures(slices.Concat(behind, filter(d.leaving, func(m *member) bool { return m.assignment.wave == d.run.Opened })))
		d.run.Failed = d.run.Opened
		d.stop(v1alpha1.ReasonPartlyConfirmed)
	default:
		d.setFailures(filter(behind, d.dropped))
		return
	}
	d.Status.Wave = nil
}

// awaitCancels does not keep earlier waves waiting for a device that is locked
// out until its timer fires: a member goes on cancelling when its wave is closed.
func (d *decision) awaitCancels(members []*member) {
	behind, cause := d.behind(members), d.run.Cause
	if len(behind) > 0 && !d.overdue(behind) && (cause == v1alpha1.ReasonInterrupted || !d.lasted(stuckTimeout)) {
		return
	}
	damaged := filter(members, d.is(v1alpha1.WaveUnrestored))
	d.Status.Wave = nil
	switch {
	case len(damaged) == 0 && (cause == v1alpha1.ReasonSuperseded || cause == v1alpha1.ReasonYielded):
		d.run.Step = v1alpha1.RunPreflight
	case len(damaged)+len(behind) == 0 && cause == v1alpha1.ReasonInterrupted && (d.run.Setbacks+1 < maxSetbacks || d.deleting()):
		d.run.Step = v1alpha1.RunPreflight
		d.backOff()
	default:
		d.run.Failed = d.run.Opened
		d.stop(cause)
	}
}

func (d *decision) confirmTimeout() time.Duration {
	if timeout := d.spec.Template.Spec.ConfirmTimeout; timeout != nil {
		return timeout.Duration
	}
	return 0
}

// room is what must be left of the earliest timer when a wave decides to
// confirm: twice the margin that each device keeps, and more for a large wave.
func (d *decision) room() time.Duration {
	timeout := d.confirmTimeout()
	crowd := min(time.Duration(d.Status.Wave.Size)*20*time.Millisecond, timeout/5)
	return min(max(timeout/5, 4*time.Second), time.Minute) + crowd
}

// lasted reports whether the stage has lasted for a time.
func (d *decision) lasted(limit time.Duration) bool {
	return d.passed(d.Status.Wave.Since.Add(limit))
}

// overdue bounds every stage, also when a member's operator has gone silent.
// After an outage, the members first get the time to say what became of them.
func (d *decision) overdue(members []*member) bool {
	_, last := deadlines(members)
	return d.lasted(max(d.confirmTimeout(), time.Minute)) && d.passed(last) && d.passed(d.Started.Add(stuckTimeout))
}

// rivalFor names a rival that counts, and a device that it shares with members.
func (d *decision) rivalFor(members []*member, counts func(Rival) bool) (rival, device string) {
	rivals := map[string]string{}
	for _, r := range d.Rivals {
		if counts(r) {
			for _, name := range r.Devices {
				rivals[name] = max(rivals[name], r.Name)
			}
		}
	}
	for _, m := range members {
		if name, shared := rivals[m.device()]; shared {
			return name, m.device()
		}
	}
	return "", ""
}

func (r Rival) holdsDevices() bool { return r.Wave.Purpose != v1alpha1.PurposeDryRun }

// outranked breaks the tie when two waves opened at the same moment, and each
// might hold a device that the other waits for. An undo never waits for long.
func (d *decision) outranked(r Rival) bool {
	gathering := r.Wave.Stage == v1alpha1.StageValidate || r.Wave.Stage == v1alpha1.StageCommit
	return gathering && r.holdsDevices() && r.Wave.Purpose != v1alpha1.PurposeUndo && r.Name < d.Rollout.Name
}
