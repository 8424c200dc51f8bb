package controllers_test

import (
	"bytes"
	"net"
	"sync/atomic"
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// delayedConn calls beforeRead before it passes a <get-config> on.
type delayedConn struct {
	net.Conn
	beforeRead func()
}

func (c delayedConn) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte("<get-config")) {
		c.beforeRead()
	}
	return c.Conn.Write(p)
}

func TestImportThatAChangeOvertookGivesNothingUnconfirmed(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	var asked atomic.Bool
	overtaken := make(chan struct{})
	addFront(w, w.Router("edge", netconfd.Options{}), func(server net.Conn) net.Conn {
		return delayedConn{server, func() {
			if !asked.Swap(true) {
				select {
				case <-overtaken:
				case <-t.Context().Done():
				}
			}
		}}
	})
	request := w.Secret(snapshot.Prefix+"slow", map[string]string{snapshot.DeviceKey: "front"})
	request.Type = snapshot.Type
	w.Add(request)
	w.AwaitThat(request, "being read", asked.Load)

	dc := w.Config("place", "front", locatedAt("attic"))
	dc.Spec.ConfirmPolicy = v1alpha1.ConfirmManual
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, v1alpha1.ReasonAwaitingApproval)
	close(overtaken)

	w.AwaitThat(request, "answered", func() bool { return len(request.Data[snapshot.AnswerKey]) > 0 })
	taken, err := snapshot.Decode(request.Data[snapshot.AnswerKey])
	w.Must(err)
	wantIn(t, taken.Problem, "not confirmed")
	if taken.XML != "" {
		t.Errorf("the import holds %s", taken.XML)
	}
}
