package health

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/printable"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmltree"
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
	// NoData marks a pass on a reply that lacks one of the check's names altogether.
	NoData bool
	// Ignored marks a failure that does not count, because the check failed before the change.
	Ignored bool
	// RetryAt is set for a login that Belay's own limit did not allow yet. The
	// round then says nothing, and is to be run again at that time.
	RetryAt time.Time
	// Reply holds the nodes from which a netconf check's Message may quote. Checks with one request share it.
	Reply *xmltree.Element

	// The rest is for Survey.
	key                      string
	ignorable, needsBaseline bool
	measured                 *Measurement
}

// Blocks reports whether the result stands in the way of a change.
func (r Result) Blocks() bool { return !r.Passed && !r.Ignored }

// PutOff returns the result that says when to run a round again, if it was too early for it.
func PutOff(results []Result) (login Result, putOff bool) {
	if len(results) == 0 {
		return login, false
	}
	return results[0], !results[0].RetryAt.IsZero()
}

// round is what the checks of one round share.
type round struct {
	Prober
	// session is nil if the login failed. It is set before any netconf check starts.
	session *device.Session
	reads   reads
	// before is nil before the change.
	before    *Before
	described []string
}

// Round runs all checks at once and returns their results in order, after that
// of the login. Login must open a new session, for an old one can outlive the
// rule that locks everyone out. The netconf checks use it, and Round closes it.
func (p Prober) Round(ctx context.Context, suite *Suite, login func(context.Context) (*device.Session, error)) []Result {
	r := &round{Prober: p.withDefaults()}
	if suite != nil {
		r.before, r.described = suite.before, suite.described
	}
	checks := suite.all()
	ctx, cutShort := context.WithCancel(ctx)
	defer cutShort()
	results := make([]Result, 1+len(checks))

	var running sync.WaitGroup
	start := func(needsLogin bool) {
		for i, c := range checks {
			if (c.netconf != nil) == needsLogin {
				running.Go(func() { results[1+i] = r.run(ctx, c) })
			}
		}
	}
	start(false)
	results[0] = r.run(ctx, compiled{name: LoginName, timeout: device.LoginLimit(ctx, loginTimeout), probe: loginProbe(login)})
	if _, putOff := PutOff(results); putOff {
		cutShort()
	}
	start(true)
	running.Wait()

	r.logOut(ctx)
	return results
}

func loginProbe(login func(context.Context) (*device.Session, error)) probe {
	return func(ctx context.Context, r *round, f *finding) (string, error) {
		session, err := login(device.WithoutWaiting(ctx))
		if limit, ok := errors.AsType[*device.RateError](err); ok {
			f.retryAt = limit.RetryAt
		}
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
	var f finding
	if r.before != nil {
		f.keys = r.before.Baselines[c.key()].Keys
	}
	err := panics.Catch(ctx, func() (err error) {
		if saw, err = c.probe(ctx, r, &f); err == nil && f.measured != nil {
			saw, err = r.compare(c, *f.measured)
		}
		return err
	})
	result := Result{
		Name: c.name, Passed: err == nil, RetryAt: f.retryAt, Reply: f.reply,
		key: c.key(), needsBaseline: c.source.Baseline != "", measured: f.measured,
		// A check that had no session has not been seen to fail.
		ignorable: c.source.IgnoreIfFailing && (c.netconf == nil || r.session != nil),
	}
	switch {
	case err == nil && f.unseen != "" && (f.noEntries || !slices.Contains(r.described, c.digest)):
		result.NoData, saw = true, "passed on no data: "+f.unseen
	case err == nil:
	case c.source.IgnoreIfFailing && r.before != nil && slices.Contains(r.before.Ignored, c.key()):
		result.Ignored, saw = true, "ignored, as it was already failing: "+err.Error()
	default:
		saw = err.Error()
	}
	result.Message = oneLine(saw)
	return result
}

func (r *round) compare(c compiled, now Measurement) (string, error) {
	if r.before == nil {
		return "taken as the baseline", nil
	}
	baseline, ok := r.before.Baselines[c.key()]
	if !ok {
		return "", errors.New("it has no baseline from before the change")
	}
	return c.source.Baseline.compare(baseline, now)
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
