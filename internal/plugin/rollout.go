package plugin

import (
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// progress is how far a rollout has come.
type progress struct {
	v1alpha1.DeviceCounts

	Wave  int32              `json:"wave,omitempty"`
	Waves int32              `json:"waves,omitempty"`
	Stage v1alpha1.WaveStage `json:"stage,omitempty"`

	// reverting says that Confirmed counts the devices that a deletion has reverted.
	reverting bool
}

func (p *progress) String() string {
	outcome := "confirmed"
	if p.reverting {
		outcome = "reverted"
	}
	text := fmt.Sprintf("%d/%d devices %s", p.Confirmed, p.Total, outcome)
	if p.Failed > 0 {
		text += fmt.Sprintf(", %d failed", p.Failed)
	}
	if p.Unrestored > 0 {
		text += fmt.Sprintf(", %d not restored", p.Unrestored)
	}
	if p.Unreachable > 0 {
		text += fmt.Sprintf(", %d unreachable", p.Unreachable)
	}
	if p.Waves > 0 {
		text += fmt.Sprintf(", wave %d of %d", p.Wave, p.Waves)
	}
	if p.Stage != "" {
		text += fmt.Sprintf(" (%s)", p.Stage)
	}
	return text
}

// rolloutState picks the rollout's own from configs.
func rolloutState(rollout *v1alpha1.ConfigRollout, configs []v1alpha1.DeviceConfig) state {
	status := rollout.Status
	s := newState(kindRollout, rollout, status.ObservedGeneration, string(status.Phase), status.Conditions)
	s.window = rollout.Spec.Template.Spec.ConfirmTimeout
	s.manual = rollout.Spec.RequireApproval || rollout.Spec.Template.Spec.ConfirmPolicy == v1alpha1.ConfirmManual
	s.dryRun = rollout.Spec.Template.Spec.DryRun
	s.setHandled(rollout, status.Handled)
	for _, dc := range configs {
		if ownerRollout(&dc) == rollout.Name {
			member := configState(&dc)
			if len(s.Diff) == 0 && status.Phase == v1alpha1.PhasePlanned && !s.dryRun && len(member.Diff) > 0 {
				s.Diff = slices.Concat([]string{"On " + member.Device + " (for another: kubectl belay status " + rollout.Name + "-DEVICE):"}, member.Diff)
			}
			member.Diff = nil // nearly the same for each, and there may be thousands
			s.Members = append(s.Members, member)
			// The rollout's own status has the earliest deadline too, but some seconds later.
			if member.Deadline != nil && (s.Deadline == nil || member.Deadline.Before(s.Deadline)) {
				s.Deadline = member.Deadline
			}
		}
	}
	if !s.current {
		return s
	}

	s.Revision, s.approval = status.Revision, status.Approval
	s.setAwaited(rollout, status.Approval != "")
	s.setStart(rollout, rollout.Spec.Template.Spec.StartPolicy, status.NextWindow)
	s.Progress = &progress{DeviceCounts: status.Devices, Wave: status.CurrentWave, Waves: status.TotalWaves, reverting: s.deleting}
	if status.Wave != nil {
		s.Progress.Stage = status.Wave.Stage
	}
	for _, failure := range status.Failures {
		s.Remarks = append(s.Remarks, failure.Device+": "+failure.Message)
	}
	for _, failure := range status.Unreachable {
		s.Remarks = append(s.Remarks, failure.Device+" is unreachable: "+failure.Message)
	}
	for _, failure := range status.Unrestored {
		s.Remarks = append(s.Remarks, failure.Device+" is not restored: "+failure.Message)
	}
	return s
}
