// Package timeout ends contexts by an injected clock.
package timeout

import (
	"context"
	"time"

	"github.com/jonboulle/clockwork"
)

// After is context.WithTimeout on clock. It sets no deadline, which the network
// would compare with the real clock, and its cause says how long was waited.
func After(ctx context.Context, clock clockwork.Clock, d time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	timer := clock.AfterFunc(d, func() { cancel(expiredError(d)) })
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}

type expiredError time.Duration

func (e expiredError) Error() string {
	return "no answer within " + time.Duration(e).Round(time.Millisecond).String()
}

func (expiredError) Is(target error) bool { return target == context.DeadlineExceeded }

// Sleep waits for d on the clock. It returns the cause if ctx ends first.
func Sleep(ctx context.Context, clock clockwork.Clock, d time.Duration) error {
	if d <= 0 {
		return context.Cause(ctx)
	}
	timer := clock.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.Chan():
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
