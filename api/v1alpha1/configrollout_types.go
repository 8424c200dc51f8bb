package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// FailurePolicy says what becomes of earlier waves when a wave fails.
// +kubebuilder:validation:Enum=RollBack;Halt
type FailurePolicy string

// The failure policies.
const (
	FailureRollBack FailurePolicy = "RollBack"
	FailureHalt     FailurePolicy = "Halt"
)

// ConditionTargetLeftOut is present on a ConfigRollout when a target's content
// does not reach a device, because an earlier target matches that device too.
const ConditionTargetLeftOut = "TargetLeftOut"

// RolloutTarget is one device or a group, with what sets it apart from the template.
// +kubebuilder:validation:XValidation:rule="has(self.deviceRef) != has(self.selector)",message="set exactly one of deviceRef and selector"
type RolloutTarget struct {
	// DeviceRef names one Device.
	// +optional
	DeviceRef *Reference `json:"deviceRef,omitempty"`

	// Selector picks Devices by their labels. An empty one picks every Device in
	// the namespace.
	// +optional
	Selector *metav1.LabelSelector `json:"selector,omitempty"`

	// Config replaces the template's configuration.
	// +optional
	Config *Config `json:"config,omitempty"`

	// Values are added to the template's, and win over them.
	// +optional
	Values map[string]string `json:"values,omitempty"`

	// Checks are added to the template's, and replace those of the same name.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=16
	// +optional
	Checks []Check `json:"checks,omitempty"`
}

// RolloutTemplate is what a rollout makes each DeviceConfig from.
type RolloutTemplate struct {
	// Spec is a DeviceConfig's spec without deviceRef.
	// +kubebuilder:default={}
	// +optional
	Spec ChangeSpec `json:"spec,omitzero"`
}

// ConfigRolloutSpec is configuration for many devices, and the order to apply it in.
// +kubebuilder:validation:XValidation:rule="has(self.template.spec.config) || self.targets.all(t, has(t.config))",message="config is required, in template.spec or in every target"
type ConfigRolloutSpec struct {
	// Targets are the devices, in the order that they are changed in; those of one
	// selector go by name. A device belongs to the first target that matches it.
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1024
	Targets []RolloutTarget `json:"targets"`

	// Template is what the devices have in common.
	// +kubebuilder:default={}
	// +optional
	Template RolloutTemplate `json:"template,omitzero"`

	// Waves say how many of the devices that need the change have it after each
	// wave, as a count or a percentage, which is rounded up: [1, "25%", "100%"].
	// Any that are left form a last wave, so no waves means one.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:XIntOrString
	// +kubebuilder:validation:items:MaxLength=4
	// +kubebuilder:validation:items:Pattern=`^(100|[1-9][0-9]?)%$`
	// +kubebuilder:validation:items:XValidation:rule="type(self) in [int] ? self >= 1 : self == '100%' || size(self) in [2, 3] && self.endsWith('%') && !self.startsWith('0')",message="must be a count of at least 1, or a percentage from 1% to 100%"
	// +optional
	Waves []intstr.IntOrString `json:"waves,omitempty"` // Kubernetes 1.31 prices matches(), and == on types, as if the value had no MaxLength.

	// Pause is the wait between the confirm of one wave and the start of the next.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +optional
	Pause *metav1.Duration `json:"pause,omitempty"`

	// RequireApproval stops after each wave but the last, until the annotation
	// netconf.belay.dev/approve has the value in status.approval.
	// +optional
	RequireApproval bool `json:"requireApproval,omitempty"`

	// MaxUnreachable is how many devices that do not answer the rollout may go past,
	// as a count or a percentage of all, which is rounded down. Each is brought in
	// when it returns. By default the rollout waits for every device.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=4
	// +kubebuilder:validation:XValidation:rule="type(self) == int ? self >= 0 : self.matches('^(100|[1-9]?[0-9])%$')",message="must be a count, or a percentage from 0% to 100%"
	// +optional
	MaxUnreachable *intstr.IntOrString `json:"maxUnreachable,omitempty"`

	// OnFailure RollBack returns earlier waves to what they had before this
	// revision. Halt keeps them. The wave that failed is undone either way.
	// +kubebuilder:default=RollBack
	// +optional
	OnFailure FailurePolicy `json:"onFailure,omitempty"`
}

// ConfigRolloutStatus is where a rollout stands. Its size does not depend on the
// number of devices; each one's DeviceConfig has the details.
type ConfigRolloutStatus struct {
	// ObservedGeneration is the generation of the spec that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Phase is Pending before and between waves, Planned after a dry run or while
	// the start awaits approval, Applying
	// and AwaitingConfirm in a wave, and then Confirmed, RollingBack, RolledBack or Failed.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// ConfirmDeadline is the earliest time at which a device undoes the change by
	// itself. It is set only while a device's timer runs.
	// +optional
	ConfirmDeadline *metav1.Time `json:"confirmDeadline,omitempty"`

	// NextWindow is when the next wave starts. It is set only while the wave waits
	// for a maintenance window.
	// +optional
	NextWindow *metav1.Time `json:"nextWindow,omitempty"`

	// Conditions are Ready, and when they apply, Reconciling, Stalled, Paused and
	// TargetLeftOut.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// Revision identifies the devices and the revision of each.
	// +optional
	Revision string `json:"revision,omitempty"`

	// Approval is set while the rollout waits for a person. It is the value that
	// netconf.belay.dev/approve needs: "<revision>/<wave>". The revision alone
	// approves every wave.
	// +optional
	Approval string `json:"approval,omitempty"`

	// Devices counts the targets.
	// +optional
	Devices DeviceCounts `json:"devices,omitzero"`

	// CurrentWave is the number, from 1, of the wave that is open, next or last tried.
	// +optional
	CurrentWave int32 `json:"currentWave,omitempty"`

	// TotalWaves is how many waves this revision takes.
	// +optional
	TotalWaves int32 `json:"totalWaves,omitempty"`

	// Failures are the first ten devices that stopped the rollout or hold it up.
	// +listType=atomic
	// +optional
	Failures []DeviceFailure `json:"failures,omitempty"`

	// Unrestored are the first ten devices that should be as they were before the
	// change, and are not, or are not known to be.
	// +listType=atomic
	// +optional
	Unrestored []DeviceFailure `json:"unrestored,omitempty"`

	// Unreachable are the first ten devices that count against spec.maxUnreachable.
	// +listType=atomic
	// +optional
	Unreachable []DeviceFailure `json:"unreachable,omitempty"`

	// History lists past runs, newest first, up to the template's historyLimit.
	// +listType=atomic
	// +optional
	History []HistoryEntry `json:"history,omitempty"`

	// Handled holds the values of the request annotations that Belay has acted on.
	// +optional
	Handled Requests `json:"handled,omitzero"`

	// Wave is the wave that is open.
	// +optional
	Wave *WaveStatus `json:"wave,omitempty"`

	// Run is what one operator leaves for the next. It is not meant for other readers.
	// +optional
	Run RolloutRun `json:"run,omitzero"`
}

// DeviceCounts counts a rollout's devices.
type DeviceCounts struct {
	// Total is how many devices the targets match.
	Total int32 `json:"total"`

	// Confirmed is how many keep the present revision.
	Confirmed int32 `json:"confirmed"`

	// InProgress is how many are in the open wave and have not finished it.
	InProgress int32 `json:"inProgress"`

	// Failed is how many stopped the rollout or hold it up.
	Failed int32 `json:"failed"`

	// Unrestored is how many should be as they were, and are not known to be.
	Unrestored int32 `json:"unrestored"`

	// Unreachable is how many count against spec.maxUnreachable.
	// +optional
	Unreachable int32 `json:"unreachable,omitempty"`
}

// DeviceFailure is what is wrong with one device.
type DeviceFailure struct {
	// Device is the name of the Device.
	Device string `json:"device"`

	// Reason is one word, as in a condition.
	Reason string `json:"reason"`

	// Message says what happened.
	Message string `json:"message"`
}

// ConfigRollout changes many devices in waves. The devices of a wave are all
// confirmed, or none is.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=cfgroll,categories=belay
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Wave",type=integer,JSONPath=`.status.currentWave`
// +kubebuilder:printcolumn:name="Waves",type=integer,JSONPath=`.status.totalWaves`
// +kubebuilder:printcolumn:name="Confirmed",type=integer,JSONPath=`.status.devices.confirmed`
// +kubebuilder:printcolumn:name="Devices",type=integer,JSONPath=`.status.devices.total`
// +kubebuilder:printcolumn:name="Deadline",type=string,JSONPath=`.status.confirmDeadline`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Paused",type=string,JSONPath=`.status.conditions[?(@.type=="Paused")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Revision",type=string,JSONPath=`.status.revision`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type ConfigRollout struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec is the configuration, the devices and the waves.
	Spec ConfigRolloutSpec `json:"spec"`

	// Status is where the rollout stands.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status ConfigRolloutStatus `json:"status,omitzero"`
}

// ConfigRolloutList is a list of ConfigRollouts.
// +kubebuilder:object:root=true
type ConfigRolloutList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []ConfigRollout `json:"items"`
}
