package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func serving(w *world.World, module string, disable ...netconfd.Capability) netconfd.Options {
	file := filepath.Join(w.T.TempDir(), "m.yang")
	w.Must(os.WriteFile(file, []byte(module), 0o600))
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Modules: []string{file}})
	w.Must(err)
	return netconfd.Options{Modules: modules, Disable: disable}
}

func box(body string) string {
	return `module box { namespace "urn:box"; prefix b; container box { list port { key name; leaf name { type string; } ` + body + `} } }`
}

func boxPorts(ports ...string) string {
	return `<box xmlns="urn:box"><port>` + strings.Join(ports, "</port><port>") + `</port></box>`
}

// largeBox has a description that takes it past a ConfigMap's limit, and past one page of a twin.
func largeBox(body string) string {
	return box(body + `description "` + strings.Repeat("größer ", 500_000) + `";`)
}

func TestOnlyWhatTheModulesLackIsUntracked(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	root := t.TempDir()
	w.Must(os.Mkdir(filepath.Join(root, "box-1.0"), 0o700))
	w.Must(os.WriteFile(filepath.Join(root, "box-1.0", "box.yang"), []byte(box("leaf mtu { type uint16; }")), 0o600))
	w.StartOperator(controllers.Options{YANGDir: root})
	r := w.Router("edge", serving(w, box("leaf mtu { type uint16; } leaf hidden { type string; }"), netconfd.Monitoring),
		func(d *v1alpha1.Device) { d.Spec.YANGFolder = "box-1.0" })
	d := &desk{w, r}

	dc := d.confirmed(w.Config("ports", "edge", boxPorts("<name>a</name><mtu>1400</mtu><hidden>x</hidden>", "<name>b</name>")))
	tracked := meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionTracked)
	if tracked == nil || tracked.Reason != v1alpha1.ReasonPartlyTracked || !strings.Contains(tracked.Message, "/box/port/hidden") {
		t.Errorf("status does not name the part:\n%s", world.YAML(dc))
	}
	d.change(dc, boxPorts("<name>a</name><mtu>1400</mtu><hidden>y</hidden>"), v1alpha1.PhaseConfirmed)
	want := boxPorts("<name>a</name><mtu>1400</mtu><hidden>y</hidden>")
	r.Expect(want)
	r.HandEdit(boxPorts("<name>a</name><mtu>9000</mtu>"))
	d.belay(0, "resync", "edge")
	r.Expect(want)
	w.Remove(dc)
	w.AwaitGone(dc)
	r.Expect("")
}

func TestALargeModuleIsSuppliedCompressedAndGoesIntoATwin(t *testing.T) {
	t.Parallel()
	w, module := world.New(t), largeBox("leaf pin { type string; } leaf password { type string; }")
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	_, err := zip.Write([]byte(module))
	w.Must(err)
	w.Must(zip.Close())
	w.Add(&corev1.ConfigMap{ObjectMeta: w.Meta("yang"), BinaryData: map[string][]byte{"box.yang.gz": packed.Bytes()}})
	r := w.Router("edge", serving(w, module, netconfd.Monitoring, netconfd.Startup), func(d *v1alpha1.Device) {
		d.Spec.YANGRefs, d.Spec.SecretPaths = []v1alpha1.Reference{{Name: "yang"}}, []string{"/box/port/pin"}
	})
	d := &desk{w, r}
	dc := d.confirmed(w.Config("ports", "edge", boxPorts("<name>a</name><pin>MARKER1</pin><password>MARKER2</password>", "<name>b</name>")))
	d.change(dc, boxPorts("<name>a</name><pin>MARKER3</pin><password>MARKER2</password>"), v1alpha1.PhaseConfirmed)
	r.Expect(boxPorts("<name>a</name><pin>MARKER3</pin><password>MARKER2</password>"))
	if diff := strings.Join(dc.Status.Diff, "\n"); strings.Contains(diff, "MARKER") || !strings.Contains(diff, "/pin") {
		t.Errorf("the diff is %s", diff)
	}

	dir := t.TempDir()
	d.belay(0, "twin", "edge", dir).prints("netconfd serve --lenient", "--disable startup").notes("/box/port[name='a']/pin")
	written, err := os.ReadFile(filepath.Join(dir, "modules", "box.yang"))
	w.Must(err)
	config, err := os.ReadFile(filepath.Join(dir, "config.xml"))
	w.Must(err)
	if string(written) != module || bytes.Contains(config, []byte("MARKER")) || !bytes.Contains(config, []byte("<name>a</name>")) {
		t.Errorf("the module has %d of %d bytes, and the configuration is %s", len(written), len(module), config)
	}
	d.belay(plugin.ExitError, "twin", "edge", dir).notes("is not empty")
	d.expectNoLeftovers()

	// The record keeps the paths for a revert that outlives the Device.
	w.Remove(r.Device, dc)
	w.AwaitGone(dc)
	r.Expect("")
	if events := w.Events(); strings.Contains(events+w.Log(), "MARKER") {
		t.Errorf("a secret shows in %s or the log", events)
	}
}

func TestADeviceWithAFaultyPathOrFolderSaysSo(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	r := w.Router("edge", serving(w, box("")), func(d *v1alpha1.Device) { d.Spec.SecretPaths = []string{"box/pin"} })
	dc := w.Config("ports", "edge", boxPorts("<name>a</name>"))
	w.Add(dc)
	says := func(text string) {
		w.AwaitThat(dc, "stopped by "+text, func() bool { return strings.Contains(world.Ready(dc.Status.Conditions).Message, text) })
	}
	says("spec.secretPaths: cannot read the path")
	w.Edit(r.Device, func() { r.Device.Spec.SecretPaths, r.Device.Spec.YANGFolder = nil, "box-1.0" })
	says("needs an operator with --yang-dir")
	outside := client.RawPatch(types.MergePatchType, []byte(`{"spec": {"yangFolder": "box/../.."}}`))
	if err := w.Patch(t.Context(), r.Device, outside); err == nil || !strings.Contains(err.Error(), "must lie within") {
		t.Errorf("got %v", err)
	}
	r.Expect("")
}

func TestCiscosSecretsAreHiddenByImportAndStatus(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	const text = " { type string; }"
	r := w.Router("edge", serving(w, `module like { namespace "urn:like"; prefix l;
		container native {
			container crypto { container isakmp { leaf key`+text+` } container ikev2 { container pre-shared-key { leaf key`+text+` } } }
			container key-string { leaf key`+text+` } container nhrp { leaf authentication`+text+` } leaf hostname`+text+` }
		container System { container snmp-items { list CommSecP-list { key name; leaf name`+text+` } leaf commName`+text+` } } }`))
	d := &desk{w, r}
	dc := w.Config("all", "edge", "")
	dc.Spec.Config = &v1alpha1.Config{Data: &runtime.RawExtension{Raw: []byte(`{
		"like:native": {"crypto": {"isakmp": {"key": "MARKER1"}, "ikev2": {"pre-shared-key": {"key": "MARKER2"}}},
			"key-string": {"key": "MARKER3"}, "nhrp": {"authentication": "MARKER4"}, "hostname": "shown"},
		"like:System": {"snmp-items": {"CommSecP-list": [{"name": "MARKER5"}], "commName": "MARKER6"}}}`)}}
	d.confirmed(dc)
	if status := fmt.Sprint(dc.Status); strings.Contains(status, "MARKER") || !strings.Contains(status, "shown") {
		t.Errorf("the status is %s", status)
	}
	d.belay(0, "import", "edge").prints("shown").lacks("MARKER")
}

func TestModulesAreFetchedAgainAfterAnUpgradeThatKeepsTheHello(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	host, err := sshkey.New()
	w.Must(err)
	first := serving(w, box(""))
	first.HostKey = host.Signer
	old := w.Router("edge", first)
	d := &desk{w, old}
	dc := d.confirmed(w.Config("ports", "edge", boxPorts("<name>a</name>")))

	upgraded := serving(w, box("leaf speed { type uint8; }"))
	upgraded.HostKey, upgraded.InitialConfig = host.Signer, []byte(boxPorts("<name>a</name>"))
	r := old.Replace(upgraded)
	d.change(dc, boxPorts("<name>a</name><speed>1</speed>"), v1alpha1.PhaseConfirmed)
	d.change(dc, boxPorts("<name>a</name>"), v1alpha1.PhaseConfirmed)
	r.Expect(boxPorts("<name>a</name>"))
}

func TestCommandsAsTextAreUntrackedAndHidden(t *testing.T) {
	t.Parallel()
	const space = "http://cisco.com/ns/yang/Cisco-IOS-XR-cli-cfg"
	w := world.New(t)
	r := w.Router("edge", serving(w, `module commands { namespace "`+space+`"; prefix c; leaf cli { type string; } }`))
	r.HandEdit(`<cli xmlns="` + space + `">snmp-server community MARKER1</cli>`)
	d := &desk{w, r}
	dc := d.confirmed(w.Config("lines", "edge", `<cli xmlns="`+space+`">tacacs-server key MARKER2</cli>`))
	if diff := strings.Join(dc.Status.Diff, "\n"); diff == "" || strings.Contains(diff, "MARKER") {
		t.Errorf("the diff is %q", diff)
	}
	w.Remove(dc)
	w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonUntracked)
	if got := r.Read(device.Running); strings.Contains(got, "MARKER1") {
		t.Errorf("an old configuration was written back: %s", got)
	}
}
