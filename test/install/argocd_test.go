package install

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/checkout"
)

// healthByPhase is what a sync wave has to see: it waits on Progressing and fails on Degraded.
var healthByPhase = map[v1alpha1.Phase]string{
	v1alpha1.PhasePending:         "Progressing",
	v1alpha1.PhasePlanned:         "Suspended",
	v1alpha1.PhaseApplying:        "Progressing",
	v1alpha1.PhaseAwaitingConfirm: "Progressing",
	v1alpha1.PhaseConfirmed:       "Healthy",
	v1alpha1.PhaseRollingBack:     "Progressing",
	v1alpha1.PhaseRolledBack:      "Degraded",
	v1alpha1.PhaseFailed:          "Degraded",
}

// witness runs the health script on every version of one object that the API server stores.
type witness struct {
	argo
	lab    sampleLab
	events <-chan watch.Event
	latest *unstructured.Unstructured
	seen   map[v1alpha1.Phase]bool
	// patched is the generation of the last edit. The watch may still bring versions from before it.
	patched int64
}

// newWitness creates the object.
func newWitness(t *testing.T, manifest string) *witness {
	t.Helper()
	w := &witness{argo: newArgo(t), lab: sharedLab(t), seen: map[v1alpha1.Phase]bool{}}
	for _, object := range parse(t, manifest) {
		w.latest = object
	}
	w.latest.SetNamespace("default")
	list := &unstructured.UnstructuredList{}
	list.SetGroupVersionKind(w.latest.GroupVersionKind())
	watcher, err := w.lab.Client.Watch(t.Context(), list, client.InNamespace("default"), client.MatchingFields{"metadata.name": w.latest.GetName()})
	check(t, err)
	t.Cleanup(watcher.Stop)
	w.events = watcher.ResultChan()
	check(t, w.lab.Client.Create(t.Context(), w.latest))
	return w
}

func (w *witness) field(path ...string) string {
	value, _, _ := unstructured.NestedString(w.latest.Object, path...)
	return value
}

// phase is empty while the status is about an earlier generation.
func (w *witness) phase() v1alpha1.Phase {
	if observed, _, _ := unstructured.NestedInt64(w.latest.Object, "status", "observedGeneration"); observed != w.latest.GetGeneration() {
		return ""
	}
	return v1alpha1.Phase(w.field("status", "phase"))
}

// until judges further versions, at least one, until done says so.
func (w *witness) until(done func() bool) {
	w.t.Helper()
	timeout := time.After(lab.WaitLimit)
	for {
		select {
		case event := <-w.events:
			w.latest = event.Object.(*unstructured.Unstructured)
		case <-timeout:
			w.t.Fatalf("no progress after %v", w.latest.Object["status"])
		}
		want := "Progressing"
		if phase := w.phase(); phase != "" {
			want, w.seen[phase] = healthByPhase[phase], true
		}
		if got, message := w.health(w.latest); got != want || message == "" {
			w.t.Errorf("health is %s (%q), want %s with a message, for %v", got, message, want, w.latest.Object["status"])
		}
		if done() {
			return
		}
	}
}

// reach waits for the phase, and for Argo CD to offer exactly the actions.
func (w *witness) reach(phase v1alpha1.Phase, actions ...string) {
	w.t.Helper()
	w.until(func() bool { return w.latest.GetGeneration() >= w.patched && w.phase() == phase })
	if got := slices.Sorted(maps.Keys(w.offered(w.latest))); !slices.Equal(got, actions) {
		w.t.Fatalf("in phase %s the actions are %v, want %v", phase, got, actions)
	}
}

func (w *witness) click(action string) {
	w.t.Helper()
	script, ok := w.offered(w.latest)[action]
	if !ok {
		w.t.Fatalf("%s is not offered for %v", action, w.latest.Object["status"])
	}
	check(w.t, w.lab.Client.Patch(w.t.Context(), w.act(script, w.latest), client.MergeFrom(w.latest)))
}

func (w *witness) extend() {
	w.t.Helper()
	// Deadlines are in whole seconds, so it takes one to see that the timer has restarted.
	deadline := w.field("status", "confirmDeadline")
	time.Sleep(2 * time.Second)
	w.click("extend")
	w.until(func() bool { return w.field("status", "confirmDeadline") > deadline })
}

func (w *witness) patch(format string, args ...any) {
	w.t.Helper()
	object := w.latest.DeepCopy()
	check(w.t, w.lab.Client.Patch(w.t.Context(), object, client.RawPatch(types.MergePatchType, fmt.Appendf(nil, format, args...))))
	w.patched = object.GetGeneration()
}

// ownDevice starts a netconfd that no other test uses, and creates its Device.
func ownDevice(t *testing.T, name string) *lab.Netconfd {
	t.Helper()
	server, err := sharedLab(t).StartNetconfd(t.Context())
	check(t, err)
	createDevice(t, name, server.Address, server.HostKey)
	return server
}

func createDevice(t *testing.T, name, address string, hostKey ssh.PublicKey) {
	t.Helper()
	check(t, sharedLab(t).Client.Create(t.Context(), &v1alpha1.Device{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name},
		Spec: v1alpha1.DeviceSpec{
			Address:        address,
			CredentialsRef: v1alpha1.Reference{Name: lab.LoginSecret},
			HostKeys:       []string{ssh.FingerprintSHA256(hostKey)},
		},
	}))
}

// manualChange is a DeviceConfig, for the Device of the same name, that stays in its window.
func manualChange(name string) string {
	return `
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: ` + name + `}
spec:
  deviceRef: {name: ` + name + `}
  config: {xml: '<system xmlns="urn:belay:device"><location>Hall 1</location></system>'}
  confirmPolicy: Manual
  health: {period: 500ms, failureThreshold: 100}`
}

func TestArgoCDFollowsAndSteersADeviceConfigThroughEveryPhase(t *testing.T) {
	t.Parallel()
	device := ownDevice(t, "argo")
	w := newWitness(t, manualChange("argo")+"\n  dependsOn: [{name: not-yet}]")
	open := []string{"abort", "approve", "extend"}
	// The operator does not write a phase that passes quickly, so the device has to be slow.
	frozen := func(steps func()) {
		check(t, syscall.Kill(device.PID(), syscall.SIGSTOP))
		steps()
		check(t, syscall.Kill(device.PID(), syscall.SIGCONT))
	}

	w.reach(v1alpha1.PhasePending)
	w.patch(`{"spec": {"dependsOn": null, "dryRun": true}}`)
	w.reach(v1alpha1.PhasePlanned)
	w.patch(`{"spec": {"dryRun": false, "startPolicy": "Manual"}}`)
	w.reach(v1alpha1.PhasePlanned, "start")
	frozen(func() {
		w.click("start")
		w.reach(v1alpha1.PhaseApplying)
	})
	w.reach(v1alpha1.PhaseAwaitingConfirm, open...)
	frozen(func() {
		w.click("abort")
		w.reach(v1alpha1.PhaseRollingBack)
	})
	w.reach(v1alpha1.PhaseRolledBack, "retry")
	w.click("retry")
	w.reach(v1alpha1.PhaseAwaitingConfirm, open...)
	w.extend()
	w.click("approve")
	w.reach(v1alpha1.PhaseConfirmed)

	// The first version after this edit still says Ready, about the generation before.
	w.patch(`{"spec": {"startPolicy": null, "config": {"xml": %q}}}`, `<system xmlns="urn:belay:device"><hostname>not a name</hostname></system>`)
	w.reach(v1alpha1.PhaseFailed, "retry")
	for phase := range healthByPhase {
		if !w.seen[phase] {
			t.Errorf("the script was never run in phase %s", phase)
		}
	}
}

func TestArgoCDFollowsAndSteersAConfigRollout(t *testing.T) {
	t.Parallel()
	ownDevice(t, "ring-1")
	ownDevice(t, "ring-2")
	w := newWitness(t, `
apiVersion: netconf.belay.dev/v1alpha1
kind: ConfigRollout
metadata: {name: ring}
spec:
  targets: [{deviceRef: {name: ring-1}}, {deviceRef: {name: ring-2}}]
  waves: [1, 2]
  template:
    spec:
      config: {xml: '<system xmlns="urn:belay:device"><location>Ring</location></system>'}
      dryRun: true
      confirmPolicy: Manual
      health: {period: 200ms, failureThreshold: 100}`)
	awaitsApproval := func() bool { return w.field("status", "approval") != "" }

	w.reach(v1alpha1.PhasePlanned)
	w.patch(`{"spec": {"template": {"spec": {"dryRun": false, "startPolicy": "Manual"}}}}`)
	w.reach(v1alpha1.PhasePlanned, "start")
	w.click("start")
	w.until(awaitsApproval)
	w.click("abort")
	w.reach(v1alpha1.PhaseRolledBack, "retry")
	w.click("retry")
	w.until(awaitsApproval)
	w.extend()
	first := w.field("status", "approval")
	w.click("approve")
	w.until(func() bool { return awaitsApproval() && w.field("status", "approval") != first })
	w.click("approve")
	w.reach(v1alpha1.PhaseConfirmed)
}

func TestArgoCDJudgesADeviceByItsLogin(t *testing.T) {
	t.Parallel()
	l, a := sharedLab(t), newArgo(t)
	createDevice(t, "other-host-key", l.devices["edge-3"].Address, l.devices["edge-4"].HostKey)
	for name, want := range map[string]string{"edge-3": "Healthy", "other-host-key": "Degraded"} {
		eventually(t, func() error { return a.expect(l, "Device", name, want) })
	}
}

func (a argo) expect(l sampleLab, kind, name, want string) error {
	object := &unstructured.Unstructured{}
	object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
	check(a.t, l.Client.Get(a.t.Context(), client.ObjectKey{Namespace: "default", Name: name}, object))
	if got, message := a.health(object); got != want {
		return fmt.Errorf("%s %s is %s (%s), want %s", kind, name, got, message, want)
	}
	return nil
}

func TestExampleApplicationsWavesBecomeHealthyInOrder(t *testing.T) {
	t.Parallel()
	l, a := sharedLab(t), newArgo(t)
	example := readFile(t, checkout.Path("config", "argocd", "example", "network.yaml"))
	waves := slices.SortedFunc(maps.Values(parse(t, l.onItsPorts(t, example))), func(x, y *unstructured.Unstructured) int {
		const wave = "argocd.argoproj.io/sync-wave"
		return strings.Compare(x.GetAnnotations()[wave], y.GetAnnotations()[wave])
	})
	for _, object := range waves {
		object.SetNamespace("default")
		check(t, l.Client.Apply(t.Context(), client.ApplyConfigurationFromUnstructured(object), client.FieldOwner("argocd-controller")))
		eventually(t, func() error { return a.expect(l, object.GetKind(), object.GetName(), "Healthy") })
	}
}

func TestPatchAddsTheScriptsAndKeepsArgoCDsOtherSettings(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	settings := &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{Namespace: l.Namespace(t), Name: "argocd-cm"},
		Data:       map[string]string{"url": "https://argocd.example.net"},
	}
	check(t, l.Client.Create(t.Context(), settings))
	want := newArgo(t).data
	maps.Copy(want, settings.Data)
	run(t, l.Kubectl, "-n", settings.Namespace, "patch", "configmap", "argocd-cm", "--patch-file", argoPatch)
	check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(settings), settings))
	if diff := cmp.Diff(want, settings.Data); diff != "" {
		t.Error(diff)
	}
}
