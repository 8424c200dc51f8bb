// Package simulation runs real workers against real netconfd servers, in the
// virtual time of a testing/synctest bubble, and lets a test make something go
// wrong at any step between them.
//
// A [World] stands in for the API server and the network. Each [Router] notes
// from its own side what was done to it that Belay promises never to do.
package simulation

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/worker"
	"github.com/belay-netconf/belay/netconfd"
)

// Window is the confirm timeout in [World.Inputs].
const Window = 2 * time.Minute

// Options are a test's hooks into a World. All may be left out. They are called
// from many goroutines.
type Options struct {
	// Inject is asked before each step what goes wrong in it.
	Inject func(Step) Fault
	// Observe is called whenever a status or a router may have changed.
	Observe func()
	// Stored is shown each record as the API server stores it.
	Stored func(name string, b *record.Record)
	// Downtime is how long a dead operator's successor takes to start.
	Downtime time.Duration

	// Store, Prober and RPC come between a worker and the world, for a test
	// that breaks a rule on purpose. forward gets the router's reply.
	Store  func(worker.Store) worker.Store
	Prober func(worker.Prober) worker.Prober
	RPC    func(operation string, forward func() []byte) []byte
}

// World is routers, their DeviceConfigs, and operators. A DeviceConfig has its
// router's name, to which it may add a slash and more.
// Only one World may run at a time.
type World struct {
	tb      testing.TB
	options Options
	began   time.Time
	ctx     context.Context //nolint:containedctx // the world's own life
	running sync.WaitGroup

	mu         sync.Mutex
	routers    map[string]*Router
	inputs     map[string]*worker.Inputs
	records    map[string]secret
	awayUntil  time.Time
	leader     *operator
	operators  int
	diary      []string
	violations []string
}

// Compiling the model costs more than a whole run, so all worlds share it.
var (
	schemas     = schema.NewCache()
	deviceModel = netconfd.DeviceModel()
	modules     = sync.OnceValues(func() (*netconfd.Modules, error) { return netconfd.LoadModules(netconfd.ModuleOptions{}) })
)

// New returns a world with one operator. It lasts as long as the test, which
// must be in a synctest bubble.
func New(tb testing.TB, options Options) *World {
	w := &World{
		tb: tb, options: options, began: time.Now(), ctx: tb.Context(),
		routers: map[string]*Router{}, inputs: map[string]*worker.Inputs{}, records: map[string]secret{},
	}
	tb.Cleanup(func() {
		for _, r := range w.routers {
			r.powerOff()
		}
		w.running.Wait()
	})
	w.elect()
	return w
}

// Inputs returns a first generation that gives a router an Effect.
func (w *World) Inputs(name string, effect Effect) *worker.Inputs {
	return w.InputsFor(name, System(effect))
}

// System is the configuration that has an Effect.
func System(effect Effect) string { return fmt.Sprintf(systemFormat, "managed", effect) }

// InputsFor returns a first generation that states some XML.
func (w *World) InputsFor(name, xml string) *worker.Inputs {
	src := source.Source{Text: []byte(xml)}
	config, err := source.Read(src)
	w.must(err)
	traffic, err := health.Compile([]health.Check{{Name: "traffic", NETCONF: &health.NETCONF{
		XPath: fmt.Sprintf("/system/location != '%s'", Unhealthy), Filter: `<system xmlns="urn:belay:device"><location/></system>`,
	}}})
	w.must(err)
	return &worker.Inputs{
		Generation: 1, Target: &device.Target{Name: routerOf(name), Address: routerOf(name)}, Modules: schema.Supplied{Files: [][]byte{[]byte(deviceModel)}},
		Config: config, Digest: config.Digest(),
		Policy: change.Policy{
			Timeout: Window, Period: 5 * time.Second, SuccessThreshold: 2, FailureThreshold: 2,
			Minimum: device.ReverseEdit, SaveToStartup: true,
		},
		Checks: traffic, DeviceChecks: traffic, SettleTime: 2 * time.Second,
		DriftPolicy: v1alpha1.DriftCorrect, Interval: 20 * time.Minute, HistoryLimit: 10,
	}
}

// Update creates a router's DeviceConfig, or changes its inputs. edit gets a
// copy of the present ones. It must not call the World, except for Inputs.
func (w *World) Update(name string, edit func(in *worker.Inputs)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	in := &worker.Inputs{}
	if old := w.inputs[name]; old != nil {
		*in = *old
	}
	if edit(in); in.Generation == 0 {
		return // it was meant for a DeviceConfig that does not exist
	}
	w.inputs[name] = in
	if w.leader != nil {
		w.leader.hand(name, in)
	}
}

// Configs names a router's DeviceConfigs.
func (w *World) Configs(router string) (names []string) {
	for _, l := range w.list(router) {
		names = append(names, l.Name)
	}
	slices.Sort(names)
	return names
}

func routerOf(config string) string {
	router, _, _ := strings.Cut(config, "/")
	return router
}

func (w *World) list(router string) (listed []worker.Listed) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for name, in := range w.inputs {
		if routerOf(name) == router {
			listed = append(listed, worker.Listed{Name: name, UID: name, Generation: in.Generation})
		}
	}
	return listed
}

// Status returns what the leader says of a DeviceConfig, if there is one and it knows.
func (w *World) Status(name string) (worker.Status, bool) {
	var s *worker.Config
	w.mu.Lock()
	if w.leader != nil {
		s = w.leader.configs[name]
	}
	w.mu.Unlock()
	if s == nil {
		return worker.Status{}, false
	}
	return s.Status()
}

// Violate notes a broken promise.
func (w *World) Violate(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	w.mu.Lock()
	known := slices.Contains(w.violations, message)
	if !known {
		w.violations = append(w.violations, message)
	}
	w.mu.Unlock()
	if !known {
		w.note("VIOLATION: " + message)
	}
}

// Violations returns the promises that were broken so far, each once.
func (w *World) Violations() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.violations)
}

// Diary tells all that has happened, one line for each step and event.
func (w *World) Diary() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return strings.Join(w.diary, "\n")
}

func (w *World) note(line string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.diary = append(w.diary, time.Since(w.began).String()+"\t"+line)
}

// elect starts a new leader. It does not stop the old one.
func (w *World) elect() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.operators++
	w.leader = newOperator(w, w.operators)
	for _, name := range slices.Sorted(maps.Keys(w.inputs)) {
		w.leader.hand(name, w.inputs[name])
	}
}

// dismiss has o succeeded after a time, unless that has been seen to.
func (w *World) dismiss(o *operator, after time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.leader == o {
		w.leader = nil
		w.later(after, w.elect)
	}
}

func (w *World) router(name string) *Router {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.routers[name]
}

func (w *World) observe() {
	if w.options.Observe != nil && w.ctx.Err() == nil {
		w.options.Observe()
	}
}

// later runs do after a time, unless the world has ended by then.
func (w *World) later(d time.Duration, do func()) {
	w.running.Go(func() {
		if sleep(w.ctx, d) {
			do()
		}
	})
}

// must is for the simulation's own work, which no fault touches.
func (w *World) must(err error) {
	if err != nil && w.ctx.Err() == nil {
		w.tb.Errorf("the simulation itself failed: %v", err)
	}
}

// sleep returns false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
