package v1alpha1

// The reasons of conditions and events. Programs may rely on these, but not on
// messages. Records store them, so their values never change.

// A change that is under way or has ended well.
const (
	// ReasonProgressing is work that is about to start.
	ReasonProgressing = "Progressing"
	// ReasonApplying is a change that is being validated and committed.
	ReasonApplying = "Applying"
	// ReasonChecking is a committed change whose checks run.
	ReasonChecking = "Checking"
	// ReasonAwaitingApproval waits for ApproveAnnotation, or in PhasePlanned for StartAnnotation.
	ReasonAwaitingApproval = "AwaitingApproval"
	// ReasonAwaitingMember is a shared change that waits for the approval of another member.
	ReasonAwaitingMember = "AwaitingMember"
	// ReasonAwaitingWave waits for a rollout's wave.
	ReasonAwaitingWave = "AwaitingWave"
	// ReasonConfirming is a healthy change that is being confirmed.
	ReasonConfirming = "Confirming"
	// ReasonConfirmed is a change that the device keeps.
	ReasonConfirmed = "Confirmed"
	// ReasonUnchanged is a device that already held the configuration.
	ReasonUnchanged = "Unchanged"
	// ReasonPlanned is a dry run that passed.
	ReasonPlanned = "Planned"
	// ReasonReverted is a device that its rollout returned to what it had.
	ReasonReverted = "Reverted"
	// ReasonNotSaved is a confirmed change that is not in startup.
	ReasonNotSaved = "NotSaved"
	// ReasonSuspended follows spec.suspend.
	ReasonSuspended = "Suspended"
	// ReasonDevicePaused follows PauseAnnotation.
	ReasonDevicePaused = "DevicePaused"
	// ReasonDryRun is a deletion that spec.dryRun holds back.
	ReasonDryRun = "DryRun"
)

// Why a change was not kept.
const (
	// ReasonCheckFailed is a failed health check, or on ConditionDrifted a failed read.
	ReasonCheckFailed = "CheckFailed"
	// ReasonLockedOut is a failed login in the window.
	ReasonLockedOut = "LockedOut"
	// ReasonInterrupted is a change that was undone without a verdict.
	ReasonInterrupted = "Interrupted"
	// ReasonSuperseded is a change whose inputs changed under it.
	ReasonSuperseded = "Superseded"
	// ReasonAborted follows AbortAnnotation.
	ReasonAborted = "Aborted"
	// ReasonNotApproved is a healthy change that nobody approved in time.
	ReasonNotApproved = "NotApproved"
	// ReasonWaveCancelled is a change that its rollout withdrew.
	ReasonWaveCancelled = "WaveCancelled"
	// ReasonDeviceRejected is a change that the device refused.
	ReasonDeviceRejected = "DeviceRejected"
	// ReasonWindowTooShort is a confirmTimeout in which the device is too slow to be changed.
	ReasonWindowTooShort = "WindowTooShort"
	// ReasonNotApplied is a change that the device accepted and did not make, or that destroyed other data.
	ReasonNotApplied = "NotApplied"
	// ReasonUnrestored is a device with neither its old configuration nor a confirmed new one.
	ReasonUnrestored = "Unrestored"
	// ReasonOutcomeUnknown is a change that has not been read back.
	ReasonOutcomeUnknown = "OutcomeUnknown"
)

// Why a change cannot start.
const (
	// ReasonReferenceNotFound is a missing Device, Secret, ConfigMap or key.
	ReasonReferenceNotFound = "ReferenceNotFound"
	// ReasonInvalidConfig is a fault in the configuration.
	ReasonInvalidConfig = "InvalidConfig"
	// ReasonInvalidChecks is a fault in the checks or their timing.
	ReasonInvalidChecks = "InvalidChecks"
	// ReasonNoBaseline is a check with a baseline that gave no result before the change.
	ReasonNoBaseline = "NoBaseline"
	// ReasonInvalidDevice is a fault in the Device or its Secret.
	ReasonInvalidDevice = "InvalidDevice"
	// ReasonOutsideMaintenanceWindow waits for one of the Device's spec.maintenanceWindows.
	ReasonOutsideMaintenanceWindow = "OutsideMaintenanceWindow"
	// ReasonDependencyNotReady waits for spec.dependsOn.
	ReasonDependencyNotReady = "DependencyNotReady"
	// ReasonDependencyCycle is a cycle in spec.dependsOn.
	ReasonDependencyCycle = "DependencyCycle"
	// ReasonConflict is another DeviceConfig that states something else.
	ReasonConflict = "Conflict"
	// ReasonUntracked is a revert of something that was applied without YANG.
	ReasonUntracked = "Untracked"
	// ReasonRecordError is a change record that cannot be read or written.
	ReasonRecordError = "RecordError"
	// ReasonRecordLost is a record that existed and is gone, or has not been restored yet.
	ReasonRecordLost = "RecordLost"
	// ReasonRolloutNotFound is a DeviceConfig whose ConfigRollout is gone, or has not been restored yet.
	ReasonRolloutNotFound = "RolloutNotFound"
	// ReasonInternalError is a fault in Belay itself.
	ReasonInternalError = "InternalError"
	// ReasonUnprotected is a device that offers less than spec.minimumProtection.
	ReasonUnprotected = "Unprotected"
	// ReasonDeviceBusy is a lock, an edit or a change of somebody else.
	ReasonDeviceBusy = "DeviceBusy"
	// ReasonDeviceError is any other error from the device.
	ReasonDeviceError = "DeviceError"
)

// Logins.
const (
	// ReasonReachable is a login that worked.
	ReasonReachable = "Reachable"
	// ReasonUnreachable is a device that does not answer.
	ReasonUnreachable = "Unreachable"
	// ReasonHostKeyNotPinned waits for the first login under trustOnFirstUse.
	ReasonHostKeyNotPinned = "HostKeyNotPinned"
	// ReasonHostKeyRejected is a host key that the Device does not list.
	ReasonHostKeyRejected = "HostKeyRejected"
	// ReasonLoginRefused is a login that the device refused.
	ReasonLoginRefused = "LoginRefused"
	// ReasonTLSFailed is a failed TLS handshake.
	ReasonTLSFailed = "TLSFailed"
)

// The conditions that do not bear on Ready, and drift.
const (
	// ReasonDrifted is a device that differs from what was confirmed.
	ReasonDrifted = "Drifted"
	// ReasonDriftPersists is drift that came back after every correction.
	ReasonDriftPersists = "DriftPersists"
	// ReasonNoSchema is configuration that was applied without YANG.
	ReasonNoSchema = "NoSchema"
	// ReasonPartlyTracked is configuration of which the YANG describes only a part.
	ReasonPartlyTracked = "PartlyTracked"
	// ReasonUnverified is configuration of which the device shows no proof.
	ReasonUnverified = "Unverified"
	// ReasonNotReverted is a revert that could not restore, or not check, what the device hid.
	ReasonNotReverted = "NotReverted"
	// ReasonSuspectInput is input that is probably not what was meant.
	ReasonSuspectInput = "SuspectInput"
	// ReasonNotOwned is configuration that left the spec and is not Belay's to remove.
	ReasonNotOwned = "NotOwned"
	// ReasonRestartRequired is a change that takes full effect only after a restart.
	ReasonRestartRequired = "RestartRequired"
)

// Events only.
const (
	// ReasonCommitted is a commit that the device answered.
	ReasonCommitted = "Committed"
	// ReasonCommitUnanswered is a commit that it has not answered yet.
	ReasonCommitUnanswered = "CommitUnanswered"
	// ReasonExtended is a restart of the device's timer.
	ReasonExtended = "Extended"
	// ReasonNotExtended is an extension that was refused.
	ReasonNotExtended = "NotExtended"
	// ReasonInherited is configuration that another DeviceConfig gave up to this one.
	ReasonInherited = "Inherited"
	// ReasonOrphaned is a deletion that left the device as it is.
	ReasonOrphaned = "Orphaned"
)

// ConfigRollouts.
const (
	// ReasonInvalidTargets is a fault in spec.targets.
	ReasonInvalidTargets = "InvalidTargets"
	// ReasonTargetLeftOut is the reason of ConditionTargetLeftOut.
	ReasonTargetLeftOut = "TargetLeftOut"
	// ReasonRestoring waits for the DeviceConfigs of a rollout that was restored from a backup.
	ReasonRestoring = "Restoring"
	// ReasonSkipped is a rollout that has finished but for the devices that it skips.
	ReasonSkipped = "Skipped"
	// ReasonNoDevices is a spec.targets that matches nothing.
	ReasonNoDevices = "NoDevices"
	// ReasonPreflight waits for the dry run on every device.
	ReasonPreflight = "Preflight"
	// ReasonPreflightFailed is a dry run that some device failed.
	ReasonPreflightFailed = "PreflightFailed"
	// ReasonOpening is a wave whose DeviceConfigs are being told.
	ReasonOpening = "Opening"
	// ReasonValidating is a wave in StageValidate.
	ReasonValidating = "Validating"
	// ReasonCommitting is a wave in StageCommit.
	ReasonCommitting = "Committing"
	// ReasonPaused follows spec.pause.
	ReasonPaused = "Paused"
	// ReasonAwaitingRollout waits for another rollout's wave on the same devices.
	ReasonAwaitingRollout = "AwaitingRollout"
	// ReasonDevicesNotReady is a finished rollout with DeviceConfigs that are no longer Ready.
	ReasonDevicesNotReady = "DevicesNotReady"
	// ReasonDevicesUnreachable is a rollout that is confirmed, but for devices that spec.maxUnreachable let it go past.
	ReasonDevicesUnreachable = "DevicesUnreachable"
	// ReasonWaveFailed is a wave that a device or its checks rejected.
	ReasonWaveFailed = "WaveFailed"
	// ReasonPartlyConfirmed is a wave that lost a device after the decision to confirm.
	ReasonPartlyConfirmed = "PartlyConfirmed"
	// ReasonYielded is a wave that gave way to another rollout.
	ReasonYielded = "Yielded"
	// ReasonReleasing waits for DeviceConfigs that are being deleted.
	ReasonReleasing = "Releasing"
	// ReasonDeleting is the last step of a deletion.
	ReasonDeleting = "Deleting"
	// ReasonWriteRefused is a DeviceConfig that the API server refused.
	ReasonWriteRefused = "WriteRefused"
)

// Devices in a ConfigRollout's status.failures and status.unrestored.
const (
	// ReasonNoAnswer is a DeviceConfig that did not answer its wave.
	ReasonNoAnswer = "NoAnswer"
	// ReasonOutOfTime is a device that was not ready in time.
	ReasonOutOfTime = "OutOfTime"
	// ReasonStillConfirmed is a device that keeps a change which is to be undone.
	ReasonStillConfirmed = "StillConfirmed"
	// ReasonUnknown is a DeviceConfig that gives no reason.
	ReasonUnknown = "Unknown"
)
