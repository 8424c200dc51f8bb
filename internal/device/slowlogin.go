package device

import (
	"context"
	"time"
)

// longestLogin is the most that a login is ever given.
const longestLogin = 3 * time.Minute

type slowLogin struct{}

// WithSlowLogin returns a context that tells whoever times a login how long one
// took before, so that a slow device is not taken for one that is cut off.
func WithSlowLogin(ctx context.Context, took time.Duration) context.Context {
	return context.WithValue(ctx, slowLogin{}, took)
}

// LoginLimit returns how long to give a login: usual, or more if ctx says that they are slow.
func LoginLimit(ctx context.Context, usual time.Duration) time.Duration {
	took, _ := ctx.Value(slowLogin{}).(time.Duration)
	return limitAfter(took, usual)
}

func limitAfter(took, usual time.Duration) time.Duration {
	return max(usual, min(3*took, longestLogin))
}

// loginLimit follows the last login that reached the device. One that ran out of
// time counts too, or a device that always needs longer would never be seen to.
func (h *host) loginLimit() time.Duration {
	return limitAfter(time.Duration(h.lastLogin.Load()), loginTimeout)
}
