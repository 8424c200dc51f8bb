package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// A ConfigRollout steers its DeviceConfigs without writing to each at every
// step. When a wave opens, each member gets WaveAnnotation once. From then on it
// follows the stage in its owner's status.wave and answers in its own. A
// DeviceConfig that a rollout owns commits a new revision only in a wave.
const (
	// WaveAnnotation is written by a ConfigRollout, not by people. Its value is
	// "<wave id>/<revision>": the DeviceConfig is to take that revision in that
	// wave. The revision is its present one, the one confirmed before that, or
	// RevisionNone.
	WaveAnnotation = "netconf.belay.dev/wave"

	// UndoAnnotation is written with WaveAnnotation. Its value is
	// "<wave id>/<revision before>/<revision taken>", which is all that the rollout
	// needs to undo that wave on this device.
	UndoAnnotation = "netconf.belay.dev/undo"

	// RevisionNone is the revision that states nothing: taking it removes what
	// Belay added and restores what it overwrote.
	RevisionNone = "none"
)

// WaveStage is how far the members of a wave may go.
// +kubebuilder:validation:Enum=Validate;Commit;Check;Confirm;Cancel
type WaveStage string

// The stages of a wave. Confirm and Cancel are final.
const (
	StageValidate WaveStage = "Validate"
	StageCommit   WaveStage = "Commit"
	StageCheck    WaveStage = "Check"
	StageConfirm  WaveStage = "Confirm"
	StageCancel   WaveStage = "Cancel"
)

// WaveState is how far one member of a wave has come.
// +kubebuilder:validation:Enum=Waiting;Validated;Committed;Healthy;Confirmed;Undoing;Unchanged;Unrestored
type WaveState string

// The states of a member. Confirmed, Unchanged and Unrestored are final.
const (
	// WaveWaiting is a member that has not yet done what the stage asks.
	WaveWaiting WaveState = "Waiting"
	// WaveValidated is a member whose device accepted the change in a dry run.
	WaveValidated WaveState = "Validated"
	// WaveCommitted is a member whose device carries the unconfirmed change.
	WaveCommitted WaveState = "Committed"
	// WaveHealthy is a committed member whose checks have passed and still pass.
	WaveHealthy WaveState = "Healthy"
	// WaveConfirmed is a member whose device keeps the revision.
	WaveConfirmed WaveState = "Confirmed"
	// WaveUndoing is a member that failed or was cancelled, and whose device is
	// not yet known to be as it was.
	WaveUndoing WaveState = "Undoing"
	// WaveUnchanged is a member that failed or was cancelled, and whose device is
	// as it was before the wave.
	WaveUnchanged WaveState = "Unchanged"
	// WaveUnrestored is a member that failed, and whose device is not as it was.
	WaveUnrestored WaveState = "Unrestored"
)

// WaveProgress is one member's answer to its wave.
type WaveProgress struct {
	// ID of the wave.
	ID string `json:"id"`

	// State is how far this device has come.
	State WaveState `json:"state"`
}

// WaveStatus is the wave that a ConfigRollout has open.
type WaveStatus struct {
	// ID is different for every wave that the rollout opens, and has no slash.
	ID string `json:"id"`

	// Stage is how far the wave's devices may go: Validate, Commit, Check, and then
	// Confirm or Cancel. Confirm is stored before the first device confirms.
	Stage WaveStage `json:"stage"`

	// Purpose is Apply, Remove when the rollout is being deleted, Undo after a
	// failure, or DryRun for a wave that ends after Validate.
	Purpose WavePurpose `json:"purpose"`

	// Size is the number of its devices.
	Size int32 `json:"size"`

	// Generation is that of the spec when the wave opened.
	Generation int64 `json:"generation"`

	// Since is when the stage began.
	Since metav1.Time `json:"since"`
}

// WavePurpose is what a wave is for.
// +kubebuilder:validation:Enum=DryRun;Apply;Remove;Undo
type WavePurpose string

// The purposes. Apply and Remove are all or nothing; Undo restores each device that it can.
const (
	PurposeDryRun WavePurpose = "DryRun"
	PurposeApply  WavePurpose = "Apply"
	PurposeRemove WavePurpose = "Remove"
	PurposeUndo   WavePurpose = "Undo"
)

// RunStep is how far a rollout has come with its revision.
// +kubebuilder:validation:Enum=Preflight;Rejected;Rolling;Stopped;Done
type RunStep string

// The steps of a run.
const (
	// RunPreflight waits for a dry run on every device.
	RunPreflight RunStep = "Preflight"
	// RunRejected is a pre-flight that some device has failed.
	RunRejected RunStep = "Rejected"
	// RunRolling opens one wave after another.
	RunRolling RunStep = "Rolling"
	// RunStopped follows a failed wave or an abort, and undoes what it must.
	RunStopped RunStep = "Stopped"
	// RunDone follows the last wave.
	RunDone RunStep = "Done"
)

// RolloutRun is a rollout's memory. Waves are counted over the rollout's whole life.
type RolloutRun struct {
	// ID begins the id of each of the rollout's waves. It survives a restore.
	// +optional
	ID string `json:"id,omitempty"`

	// Spec is a digest of the spec that the run was last going on with.
	// +optional
	Spec string `json:"spec,omitempty"`

	// Size is how many DeviceConfigs the revision was made of.
	// +optional
	Size int32 `json:"size,omitempty"`

	// Restoring says that the rollout is from a backup, and waits for that many.
	// +optional
	Restoring bool `json:"restoring,omitempty"`

	// Restarts counts the runs that followed a stop.
	// +optional
	Restarts int64 `json:"restarts,omitempty"`

	// Step is how far the present revision has come.
	// +optional
	Step RunStep `json:"step,omitempty"`

	// Opened counts the waves that have been opened.
	// +optional
	Opened int64 `json:"opened,omitempty"`

	// Settled is the last wave of the last run that was completed. Nothing up to
	// it is ever undone.
	// +optional
	Settled int64 `json:"settled,omitempty"`

	// Failed is the last wave that failed since then.
	// +optional
	Failed int64 `json:"failed,omitempty"`

	// Cause is why the last wave was cancelled, or the run stopped.
	// +optional
	Cause string `json:"cause,omitempty"`

	// Setbacks counts the waves in a row that were interrupted, or that left
	// something to undo.
	// +optional
	Setbacks int32 `json:"setbacks,omitempty"`

	// Began is when the run opened its first wave. It is set until the run's entry
	// in the history is final.
	// +optional
	Began *metav1.Time `json:"began,omitempty"`

	// Entered says that the first entry of the history is this run's.
	// +optional
	Entered bool `json:"entered,omitempty"`

	// People have decided on this run.
	// +optional
	People People `json:"people,omitzero"`

	// NotBefore delays the next wave, for a pause or after a setback.
	// +optional
	NotBefore *metav1.Time `json:"notBefore,omitempty"`
}
