package status

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
)

// Pause says that a Device is paused, or returns nil if it is not. d may be nil.
func Pause(d *v1alpha1.Device) *change.Cause {
	if d != nil && metav1.HasAnnotation(d.ObjectMeta, v1alpha1.PauseAnnotation) {
		why := d.Annotations[v1alpha1.PauseAnnotation]
		if why == "" || why == "true" {
			why = ""
		} else {
			why = " (" + Line(why, MaxLine) + ")"
		}
		return &change.Cause{
			Reason:  v1alpha1.ReasonDevicePaused,
			Message: "Device " + d.Name + " is paused" + why + ", so Belay leaves it alone until: kubectl belay resume " + d.Name,
		}
	}
	return nil
}

// Paused returns the Paused condition for a cause, or none for nil.
func Paused(cause *change.Cause) []metav1.Condition {
	if cause == nil {
		return nil
	}
	return []metav1.Condition{Condition(v1alpha1.ConditionPaused, metav1.ConditionTrue, cause.Reason, cause.Message)}
}
