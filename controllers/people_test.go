package controllers_test

import (
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func TestApprovalCountsOnlyForTheRevisionThatItNames(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := openWindow(w, "name", hostname("first"))
	approve(w, dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")

	// With a long period no round is under way when the clock jumps, which would time its login out.
	w.Edit(dc, func() {
		dc.Spec.Config.XML, dc.Spec.Health.Period, dc.Spec.Health.SuccessThreshold = hostname("second"), world.Duration(time.Minute), 1
	})
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	w.Clock.Advance(9*time.Minute + 31*time.Second)
	w.Await(dc, v1alpha1.PhaseRolledBack, "NotApproved")
	r.Expect(hostname("first"))
}

func TestApprovalNeverOverridesAFailingCheck(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := w.Config("name", "edge", hostname("new"), uplinkIsUp)
	dc.Spec.ConfirmPolicy, dc.Spec.Health.InitialDelay = v1alpha1.ConfirmManual, world.Duration(5*time.Minute)
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "Checking")
	approve(w, dc)
	w.Clock.Advance(5 * time.Minute)
	w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed")
	r.Expect("")
}

func TestAbortRollsBackOnceForEachValue(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := openWindow(w, "name", hostname("new"))
	w.Annotate(dc, v1alpha1.AbortAnnotation, "now")
	w.Await(dc, v1alpha1.PhaseRolledBack, "Aborted")
	r.Expect("")

	w.Annotate(dc, v1alpha1.RetryAnnotation, "1")
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	approve(w, dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	if want := (v1alpha1.Requests{Abort: "now", Retry: "1"}); dc.Status.Handled != want {
		t.Errorf("handled is %+v, want %+v", dc.Status.Handled, want)
	}
}

func TestAbortStopsAChangeThatHasNotStarted(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	r.Unplug()
	dc := w.Config("name", "edge", hostname("new"))
	w.Add(dc)
	w.Await(dc, v1alpha1.PhasePending, "Unreachable")
	w.Annotate(dc, v1alpha1.AbortAnnotation, "now")
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "Aborted"), "Not applied")
}

func TestExtendMovesTheDeadlineOnTheDevice(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := w.Config("name", "edge", hostname("new"))
	dc.Spec.ConfirmPolicy, dc.Spec.Health.SuccessThreshold = v1alpha1.ConfirmManual, 1
	dc.Spec.Health.Period, dc.Spec.Health.FailureThreshold = world.Duration(time.Hour), 5
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	first := dc.Status.ConfirmDeadline.Time

	w.Annotate(dc, v1alpha1.ExtendAnnotation, "soon")
	w.AwaitThat(dc, "critical of the value", func() bool {
		return strings.Contains(world.Ready(dc.Status.Conditions).Message, `Not extended: netconf.belay.dev/extend is "soon"`)
	})
	w.Annotate(dc, v1alpha1.ExtendAnnotation, "1m")
	w.AwaitThat(dc, "done with 1m", func() bool { return dc.Status.Handled.Extend == "1m" })
	if !dc.Status.ConfirmDeadline.Time.Equal(first) {
		t.Fatalf("an extension shortened the window to %s", dc.Status.ConfirmDeadline)
	}

	w.Annotate(dc, v1alpha1.ExtendAnnotation, "30m@2")
	w.AwaitThat(dc, "extended", func() bool { return dc.Status.ConfirmDeadline.Sub(first) >= 20*time.Minute })
	w.Clock.Advance(15 * time.Minute)
	r.Expect(hostname("new"))
	approve(w, dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	wantHistory(t, dc, "Apply:Confirmed")
}
