package status

import "github.com/belay-netconf/belay/api/v1alpha1"

// caveats is sentences to add to a message, on the checks that vouch for nothing.
func caveats(checks []v1alpha1.CheckStatus) (sentences string) {
	var ignored, noData []string
	for _, check := range checks {
		if check.Ignored {
			ignored = append(ignored, check.Name)
		} else if check.NoData {
			noData = append(noData, check.Name)
		}
	}
	if len(ignored) > 0 {
		sentences += " Ignored, as already failing: " + Names(ignored) + "."
	}
	if len(noData) > 0 {
		sentences += " Passed on no data: " + Names(noData) + "."
	}
	return sentences
}
