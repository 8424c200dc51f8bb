package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// QualifyAnnotation on a Device names a dry-run DeviceConfig with a harmless
// change. The operator commits and undoes that change several times, once for
// each new value, to see how the device behaves. Removing it stops the run.
const QualifyAnnotation = "netconf.belay.dev/qualify"

// ConditionUnprotected is present on a Device whose timer did not revert in a qualification.
const ConditionUnprotected = "Unprotected"

// ReasonTimerFailed is the reason of ConditionUnprotected.
const ReasonTimerFailed = "TimerFailed"

// ReasonQualificationEnded is the event at the end of a qualification, however it ends.
const ReasonQualificationEnded = "QualificationEnded"

// QualificationPhase is how far a qualification has come.
// +kubebuilder:validation:Enum=Running;Passed;Failed;Incomplete
type QualificationPhase string

// The phases of a qualification.
const (
	// QualificationRunning is a run in progress.
	QualificationRunning QualificationPhase = "Running"
	// QualificationPassed is a device that undoes an unconfirmed change and keeps a confirmed one.
	QualificationPassed QualificationPhase = "Passed"
	// QualificationFailed is a device that does not.
	QualificationFailed QualificationPhase = "Failed"
	// QualificationIncomplete is a run that ended before it could tell.
	QualificationIncomplete QualificationPhase = "Incomplete"
)

// CaseResult is what one case of a qualification found.
// +kubebuilder:validation:Enum=Passed;Fault;Failed;Skipped
type CaseResult string

// The results of a case.
const (
	// CasePassed is a device that behaved as RFC 6241 says.
	CasePassed CaseResult = "Passed"
	// CaseFault is a departure that Belay works around.
	CaseFault CaseResult = "Fault"
	// CaseFailed is a departure that Belay cannot work around.
	CaseFailed CaseResult = "Failed"
	// CaseSkipped is a case that does not apply, or could not be played safely.
	CaseSkipped CaseResult = "Skipped"
)

// Qualification is what "kubectl belay qualify" last found.
type Qualification struct {
	// Request is the value of the qualify annotation that this answers.
	Request string `json:"request"`

	// Phase is Running, and then Passed, Failed or Incomplete.
	Phase QualificationPhase `json:"phase"`

	// Message says what is being played, or sums the result up.
	// +optional
	Message string `json:"message,omitempty"`

	// SoftwareID is that of the software which was tried. What the cases permit
	// applies only while the device has the same.
	// +optional
	SoftwareID string `json:"softwareID,omitempty"`

	// Unprotected says that the device's timer did not revert, in this run or an
	// earlier one. Only a run that passes clears it. Meanwhile Belay counts the
	// device as one without confirmed commit.
	// +optional
	Unprotected bool `json:"unprotected,omitempty"`

	// StartedAt is when the run began.
	// +optional
	StartedAt *metav1.Time `json:"startedAt,omitempty"`

	// Cases are those played so far, in order.
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +optional
	Cases []QualificationCase `json:"cases,omitempty"`
}

// QualificationCase is one behaviour of the device.
type QualificationCase struct {
	// Name says which.
	Name string `json:"name"`

	// Result is Passed, Fault (which Belay works around), Failed or Skipped.
	Result CaseResult `json:"result"`

	// Message says what was seen. It holds no value and no text from the device.
	// +optional
	Message string `json:"message,omitempty"`
}
