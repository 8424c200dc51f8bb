package controllers_test

import (
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

// routeOverEth1 makes the router refuse to remove eth1.
var (
	eth1          = interfaces(iface("eth1", "<address>192.0.2.5/31</address>"))
	routeOverEth1 = `<routing xmlns="urn:belay:device"><route><prefix>0.0.0.0/0</prefix><interface>eth1</interface>` +
		`<next-hop>192.0.2.4</next-hop></route></routing>`
)

// awaitVerdict waits until Flux would give the Device the verdict, and returns its Stalled message.
func awaitVerdict(w *world.World, d *v1alpha1.Device, verdict kstatus.Status) string {
	w.T.Helper()
	w.AwaitThat(d, string(verdict), func() bool { return kstatusOf(w, d) == verdict })
	if stalled := meta.FindStatusCondition(d.Status.Conditions, v1alpha1.ConditionStalled); stalled != nil {
		return stalled.Message
	}
	return ""
}

func TestRefusedRevertFailsTheDeviceUntilItsCauseIsGone(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := confirmed(w, w.Config("link", "edge", eth1))
	route := confirmed(w, w.Config("route", "edge", routeOverEth1))
	w.Remove(dc)
	wantIn(t, awaitVerdict(w, r.Device, kstatus.FailedStatus), "DeviceConfig link is deleted", "set spec.deletionPolicy to Orphan")

	// Other changes go on meanwhile.
	confirmed(w, w.Config("name", "edge", hostname("new")))
	w.Remove(route)
	w.AwaitGone(dc)
	awaitVerdict(w, r.Device, kstatus.CurrentStatus)
	r.Expect(hostname("new"))
}

func TestRefusedRevertOfARolloutFailsTheDeviceUntilItIsOrphaned(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := site(w, 1)[0]
	ro := rolledOut(w, siteRollout(w, "links", eth1))
	confirmed(w, w.Config("route", "r1", routeOverEth1))
	w.Remove(ro)
	child := childOf(w, ro, "r1")
	w.AwaitThat(ro, "stopped", func() bool { return ro.Status.Phase == v1alpha1.PhaseRolledBack && ro.Status.Wave == nil })
	w.AwaitThat(child, "out of its wave", func() bool { return child.Status.Wave == nil })
	wantIn(t, awaitVerdict(w, r.Device, kstatus.FailedStatus), "ConfigRollout links is deleted", "spec.template.spec.deletionPolicy to Orphan")

	w.Edit(ro, func() { ro.Spec.Template.Spec.DeletionPolicy = v1alpha1.DeletionOrphan })
	w.AwaitGone(ro)
	awaitVerdict(w, r.Device, kstatus.CurrentStatus)
}
