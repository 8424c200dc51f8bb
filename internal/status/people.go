package status

import (
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// People says who decided on a change, in sentences that follow a message.
func People(p v1alpha1.People) string {
	var text strings.Builder
	for _, deed := range [][2]string{
		{"Start approved", p.StartedBy}, {"Maintenance windows overridden", p.OverriddenBy}, {"Approved", p.ApprovedBy}, {"Aborted", p.AbortedBy},
	} {
		if deed[1] != "" {
			text.WriteString(" " + deed[0] + " by " + deed[1] + ".")
		}
	}
	return text.String()
}
