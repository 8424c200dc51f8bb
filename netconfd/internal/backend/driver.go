package backend

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/tree"
)

const (
	firstRetry = time.Second
	lastRetry  = 30 * time.Second
	// maxLeftovers bounds the work of one retry. Below it commits go ahead,
	// since one of them may be what lets the revert succeed.
	maxLeftovers = 8
)

// Options configure a Driver. All must be set.
type Options struct {
	Clock   clockwork.Clock
	Timeout time.Duration // of each call
	Logger  *slog.Logger
}

// A Driver makes the calls to a System. It is safe for concurrent use.
type Driver struct {
	system System
	opts   Options
	ctx    context.Context // ends at Close
	stop   context.CancelFunc
	// turn is held by the Start or Apply that is running, even past its timeout.
	turn  chan struct{}
	fault atomic.Pointer[error]

	mu      sync.Mutex
	running *tree.Node // what the system should hold
	// leftovers are configurations of which it may still hold parts.
	leftovers []*tree.Node
	retry     clockwork.Timer
	delay     time.Duration
}

// NewDriver returns a Driver, on which Start must be called first.
func NewDriver(system System, opts Options) *Driver {
	d := &Driver{system: system, opts: opts, turn: make(chan struct{}, 1)}
	d.ctx, d.stop = context.WithCancel(context.Background())
	return d
}

// Start brings the system to config, at a start or a restart. It returns config
// itself, or another tree if the system had configuration to adopt.
func (d *Driver) Start(config *tree.Node) (*tree.Node, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	started, err := callInTurn(d, func(ctx context.Context) (*tree.Node, error) { return d.system.Start(ctx, config) })
	if err != nil {
		return nil, fmt.Errorf("start the backend: %w", err)
	}
	d.running, d.leftovers = started, []*tree.Node{started} // A Restorer may have more to put back.
	d.revertLeftovers()
	return started, nil
}

// Commit applies a change. If it fails, whatever it did is undone, or else
// Fault says why not yet.
func (d *Driver) Commit(from, to *tree.Node) (restartRequired bool, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if from == to {
		return false, nil
	}
	if len(d.leftovers) >= maxLeftovers {
		return false, fmt.Errorf("no further change is taken while %w", d.Fault())
	}
	restartRequired, err = d.apply(from, to, false)
	switch {
	case err == nil:
		d.running = to
		return restartRequired, nil
	case errors.Is(err, errBusy): // The system never saw the change.
		return false, err
	}
	d.running, d.leftovers = from, append(d.leftovers, to)
	if len(d.turn) > 0 { // The call hangs on, and the client has waited long enough.
		d.report(err)
	} else {
		d.revertLeftovers()
	}
	return false, err
}

// Confirm says that the commits so far will not be reverted.
func (d *Driver) Confirm() {
	restorer, ok := d.system.(Restorer)
	if !ok {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	_, err := callInTurn(d, func(ctx context.Context) (struct{}, error) {
		restorer.Confirm(ctx)
		return struct{}{}, nil
	})
	if err != nil {
		d.opts.Logger.Warn("the backend could not be told that a commit is final", "error", err)
	}
}

// Revert undoes a commit. The error is that of Fault: to is the running
// configuration either way.
func (d *Driver) Revert(from, to *tree.Node) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.running, d.leftovers = to, append(d.leftovers, from)
	d.revertLeftovers()
	return d.Fault()
}

// Fault returns why the system does not match the running configuration, or
// nil. It never blocks.
func (d *Driver) Fault() error {
	if err := d.fault.Load(); err != nil {
		return *err
	}
	return nil
}

// Operational returns config with the system's state data, for <get>.
func (d *Driver) Operational(config *tree.Node) (*tree.Node, error) {
	return call(d, nil, func(ctx context.Context) (*tree.Node, error) { return d.system.Operational(ctx, config) })
}

// Run performs the rpc or action that path ends in. The output may be nil. The
// error wraps errors.ErrUnsupported if the system does not implement it.
func (d *Driver) Run(path tree.Path, input *tree.Node) (*tree.Node, error) {
	return call(d, nil, func(ctx context.Context) (*tree.Node, error) { return d.system.Run(ctx, path, input) })
}

// Close cancels the calls in progress and ends the retries. What is left
// unreverted is put right by the next Start.
func (d *Driver) Close() {
	d.stop()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stopRetry()
}

func (d *Driver) apply(from, to *tree.Node, revert bool) (restartRequired bool, err error) {
	return callInTurn(d, func(ctx context.Context) (bool, error) { return d.system.Apply(ctx, from, to, revert) })
}

// revertLeftovers reverts the leftovers, newest first.
func (d *Driver) revertLeftovers() {
	_, restores := d.system.(Restorer)
	for last := len(d.leftovers) - 1; last >= 0; last-- {
		if from := d.leftovers[last]; from != d.running || restores {
			if _, err := d.apply(from, d.running, true); err != nil {
				d.report(err)
				return
			}
		}
		d.leftovers[last] = nil
		d.leftovers = d.leftovers[:last]
	}
	d.report(nil)
}

// report publishes how a revert went, and plans the next try if it failed.
func (d *Driver) report(cause error) {
	d.stopRetry()
	if cause == nil {
		if d.fault.Swap(nil) != nil {
			d.opts.Logger.Info("the system matches the running configuration again")
		}
		d.delay = 0
		return
	}
	fault := fmt.Errorf("the system does not match the running configuration, because a revert failed and is being retried: %w", cause)
	d.fault.Store(&fault)
	d.delay = min(max(2*d.delay, firstRetry), lastRetry)
	d.opts.Logger.Error("REVERT FAILED: the system does not match the running configuration", "error", cause, "retryIn", d.delay)
	if d.ctx.Err() == nil {
		d.retry = d.opts.Clock.AfterFunc(d.delay, d.tryAgain)
	}
}

func (d *Driver) tryAgain() {
	if !d.mu.TryLock() { // Queueing behind a slow commit would only delay the next one.
		d.opts.Clock.AfterFunc(firstRetry, d.tryAgain)
		return
	}
	defer d.mu.Unlock()
	switch {
	case d.ctx.Err() != nil:
	case len(d.turn) > 0:
		d.report(errBusy)
	default:
		d.revertLeftovers()
	}
}

func (d *Driver) stopRetry() {
	if d.retry != nil {
		d.retry.Stop()
		d.retry = nil
	}
}
