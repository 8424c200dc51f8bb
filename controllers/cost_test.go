package controllers_test

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// traffic is what has passed between the operator and a router.
type traffic struct {
	mu   sync.Mutex
	sent strings.Builder
	read int
}

// take returns the traffic since it was last called.
func (t *traffic) take() (sent string, read int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sent, read, t.read = t.sent.String(), t.read, 0
	t.sent.Reset()
	return sent, read
}

type meteredConn struct {
	net.Conn
	*traffic
}

func (c meteredConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	c.sent.Write(p)
	c.mu.Unlock()
	return c.Conn.Write(p)
}

func (c meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.read += n
	return n, err
}

// circuits describes n interfaces, of which eth0 has a description of its own.
func circuits(n int, first string) string {
	var xml strings.Builder
	for i := range n {
		fmt.Fprintf(&xml, "<interface><name>eth%d</name><description>%s</description></interface>", i, first)
		first = "A circuit to one of many customers"
	}
	return `<interfaces xmlns="urn:belay:device">` + xml.String() + "</interfaces>"
}

func meteredRouter(w *world.World, config string) *traffic {
	seen := &traffic{}
	addFront(w, w.Router("edge", netconfd.Options{InitialConfig: []byte(config)}), func(server net.Conn) net.Conn { return meteredConn{server, seen} })
	return seen
}

func TestOneChangedLeafOfALongSpecIsAllThatIsSent(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	seen := meteredRouter(w, "<config/>")
	dc := w.Config("circuits", "front", circuits(500, "old"))
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	seen.take()

	w.Edit(dc, func() { dc.Spec.Config.XML = circuits(500, "new") })
	w.AwaitThat(dc, "confirmed again", func() bool { return len(dc.Status.History) == 2 })
	sent, _ := seen.take()
	edits := regexp.MustCompile(`<config>.*?</config>`).FindAllString(sent, -1)
	if want := "<config>" + circuits(1, "new") + "</config>"; len(edits) != 1 || edits[0] != want {
		t.Errorf("the edits were %.1000q, want only %s", edits, want)
	}
}

func TestOneLeafOfALargeRouterReadsLessThanTheRouterHolds(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	held := circuits(5000, "old")
	seen := meteredRouter(w, held)
	dc := w.Config("uplink", "front", circuits(1, "new"))
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	if _, read := seen.take(); read > len(held)/2 {
		t.Errorf("%d bytes were read, hellos and modules included, of a router that holds %d", read, len(held))
	}
}

func TestEndOfAWaveCostsItsMembersNoWrite(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	site(w, 1)
	ro := rolledOut(w, siteRollout(w, "names", hostname("new")))
	// Once this has been answered, the member has also seen the wave close.
	child := childOf(w, ro, "r1")
	w.Annotate(&v1alpha1.Device{ObjectMeta: w.Meta("r1")}, v1alpha1.PauseAnnotation, "work")
	paused := func(dc *v1alpha1.DeviceConfig) bool {
		return meta.IsStatusConditionTrue(dc.Status.Conditions, v1alpha1.ConditionPaused)
	}
	w.AwaitThat(child, "paused", func() bool { return slices.ContainsFunc(w.Versions(child), paused) })
	for _, version := range w.Versions(child) {
		if version.Status.Phase == v1alpha1.PhaseConfirmed && version.Status.Wave == nil && !paused(version) {
			t.Errorf("status was written only to take the wave out:\n%s", world.YAML(version))
		}
	}
}
