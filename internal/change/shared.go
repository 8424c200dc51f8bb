package change

import (
	"slices"
	"time"
)

// Merge gives the policy of a change with several members. It watches for as long
// as the most careful of them asks, within the shortest of their timeouts that
// allows for that. round is what they allow the slowest check.
func Merge(policies []Policy, round time.Duration) Policy {
	merged := policies[0]
	var timeouts []time.Duration
	for _, p := range policies {
		merged.InitialDelay, merged.Period = max(merged.InitialDelay, p.InitialDelay), max(merged.Period, p.Period)
		merged.SuccessThreshold = max(merged.SuccessThreshold, p.SuccessThreshold)
		merged.FailureThreshold = max(merged.FailureThreshold, p.FailureThreshold)
		merged.SaveToStartup = merged.SaveToStartup || p.SaveToStartup
		timeouts = append(timeouts, p.Timeout)
	}
	if len(policies) == 1 {
		return merged
	}
	slices.Sort(timeouts)
	for _, merged.Timeout = range timeouts {
		if merged.Fits(round) == nil {
			return merged
		}
	}
	for merged.Fits(round) != nil {
		merged.Timeout += max(merged.Timeout/4, time.Second).Truncate(time.Second)
	}
	return merged
}
