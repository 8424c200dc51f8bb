package plugin

import (
	"cmp"
	"context"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/approval"
)

// state is where a DeviceConfig or a ConfigRollout stands.
type state struct {
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	Device string `json:"device,omitempty"`

	Phase   string `json:"phase"`
	Reason  string `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
	// Settled says that nothing more will happen by itself.
	Settled  bool         `json:"settled"`
	Revision string       `json:"revision,omitempty"`
	Deadline *metav1.Time `json:"confirmDeadline,omitempty"`

	NextWindow *metav1.Time `json:"nextWindow,omitempty"`

	// Paused is why Belay leaves it alone, if it does.
	Paused string `json:"paused,omitempty"`

	// Awaited is the value for "approve --revision", while a person is waited for.
	Awaited string `json:"awaitedApproval,omitempty"`

	Checks []v1alpha1.CheckStatus `json:"checks,omitempty"`
	Diff   []string               `json:"diff,omitempty"`
	// Remarks are the conditions that do not bear on Ready, such as drift.
	Remarks []string `json:"remarks,omitempty"`

	Progress *progress `json:"progress,omitempty"`
	Members  []state   `json:"deviceConfigs,omitempty"`

	// current says that the operator has seen the present spec.
	current          bool
	ready, stalled   bool
	deleting, dryRun bool
	handled          v1alpha1.Requests
	// approval is the value that would approve it, if manual says that it needs one.
	approval string
	manual   bool
	// starting says that it is the start which lacks its approval, as manualStart asks.
	starting, manualStart bool
	// window is how long the device's timer was set to.
	window *metav1.Duration
}

// newState reads what both kinds have in common.
func newState(kind string, object client.Object, observed int64, phase string, conditions []metav1.Condition) state {
	ready := readyOf(conditions)
	s := state{
		Kind: kind, Name: object.GetName(), Phase: cmp.Or(phase, string(v1alpha1.PhasePending)), Reason: ready.Reason, Message: ready.Message,
		current: observed == object.GetGeneration(), deleting: object.GetDeletionTimestamp() != nil,
	}
	if !s.current { // the old outcome must not pass for that of the new spec
		s.Phase, s.Reason, s.Message = string(v1alpha1.PhasePending), "NotObserved", noOperator
		return s
	}
	s.ready, s.stalled = ready.Status == metav1.ConditionTrue, meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionStalled)
	s.Settled = !meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionReconciling) && (s.stalled || !s.deleting)
	s.Paused = pausedBy(conditions)
	for _, c := range conditions {
		if c.Type != v1alpha1.ConditionReady && c.Type != v1alpha1.ConditionReconciling && c.Type != v1alpha1.ConditionStalled && c.Message != s.Message {
			s.Remarks = append(s.Remarks, c.Message)
		}
	}
	return s
}

func configState(dc *v1alpha1.DeviceConfig) state {
	status := dc.Status
	s := newState(kindConfig, dc, status.ObservedGeneration, string(status.Phase), status.Conditions)
	s.Device, s.Deadline, s.window = dc.Spec.DeviceRef.Name, status.ConfirmDeadline, dc.Spec.ConfirmTimeout
	if s.current {
		s.Revision, s.Checks, s.Diff = status.Revision, status.Checks, status.Diff
	}
	s.approval, s.manual = s.Revision, dc.Spec.ConfirmPolicy == v1alpha1.ConfirmManual
	s.dryRun = dc.Spec.DryRun
	s.setAwaited(dc, s.Reason == v1alpha1.ReasonAwaitingApproval)
	s.setStart(dc, dc.Spec.StartPolicy, status.NextWindow)
	s.setHandled(dc, status.Handled)
	return s
}

// setAwaited disregards a status that is only behind the approval.
func (s *state) setAwaited(object client.Object, awaited bool) {
	if given := object.GetAnnotations()[v1alpha1.ApproveAnnotation]; awaited && given != s.approval && given != s.Revision {
		s.Awaited = s.approval
	}
}

// setStart gives the approval of a start a value of its own, so that a command
// that is run twice cannot approve the confirm too.
func (s *state) setStart(object client.Object, policy v1alpha1.StartPolicy, nextWindow *metav1.Time) {
	if s.manualStart = policy == v1alpha1.StartManual; !s.current {
		return
	}
	s.NextWindow = nextWindow
	if s.starting = s.Phase == string(v1alpha1.PhasePlanned) && s.Reason == v1alpha1.ReasonAwaitingApproval; !s.starting {
		return
	}
	s.approval, s.Awaited = s.Revision+"/start", ""
	if _, given := approval.Of(object.GetAnnotations()).Starts(s.Revision, s.manual); !given {
		s.Awaited = s.approval
	}
}

// setHandled also keeps an outcome that is being retried from counting as final.
func (s *state) setHandled(object client.Object, handled v1alpha1.Requests) {
	s.handled = handled
	if retry := object.GetAnnotations()[v1alpha1.RetryAnnotation]; s.stalled && !s.dryRun && retry != "" && retry != handled.Retry {
		s.Settled = false
	}
}

// stateOf describes what find returned.
func (p *Plugin) stateOf(ctx context.Context, object client.Object) (state, error) {
	if dc, ok := object.(*v1alpha1.DeviceConfig); ok {
		return configState(dc), nil
	}
	rollout, _ := object.(*v1alpha1.ConfigRollout)
	var configs v1alpha1.DeviceConfigList
	err := p.client.List(ctx, &configs, client.InNamespace(p.Namespace))
	return rolloutState(rollout, configs.Items), err
}

// reference is how commands name it.
func (s state) reference() string { return strings.ToLower(s.Kind) + "/" + s.Name }

// exit is the code for a settled state.
func (s state) exit() Exit {
	switch {
	case s.ready, s.Phase == string(v1alpha1.PhasePlanned) && !s.stalled:
		return 0
	case s.Phase == string(v1alpha1.PhaseRolledBack):
		return ExitRolledBack
	default:
		return ExitFailed
	}
}

// asError returns nil for zero.
func (e Exit) asError() error {
	if e == 0 {
		return nil
	}
	return e
}
