package main

import (
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
)

func TestPauseReturnsOnceTheDeviceIsFreeAndStatusShowsIt(t *testing.T) {
	d := newDesk(t)
	dc := d.awaitingApproval()
	d.belay(plugin.ExitError, "pause", "typo").notes("no Device typo")

	d.belay(0, "pause", "edge", "--reason", "incident \x1b[2J4711").prints("kubectl belay resume edge")
	d.edge.Expect("")
	d.edge.ExpectUnlocked()
	d.belay(0, "status", "name").prints("paused", "4711")
	d.belay(0, "status").prints("PAUSED", "DevicePaused")

	d.belay(0, "resume", "edge")
	d.Await(dc, v1alpha1.PhaseAwaitingConfirm, "AwaitingApproval")
	d.belay(0, "status").lacks("PAUSED")

	d.Edit(dc, func() { dc.Spec.Suspend = true })
	d.Await(dc, v1alpha1.PhasePending, "Suspended")
	d.belay(0, "status").prints("PAUSED")
}

func TestAnAbortDuringAPauseStandsAfterIt(t *testing.T) {
	d := newDesk(t)
	dc := d.awaitingApproval()
	d.belay(0, "pause", "edge")
	d.belay(0, "abort", "name").notes("will not be committed")
	d.belay(0, "resume", "edge")
	d.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonAborted)
	d.edge.Expect("")
}

func TestARouterThatIsWipedDuringAPauseIsRestoredOnResume(t *testing.T) {
	d := newDesk(t)
	dc := d.confirmed(d.Config("name", "edge", hostname("ours")))
	d.belay(0, "pause", "edge")
	d.edge.HandEdit(hostname("spare"))
	d.belay(plugin.ExitError, "resync", "edge").notes("is paused", "kubectl belay resume edge")
	d.belay(0, "resume", "edge")
	d.AwaitThat(dc, "corrected", func() bool { return len(dc.Status.History) == 2 })
	d.edge.Expect(hostname("ours"))
}
