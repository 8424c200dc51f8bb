package change

import (
	"context"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/timeout"
)

// Pace is how long the device was seen to need. Time limits follow it, so that a
// slow device is not taken for one that the change has cut off.
type Pace struct {
	Login  time.Duration `json:"login,omitempty"`
	Read   time.Duration `json:"read,omitempty"`
	Commit time.Duration `json:"commit,omitempty"`
}

// noticeable is the least that counts as slow.
const noticeable = 2 * time.Second

// stepLimit is how long any one step should be given at least.
func (p Pace) stepLimit() time.Duration { return 2 * (p.Login + p.Read + p.Commit) }

// revertTime is how long a revert may take to show once it has begun.
func (p Pace) revertTime() time.Duration { return 5*time.Second + 2*p.Commit }

// stepTimeout bounds a step whose rpcs may go into a path that the change has cut.
func (c *change) stepTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	limit := time.Minute
	if left := c.clock.Until(c.r.Deadline); left > 0 {
		limit = min(limit, max(left, 5*time.Second))
	}
	return timeout.After(ctx, c.clock, max(limit, c.r.Pace.stepLimit()))
}

// tooSlow returns a cause if the device is so slow that no change could be
// confirmed in a window of this length.
func (r Record) tooSlow(window time.Duration) *Cause {
	p, policy := r.Pace, r.Policy
	rounds := policy.InitialDelay + time.Duration(policy.SuccessThreshold-1)*max(policy.Period, p.Login) + p.Login
	need := p.Commit + p.Read + rounds + p.Commit + policy.margin()
	if need <= window || max(p.Login, p.Read, p.Commit) < noticeable {
		return nil
	}
	seen := fmt.Sprintf("a login takes %s and a read %s", p.Login.Round(time.Second), p.Read.Round(time.Second))
	if p.Commit > 0 {
		seen = fmt.Sprintf("a commit takes %s, %s", p.Commit.Round(time.Second), seen)
	}
	return &Cause{
		Reason: v1alpha1.ReasonWindowTooShort, NeedsHelp: true, Final: p.Commit > 0,
		Message: fmt.Sprintf("a window of %s is too short for this device, where %s. Raise confirmTimeout to %s or more",
			window, seen, (need*3/2 + time.Minute).Truncate(time.Minute)),
	}
}
