// Package worker looks after one DeviceConfig for as long as it exists: it
// decides when a change, a dry run or a drift check is due, has package change
// carry it out, remembers the outcome in a record, and says what status is true.
//
// A Worker runs in a goroutine of its own, so that a controller only hands it
// inputs and asks for its status, and never waits for a device (rule 2).
package worker

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"sync"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/timeout"
)

// Store keeps the records of one DeviceConfig and its neighbours. It reads from
// the source of truth, never from a cache (rule 1).
type Store interface {
	// Load returns nil if nothing is stored.
	Load(ctx context.Context) ([]byte, error)
	// Save returns change.ErrSuperseded if someone else has written since Load.
	Save(ctx context.Context, data []byte) error
	// Peers returns what is stored for the device's other DeviceConfigs, by name.
	Peers(ctx context.Context) (map[string][]byte, error)
}

// Listener is told what happens. Its methods must not block.
type Listener interface {
	// Changed says that Status may have.
	Changed()
	Event(warning bool, reason, message string)
	// Ended is told of every change that was recorded or refused. spare is the
	// time that was left on the device's timer, if there was one.
	Ended(e record.Entry, spare time.Duration)
}

// Identity names a DeviceConfig and its Device.
type Identity struct {
	Namespace, Name, UID, Device string
}

func (id Identity) device() string { return id.Namespace + "/" + id.Device }

// Worker looks after one DeviceConfig.
type Worker struct {
	pool     *Pool
	id       Identity
	store    Store
	listener Listener
	wake     chan struct{}

	mu sync.Mutex
	in *Inputs
	// rec is nil until it has been loaded. Only Run's goroutine replaces it.
	rec  *record.Record
	live live
}

// live is what a Worker knows beside its record, and loses with its process.
type live struct {
	// job is the change or dry run in hand.
	job *progress
	// behind names the DeviceConfig whose turn on the device it is.
	behind string

	// lastError is why the last attempt failed before anything was committed, and
	// failedWith the inputs that it was made with.
	lastError  *change.Cause
	failedWith *Inputs
	failures   int
	retryAt    time.Time

	// driftChecked is when the last interval began.
	driftChecked   time.Time
	driftSuspected bool
	driftError     string

	// mustReload says that a write may or may not have been stored.
	mustReload bool
}

// progress is the state of a job. record is nil until it has been stored.
type progress struct {
	goal   record.Goal
	diff   []string
	record *change.Record
	seen   change.Observation
}

// New returns a Worker that does nothing until Run is called.
func (c *Pool) New(id Identity, store Store, listener Listener, in *Inputs) *Worker {
	return &Worker{pool: c, id: id, store: store, listener: listener, in: in, wake: make(chan struct{}, 1)}
}

// Update replaces the inputs.
func (s *Worker) Update(in *Inputs) {
	s.mu.Lock()
	if s.rec != nil && len(s.rec.Drift) > 0 && in.Generation != s.in.Generation {
		s.live.driftSuspected = true // the new spec may ignore what differs
	}
	s.in = in
	s.mu.Unlock()
	s.wakeUp()
}

// PeerMoved says that another DeviceConfig of the device has changed or gone,
// so that a conflict is looked at again without waiting for its backoff.
func (s *Worker) PeerMoved() {
	s.mu.Lock()
	if o := s.live.lastError; o != nil && (o.Reason == v1alpha1.ReasonConflict || o.Reason == v1alpha1.ReasonDeviceBusy) {
		s.live.retryAt = time.Time{}
	}
	s.mu.Unlock()
	s.wakeUp()
}

// SuspectDrift asks for a drift check without waiting for the interval.
func (s *Worker) SuspectDrift() {
	s.mu.Lock()
	s.live.driftSuspected = true
	s.mu.Unlock()
	s.wakeUp()
}

func (s *Worker) wakeUp() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Worker) snapshot() (*record.Record, *Inputs, live) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rec, s.in, s.live
}

// updateLive changes what Status is derived from.
func (s *Worker) updateLive(edit func(l *live)) {
	s.mu.Lock()
	edit(&s.live)
	s.mu.Unlock()
	s.listener.Changed()
}

// Run works until ctx ends.
func (s *Worker) Run(ctx context.Context) {
	for ctx.Err() == nil {
		until, idle := s.step(ctx)
		if idle {
			s.sleep(ctx, until)
		}
	}
}

// step does one task, or says until when there is none. A zero time is for ever.
func (s *Worker) step(ctx context.Context) (until time.Time, idle bool) {
	rec, in, l := s.snapshot()
	now := s.pool.clock.Now()
	held := now.Before(l.retryAt) && l.backoffApplies(rec, in)
	if rec == nil || l.mustReload {
		if !held {
			s.load(ctx, in)
		}
		return l.retryAt, held
	}

	t := decide(rec, in)
	switch {
	case t.action == rest:
		return time.Time{}, true
	case t.action == acknowledge:
		s.acknowledge(ctx, rec, in, t.goal)
		return time.Time{}, false
	case t.action == watch:
		if due, ever := driftDue(rec, in, l); !ever || now.Before(due) {
			return due, true
		}
	case held && t.action != resume:
		return l.retryAt, true
	}

	holder, ok := s.pool.takeTurn(s)
	if holder != l.behind {
		s.updateLive(func(l *live) { l.behind = holder })
	}
	if !ok {
		return time.Time{}, true
	}
	defer s.pool.endTurn(s)
	s.work(ctx, t, rec, in)
	return time.Time{}, false
}

func (s *Worker) work(ctx context.Context, t task, rec *record.Record, in *Inputs) {
	if t.action == resume {
		s.resume(ctx, rec, in)
		return
	}
	leave, err := s.pool.starts.admit(ctx)
	if err != nil {
		return
	}
	defer leave()
	if t.action == watch {
		s.checkDrift(ctx, rec, in)
		return
	}
	s.start(ctx, t, rec, in, leave)
}

func (s *Worker) sleep(ctx context.Context, until time.Time) {
	var alarm <-chan time.Time
	if !until.IsZero() {
		timer := s.pool.clock.NewTimer(s.pool.clock.Until(until))
		defer timer.Stop()
		alarm = timer.Chan()
	}
	select {
	case <-alarm:
	case <-s.wake:
	case <-ctx.Done():
	}
}

const storeTimeout = 30 * time.Second

func (s *Worker) load(ctx context.Context, in *Inputs) {
	ctx, cancel := timeout.After(ctx, s.pool.clock, storeTimeout)
	defer cancel()
	data, err := s.store.Load(ctx)
	if err != nil {
		s.recordFailure(in, recordError(err))
		return
	}
	rec, _, _ := s.snapshot()
	switch {
	case data != nil:
		if rec, err = record.Decode(data); err != nil {
			s.recordFailure(in, &change.Cause{Reason: v1alpha1.ReasonRecordError, Message: err.Error(), NeedsHelp: true})
			return
		}
		rec = record.Inherit(rec, s.id.UID, s.id.Device)
	case rec == nil:
		rec = record.New(s.id.UID, s.id.Device)
	}
	s.updateLive(func(l *live) {
		if s.rec == nil {
			// Workers that start together must not all read their devices together.
			l.driftChecked = s.pool.clock.Now().Add(-jitter(in.Interval))
			l.lastError, l.failures, l.retryAt = nil, 0, time.Time{}
		}
		s.rec, l.mustReload = rec, false
	})
}

// save stores next and makes it the record. done changes the live state in the
// same instant, so that Status never sees one without the other.
func (s *Worker) save(ctx context.Context, next record.Record, done func(l *live)) error {
	ctx, cancel := timeout.After(ctx, s.pool.clock, storeTimeout)
	defer cancel()
	stored, data, err := record.Encode(next)
	if err == nil {
		err = s.store.Save(ctx, data)
	}
	s.updateLive(func(l *live) {
		if l.mustReload = err != nil; err == nil {
			s.rec = stored
			done(l)
		}
	})
	return err
}

func recordError(err error) *change.Cause {
	if cause, ok := errors.AsType[*change.Cause](err); ok {
		return cause
	}
	return &change.Cause{Reason: v1alpha1.ReasonRecordError, Message: "the change record cannot be read or written: " + err.Error()}
}

const (
	firstRetry = time.Second
	lastRetry  = 2 * time.Minute
	// lastRecordRetry is short because a window may be waiting for its record.
	lastRecordRetry = 5 * time.Second
)

// recordFailure notes why an attempt failed, and when to try again.
func (s *Worker) recordFailure(in *Inputs, cause *change.Cause) {
	rec, _, before := s.snapshot()
	s.updateLive(func(l *live) {
		l.job, l.lastError = nil, cause
		l.backOff(s.pool.clock.Now(), rec, in, cause)
	})
	if before.lastError == nil || before.lastError.Reason != cause.Reason {
		s.listener.Event(true, cause.Reason, status.Sentence(cause.Message))
	}
}

func (l *live) backOff(now time.Time, rec *record.Record, in *Inputs, cause *change.Cause) {
	if !l.backoffApplies(rec, in) {
		l.failures = 0
	}
	longest := lastRetry
	if cause.Reason == v1alpha1.ReasonRecordError && !cause.NeedsHelp || in.Wave != nil {
		longest = lastRecordRetry
	}
	delay := min(firstRetry<<min(l.failures, 10), longest)
	l.failedWith, l.failures, l.retryAt = in, l.failures+1, now.Add(delay+jitter(delay/4))
	if cause.RetryAt.After(l.retryAt) {
		l.retryAt = cause.RetryAt
	}
}

// backoffApplies reports whether the last failure was with inputs like the present
// ones, so that its backoff and its message still apply.
func (l *live) backoffApplies(rec *record.Record, in *Inputs) bool {
	old := l.failedWith
	if old == nil || rec == nil {
		return old != nil
	}
	return old.Generation == in.Generation && old.Digest == in.Digest && old.Requests.Retry == in.Requests.Retry &&
		sameTarget(old.Target, in.Target) && reflect.DeepEqual(old.Wave, in.Wave) &&
		reflect.DeepEqual(old.Modules, in.Modules)
}

func jitter(limit time.Duration) time.Duration {
	return rand.N(max(limit, 1)) //nolint:gosec // spreads load; nothing depends on it being unguessable
}

func sameTarget(a, b *device.Target) bool { return reflect.DeepEqual(a, b) }
