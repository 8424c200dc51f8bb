package e2e

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/record"
)

// shortLease is still long enough for a leader to keep it on an overloaded machine.
const shortLease = 12 * time.Second

// startOperator starts a replica for the site's shard.
func (s *site) startOperator(lease time.Duration, args ...string) *lab.Operator {
	s.Helper()
	operator, err := cluster.StartOperator(s.Context(), append(args, "--namespaces="+s.namespace, "--shard="+s.shard,
		"--leader-elect", "--leader-election-lease-duration="+lease.String())...)
	s.check(err)
	s.Cleanup(operator.Kill)
	s.showOnFailure(fmt.Sprint("operator ", operator.PID()), operator.Process, "")
	return operator
}

// A window is a healthy change that waits for approval.
type window struct {
	*router
	before, after string
	opened        *v1alpha1.DeviceConfig
}

func openWindow(r *router, confirmTimeout time.Duration) *window {
	r.Helper()
	w := &window{router: r, before: r.interfaces(described("eth0", "before")), after: r.interfaces(described("eth0", "after"))}
	r.byHand(w.before)
	// Failing rounds do not end it, for a test may take long over two steps that belong together.
	r.configure(w.after, `
  health: {period: 1s, successThreshold: 1, failureThreshold: 1000}
  confirmPolicy: Manual
  confirmTimeout: `+confirmTimeout.String())
	w.opened = r.awaitPhase(r.name, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	r.shows(w.after)
	return w
}

// passOn removes the leader and waits for a successor, which writes its session into the record.
func (w *window) passOn(removeLeader func()) {
	w.Helper()
	var before corev1.Secret
	w.check(w.get(record.SecretName(w.name), &before))
	removeLeader()
	await(w.site, before.Name, "taken over", func(now *corev1.Secret) bool { return now.ResourceVersion != before.ResourceVersion })
}

// isStillOpen fails if the change was undone, confirmed or committed anew.
func (w *window) isStillOpen() {
	w.Helper()
	dc := w.awaitPhase(w.name, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	if was, is := w.opened.Status.ConfirmDeadline, dc.Status.ConfirmDeadline; !is.Equal(was) {
		w.Errorf("the deadline moved from %v to %v", was, is)
	}
	w.wantHistory(dc)
	w.shows(w.after)
}

func (w *window) annotate(key, value string) {
	w.Helper()
	w.kubectl("annotate", "deviceconfig/"+w.name, key+"="+value)
}

func (w *window) approveAndSeeConfirmed() {
	w.Helper()
	w.annotate(v1alpha1.ApproveAnnotation, w.opened.Status.Revision)
	w.wantHistory(w.awaitConfirmed(w.name), v1alpha1.PhaseConfirmed)
	w.keeps(w.after)
}

func (s *site) signal(operator *lab.Operator, signal syscall.Signal) {
	s.Helper()
	s.check(syscall.Kill(operator.PID(), signal))
}

// exit waits for an operator to end by itself.
func (s *site) exit(operator *lab.Operator) error {
	s.Helper()
	select {
	case <-operator.Done():
	case <-time.After(lab.WaitLimit):
		s.Fatal("the operator is still running")
	}
	return operator.Wait()
}

func TestStandbyConfirmsTheCommitOfAKilledLeader(t *testing.T) { standbyConfirms(t, netconfd) }

func standbyConfirms(t *testing.T, start maker) {
	s := newShardedSite(t)
	leader := s.startOperator(shortLease)
	w := openWindow(start(s, "edge"), time.Hour)
	s.startOperator(shortLease)

	w.passOn(leader.Kill)
	w.isStillOpen()
	w.approveAndSeeConfirmed()
}

func TestDeviceRevertsWithoutAnOperatorAndTheNextOneSaysSo(t *testing.T) { revertsAlone(t, netconfd) }

func revertsAlone(t *testing.T, start maker) {
	s := newShardedSite(t)
	leader := s.startOperator(shortLease)
	w := openWindow(start(s, "edge"), 30*time.Second)

	leader.Kill()
	w.comesTo(w.before)
	w.keeps(w.before)

	s.startOperator(shortLease)
	dc := await(s, w.name, "settled", func(dc *v1alpha1.DeviceConfig) bool { return len(dc.Status.History) > 0 })
	first := dc.Status.History[len(dc.Status.History)-1]
	if first.Outcome != v1alpha1.PhaseRolledBack || dc.Status.ConfirmedRevision != "" {
		t.Errorf("status does not say that the change was undone: %+v", dc.Status)
	}
	s.wantText(first.Message, "deadline")
}

func TestThawedLeaderLeavesTheWindowToItsSuccessor(t *testing.T) { thawsInTheWindow(t, netconfd) }

func thawsInTheWindow(t *testing.T, start maker) {
	w, thaw := freezeLeader(t, start)
	thaw()
	w.isStillOpen()
	w.approveAndSeeConfirmed()
}

func TestThawedLeaderDoesNotConfirmWhatItsSuccessorUndid(t *testing.T) {
	w, thaw := freezeLeader(t, netconfd)
	w.annotate(v1alpha1.AbortAnnotation, "now")
	w.awaitPhase(w.name, v1alpha1.PhaseRolledBack, "Aborted")
	// The sleeper still takes the window for open, and wakes to an approval of it.
	w.annotate(v1alpha1.ApproveAnnotation, w.opened.Status.Revision)
	thaw()
	w.wantHistory(w.awaitPhase(w.name, v1alpha1.PhaseRolledBack, "Aborted"), v1alpha1.PhaseRolledBack)
	w.keeps(w.before)
}

// freezeLeader returns when a standby has the window of a leader that is stopped, with its session
// and locks in place. thaw returns when that one has run again, and has given up.
func freezeLeader(t *testing.T, start maker) (w *window, thaw func()) {
	s := newShardedSite(t)
	leader := s.startOperator(shortLease)
	w = openWindow(start(s, "edge"), time.Hour)
	s.startOperator(shortLease)
	w.passOn(func() { s.signal(leader, syscall.SIGSTOP) })
	return w, func() {
		s.signal(leader, syscall.SIGCONT)
		s.wantText(fmt.Sprint(s.exit(leader)), "leader election lost")
	}
}

func TestUpgradeInTheWindowHandsTheCommitOver(t *testing.T) { upgrades(t, netconfd) }

func upgrades(t *testing.T, start maker) {
	// The successor gets this lease only if it is given up.
	const endless = 24 * time.Hour
	s := newShardedSite(t)
	old := s.startOperator(endless)
	w := openWindow(start(s, "edge"), time.Hour)

	w.passOn(func() {
		s.signal(old, syscall.SIGTERM)
		s.check(s.exit(old))
		w.shows(w.after)
		s.startOperator(endless)
	})
	w.isStillOpen()
	w.approveAndSeeConfirmed()
}
