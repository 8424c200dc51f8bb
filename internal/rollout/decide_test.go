package rollout

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// fleet is a rollout whose members say what the test has them say.
type fleet struct {
	Input
	tb testing.TB
}

// newFleet returns a rollout whose only wave is open, at Commit.
func newFleet(tb testing.TB, size int) *fleet {
	f := &fleet{tb: tb, Input: Input{Now: time.Date(2027, 1, 5, 10, 0, 0, 0, time.UTC)}}
	f.Rollout = &v1alpha1.ConfigRollout{ObjectMeta: metav1.ObjectMeta{Name: "ntp", UID: "uid"}}
	f.Rollout.Spec.Targets = []v1alpha1.RolloutTarget{{Selector: &metav1.LabelSelector{}}}
	f.Rollout.Spec.Template.Spec.ConfirmTimeout = &metav1.Duration{Duration: 10 * time.Minute}
	for i := range size {
		f.Devices = append(f.Devices, v1alpha1.Device{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("d%04d", i)}})
	}
	f.settle()
	for i := range f.Children {
		f.Children[i].Status = v1alpha1.DeviceConfigStatus{Phase: v1alpha1.PhasePlanned, Revision: fmt.Sprint("new", i), ConfirmedRevision: "old"}
	}
	f.want(v1alpha1.StageCommit, "Committing")
	return f
}

// settle decides until nothing more is to be written.
func (f *fleet) settle() {
	for {
		out := Decide(f.Input)
		f.Rollout.Status = out.Status
		if len(out.Writes) == 0 {
			return
		}
		for _, w := range out.Writes {
			if w.Before == nil {
				f.Children = append(f.Children, *w.After)
			} else {
				*w.Before = *w.After
			}
		}
	}
}

// want settles, and expects a stage, or with "" no wave.
func (f *fleet) want(stage v1alpha1.WaveStage, reason string) {
	f.tb.Helper()
	f.settle()
	var got v1alpha1.WaveStage
	if wave := f.Rollout.Status.Wave; wave != nil {
		got = wave.Stage
	}
	if c := meta.FindStatusCondition(f.Rollout.Status.Conditions, ready); got != stage || c.Reason != reason {
		f.tb.Fatalf("stage %q, %s: %s\nwant stage %q, %s", got, c.Reason, c.Message, stage, reason)
	}
}

// answer gives members a state, and the status that a worker has in it.
func (f *fleet) answer(members []v1alpha1.DeviceConfig, state v1alpha1.WaveState, reason string) {
	for i := range members {
		s := &members[i].Status
		s.Wave = &v1alpha1.WaveProgress{ID: f.Rollout.Status.Wave.ID, State: state}
		s.Conditions = []metav1.Condition{{Type: ready, Reason: reason, Message: strings.Repeat("words ", 200)}}
		deadline := s.ConfirmDeadline
		switch s.ConfirmDeadline = nil; state {
		case v1alpha1.WaveWaiting, v1alpha1.WaveValidated:
			s.Phase = v1alpha1.PhasePending
		case v1alpha1.WaveCommitted:
			s.Phase, s.ConfirmDeadline = v1alpha1.PhaseAwaitingConfirm, &metav1.Time{Time: f.Now.Add(10 * time.Minute)}
		case v1alpha1.WaveHealthy:
			s.ConfirmDeadline = deadline
		case v1alpha1.WaveConfirmed:
			_, s.ConfirmedRevision, _ = strings.Cut(members[i].Annotations[v1alpha1.WaveAnnotation], "/")
			s.Phase, s.Conditions[0].Status = v1alpha1.PhaseConfirmed, metav1.ConditionTrue
		default:
			s.Phase, s.Conditions = v1alpha1.PhaseRolledBack, append(s.Conditions, metav1.Condition{Type: stalled, Status: metav1.ConditionTrue})
		}
	}
}

func (f *fleet) wait(d time.Duration) { f.Now = f.Now.Add(d) }

func (f *fleet) reachConfirm() {
	f.answer(f.Children, v1alpha1.WaveCommitted, "Checking")
	f.want(v1alpha1.StageCheck, "Checking")
	f.answer(f.Children, v1alpha1.WaveHealthy, "AwaitingWave")
	f.want(v1alpha1.StageConfirm, "Confirming")
}

func TestWavesAreCumulativeRoundedUpAndNeverEmpty(t *testing.T) {
	for _, c := range []struct {
		waves string
		total int
		want  []int
	}{
		{"", 7, []int{7}},
		{"1 25% 100%", 10, []int{1, 3, 10}},
		{"1 25% 100%", 2, []int{1, 2}},
		{"1", 5, []int{1, 5}},
		{"50% 2 900", 10, []int{5, 10}},
	} {
		var waves []intstr.IntOrString
		for word := range strings.FieldsSeq(c.waves) {
			waves = append(waves, intstr.Parse(word))
		}
		if got := waveEnds(waves, c.total); !slices.Equal(got, c.want) {
			t.Errorf("waves %q of %d devices end at %v, want %v", c.waves, c.total, got, c.want)
		}
	}
}

func TestLongNamesStayValidAndDistinct(t *testing.T) {
	long := strings.Repeat("a.", 120) + "a"
	one, other := childName(long, long+"1"), childName(long, long+"2")
	if problems := validation.IsDNS1123Subdomain(one); len(problems) > 0 || one == other {
		t.Errorf("%s and %s: %v", one, other, problems)
	}
}

func TestChecksCountOnlyOnceAllCarryTheChange(t *testing.T) {
	f := newFleet(t, 3)
	f.answer(f.Children[:2], v1alpha1.WaveCommitted, "Checking")
	f.want(v1alpha1.StageCommit, "Committing")
	f.answer(f.Children[2:], v1alpha1.WaveCommitted, "Checking")
	f.want(v1alpha1.StageCheck, "Checking")
}

func TestHealthyWaveIsCancelledWhenTheEarliestDeadlineLeavesNoRoom(t *testing.T) {
	f := newFleet(t, 2)
	f.answer(f.Children[:1], v1alpha1.WaveCommitted, "Checking")
	f.wait(5 * time.Minute)
	f.answer(f.Children[1:], v1alpha1.WaveCommitted, "Checking")
	f.want(v1alpha1.StageCheck, "Checking")
	f.wait(4*time.Minute + 15*time.Second)
	f.answer(f.Children, v1alpha1.WaveHealthy, "AwaitingWave")
	f.want(v1alpha1.StageCancel, v1alpha1.ReasonInterrupted)
}

func TestWaveThatNobodyApprovesIsNotTriedAgain(t *testing.T) {
	f := newFleet(t, 1)
	f.Rollout.Spec.Template.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	f.answer(f.Children, v1alpha1.WaveCommitted, "Checking")
	f.settle()
	f.answer(f.Children, v1alpha1.WaveHealthy, "AwaitingWave")
	f.want(v1alpha1.StageCheck, "AwaitingApproval")
	f.Now = Decide(f.Input).Wake
	f.want(v1alpha1.StageCancel, v1alpha1.ReasonNotApproved)
	f.answer(f.Children, v1alpha1.WaveUnchanged, "WaveCancelled")
	f.wait(time.Hour)
	f.want("", v1alpha1.ReasonNotApproved)
}

func TestInterruptedWaveIsTriedThreeTimes(t *testing.T) {
	f := newFleet(t, 2)
	for try := 1; ; try++ {
		f.answer(f.Children[:1], v1alpha1.WaveCommitted, "Checking")
		f.answer(f.Children[1:], v1alpha1.WaveWaiting, "Unreachable")
		f.want(v1alpha1.StageCommit, "Committing")
		f.wait(stuckTimeout)
		f.want(v1alpha1.StageCancel, v1alpha1.ReasonInterrupted)
		f.answer(f.Children, v1alpha1.WaveUnchanged, "WaveCancelled")
		f.want("", v1alpha1.ReasonInterrupted)
		if f.wait(time.Hour); try == 3 {
			break
		}
		for _, reason := range []string{"Preflight", "Validating"} {
			f.want(v1alpha1.StageValidate, reason)
			f.answer(f.Children, v1alpha1.WaveValidated, "WaveCancelled")
		}
		f.settle()
	}
	f.want("", v1alpha1.ReasonInterrupted)
	if s := f.Rollout.Status; s.Phase != v1alpha1.PhaseRolledBack || s.Failures[0].Device != "d0001" || s.Failures[0].Reason != "Unreachable" {
		t.Errorf("%+v", s)
	}
}

func TestSilentMemberIsTimedOutAndNamed(t *testing.T) {
	f := newFleet(t, 1)
	f.Now = Decide(f.Input).Wake
	f.want(v1alpha1.StageCancel, v1alpha1.ReasonInterrupted)
	if got := f.Rollout.Status.Failures[0].Reason; got != "NoAnswer" {
		t.Errorf("the reason is %s", got)
	}
}

func TestOutageOfTheOperatorDoesNotUndoAConfirmedWave(t *testing.T) {
	f := newFleet(t, 2)
	f.reachConfirm()
	f.wait(time.Hour)
	f.Started = f.Now
	f.want(v1alpha1.StageConfirm, "Confirming")
	f.answer(f.Children, v1alpha1.WaveConfirmed, "Confirmed")
	f.want("", "Confirmed")
}

func TestNewSpecWaitsForAWaveThatIsConfirming(t *testing.T) {
	f := newFleet(t, 2)
	f.reachConfirm()
	f.Rollout.Generation, f.Rollout.Spec.Template.Spec.SaveToStartup = 2, true
	if f.want(v1alpha1.StageConfirm, "Confirming"); f.Children[0].Spec.SaveToStartup {
		t.Error("the spec reached a member, which would cancel")
	}
}

func TestRejectedUndoIsNamedAndNotRepeated(t *testing.T) {
	f := newFleet(t, 3)
	f.reachConfirm()
	f.answer(f.Children[:2], v1alpha1.WaveConfirmed, "Confirmed")
	f.answer(f.Children[2:], v1alpha1.WaveUnchanged, "Interrupted")
	f.want(v1alpha1.StageCommit, v1alpha1.ReasonPartlyConfirmed)
	f.answer(f.Children[:1], v1alpha1.WaveCommitted, "Checking")
	f.answer(f.Children[1:2], v1alpha1.WaveUnchanged, "DeviceRejected")
	f.want(v1alpha1.StageConfirm, v1alpha1.ReasonPartlyConfirmed)
	f.answer(f.Children[:1], v1alpha1.WaveConfirmed, "Reverted")
	f.want("", "Unrestored")
	f.wait(time.Hour)
	f.want("", "Unrestored")
	if got := f.Rollout.Status.Unrestored; len(got) != 1 || got[0].Device != "d0001" || f.Children[0].Status.ConfirmedRevision != "old" {
		t.Errorf("unrestored: %+v", got)
	}
}

func TestOfTwoOverlappingWavesExactlyOneGivesWay(t *testing.T) {
	rival := func(name, device string) []Rival {
		return []Rival{{name, v1alpha1.WaveStatus{Purpose: v1alpha1.PurposeApply, Stage: v1alpha1.StageCommit}, []string{device}}}
	}
	f := newFleet(t, 2)
	f.Rivals = slices.Concat(rival("zones", "d0001"), rival("acl", "elsewhere"))
	f.want(v1alpha1.StageCommit, "Committing")
	f.Rivals = rival("acl", "d0001")
	f.want(v1alpha1.StageCancel, v1alpha1.ReasonYielded)
	f.answer(f.Children, v1alpha1.WaveUnchanged, "WaveCancelled")
	f.want(v1alpha1.StageValidate, "Preflight")
	f.answer(f.Children, v1alpha1.WaveValidated, "WaveCancelled")
	f.want("", "AwaitingRollout")
	f.Rivals = nil
	f.want(v1alpha1.StageValidate, "Validating")
}

func TestDeletionThatOrphansTheDeviceConfigsTouchesNone(t *testing.T) {
	f := newFleet(t, 2)
	f.Rollout.DeletionTimestamp, f.Rollout.Finalizers = new(status.Time(f.Now)), []string{v1alpha1.Finalizer, metav1.FinalizerOrphanDependents}
	if out := Decide(f.Input); !out.Released || len(out.Writes) > 0 || out.Status.Wave != nil {
		t.Errorf("%+v", out)
	}
}

func TestDeletionSaysThatItRevertsAndWhatApprovingDoes(t *testing.T) {
	f := newFleet(t, 2)
	f.reachConfirm()
	f.answer(f.Children, v1alpha1.WaveConfirmed, "Confirmed")
	f.want("", "Confirmed")
	f.Rollout.Spec.Waves, f.Rollout.Spec.RequireApproval = []intstr.IntOrString{intstr.FromInt32(1)}, true
	f.Rollout.Spec.Template.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	f.Rollout.DeletionTimestamp = new(status.Time(f.Now))
	says := func(want string) {
		t.Helper()
		f.settle()
		want = "The rollout is being deleted, which means reverting its devices. " + want
		if got := meta.FindStatusCondition(f.Rollout.Status.Conditions, ready).Message; got != want {
			t.Fatalf("\n got %s\nwant %s", got, want)
		}
	}
	const how = " To do so, set the annotation netconf.belay.dev/approve=none/1."

	says("Wave 1 of 2 of the revert: 0 of 1 device validated.")
	for _, state := range []v1alpha1.WaveState{v1alpha1.WaveValidated, v1alpha1.WaveCommitted, v1alpha1.WaveHealthy} {
		f.answer(f.Children[:1], state, "AwaitingWave")
		f.settle()
	}
	says("Wave 1 of 2 of the revert: 1 of 1 device healthy. Approving removes the configuration from this wave for good." + how)
	f.Rollout.Annotations = map[string]string{v1alpha1.ApproveAnnotation: "none/1"}
	says("Wave 1 of 2 of the revert: 0 of 1 device reverted.")
	f.Rollout.Annotations = nil
	f.answer(f.Children[:1], v1alpha1.WaveConfirmed, "Reverted")
	says("Wave 1 of 2 is reverted. Approving removes the configuration from more devices." + how)

	f.Rollout.Spec.Template.Spec.DeletionPolicy = v1alpha1.DeletionOrphan
	if got := meta.FindStatusCondition(Decide(f.Input).Status.Conditions, ready).Message; strings.Contains(got, "revert") {
		t.Errorf("a deletion that leaves the devices alone says: %s", got)
	}
}

func TestStatusStaysSmallWhenAThousandDevicesFail(t *testing.T) {
	f := newFleet(t, 1000)
	f.answer(f.Children, v1alpha1.WaveUnrestored, "Unrestored")
	f.want("", "Unrestored")
	text, err := json.Marshal(f.Rollout.Status)
	if counts := f.Rollout.Status.Devices; err != nil || len(text) > 12<<10 || counts.Failed != 1000 || counts.Unrestored != 1000 {
		t.Errorf("%d bytes, %+v, %v", len(text), counts, err)
	}
}

func BenchmarkDecideForAThousandDevices(b *testing.B) {
	f := newFleet(b, 1000)
	decide := func(b *testing.B) {
		for b.Loop() {
			Decide(f.Input)
		}
	}
	b.Run("in a wave", decide)
	f.reachConfirm()
	f.answer(f.Children, v1alpha1.WaveConfirmed, "Confirmed")
	f.want("", "Confirmed")
	b.Run("between waves", decide)
}
