package status

import (
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plan"
)

// Warning returns the condition for input that is probably not what was meant, or none.
func Warning(warnings []string) []metav1.Condition {
	if len(warnings) == 0 {
		return nil
	}
	sentences := make([]string, len(warnings))
	for i, warning := range warnings {
		sentences[i] = Sentence(capitalize(warning))
	}
	message := Line(strings.Join(sentences, " "), MaxMessage)
	return []metav1.Condition{Condition(v1alpha1.ConditionWarning, metav1.ConditionTrue, v1alpha1.ReasonSuspectInput, message)}
}

// LeftOnDevice returns the condition for what left the spec and stayed, or none. The ledger may be nil.
func LeftOnDevice(ledger *plan.Ledger) []metav1.Condition {
	first, count := ledger.Leftovers()
	if count == 0 {
		return nil
	}
	var named []string
	advice := ""
	for _, l := range first {
		named = append(named, l.Path+" ("+l.Why()+")")
		if l.Peer == "" {
			advice = ` To take it off, state it with operation "remove". Under ownership Stated, all that leaves the spec leaves the device.`
		}
	}
	if count > len(first) {
		named = append(named, More(count-len(first)))
	}
	message := Line("This left the spec, and was left on the device: "+strings.Join(named, "; "), MaxMessage) + "." + advice
	return []metav1.Condition{Condition(v1alpha1.ConditionLeftOnDevice, metav1.ConditionTrue, v1alpha1.ReasonNotOwned, message)}
}
