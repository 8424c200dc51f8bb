package status

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
)

// Unreachable is the state of a Device that Belay cannot log in to.
func Unreachable(cause *change.Cause) State {
	state := State{Condition: v1alpha1.ConditionReconciling, Reason: cause.Reason, Message: cause.Message}
	if cause.NeedsHelp {
		state.Condition = v1alpha1.ConditionStalled
	}
	return state
}

// Reachable is the state of a Device after a login. unsubscribed says why a
// subscription that was asked for is not in place.
func Reachable(offered, minimum device.Protection, timerFails bool, unsubscribed string) State {
	message := protectionInWords[offered]
	if err := change.Admit(offered, minimum, timerFails); err != nil {
		message = "Changes are refused: " + err.Error() + "."
	}
	if unsubscribed != "" {
		message += " Drift is found only by polling: " + unsubscribed + "."
	}
	return State{Condition: v1alpha1.ConditionReady, Reason: v1alpha1.ReasonReachable, Message: "Logged in. " + message}
}

// Unprotected is the condition of a Device whose timer did not revert in a qualification.
func Unprotected() metav1.Condition {
	return Condition(v1alpha1.ConditionUnprotected, metav1.ConditionTrue, v1alpha1.ReasonTimerFailed,
		"The device's timer did not revert when it was qualified, so a lock-out would stay. See status.qualification.")
}

var protectionInWords = map[device.Protection]string{
	device.Persistent:   "The device undoes an unconfirmed change by itself, and a change survives a restart of Belay.",
	device.SessionBound: "The device undoes an unconfirmed change by itself, also when Belay's session ends.",
	device.Checkpoint:   "Belay undoes a bad change with a rollback to a checkpoint. A lock-out cannot be undone.",
	device.ReverseEdit:  "Belay undoes a bad change with a reverse edit. A lock-out cannot be undone.",
}
