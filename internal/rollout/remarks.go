package rollout

import (
	"fmt"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// remarks are the conditions about the rollout's input. Whoever applied it does not look at each DeviceConfig.
func (d *decision) remarks() []metav1.Condition {
	warning := d.passOn(v1alpha1.ConditionWarning)
	if own := status.Warning(d.Warnings); own != nil {
		if warning != nil {
			own[0].Message += " " + warning[0].Message
		}
		warning = own
	}
	return append(warning, d.passOn(v1alpha1.ConditionLeftOnDevice)...)
}

// passOn returns one condition of the first member that has it, or none.
func (d *decision) passOn(kind string) []metav1.Condition {
	members := filter(d.members, func(m *member) bool { return meta.IsStatusConditionTrue(m.Status.Conditions, kind) })
	if len(members) == 0 {
		return nil
	}
	c, where := meta.FindStatusCondition(members[0].Status.Conditions, kind), members[0].device()
	if len(members) > 1 {
		where += fmt.Sprintf(" (first of %d devices)", len(members))
	}
	return []metav1.Condition{status.Condition(kind, c.Status, c.Reason, where+": "+c.Message)}
}
