package worker

import (
	"context"
	"sync"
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

	mu    sync.Mutex
	turns map[string]*turn
}

// Work that is not an open window needs one of maxStarts places, so that under
// overload windows are served first. A place is given up after startLease, so
// that slow devices cannot take them all.
const (
	maxStarts  = 32
	startLease = time.Second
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
	return &Pool{
		clock: clock, dialer: dialer, prober: prober, schemas: schemas,
		starts: newGate(clock, maxStarts, startLease), rounds: newGate(clock, maxRounds, roundLease),
		turns: map[string]*turn{},
	}
}

// A gate has a number of places, each of which is given up after a lease.
type gate struct {
	clock  clockwork.Clock
	places chan struct{}
	lease  time.Duration
}

func newGate(clock clockwork.Clock, places int, lease time.Duration) gate {
	return gate{clock, make(chan struct{}, places), lease}
}

// admit waits for a place. leave may be called more than once.
func (g gate) admit(ctx context.Context) (leave func(), err error) {
	select {
	case g.places <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	free := sync.OnceFunc(func() { <-g.places })
	lease := g.clock.AfterFunc(g.lease, free)
	return func() { lease.Stop(); free() }, nil
}

// turn is the right to work on one device (rule 2).
type turn struct {
	holder  *Worker
	waiting map[*Worker]struct{}
}

// takeTurn never blocks. If the device is taken, it names the holder, and s is
// woken when that is done.
func (c *Pool) takeTurn(s *Worker) (holder string, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	t, taken := c.turns[s.id.device()]
	if !taken {
		c.turns[s.id.device()] = &turn{holder: s, waiting: map[*Worker]struct{}{}}
		return "", true
	}
	t.waiting[s] = struct{}{}
	return t.holder.id.Name, false
}

func (c *Pool) endTurn(s *Worker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for waiter := range c.turns[s.id.device()].waiting {
		waiter.wakeUp()
	}
	delete(c.turns, s.id.device())
}
