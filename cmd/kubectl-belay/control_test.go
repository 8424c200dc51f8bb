package main

import (
	"fmt"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/netconfd"
)

func as(user string, args ...string) []string {
	return append(args, "--as="+user, "--as-group=system:masters")
}

func TestStartOverrideAndConfirmAreRecordedUnderTheUsersNames(t *testing.T) {
	d := newDesk(t)
	d.Edit(d.edge.Device, func() {
		d.edge.Device.Spec.MaintenanceWindows = []v1alpha1.MaintenanceWindow{{
			Schedule: fmt.Sprintf("0 %d * * *", (d.Clock.Now().UTC().Hour()+12)%24), Duration: metav1.Duration{Duration: time.Hour},
		}}
	})
	dc := d.Config("name", "edge", hostname("new"))
	dc.Spec.StartPolicy, dc.Spec.ConfirmPolicy = v1alpha1.StartManual, v1alpha1.ConfirmManual
	d.Add(dc)
	d.Await(dc, v1alpha1.PhasePlanned, v1alpha1.ReasonAwaitingApproval)
	revision := dc.Status.Revision
	d.belay(0, "status", "name").prints("To approve: kubectl belay approve name --revision "+revision+"/start", `"new"`)
	d.belay(0, as("alice", "approve", "name", "--revision", revision+"/start")...).prints("next maintenance window")
	d.belay(plugin.ExitError, "approve", "name", "--revision", revision).notes("nothing to approve")
	d.edge.Expect("")

	d.belay(0, as("bob", "override", "name")...)
	d.Await(dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	d.belay(plugin.ExitError, "approve", "name", "--revision", revision+"/start").notes("not approved")
	d.belay(0, as("carol", "approve", "name", "--revision", revision)...)
	d.edge.Expect(hostname("new"))
	d.belay(0, "history", "name").prints("Start approved by alice. Maintenance windows overridden by bob. Approved by carol.")

	d.change(dc, hostname("newer"), v1alpha1.PhasePlanned)
	d.belay(0, as("dave", "abort", "name")...)
	d.belay(0, "history", "name").prints("Aborted by dave.")
}

func TestUndoBringsBackARolloutsLastConfirmedSpec(t *testing.T) {
	d := newDesk(t)
	r := d.fleet(v1alpha1.ConfirmAutomatic)
	d.Add(r)
	d.belay(0, "status", "--watch", "fleet")
	d.belay(plugin.ExitError, "undo", "fleet").notes("no earlier spec")
	d.Refresh(r)
	first := r.Status.Revision

	d.Edit(r, func() {
		r.Spec.Template.Spec.Config.XML, r.Spec.Template.Spec.StartPolicy = hostname("newer"), v1alpha1.StartManual
	})
	d.AwaitThat(r, "planned", func() bool { return r.Status.Phase == v1alpha1.PhasePlanned })
	d.belay(0, "status", "fleet").prints(`"new" -> "newer"`)
	d.belay(0, as("alice", "approve", "fleet", "--revision", r.Status.Revision)...).prints("3/3 devices confirmed")

	// A device that joins makes a revision, but not one to go back from.
	d.Router("r4", netconfd.Options{})
	d.AwaitThat(r, "planned", func() bool { return r.Status.Phase == v1alpha1.PhasePlanned })
	d.belay(0, "approve", "fleet", "--revision", r.Status.Revision+"/start").prints("4/4 devices confirmed")
	d.belay(0, "history", "fleet").prints(first, "Confirmed on 3 of 3 devices. Start approved by alice.", "Confirmed on 4 of 4 devices.")
	d.belay(plugin.ExitError, "undo", "fleet", "0123456789ab").notes("holds no manifest")

	d.belay(0, "undo", "fleet").notes("This is revision " + first).lacks(v1alpha1.RunAnnotation).apply()
	d.Edit(r, func() { r.Spec.Template.Spec.StartPolicy = "" }) // apply leaves what was patched in
	d.belay(0, "status", "--watch", "fleet")
	d.edge.Expect(hostname("new"))

	d.Remove(r)
	d.AwaitGone(r)
	d.AwaitGone(&corev1.Secret{ObjectMeta: d.Meta(record.RolloutSecretName("fleet"))})
}
