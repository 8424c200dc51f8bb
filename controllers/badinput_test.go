package controllers_test

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func TestWhatARuleCanTellIsRefusedAtApplyTime(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	config := func(edit func(*v1alpha1.DeviceConfigSpec)) error {
		dc := w.Config("bad", "edge", hostname("new"))
		edit(&dc.Spec)
		return w.Create(t.Context(), dc)
	}
	type spec = v1alpha1.DeviceConfigSpec
	moved := w.Config("moved", "edge", hostname("new"))
	w.Add(moved)
	moved.Spec.DeviceRef.Name = "other"

	for want, err := range map[string]error{
		"config is required":                    config(func(s *spec) { s.Config = nil }),
		"set exactly one of xml, data and from": config(func(s *spec) { s.Config.XML = "" }),
		"a duration from 10s to 168h":           config(func(s *spec) { s.ConfirmTimeout = world.Duration(9 * time.Second) }),
		"cannot finish within confirmTimeout":   config(func(s *spec) { s.Health.InitialDelay = world.Duration(10 * time.Minute) }),
		"set exactly one of tcp, http":          config(func(s *spec) { s.Health.Checks = []v1alpha1.Check{{Name: "empty"}} }),
		"name of the built-in check":            config(func(s *spec) { s.Health.Checks = []v1alpha1.Check{world.XPathCheck("login", "/a")} }),
		"Duplicate value":                       config(func(s *spec) { s.Health.Checks = []v1alpha1.Check{uplinkIsUp, uplinkIsUp} }),
		"deviceRef cannot be changed":           w.Update(t.Context(), moved),
		"say how the device is verified": w.Create(t.Context(), &v1alpha1.Device{ObjectMeta: w.Meta("edge"), Spec: v1alpha1.DeviceSpec{
			Address: "127.0.0.1", CredentialsRef: v1alpha1.Reference{Name: "login"},
		}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// One duration that Go cannot parse would keep the operator from listing any DeviceConfig.
func TestDurationsThatGoCannotParseAreRefused(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	for _, field := range []string{`interval: 1d`, `confirmTimeout: "600"`, `confirmTimeout: 5min`, `health: {checks: [{name: a, timeout: 9999999999h, icmp: {host: a}}]}`} {
		_, err := w.Lab.Apply(t.Context(), []byte(`{apiVersion: netconf.belay.dev/v1alpha1, kind: DeviceConfig, metadata: {name: bad},
			spec: {deviceRef: {name: edge}, config: {xml: "<a/>"}, `+field+`}}`), "-n", w.Namespace)
		if err == nil || !strings.Contains(err.Error(), "should match") || strings.Contains(err.Error(), "cannot finish") {
			t.Errorf("%s: got %v", field, err)
		}
	}
}

func TestBadConfigGivesAConditionAndLeavesTheDeviceAlone(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	slow := uplinkIsUp
	slow.Timeout = world.Duration(time.Hour)
	for name, c := range map[string]struct {
		xml    string
		checks []v1alpha1.Check
		reason string
		says   []string
	}{
		"malformed":     {xml: "<system>\n<hostname>\n</system>", reason: "InvalidConfig", says: []string{"spec.config.xml", "line 3"}},
		"missing-value": {xml: hostname("${name}"), reason: "InvalidConfig", says: []string{"name"}},
		"rejected":      {xml: interfaces(iface("eth0", "<mtu>7</mtu>")), reason: "DeviceRejected", says: []string{"eth0", "mtu"}},
		"invalid": {
			xml:    `<routing xmlns="urn:belay:device"><route><prefix>192.0.2.0/24</prefix><interface>eth9</interface></route></routing>`,
			reason: "DeviceRejected", says: []string{"eth9"},
		},
		"bad-xpath":  {xml: hostname("new"), checks: []v1alpha1.Check{world.XPathCheck("broken", "/a[")}, reason: "InvalidChecks", says: []string{"broken"}},
		"slow-check": {xml: hostname("new"), checks: []v1alpha1.Check{slow}, reason: "InvalidChecks", says: []string{"cannot finish within confirmTimeout"}},
	} {
		dc := w.Config(name, "edge", c.xml, c.checks...)
		w.Add(dc)
		wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, c.reason), c.says...)
		if got := kstatusOf(w, dc); got != kstatus.FailedStatus {
			t.Errorf("%s: kstatus reads %s", name, got)
		}
		r.Expect("")
		r.ExpectUnlocked()
	}
}

func TestMissingReferencesAreWaitedFor(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	dc := w.Config("name", "edge", hostname("new"))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhasePending, "ReferenceNotFound"), "Device edge does not exist")

	r := w.Router("edge", netconfd.Options{}, func(d *v1alpha1.Device) { d.Spec.CredentialsRef.Name = "late" })
	w.AwaitThat(dc, "waiting for the Secret", func() bool {
		return strings.Contains(world.Ready(dc.Status.Conditions).Message, "Secret late does not exist")
	})
	late := w.Secret("late", map[string]string{"username": world.Username})
	w.Add(late)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "InvalidDevice"), `Secret late has no key "password" or "ssh-privatekey"`)

	w.Edit(late, func() { late.Data["password"] = []byte("wrong") })
	w.Await(dc, v1alpha1.PhaseFailed, "LoginRefused")
	w.AwaitThat(r.Device, "refused", func() bool { return world.Ready(r.Device.Status.Conditions).Reason == "LoginRefused" })

	w.Edit(late, func() { late.Data["password"] = []byte(world.Password + "\n") })
	w.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	r.Expect(hostname("new"))
}

func TestUnknownHostKeyIsRefusedAndShown(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.HostKeys = []string{"SHA256:" + strings.Repeat("A", 43)} })
	fingerprint := ssh.FingerprintSHA256(r.HostKey())
	dc := w.Config("name", "edge", hostname("new"))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "HostKeyRejected"), fingerprint, "spec.hostKeys")
	w.AwaitThat(r.Device, "showing the key", func() bool { return r.Device.Status.Fingerprint == fingerprint })
	if got := kstatusOf(w, r.Device); got != kstatus.FailedStatus {
		t.Errorf("kstatus reads %s for the Device", got)
	}
	r.Expect("")
}

func TestTrustOnFirstUsePinsTheKey(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.HostKeys, d.Spec.TrustOnFirstUse = nil, true })
	dc := confirmed(w, w.Config("name", "edge", hostname("new")))
	w.AwaitThat(r.Device, "ready", func() bool { return kstatusOf(w, r.Device) == kstatus.CurrentStatus })
	if got := r.Device.Status.PinnedHostKey; got != ssh.FingerprintSHA256(r.HostKey()) {
		t.Fatalf("the pinned key is %q", got)
	}

	impostor := w.Router("impostor", netconfd.Options{})
	w.Edit(r.Device, func() { r.Device.Spec.Address = impostor.Device.Spec.Address })
	w.Await(dc, v1alpha1.PhaseFailed, "HostKeyRejected")
	impostor.Expect("")
}

// Without its copy of the manifest, kubectl apply leaves in place the fields that leave the file.
func TestDroppingThePinKeepsKubectlsAnnotation(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) {
		d.Annotations = map[string]string{corev1.LastAppliedConfigAnnotation: "{}"}
		d.Spec.HostKeys, d.Spec.TrustOnFirstUse = nil, true
	})
	pinned := func() bool { return r.Device.Annotations[v1alpha1.PinnedHostKeyAnnotation] != "" }
	w.AwaitThat(r.Device, "pinned", pinned)
	w.Edit(r.Device, func() { r.Device.Spec.HostKeys = []string{ssh.FingerprintSHA256(r.HostKey())} })
	w.AwaitThat(r.Device, "without a pin", func() bool { return !pinned() })
	if got := r.Device.Annotations[corev1.LastAppliedConfigAnnotation]; got != "{}" {
		t.Errorf("kubectl's annotation is %q", got)
	}
}

func TestAUsersSecretIsNeverTakenForARecord(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	theirs := w.Secret(record.SecretName("name"), map[string]string{"precious": "data"})
	dc := w.Config("name", "edge", hostname("new"))
	dc.Spec.DeletionPolicy = v1alpha1.DeletionOrphan
	w.Add(theirs, dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "RecordError"), "in use for something else")
	w.Remove(dc)
	w.AwaitGone(dc)
	if w.Refresh(theirs); string(theirs.Data["precious"]) != "data" || theirs.Type != corev1.SecretTypeOpaque {
		t.Errorf("the Secret was changed:\n%s", world.YAML(theirs))
	}
	r.Expect("")
}
