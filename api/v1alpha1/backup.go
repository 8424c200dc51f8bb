package v1alpha1

// A restore from backup gives every object a new UID and no status. So Belay
// writes what must survive one into these annotations, and they hold names.
const (
	// RolloutAnnotation, on a DeviceConfig, names the ConfigRollout that it belongs
	// to. It stands in for an ownerReference, which after a restore would have the
	// garbage collector delete the DeviceConfig.
	RolloutAnnotation = "netconf.belay.dev/rollout"
	// RunAnnotation, on a ConfigRollout, is a copy of the status that it carries on from.
	RunAnnotation = "netconf.belay.dev/run"
	// StoppedAnnotation, on a DeviceConfig of a rollout, says what it was to get
	// when the rollout failed or was aborted.
	StoppedAnnotation = "netconf.belay.dev/stopped"
	// RecordAnnotation, on a DeviceConfig, names the Secret with its record, once
	// there is one. Without that Secret, the DeviceConfig waits.
	RecordAnnotation = "netconf.belay.dev/record"
	// PinnedHostKeyAnnotation, on a Device, is a copy of status.pinnedHostKey.
	PinnedHostKeyAnnotation = "netconf.belay.dev/pinned-host-key"
)

// ConditionRecordRewritten is present on a DeviceConfig whose record was deleted
// while the operator had it in memory, until its spec changes or the operator restarts.
const ConditionRecordRewritten = "RecordRewritten"
