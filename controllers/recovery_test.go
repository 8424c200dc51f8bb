package controllers_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// stoppedInWindow is a world whose operator has ended with a healthy change pending.
func stoppedInWindow(t *testing.T, options netconfd.Options) (*world.World, *world.Router, *v1alpha1.DeviceConfig) {
	t.Helper()
	w := world.NewIdle(t)
	stop := w.StartOperator(controllers.Options{})
	r := w.Router("edge", options)
	dc := openWindow(w, "name", hostname("new"))
	stop()
	return w, r, dc
}

func recordOf(w *world.World, dc *v1alpha1.DeviceConfig) *record.Record {
	w.T.Helper()
	stored := &corev1.Secret{ObjectMeta: w.Meta(record.SecretName(dc.Name))}
	w.Refresh(stored)
	rec, err := record.Decode(stored.Data[record.SecretKey])
	w.Must(err)
	return rec
}

// intercept runs before each of an operator's API requests, which fail if it does.
func intercept(before func(*http.Request) error) func(*rest.Config) {
	return func(config *rest.Config) {
		config.Wrap(func(next http.RoundTripper) http.RoundTripper {
			return roundTripper(func(req *http.Request) (*http.Response, error) {
				if err := before(req); err != nil {
					return nil, err
				}
				return next.RoundTrip(req)
			})
		})
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

var errAway = errors.New("the API server is away")

func TestSuccessorConfirmsTheSameCommit(t *testing.T) {
	t.Parallel()
	w, r, dc := stoppedInWindow(t, netconfd.Options{})
	token := recordOf(w, dc).Pending.Change.Token
	r.Expect(hostname("new"))
	approve(w, dc)
	w.StartOperator(controllers.Options{})

	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	wantHistory(t, dc, "Apply:Confirmed")
	r.ExpectUnlocked()
	public := w.Log() + w.Events()
	for _, version := range w.Versions(dc) {
		public += world.YAML(version)
	}
	if len(token) < 20 || strings.Contains(public, token) {
		t.Errorf("the token %q is short or public", token)
	}
}

func TestSuccessorCancelsRatherThanCommitAStrangersEdit(t *testing.T) {
	t.Parallel()
	w, r, dc := stoppedInWindow(t, netconfd.Options{})
	console := r.Console()
	defer console.Close()
	w.Eventually(func() string {
		if err := console.EditConfig(t.Context(), device.Candidate, w.Parse(interfaces(iface("stranger", "")))); err != nil {
			return err.Error()
		}
		return ""
	})
	approve(w, dc)
	w.StartOperator(controllers.Options{})

	w.AwaitThat(dc, "rolled back", func() bool { return outcomes(dc) == "Apply:RolledBack" })
	wantIn(t, dc.Status.History[0].Message, "someone else's uncommitted edits")
	r.Expect("")
}

func TestInterruptedChangeIsReportedAndTriedAgain(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		options netconfd.Options
		away    time.Duration
	}{
		"the timer fired":          {away: time.Hour},
		"the session was its life": {options: netconfd.Options{Disable: []netconfd.Capability{netconfd.ConfirmedCommit11}}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, r, dc := stoppedInWindow(t, c.options)
			w.Clock.Advance(c.away)
			approve(w, dc)
			w.StartOperator(controllers.Options{})
			w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
			wantHistory(t, dc, "Apply:Confirmed Apply:RolledBack")
			r.Expect(hostname("new"))
		})
	}
}

func TestRebootInTheWindowIsAnInterruption(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := openWindow(w, "name", hostname("new"))
	r.Unplug()
	w.Must(r.Restart())
	w.Await(dc, v1alpha1.PhaseRollingBack, "LockedOut")
	approve(w, dc)
	r.Plug()
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	wantIn(t, dc.Status.History[1].Message, "the device restarted")
}

func TestNothingIsCommittedWithoutARecord(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	w.StartOperator(controllers.Options{}, intercept(func(req *http.Request) error {
		if req.Method != http.MethodGet && strings.Contains(req.URL.Path, "/secrets") {
			return errAway
		}
		return nil
	}))
	r := w.Router("edge", netconfd.Options{})
	dc := w.Config("name", "edge", hostname("new"))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhasePending, "Interrupted"), "could not be recorded")
	if commits(r) != 0 {
		t.Errorf("the device's audit log shows a commit:\n%s", r.Audit())
	}
}

func TestNothingIsConfirmedWhileTheAPIServerIsAway(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	var away atomic.Bool
	var refused atomic.Int32
	w.StartOperator(controllers.Options{}, intercept(func(req *http.Request) error {
		if !away.Load() {
			return nil
		}
		if req.Method == http.MethodPut {
			refused.Add(1)
		}
		return errAway
	}))
	r := w.Router("edge", netconfd.Options{})
	dc := w.Config("name", "edge", hostname("new"))
	dc.Spec.Health.InitialDelay = world.Duration(5 * time.Minute)
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "Checking")

	away.Store(true)
	w.Clock.Advance(5 * time.Minute)
	w.Eventually(func() string {
		if refused.Load() < 2 {
			return "the operator never tried to record its decision"
		}
		return ""
	})
	w.Clock.Advance(5 * time.Minute)
	r.Expect("")
	away.Store(false)
	w.AwaitThat(dc, "rolled back", func() bool { return outcomes(dc) == "Apply:RolledBack" })
}

func TestDeviceOrSecretChangedInTheWindow(t *testing.T) {
	t.Parallel()
	t.Run("a deleted Secret cancels with the recorded login", func(t *testing.T) {
		t.Parallel()
		w, r, dc := stoppedInWindow(t, netconfd.Options{})
		w.Remove(r.Secret)
		w.StartOperator(controllers.Options{})
		w.Await(dc, v1alpha1.PhasePending, "ReferenceNotFound")
		wantHistory(t, dc, "Apply:RolledBack")
		r.Expect("")
	})
	t.Run("a new address cancels on the old one", func(t *testing.T) {
		t.Parallel()
		w, r := oneRouter(t)
		other := w.Router("other", netconfd.Options{})
		dc := openWindow(w, "name", hostname("new"))
		w.Edit(r.Device, func() { r.Device.Spec = other.Device.Spec })
		w.AwaitThat(dc, "rolled back", func() bool { return outcomes(dc) == "Apply:RolledBack" })
		w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
		r.Expect("")
		other.Expect(hostname("new"))
	})
	t.Run("a label on the record supersedes nobody", func(t *testing.T) {
		t.Parallel()
		w := world.New(t)
		w.Router("edge", netconfd.Options{Disable: []netconfd.Capability{netconfd.ConfirmedCommit11}})
		dc := openWindow(w, "name", hostname("new"))
		w.Annotate(&corev1.Secret{ObjectMeta: w.Meta(record.SecretName("name"))}, "backup", "done")
		approve(w, dc)
		w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
		wantHistory(t, dc, "Apply:Confirmed")
	})
}

func TestDeviceMovedBetweenShardsInItsWindowIsConfirmedOnce(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	stopFirst := w.StartOperator(controllers.Options{Shard: "a"})
	w.StartOperator(controllers.Options{Shard: "b"})
	r := w.Router("edge", netconfd.Options{}, func(d *v1alpha1.Device) { d.Labels = map[string]string{v1alpha1.ShardLabel: "a"} })
	dc := openWindow(w, "name", hostname("new"))

	w.Edit(r.Device, func() { r.Device.Labels[v1alpha1.ShardLabel] = "b" })
	w.Eventually(func() string {
		if len(recordOf(w, dc).Pending.Change.Sessions) != 2 {
			return "shard b did not take over exactly once"
		}
		return ""
	})
	stopFirst()
	approve(w, dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	wantHistory(t, dc, "Apply:Confirmed")
	r.ExpectUnlocked()
}

func TestRestoreFromBackupKeepsOwnership(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	stop := w.StartOperator(controllers.Options{})
	r := w.Router("edge", netconfd.Options{})
	r.HandEdit(hostname("original"))
	dc := confirmed(w, w.Config("name", "edge", hostname("first")))
	setXML(w, dc, hostname("second"))
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	stop()

	w.Edit(dc, func() { dc.Finalizers = nil })
	w.Remove(dc)
	w.StartOperator(controllers.Options{})
	restored := confirmed(w, w.Config("name", "edge", hostname("second")))
	w.Remove(restored)
	w.AwaitGone(restored)
	r.Expect(hostname("original"))
}
