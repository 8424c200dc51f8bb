package health

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/printable"
	"github.com/belay-netconf/belay/internal/timeout"
)

// closeGrace is how long a round waits for the answer to <close-session>.
const closeGrace = time.Second

// Prober runs rounds. The zero value is ready for use.
type Prober struct {
	// Denied holds the destinations that checks refuse. Nil means
	// [DefaultDenied], and an empty list none.
	Denied []netip.Prefix
	// Clock runs the timeouts. It defaults to the real clock.
	Clock clockwork.Clock
	// Resolve looks up a name. It defaults to the system's resolver.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	// Dial connects to an address that the guard has passed. It defaults to a net.Dialer.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	// echo replaces the ICMP socket in tests.
	echo func(context.Context, netip.Addr) error
}

// Result is the outcome of one check in one round.
type Result struct {
	Name    string
	Passed  bool
	Message string
}

// round is what the checks of one round share.
type round struct {
	Prober
	// session is nil if the login failed. It is set before any netconf check starts.
	session *device.Session
	reads   reads
}

// Round runs all checks at once and returns their results in order, after that
// of the login. Login must open a new session, for an old one can outlive the
// rule that locks everyone out. The netconf checks use it, and Round closes it.
func (p Prober) Round(ctx context.Context, suite *Suite, login func(context.Context) (*device.Session, error)) []Result {
	r := &round{Prober: p.withDefaults()}
	checks := suite.all()
	results := make([]Result, 1+len(checks))

	var running sync.WaitGroup
	start := func(needsLogin bool) {
		for i, c := range checks {
			if c.needsLogin == needsLogin {
				running.Go(func() { results[1+i] = r.run(ctx, c) })
			}
		}
	}
	start(false)
	results[0] = r.run(ctx, compiled{name: LoginName, timeout: loginTimeout, probe: loginProbe(login)})
	start(true)
	running.Wait()

	r.logOut(ctx)
	return results
}

func loginProbe(login func(context.Context) (*device.Session, error)) probe {
	return func(ctx context.Context, r *round) (string, error) {
		session, err := login(ctx)
		if err != nil {
			return "", errors.New(device.Brief(err))
		}
		r.session = session
		return "a new session was accepted", nil
	}
}

func (r *round) logOut(ctx context.Context) {
	if r.session == nil {
		return
	}
	defer context.AfterFunc(ctx, r.session.Drop)()
	defer r.Clock.AfterFunc(closeGrace, r.session.Drop).Stop()
	r.session.Close()
	r.reads.running.Wait()
}

func (r *round) run(ctx context.Context, c compiled) Result {
	ctx, cancel := timeout.After(ctx, r.Clock, c.timeout)
	defer cancel()

	var saw string
	err := panics.Catch(ctx, func() (err error) {
		saw, err = c.probe(ctx, r)
		return err
	})
	if err != nil {
		saw = err.Error()
	}
	return Result{Name: c.name, Passed: err == nil, Message: oneLine(saw)}
}

func (p Prober) withDefaults() Prober {
	if p.Denied == nil {
		p.Denied = DefaultDenied()
	}
	if p.Clock == nil {
		p.Clock = clockwork.NewRealClock()
	}
	if p.Resolve == nil {
		p.Resolve = func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
	}
	if p.Dial == nil {
		p.Dial = new(net.Dialer).DialContext
	}
	if p.echo == nil {
		p.echo = echo
	}
	return p
}

// ended says why ctx ended, or returns nil if it has not.
func ended(ctx context.Context) error {
	cause := context.Cause(ctx)
	if cause != nil && errors.Is(ctx.Err(), cause) { // it has no cause of its own
		return errors.New("no answer before the round was cut short")
	}
	return cause
}

// oneLine makes text short and safe to show in a terminal.
func oneLine(s string) string { return printable.Cut(printable.Words(s), 400) }
