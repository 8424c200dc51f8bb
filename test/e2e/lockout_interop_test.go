//go:build linux && interop

package e2e

import (
	"errors"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

const managementAddress = "192.0.2.1/24"

// lockOut returns once a DeviceConfig has deleted the address that the operator comes in on.
func lockOut(t *testing.T) *linuxRouter {
	r := newNetwork(t).cable("edge", "192.0.2")
	r.manage("mgmt")
	r.awaitDevice(r.name, "Reachable")

	r.configure(r.interfaces("mgmt "+withoutAddress(managementAddress)), "\n  confirmTimeout: 30s\n  health: {period: 1s}")
	r.eventually(pollInterval, func() error {
		if r.has("mgmt", managementAddress) {
			return errors.New("the address is still there")
		}
		return nil
	})
	if r.reach(r.network.noc, r.ip, time.Second) == nil {
		t.Fatal("packets still get through")
	}
	return r
}

// recovered returns the status of a lock-out that is over for good.
func (r *linuxRouter) recovered() *v1alpha1.DeviceConfig {
	r.Helper()
	dc := r.awaitPhase(r.name, v1alpha1.PhaseRolledBack, "LockedOut")
	r.wantText(ready(dc.Status.Conditions).Message, "locked out", "It passed before the change")
	r.check(r.reach(r.network.noc, r.ip, lab.WaitLimit))
	r.keeps(r.addressed("mgmt", managementAddress))
	return dc
}

func TestInteropTimerUndoesARealLockOut(t *testing.T) {
	r := lockOut(t)
	// The commit has swallowed its own reply, which must not keep its deadline out of status.
	await(r.site, r.name, "showing its deadline", func(dc *v1alpha1.DeviceConfig) bool { return dc.Status.ConfirmDeadline != nil })
	r.wantHistory(r.recovered(), v1alpha1.PhaseRolledBack)
}

func TestInteropRealLockOutIsUndoneIfNetconfdIsKilledInTheWindow(t *testing.T) {
	r := lockOut(t)
	r.process.Kill()
	if r.has("mgmt", managementAddress) {
		t.Fatal("the address came back before the restart")
	}
	r.boot()
	// The operator may take the restart for an interruption, and find the lock-out on its next try.
	for _, entry := range r.recovered().Status.History {
		if entry.Outcome != v1alpha1.PhaseRolledBack {
			t.Errorf("a try ended as %s: %s", entry.Outcome, entry.Message)
		}
	}
}
