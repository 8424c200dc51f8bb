package main

import (
	"bytes"
	"encoding/json"
	"net"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func located(text string) string {
	return `<system xmlns="urn:belay:device"><location>` + text + `</location></system>`
}

// wantNoRequestLeft fails if the command left its annotation or its dry run.
func (d *desk) wantNoRequestLeft(device *v1alpha1.Device, configs int) {
	d.T.Helper()
	var list v1alpha1.DeviceConfigList
	d.Must(d.List(d.T.Context(), &list, client.InNamespace(d.Namespace)))
	if d.Refresh(device); len(device.Annotations) > 0 || len(list.Items) != configs {
		d.T.Errorf("it left the annotations %v, and %d DeviceConfigs", device.Annotations, len(list.Items))
	}
}

func TestQualifyPassesNetconfdWhileItsChangesWait(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(located("cellar"))
	run := d.start("belay-device:system: {location: attic}", "qualify", "edge", "-f", "-", "--yes", "-o", "json")
	d.AwaitThat(d.edge.Device, "tried", func() bool { q := d.edge.Device.Status.Qualification; return q != nil && len(q.Cases) > 1 })
	const named = `<system xmlns="urn:belay:device"><hostname>edge</hostname></system>`
	dc := d.Config("name", "edge", named)
	d.Add(dc)
	d.AwaitThat(dc, "held back", func() bool { return strings.Contains(world.Ready(dc.Status.Conditions).Message, "qualification") })

	run.ends(0).notes(`"cellar" -> "attic"`, "waiting for the timer")
	var got struct {
		Result, SoftwareID string
		Cases              []v1alpha1.QualificationCase
	}
	d.Must(json.Unmarshal([]byte(run.out.String()), &got))
	d.wantNoRequestLeft(d.edge.Device, 1)
	if got.Result != "Passed" || got.SoftwareID != d.edge.Device.Status.SoftwareID || len(got.Cases) != 11 || strings.Contains(run.out.String(), "attic") {
		t.Errorf("it printed %s", run)
	}
	d.Await(dc, v1alpha1.PhaseConfirmed, "")
	d.edge.Expect(`<system xmlns="urn:belay:device"><hostname>edge</hostname><location>cellar</location></system>`)
}

// inFront adds a Device whose sessions lead to the router through wrap.
func (d *desk) inFront(name string, wrap func(net.Conn) net.Conn) (*v1alpha1.Device, device.Target) {
	target := devicetest.Before(d.T, func() net.Conn {
		near, far := net.Pipe()
		go func() { _ = d.edge.ServeSession(far, world.Username); _ = far.Close() }()
		return wrap(near)
	}).ServeSSH(devicetest.SSHOptions{}).Target
	front := &v1alpha1.Device{ObjectMeta: d.Meta(name), Spec: v1alpha1.DeviceSpec{
		Address: target.Address, HostKeys: target.HostKeys, CredentialsRef: v1alpha1.Reference{Name: name},
	}}
	d.Add(d.Secret(name, map[string]string{"username": target.Username, "password": target.Password}), front)
	return front, target
}

// eavesdropper is told what is written to a connection.
type eavesdropper struct {
	net.Conn
	hears func([]byte)
}

func (e eavesdropper) Write(p []byte) (int, error) { e.hears(p); return e.Conn.Write(p) }

func TestDeviceWhoseTimerNeverFiresIsUnprotectedUntilTheUserOptsIn(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(located("cellar"))
	habits, commits := &devicetest.Habits{TimerNeverFires: true}, 0
	router, broken := d.inFront("broken", func(near net.Conn) net.Conn {
		justCommitted := false
		return habits.Front(eavesdropper{near, func(request []byte) {
			// The third to fifth commits are left to expire. Time passes in the read after each.
			if bytes.Contains(request, []byte("<confirmed")) {
				commits++
				justCommitted = commits >= 3 && commits <= 5
			} else if justCommitted && bytes.Contains(request, []byte("get-config")) {
				justCommitted = false
				d.Clock.Advance(4 * time.Minute)
			}
		}})
	})

	d.start(located("attic"), "qualify", "broken", "-f", "-", "--yes").ends(plugin.ExitNotQualified).
		prints("dialect Standard", ": Failed", "A lock-out would stay").notes("broken is Unprotected").lacks(broken.Password, broken.Address)
	d.edge.Expect(located("cellar"))
	d.edge.ExpectUnlocked()
	d.wantNoRequestLeft(router, 0)
	d.AwaitThat(router, "Unprotected", func() bool {
		return meta.IsStatusConditionTrue(router.Status.Conditions, v1alpha1.ConditionUnprotected)
	})

	dc := d.Config("location", "broken", located("roof"))
	d.Add(dc)
	if message := d.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonUnprotected); !strings.Contains(message, "timer did not revert") {
		t.Error(message)
	}
	d.edge.Expect(located("cellar"))
	d.Edit(router, func() { router.Spec.MinimumProtection = v1alpha1.ProtectionReverseEdit })
	d.Await(dc, v1alpha1.PhaseConfirmed, "")
	d.edge.Expect(located("roof"))
}

func TestQualifyThatIsInterruptedPutsTheDeviceBack(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(located("cellar"))
	run := d.start(located("attic"), "qualify", "edge", "-f", "-", "--yes")
	d.AwaitThat(d.edge.Device, "confirming", func() bool {
		q := d.edge.Device.Status.Qualification
		return q != nil && len(q.Cases) >= 2 && strings.Contains(d.edge.Read(device.Running), "attic")
	})
	run.interrupt()
	run.ends(plugin.ExitInterrupted).notes("the device is as it was")
	d.edge.Expect(located("cellar"))
	d.edge.ExpectUnlocked()
	d.wantNoRequestLeft(d.edge.Device, 0)
}

func TestQualifyCommitsNothingUnaskedOrUnfit(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(located("cellar"))
	audit := d.edge.Audit()
	d.start(located("attic"), "qualify", "edge", "-f", "-").ends(plugin.ExitError).notes("--yes")
	for input, says := range map[string]string{
		"":                 "is empty",
		"just words":       "neither XML",
		located("cellar"):  "already holds",
		located("caf\xe9"): "not UTF-8",
		"<system":          "error:",
	} {
		d.start(input, "qualify", "edge", "-f", "-", "--yes").ends(plugin.ExitError).notes(says)
	}
	if added := strings.TrimPrefix(d.edge.Audit(), audit); strings.Contains(added, `"commit"`) {
		t.Errorf("the device logged %s", added)
	}
	d.wantNoRequestLeft(d.edge.Device, 0)
}

func TestQualifyRefusesAChangeWithAValueThatTheDeviceHides(t *testing.T) {
	d := newDesk(t)
	const before = `<system xmlns="urn:belay:device"><hostname>hidden</hostname><location>cellar</location></system>`
	d.edge.HandEdit(before)
	habits := &devicetest.Habits{Rewrite: devicetest.OnReads(devicetest.Dropping("hostname"))}
	d.inFront("hiding", func(server net.Conn) net.Conn { return habits.Front(server) })
	d.start("belay-device:system: {hostname: other, location: attic}", "qualify", "hiding", "-f", "-", "--yes").
		ends(plugin.ExitFailed).notes("hides part of the change")
	d.edge.Expect(before)
	d.edge.ExpectUnlocked()
}
