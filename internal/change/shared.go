package change

import (
	"context"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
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

// Try asks a device whether it would take an edit, and leaves its candidate as it
// was. The session must hold the lock on a clean candidate. A device without one
// cannot be asked. A refusal is a *Cause with the reason DeviceRejected.
func Try(ctx context.Context, session *device.Session, edit []*xmltree.Element) error {
	if len(edit) == 0 || !session.Capabilities().Candidate {
		return nil
	}
	err := session.EditConfig(ctx, device.Candidate, edit)
	if err == nil && session.Capabilities().Validate {
		err = session.Validate(ctx, device.Candidate)
	}
	if err := session.DiscardChanges(ctx); err != nil {
		return err
	}
	if err != nil {
		return rejection(err)
	}
	return nil
}
