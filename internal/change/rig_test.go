package change_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

var (
	persistent   = []string{wire.CapCandidate, wire.CapConfirmedCommit11, wire.CapStartup}
	sessionBound = []string{wire.CapCandidate, wire.CapConfirmedCommit10}
)

func hostname(name string) string {
	return fmt.Sprintf(`<system xmlns="urn:test"><hostname>%s</hostname></system>`, name)
}

var before, after = hostname("old"), hostname("new")

// rig is the Host and the Planner of a change from before to after, on a
// scripted device. Unless a test says otherwise, the device behaves, though it
// has no timer, and the checks pass.
type rig struct {
	*script.Device
	t      *testing.T
	policy change.Policy
	// round is called in each round after the commit, and returns whether it passes.
	round     func() bool
	saveError error
	// forward and undo are the edit and its reverse.
	forward, undo string
	// planned is what was read for the edit, and hidden says that the edit does not show.
	planned []*xmltree.Element
	hidden  bool
	// login is how long a login takes, and loginFails why the fresh one of a round does not work.
	login      time.Duration
	loginFails string
	orders     change.Orders
	// loginGap is Belay's own limit on logins, which allows the next at nextLogin.
	loginGap  time.Duration
	nextLogin time.Time

	dialer   device.Dialer
	records  []change.Record
	sessions []*device.Session

	mu                 sync.Mutex
	running, candidate string
}

// with runs a test in virtual time, which also fails it if a goroutine is left.
func with(t *testing.T, capabilities []string, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{
			Device: script.New(t, capabilities...), t: t, running: before, candidate: before, round: func() bool { return true },
			forward: after, undo: before,
			policy: change.Policy{
				Timeout: 150 * time.Second, Period: time.Second, SuccessThreshold: 2, FailureThreshold: 2, Minimum: device.SessionBound,
			},
		}
		r.On("get-config", r.read).
			On("edit-config", r.then(before, after, script.OK)).
			On("commit", r.then(after, after, script.OK)).
			On("cancel-commit", r.then(before, before, script.OK))
		test(r)
	})
}

func (r *rig) hold(running, candidate string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.running, r.candidate = running, candidate
}

// then is an answer that leaves the device holding running and candidate.
func (r *rig) then(running, candidate string, answer script.Answer) script.Answer {
	return func(c *script.Call) {
		r.hold(running, candidate)
		answer(c)
	}
}

func (r *rig) read(c *script.Call) {
	r.mu.Lock()
	content := r.running
	if c.Child("source").Child("candidate") != nil {
		content = r.candidate
	}
	r.mu.Unlock()
	script.Data(content)(c)
}

// loseSessionOnce has the first round break the session, and then call meanwhile.
func (r *rig) loseSessionOnce(meanwhile func()) {
	lose := sync.OnceFunc(func() {
		r.sessions[0].Drop()
		meanwhile()
	})
	r.round = func() bool { lose(); return true }
}

// apply makes the change, and checks how it ended.
func (r *rig) apply(result change.Result, reason string) change.Outcome {
	r.t.Helper()
	out := change.Apply(r.t.Context(), clockwork.NewRealClock(), r, r.policy, r)
	got := ""
	if out.Cause != nil {
		got = out.Cause.Reason
	}
	if out.Result != result || got != reason {
		r.t.Fatalf("got %s (%s: %v), want %s (%s), after %s", out.Result, got, out.Cause, result, reason, r.Operations())
	}
	return out
}

func (r *rig) wantSent(operation string, times int) {
	r.t.Helper()
	if got := len(slices.DeleteFunc(r.Requests(), func(q script.Request) bool { return q.Name != operation })); got != times {
		r.t.Errorf("<%s> was sent %d times, want %d: %s", operation, got, times, r.Operations())
	}
}

func (r *rig) wantLast(operations string) {
	r.t.Helper()
	if !strings.HasSuffix(r.Operations(), operations) {
		r.t.Errorf("got %s, want it to end in %s", r.Operations(), operations)
	}
}

// takeTurn returns nil if the limit allows a login now.
func (r *rig) takeTurn() *device.RateError {
	if time.Now().Before(r.nextLogin) {
		return &device.RateError{RetryAt: r.nextLogin}
	}
	r.nextLogin = time.Now().Add(r.loginGap)
	return nil
}

func (r *rig) Open(context.Context) (*device.Session, error) {
	if limit := r.takeTurn(); limit != nil {
		return nil, limit
	}
	time.Sleep(r.login)
	r.sessions = append(r.sessions, r.Attach(&r.dialer))
	return r.sessions[len(r.sessions)-1], nil
}

func (r *rig) Check(context.Context) []health.Result {
	if limit := r.takeTurn(); limit != nil {
		return []health.Result{{Name: health.LoginName, Message: limit.Error(), RetryAt: limit.RetryAt}}
	}
	time.Sleep(r.login)
	return []health.Result{
		{Name: health.LoginName, Passed: r.loginFails == "", Message: r.loginFails},
		{Name: "peer", Passed: len(r.records) == 0 || r.round()},
	}
}

func (r *rig) Save(_ context.Context, record change.Record) error {
	if r.saveError == nil {
		r.records = append(r.records, record)
	}
	return r.saveError
}

func (r *rig) Fence(context.Context) error              { return r.saveError }
func (r *rig) Orders() (change.Orders, <-chan struct{}) { return r.orders, nil }
func (*rig) Report(change.Record, change.Observation)   {}
func (*rig) Notice(bool, string)                        {}
func (*rig) Scrub(message string) string                { return message }

func parse(xml string) []*xmltree.Element {
	elements, _ := xmltree.ParseAll([]byte(xml))
	return elements
}

func (r *rig) Plan(ctx context.Context, s *device.Session, _ change.Try) (_ change.Edit, err error) {
	edit := change.Edit{Forward: parse(r.forward), Undo: parse(r.undo), Reversible: r.hidden, Filter: device.TopLevel(parse(r.forward))}
	r.planned, err = s.ReadScope(ctx, device.Running, edit.Filter)
	return edit, err
}

// Verify finds a contradiction only where running lacks all that the candidate showed.
func (r *rig) Verify(ctx context.Context, s *device.Session, store device.Datastore) (effect change.Effect, err error) {
	effect = change.Effect{
		Before: r.planned, Filter: device.TopLevel(parse(r.forward)), Options: xmldiff.Options{Ordered: true}, Undo: parse(r.undo),
		Unseen: r.hidden, Irreversible: r.hidden,
	}
	effect.After, err = s.ReadScope(ctx, store, effect.Filter)
	if store == device.Running && s.Capabilities().Candidate && !r.hidden && effect.Options.Equal(effect.Before, effect.After) {
		effect.Contradiction = "it shows the old value"
	}
	return effect, err
}
