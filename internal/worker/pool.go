package worker

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/schema"
)

// Dialer logs in to devices. It is a *device.Dialer.
type Dialer interface {
	Open(ctx context.Context, t device.Target) (*device.Session, error)
	OpenInWindow(ctx context.Context, t device.Target) (*device.Session, error)
	Reprieve(t device.Target)
}

// Prober runs rounds of checks. It is a *health.Prober.
type Prober interface {
	Round(ctx context.Context, suite *health.Suite, login func(context.Context) (*device.Session, error)) []health.Result
}

// Pool is what the workers of one process share.
type Pool struct {
	clock   clockwork.Clock
	dialer  Dialer
	prober  Prober
	schemas *schema.Cache
	starts  gate
	rounds  gate
	// saving counts the writes of records that await their answer.
	saving atomic.Int32

	// ShortOfCPU, if set, reports whether the process is behind with its work. Set it before any worker runs.
	ShortOfCPU func() bool
}

// Work that is not an open window needs one of maxStarts places, so that under
// overload windows are served first. A place is given up after startLease, so
// that slow devices cannot take them all.
const (
	maxStarts  = 32
	startLease = time.Second
)

// While maxSaving records are being written, or the process is short of CPU, it is not
// the device that is slow, and more starts would only open more windows than can be
// served. A start then keeps its place for up to maxLeases.
const (
	maxSaving = 8
	maxLeases = 10
)

// A round of checks needs one of maxRounds places before its timeouts start.
// Otherwise a large wave's rounds, all at once on too little CPU, would time each
// other out and fail a healthy change.
const (
	maxRounds  = 128
	roundLease = health.DefaultTimeout
)

// NewPool returns a pool without workers.
func NewPool(clock clockwork.Clock, dialer Dialer, prober Prober, schemas *schema.Cache) *Pool {
	p := &Pool{
		clock: clock, dialer: dialer, prober: prober, schemas: schemas,
		starts: newGate(clock, maxStarts, startLease), rounds: newGate(clock, maxRounds, roundLease),
	}
	p.starts.renews = func() bool { return p.saving.Load() >= maxSaving || p.ShortOfCPU != nil && p.ShortOfCPU() }
	return p
}

// A gate has a number of places, each of which is given up after a lease.
type gate struct {
	clock  clockwork.Clock
	places chan struct{}
	lease  time.Duration
	// renews reports whether a lease that ends now is followed by another.
	renews func() bool
}

func newGate(clock clockwork.Clock, places int, lease time.Duration) gate {
	return gate{clock, make(chan struct{}, places), lease, func() bool { return false }}
}

// admit waits for a place. leave may be called more than once.
func (g gate) admit(ctx context.Context) (leave func(), err error) {
	select {
	case g.places <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	free := sync.OnceFunc(func() { <-g.places })
	var lease atomic.Pointer[clockwork.Timer]
	var hold func(leases int)
	hold = func(leases int) {
		lease.Store(new(g.clock.AfterFunc(g.lease, func() {
			if leases < maxLeases && g.renews() {
				hold(leases + 1)
			} else {
				free()
			}
		})))
	}
	hold(1)
	return func() { (*lease.Load()).Stop(); free() }, nil
}
