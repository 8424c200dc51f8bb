// Package status holds the conditions and messages of Devices, DeviceConfigs and
// ConfigRollouts.
package status

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// State is a phase and its explanation.
type State struct {
	Phase v1alpha1.Phase
	// Condition is the one of Ready, Reconciling and Stalled that is true, if any.
	Condition       string
	Reason, Message string
}

// New returns a State.
func New(phase v1alpha1.Phase, condition, reason, message string) State {
	return State{phase, condition, reason, message}
}

// Conditions returns Ready, and then Reconciling or Stalled if one is true.
func (s State) Conditions() []metav1.Condition {
	conditions := []metav1.Condition{Condition(v1alpha1.ConditionReady, metav1.ConditionFalse, s.Reason, s.Message)}
	switch s.Condition {
	case "":
	case v1alpha1.ConditionReady:
		conditions[0].Status = metav1.ConditionTrue
	default:
		conditions = append(conditions, Condition(s.Condition, metav1.ConditionTrue, s.Reason, s.Message))
	}
	return conditions
}

// Condition returns one without its time and generation, which Carry adds.
func Condition(kind string, status metav1.ConditionStatus, reason, message string) metav1.Condition {
	return metav1.Condition{Type: kind, Status: status, Reason: reason, Message: message}
}

// Ready returns the Ready condition, or an empty one.
func Ready(conditions []metav1.Condition) metav1.Condition {
	if ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady); ready != nil {
		return *ready
	}
	return metav1.Condition{}
}

// Carry returns wanted, with the transition times of stored where the
// status is the same.
func Carry(stored, wanted []metav1.Condition, generation int64, now time.Time) []metav1.Condition {
	conditions := slices.Clone(wanted)
	for i := range conditions {
		c := &conditions[i]
		c.ObservedGeneration, c.LastTransitionTime = generation, Time(now)
		if old := meta.FindStatusCondition(stored, c.Type); old != nil && old.Status == c.Status {
			c.LastTransitionTime = old.LastTransitionTime
		}
	}
	return conditions
}
