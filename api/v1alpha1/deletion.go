package v1alpha1

// ReasonDeletionStalled is a Device that keeps the configuration of a deleted DeviceConfig or
// ConfigRollout, because the revert cannot be made. The Device is Stalled, and stays Ready.
const ReasonDeletionStalled = "DeletionStalled"
