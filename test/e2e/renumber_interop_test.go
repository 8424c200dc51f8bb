//go:build linux && interop

package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/testkit/netns"
)

// The ends of a link, before and after it is renumbered.
const (
	oldWest, oldEast = "203.0.113.1", "203.0.113.2"
	newWest, newEast = "203.0.113.129", "203.0.113.130"
	linkLength       = "/30"
)

// renumber starts a rollout over two linked routers, with what someone typed for east's address.
// Only west has a check, so east is healthy whatever it is given.
func renumber(t *testing.T, typed string) (west, east *linuxRouter) {
	n := newNetwork(t)
	west, east = n.cable("west", "192.0.2"), n.cable("east", "198.51.100")
	netns.Connect(t, west.ns, "link0", east.ns, "link0")
	for r, ip := range map[*linuxRouter]string{west: oldWest, east: oldEast} {
		r.ns.IP(t, "address add "+ip+linkLength+" dev link0")
		r.manage("link0")
	}

	n.apply("ConfigRollout", "renumber", fmt.Sprintf(`
  targets:
  - deviceRef: {name: west}
    values: {old: %s, new: %s}
    checks:
    - name: link
      http: {url: %q}
  - deviceRef: {name: east}
    values: {old: %s, new: %s}
  template:
    spec:
      config: {xml: %q}
      health: {period: 1s}`,
		oldWest, newWest, west.serveProbe(newEast), oldEast, typed,
		west.interfaces("link0 "+withoutAddress("${old}"+linkLength)+"<address>${new}"+linkLength+"</address>")))
	return west, east
}

// serveProbe returns a URL on the router that answers with 200 while the router can reach an address.
func (r *linuxRouter) serveProbe(ip string) string {
	server := &httptest.Server{Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if err := r.reach(r.ns, ip, 3*time.Second); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
		}
	})}}
	r.check(r.ns.Do(func() (err error) {
		server.Listener, err = net.Listen("tcp", net.JoinHostPort(r.ip, "80"))
		return err
	}))
	server.Start()
	r.Cleanup(server.Close)
	return server.URL
}

// endsLink fails unless the router keeps its address on the link, and reaches its peer there.
func (r *linuxRouter) endsLink(own, peer string) {
	r.Helper()
	r.keeps(r.addressed("link0", own+linkLength))
	if !r.has("link0", own+linkLength) {
		r.Errorf("the kernel of %s lacks %s", r.name, own)
	}
	r.check(r.reach(r.ns, peer, lab.WaitLimit))
}

func TestInteropRolloutRenumbersBothEndsOfALink(t *testing.T) {
	west, east := renumber(t, newEast)
	west.awaitRollout("renumber", v1alpha1.PhaseConfirmed)
	west.endsLink(newWest, newEast)
	east.endsLink(newEast, newWest)
}

func TestInteropTypoOnOneEndOfALinkChangesNeither(t *testing.T) {
	west, east := renumber(t, "203.0.113.13")
	rollout := west.awaitRollout("renumber", v1alpha1.PhaseRolledBack)
	west.wantText(fmt.Sprint(rollout.Status.Failures), "west", `check "link" failed`)
	for _, r := range []*linuxRouter{west, east} {
		var dc v1alpha1.DeviceConfig
		r.check(r.get("renumber-"+r.name, &dc))
		r.wantHistory(&dc, v1alpha1.PhaseRolledBack)
	}
	west.endsLink(oldWest, oldEast)
	east.endsLink(oldEast, oldWest)
}
