package device

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/timeout"
)

const (
	firstHoldOff   = 30 * time.Second
	longestHoldOff = 15 * time.Minute
	// windowRetries is how often OpenInWindow passes a hold-off between two good logins.
	windowRetries = 3
	// forgetAfter is how long an unused address or account is remembered.
	forgetAfter = time.Hour
)

// host is what a Dialer remembers about one address.
type host struct {
	lastUsed time.Time // guarded by Dialer.mu
	// startups is held by each login to a jump host that is under way.
	startups chan struct{}

	// lastLogin is how long the last login that reached the device took.
	lastLogin atomic.Int64

	mu       sync.Mutex
	logins   []time.Time // of the last minute, oldest first
	dialect  *Dialect    // as last seen
	keyType  string      // of the host key last trusted
	accounts map[credentialsID]*account
}

func (d *Dialer) host(route string) *host {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.clock().Now()
	if now.Sub(d.lastSwept) > forgetAfter {
		d.lastSwept = now
		maps.DeleteFunc(d.hosts, func(_ string, h *host) bool { return now.Sub(h.lastUsed) > forgetAfter })
	}
	if d.hosts == nil {
		d.hosts = map[string]*host{}
	}
	h := d.hosts[route]
	if h == nil {
		h = &host{dialect: &standard, startups: make(chan struct{}, maxStartups), accounts: map[credentialsID]*account{}}
		d.hosts[route] = h
	}
	h.lastUsed = now
	return h
}

type impatient struct{}

// WithoutWaiting returns a context in which a login past the limit returns a
// [*RateError] at once. It is for a caller that times the login: the wait would
// be taken for the device's silence.
func WithoutWaiting(ctx context.Context) context.Context {
	return context.WithValue(ctx, impatient{}, true)
}

// awaitTurn waits until one more connection keeps the last minute within the
// limit. Devices count the same way, so a token bucket's burst would overshoot.
func (h *host) awaitTurn(ctx context.Context, clock clockwork.Clock, l *login) error {
	giveUp := clock.Now().Add(time.Minute)
	for {
		full := h.takeTurn(clock.Now(), l)
		if full == nil {
			return nil
		}
		if ctx.Value(impatient{}) != nil || full.RetryAt.After(giveUp) || timeout.Sleep(ctx, clock, clock.Until(full.RetryAt)) != nil {
			return full
		}
	}
}

func (h *host) takeTurn(now time.Time, l *login) *RateError {
	h.mu.Lock()
	defer h.mu.Unlock()
	limit := cmp.Or(l.LoginsPerMinute, cmp.Or(l.dialect, h.dialect).loginsPerMinute)
	h.logins = slices.DeleteFunc(h.logins, func(t time.Time) bool { return now.Sub(t) >= time.Minute })
	if len(h.logins) >= limit {
		return &RateError{Device: l.String(), RetryAt: h.logins[len(h.logins)-limit].Add(time.Minute), perMinute: limit}
	}
	h.logins = append(h.logins, now)
	return nil
}

func (h *host) trustedKeyType() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.keyType
}

func (h *host) learnKeyType(keyType string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.keyType = keyType
}

func (h *host) learnDialect(d *Dialect) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.dialect = d
}

// account is what a Dialer remembers about one set of credentials at one address.
type account struct {
	lastUsed time.Time // guarded by host.mu
	// trial is held by the one login that may try credentials not known to be good.
	trial chan struct{}

	mu       sync.Mutex
	good     bool
	refusal  *AuthError
	holdOff  time.Duration
	bypassed int
	reprieve bool
}

func (h *host) account(id credentialsID, now time.Time) *account {
	h.mu.Lock()
	defer h.mu.Unlock()
	a := h.accounts[id]
	if a == nil {
		maps.DeleteFunc(h.accounts, func(_ credentialsID, a *account) bool { return now.Sub(a.lastUsed) > forgetAfter })
		a = &account{trial: make(chan struct{}, 1)}
		h.accounts[id] = a
	}
	a.lastUsed = now
	return a
}

// queue lets doubtful credentials through one login at a time, so that ten
// callers with one wrong password cost one refusal.
func (a *account) queue(ctx context.Context) (leave func(), err error) {
	if a.isGood() {
		return func() {}, nil
	}
	select {
	case a.trial <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if a.isGood() {
		<-a.trial
		return func() {}, nil
	}
	return func() { <-a.trial }, nil
}

func (a *account) isGood() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.good
}

// heldOff repeats the last refusal if these credentials are not to be sent now.
func (a *account) heldOff(now time.Time, device string, inWindow bool) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.refusal == nil || !now.Before(a.refusal.RetryAt) || a.reprieve || inWindow && a.bypassed < windowRetries {
		return nil
	}
	again := *a.refusal
	again.Device, again.HeldOff = device, true
	return &again
}

// record notes how a login ended. Only a refusal uses up a bypass: a login that
// did not reach the device did the account no harm.
func (a *account) record(now time.Time, l *login, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err == nil {
		a.good, a.refusal, a.holdOff, a.bypassed, a.reprieve = true, nil, 0, 0, false
		return
	}
	refusal, refused := errors.AsType[*AuthError](err)
	if !refused || refusal.route != l.route() {
		return
	}
	if a.refusal == nil || !now.Before(a.refusal.RetryAt) {
		a.holdOff = min(max(2*a.holdOff, firstHoldOff), longestHoldOff)
	} else if !a.reprieve {
		a.bypassed++
	}
	refusal.RetryAt = now.Add(a.holdOff)
	a.good, a.refusal, a.reprieve = false, new(*refusal), false
}

func (a *account) grantReprieve() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.reprieve = a.refusal != nil
}
