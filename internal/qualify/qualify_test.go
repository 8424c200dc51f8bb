package qualify_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/qualify"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

func location(text string) string {
	return `<system xmlns="urn:belay:device"><location>` + text + `</location></system>`
}

// bench is a netconfd, perhaps with habits, in virtual time.
type bench struct {
	t      *testing.T
	server *netconfd.Server
	habits *devicetest.Habits
}

func with(t *testing.T, habits *devicetest.Habits, disable []netconfd.Capability, test func(*bench)) {
	t.Helper()
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{})
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		b := &bench{t: t, habits: habits}
		b.server, err = netconfd.New(netconfd.Options{Modules: modules, Users: []netconfd.User{{Name: "belay"}}, Disable: disable})
		b.must(err)
		defer b.server.Close()
		s := b.session(nil)
		b.must(s.EditConfig(t.Context(), device.Running, b.parse(location("old"))))
		b.must(s.SaveToStartup(t.Context()))
		s.Close()
		test(b)
	})
}

func (b *bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) parse(xml string) []*xmltree.Element {
	elements, err := xmltree.ParseAll([]byte(xml))
	b.must(err)
	return elements
}

func (b *bench) session(found *device.Qualification) *device.Session {
	near, far := net.Pipe()
	go func() { _ = b.server.ServeSession(far, "belay"); _ = far.Close() }()
	if b.habits != nil {
		near = b.habits.Front(near)
	}
	s, err := new(device.Dialer).Attach(b.t.Context(), device.Target{Name: "edge-1", Qualified: found}, near)
	b.must(err)
	return s
}

func (b *bench) run(ctx context.Context, before v1alpha1.Qualification) v1alpha1.Qualification {
	return qualify.Run(ctx, clockwork.NewRealClock(), qualify.Subject{
		Open: func(context.Context) (*device.Session, error) { return b.session(nil), nil },
		Plan: func(context.Context, *device.Session) (qualify.Edit, error) {
			return qualify.Edit{Forward: b.parse(location("new")), Undo: b.parse(location("old")), Verify: func(context.Context) error { return nil }}, nil
		},
		Progress: func(v1alpha1.Qualification) {},
	}, before)
}

// wantAsItWas also fails if a lock or a pending commit was left.
func (b *bench) wantAsItWas() {
	b.t.Helper()
	s := b.session(nil)
	defer s.Close()
	for _, store := range []device.Datastore{device.Running, device.Candidate, device.Startup} {
		b.must(s.Lock(b.t.Context(), store))
		read, err := s.GetConfig(b.t.Context(), store, nil)
		b.must(err)
		if got := string(xmltree.Append(nil, read...)); got != location("old") {
			b.t.Errorf("%s holds %s", store, got)
		}
	}
}

// departures lists the cases that did not pass.
func departures(q v1alpha1.Qualification) string {
	var all []string
	for _, c := range q.Cases {
		if c.Result != v1alpha1.CasePassed {
			all = append(all, c.Name+" "+string(c.Result))
		}
	}
	return string(q.Phase) + ": " + strings.Join(all, ", ")
}

func TestEachHabitIsFoundAndTheDeviceLeftAsItWas(t *testing.T) {
	trusted := device.Trust{RevertsUnderLock: true, LockProvesCleanCandidate: true, PendingLock: device.Running}
	for _, c := range []struct {
		habits     *devicetest.Habits
		disable    []netconfd.Capability
		want       string
		trust      device.Trust
		protection device.Protection
	}{
		{&devicetest.Habits{}, nil, "Passed: ", trusted, device.Persistent},
		{
			&devicetest.Habits{}, []netconfd.Capability{netconfd.ConfirmedCommit11}, "Passed: Takeover Skipped, LockWhilePending Skipped",
			device.Trust{RevertsUnderLock: true, LockProvesCleanCandidate: true}, device.SessionBound,
		},
		{
			&devicetest.Habits{TimerFailsUnderLock: true}, nil, "Passed: ExpiryRunningLocked Fault",
			device.Trust{LockProvesCleanCandidate: true, PendingLock: device.Running}, device.Persistent,
		},
		{
			&devicetest.Habits{KeepsUndoneChange: true}, nil, "Passed: CandidateAfterRevert Fault",
			device.Trust{RevertsUnderLock: true, PendingLock: device.Running}, device.Persistent,
		},
		{
			&devicetest.Habits{TimerNeverFires: true}, nil,
			"Failed: ExpirySessionSilent Failed, ExpirySessionDropped Failed, ExpiryRunningLocked Fault", device.Trust{}, device.Checkpoint,
		},
		{&devicetest.Habits{}, []netconfd.Capability{netconfd.ConfirmedCommit}, "Failed: ", device.Trust{}, device.Checkpoint},
	} {
		with(t, c.habits, c.disable, func(b *bench) {
			q := b.run(b.t.Context(), v1alpha1.Qualification{})
			if got := departures(q); got != c.want {
				t.Errorf("got %q (%s), want %q", got, q.Message, c.want)
			}
			b.wantAsItWas()
			s := b.session(qualify.Findings(&q))
			defer s.Close()
			if s.Dialect().Trust != c.trust || s.Protection() != c.protection {
				t.Errorf("%s: it is then trusted with %+v, under %s", c.want, s.Dialect().Trust, s.Protection())
			}
		})
	}
}

func TestTrustEndsWithTheSoftwareAndUnprotectedOnlyWithAPass(t *testing.T) {
	with(t, &devicetest.Habits{}, nil, func(b *bench) {
		stopped, stop := context.WithTimeout(b.t.Context(), time.Second)
		defer stop()
		q := b.run(stopped, v1alpha1.Qualification{Unprotected: true})
		if q.Phase != v1alpha1.QualificationIncomplete || !q.Unprotected {
			t.Errorf("a run that was stopped gives %+v", q)
		}
		if q = b.run(b.t.Context(), v1alpha1.Qualification{Unprotected: true}); q.Unprotected {
			t.Errorf("a whole run gives %+v", q)
		}
		q.SoftwareID = "older"
		s := b.session(qualify.Findings(&q))
		defer s.Close()
		if trust := s.Dialect().Trust; trust != (device.Trust{}) {
			t.Errorf("other software is trusted with %+v", trust)
		}
	})
}

func TestRunThatIsStoppedAtAnyTimeLeavesTheDeviceAsItWas(t *testing.T) {
	for after := 500 * time.Millisecond; after < 55*time.Second; after += 3 * time.Second {
		with(t, &devicetest.Habits{KeepsUndoneChange: true}, nil, func(b *bench) {
			ctx, stop := context.WithTimeout(b.t.Context(), after)
			defer stop()
			b.run(ctx, v1alpha1.Qualification{})
			b.wantAsItWas()
		})
	}
}

func TestSomeoneElsesEditAndUnsavedConfigurationAreLeftAlone(t *testing.T) {
	const theirs = `<system xmlns="urn:belay:device"><hostname>theirs</hostname></system>`
	for store, want := range map[device.Datastore]string{device.Candidate: "Incomplete: ", device.Running: "Passed: Saving Skipped"} {
		with(t, nil, nil, func(b *bench) {
			s := b.session(nil)
			defer s.Close()
			b.must(s.EditConfig(b.t.Context(), store, b.parse(theirs)))
			if q := b.run(b.t.Context(), v1alpha1.Qualification{}); departures(q) != want {
				t.Errorf("with an edit of %s: got %q (%s)", store, departures(q), q.Message)
			}
			for where, wanted := range map[device.Datastore]bool{store: true, device.Startup: false} {
				read, err := s.GetConfig(b.t.Context(), where, nil)
				b.must(err)
				if strings.Contains(string(xmltree.Append(nil, read...)), "theirs") != wanted {
					t.Errorf("after an edit of %s, %s holds %s", store, where, read)
				}
			}
		})
	}
}

func TestSecretsThatDifferOnEveryReadBesideTheChangeStopNothing(t *testing.T) {
	var reads atomic.Int64
	habits := &devicetest.Habits{Rewrite: devicetest.OnReads(func(e *xmltree.Element) {
		if e.Name == "system" {
			e.Add(xmltree.NewText(e.Space, "password", fmt.Sprint("cipher", reads.Add(1))))
		}
	})}
	with(t, habits, nil, func(b *bench) {
		if q := b.run(b.t.Context(), v1alpha1.Qualification{}); departures(q) != "Passed: Saving Skipped" {
			t.Errorf("got %q (%s)", departures(q), q.Message)
		}
	})
}

func TestChangeThatItsReverseWouldNotUndoIsNeverCommitted(t *testing.T) {
	sideEffect := devicetest.OnEdits(func(e *xmltree.Element) {
		if e.ChildText("location") == "new" {
			e.Add(xmltree.NewText(e.Space, "hostname", "unasked"))
		}
	})
	habits := &devicetest.Habits{Rewrite: func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		if op.Name == "commit" {
			t.Error("it was committed")
		}
		return sideEffect(op, send)
	}}
	with(t, habits, nil, func(b *bench) {
		if q := b.run(b.t.Context(), v1alpha1.Qualification{}); departures(q) != "Incomplete: " || !strings.Contains(q.Message, "simpler change") {
			t.Errorf("got %q (%s)", departures(q), q.Message)
		}
		b.wantAsItWas()
	})
}

func TestFaultInARunThatDidNotEndWithdrawsTheDialectsTrust(t *testing.T) {
	with(t, nil, nil, func(b *bench) {
		known := b.session(nil)
		defer known.Close()
		for result, want := range map[v1alpha1.CaseResult]device.Trust{v1alpha1.CaseFault: {}, v1alpha1.CasePassed: known.Dialect().Trust} {
			s := b.session(qualify.Findings(&v1alpha1.Qualification{
				Phase: v1alpha1.QualificationIncomplete, SoftwareID: known.Capabilities().SoftwareID(),
				Cases: []v1alpha1.QualificationCase{{Name: "ExpiryRunningLocked", Result: result}},
			}))
			if s.Close(); s.Dialect().Trust != want {
				t.Errorf("after a case that ended as %s, it is trusted with %+v", result, s.Dialect().Trust)
			}
		}
	})
}

func TestEditThatSomeoneAddsToOursInTheCandidateIsAllThatStays(t *testing.T) {
	const theirs = `<system xmlns="urn:belay:device"><hostname>theirs</hostname><location>old</location></system>`
	var edits atomic.Int64
	joinsIn := devicetest.OnEdits(func(e *xmltree.Element) {
		// The rehearsal and seven cases come before LockOnModifiedCandidate, which edits without the lock.
		if e.ChildText("location") == "new" && edits.Add(1) == 9 {
			e.Add(xmltree.NewText(e.Space, "hostname", "theirs"))
		}
	})
	with(t, &devicetest.Habits{Rewrite: joinsIn}, nil, func(b *bench) {
		if q := b.run(b.t.Context(), v1alpha1.Qualification{}); q.Phase != v1alpha1.QualificationIncomplete || strings.Contains(q.Message, "Look at") {
			t.Errorf("got %q (%s)", departures(q), q.Message)
		}
		s := b.session(nil)
		defer s.Close()
		for store, want := range map[device.Datastore]string{device.Running: location("old"), device.Candidate: theirs} {
			read, err := s.GetConfig(b.t.Context(), store, nil)
			if got := string(xmltree.Append(nil, read...)); got != want || err != nil {
				t.Errorf("%s holds %s (%v)", store, got, err)
			}
		}
	})
}
