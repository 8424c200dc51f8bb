// Package worker runs one goroutine for each Device. It decides what is due for
// the device's DeviceConfigs, has package change carry it out, stores the outcome
// in their records, and says what status is true.
//
// A controller only hands a Worker inputs and asks for status, and so never waits
// for a device (rule 2). To follow one change, read schedule.go, members.go and job.go.
package worker

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/panics"
)

// Listed is a DeviceConfig as the cluster has it.
type Listed struct {
	Name, UID  string
	Generation int64
}

// Worker looks after the DeviceConfigs of one Device.
type Worker struct {
	pool   *Pool
	device string
	// list returns the device's DeviceConfigs. Nothing is planned until each has been added.
	list func() ([]Listed, error)
	// wake is for Run, and ordersChanged for a change that is under way.
	wake, ordersChanged chan struct{}

	// mu also guards the configs.
	mu      sync.Mutex
	configs map[string]*Config
	// stopWork ends the one piece of work on the device (rule 2), if there is one.
	stopWork context.CancelFunc
	// lastEdit is when a spec last changed, and lastConfirm when a change was last confirmed.
	lastEdit, lastConfirm time.Time
	// driftSuspected asks for a drift check of every DeviceConfig.
	driftSuspected bool
	// loan is set while a qualification has the device, or waits for it.
	loan *loan
	// panicked cancels the change in which a panic was caught.
	panicked *change.Cause
}

// New returns a Worker that does nothing until Run is called.
func (p *Pool) New(device string, list func() ([]Listed, error)) *Worker {
	return &Worker{
		pool: p, device: device, list: list, configs: map[string]*Config{},
		wake: make(chan struct{}, 1), ordersChanged: make(chan struct{}, 1),
	}
}

// SuspectDrift asks for a drift check without waiting for the interval.
func (w *Worker) SuspectDrift() {
	w.update(func() { w.driftSuspected = true })
}

// update changes what the worker knows, and has it look again.
func (w *Worker) update(edit func()) {
	w.mu.Lock()
	edit()
	w.mu.Unlock()
	for _, signal := range []chan struct{}{w.wake, w.ordersChanged} {
		select {
		case signal <- struct{}{}:
		default:
		}
	}
}

// views returns all DeviceConfigs at one moment, by name.
func (w *Worker) views() []view {
	w.mu.Lock()
	defer w.mu.Unlock()
	views := make([]view, 0, len(w.configs))
	for _, name := range slices.Sorted(maps.Keys(w.configs)) {
		views = append(views, w.configs[name].viewLocked())
	}
	return views
}

// Run works until ctx ends. Work on the device has a goroutine of its own, so that
// a window of ten minutes does not hold up the records of the other DeviceConfigs.
func (w *Worker) Run(ctx context.Context) {
	var working sync.WaitGroup
	defer working.Wait()
	for ctx.Err() == nil {
		var next step
		if err := panics.Catch(ctx, func() error { next = w.next(ctx); return nil }); err != nil {
			w.reportPanic(w.views(), err)
			next = step{until: w.pool.clock.Now().Add(panicPause)}
		}
		switch {
		case next.work != nil:
			workCtx, stop := context.WithCancel(ctx)
			w.begin(stop)
			working.Go(func() { w.run(workCtx, next) })
		case !next.again:
			w.sleep(ctx, next.until)
		}
	}
}

func (w *Worker) begin(stop context.CancelFunc) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopWork = stop
	for _, c := range w.configs {
		c.live.reserved = c.rec != nil
	}
}

// panicPause keeps a panic that repeats from becoming a busy loop.
const panicPause = 5 * time.Second

// run does one piece of work. Its sessions end with ctx, so after a panic the
// device's timer runs free, and the record leads the next step to cancel the change.
func (w *Worker) run(ctx context.Context, s step) {
	if err := panics.Catch(ctx, func() error { s.work(ctx); return nil }); err != nil {
		w.reportPanic(s.subjects, err)
		w.pool.pause(ctx, panicPause)
	}
	var unfinished []*Config
	w.update(func() {
		w.stopWork()
		w.stopWork = nil
		for _, c := range w.configs {
			if c.live.reserved = false; c.live.job != nil {
				c.live.job, c.live.mustReload, unfinished = nil, true, append(unfinished, c)
			}
		}
	})
	for _, c := range unfinished {
		c.listener.Changed()
	}
}

func (w *Worker) reportPanic(subjects []view, err error) {
	var hidden redactor
	for _, v := range subjects {
		hidden.hide(v.in)
	}
	cause := &change.Cause{Reason: v1alpha1.ReasonInternalError, NeedsHelp: true, Message: hidden.Scrub(
		err.Error() + ". The operator's log has the details")}
	w.update(func() { w.panicked = &change.Cause{Reason: cause.Reason, Message: cause.Message, Final: true} })
	for _, v := range subjects {
		v.updateLive(func(l *live) { l.mustReload = true })
		v.recordFailure(v.in, cause)
	}
}

func (w *Worker) sleep(ctx context.Context, until time.Time) {
	var alarm <-chan time.Time
	if !until.IsZero() {
		timer := w.pool.clock.NewTimer(w.pool.clock.Until(until))
		defer timer.Stop()
		alarm = timer.Chan()
	}
	select {
	case <-alarm:
	case <-w.wake:
	case <-ctx.Done():
	}
}
