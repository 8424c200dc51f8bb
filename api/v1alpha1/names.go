package v1alpha1

// Requests from people are annotations, because a GitOps tool reverts edits to
// a spec. Abort, extend and retry act once for each new value.
const (
	// ApproveAnnotation approves the revision that it names.
	ApproveAnnotation = "netconf.belay.dev/approve"
	// AbortAnnotation cancels the change in progress and rejects its revision.
	AbortAnnotation = "netconf.belay.dev/abort"
	// ExtendAnnotation restarts the device's timer. Its value is the new time to
	// run, optionally followed by "@" and any text that makes the value new: "15m@2".
	ExtendAnnotation = "netconf.belay.dev/extend"
	// RetryAnnotation tries a rejected revision again.
	RetryAnnotation = "netconf.belay.dev/retry"
	// ResyncAnnotation, on a Device, has all its DeviceConfigs checked now, and what
	// they have lost restored in one change. It acts once for each new value.
	ResyncAnnotation = "netconf.belay.dev/resync"
	// PlanForAnnotation, on a dry run, names the DeviceConfig that it would
	// replace, so that the plan includes what would be pruned.
	PlanForAnnotation = "netconf.belay.dev/plan-for"
	// PlanWithAnnotation, on a dry run, names the dry runs for the same device that
	// are planned together with it, with commas between them.
	PlanWithAnnotation = "netconf.belay.dev/plan-with"
)

// ShardLabel assigns a Device, with its DeviceConfigs, or a ConfigRollout to the
// operator whose --shard flag has the label's value.
const ShardLabel = "netconf.belay.dev/shard"

// TemporaryLabel marks what "kubectl belay" creates for the length of one
// command. A ConfigRollout never selects a Device that has it.
const TemporaryLabel = "netconf.belay.dev/temporary"

// Finalizer holds a resource until its configuration has left the device.
const Finalizer = "netconf.belay.dev/finalizer"

// Condition types. The first three mean what kstatus expects of them.
const (
	// ConditionReady is True when the device is known to hold the present spec.
	// On a Device, it is True when the last login succeeded.
	ConditionReady = "Ready"
	// ConditionReconciling is present while Belay works or waits for something
	// that is expected to pass.
	ConditionReconciling = "Reconciling"
	// ConditionStalled is present when nothing will improve until someone acts.
	ConditionStalled = "Stalled"
	// ConditionDrifted is True when the device no longer holds what was
	// confirmed, Unknown when that could not be checked, and otherwise absent.
	ConditionDrifted = "Drifted"
	// ConditionTracked is False when Belay lacks the YANG modules that pruning,
	// reverting and drift detection need, for all or a part, and is otherwise absent.
	ConditionTracked = "Tracked"
	// ConditionVerified is False when the device accepted values and does not show
	// them, or shows something else in their place, and otherwise absent.
	ConditionVerified = "Verified"
	// ConditionWarning is present while some input is used as it is, but is probably
	// not what was meant.
	ConditionWarning = "Warning"
	// ConditionLeftOnDevice is present when something left the spec with the last
	// change of the configuration, and stayed on the device.
	ConditionLeftOnDevice = "LeftOnDevice"
	// ConditionRestartRequired is present when the device said that the last
	// change takes full effect only after a restart.
	ConditionRestartRequired = "RestartRequired"
)
