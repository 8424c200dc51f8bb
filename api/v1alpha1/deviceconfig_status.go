package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Phase is where a change stands.
// +kubebuilder:validation:Enum=Pending;Planned;Applying;AwaitingConfirm;Confirmed;RollingBack;RolledBack;Failed
type Phase string

// The phases. Confirmed and RolledBack are reported only from what was read
// back from the device.
const (
	// PhasePending is a change that cannot start yet.
	PhasePending Phase = "Pending"
	// PhasePlanned is a change that the device validated and that was not committed.
	PhasePlanned Phase = "Planned"
	// PhaseApplying is a change that is being validated and committed.
	PhaseApplying Phase = "Applying"
	// PhaseAwaitingConfirm is a committed change whose fate is open.
	PhaseAwaitingConfirm Phase = "AwaitingConfirm"
	// PhaseConfirmed is a change that the device keeps.
	PhaseConfirmed Phase = "Confirmed"
	// PhaseRollingBack is a change that will not be confirmed and is not yet known
	// to be undone.
	PhaseRollingBack Phase = "RollingBack"
	// PhaseRolledBack is a change that was undone.
	PhaseRolledBack Phase = "RolledBack"
	// PhaseFailed is a change that was refused, or that ended as neither Confirmed
	// nor RolledBack. The Ready condition says which.
	PhaseFailed Phase = "Failed"
)

// DeviceConfigStatus is what is known of the device.
type DeviceConfigStatus struct {
	// ObservedGeneration is the generation of the spec that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Phase is where the change stands: Pending, Planned, Applying,
	// AwaitingConfirm, Confirmed, RollingBack, RolledBack or Failed.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// ConfirmDeadline is when the device undoes the change by itself. It is set
	// only while the device's timer runs.
	// +optional
	ConfirmDeadline *metav1.Time `json:"confirmDeadline,omitempty"`

	// NextWindow is when the change starts. It is set only while the change waits
	// for a maintenance window.
	// +optional
	NextWindow *metav1.Time `json:"nextWindow,omitempty"`

	// Conditions are Ready, and when they apply, Reconciling, Stalled, Drifted,
	// Tracked and RestartRequired.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// Revision identifies the present inputs: the rendered configuration, the
	// checks and the window's settings. An approval names it.
	// +optional
	Revision string `json:"revision,omitempty"`

	// ConfigRevision identifies the rendered configuration alone.
	// +optional
	ConfigRevision string `json:"configRevision,omitempty"`

	// ConfirmedRevision is the last revision that the device was seen to keep.
	// +optional
	ConfirmedRevision string `json:"confirmedRevision,omitempty"`

	// Protection is how the present or last change could be undone.
	// +optional
	Protection Protection `json:"protection,omitempty"`

	// Checks holds each check's last result.
	// +listType=atomic
	// +optional
	Checks []CheckStatus `json:"checks,omitempty"`

	// Diff is what the present or last change, or the plan, does to the device, one
	// path a line, without secrets. A long diff is cut short.
	// +listType=atomic
	// +optional
	Diff []string `json:"diff,omitempty"`

	// Unvalidated says that the device could not validate the plan short of a commit.
	// +optional
	Unvalidated bool `json:"unvalidated,omitempty"`

	// SharedWith names the other DeviceConfigs that are members of the present or
	// last change. They have one commit, one window and one outcome.
	// +listType=atomic
	// +optional
	SharedWith []string `json:"sharedWith,omitempty"`

	// History lists past changes, newest first. "kubectl belay history" also shows
	// their diffs.
	// +listType=atomic
	// +optional
	History []HistoryEntry `json:"history,omitempty"`

	// Handled holds the values of the request annotations that Belay has acted on.
	// +optional
	Handled Requests `json:"handled,omitzero"`

	// Wave is this device's progress in a wave of the ConfigRollout that owns it.
	// Confirmed may stay after that wave has closed.
	// +optional
	Wave *WaveProgress `json:"wave,omitempty"`
}

// HistoryEntry is one finished change.
type HistoryEntry struct {
	// Revision that the change applied.
	Revision string `json:"revision"`

	// Purpose is Apply for a new revision, Correct for drift, or Revert.
	Purpose string `json:"purpose"`

	// Outcome is Confirmed, RolledBack or Failed.
	Outcome Phase `json:"outcome"`

	// StartedAt is when the change began.
	StartedAt metav1.Time `json:"startedAt"`

	// FinishedAt is when its outcome was known.
	FinishedAt metav1.Time `json:"finishedAt"`

	// FailedCheck names the check that rejected the change.
	// +optional
	FailedCheck string `json:"failedCheck,omitempty"`

	// SharedWith names the change's other members.
	// +listType=atomic
	// +optional
	SharedWith []string `json:"sharedWith,omitempty"`

	People `json:",inline"`

	// Message says what happened.
	// +optional
	Message string `json:"message,omitempty"`
}

// Requests holds values of the annotations that act once for each new value.
type Requests struct {
	// Abort is a value of netconf.belay.dev/abort.
	// +optional
	Abort string `json:"abort,omitempty"`

	// Extend is a value of netconf.belay.dev/extend.
	// +optional
	Extend string `json:"extend,omitempty"`

	// Retry is a value of netconf.belay.dev/retry.
	// +optional
	Retry string `json:"retry,omitempty"`

	// Resync is a value of netconf.belay.dev/resync on the Device.
	// +optional
	Resync string `json:"resync,omitempty"`
}
