package rollout

import (
	"cmp"
	"fmt"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/maintenance"
	"github.com/belay-netconf/belay/internal/status"
)

// awaitStart holds every wave back until the start of the revision is approved.
func (d *decision) awaitStart() (st status.State, waiting bool) {
	template := d.spec.Template.Spec
	if template.StartPolicy != v1alpha1.StartManual {
		return st, false
	}
	asksAgain := d.spec.RequireApproval || template.ConfirmPolicy == v1alpha1.ConfirmManual
	if by, approved := approval.Of(d.Rollout.Annotations).Starts(d.Status.Revision, asksAgain); approved {
		d.run.People.StartedBy = by
		return st, false
	}
	if !asksAgain {
		d.Status.Approval = d.Status.Revision
	}
	return status.New(v1alpha1.PhasePlanned, reconciling, v1alpha1.ReasonAwaitingApproval, fmt.Sprintf("%s To start, set the annotation %s=%s.",
		d.either("The dry run passed, and each DeviceConfig has its diff.", "Approving removes the configuration."),
		v1alpha1.StartAnnotation, d.Status.Revision)), true
}

// awaitWindows holds a wave back until all its devices may start. To open it on
// some of them would split what was meant to be confirmed together.
func (d *decision) awaitWindows(wave []*member) (st status.State, waiting bool) {
	requests := approval.Of(d.Rollout.Annotations)
	var (
		schedules []maintenance.Windows
		closed    []*member
		fault     string
		// Most devices have the same windows, and to search them together costs.
		seen = map[string]bool{}
	)
	for _, m := range wave {
		device := d.devices[m.device()]
		if device == nil || len(device.Spec.MaintenanceWindows) == 0 {
			continue
		}
		windows, err := maintenance.Parse(device.Spec.MaintenanceWindows)
		if err != nil {
			fault = cmp.Or(fault, status.Sentence(m.device()+": "+err.Error()))
		}
		if key := fmt.Sprint(device.Spec.MaintenanceWindows); !seen[key] {
			seen[key], schedules = true, append(schedules, windows)
		}
		if err != nil || !windows.Open(d.Now) {
			closed = append(closed, m)
		}
	}
	switch {
	case len(closed) == 0:
		return st, false
	case requests.Overrides(d.Now):
		d.run.People.OverriddenBy = requests.Override.By
		return st, false
	case fault != "":
		return failed(v1alpha1.ReasonInvalidDevice, fault), true
	}
	at, found := maintenance.Together(schedules, d.Now)
	if !found {
		return failed(v1alpha1.ReasonOutsideMaintenanceWindow, fmt.Sprintf(
			"%s cannot start, because the maintenance windows of its devices are never open together; closed now: %s. "+
				"Order spec.targets and cut spec.waves so that a wave's devices share a window. %s", d.waveName(), names(closed), requests.OverrideHint())), true
	}
	d.passed(at)
	d.Status.NextWindow = new(status.Time(at))
	return pending(reconciling, v1alpha1.ReasonOutsideMaintenanceWindow, fmt.Sprintf("%s starts at %s, in the maintenance window of %s. %s",
		d.waveName(), clock(at), names(closed), requests.OverrideHint())), true
}

// maxUnreachable rounds a percentage down, and leaves one device to go on with.
func (d *decision) maxUnreachable() int {
	if d.spec.MaxUnreachable == nil || d.deleting() {
		return 0
	}
	limit, _ := intstr.GetScaledValueFromIntOrPercent(d.spec.MaxUnreachable, len(d.members), false)
	return min(limit, len(d.members)-1)
}

// skipUnreachable lets the run go on without the devices that need the change and
// do not answer, unless there are too many. One that the change itself has cut off
// is not among them: its DeviceConfig is in a window, or has rolled back.
func (d *decision) skipUnreachable() {
	if d.spec.MaxUnreachable == nil || d.deleting() {
		return
	}
	d.unreachable = filter(d.takingPart(), func(m *member) bool {
		return m.observed() && !m.inWindow() && m.confirmed() != d.goal(m) && d.cannotBeReached(m)
	})
	if len(d.unreachable) <= d.maxUnreachable() {
		for _, m := range d.unreachable {
			m.skipped = true
		}
	}
}

// cannotBeReached also asks the Device, which keeps logging in after a dry run has passed.
func (d *decision) cannotBeReached(m *member) bool {
	device := d.devices[m.device()]
	return m.ready.Reason == v1alpha1.ReasonUnreachable || device != nil && IsUnreachable(device)
}

// IsUnreachable reports whether the last login to a Device got no answer.
func IsUnreachable(d *v1alpha1.Device) bool {
	ready := status.Ready(d.Status.Conditions)
	return ready.Status == metav1.ConditionFalse && ready.Reason == v1alpha1.ReasonUnreachable
}

// awaitReachable holds the run while more devices are unreachable than the spec allows.
func (d *decision) awaitReachable() (st status.State, waiting bool) {
	if len(d.unreachable) <= d.maxUnreachable() {
		return st, false
	}
	return pending(reconciling, v1alpha1.ReasonUnreachable, fmt.Sprintf("%s cannot be reached, and spec.maxUnreachable lets the rollout go past %d: %s.",
		count(len(d.unreachable)), d.maxUnreachable(), names(d.unreachable))), true
}

// canGoPast reports whether a wave that waits for these members could open again without them.
func (d *decision) canGoPast(stuck []*member) bool {
	return d.spec.MaxUnreachable != nil && all(stuck, func(m *member) bool { return m.skipped })
}

// confirmedWithout explains a run that is done, but for devices that it went past.
func (d *decision) confirmedWithout() status.State {
	return status.New(v1alpha1.PhaseConfirmed, ready, v1alpha1.ReasonDevicesUnreachable, fmt.Sprintf(
		"Revision %s is confirmed on %d of %s. Unreachable, and brought in on their return: %s.",
		d.Status.Revision, len(d.members)-len(d.unreachable), count(len(d.members)), names(d.unreachable)))
}

func (d *decision) whyUnreachable(m *member) (reason, message string) {
	if m.ready.Reason == v1alpha1.ReasonUnreachable {
		return m.ready.Reason, m.ready.Message
	}
	return v1alpha1.ReasonUnreachable, status.Ready(d.devices[m.device()].Status.Conditions).Message
}

// takeAbort reports whether there is a new abort, and notes whose it is.
func (d *decision) takeAbort() bool {
	fresh := take(d.requests().Abort, &d.Status.Handled.Abort)
	if fresh && d.run.Step != v1alpha1.RunDone && d.run.Step != v1alpha1.RunStopped {
		d.run.People.AbortedBy = approval.Of(d.Rollout.Annotations).Abort.By
		d.begin()
	}
	return fresh
}
