package worker

import (
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
)

// window has the change that is due in hand, as observed.
func window(seen change.Observation) given {
	return func(s *situation) {
		recorded(s)
		s.l.job = &progress{goal: s.rec.Pending.Goal, record: &s.rec.Pending.Change, seen: seen}
	}
}

var (
	committing = window(change.Observation{Link: change.FirstSession, Committing: true})
	unanswered = window(change.Observation{Link: change.FirstSession})
	checking   = window(change.Observation{Link: change.FirstSession, Arrived: true})
	healthy    = window(change.Observation{Link: change.FirstSession, Arrived: true, Passes: 1})

	accepted   given = func(s *situation) { s.rec.Pending.Change.Confirming = true }
	doomed     given = func(s *situation) { s.rec.Pending.Change.Cause = checkFailed }
	untimed    given = func(s *situation) { s.rec.Pending.Change.Protection = device.ReverseEdit }
	cancelled  given = func(s *situation) { s.l.job.seen.Stopped = true }
	overdue    given = func(s *situation) { s.now = noon.Add(time.Hour) }
	mustReload given = func(s *situation) { s.l.mustReload = true }
	busy       given = func(s *situation) {
		s.l.lastError, s.l.failedWith = &change.Cause{Reason: v1alpha1.ReasonDeviceBusy}, new(*s.in)
	}
)

// brief gives the phase, the reason, and all that is true or set beside them.
func brief(out Status) string {
	words := []string{string(out.Phase), out.Conditions[0].Reason}
	for _, c := range out.Conditions {
		if c.Status == metav1.ConditionTrue {
			words = append(words, c.Type)
		}
	}
	if out.ConfirmDeadline != nil {
		words = append(words, "deadline")
	}
	if out.Released {
		words = append(words, "released")
	}
	if out.Wave != nil {
		words = append(words, "wave:"+string(out.Wave.State))
	}
	return strings.Join(words, " ")
}

func TestStatus(t *testing.T) {
	for _, c := range []struct {
		name  string
		given all
		want  string
	}{
		{"new", nil, "Pending Progressing Reconciling"},
		{"why an attempt failed shows", all{busy}, "Pending DeviceBusy Reconciling"},
		{"until the inputs change", all{busy, edited}, "Pending Progressing Reconciling"},
		{"inputs that need help", all{invalid}, "Failed Invalid Stalled"},
		{"a dry run is never Ready", all{confirmed, dryRun, validated}, "Planned Planned"},

		{"no deadline before the commit has had its time", all{committing}, "Applying Applying Reconciling"},
		{"an open window", all{checking}, "AwaitingConfirm Checking Reconciling deadline"},
		{"no deadline without a timer", all{checking, untimed}, "AwaitingConfirm Checking Reconciling"},
		{"approval is asked for once it is healthy", all{manual, healthy}, "AwaitingConfirm AwaitingApproval Reconciling deadline"},
		{"not before", all{manual, checking}, "AwaitingConfirm Checking Reconciling deadline"},

		{"rule 6: an unanswered commit is unknown", all{unanswered}, "AwaitingConfirm OutcomeUnknown Reconciling deadline"},
		{"rule 6: so is a predecessor's record", all{recorded}, "AwaitingConfirm OutcomeUnknown Reconciling deadline"},
		{"rule 6: also past its deadline", all{recorded, overdue}, "AwaitingConfirm OutcomeUnknown Reconciling"},
		{"rule 6: a decision is not a confirm", all{healthy, accepted}, "AwaitingConfirm Confirming Reconciling deadline"},
		{"rule 6: a confirm that may have arrived is not a rollback", all{recorded, accepted, doomed}, "AwaitingConfirm OutcomeUnknown Reconciling deadline"},
		{"rule 6: a cancel is not a rollback", all{checking, doomed, cancelled}, "RollingBack CheckFailed Reconciling"},
		{"rule 6: nor is a deadline", all{recorded, doomed, overdue}, "RollingBack CheckFailed Reconciling"},

		{"confirmed", all{confirmed}, "Confirmed Confirmed Ready"},
		{"not of the next revision", all{confirmed, edited}, "Pending Progressing Reconciling"},
		{"not Ready until it is in startup", all{confirmed, unsaved}, "Confirmed NotSaved Reconciling"},
		{"reported drift leaves Ready alone", all{confirmed, drifted, reportOnly}, "Confirmed Confirmed Ready Drifted"},
		{"drift that persists", all{confirmed, times(maxCorrections, drifted, confirmed), drifted}, "Failed DriftPersists Stalled Drifted"},
		{"rejected", all{rejected}, "RolledBack CheckFailed Stalled"},
		{"interrupted", all{interrupted}, "RolledBack Interrupted Reconciling"},
		{"too often", all{times(record.MaxInterruptions, interrupted)}, "RolledBack Interrupted Stalled"},
		{"unrestored", all{unrestored}, "Failed Unrestored Stalled"},

		{"a deletion waits for its revert", all{confirmed, deleted}, "Pending Progressing Reconciling"},
		{"and for an open window", all{recorded, orphaned}, "AwaitingConfirm OutcomeUnknown Reconciling deadline"},
		{"and for a write that may have been stored", all{deleted, mustReload}, "Pending Progressing Reconciling"},
		{"and no longer", all{confirmed, deleted, confirmed}, "Pending Progressing Reconciling released"},

		{"a wave hears of a commit", all{wave(v1alpha1.StageCommit), checking}, "AwaitingConfirm Checking Reconciling deadline wave:Committed"},
		{"only once it is answered", all{wave(v1alpha1.StageCommit), unanswered}, "AwaitingConfirm OutcomeUnknown Reconciling deadline wave:Waiting"},
	} {
		s := situationAfter(c.given)
		if got := brief(statusOf("", s.rec, s.in, s.l, s.now)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestInterruptedChangeSaysWhetherItWillBeTriedAgain(t *testing.T) {
	abortAsked := func(s *situation) { s.in.Requests.Abort = "1" }
	for want, givens := range map[string]all{
		"It will be tried again":  {interrupted},
		"interruption 5 in a row": {times(record.MaxInterruptions, interrupted)},
		"aborted meanwhile":       {abortAsked, interrupted},
	} {
		s := situationAfter(givens)
		if got := statusOf("", s.rec, s.in, s.l, s.now).Conditions[0].Message; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestDeadlineInStatusIsNeverLaterThanTheDevices(t *testing.T) {
	s := situationAfter(all{checking})
	s.rec.Pending.Change.Deadline = noon.Add(time.Minute + 999*time.Millisecond)
	if got := statusOf("", s.rec, s.in, s.l, s.now).ConfirmDeadline; !got.Time.Equal(noon.Add(time.Minute)) {
		t.Errorf("got %s", got)
	}
}
