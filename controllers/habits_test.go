package controllers_test

import (
	"bytes"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// addFront adds the Device "front", whose sessions lead to a router through wrap.
func addFront(w *world.World, r *world.Router, wrap func(net.Conn) net.Conn) {
	target := devicetest.Before(w.T, func() net.Conn {
		near, far := net.Pipe()
		go func() { _ = r.ServeSession(far, world.Username); _ = far.Close() }()
		return wrap(near)
	}).ServeSSH(devicetest.SSHOptions{}).Target
	w.Add(w.Secret("front", map[string]string{"username": target.Username, "password": target.Password}),
		&v1alpha1.Device{ObjectMeta: w.Meta("front"), Spec: v1alpha1.DeviceSpec{
			Address: target.Address, HostKeys: target.HostKeys, CredentialsRef: v1alpha1.Reference{Name: "front"}, LoginsPerMinute: 60000,
		}})
}

func locatedAt(text string) string {
	return `<system xmlns="urn:belay:device"><location>` + text + `</location></system>`
}

func TestDeviceWhoseLoginsTakeTwelveSecondsIsConfirmed(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	edge := w.Router("edge", netconfd.Options{})
	var slow atomic.Bool
	addFront(w, edge, func(server net.Conn) net.Conn {
		if slow.Load() {
			w.Clock.Advance(12 * time.Second)
			time.Sleep(50 * time.Millisecond) // for a limit that has passed to end the login
		}
		return server
	})
	front := &v1alpha1.Device{ObjectMeta: w.Meta("front")}
	w.AwaitThat(front, "reachable", func() bool { return world.Ready(front.Status.Conditions).Reason == v1alpha1.ReasonReachable })
	slow.Store(true)

	dc := w.Config("location", "front", locatedAt("attic"))
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	if edge.Expect(locatedAt("attic")); len(dc.Status.History) != 1 {
		t.Errorf("the history is %+v", dc.Status.History)
	}
}

// badUndo keeps a change that it is told to cancel, and from then on refuses edits if it is stubborn.
// Names keep their length, for the framing.
type badUndo struct {
	net.Conn
	stubborn, cancelled bool
}

func (c *badUndo) Write(p []byte) (int, error) {
	if c.cancelled = c.cancelled || bytes.Contains(p, []byte("cancel-commit")); c.cancelled && c.stubborn {
		p = bytes.ReplaceAll(p, []byte("edit-config"), []byte("edit-refuse"))
	}
	return c.Conn.Write(bytes.ReplaceAll(p, []byte("cancel-commit"), []byte("commit       ")))
}

var inTheCellar = world.XPathCheck("cellar", "/system/location = 'cellar'")

func TestFailureOfTheDevicesOwnUndoIsSaidAndReversed(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	edge := w.Router("edge", netconfd.Options{})
	edge.HandEdit(locatedAt("cellar"))
	addFront(w, edge, func(server net.Conn) net.Conn { return &badUndo{Conn: server} })

	dc := w.Config("location", "front", locatedAt("attic"), inTheCellar)
	w.Add(dc)
	if message := w.Await(dc, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed); !strings.Contains(message, "own undo failed") {
		t.Error(message)
	}
	edge.Expect(locatedAt("cellar"))
	edge.ExpectUnlocked()
	w.Eventually(func() string {
		if events := w.Events(); !strings.Contains(events, "Unrestored: ") {
			return events
		}
		return ""
	})
}

func TestRetryOfAnUnrestoredChangeNeedsItsChecksAndItsApproval(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	edge := w.Router("edge", netconfd.Options{})
	edge.HandEdit(locatedAt("cellar"))
	addFront(w, edge, func(server net.Conn) net.Conn { return &badUndo{Conn: server, stubborn: true} })

	dc := w.Config("location", "front", locatedAt("attic"), world.XPathCheck("named", "/system/hostname = 'edge'"))
	dc.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonUnrestored)
	edge.Expect(locatedAt("attic"))

	w.Annotate(dc, v1alpha1.RetryAnnotation, "1")
	w.AwaitThat(dc, "checked again", func() bool { return len(dc.Status.History) == 2 })
	if last := dc.Status.History[0]; last.Outcome != v1alpha1.PhaseFailed || last.FailedCheck != "named" {
		t.Errorf("the retry ended as %+v", last)
	}

	edge.HandEdit(`<system xmlns="urn:belay:device"><hostname>edge</hostname></system>`)
	w.Annotate(dc, v1alpha1.RetryAnnotation, "2")
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	w.Annotate(dc, v1alpha1.ApproveAnnotation, dc.Status.Revision)
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
}
