//go:build linux && interop

package e2e

import (
	"strings"
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

const movedAddress = "198.51.100.1/24"

// beforeTheMove returns the guide's router and its steps. The operator has an address in the new subnet if asked.
func beforeTheMove(t *testing.T, inNewSubnet bool) (*linuxRouter, []string) {
	r := newNetwork(t).cable("edge-1", "192.0.2")
	if inNewSubnet {
		r.network.noc.IP(t, "address add 198.51.100.254/24 dev edge-1")
	}
	r.manage("mgmt")
	return r, r.guide("Moving the management address", 3)
}

func TestInteropGuideMovesTheManagementAddress(t *testing.T) {
	r, steps := beforeTheMove(t, true)
	r.paste(steps...)
	r.wantHistory(r.awaitConfirmed("edge-1-address"), v1alpha1.PhaseConfirmed, v1alpha1.PhaseConfirmed)
	r.kubectl("delete", "deviceconfig/edge-1-address")
	r.keeps(r.addressed("mgmt", movedAddress))
	if r.has("mgmt", managementAddress) || !r.has("mgmt", movedAddress) {
		t.Errorf("the kernel has %s", r.ns.IP(t, "-brief address show dev mgmt"))
	}
}

func TestInteropAddressThatTheOperatorCannotReachIsUndone(t *testing.T) {
	r, steps := beforeTheMove(t, false)
	apply, _, _ := strings.Cut(steps[0], "kubectl wait")
	r.paste(apply)
	r.awaitPhase("edge-1-address", v1alpha1.PhaseRolledBack, "CheckFailed")
	r.keeps(r.addressed("mgmt", managementAddress))
}

func TestInteropOldAddressComesBackIfTheDeviceStillNamesIt(t *testing.T) {
	r, steps := beforeTheMove(t, true)
	r.paste(steps[0], steps[2])
	r.awaitPhase("edge-1-address", v1alpha1.PhaseRolledBack, "LockedOut")
	r.check(r.reach(r.network.noc, r.ip, lab.WaitLimit))
}
