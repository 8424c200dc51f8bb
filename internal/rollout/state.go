package rollout

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

const (
	ready       = v1alpha1.ConditionReady
	reconciling = v1alpha1.ConditionReconciling
	stalled     = v1alpha1.ConditionStalled
)

const retryHint = " To try again, change the spec or set a new value in the annotation " + v1alpha1.RetryAnnotation + "."

func pending(condition, reason, message string) status.State {
	return status.New(v1alpha1.PhasePending, condition, reason, message)
}

func failed(reason, message string) status.State {
	return status.New(v1alpha1.PhaseFailed, stalled, reason, message)
}

func syncing() status.State {
	return pending(reconciling, v1alpha1.ReasonProgressing, "Bringing the DeviceConfigs in line with the spec.")
}

func awaitingDryRun(members []*member) status.State {
	return pending(reconciling, v1alpha1.ReasonPreflight, fmt.Sprintf("Waiting for %s to pass a dry run.", names(members)))
}

// waitFor explains a wait for members, which is a failure if one needs help.
func (d *decision) waitFor(reason, what string, members []*member) status.State {
	needy := filter(members, (*member).stalled)
	d.setFailures(slices.Concat(needy, filter(members, func(m *member) bool { return m.obstructed() && !m.stalled() })))
	message := strings.TrimSpace(fmt.Sprintf("Waiting for %s %s. %s", names(members), what, d.firstFailure()))
	if reason == v1alpha1.ReasonPreflight && len(d.Status.Failures) > 0 {
		if f := d.Status.Failures[0]; f.Reason == v1alpha1.ReasonUnreachable || f.Reason == v1alpha1.ReasonDevicePaused {
			message += " To go on without it: kubectl belay pause --skip " + f.Device
		}
	}
	if len(needy) > 0 {
		return failed(d.Status.Failures[0].Reason, message)
	}
	return pending(reconciling, reason, message)
}

// awaitInputs explains members that have no revision. A failure stays on record:
// when what they lack is back, the revision may be the one that failed.
func (d *decision) awaitInputs(members []*member) status.State {
	if d.run.Step == v1alpha1.RunStopped && slices.ContainsFunc(d.members, d.unrestored) {
		return d.stopped()
	}
	failures, failed := d.Status.Failures, d.Status.Devices.Failed
	st := d.waitFor(v1alpha1.ReasonPreflight, "to pass a dry run", members)
	if d.run.Step == v1alpha1.RunStopped || d.run.Step == v1alpha1.RunRejected {
		d.Status.Failures, d.Status.Devices.Failed = failures, failed
	}
	return st
}

// dryRun explains a rollout that commits nothing.
func (d *decision) dryRun() status.State {
	d.Status.Handled = d.requests()
	if d.deleting() {
		return pending(stalled, v1alpha1.ReasonDryRun, "A dry run changes nothing, so the configuration cannot be reverted.")
	}
	if st, waiting := d.awaitMembers(); waiting {
		return st
	}
	if open := filter(d.members, not((*member).planned)); len(open) > 0 {
		return d.waitFor(v1alpha1.ReasonPreflight, "to pass a dry run", open)
	}
	d.setFailures(nil)
	return status.New(v1alpha1.PhasePlanned, "", v1alpha1.ReasonPlanned, fmt.Sprintf(
		"The dry run passed on %s, and nothing was committed. Each DeviceConfig has its diff.", count(len(d.members))))
}

// done explains a rollout that has no wave left. Each DeviceConfig now looks
// after its own device.
func (d *decision) done() status.State {
	if unready := filter(d.takingPart(), not((*member).isReady)); len(unready) > 0 && !d.deleting() {
		return d.waitFor(v1alpha1.ReasonDevicesNotReady, "to be Ready again", unready)
	}
	if len(d.leaving) > 0 {
		return d.waitFor(v1alpha1.ReasonReleasing, "to be released", d.leaving)
	}
	d.setFailures(nil)
	if len(d.members) == 0 {
		return pending(reconciling, v1alpha1.ReasonNoDevices, "No Device matches spec.targets.")
	}
	if gonePast := filter(d.members, func(m *member) bool { return m.skipped && !d.holds(m) }); len(gonePast) > 0 && len(gonePast) == len(d.unreachable) {
		return d.confirmedWithout()
	}
	if skipped := filter(d.members, func(m *member) bool { return m.skipped && !d.holds(m) }); len(skipped) > 0 {
		return pending("", v1alpha1.ReasonSkipped, fmt.Sprintf("%s on %s. Skipped, and left as before: %s. To bring one in: kubectl belay resume %s",
			d.either("Revision "+d.Status.Revision+" is confirmed", "The configuration is reverted"),
			count(len(d.members)-len(skipped)), names(skipped), skipped[0].device()))
	}
	return status.New(v1alpha1.PhaseConfirmed, ready, v1alpha1.ReasonConfirmed, fmt.Sprintf("Revision %s is confirmed on %s.", d.Status.Revision, count(len(d.members))))
}

// either picks the words for a run that applies the configuration, or for one
// that reverts it.
func (d *decision) either(applying, reverting string) string {
	if d.Status.Revision == v1alpha1.RevisionNone {
		return reverting
	}
	return applying
}

func (d *decision) waveName() string {
	return fmt.Sprintf("Wave %d of %d%s", d.Status.CurrentWave, d.Status.TotalWaves, d.either("", " of the revert"))
}

// opening explains a wave whose members are being stamped.
func (d *decision) opening(members []*member) status.State {
	if d.Status.Wave != nil {
		return d.waveState()
	}
	return status.New(v1alpha1.PhaseApplying, reconciling, v1alpha1.ReasonOpening, fmt.Sprintf("%s opens on %s.", d.waveName(), names(members)))
}

// waveState explains the open wave.
func (d *decision) waveState() status.State {
	wave, members := d.Status.Wave, d.waveMembers()
	behind := d.behind(members)
	tally := fmt.Sprintf("%s: %d of %s", d.waveName(), len(members)-len(behind), count(len(members)))
	st := status.State{Phase: v1alpha1.PhaseAwaitingConfirm, Condition: reconciling}
	switch {
	case wave.Purpose == v1alpha1.PurposeUndo:
		return d.stopped()
	case wave.Purpose == v1alpha1.PurposeDryRun:
		return awaitingDryRun(behind)
	case wave.Stage == v1alpha1.StageCancel:
		return status.New(v1alpha1.PhaseRollingBack, reconciling, d.run.Cause, d.causeMessage()+" The wave is being cancelled.")
	case wave.Stage == v1alpha1.StageValidate:
		st.Phase, st.Reason, st.Message = v1alpha1.PhaseApplying, v1alpha1.ReasonValidating, tally+" validated."
	case wave.Stage == v1alpha1.StageCommit:
		st.Phase, st.Reason, st.Message = v1alpha1.PhaseApplying, v1alpha1.ReasonCommitting, tally+" committed."
	case d.Status.Approval != "":
		ask := d.either("To confirm the wave, ", "Approving removes the configuration from this wave for good. To do so, ")
		st.Reason, st.Message = v1alpha1.ReasonAwaitingApproval, tally+" healthy. "+ask+d.approvalHint()
	case wave.Stage == v1alpha1.StageCheck:
		st.Reason, st.Message = v1alpha1.ReasonChecking, tally+" healthy."
	case len(d.Status.Failures) > 0:
		st.Phase, st.Reason, st.Message = v1alpha1.PhaseRollingBack, v1alpha1.ReasonPartlyConfirmed,
			tally+d.either(" confirmed, and will be undone. ", " reverted, and will get the configuration back. ")+d.firstFailure()
	default:
		st.Reason, st.Message = v1alpha1.ReasonConfirming, tally+d.either(" confirmed.", " reverted.")
	}
	if i := slices.IndexFunc(behind, d.stuck); i >= 0 {
		st.Message += fmt.Sprintf(" %s: %s", behind[i].device(), shorten(behind[i].ready.Message))
	}
	return st
}

// stopped explains a run that has failed. It says RolledBack only when every
// device has said so of itself.
func (d *decision) stopped() status.State {
	d.followUp()
	cause := d.causeMessage()
	unrestored := filter(d.members, d.unrestored)
	firstTry := d.run.Setbacks == 0 && (d.Status.Wave != nil || slices.ContainsFunc(unrestored, d.undoable)) && !d.spec.Template.Spec.Suspend
	kept := filter(d.members, d.changed)
	switch {
	case d.run.Cause == v1alpha1.ReasonRecordLost:
		return failed(d.run.Cause, "An earlier rollout of this name left DeviceConfigs that do not hold this revision, and whether it was "+
			"aborted is unknown, so nothing is committed. To go on, set a new value in the annotation "+v1alpha1.RetryAnnotation+".")
	case len(unrestored) > 0 && (firstTry || slices.ContainsFunc(unrestored, d.timerRuns)):
		undoing := d.either("Undoing the change", "Putting the configuration back")
		return status.New(v1alpha1.PhaseRollingBack, reconciling, d.run.Cause, fmt.Sprintf("%s %s on %s.", cause, undoing, names(unrestored)))
	case len(unrestored) > 0:
		return failed(v1alpha1.ReasonUnrestored, fmt.Sprintf("%s Not restored, or not known to be: %s. See status.unrestored.", cause, names(unrestored)))
	case slices.ContainsFunc(kept, not(d.goesBack)):
		keep := d.either("keep the change", "stay reverted")
		return failed(d.run.Cause, fmt.Sprintf("%s Earlier waves %s, on %s.%s", cause, keep, count(len(kept)), retryHint))
	default:
		return status.New(v1alpha1.PhaseRolledBack, stalled, d.run.Cause, cause+" Every device is as it was before."+retryHint)
	}
}

func (d *decision) causeMessage() string {
	var what string
	switch d.run.Cause {
	case v1alpha1.ReasonAborted:
		if by := d.run.People.AbortedBy; by != "" {
			return "The rollout was aborted by " + by + "."
		}
		return "The rollout was aborted on request."
	case v1alpha1.ReasonNotApproved:
		what = "was healthy, but nobody approved it in time."
	case v1alpha1.ReasonSuperseded:
		what = "was overtaken by a change to the spec or to what it refers to."
	case v1alpha1.ReasonYielded:
		what = "gives way to another rollout that has some of the same devices."
	case v1alpha1.ReasonInterrupted:
		what = "was interrupted."
	case v1alpha1.ReasonPartlyConfirmed:
		what = "lost a device after the decision to confirm."
	default:
		what = "failed."
	}
	return strings.TrimSpace(d.waveName() + " " + what + " " + d.firstFailure())
}

func (d *decision) firstFailure() string {
	if len(d.Status.Failures) == 0 {
		return ""
	}
	first := d.Status.Failures[0]
	return status.Sentence(first.Device + ": " + first.Message)
}

func (d *decision) approvalHint() string {
	return fmt.Sprintf("set the annotation %s=%s.", v1alpha1.ApproveAnnotation, d.Status.Approval)
}

// names lists the first few devices, and counts the rest.
func names(members []*member) string {
	const shown = 3
	var devices []string
	for _, m := range members[:min(len(members), shown)] {
		devices = append(devices, m.device())
	}
	if len(members) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(devices, ", "), len(members)-shown)
	}
	return strings.Join(devices, ", ")
}

func count(devices int) string {
	if devices == 1 {
		return "1 device"
	}
	return fmt.Sprintf("%d devices", devices)
}

func clock(t time.Time) string { return t.UTC().Format(time.RFC3339) }
