package main

import (
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/netconfd"
)

// fleet returns a rollout, for Add, to all of three routers: "edge" and then two more.
func (d *desk) fleet(policy v1alpha1.ConfirmPolicy) *v1alpha1.ConfigRollout {
	d.Router("r2", netconfd.Options{})
	d.Router("r3", netconfd.Options{})
	r := &v1alpha1.ConfigRollout{ObjectMeta: d.Meta("fleet"), Spec: v1alpha1.ConfigRolloutSpec{
		Targets:  []v1alpha1.RolloutTarget{{Selector: &metav1.LabelSelector{}}},
		Template: v1alpha1.RolloutTemplate{Spec: d.Config("", "", hostname("new")).Spec.ChangeSpec},
		Waves:    []intstr.IntOrString{intstr.FromInt32(1)},
	}}
	r.Spec.Template.Spec.ConfirmPolicy = policy
	return r
}

func (d *desk) awaitedApproval(r *v1alpha1.ConfigRollout) string {
	d.T.Helper()
	d.AwaitThat(r, "awaiting approval", func() bool { return r.Status.Approval != "" })
	return r.Status.Approval
}

func TestARolloutIsApprovedOneWaveAtATime(t *testing.T) {
	d := newDesk(t)
	r := d.fleet(v1alpha1.ConfirmManual)
	d.Add(r)
	watch := d.start("", "status", "--watch", "fleet")
	first := d.awaitedApproval(r)
	d.belay(plugin.ExitError, "approve", "fleet", "--revision", r.Status.Revision).
		notes("not approved", "approve fleet --revision "+first, "approve fleet --revision "+r.Status.Revision+" --all-waves")
	d.belay(plugin.ExitError, "approve", "fleet-edge").notes("approve configrollout/fleet")
	d.belay(0, "approve", "fleet", "--revision", first)

	d.belay(0, "status", "fleet").prints("[##########--------------------] 1/3 devices confirmed, wave 2 of 2", "fleet-r3")
	d.belay(0, "extend", "fleet", "1h").prints("now rolls back at")
	for _, name := range []string{"fleet-r2", "fleet-r3"} {
		dc := &v1alpha1.DeviceConfig{ObjectMeta: d.Meta(name)}
		if d.Refresh(dc); d.Clock.Until(dc.Status.ConfirmDeadline.Time) < 50*time.Minute {
			t.Errorf("extend returned before %s was extended", name)
		}
	}
	d.belay(0, "approve", "fleet", "--revision", d.awaitedApproval(r))
	watch.ends(0).prints("deviceconfig/fleet-r3 Confirmed", "3/3 devices confirmed", "configrollout/fleet Confirmed")
	d.belay(0, "status").prints("configrollout/fleet  3/3").lacks("fleet-r3")
	d.belay(0, "history", "fleet").prints("Confirmed on 3 of 3 devices. Approved by admin.")
}

func TestARolloutIsAbortedRetriedAndApprovedWhole(t *testing.T) {
	d := newDesk(t)
	r := d.fleet(v1alpha1.ConfirmManual)
	d.Add(r, d.Config("fleet", "absent", hostname("namesake")))
	d.awaitedApproval(r)
	d.belay(plugin.ExitError, "abort", "fleet").notes("both called fleet")
	d.belay(0, "abort", "configrollout/fleet")
	d.edge.Expect("")
	d.belay(plugin.ExitRolledBack, "status", "--watch", "configrollout/fleet")

	d.belay(0, "retry", "configrollout/fleet")
	d.edge.Expect(hostname("new"))
	d.belay(0, "approve", "configrollout/fleet", "--all-waves", "--revision", r.Status.Revision).prints("3/3 devices confirmed")
}

func TestADeletedRolloutIsShownAsRevertingAndApprovedAsStatusPrintsIt(t *testing.T) {
	d := newDesk(t)
	r := d.fleet(v1alpha1.ConfirmAutomatic)
	r.Spec.RequireApproval = true
	d.Add(r)
	d.belay(0, "approve", "fleet", "--all-waves", "--revision", d.awaitedApproval(r)).prints("3/3 devices confirmed")
	d.belay(plugin.ExitError, "undo", "fleet-r2").notes("take r2 out of the targets of ConfigRollout fleet").lacks("delete it")

	d.Must(d.Delete(t.Context(), r))
	d.AwaitThat(r, "awaiting approval of the revert", func() bool { return r.Status.Approval == "none/1" })
	d.belay(0, "status", "fleet").lacks("devices confirmed").
		prints("being deleted", "1/3 devices reverted", "To approve removing the configuration: kubectl belay approve fleet --revision none/1")
	d.belay(0, "status").prints("1/3 reverted")
	d.belay(plugin.ExitError, "approve", "fleet", "--all-waves", "--revision", "0123456789ab/1").notes("not approved")
	d.belay(0, "approve", "fleet", "--all-waves", "--revision", "none/1").notes("configrollout/fleet is deleted")
}

func TestDiffPlansARolloutOnEachTarget(t *testing.T) {
	d := newDesk(t)
	r := d.fleet(v1alpha1.ConfirmAutomatic)
	d.Add(r.DeepCopy())
	d.belay(0, "status", "--watch", "fleet")

	rolloutsOwn := d.leftovers()
	other := v1alpha1.RolloutTarget{DeviceRef: &v1alpha1.Reference{Name: "r2"}, Config: &v1alpha1.Config{XML: hostname("odd")}}
	r.Spec.Targets = append([]v1alpha1.RolloutTarget{other}, r.Spec.Targets...)
	d.belay(plugin.ExitDiffers, "diff", "-f", d.file(d.manifests(r))).
		prints("fleet-r2 on r2: the device accepts", `"new" -> "odd"`, "fleet-edge on edge: no change", "fleet-r3 on r3: no change")
	if names := d.leftovers(); !slices.Equal(names, rolloutsOwn) {
		t.Errorf("beside the rollout's own %v, there are now %v", rolloutsOwn, names)
	}
}
