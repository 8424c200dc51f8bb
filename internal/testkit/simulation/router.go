package simulation

import (
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// Effect is what a configuration does to the network. It is the value of
// /system/location, so any other text is a healthy configuration too.
type Effect string

// The effects.
const (
	Original Effect = "original"
	Healthy  Effect = "healthy"
	// Unhealthy fails the check "traffic".
	Unhealthy Effect = "unhealthy"
	// LocksOutLogins lets open sessions live, and CutsThePath drops every packet.
	LocksOutLogins Effect = "locks out logins"
	CutsThePath    Effect = "cuts the path"
)

// Bad reports whether the effect must never be confirmed.
func (e Effect) Bad() bool { return e == Unhealthy || e == LocksOutLogins || e == CutsThePath }

const (
	systemFormat    = `<system xmlns="urn:belay:device"><hostname>%s</hostname><location>%s</location></system>`
	interfaceFormat = `<interfaces xmlns="urn:belay:device"><interface><name>%s</name></interface></interfaces>`

	belay    = "belay"
	stranger = "stranger"

	bootTime = 8 * time.Second
	// rescueAfter is when someone opens another way in to a router that no timer has freed.
	rescueAfter = Window * 5 / 2
	// idleTimeout is when a router ends a half-open session.
	idleTimeout = 10 * Window
)

// Router is a netconfd, and the truth about what it holds.
type Router struct {
	world   *World
	name    string
	disable []netconfd.Capability
	clock   skewedClock
	// Habits, if set before the first step, make it a device of unknown make.
	Habits *devicetest.Habits

	mu sync.Mutex
	// server is nil while the router boots.
	server *netconfd.Server
	state  State
	// since is when the present Effect began.
	since time.Time
	// strangerEdited is when a stranger last edited running.
	strangerEdited time.Time
	// locker is the last session of an operator that got a lock.
	locker    uint32
	strangers map[uint32]bool
	// needed is an interface that no commit may take away.
	needed string
}

// State is the truth about a Router.
type State struct {
	// Effect is that of running, Startup that of the last save, and Confirmed that of
	// the last confirm.
	Effect, Startup, Confirmed Effect
	// Pending says that a confirmed commit's timer runs.
	Pending bool
	// Interfaces is that part of running, as JSON.
	Interfaces string
	// Changes counts how often running has got an Effect other than Original.
	Changes int
}

// AddRouter adds a router with the Original configuration, and without some capabilities.
func (w *World) AddRouter(name string, disable ...netconfd.Capability) *Router {
	r := &Router{
		world: w, name: name, disable: disable, clock: skewedClock{clockwork.NewRealClock(), new(atomic.Int64)},
		state: State{Effect: Original, Startup: Original},
	}
	config, err := xmltree.ParseAll(fmt.Appendf(nil, systemFormat+interfaceFormat, name, Original, "eth0"))
	w.must(err)
	r.boot(config)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.routers[name] = r
	return r
}

// State returns the present truth.
func (r *Router) State() State {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.state
}

// Need makes it a violation for running to lack an interface, even for a moment. "" ends that.
func (r *Router) Need(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.needed = name
}

// LockHolder tries all locks. It returns the session in the way, if there is one.
func (r *Router) LockHolder() (id uint32, locked bool) {
	r.Visit(func(s *device.Session) {
		for _, store := range s.LockOrder() {
			if refused, ok := errors.AsType[*device.RefusedError](s.Lock(r.world.ctx, store)); ok {
				id, locked = refused.LockHolder(), true
			}
		}
	})
	return id, locked
}

// boot starts a new server, so that session ids start again.
func (r *Router) boot(config []*xmltree.Element) {
	w := r.world
	loaded, err := modules()
	w.must(err)
	server, err := netconfd.New(netconfd.Options{
		Modules: loaded, Users: []netconfd.User{{Name: belay}, {Name: stranger}}, Disable: r.disable,
		Backend: forwarding{r}, Audit: auditor{r}, Clock: r.clock, Limits: netconfd.Limits{IdleTimeout: idleTimeout},
	})
	w.must(err)
	r.mu.Lock()
	r.server, r.strangers = server, map[uint32]bool{}
	r.mu.Unlock()
	r.Visit(func(s *device.Session) { w.must(s.EditConfig(w.ctx, device.Running, config)) })
	if w.ctx.Err() != nil {
		r.powerOff()
	}
}

func (r *Router) powerOff() {
	r.mu.Lock()
	server := r.server
	r.server = nil
	r.mu.Unlock()
	if server != nil {
		r.world.must(server.Close())
	}
}

func (r *Router) reboot(forImpostor bool) {
	r.mu.Lock()
	server, locker := r.server, r.locker
	r.mu.Unlock()
	if server == nil {
		return
	}
	w := r.world
	w.must(server.Restart())
	var config []*xmltree.Element
	r.Visit(func(s *device.Session) {
		var err error
		config, err = s.GetConfig(w.ctx, device.Running, nil)
		w.must(err)
	})
	r.powerOff()
	w.later(bootTime, func() {
		r.boot(config)
		if forImpostor {
			r.strangerLocks(locker)
		}
	})
}

func (r *Router) fireTimer() {
	if r.State().Pending {
		r.clock.skew.Add(int64(Window))
		r.Visit(func(s *device.Session) { _, _ = s.GetConfig(r.world.ctx, device.Running, nil) }) // an rpc makes it look at its clock
	}
}

// dial returns the client's end of a session, and calls ended after it.
func (r *Router) dial(user string, ended func()) net.Conn {
	r.mu.Lock()
	server := r.server
	r.mu.Unlock()
	near, far := net.Pipe()
	r.world.running.Go(func() {
		if server != nil {
			_ = server.ServeSession(far, user)
		}
		_ = far.Close()
		ended()
	})
	return near
}

func (r *Router) locked(by uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.locker = by
}

func (r *Router) rescued() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.since) >= rescueAfter
}

// skewedClock is a router's clock, which can jump ahead of the operator's.
type skewedClock struct {
	clockwork.Clock
	skew *atomic.Int64
}

func (c skewedClock) Now() time.Time { return time.Now().Add(time.Duration(c.skew.Load())) }

func (c skewedClock) Since(t time.Time) time.Duration { return c.Now().Sub(t) }
