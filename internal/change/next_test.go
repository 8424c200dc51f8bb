package change

import (
	"cmp"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
)

var start = time.Date(2027, 1, 5, 10, 0, 0, 0, time.UTC)

func at(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }

// moment is the arguments of Next. It starts 20 s into a window of 100 s, with a
// cutoff at 90 s, just after the first of three rounds has passed.
type moment struct {
	r   Record
	o   Observation
	now time.Time
}

func newMoment() *moment {
	return &moment{
		r: Record{
			Policy:     Policy{Timeout: 100 * time.Second, Period: 5 * time.Second, SuccessThreshold: 3, FailureThreshold: 3},
			Protection: device.Persistent, Started: start, Deadline: at(100), Latest: at(220),
		},
		o: Observation{
			Link: FirstSession, Arrived: true, Seen: SeenNew, SeenAt: start, ChecksFrom: start,
			RoundBegan: at(20), RoundEnded: at(20), Passes: 1,
		},
		now: at(20),
	}
}

// given is one way in which a moment differs from that.
type given func(*moment)

var (
	rejected = &Cause{Reason: "Rejected"}
	held     = &Cause{Reason: "Held"}

	healthy    given = func(m *moment) { m.o.Passes = 3 }
	confirming given = func(m *moment) { m.r.Confirming = true }
	doomed     given = func(m *moment) { m.r.Cause = rejected }
	withdrawn  given = func(m *moment) { m.o.Orders.Cancel = rejected }
	unapproved given = func(m *moment) { m.o.Orders.HoldConfirm = held }
	waiting    given = func(m *moment) { m.o.Orders.HoldChecks = true }
	extension  given = func(m *moment) { m.o.Orders.Extend = Extension{ID: "5m", For: 5 * time.Minute} }
	extended   given = func(m *moment) { m.r.Extended = "5m" }
	sent       given = func(m *moment) { m.o.Sent = true }
	cancelled  given = func(m *moment) { m.o.CancelledAt = at(20) }
	notPending given = func(m *moment) { m.o.CancelRefused = true }
	closed     given = func(m *moment) { m.o.Closed = true }
	later      given = func(m *moment) { m.o.Link = LaterSession }
	cutOff     given = func(m *moment) { m.o.Link, m.o.Seen = NoSession, Unread }
	refusing   given = func(m *moment) { m.o.Unreachable, m.o.Passes = "refused", 0 }
	lingering  given = func(m *moment) { m.o.Lingering = true }
	unanswered given = func(m *moment) { m.o.Arrived = false }
	unchecked  given = func(m *moment) {
		m.o.RoundBegan, m.o.Passes, m.r.Policy.InitialDelay = time.Time{}, 0, 30*time.Second
	}
)

func now(seconds int) given           { return func(m *moment) { m.now = at(seconds) } }
func backoff(until int) given         { return func(m *moment) { m.o.NotBefore = at(until) } }
func under(p device.Protection) given { return func(m *moment) { m.r.Protection = p } }

func roundAt(seconds int) given {
	return func(m *moment) { m.o.RoundBegan, m.o.RoundEnded, m.now = at(seconds), at(seconds), at(seconds) }
}

func seen(sight Sight, seconds int) given {
	return func(m *moment) { m.o.Seen, m.o.SeenAt, m.now = sight, at(seconds), at(seconds) }
}

func failed(check string, times int) given {
	return func(m *moment) {
		for range times {
			m.o.count([]health.Result{{Name: check}})
		}
	}
}

// brief gives a step as its action, and what goes with that.
func brief(s Step) string {
	switch s.Action {
	case Wait:
		return "wait until " + s.Until.Sub(start).String()
	case Reject:
		return "reject: " + s.Cause.Reason + map[bool]string{true: ", final"}[s.Cause.Final]
	default:
		return cmp.Or(string(s.Result), string(s.Action))
	}
}

func TestNext(t *testing.T) {
	type all = []given
	for _, c := range []struct {
		name  string
		given all
		want  string
	}{
		{"the first round waits for the initial delay", all{unchecked}, "wait until 30s"},
		{"rounds are a period apart", nil, "wait until 25s"},
		{"a round that is due runs", all{now(25)}, "probe"},
		{"held checks wait, but not past the cutoff", all{waiting, now(25)}, "wait until 1m30s"},
		{"too few failures decide nothing", all{failed("peer", 2)}, "wait until 25s"},
		{"checks go on while a connect backs off", all{cutOff, backoff(40), now(25)}, "probe"},
		{"a backoff ends before the next round", all{cutOff, backoff(22)}, "wait until 22s"},
		{"a lost session is replaced", all{cutOff}, "connect"},

		{"rule 1: the decision is recorded before the confirm", all{healthy}, "accept"},
		{"rule 1: a recorded decision is carried out", all{healthy, confirming}, "confirm"},
		{"rule 1: a successor needs one round for it", all{confirming, later}, "confirm"},
		{"rule 1: but not none", all{confirming, later, unchecked, now(30)}, "probe"},
		{"rule 1: a recorded cause is never confirmed", all{healthy, confirming, doomed}, "cancel"},

		{"rule 3: a persistent commit outlives its session", all{healthy, later}, "accept"},
		{"rule 3: a session-bound one does not", all{healthy, confirming, later, under(device.SessionBound)}, "reject: Interrupted"},
		{"rule 3: nor does a change without a timer", all{healthy, later, under(device.Checkpoint)}, "reject: Interrupted"},
		{"rule 3: unless it had been accepted", all{confirming, later, under(device.ReverseEdit)}, "confirm"},
		{"rule 3: what a stranger changed is not confirmed", all{healthy, later, seen(SeenNeither, 20)}, "reject: Interrupted"},

		{"rule 4: failing logins are a lock-out", all{failed(health.LoginName, 3)}, "reject: LockedOut, final"},
		{"rule 4: so is a window spent failing to connect", all{cutOff, refusing, now(90)}, "reject: LockedOut, final"},

		{"rule 5: a confirm goes out just before the cutoff", all{healthy, confirming, roundAt(89)}, "confirm"},
		{"rule 5: and none in the margin", all{healthy, confirming, roundAt(90)}, "reject: Interrupted"},
		{"rule 5: an old round vouches for nothing", all{healthy, now(31)}, "probe"},
		{"rule 5: flapping checks are no pass", all{failed("peer", 1), func(m *moment) { m.o.count(nil) }, now(90)}, "reject: CheckFailed, final"},

		{"rule 6: an answered confirm is read back", all{confirming, sent, closed, seen(Unread, 20)}, "read"},
		{"rule 6: and proven by the new configuration", all{confirming, sent, closed}, "Confirmed"},
		{"rule 6: or disproven by the old", all{confirming, sent, closed, seen(SeenOld, 20)}, "RolledBack"},
		{"rule 6: or by a mixture", all{confirming, sent, closed, seen(SeenNeither, 20)}, "Unrestored"},
		{"rule 6: the new one proves nothing while a timer may run", all{confirming, doomed, sent, seen(SeenNew, 219)}, "redial"},
		{"rule 6: it does once every timer has fired", all{confirming, doomed, sent, seen(SeenNew, 220)}, "Confirmed"},
		{"rule 6: and a cancel has been tried", all{confirming, doomed, later, seen(SeenNew, 220)}, "cancel"},
		{"rule 6: what stays unconfirmed is not called confirmed", all{doomed, sent, closed, seen(SeenNew, 220)}, "Unrestored"},
		{"a change that outlives its timer is reversed", all{doomed, sent, seen(SeenNew, 220)}, "reverse"},
		{"soon after the deadline if nothing is pending", all{doomed, sent, notPending, seen(SeenNew, 105)}, "reverse"},
		{"but the timer has its chance", all{doomed, sent, notPending, seen(SeenNew, 104)}, "redial"},
		{"a cancel has a moment to show", all{doomed, sent, cancelled, seen(SeenNeither, 24)}, "read"},
		{"and no more", all{doomed, sent, cancelled, seen(SeenNeither, 25)}, "reverse"},
		{"rule 6: without a timer, time settles nothing", all{doomed, sent, under(device.ReverseEdit), seen(SeenNew, 999)}, "redial"},
		{"rule 6: nor does a deadline without a read", all{doomed, cutOff, backoff(1000), now(999)}, "wait until 16m40s"},
		{"rule 6: a commit that never arrived is over", all{unanswered, later, seen(SeenOld, 20)}, "RolledBack"},
		{"rule 6: unless its session may still deliver it", all{unanswered, lingering, later, seen(SeenOld, 20)}, "reject: Interrupted"},
		{"rule 6: which it cannot do twice", all{lingering, later, seen(SeenOld, 20)}, "RolledBack"},
		{"rule 6: nor for ever", all{unanswered, lingering, later, doomed, seen(SeenOld, 220)}, "RolledBack"},

		{"rule 7: a rejection by checks is final", all{failed("peer", 3)}, "reject: CheckFailed, final"},
		{"rule 7: even if the change is withdrawn too", all{failed("peer", 3), withdrawn}, "reject: CheckFailed, final"},
		{"rule 7: running out of time is not", all{now(90)}, "reject: Interrupted"},

		{"a withdrawal beats health", all{healthy, withdrawn}, "reject: Rejected"},
		{"a withdrawal after the confirm is too late", all{confirming, sent, closed, withdrawn, seen(Unread, 20)}, "read"},
		{"a held change goes on being checked", all{healthy, unapproved, now(25)}, "probe"},
		{"a hold that outlasts the window is the cause", all{healthy, unapproved, now(90)}, "reject: Held"},
		{"an extension is sent", all{extension}, "extend"},
		{"but only once", all{extension, extended}, "wait until 25s"},
		{"and not after the decision", all{extension, confirming}, "confirm"},
	} {
		m := newMoment()
		for _, differ := range c.given {
			differ(m)
		}
		if got := brief(Next(m.r, m.o, m.now)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestRoundsBeforeTheCommitArrivedDoNotCount(t *testing.T) {
	m := newMoment()
	m.o.Arrived, m.o.Passes = false, 3
	m.o.see(SeenNew, m.now)
	if got := brief(Next(m.r, m.o, m.now)); got != "wait until 25s" {
		t.Errorf("got %q", got)
	}
}

func TestPolicyMustLeaveTimeToConfirm(t *testing.T) {
	p := Policy{Timeout: time.Minute, InitialDelay: 39 * time.Second, Period: 5 * time.Second, SuccessThreshold: 3}
	if err := p.Fits(5 * time.Second); err != nil {
		t.Error(err)
	}
	if p.Fits(6*time.Second) == nil {
		t.Error("a last round that ends in the margin fits")
	}
}

func TestRule9AdmitsNothingBelowTheMinimum(t *testing.T) {
	order := []device.Protection{device.Persistent, device.SessionBound, device.Checkpoint, device.ReverseEdit, device.None}
	for i, offered := range order {
		for j, minimum := range order[:4] {
			if err := Admit(offered, minimum, false); (err == nil) != (i <= j) {
				t.Errorf("%s where the minimum is %s: %v", offered, minimum, err)
			}
		}
	}
}
