package rollout

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// stoppedFleet is a rollout of two devices whose wave was aborted, or failed the
// first Device's check "uplink".
func stoppedFleet(t *testing.T, cause string) *fleet {
	f := newFleet(t, 2)
	for i := range f.Children {
		f.Children[i].Status.ConfigRevision = fmt.Sprint("config", i)
		f.Devices[i].Spec.Values = map[string]string{"port": "eth0"}
		f.Devices[i].Spec.Checks = []v1alpha1.Check{{Name: "uplink", NETCONF: &v1alpha1.NETCONFCheck{XPath: "up('${port}')"}}}
	}
	if cause == v1alpha1.ReasonAborted {
		f.Rollout.Annotations = map[string]string{v1alpha1.AbortAnnotation: "1"}
	} else {
		f.answer(f.Children[:1], v1alpha1.WaveUnchanged, v1alpha1.ReasonCheckFailed)
		f.Children[0].Status.Checks = []v1alpha1.CheckStatus{{Name: "uplink"}}
	}
	f.want(v1alpha1.StageCancel, cause)
	f.answer(f.Children, v1alpha1.WaveUnchanged, v1alpha1.ReasonWaveCancelled)
	f.want("", cause)
	return f
}

func TestOnlyAChangeToWhatWasRejectedLiftsAStop(t *testing.T) {
	revise := func(f *fleet, i int) { f.Children[i].Status.Revision += "'" }
	render := func(f *fleet, i int) { revise(f, i); f.Children[i].Status.ConfigRevision += "'" }
	for name, c := range map[string]struct {
		edit                     func(f *fleet)
		liftsAbort, liftsFailure bool
	}{
		"a device joins": {edit: func(f *fleet) {
			f.Devices = append(f.Devices, v1alpha1.Device{ObjectMeta: metav1.ObjectMeta{Name: "late"}})
			f.settle()
			f.Children[2].Status = v1alpha1.DeviceConfigStatus{Phase: v1alpha1.PhasePlanned, Revision: "late", ConfigRevision: "late"}
		}},
		"a device leaves":        {edit: func(f *fleet) { f.Devices = f.Devices[:1] }},
		"other edits to Devices": {edit: func(f *fleet) { revise(f, 0); revise(f, 1) }},
		"such edits, and the waves": {edit: func(f *fleet) {
			f.Rollout.Spec.RequireApproval = true
			revise(f, 0)
		}},
		"a check that passed": {edit: func(f *fleet) { f.Devices[1].Spec.Checks = nil; revise(f, 1) }},
		"the failed check":    {liftsFailure: true, edit: func(f *fleet) { f.Devices[0].Spec.Checks = nil; revise(f, 0) }},
		"a value in it":       {liftsFailure: true, edit: func(f *fleet) { f.Devices[0].Spec.Values["port"] = "eth1"; revise(f, 0) }},
		"one rendering":       {liftsFailure: true, edit: func(f *fleet) { render(f, 1) }},
		"every rendering":     {liftsAbort: true, liftsFailure: true, edit: func(f *fleet) { render(f, 0); render(f, 1) }},
		"one rendering, by the spec": {liftsAbort: true, liftsFailure: true, edit: func(f *fleet) {
			f.Rollout.Spec.Template.Spec.Values = map[string]string{"server": "new"}
			render(f, 1)
		}},
		"the spec's window": {liftsAbort: true, liftsFailure: true, edit: func(f *fleet) {
			f.Rollout.Spec.Template.Spec.Health.SuccessThreshold = 9
			revise(f, 0)
		}},
	} {
		for cause, want := range map[string]bool{v1alpha1.ReasonAborted: c.liftsAbort, v1alpha1.ReasonWaveFailed: c.liftsFailure} {
			t.Run(name+" after "+cause, func(t *testing.T) {
				f := stoppedFleet(t, cause)
				c.edit(f)
				f.settle()
				if lifted := f.Rollout.Status.Run.Step != v1alpha1.RunStopped; lifted != want {
					t.Errorf("lifted is %t: %+v", lifted, f.Rollout.Status)
				}
			})
		}
	}
}

// restore is what a backup does to the rollout.
func (f *fleet) restore() {
	f.Rollout = f.Rollout.DeepCopy()
	metav1.SetMetaDataAnnotation(&f.Rollout.ObjectMeta, v1alpha1.RunAnnotation, Decide(f.Input).Memory)
	f.Rollout.UID, f.Rollout.Generation, f.Rollout.Status = "restored", 1, v1alpha1.ConfigRolloutStatus{}
}

func TestNewRolloutIsNotTakenForARestoredOneBetweenItsAnnotationAndItsStatus(t *testing.T) {
	f := newFleet(t, 1)
	if f.restore(); !AwaitsStatus(f.Rollout) {
		t.Error("a restored rollout does not await its status")
	}
	annotations := f.Rollout.Annotations
	f.Rollout.Annotations, f.Children = nil, nil
	f.Rollout.Status = Decide(f.Input).Status // it is making its DeviceConfigs
	if f.Rollout.Annotations = annotations; AwaitsStatus(f.Rollout) {
		t.Error("its DeviceConfigs would say that it is gone or not restored yet")
	}
}

func TestRestoredRolloutWritesNothingUntilItsDeviceConfigsAreBack(t *testing.T) {
	f := newFleet(t, 2)
	f.answer(f.Children, v1alpha1.WaveCommitted, "Checking")
	f.want(v1alpha1.StageCheck, "Checking")
	f.restore()
	children := f.Children
	f.Children = slices.Clone(children[:1])
	if f.want(v1alpha1.StageCheck, v1alpha1.ReasonRestoring); len(f.Children) != 1 {
		t.Fatal("it made a DeviceConfig that is yet to be restored")
	}
	f.Children = children
	f.want(v1alpha1.StageCheck, "Checking")
}

func TestRolloutWithoutMemoryDoesNotGoOnWithAnothersRun(t *testing.T) {
	f := stoppedFleet(t, v1alpha1.ReasonAborted)
	f.restore()
	f.Rollout.Annotations = nil
	f.want("", v1alpha1.ReasonRecordLost)
	f.Rollout.Annotations = map[string]string{v1alpha1.RetryAnnotation: "1"}
	f.want(v1alpha1.StageValidate, v1alpha1.ReasonPreflight)
}

func TestStatusNamesATargetThatIsLeftOut(t *testing.T) {
	on := func(xml string, values map[string]string) v1alpha1.RolloutTarget {
		target := v1alpha1.RolloutTarget{DeviceRef: &v1alpha1.Reference{Name: "d0000"}, Values: values}
		if xml != "" {
			target.Config = &v1alpha1.Config{XML: xml}
		}
		return target
	}
	values, everyone := map[string]string{"a": "b"}, &metav1.LabelSelector{}
	for name, c := range map[string]struct {
		second  v1alpha1.RolloutTarget
		leftOut bool
	}{
		"another config":      {on("<b/>", nil), true},
		"a selector's config": {v1alpha1.RolloutTarget{Selector: everyone, Config: &v1alpha1.Config{XML: "<b/>"}}, true},
		"its own values":      {on("", values), true},
		"the same config":     {on("<a/>", nil), false},
		"a canary's group":    {v1alpha1.RolloutTarget{Selector: everyone, Values: values}, false},
	} {
		f := newFleet(t, 1)
		f.Rollout.Spec.Targets = []v1alpha1.RolloutTarget{on("<a/>", nil), c.second}
		got := meta.FindStatusCondition(Decide(f.Input).Status.Conditions, v1alpha1.ConditionTargetLeftOut)
		if named := got != nil && strings.Contains(got.Message, "spec.targets[1] is left out on d0000"); named != c.leftOut {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
