package worker

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/timeout"
)

// Store keeps the record of one DeviceConfig. It reads from the source of truth,
// never from a cache (rule 1).
type Store interface {
	// Load returns nil if nothing is stored, and a *change.Cause if nothing can be.
	Load(ctx context.Context) ([]byte, error)
	// Save returns change.ErrSuperseded if someone else has written since Load.
	Save(ctx context.Context, data []byte) error
}

// Listener is told what happens to one DeviceConfig. Its methods must not block.
type Listener interface {
	// Changed says that Status may have.
	Changed()
	Event(warning bool, reason, message string)
	// Ended is told of every change that was recorded or refused. spare is the
	// time that was left on the device's timer, if there was one.
	Ended(e record.Entry, spare time.Duration)
}

// Config is one of a Worker's DeviceConfigs.
type Config struct {
	w         *Worker
	name, uid string
	store     Store
	listener  Listener

	// These are guarded by the Worker's mutex. rec is nil until it has been loaded.
	in   *Inputs
	rec  *record.Record
	live live
}

// live is what is known of a DeviceConfig beside its record, and is lost with the process.
type live struct {
	// job is the change or dry run that it is a member of.
	job *progress
	// reserved says that only the work on the device may write the record.
	reserved bool
	// waiting says which other DeviceConfig holds up its work.
	waiting string
	// opensAt is the next maintenance window, as the Listener last heard of it.
	opensAt time.Time
	// lastStarted lets DeviceConfigs take turns.
	lastStarted time.Time
	// settlingSince is when its change was first put off for the settle time.
	settlingSince time.Time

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

	// mustReload says that the stored record may differ from the one in memory.
	mustReload bool
	// recordDeleted says that the record is to be written again, and rewritten that it has been.
	recordDeleted, rewritten bool
	// unstorable says that it cannot have a record, and so owns nothing.
	unstorable bool
}

// progress is a member's view of its job. record is nil until it has been stored.
type progress struct {
	goal   record.Goal
	diff   []string
	record *change.Record
	seen   change.Observation
	// sharedWith names the other members, and unapproved one of them that lacks its approval.
	sharedWith []string
	unapproved string
}

// view is a DeviceConfig at one moment.
type view struct {
	*Config

	in   *Inputs
	rec  *record.Record
	live live
}

func (c *Config) viewLocked() view {
	c.in = c.in.at(c.w.pool.clock.Now())
	return view{c, c.in, c.rec, c.live}
}

func (c *Config) view() view {
	c.w.mu.Lock()
	defer c.w.mu.Unlock()
	return c.viewLocked()
}

// InWindow reports whether the DeviceConfig has a change whose commit has been sent.
func (c *Config) InWindow() bool {
	c.w.mu.Lock()
	defer c.w.mu.Unlock()
	job := c.live.job
	return job != nil && job.record != nil && !job.seen.Committing
}

// loaded reports whether the record in memory is the stored one.
func (v view) loaded() bool { return v.rec != nil && !v.live.mustReload }

// Add gives the worker a DeviceConfig whose name it does not have.
func (w *Worker) Add(name, uid string, store Store, listener Listener, in *Inputs) *Config {
	c := &Config{w: w, name: name, uid: uid, store: store, listener: listener, in: in}
	w.update(func() {
		w.configs[name] = c
		w.editedLocked(in)
	})
	return c
}

// Update replaces the inputs.
func (c *Config) Update(in *Inputs) {
	c.w.update(func() {
		if c.rec != nil && len(c.rec.Drift) > 0 && in.Generation != c.in.Generation {
			c.live.driftSuspected = true // the new spec may ignore what differs
		}
		if c.in.Suspend && !in.Suspend {
			c.live.driftSuspected = true // a device is paused so that people can work on it
		}
		if old := c.in.Target; old != nil && in.Target != nil && (old.Address != in.Target.Address || !slices.Equal(old.HostKeys, in.Target.HostKeys)) {
			c.live.driftSuspected = true // the check for a replaced router may have come first, with the old key
		}
		if in.Generation != c.in.Generation || in.Digest != c.in.Digest || in.Deleting != c.in.Deleting {
			c.w.editedLocked(in)
		}
		if in.Record != c.in.Record && c.rec == nil {
			c.live.retryAt = time.Time{}
		}
		c.live.recordDeleted = in.Record == RecordMissing && (c.live.recordDeleted || c.in.Record == RecordExists && c.rec != nil)
		c.live.rewritten = c.live.rewritten && in.Generation == c.in.Generation
		c.in = in
	})
}

// Remove takes a DeviceConfig away, and returns how many the worker still has.
// A change that it is a member of is left to the others, or to the device's timer.
func (c *Config) Remove() (left int) {
	w := c.w
	w.update(func() {
		delete(w.configs, c.name)
		if left = len(w.configs); c.live.job != nil {
			w.stopWork()
		}
		w.retryConflictsLocked()
	})
	return left
}

func (w *Worker) editedLocked(in *Inputs) {
	if !in.DryRun {
		w.lastEdit = w.pool.clock.Now()
		w.retryConflictsLocked()
	}
}

// updateLive changes what Status is derived from.
func (c *Config) updateLive(edit func(l *live)) {
	c.w.mu.Lock()
	edit(&c.live)
	c.w.mu.Unlock()
	c.listener.Changed()
}

const storeTimeout = 30 * time.Second

// load reads the record, and reports whether that worked.
func (c *Config) load(ctx context.Context) bool {
	ctx, cancel := timeout.After(ctx, c.w.pool.clock, storeTimeout)
	defer cancel()
	before := c.view()
	rec, err := c.read(ctx, before.rec, before.in)
	if err != nil {
		c.updateLive(func(l *live) { l.mustReload = true })
		c.recordFailure(before.in, recordError(err))
		c.w.update(func() {
			if c.in.Record != before.in.Record {
				c.live.retryAt = time.Time{} // the record arrived during the read
			}
		})
		return false
	}
	w := c.w
	w.mu.Lock()
	if c.rec == nil {
		// DeviceConfigs that start together must not all read their devices together.
		c.live.driftChecked = w.pool.clock.Now().Add(-jitter(before.in.Interval))
		c.live.lastError, c.live.failures, c.live.retryAt = nil, 0, time.Time{}
		// An earlier process may not have checked the others yet.
		w.driftSuspected = w.driftSuspected || len(rec.Drift) > 0 || rec.Resync
	}
	c.setLocked(rec)
	w.mu.Unlock()
	if !before.loaded() || (rec.Pending == nil) != (before.rec.Pending == nil) || rec.Confirmed.Revision != before.rec.Confirmed.Revision {
		c.listener.Changed()
	}
	return true
}

func (c *Config) read(ctx context.Context, known *record.Record, in *Inputs) (*record.Record, error) {
	data, err := c.store.Load(ctx)
	_, unstorable := errors.AsType[*change.Cause](err)
	c.w.mu.Lock()
	c.live.unstorable = unstorable
	c.w.mu.Unlock()
	switch {
	case err != nil:
		return nil, err
	case data == nil && known != nil:
		return known, nil
	case data == nil && in.Record != NoRecordYet:
		return nil, recordLost(c.name)
	case data == nil:
		return record.New(c.uid, c.w.device), nil
	}
	rec, err := record.Decode(data)
	if err != nil {
		return nil, &change.Cause{Reason: v1alpha1.ReasonRecordError, Message: err.Error(), NeedsHelp: true}
	}
	return record.Inherit(rec, c.uid, c.w.device, in.Generation), nil
}

func (c *Config) setLocked(rec *record.Record) {
	c.rec, c.live.mustReload = rec, false
	if rec.Confirmed.At.After(c.w.lastConfirm) {
		c.w.lastConfirm = rec.Confirmed.At
	}
}

var errRemoved = errors.New("the DeviceConfig has gone")

// save stores the record as edit leaves a copy of it. done, which may be nil, changes
// the live state in the same instant, so that Status never sees one without the other.
func (c *Config) save(ctx context.Context, edit func(next *record.Record), done func(l *live)) error {
	ctx, cancel := timeout.After(ctx, c.w.pool.clock, storeTimeout)
	defer cancel()
	c.w.mu.Lock()
	next, in, removed := *c.rec, c.in, c.w.configs[c.name] != c
	c.w.mu.Unlock()
	if removed {
		return errRemoved
	}
	edit(&next)
	refresh(&next, in)
	stored, data, err := record.Encode(next)
	if err == nil {
		err = c.write(ctx, data)
	}
	c.updateLive(func(l *live) {
		if l.mustReload = err != nil; err != nil {
			return
		}
		if c.setLocked(stored); done != nil {
			done(l)
		}
	})
	return err
}

func (c *Config) write(ctx context.Context, data []byte) error {
	c.w.pool.saving.Add(1)
	defer c.w.pool.saving.Add(-1)
	return c.store.Save(ctx, data)
}

// trySave is save for work that is tried again after a backoff.
func (c *Config) trySave(ctx context.Context, edit func(next *record.Record), done func(l *live)) bool {
	err := c.save(ctx, edit, done)
	if err != nil {
		c.recordFailure(c.view().in, recordError(err))
	}
	return err == nil
}
