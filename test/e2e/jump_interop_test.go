//go:build linux && interop

package e2e

import (
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/testkit/netns"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// The operator has a cable only to the jump host, which does not route.
func TestInteropLockOutIsUndoneThroughAnOpenSSHJumpHost(t *testing.T) {
	n, bastion := newNetwork(t), netns.New(t)
	netns.Connect(t, n.noc, "bastion", bastion, "outside")
	n.noc.IP(t, "address add 198.51.100.254/24 dev bastion")
	bastion.IP(t, "address add 198.51.100.1/24 dev outside")
	r := (&network{site: n.site, noc: bastion}).cable("edge", "192.0.2")
	r.manage("mgmt")
	r.awaitDevice(r.name, v1alpha1.ReasonUnreachable)

	command, hop := peer.JumpHost(t, "198.51.100.1:22", net.JoinHostPort(r.ip, netconfPort))
	n.run("the jump host", bastion.Inside(command))
	n.eventually(pollInterval, func() error {
		conn, err := n.noc.DialContext(t.Context(), "tcp", hop.Address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	n.check(cluster.Client.Create(t.Context(), &corev1.Secret{
		ObjectMeta: n.meta("bastion"), StringData: map[string]string{"username": hop.Username, "ssh-privatekey": hop.PrivateKey},
	}))
	n.kubectl("patch", "device", r.name, "--type=merge", fmt.Sprintf(
		`--patch={"spec": {"jumpHosts": [{"address": "198.51.100.1", "credentialsRef": {"name": "bastion"}, "hostKeys": [%q]}]}}`, hop.HostKeys[0]))
	r.awaitDevice(r.name, v1alpha1.ReasonReachable)

	r.configure(r.interfaces("mgmt "+withoutAddress(managementAddress)), "\n  confirmTimeout: 30s\n  health: {period: 1s}")
	r.eventually(pollInterval, func() error {
		if r.has("mgmt", managementAddress) {
			return errors.New("the address is still there")
		}
		return nil
	})
	if r.reach(bastion, r.ip, time.Second) == nil {
		t.Fatal("packets still get through")
	}
	r.wantHistory(r.recovered(), v1alpha1.PhaseRolledBack)
	r.check(r.reach(bastion, r.ip, lab.WaitLimit))

	r.configure(r.interfaces("mgmt <address>192.0.2.2/24</address>"), quickly)
	r.awaitConfirmed(r.name)
	if !r.has("mgmt", "192.0.2.2/24") {
		t.Error("the kernel lacks the confirmed address")
	}
}
