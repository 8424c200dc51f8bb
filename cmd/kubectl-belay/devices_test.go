package main

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func TestAddDevicePinsTheKeyThatTheDeviceShows(t *testing.T) {
	d := newDesk(t)
	address, key := d.edge.Device.Spec.Address, d.edge.Device.Spec.HostKeys[0]
	d.belay(0, "add-device", "new", address, "--label", "site=ams").
		notes(key, "kubectl create secret generic new-login").prints(key, "site: ams").apply()
	d.expectNoLeftovers()

	d.Add(d.Secret("new-login", map[string]string{"username": world.Username, "password": world.Password}))
	added := &v1alpha1.Device{ObjectMeta: d.Meta("new")}
	d.AwaitThat(added, "Ready", func() bool { return world.Ready(added.Status.Conditions).Status == metav1.ConditionTrue })
	d.belay(0, "add-device", "new", address, "--fingerprint", key).notes("as expected").lacks("create secret")
}

func TestAddDevicePrintsNothingWithoutTheRightKey(t *testing.T) {
	d := newDesk(t)
	address := d.edge.Device.Spec.Address
	d.belay(plugin.ExitError, "add-device", "new", address, "--fingerprint", "SHA256:other").notes("not SHA256:other").lacks("kind:")
	d.belay(plugin.ExitError, "add-device", "new", "ssh://"+address).notes("spec.address").lacks("belay-probe")
	d.edge.Unplug()
	d.belay(plugin.ExitError, "add-device", "new", address).notes("no host key").lacks("kind:", "belay-probe")
	d.expectNoLeftovers()
}

func TestAnImportAppliesAsUnchanged(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(system("<hostname>edge</hostname><location>\nKeep out\n</location><user><name>ops</name><password>undisclosed</password></user>") +
		`<interfaces xmlns="urn:belay:device">
		<interface><name>eth0</name><description>${name} $${x} $$ &lt;b&gt; &amp; ${</description></interface>
		<interface><name>eth1</name><description> a&#9;b&#13;&#x85;&#x9b;&#x202e; </description></interface></interfaces>`)
	before := d.edge.Read(device.Running)

	d.belay(0, "import", "edge").prints("xml: |").notes("/password").lacks("undisclosed").apply()
	d.expectNoLeftovers()
	dc := &v1alpha1.DeviceConfig{ObjectMeta: d.Meta("edge")}
	d.Await(dc, v1alpha1.PhaseConfirmed, "Unchanged")
	if after := d.edge.Read(device.Running); after != before {
		t.Errorf("the device went from\n%q\nto\n%q", before, after)
	}

	// An import commits nothing, and is still a revision to go back to.
	imported := dc.Status.Revision
	d.Edit(dc, func() {
		dc.Spec.Config.XML, dc.Spec.Health.SuccessThreshold = strings.Replace(dc.Spec.Config.XML, ">edge<", ">renamed<", 1), 1
	})
	d.Await(dc, v1alpha1.PhaseConfirmed, "Confirmed")
	d.belay(0, "undo", "edge").notes(imported).prints(">edge<").lacks("warning")
}

func TestImportTakesWhatTheFilterSelects(t *testing.T) {
	d := newDesk(t)
	d.belay(plugin.ExitError, "import", "edge").notes("no configuration")
	d.confirmed(d.Config("ports", "edge", hostname("edge")+manyInterfaces(1)))
	d.belay(0, "import", "edge", "--name", "base", "--filter", system("")).prints("name: base", "hostname").notes("(ports)").lacks("eth0")
	d.belay(plugin.ExitError, "import", "edge", "--filter", `<system xmlns="urn:other"/>`).notes("filter")
	d.edge.Unplug()
	d.belay(plugin.ExitError, "import", "edge").notes("cannot read edge")
	d.expectNoLeftovers()
}

func TestImportRefusesAChangeThatIsNotConfirmed(t *testing.T) {
	d := newDesk(t)
	d.awaitingApproval()
	d.belay(plugin.ExitError, "import", "edge").notes("not confirmed")
}

func TestTheOperatorRemovesOnlyAbandonedImports(t *testing.T) {
	d := newDesk(t)
	request := map[string]string{snapshot.DeviceKey: "edge"}
	namesake, abandoned := d.Secret(snapshot.Prefix+"mine", request), d.Secret(snapshot.Prefix+"killed", request)
	abandoned.Type = snapshot.Type
	d.Add(namesake, abandoned)
	d.AwaitThat(abandoned, "answered", func() bool { return len(abandoned.Data[snapshot.AnswerKey]) > 0 })

	d.Clock.Advance(time.Hour)
	for _, secret := range []*corev1.Secret{namesake, abandoned} {
		// A controller's queue keeps the wall clock's time, but it may have been awake anyway.
		wake := client.RawPatch(types.MergePatchType, []byte(`{"metadata":{"annotations":{"wake":"up"}}}`))
		d.Must(client.IgnoreNotFound(d.Patch(t.Context(), secret, wake)))
	}
	d.AwaitGone(abandoned)
	if d.Refresh(namesake); len(namesake.Data) != 1 {
		t.Errorf("a Secret of another type was answered: %v", namesake.Data)
	}
}
