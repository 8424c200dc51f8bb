package controllers_test

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func TestWhatLeavesTheSpecIsRemovedOrRestored(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	base := interfaces(iface("eth0", "<description>by hand</description><mtu>1400</mtu>"))
	r.HandEdit(base)
	dc := confirmed(w, w.Config("links", "edge", interfaces(iface("eth0", "<mtu>9000</mtu>"), iface("eth1", ""), iface("eth2", ""))))
	r.HandEdit(interfaces(iface("eth2", "<description>adopted</description>")))

	setXML(w, dc, interfaces(iface("eth0", "<mtu>9000</mtu>")))
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	adopted := iface("eth2", "<description>adopted</description>")
	r.Expect(interfaces(iface("eth0", "<description>by hand</description><mtu>9000</mtu>"), adopted))

	w.Remove(dc)
	w.AwaitGone(dc)
	w.AwaitGone(&corev1.Secret{ObjectMeta: w.Meta(record.SecretName(dc.Name))})
	r.Expect(interfaces(iface("eth0", "<description>by hand</description><mtu>1400</mtu>"), adopted))
}

func TestSharedValueStaysUntilItsLastOwnerLeaves(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	r.HandEdit(hostname("original"))
	first := confirmed(w, w.Config("first", "edge", hostname("shared")))
	second := confirmed(w, w.Config("second", "edge", hostname("shared")))
	rival := w.Config("rival", "edge", hostname("mine"))
	w.Add(rival)
	wantIn(t, w.Await(rival, v1alpha1.PhaseFailed, "Conflict"), "first", "/system/hostname")

	w.Remove(rival, first)
	w.AwaitGone(first)
	r.Expect(hostname("shared"))
	w.Remove(second)
	w.AwaitGone(second)
	r.Expect(hostname("original"))
}

func TestConflictEndsWithItsCause(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.Trace = true })
	first := confirmed(w, w.Config("first", "edge", hostname("first")))
	rival := w.Config("rival", "edge", hostname("rival"))
	w.Add(rival)
	w.Await(rival, v1alpha1.PhaseFailed, "Conflict")
	// Eight more tries take the backoff to its two minutes.
	for range 8 {
		unlocks := strings.Count(w.Log(), "sent <close-session")
		w.Clock.Advance(3 * time.Minute)
		w.Eventually(func() string {
			if strings.Count(w.Log(), "sent <close-session") == unlocks {
				return "the conflict was not looked at again"
			}
			return ""
		})
	}

	removed := w.Clock.Now()
	w.Remove(first)
	w.Await(rival, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Expect(hostname("rival"))
	if waited := rival.Status.History[0].StartedAt.Sub(removed); waited > time.Minute {
		t.Errorf("the change waited %s for its backoff", waited)
	}
}

func TestUnreachableDeviceHoldsTheDeletionUntilOrphaned(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := confirmed(w, w.Config("name", "edge", hostname("new")))
	r.Unplug()
	w.Remove(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhasePending, "Unreachable"), "set spec.deletionPolicy to Orphan")
	w.Edit(dc, func() { dc.Spec.DeletionPolicy = v1alpha1.DeletionOrphan })
	w.AwaitGone(dc)
	r.Expect(hostname("new"))
}

func TestOrphaningLetsGoOfAWindowOnALostDevice(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := openWindow(w, "name", hostname("new"))
	r.Unplug()
	w.Edit(dc, func() { dc.Spec.DeletionPolicy = v1alpha1.DeletionOrphan })
	w.Remove(dc)
	w.AwaitGone(dc)
	wantIn(t, w.Log(), "Let go with the outcome unknown")
}

// A namespace's deletion removes everything in it, in no particular order.
func TestRevertWorksWhenEverythingElseWasDeletedFirst(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	r.HandEdit(hostname("original"))
	dc := confirmed(w, w.Config("name", "edge", hostname("new"), world.XPathCheck("named", "/system/hostname = 'new'")))
	stored := &corev1.Secret{ObjectMeta: w.Meta(record.SecretName(dc.Name))}
	namespace := &corev1.Namespace{}
	namespace.Name = w.Namespace
	w.Remove(namespace, stored, r.Secret, r.Device)
	w.Await(dc, v1alpha1.PhasePending, "ReferenceNotFound")

	w.Remove(dc)
	w.AwaitGone(dc)
	w.AwaitGone(stored)
	r.Expect(hostname("original"))
}

func TestRecordOfAForciblyRemovedDeviceConfigDoesNotLinger(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := confirmed(w, w.Config("name", "edge", hostname("new")))
	r.Unplug()
	w.Remove(dc)
	w.Edit(dc, func() { dc.Finalizers = nil })
	stored := &corev1.Secret{ObjectMeta: w.Meta(record.SecretName(dc.Name))}
	w.Remove(stored) // as the garbage collector would
	w.AwaitGone(stored)
}

func TestWithoutYANGTheChangeWorksAndStatusSaysWhatDoesNot(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", netconfd.Options{Disable: []netconfd.Capability{netconfd.Monitoring}})
	dc := confirmed(w, w.Config("name", "edge", hostname("new")))
	if !meta.IsStatusConditionFalse(dc.Status.Conditions, v1alpha1.ConditionTracked) {
		t.Errorf("no Tracked=False condition:\n%s", world.YAML(dc))
	}
	w.Remove(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "Untracked"), "Orphan")
	r.Expect(hostname("new"))
}

func TestSuppliedYANGAllowsPruning(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	w.Add(&corev1.ConfigMap{ObjectMeta: w.Meta("yang"), Data: map[string]string{"belay-device.yang": `module belay-device {
		namespace "urn:belay:device"; prefix bd;
		container interfaces { list interface { key name; leaf name { type string; } } } }`}})
	r := w.Router("edge", netconfd.Options{Disable: []netconfd.Capability{netconfd.Monitoring}}, func(d *v1alpha1.Device) {
		d.Spec.YANGRefs = []v1alpha1.Reference{{Name: "yang"}}
	})
	dc := confirmed(w, w.Config("links", "edge", interfaces(iface("eth0", ""), iface("eth1", ""))))
	setXML(w, dc, interfaces(iface("eth1", "")))
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Expect(interfaces(iface("eth1", "")))
}

func TestDryRunShowsThePlanAndCommitsNothing(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	confirmed(w, w.Config("links", "edge", interfaces(iface("eth0", "<mtu>1400</mtu>"), iface("eth1", ""))))
	before := commits(r)

	plan := w.Config("plan", "edge", interfaces(iface("eth0", "<mtu>9000</mtu>")))
	plan.Spec.DryRun, plan.Annotations = true, map[string]string{v1alpha1.PlanForAnnotation: "links"}
	w.Add(plan)
	w.Await(plan, v1alpha1.PhasePlanned, "Planned")
	wantIn(t, strings.Join(plan.Status.Diff, "\n"), `~ /interfaces/interface[name='eth0']/mtu: "1400" -> "9000"`, `- /interfaces/interface[name='eth1']`)
	if kstatusOf(w, plan) == kstatus.CurrentStatus {
		t.Error("kstatus reads Current for a plan")
	}

	setXML(w, plan, interfaces(iface("eth0", "<mtu>7</mtu>")))
	w.Await(plan, v1alpha1.PhaseFailed, "DeviceRejected")
	w.Remove(plan)
	w.AwaitGone(plan)
	if commits(r) != before {
		t.Errorf("a dry run committed:\n%s", r.Audit())
	}
	r.ExpectUnlocked()
}

func TestChangedSourceStartsAChange(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.Values = map[string]string{"name": "device", "place": "device"} })
	text := &corev1.ConfigMap{ObjectMeta: w.Meta("text"), Data: map[string]string{"config": hostname("${name}")}}
	values := &corev1.ConfigMap{ObjectMeta: w.Meta("values"), Data: map[string]string{"place": "<a>&</a>"}}
	w.Add(text, values)
	dc := w.Config("name", "edge", "")
	dc.Spec.Config.From = &v1alpha1.KeySource{ConfigMapKeyRef: &v1alpha1.KeyReference{Reference: v1alpha1.Reference{Name: "text"}, Key: "config"}}
	dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{ConfigMapRef: &v1alpha1.Reference{Name: "values"}}}
	confirmed(w, dc)
	r.Expect(hostname("device"))

	w.Edit(text, func() { text.Data["config"] = "belay-device:system: {location: '${place}'}" })
	w.AwaitThat(dc, "confirmed again", func() bool { return outcomes(dc) == "Apply:Confirmed Apply:Confirmed" })
	r.Expect(system("<location>&lt;a&gt;&amp;&lt;/a&gt;</location>"))

	w.Edit(dc, func() {
		dc.Spec.Values, dc.Spec.HistoryLimit = map[string]string{"place": "spec"}, new(int32(1))
		dc.Spec.Config = &v1alpha1.Config{Data: &runtime.RawExtension{Raw: []byte(`{"belay-device:system":{"location":"${place}"}}`)}}
	})
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Expect(system("<location>spec</location>"))
	wantHistory(t, dc, "Apply:Confirmed")
}

func TestDependsOnOrdersChangesAndReverts(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	route := w.Config("route", "edge", `<routing xmlns="urn:belay:device"><route><prefix>192.0.2.0/24</prefix><interface>eth0</interface></route></routing>`)
	route.Spec.DependsOn = []v1alpha1.Reference{{Name: "link"}}
	link := w.Config("link", "edge", interfaces(iface("eth0", "")))
	link.Spec.DependsOn = []v1alpha1.Reference{{Name: "route"}}
	w.Add(route)
	wantIn(t, w.Await(route, v1alpha1.PhasePending, "DependencyNotReady"), "link, which does not exist")
	w.Add(link)
	wantIn(t, w.Await(link, v1alpha1.PhaseFailed, "DependencyCycle"), "link → route → link")

	w.Edit(link, func() { link.Spec.DependsOn = nil })
	w.Await(route, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Unplug()
	w.Remove(route, link)
	w.Await(link, v1alpha1.PhasePending, "DependencyNotReady")
	r.Plug()
	w.AwaitGone(link)
	r.Expect("")
}

func TestSuspendLeavesTheDeviceAlone(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	dc := confirmed(w, w.Config("name", "edge", hostname("first")))
	w.Edit(dc, func() { dc.Spec.Suspend, dc.Spec.Config.XML = true, hostname("second") })
	w.Await(dc, v1alpha1.PhasePending, "Suspended")
	r.Expect(hostname("first"))
	w.Edit(dc, func() { dc.Spec.Suspend = false })
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Expect(hostname("second"))
}
