package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MaintenanceWindow is a recurring time in which changes may start.
type MaintenanceWindow struct {
	// Schedule says when the window opens, in cron's five fields: "0 2 * * Sun".
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	Schedule string `json:"schedule"`

	// TimeZone is the schedule's, as an IANA name such as Europe/Amsterdam. The
	// default is UTC.
	// +kubebuilder:validation:MaxLength=64
	// +optional
	TimeZone string `json:"timeZone,omitempty"`

	// Duration is how long the window stays open, from 1m to 744h.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1m') && duration(self) <= duration('744h')",message="must be a duration from 1m to 744h, such as 30m or 4h"
	Duration metav1.Duration `json:"duration"`
}

// StartPolicy says who lets a change start.
// +kubebuilder:validation:Enum=Automatic;Manual
type StartPolicy string

// The start policies.
const (
	StartAutomatic StartPolicy = "Automatic"
	StartManual    StartPolicy = "Manual"
)

// Requests that let a change start.
const (
	// StartAnnotation approves the start of the revision that it names, under StartManual.
	StartAnnotation = "netconf.belay.dev/start"
	// OverrideAnnotation lets changes start outside maintenance windows, until
	// the time that it names (RFC 3339).
	OverrideAnnotation = "netconf.belay.dev/override-windows"
)

// These say who made a request, as "<user> for <the request's value>". The
// chart's admission policy lets users give only their own name.
const (
	StartedByAnnotation    = "netconf.belay.dev/started-by"
	ApprovedByAnnotation   = "netconf.belay.dev/approved-by"
	AbortedByAnnotation    = "netconf.belay.dev/aborted-by"
	OverriddenByAnnotation = "netconf.belay.dev/overridden-by"
)

// People are the users who decided on a change. One who set an annotation
// without giving a name is not among them.
type People struct {
	// StartedBy approved the start, under startPolicy Manual.
	// +optional
	StartedBy string `json:"startedBy,omitempty"`

	// OverriddenBy let it start outside the maintenance windows.
	// +optional
	OverriddenBy string `json:"overriddenBy,omitempty"`

	// ApprovedBy approved the confirm, or the last wave of a rollout that needed it.
	// +optional
	ApprovedBy string `json:"approvedBy,omitempty"`

	// AbortedBy aborted it.
	// +optional
	AbortedBy string `json:"abortedBy,omitempty"`
}
