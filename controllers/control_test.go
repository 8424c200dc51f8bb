package controllers_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/approval"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

const outsideWindow = v1alpha1.ReasonOutsideMaintenanceWindow

func askAs(w *world.World, user string, object client.Object, annotation, value string) {
	w.T.Helper()
	w.Edit(object, func() {
		object.SetAnnotations(labels.Merge(object.GetAnnotations(), approval.Signed(annotation, value, user)))
	})
}

func awaitEvent(w *world.World, text string) {
	w.T.Helper()
	w.Eventually(func() string {
		if events := w.Events(); !strings.Contains(events, text) {
			return fmt.Sprintf("no event says %q:\n%s", text, events)
		}
		return ""
	})
}

func wantPeople(t *testing.T, history []v1alpha1.HistoryEntry, want v1alpha1.People) {
	t.Helper()
	if len(history) == 0 || history[0].People != want {
		t.Errorf("the history is %+v, want it to start with %+v", history, want)
	}
}

// awaitingStart adds a DeviceConfig for "edge", and returns when its plan is on show.
func awaitingStart(w *world.World, name, xml string, confirm v1alpha1.ConfirmPolicy) *v1alpha1.DeviceConfig {
	w.T.Helper()
	dc := w.Config(name, "edge", xml)
	dc.Spec.StartPolicy, dc.Spec.ConfirmPolicy = v1alpha1.StartManual, confirm
	w.Add(dc)
	w.Await(dc, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	return dc
}

// dailyWindow opens for ten minutes at the time of day of opens.
func dailyWindow(opens time.Time) func(*v1alpha1.Device) {
	local := opens.In(time.FixedZone("", 9*60*60))
	return func(d *v1alpha1.Device) {
		d.Spec.MaintenanceWindows = []v1alpha1.MaintenanceWindow{{
			Schedule: fmt.Sprintf("%d %d * * *", local.Minute(), local.Hour()), TimeZone: "Asia/Tokyo", Duration: metav1.Duration{Duration: 10 * time.Minute},
		}}
	}
}

func soon(w *world.World) time.Time { return w.Clock.Now().Add(2 * time.Hour).Truncate(time.Minute) }

func TestStartAndConfirmAreDistinctApprovalsOfOneRevision(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := awaitingStart(w, "name", hostname("first"), v1alpha1.ConfirmManual)
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), "first")
	stale := dc.Status.Revision
	setXML(w, dc, hostname("second"))
	askAs(w, "mallory", dc, v1alpha1.StartAnnotation, stale)
	w.Await(dc, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), "second")
	wantNoCommits(t, r)

	askAs(w, "alice", dc, v1alpha1.StartAnnotation, dc.Status.Revision)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	askAs(w, "bob", dc, v1alpha1.ApproveAnnotation, dc.Status.Revision)
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
	r.Expect(hostname("second"))
	wantPeople(t, dc.Status.History, v1alpha1.People{StartedBy: "alice", ApprovedBy: "bob"})
	awaitEvent(w, "Start approved by alice. Approved by bob.")
}

func TestManualStartCoversDeletionButNotDriftCorrection(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.Subscribe = true })
	dc := awaitingStart(w, "name", hostname("new"), v1alpha1.ConfirmAutomatic)
	approve(w, dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
	w.Annotate(dc, v1alpha1.ApproveAnnotation, "")
	r.HandEdit(hostname("odd"))
	w.AwaitThat(dc, "corrected", func() bool { return outcomes(dc) == "Correct:Confirmed Apply:Confirmed" })

	w.Remove(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval), v1alpha1.StartAnnotation+"=none")
	r.Expect(hostname("new"))
	w.Annotate(dc, v1alpha1.StartAnnotation, "none")
	w.AwaitGone(dc)
	r.Expect("")
}

func TestUnapprovedChangeIsNotCarriedInByABatch(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	held := awaitingStart(w, "name", hostname("new"), v1alpha1.ConfirmAutomatic)
	confirmed(w, w.Config("location", "edge", system("<location>ams</location>")))
	r.Expect(system("<location>ams</location>"))

	askAs(w, "alice", held, v1alpha1.AbortAnnotation, "1")
	w.Await(held, v1alpha1.PhaseFailed, v1alpha1.ReasonAborted)
	wantPeople(t, held.Status.History, v1alpha1.People{AbortedBy: "alice"})
	awaitEvent(w, "Aborted by alice.")
}

func TestChangesThatNeedEachOtherArePlannedTogetherAndWaitForBothApprovals(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	a, b := w.Config("a", "edge", hostname("old")), w.Config("b", "edge", hostname("old"))
	for _, dc := range []*v1alpha1.DeviceConfig{a, b} {
		confirmed(w, dc)
	}
	for _, dc := range []*v1alpha1.DeviceConfig{a, b} {
		w.Edit(dc, func() { dc.Spec.StartPolicy, dc.Spec.Config.XML = v1alpha1.StartManual, hostname("new") })
	}
	for _, dc := range []*v1alpha1.DeviceConfig{a, b} {
		w.Await(dc, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	}
	approve(w, a)
	w.AwaitThat(a, "held up by b", func() bool { return world.Ready(a.Status.Conditions).Reason == v1alpha1.ReasonConflict })
	r.Expect(hostname("old"))
	approve(w, b)
	w.Await(a, v1alpha1.PhaseConfirmed, "")
	r.Expect(hostname("new"))
}

func TestChangeStartsOnlyInAWindowAndIsUndoneOutsideIt(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	opens := soon(w)
	r := w.Router("edge", netconfd.Options{}, dailyWindow(opens))
	dc := w.Config("name", "edge", hostname("new"))
	dc.Spec.ConfirmPolicy, dc.Spec.ConfirmTimeout = v1alpha1.ConfirmManual, world.Duration(time.Hour)
	dc.Spec.Health.FailureThreshold = 5
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhasePending, outsideWindow), opens.UTC().Format(time.RFC3339))
	if !dc.Status.NextWindow.Time.Equal(opens) || len(dc.Status.Diff) == 0 {
		t.Errorf("status lacks the time or the plan:\n%s", world.YAML(dc))
	}
	wantNoCommits(t, r)

	w.Clock.Advance(w.Clock.Until(opens))
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	w.Clock.Advance(11 * time.Minute)
	r.Expect(hostname("new"))
	askAs(w, "alice", dc, v1alpha1.AbortAnnotation, "1")
	w.Await(dc, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	r.Expect("")
	wantPeople(t, dc.Status.History, v1alpha1.People{AbortedBy: "alice"})

	w.Annotate(dc, v1alpha1.RetryAnnotation, "1")
	wantIn(t, w.Await(dc, v1alpha1.PhasePending, outsideWindow), opens.Add(24*time.Hour).UTC().Format(time.RFC3339))
}

func TestOverrideIsForOneDeviceConfigAndEnds(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", netconfd.Options{}, dailyWindow(soon(w)), func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	urgent, other := w.Config("name", "edge", hostname("new")), w.Config("location", "edge", system("<location>ams</location>"))
	w.Add(urgent, other)
	w.Await(other, v1alpha1.PhasePending, outsideWindow)
	w.Annotate(urgent, v1alpha1.OverrideAnnotation, "now")
	w.AwaitThat(urgent, "critical of the value", func() bool { return strings.Contains(world.Ready(urgent.Status.Conditions).Message, "is ignored") })
	askAs(w, "alice", urgent, v1alpha1.OverrideAnnotation, w.Clock.Now().Add(30*time.Minute).Format(time.RFC3339))
	w.Await(urgent, v1alpha1.PhaseConfirmed, "")
	r.Expect(hostname("new"))
	wantPeople(t, urgent.Status.History, v1alpha1.People{OverriddenBy: "alice"})

	// Neither a drift correction nor a deletion is an undo.
	r.HandEdit(hostname("odd"))
	w.Clock.Advance(30 * time.Minute)
	w.Await(urgent, v1alpha1.PhasePending, outsideWindow)
	w.Remove(urgent)
	w.Await(urgent, v1alpha1.PhasePending, outsideWindow)
	r.Expect(hostname("odd"))
}

func TestWhatNeedsNoCommitNeedsNoWindow(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", netconfd.Options{}, dailyWindow(soon(w)))
	r.HandEdit(hostname("old"))
	confirmed(w, w.Config("name", "edge", hostname("old")))
	wantNoCommits(t, r)
}

func TestPlanThatFoundNothingToDoLetsNoCommitPastTheWindow(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", netconfd.Options{}, dailyWindow(soon(w)))
	r.HandEdit(hostname("old"))
	dc := awaitingStart(w, "name", hostname("old"), v1alpha1.ConfirmAutomatic)
	r.HandEdit(hostname("odd"))
	approve(w, dc)
	w.Await(dc, v1alpha1.PhasePending, outsideWindow)
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), `"odd" -> "old"`)
	wantNoCommits(t, r)
}

func TestPlanIsMadeAfreshWhenAnotherChangeIsConfirmed(t *testing.T) {
	t.Parallel()
	w, _ := oneRouter(t)
	dc := awaitingStart(w, "both", system("<hostname>new</hostname><location>ams</location>"), v1alpha1.ConfirmAutomatic)
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), "hostname", "location")
	confirmed(w, w.Config("name", "edge", hostname("new")))
	w.AwaitThat(dc, "planned afresh", func() bool {
		diff := strings.Join(dc.Status.Diff, "\n")
		return dc.Status.Phase == v1alpha1.PhasePlanned && strings.Contains(diff, "location") && !strings.Contains(diff, "hostname")
	})
}

func TestFaultyWindowStopsChangesAndIsNamed(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", netconfd.Options{}, dailyWindow(w.Clock.Now()), func(d *v1alpha1.Device) { d.Spec.MaintenanceWindows[0].TimeZone = "Asia/Tokio" })
	dc := w.Config("name", "edge", hostname("new"))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonInvalidDevice), `spec.maintenanceWindows[0].timeZone "Asia/Tokio"`)
	w.AwaitThat(r.Device, "invalid", func() bool { return world.Ready(r.Device.Status.Conditions).Reason == v1alpha1.ReasonInvalidDevice })
	wantNoCommits(t, r)
	w.Edit(r.Device, func() { r.Device.Spec.MaintenanceWindows = nil })
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
}

func TestChangeControlAltersNoRevision(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := confirmed(w, w.Config("name", "edge", hostname("new")))
	revision, before := dc.Status.Revision, commits(r)
	jump := devicetest.ServeJumpHost(t, map[string]string{r.Device.Spec.Address: r.Device.Spec.Address})
	w.Add(w.Secret("bastion", map[string]string{"username": jump.Hop.Username, "password": jump.Hop.Password}))
	w.Edit(r.Device, func() {
		dailyWindow(soon(w))(r.Device)
		r.Device.Spec.JumpHosts = []v1alpha1.JumpHost{{Address: jump.Hop.Address, CredentialsRef: v1alpha1.Reference{Name: "bastion"}, HostKeys: jump.Hop.HostKeys}}
	})
	w.AwaitThat(r.Device, "reached anew", func() bool { return r.Device.Status.ObservedGeneration == r.Device.Generation })
	w.Edit(dc, func() { dc.Spec.StartPolicy = v1alpha1.StartManual })
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
	if dc.Status.Revision != revision || commits(r) != before || jump.Credentials.Load() == 0 {
		t.Errorf("revision %s became %s, with %d commits and %d logins to the jump host", revision, dc.Status.Revision, commits(r)-before, jump.Credentials.Load())
	}
}

func TestRolloutStartsAndConfirmsOnDistinctApprovals(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	routers := site(w, 2)
	ro := siteRollout(w, "names", hostname("new"), "1")
	ro.Spec.Template.Spec.StartPolicy, ro.Spec.Template.Spec.ConfirmPolicy = v1alpha1.StartManual, v1alpha1.ConfirmManual
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	wantIn(t, strings.Join(childOf(w, ro, "r2").Status.Diff, "\n"), "new")
	wantNoCommits(t, routers...)

	askAs(w, "alice", ro, v1alpha1.StartAnnotation, ro.Status.Revision)
	awaitRollout(w, ro, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	askAs(w, "bob", ro, v1alpha1.ApproveAnnotation, ro.Status.Approval)
	w.AwaitThat(ro, "in its second wave", func() bool { return ro.Status.Approval == ro.Status.Revision+"/2" })
	wantPeople(t, childOf(w, ro, "r1").Status.History, v1alpha1.People{StartedBy: "alice", ApprovedBy: "bob"})

	askAs(w, "carol", ro, v1alpha1.AbortAnnotation, "1")
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	expectAll(routers, "")
	want := v1alpha1.People{StartedBy: "alice", ApprovedBy: "bob", AbortedBy: "carol"}
	wantPeople(t, ro.Status.History, want)
	wantPeople(t, childOf(w, ro, "r2").Status.History, v1alpha1.People{StartedBy: "alice", AbortedBy: "carol"})
	awaitEvent(w, "The rollout was aborted by carol.")
}

func TestRolloutHistorySurvivesTheLossOfStatus(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	stop := w.StartOperator(controllers.Options{})
	routers := site(w, 1)
	ro := siteRollout(w, "names", hostname("new"))
	ro.Spec.Template.Spec.StartPolicy = v1alpha1.StartManual
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	askAs(w, "carol", ro, v1alpha1.AbortAnnotation, "1")
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	w.Annotate(ro, v1alpha1.StartAnnotation, ro.Status.Revision)

	stop()
	w.Refresh(ro)
	ro.Status = v1alpha1.ConfigRolloutStatus{ObservedGeneration: -1}
	w.Must(w.Status().Update(t.Context(), ro))
	w.StartOperator(controllers.Options{})
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	wantPeople(t, ro.Status.History, v1alpha1.People{AbortedBy: "carol"})
	wantNoCommits(t, routers...)
}

func TestWaveWaitsForItsWindowButItsUndoDoesNot(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	first := soon(w)
	canary, rest := w.Router("r1", netconfd.Options{}, inSite, dailyWindow(first)), w.Router("r2", netconfd.Options{}, inSite, dailyWindow(first.Add(time.Hour)))
	ro := siteRollout(w, "names", hostname("new"))
	w.Add(ro)
	wantIn(t, awaitRollout(w, ro, v1alpha1.PhaseFailed, outsideWindow), "never open together")

	w.Edit(ro, func() {
		ro.Spec.Waves = []intstr.IntOrString{intstr.FromInt32(1)}
		ro.Spec.Targets = []v1alpha1.RolloutTarget{onDevice("r1"), onDevice("r2", notNamed("new"))}
	})
	wantIn(t, awaitRollout(w, ro, v1alpha1.PhasePending, outsideWindow), "Wave 1 of 2 starts at "+first.UTC().Format(time.RFC3339))
	wantNoCommits(t, canary, rest)
	w.Clock.Advance(w.Clock.Until(first))
	w.AwaitThat(ro, "waiting for the second window", func() bool { return ro.Status.NextWindow != nil && ro.Status.NextWindow.After(first) })
	canary.Expect(hostname("new"))

	w.Clock.Advance(20 * time.Minute)
	askAs(w, "alice", ro, v1alpha1.OverrideAnnotation, w.Clock.Now().Add(time.Minute).Format(time.RFC3339))
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonWaveFailed)
	wantPeople(t, ro.Status.History, v1alpha1.People{OverriddenBy: "alice"})
	canary.Expect("")
}

func TestAbortUndoesEarlierWavesOutsideTheirWindow(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	canary := w.Router("r1", netconfd.Options{}, inSite, dailyWindow(w.Clock.Now()))
	w.Router("r2", netconfd.Options{}, inSite, dailyWindow(soon(w)))
	ro := siteRollout(w, "names", hostname("new"), "1")
	w.Add(ro)
	wantIn(t, awaitRollout(w, ro, v1alpha1.PhasePending, outsideWindow), "Wave 2 of 2")
	canary.Expect(hostname("new"))
	w.Clock.Advance(20 * time.Minute)
	w.Annotate(ro, v1alpha1.AbortAnnotation, "1")
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	canary.Expect("")
}

// hurry moves the clock through backoffs and timeouts until a rollout has a reason.
func hurry(w *world.World, ro *v1alpha1.ConfigRollout, reason string) string {
	w.T.Helper()
	w.AwaitThat(ro, reason, func() bool {
		if ro.Status.Wave == nil || ro.Status.Wave.Stage == v1alpha1.StageValidate {
			w.Clock.Advance(500 * time.Millisecond)
		}
		return ro.Status.ObservedGeneration == ro.Generation && world.Ready(ro.Status.Conditions).Reason == reason
	})
	return world.Ready(ro.Status.Conditions).Message
}

func TestRolloutGoesPastAsManyUnreachableDevicesAsItMayAndBringsThemIn(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	routers := site(w, 4)
	routers[0].Unplug()
	routers[2].Unplug()
	ro := siteRollout(w, "names", hostname("new"), "1")
	ro.Spec.MaxUnreachable = new(intstr.FromString("49%"))
	w.Add(ro)
	wantIn(t, awaitRollout(w, ro, v1alpha1.PhasePending, v1alpha1.ReasonUnreachable), "2 devices cannot be reached", "go past 1: r1, r3")
	wantNoCommits(t, routers...)

	w.Edit(ro, func() { ro.Spec.MaxUnreachable = new(intstr.FromInt32(2)) })
	wantIn(t, awaitRollout(w, ro, v1alpha1.PhaseConfirmed, v1alpha1.ReasonDevicesUnreachable), "2 of 4 devices", "r1, r3")
	if s := ro.Status; s.Devices != (v1alpha1.DeviceCounts{Total: 4, Confirmed: 2, Unreachable: 2}) || len(s.Unreachable) != 2 {
		t.Errorf("status is:\n%s", world.YAML(ro))
	}
	routers[0].Plug()
	routers[2].Plug()
	hurry(w, ro, v1alpha1.ReasonConfirmed)
	expectAll(routers, hostname("new"))
	wantHistory(t, childOf(w, ro, "r2"), "Apply:Confirmed")
}

func TestRolloutGoesPastADeviceThatIsLostAfterItsDryRun(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	routers := site(w, 3)
	ro := siteRollout(w, "names", hostname("new"), "1")
	ro.Spec.MaxUnreachable, ro.Spec.RequireApproval = new(intstr.FromInt32(1)), true
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhasePending, v1alpha1.ReasonAwaitingApproval)
	routers[1].Unplug()
	w.Annotate(ro, v1alpha1.ApproveAnnotation, ro.Status.Approval)
	wantIn(t, hurry(w, ro, v1alpha1.ReasonDevicesUnreachable), "2 of 3 devices", "r2")
	routers[2].Expect(hostname("new"))
}

func TestDeviceThatTheChangeLocksOutIsNotGonePast(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	routers := site(w, 2)
	ro := siteRollout(w, "deny", denyAll("keep"), "1")
	ro.Spec.MaxUnreachable = new(intstr.FromString("100%"))
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, v1alpha1.ReasonWaveFailed)
	wantNoCommits(t, routers[1])
}
