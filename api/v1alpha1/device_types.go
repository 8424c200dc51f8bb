package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Protection is the means by which a change to a device can be undone.
// +kubebuilder:validation:Enum=Persistent;SessionBound;Checkpoint;ReverseEdit;None
type Protection string

// The protections, from best to worst.
const (
	// ProtectionPersistent is a confirmed commit that outlives the session.
	ProtectionPersistent Protection = "Persistent"
	// ProtectionSessionBound is a confirmed commit that ends with the session.
	ProtectionSessionBound Protection = "SessionBound"
	// ProtectionCheckpoint is checkpoint and rollback. It cannot undo a lock-out.
	ProtectionCheckpoint Protection = "Checkpoint"
	// ProtectionReverseEdit is an edit that restores the old values. It cannot
	// undo a lock-out.
	ProtectionReverseEdit Protection = "ReverseEdit"
	// ProtectionNone is a device that offers no way to write its configuration.
	ProtectionNone Protection = "None"
)

// DeviceSpec says how to reach a device and how to know that it is the right one.
// +kubebuilder:validation:XValidation:rule="(has(self.hostKeys) && size(self.hostKeys) > 0) || (has(self.trustOnFirstUse) && self.trustOnFirstUse) || has(self.tls)",message="say how the device is verified: set hostKeys, trustOnFirstUse or tls"
// +kubebuilder:validation:XValidation:rule="!has(self.tls) || !(has(self.hostKeys) || (has(self.trustOnFirstUse) && self.trustOnFirstUse) || (has(self.legacyAlgorithms) && self.legacyAlgorithms))",message="hostKeys, trustOnFirstUse and legacyAlgorithms are for SSH and cannot be set with tls"
type DeviceSpec struct {
	// Address is the host, optionally with a port: 830 by default, or 6513 with
	// tls. An IPv6 address goes in brackets.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=300
	// +kubebuilder:validation:Pattern=`^[^\s/@]+$`
	Address string `json:"address"`

	// CredentialsRef names a Secret. For SSH it holds "username", and "password"
	// or "ssh-privatekey" (with "passphrase" if the key is encrypted). For TLS it
	// holds "tls.crt", "tls.key" and "ca.crt".
	CredentialsRef Reference `json:"credentialsRef"`

	// HostKeys are the SSH host keys to accept: SHA256 fingerprints, or lines as
	// ssh-keyscan prints them.
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:MaxLength=8192
	// +optional
	HostKeys []string `json:"hostKeys,omitempty"`

	// TrustOnFirstUse accepts the first host key seen, pins it in
	// status.pinnedHostKey and refuses any other. hostKeys overrides it.
	// +optional
	TrustOnFirstUse bool `json:"trustOnFirstUse,omitempty"`

	// LegacyAlgorithms also offers SSH algorithms that are no longer considered
	// safe, for devices that have nothing newer.
	// +optional
	LegacyAlgorithms bool `json:"legacyAlgorithms,omitempty"`

	// TLS, even when empty, selects NETCONF over TLS (RFC 7589) instead of SSH.
	// +optional
	TLS *DeviceTLS `json:"tls,omitempty"`

	// JumpHosts are SSH servers that lead to the device, in this order. Every login
	// goes through them, and the last one resolves the address.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=4
	// +optional
	JumpHosts []JumpHost `json:"jumpHosts,omitempty"`

	// Dialect names the vendor's habits. Auto detects them from the device's hello.
	// +kubebuilder:validation:Enum=Auto;Standard;Junos;IOSXE;IOSXR;NXOS;SROS;Huawei;Yuma123;Netopeer2;Clixon;Netconfd
	// +kubebuilder:default=Auto
	// +optional
	Dialect string `json:"dialect,omitempty"`

	// MinimumProtection is the weakest protection under which Belay changes this
	// device; it always uses the best on offer. Checkpoint and ReverseEdit admit
	// devices without confirmed commit, and cannot undo a change that locks Belay out.
	// +kubebuilder:validation:XValidation:rule="self != 'None'",message="the weakest protection is ReverseEdit"
	// +kubebuilder:default=SessionBound
	// +optional
	MinimumProtection Protection `json:"minimumProtection,omitempty"`

	// BatchChanges makes one change of all that is due for the device, with one
	// commit and one outcome. Without it, only DeviceConfigs that belong together share one.
	// +optional
	BatchChanges bool `json:"batchChanges,omitempty"`

	// SettleTime is how long the device's DeviceConfigs must have been quiet before a
	// change starts that removes something or is batched, so that all of one apply or
	// sync has arrived. No change is put off for more than ten times as long. The default is 2s.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) <= duration('10m')",message="must be a duration of up to 10m, such as 0s, 5s or 1m"
	// +optional
	SettleTime *metav1.Duration `json:"settleTime,omitempty"`

	// LoginsPerMinute limits how often Belay logs in. Every round of checks needs
	// one login. The default depends on the dialect.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=60000
	// +optional
	LoginsPerMinute int32 `json:"loginsPerMinute,omitempty"`

	// MaintenanceWindows are the only times at which a change to this device starts,
	// unless someone overrides them. With none, any time will do. An undo never waits.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	// +optional
	MaintenanceWindows []MaintenanceWindow `json:"maintenanceWindows,omitempty"`

	// Checks run for every change to this device, beside the DeviceConfig's own.
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Checks []Check `json:"checks,omitempty"`

	// Values fill ${name} in the configuration of every DeviceConfig for this
	// device. A DeviceConfig's own values win.
	// +optional
	Values map[string]string `json:"values,omitempty"`

	// YANGRefs name ConfigMaps with YANG modules, for a device that does not serve
	// its own. A key is a module, or a tar or zip archive of them, and may be gzipped.
	// +kubebuilder:validation:MaxItems=32
	// +optional
	YANGRefs []Reference `json:"yangRefs,omitempty"`

	// YANGFolder names a folder of such files within the operator's --yang-dir, for
	// modules that are too large for ConfigMaps. "." is all of it.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:XValidation:rule="!self.startsWith('/') && !('/' + self + '/').contains('/../')",message="must lie within the operator's --yang-dir, as junos/23.4 does"
	// +optional
	YANGFolder string `json:"yangFolder,omitempty"`

	// SecretPaths name nodes whose values Belay hides like passwords, beside those
	// that it recognises itself. They are written as in a DeviceConfig's driftIgnore.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MaxLength=1024
	// +optional
	SecretPaths []string `json:"secretPaths,omitempty"`

	// Subscribe keeps a session open for the device's configuration change
	// notifications (RFC 6470), so that drift is noticed at once.
	// +optional
	Subscribe bool `json:"subscribe,omitempty"`

	// Trace writes every NETCONF message to and from this device to the
	// operator's log, without configuration values.
	// +optional
	Trace bool `json:"trace,omitempty"`
}

// JumpHost is an SSH server that forwards Belay's connections.
type JumpHost struct {
	// Address is the host, optionally with a port: 22 by default.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=300
	// +kubebuilder:validation:Pattern=`^[^\s/@]+$`
	Address string `json:"address"`

	// CredentialsRef names a Secret that holds "username", and "password" or
	// "ssh-privatekey" (with "passphrase" if the key is encrypted).
	CredentialsRef Reference `json:"credentialsRef"`

	// HostKeys are the jump host's keys to accept: SHA256 fingerprints, or lines as
	// ssh-keyscan prints them.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:MaxLength=8192
	HostKeys []string `json:"hostKeys"`

	// LegacyAlgorithms also offers the jump host SSH algorithms that are no longer
	// considered safe.
	// +optional
	LegacyAlgorithms bool `json:"legacyAlgorithms,omitempty"`
}

// DeviceTLS holds the settings of NETCONF over TLS.
type DeviceTLS struct {
	// ServerName is the name that the device's certificate must have. The default
	// is the host in the address.
	// +kubebuilder:validation:MaxLength=253
	// +optional
	ServerName string `json:"serverName,omitempty"`
}

// DeviceStatus is what the last login found.
type DeviceStatus struct {
	// ObservedGeneration is the generation of the spec that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Conditions are Ready, which says whether Belay can log in, and when it
	// cannot, Reconciling or Stalled.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// Fingerprint is that of the host key or certificate which the device last
	// showed, accepted or not.
	// +optional
	Fingerprint string `json:"fingerprint,omitempty"`

	// PinnedHostKey is the fingerprint that trustOnFirstUse accepted.
	// +optional
	PinnedHostKey string `json:"pinnedHostKey,omitempty"`

	// Protection is the best way that the device offers to undo a change.
	// +optional
	Protection Protection `json:"protection,omitempty"`

	// SoftwareID stands for the capabilities and modules in the device's hello, so a
	// software upgrade usually changes it.
	// +optional
	SoftwareID string `json:"softwareID,omitempty"`

	// Dialect is the dialect in use.
	// +optional
	Dialect string `json:"dialect,omitempty"`

	// Qualification is what "kubectl belay qualify" last found.
	// +optional
	Qualification *Qualification `json:"qualification,omitempty"`
}

// Device is a router, switch or host that speaks NETCONF.
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=belay
// +kubebuilder:printcolumn:name="Address",type=string,JSONPath=`.spec.address`
// +kubebuilder:printcolumn:name="Protection",type=string,JSONPath=`.status.protection`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Paused",type=string,JSONPath=`.status.conditions[?(@.type=="Paused")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Dialect",type=string,JSONPath=`.status.dialect`,priority=1
// +kubebuilder:printcolumn:name="Message",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`,priority=1
type Device struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec says how to reach the device and how to know that it is the right one.
	Spec DeviceSpec `json:"spec"`

	// Status is what the last login found.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status DeviceStatus `json:"status,omitzero"`
}

// DeviceList is a list of Devices.
// +kubebuilder:object:root=true
type DeviceList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []Device `json:"items"`
}
