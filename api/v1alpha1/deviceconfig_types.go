package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

// ConfirmPolicy says who confirms a healthy change.
// +kubebuilder:validation:Enum=Automatic;Manual
type ConfirmPolicy string

// The confirm policies.
const (
	ConfirmAutomatic ConfirmPolicy = "Automatic"
	ConfirmManual    ConfirmPolicy = "Manual"
)

// DriftPolicy says what happens when the device no longer holds what was confirmed.
// +kubebuilder:validation:Enum=Correct;Report;Ignore
type DriftPolicy string

// The drift policies.
const (
	DriftCorrect DriftPolicy = "Correct"
	DriftReport  DriftPolicy = "Report"
	DriftIgnore  DriftPolicy = "Ignore"
)

// DeletionPolicy says what happens to the device when a DeviceConfig is deleted.
// +kubebuilder:validation:Enum=Revert;Orphan
type DeletionPolicy string

// The deletion policies.
const (
	DeletionRevert DeletionPolicy = "Revert"
	DeletionOrphan DeletionPolicy = "Orphan"
)

// Ownership says what becomes of configuration that leaves a spec.
// +kubebuilder:validation:Enum=Added;Stated
type Ownership string

// The kinds of ownership.
const (
	OwnershipAdded  Ownership = "Added"
	OwnershipStated Ownership = "Stated"
)

// Config is configuration in one of three forms. In each, ${name} in a value
// stands for the text of a template value.
// +kubebuilder:validation:XValidation:rule="(has(self.xml)?1:0) + (has(self.data)?1:0) + (has(self.from)?1:0) == 1",message="set exactly one of xml, data and from"
type Config struct {
	// XML is the content of an <edit-config>: one or more top-level elements, with
	// or without a <config>, <data> or <rpc-reply> wrapper.
	// +kubebuilder:validation:MinLength=1
	// +optional
	XML string `json:"xml,omitempty"`

	// Data is the configuration in RFC 7951's form, written as YAML. It needs the
	// device's YANG modules.
	// +kubebuilder:pruning:PreserveUnknownFields
	// +kubebuilder:validation:Type=object
	// +optional
	Data *runtime.RawExtension `json:"data,omitempty"`

	// From is a key of a ConfigMap or Secret that holds XML, JSON or YAML. When it
	// changes, a change starts.
	// +optional
	From *KeySource `json:"from,omitempty"`
}

// ChangeSpec is what a DeviceConfig and a ConfigRollout's template share: the
// configuration, and how a change to it is protected.
// +kubebuilder:validation:XValidation:rule="!has(self.confirmTimeout) || !has(self.health) || !has(self.health.initialDelay) || !has(self.health.period) || !has(self.health.successThreshold) || !(self.confirmTimeout + ' ' + self.health.initialDelay + ' ' + self.health.period + ' ').matches('^(([0-9.]+(ms|s|m|h))+ )+$') || duration(self.health.initialDelay).getSeconds() + duration(self.health.period).getSeconds() * (self.health.successThreshold - 1) + 2 < duration(self.confirmTimeout).getSeconds()",message="the checks cannot finish within confirmTimeout: it must exceed initialDelay plus period times (successThreshold - 1), with room to confirm"
type ChangeSpec struct {
	// Config is the configuration to merge into the device's. Ownership says what
	// becomes of what later leaves it.
	// +optional
	Config *Config `json:"config,omitempty"`

	// Ownership Added takes back only what Belay did: what leaves the configuration
	// is removed if Belay added it, restored if Belay overwrote it, and otherwise
	// stays. Under Stated it always leaves the device, a list entry with all that
	// is in it, and nothing is restored.
	// +kubebuilder:default=Added
	// +optional
	Ownership Ownership `json:"ownership,omitempty"`

	// Values fill ${name} in the configuration. They win over valuesFrom, which
	// wins over the Device's values. A value is always text, never markup.
	// +optional
	Values map[string]string `json:"values,omitempty"`

	// ValuesFrom takes values from ConfigMaps and Secrets. A later one wins.
	// +kubebuilder:validation:MaxItems=32
	// +optional
	ValuesFrom []ValuesSource `json:"valuesFrom,omitempty"`

	// ConfirmTimeout is the device's rollback timer: unless Belay confirms the
	// change within this time, the device undoes it. It is a duration from 10s to
	// 168h, in the units s, m and h. The default is 10m.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('10s') && duration(self) <= duration('168h')",message="must be a duration from 10s to 168h, such as 90s, 10m or 1h30m"
	// +kubebuilder:default="10m"
	// +optional
	ConfirmTimeout *metav1.Duration `json:"confirmTimeout,omitempty"`

	// StartPolicy Manual shows the plan, and commits nothing until the annotation
	// netconf.belay.dev/start names status.revision. The default is Automatic.
	// +optional
	StartPolicy StartPolicy `json:"startPolicy,omitempty"`

	// ConfirmPolicy Automatic confirms a change once it is healthy. Manual also
	// waits for the annotation netconf.belay.dev/approve to name status.revision.
	// +kubebuilder:default=Automatic
	// +optional
	ConfirmPolicy ConfirmPolicy `json:"confirmPolicy,omitempty"`

	// Health says how a change is judged while the device's timer runs.
	// +kubebuilder:default={}
	// +optional
	Health Health `json:"health,omitzero"`

	// SaveToStartup copies the running configuration to startup after the confirm,
	// on a device that keeps the two apart.
	// +optional
	SaveToStartup bool `json:"saveToStartup,omitempty"`

	// DependsOn names DeviceConfigs that must be Ready before a change starts.
	// +kubebuilder:validation:MaxItems=64
	// +optional
	DependsOn []Reference `json:"dependsOn,omitempty"`

	// DryRun has the device validate the change, shows its diff in status and
	// commits nothing.
	// +optional
	DryRun bool `json:"dryRun,omitempty"`

	// Suspend stops changes, drift checks and the revert on deletion.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// Interval is the time between drift checks, such as 30s or 24h. The default is 10m.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s')",message="must be a duration of at least 1s, such as 30s, 10m or 24h"
	// +kubebuilder:default="10m"
	// +optional
	Interval *metav1.Duration `json:"interval,omitempty"`

	// DriftPolicy Correct undoes a hand edit with a protected change, Report only
	// sets the Drifted condition, and Ignore does not look.
	// +kubebuilder:default=Correct
	// +optional
	DriftPolicy DriftPolicy `json:"driftPolicy,omitempty"`

	// DriftIgnore lists paths that may change on the device without counting as
	// drift, such as /interfaces/interface[name='eth0']/description.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=1024
	// +optional
	DriftIgnore []string `json:"driftIgnore,omitempty"`

	// DeletionPolicy Revert takes the whole configuration back as ownership says,
	// in a protected change. Orphan leaves the device as it is.
	// +kubebuilder:default=Revert
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`

	// HistoryLimit is how many past changes are kept.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=50
	// +kubebuilder:default=10
	// +optional
	HistoryLimit *int32 `json:"historyLimit,omitempty"`
}

// DeviceConfigSpec is configuration for one device.
// +kubebuilder:validation:XValidation:rule="has(self.config)",message="config is required"
type DeviceConfigSpec struct {
	// DeviceRef names the Device to configure. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="deviceRef cannot be changed: delete this DeviceConfig, which reverts it, and create another"
	DeviceRef Reference `json:"deviceRef"`

	ChangeSpec `json:",inline"`
}

// DeviceConfig is a piece of one device's configuration. Belay applies it as a
// confirmed commit, and confirms only if the health checks pass; otherwise the
// change is undone.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=devcfg,categories=belay
// +kubebuilder:selectablefield:JSONPath=`.spec.deviceRef.name`
// +kubebuilder:printcolumn:name="Device",type=string,JSONPath=`.spec.deviceRef.name`
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Deadline",type=string,JSONPath=`.status.confirmDeadline`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Paused",type=string,JSONPath=`.status.conditions[?(@.type=="Paused")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Drifted",type=string,JSONPath=`.status.conditions[?(@.type=="Drifted")].status`,priority=1
// +kubebuilder:printcolumn:name="Revision",type=string,JSONPath=`.status.revision`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type DeviceConfig struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec is the configuration, and how a change to it is protected.
	Spec DeviceConfigSpec `json:"spec"`

	// Status is what is known of the device.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status DeviceConfigStatus `json:"status,omitzero"`
}

// DeviceConfigList is a list of DeviceConfigs.
// +kubebuilder:object:root=true
type DeviceConfigList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []DeviceConfig `json:"items"`
}
