// Package datastore is the state of a device: running, candidate and startup,
// their locks, and the confirmed commit. It decides when the backend and the
// store are called. Trees come in and go out; it knows nothing of messages.
//
// Writers take turns. Readers take a Snapshot and wait for nobody.
package datastore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/backend"
	"github.com/belay-netconf/belay/netconfd/internal/store"
)

// Name names a datastore.
type Name int

// The datastores.
const (
	Running Name = iota
	Candidate
	Startup
)

// String returns the name of the datastore's element in RFC 6241.
func (n Name) String() string { return [...]string{"running", "candidate", "startup"}[n] }

// Session is a client, as far as the datastores care.
type Session struct {
	ID     uint32
	User   string
	Addr   netip.Addr
	Rights Rights
	// Claim is the memory of the rpc that the session is serving. It may be nil.
	Claim *budget.Claim

	left bool // guarded by Set.mu
}

// Snapshot is the state at one moment. It never changes.
type Snapshot struct {
	running, startup *tree.Node
	candidate        *tree.Node // nil while it has no changes, so that it follows running
	locks            [3]Lock
	trial            *trial
}

// Root returns the content of a datastore.
func (s *Snapshot) Root(name Name) *tree.Node {
	switch {
	case name == Startup:
		return s.startup
	case name == Candidate && s.candidate != nil:
		return s.candidate
	default:
		return s.running
	}
}

// confirmed returns what a restart resumes. Only that is ever stored, so no
// crash can keep a pending commit.
func (s *Snapshot) confirmed() *tree.Node {
	if s.trial != nil {
		return s.trial.restore
	}
	return s.running
}

// Config configures a Set.
type Config struct {
	Schema    *yang.Schema
	Validator *validate.Validator
	Driver    *backend.Driver
	// Budget may be nil. It never refuses a start.
	Budget *budget.Budget
	// Initial is what an empty device starts with. It may be nil.
	Initial *tree.Node
	// Lenient starts from a configuration that breaks constraints. A change is held to those that it touches.
	Lenient bool
	// Dir is the state directory, or empty for memory only.
	Dir             string
	BootFromStartup bool
	Clock           clockwork.Clock
	Log             *slog.Logger
	Observer        Observer
}

// Set is the datastores of one device. Its methods are safe for concurrent
// use. Their errors are a *wire.Error or tree.Errors, or wrap budget.ErrExceeded.
type Set struct {
	config    Config
	store     *store.Store // nil for memory only
	published atomic.Pointer[Snapshot]

	mu    sync.Mutex
	state Snapshot
}

// Open loads the datastores and starts the backend on them.
func Open(config Config) (*Set, error) {
	d := &Set{config: config}
	d.state.running = tree.Empty(config.Schema)
	d.state.startup = d.state.running
	if config.Dir != "" {
		var err error
		if d.store, err = store.Open(config.Dir, config.Schema, config.Log); err != nil {
			return nil, err
		}
		d.state.running, d.state.startup = d.store.Running(), d.store.Startup()
	}
	err := d.seed()
	if err == nil {
		err = d.boot()
	}
	if err != nil {
		config.Driver.Close()
		return nil, errors.Join(err, d.closeStore())
	}
	d.publish()
	return d, nil
}

// seed gives an empty device its initial configuration.
func (d *Set) seed() error {
	initial := d.config.Initial
	if initial.IsEmpty() || !d.state.running.IsEmpty() || !d.state.startup.IsEmpty() {
		return nil
	}
	if !d.config.Lenient {
		if err := d.validate(nil, d.state.running, initial); err != nil {
			return fmt.Errorf("the initial configuration is not valid:\n%w", err)
		}
	}
	d.state.running, d.state.startup = initial, initial
	return d.save(initial, initial)
}

// boot puts the configuration into effect that the device starts with.
func (d *Set) boot() error {
	from := Running
	if d.config.BootFromStartup {
		from = Startup
	}
	config := d.state.Root(from)
	// A new device is empty even if its modules have mandatory nodes.
	if !config.IsEmpty() {
		if faults := d.storedFaults(config); d.config.Lenient {
			for _, fault := range faults {
				d.config.Log.Warn("the configuration breaks a constraint", "fault", fault)
			}
		} else if err := faults.Err(); err != nil {
			return fmt.Errorf("the stored %s configuration does not fit these modules; start with the modules that it was written for, or with ones in which a new mandatory node is optional, and change it there:\n%w", from, err)
		}
	}
	started, err := d.config.Driver.Start(config)
	if err != nil {
		return err
	}
	if started != config {
		if err := d.adopt(config, started); err != nil {
			return fmt.Errorf("adopting the configuration that the backend found: %w", err)
		}
	}
	d.state.running = started
	return nil
}

// adopt keeps what the backend found in effect. It goes into startup too, or a
// boot from there would take it away.
func (d *Set) adopt(config, started *tree.Node) error {
	if err := d.validate(nil, config, started); err != nil {
		return err
	}
	startup := replay(tree.Changes(config, started), d.state.startup)
	if err := d.save(started, startup); err != nil {
		return err
	}
	d.state.startup = startup
	return nil
}

// Restart reverts a pending commit, empties the candidate and boots again.
// Every session must have left.
func (d *Set) Restart() error {
	d.mu.Lock()
	defer d.unlock()
	d.abandonTrial("the device restarts")
	d.state.candidate = nil
	before := d.state.running
	err := d.boot()
	d.report(nil, "restart", Running, before, d.state.running)
	return err
}

// Close reverts a pending commit and releases the store. Every session must have left.
func (d *Set) Close() error {
	d.mu.Lock()
	defer d.unlock()
	d.abandonTrial("the server stops")
	d.config.Driver.Close()
	return errors.Join(d.config.Driver.Fault(), d.closeStore())
}

func (d *Set) closeStore() error {
	if d.store == nil {
		return nil
	}
	return d.store.Close()
}

// Snapshot returns the present state. It waits only for a revert that is due,
// so what it shows depends on the clock and not on when a timer gets to run.
func (d *Set) Snapshot() *Snapshot {
	if s := d.published.Load(); !s.trial.overdue(d.config.Clock) {
		return s
	}
	d.lock()
	defer d.unlock()
	d.publish()
	return d.published.Load()
}

// Latest is like Snapshot, but never waits: it may show a commit whose revert is under way.
func (d *Set) Latest() *Snapshot { return d.published.Load() }

func (d *Set) lock() {
	d.mu.Lock()
	if d.state.trial.overdue(d.config.Clock) {
		_ = d.revert(nil, TimedOut, "its timer ran out") // the driver reports a failure, and retries
	}
}

func (d *Set) unlock() {
	d.publish()
	d.mu.Unlock()
}

func (d *Set) publish() {
	if d.state.candidate != nil && tree.Equal(d.state.candidate, d.state.running) {
		d.state.candidate = nil
	}
	snapshot := d.state
	d.published.Store(&snapshot)
}

// turn runs a session's operation as the only writer.
func (d *Set) turn(s *Session, operation func() error) error {
	if s.Rights.ReadOnly {
		return denied("user %q may only read", s.User)
	}
	d.lock()
	defer d.unlock()
	if s.left {
		return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "session %d has ended", s.ID)
	}
	return operation()
}

// Leave releases a session's locks and reverts its confirmed commit, unless
// that is persistent. Afterwards the session can change nothing.
func (d *Set) Leave(s *Session) {
	d.lock()
	defer d.unlock()
	s.left = true
	for _, name := range []Name{Running, Candidate, Startup} {
		if d.state.locks[name].Holder == s {
			d.release(name)
		}
	}
	if t := d.state.trial; t != nil && t.owner == s && !t.persistent {
		_ = d.revert(s, Cancelled, "its session ended") // the driver reports a failure, and retries
	}
}

// Validate checks a whole configuration, at a cost that depends on how it differs from running.
func (d *Set) Validate(s *Session, config *tree.Node) error {
	return d.validate(s.Claim, d.Snapshot().running, config)
}

// validate checks config, given a base that is valid or empty.
func (d *Set) validate(claim *budget.Claim, base, config *tree.Node) error {
	ctx := claim.Context(context.Background())
	if base.IsEmpty() {
		return d.config.Validator.Full(ctx, config).Err()
	}
	return d.config.Validator.Change(ctx, base, config).Err()
}

func (d *Set) save(running, startup *tree.Node) error {
	if d.store == nil {
		return nil
	}
	if err := d.store.Save(running, startup); err != nil {
		d.config.Log.Error("cannot store the configuration", "error", err)
		tag := wire.TagOperationFailed
		if errors.Is(err, syscall.ENOSPC) {
			tag = wire.TagResourceDenied
		}
		return wire.Errorf(wire.TypeApplication, tag, "the change could not be stored, so it was not made: %v", err)
	}
	return nil
}

func (d *Set) now() time.Time { return d.config.Clock.Now() }
