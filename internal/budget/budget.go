// Package budget keeps a process within its memory, by refusing the work that would pass it.
//
// It measures what the process holds, and does not keep accounts of it. So data that is shared counts once, and
// nothing that is kept can be forgotten: a checkpoint, a cache and a reply to a slow client all count alike.
// Work that can grow takes from a [Claim] as it goes, and stops at the first refusal.
package budget

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync"
)

const (
	// Garbage is collected when the memory in use would pass collectAt percent of the budget, and work is refused
	// if it would then still pass refuseAt. The gap keeps collections apart. What is above is for the program's
	// code, the kernel's buffers and small requests.
	collectAt = 85
	refuseAt  = 75

	// step is how much a claim can take between two measurements, and before the first. So a small request is
	// served however little is left.
	step = 64 << 10
)

// ErrExceeded is wrapped by every refusal.
var ErrExceeded = errors.New("not enough memory")

// A Budget is safe for concurrent use. Nil allows everything.
type Budget struct {
	size    int
	inUse   func() int
	collect func()

	mu       sync.Mutex
	promised int // to claims that may not have allocated it yet
	caches   []func()
}

// New returns a budget of so many bytes for the whole process, or nil for zero.
func New(size int) *Budget {
	if size == 0 {
		return nil
	}
	return &Budget{size: size, inUse: inUse, collect: runtime.GC}
}

// inUse is the memory that Go cannot give back to the system, which includes the gaps between objects.
func inUse() int {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	return int(samples[0].Value.Uint64() - samples[1].Value.Uint64() - samples[2].Value.Uint64()) //nolint:gosec // memory fits an int
}

// Size returns the bytes of the budget, or zero.
func (b *Budget) Size() int {
	if b == nil {
		return 0
	}
	return b.size
}

// AddCache has drop called before anything is refused. It must not wait, since its owner may be the one who asks.
func (b *Budget) AddCache(drop func()) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.caches = append(b.caches, drop)
}

// Check returns an error if the budget is used up. It is for a step that is small, but whose result is kept.
func (b *Budget) Check() error {
	if b == nil {
		return nil
	}
	return b.exchange(0, 0)
}

// exchange ends one promise and makes another, if there is room for it.
func (b *Budget) exchange(old, need int) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.promised -= old
	if !b.makeRoom(b.promised + need) {
		return fmt.Errorf("%w: the request does not fit beside the data and the other requests in the server's %d MiB; "+
			"try again later, send or ask for less at a time, or give the server more memory", ErrExceeded, b.size>>20)
	}
	b.promised += need
	return nil
}

func (b *Budget) makeRoom(need int) bool {
	fits := func(percent int) bool { return b.inUse()+need <= b.size/100*percent }
	if need > b.size/100*refuseAt {
		return false
	}
	if fits(collectAt) {
		return true
	}
	if b.collect(); fits(refuseAt) {
		return true
	}
	for _, drop := range b.caches {
		drop()
	}
	b.collect()
	return fits(refuseAt)
}

// A Claim is the part of a budget that one request uses. It is for one goroutine. Nil allows everything.
type Claim struct {
	budget   *Budget
	left     int // until the next measurement
	promised int
	err      error
}

// Claim starts a request, which must end with [Claim.Release].
func (b *Budget) Claim() *Claim {
	if b == nil {
		return nil
	}
	return &Claim{budget: b, left: step}
}

// Take asks for about so many bytes, which the caller allocates before it asks again. After one refusal all are refused.
func (c *Claim) Take(bytes int) error {
	if c == nil {
		return nil
	}
	if c.left -= bytes; c.left >= 0 {
		return nil
	}
	return c.renew(bytes)
}

func (c *Claim) renew(bytes int) error {
	if c.err != nil {
		return c.err
	}
	old := c.promised
	c.promised = 0
	if c.err = c.budget.exchange(old, bytes+step); c.err == nil {
		c.left, c.promised = step, bytes+step
	}
	return c.err
}

// TakeWhole is Take for a value that is handled in one piece, and costs so many bytes while it is. It refuses one
// that would take more than a sixteenth of the budget even if there is room now, as there may be none at the next start.
func (c *Claim) TakeWhole(bytes int) error {
	if c != nil && c.err == nil && bytes > c.budget.size/16 {
		c.left, c.err = -1, fmt.Errorf("%w: one value or anydata is too large for the server's %d MiB; "+
			"split it, or give the server more memory", ErrExceeded, c.budget.size>>20)
	}
	return c.Take(bytes)
}

// Err returns the refusal, if there was one.
func (c *Claim) Err() error {
	if c == nil {
		return nil
	}
	return c.err
}

// Release ends a request, and makes the claim ready for the next.
func (c *Claim) Release() {
	if c == nil {
		return
	}
	if c.promised > 0 {
		c.budget.mu.Lock()
		c.budget.promised -= c.promised
		c.budget.mu.Unlock()
	}
	*c = Claim{budget: c.budget, left: step}
}

// Context returns a context whose Err method also takes from the claim. It is for code that cannot tell what it
// allocates, but calls Err at short intervals. Done knows nothing of the claim.
func (c *Claim) Context(parent context.Context) context.Context {
	if c == nil {
		return parent
	}
	return polled{parent, c}
}

type polled struct {
	context.Context
	claim *Claim
}

func (p polled) Err() error {
	if err := p.claim.Take(step); err != nil {
		return err
	}
	return p.Context.Err()
}
