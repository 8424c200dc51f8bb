package rollout

import (
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// leftOut is a target whose content does not reach a device that it matches.
type leftOut struct {
	device         string
	target, winner int
}

// otherConditions are those that do not bear on Ready.
func (d *decision) otherConditions() []metav1.Condition {
	var conditions []metav1.Condition
	add := func(kind, reason, message string) {
		conditions = append(conditions, status.Condition(kind, metav1.ConditionTrue, reason, message))
	}
	switch paused := filter(d.members, func(m *member) bool { return m.paused }); {
	case d.spec.Template.Spec.Suspend:
		add(v1alpha1.ConditionPaused, v1alpha1.ReasonSuspended, "spec.template.spec.suspend is set, so the devices are left alone.")
	case len(paused) > 0:
		add(v1alpha1.ConditionPaused, v1alpha1.ReasonDevicePaused, fmt.Sprintf("Belay is paused on %s.", names(paused)))
	}
	if len(d.leftOut) > 0 {
		add(v1alpha1.ConditionTargetLeftOut, v1alpha1.ReasonTargetLeftOut, describeLeftOut(d.leftOut))
	}
	return append(conditions, d.remarks()...)
}

func describeLeftOut(cases []leftOut) string {
	const shown = 3
	var sentences []string
	for _, c := range cases[:min(len(cases), shown)] {
		sentences = append(sentences, fmt.Sprintf("spec.targets[%d] is left out on %s, which belongs to spec.targets[%d].", c.target, c.device, c.winner))
	}
	if len(cases) > shown {
		sentences = append(sentences, fmt.Sprintf("So it is in %d more cases.", len(cases)-shown))
	}
	return strings.Join(sentences, " ") + " A device gets only the first target that matches it. To give it both, merge them or use a second rollout."
}
