package rollout

import (
	"cmp"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/printable"
	"github.com/belay-netconf/belay/internal/status"
)

// maxFailures keeps status small, however many devices fail.
const maxFailures = 10

// report completes the status.
func (d *decision) report(st status.State) {
	if d.Refusal != "" && len(d.Writes) > 0 && d.Status.Wave == nil {
		st = failed(v1alpha1.ReasonWriteRefused, status.Sentence(shorten(d.Refusal)))
	}
	if d.deleting() && !d.orphaning() && !d.disowned() {
		st.Message = "The rollout is being deleted, which means reverting its devices. " + st.Message
	}
	if d.deleting() && st.Condition != reconciling {
		st.Message += " To delete the rollout and leave the devices as they are, set spec.template.spec.deletionPolicy to Orphan."
	}
	s := &d.Status
	s.ObservedGeneration, s.Phase, s.ConfirmDeadline = d.Rollout.Generation, st.Phase, nil
	if first, _ := deadlines(filter(d.members, d.timerRuns)); !first.IsZero() {
		s.ConfirmDeadline = new(status.Time(first))
	}
	s.Conditions = status.Carry(s.Conditions, append(st.Conditions(), d.otherConditions()...), d.Rollout.Generation, d.Now)

	unrestored := filter(d.members, d.unrestored)
	s.Unrestored = describe(unrestored, d.whyUnrestored)
	s.Devices.Total, s.Devices.Unrestored = int32(d.targeted), int32(len(unrestored))
	s.Devices.Confirmed = int32(len(filter(d.members, func(m *member) bool { return m.observed() && m.confirmed() == d.goal(m) })))
	s.Unreachable, s.Devices.Unreachable = describe(d.unreachable, d.whyUnreachable), int32(len(d.unreachable))
	s.Devices.InProgress = 0
	if s.Wave != nil {
		finished := d.is(v1alpha1.WaveConfirmed, v1alpha1.WaveUnchanged, v1alpha1.WaveUnrestored)
		s.Devices.InProgress = int32(len(filter(d.waveMembers(), not(finished))))
	}
	if d.deleting() {
		s.Devices.Total = int32(len(d.members) + len(d.leaving))
	}
}

func (d *decision) timerRuns(m *member) bool {
	return m.Status.ConfirmDeadline != nil && !d.passed(m.Status.ConfirmDeadline.Time)
}

// setFailures names members as the failures. Their own status may soon tell
// of something else.
func (d *decision) setFailures(members []*member) {
	d.Status.Failures, d.Status.Devices.Failed = describe(members, d.whyFailed), int32(len(members))
}

// failedMembers returns the members that the failures name.
func (d *decision) failedMembers() []*member {
	return filter(d.members, func(m *member) bool { return d.failureOf(m) >= 0 })
}

func (d *decision) failureOf(m *member) int {
	return slices.IndexFunc(d.Status.Failures, func(f v1alpha1.DeviceFailure) bool { return f.Device == m.device() })
}

// followUp replaces "rolling back" with how that ended.
func (d *decision) followUp() {
	for _, m := range d.failedMembers() {
		if f := &d.Status.Failures[d.failureOf(m)]; m.stalled() && (m.ready.Reason == f.Reason || m.damaged()) {
			f.Reason, f.Message = m.ready.Reason, shorten(m.ready.Message)
		}
	}
}

func describe(members []*member, why func(*member) (reason, message string)) []v1alpha1.DeviceFailure {
	var failures []v1alpha1.DeviceFailure
	for _, m := range members[:min(len(members), maxFailures)] {
		reason, message := why(m)
		failures = append(failures, v1alpha1.DeviceFailure{Device: m.device(), Reason: cmp.Or(reason, v1alpha1.ReasonUnknown), Message: shorten(message)})
	}
	return failures
}

func (d *decision) whyFailed(m *member) (reason, message string) {
	switch wave := d.Status.Wave; {
	case wave == nil || m.DeletionTimestamp != nil && !d.deleting():
	case m.Status.Wave == nil || m.Status.Wave.ID != wave.ID:
		return v1alpha1.ReasonNoAnswer, "Its DeviceConfig did not answer. Is the operator of its shard running?"
	case !d.dropped(m) && !d.stuck(m):
		return v1alpha1.ReasonOutOfTime, "It was not ready in time. " + m.ready.Message
	}
	return m.ready.Reason, m.ready.Message
}

func (d *decision) whyUnrestored(m *member) (reason, message string) {
	if d.undoable(m) {
		return v1alpha1.ReasonStillConfirmed, "It keeps the change, which is yet to be undone."
	}
	return m.ready.Reason, m.ready.Message
}

func shorten(message string) string { return printable.Cut(message, status.MaxLine) }
