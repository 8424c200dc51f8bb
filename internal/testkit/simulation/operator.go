package simulation

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/worker"
)

// operator is one process. It is its pool's Dialer.
type operator struct {
	world  *World
	name   string
	pool   *worker.Pool
	dialer device.Dialer
	ctx    context.Context //nolint:containedctx // the process's own life
	stop   context.CancelFunc
	// vanished says that no router learns of its death.
	vanished atomic.Bool
	// These are guarded by the World's mutex.
	workers map[string]*worker.Worker
	configs map[string]*worker.Config
}

func newOperator(w *World, number int) *operator {
	o := &operator{world: w, name: fmt.Sprintf("operator-%d", number), workers: map[string]*worker.Worker{}, configs: map[string]*worker.Config{}}
	o.ctx, o.stop = context.WithCancel(w.ctx)
	var prober worker.Prober = health.Prober{}
	if w.options.Prober != nil {
		prober = w.options.Prober(prober)
	}
	o.pool = worker.NewPool(clockwork.NewRealClock(), o, prober, schemas)
	return o
}

// hand does a controller's part: it gives a DeviceConfig's worker its inputs.
func (o *operator) hand(name string, in *worker.Inputs) {
	if c := o.configs[name]; c != nil {
		c.Update(in)
		o.world.later(latency, func() { o.releaseSoon(name, 0) })
		return
	}
	router := routerOf(name)
	if o.workers[router] == nil {
		w := o.pool.New(router, func() ([]worker.Listed, error) { return o.world.list(router), nil })
		o.workers[router] = w
		o.world.running.Go(func() { w.Run(o.ctx) })
	}
	var store worker.Store = &recordStore{operator: o, name: name}
	if wrap := o.world.options.Store; wrap != nil {
		store = wrap(store)
	}
	o.configs[name] = o.workers[router].Add(name, name, store, listener{o, name}, in)
}

func (o *operator) kill(vanish bool) {
	if o.ctx.Err() == nil {
		o.vanished.Store(vanish)
		o.world.dismiss(o, o.world.options.Downtime)
		o.stop()
	}
}

func (o *operator) OpenInWindow(ctx context.Context, t device.Target) (*device.Session, error) {
	return o.Open(ctx, t)
}

func (o *operator) Open(ctx context.Context, t device.Target) (*device.Session, error) {
	return o.dialer.Attach(ctx, t, o.connect(o.world.router(t.Name)))
}

// Reprieve has nothing to lift: only logins over SSH are held off.
func (*operator) Reprieve(device.Target) {}

// releaseSoon does a controller's part in a deletion: it removes the DeviceConfig
// and its record once the worker lets go of it.
func (o *operator) releaseSoon(name string, after time.Duration) {
	w := o.world
	w.mu.Lock()
	in, c := w.inputs[name], o.configs[name]
	w.mu.Unlock()
	if in == nil || !in.Deleting || c == nil {
		return
	}
	w.later(after, func() {
		status, known := c.Status()
		if status.Recheck > 0 && o.ctx.Err() == nil {
			o.releaseSoon(name, status.Recheck)
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		if known && status.Released && w.leader == o && o.configs[name] == c {
			delete(w.inputs, name)
			delete(w.records, name)
			delete(o.configs, name)
			c.Remove()
		}
	})
}

type listener struct {
	operator *operator
	name     string
}

func (l listener) Changed() {
	l.operator.world.observe()
	l.operator.releaseSoon(l.name, latency)
}

func (l listener) Event(_ bool, reason, message string) {
	l.operator.world.note(l.operator.name + " " + l.name + ": event " + reason + ": " + message)
}

func (listener) Ended(record.Entry, time.Duration) {}
