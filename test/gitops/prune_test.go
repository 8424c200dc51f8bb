//go:build gitops && linux

package gitops

import (
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

const pruneRoute = "netconf.belay.dev:DeviceConfig:" + route

// synced returns the example once it is on the device. Its checks are quicker, and the edits come first.
func synced(t *testing.T, edits ...func(*app)) *app {
	t.Helper()
	a := newApp(t)
	a.edit(link, "period: 2s", "period: 500ms")
	a.edit(route, "period: 2s", "period: 500ms")
	for _, edit := range edits {
		edit(a)
	}
	a.push()
	a.awaitSynced()
	return a
}

func (a *app) awaitGone(name string) {
	a.Helper()
	eventually(a.T, func() error { return a.absent(name, &v1alpha1.DeviceConfig{}) })
}

func TestPruneRevertsUnlessThePolicyIsOrphan(t *testing.T) {
	t.Parallel()
	a := synced(t, func(a *app) { a.edit(link, "spec:\n", "spec:\n  deletionPolicy: Orphan\n") })
	delete(a.files, link)
	delete(a.files, route)
	a.push()
	a.awaitGone(link)
	a.awaitGone(route)
	a.awaitSynced()
	a.expectDevice(map[string]bool{linkOnDevice: true, routeOnDevice: false})
}

func TestRenameWithPruneLastLeavesNoGap(t *testing.T) {
	t.Parallel()
	a := synced(t)
	commits := a.commits()

	// In a later wave, the new name comes long after the old one would be pruned.
	a.edit(route, "name: "+route, "name: default-route")
	a.edit(route, `sync-wave: "2"`, `sync-wave: "3"`)
	a.push()
	a.awaitGone(route)
	a.awaitSynced()
	if now := a.commits(); now != commits {
		t.Errorf("the rename took %d commits", now-commits)
	}

	// With a changed value, the two names contradict each other until the old one is pruned by hand.
	a.edit(route, "name: default-route", "name: "+route)
	a.edit(route, "192.0.2.4", "192.0.2.9")
	a.push()
	a.await("Failed", "OutOfSync", "Degraded")
	a.awaitShown(route, "Degraded", "default-route")
	a.expectDevice(map[string]bool{"192.0.2.4": true})
	check(t, a.cli("sync", "--prune", "--resource", "netconf.belay.dev:DeviceConfig:default-route"))
	a.awaitGone("default-route")
	a.config(route, inPhase(v1alpha1.PhaseConfirmed))
	a.expectDevice(map[string]bool{"192.0.2.4": false, "192.0.2.9": true})
	if now := a.commits(); now != commits+1 {
		t.Errorf("the rename with a changed value took %d commits", now-commits)
	}
}

func TestRenameWithinAWaveNeedsNoPruneLast(t *testing.T) {
	t.Parallel()
	a := synced(t, func(a *app) {
		a.set("- PruneLast=true", "")
		a.edit("device", "spec:\n", "spec:\n  settleTime: 15s\n")
	})
	commits := a.commits()
	a.edit(route, "name: "+route, "name: default-route")
	a.edit(route, "192.0.2.4", "192.0.2.9")
	a.push()
	a.awaitGone(route)
	a.config("default-route", inPhase(v1alpha1.PhaseConfirmed))
	a.awaitSynced()
	a.expectDevice(map[string]bool{"192.0.2.4": false, "192.0.2.9": true})
	if now := a.commits(); now != commits+1 {
		t.Errorf("the rename with a changed value took %d commits", now-commits)
	}
}

// refusePrune takes the link out of Git. The device keeps it, because the route refers to it.
func (a *app) refusePrune(name, field string) {
	a.Helper()
	delete(a.files, link)
	a.push()
	a.awaitShown("edge-3", "Degraded", name+" is deleted, but its configuration is still on the device", field+" to Orphan")
	a.awaitShown(name, "Progressing", "Pending deletion")
	a.expectDevice(map[string]bool{linkOnDevice: true})
}

func TestRefusedPruneDegradesTheDeviceUntilItsCauseIsGone(t *testing.T) {
	t.Parallel()
	a := synced(t)
	a.refusePrune(link, "spec.deletionPolicy")

	// The Device fails the first wave of the sync that would help.
	delete(a.files, route)
	a.push()
	a.await("Failed", "OutOfSync", "Degraded")
	check(t, a.cli("sync", "--prune", "--resource", pruneRoute))
	a.awaitGone(route)
	a.awaitGone(link)
	a.awaitShown("edge-3", "Healthy")
	a.expectDevice(map[string]bool{linkOnDevice: false, routeOnDevice: false})
}

func TestOrphanActionEndsARefusedPrune(t *testing.T) {
	t.Parallel()
	for kind, field := range map[string]string{"DeviceConfig": "spec.deletionPolicy", "ConfigRollout": "spec.template.spec.deletionPolicy"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			a := synced(t, func(a *app) {
				if kind == "ConfigRollout" {
					a.files[link] = `
apiVersion: netconf.belay.dev/v1alpha1
kind: ConfigRollout
metadata: {name: ` + link + `, annotations: {argocd.argoproj.io/sync-wave: "1"}}
spec:
  targets: [{selector: {}}]
  template:
    spec:
      health: {period: 500ms}
      config: {data: {"belay-device:interfaces": {interface: [{name: eth1, address: [` + linkOnDevice + `]}]}}}`
				}
			})
			a.refusePrune(link, field)
			a.act("orphan", kind, link)
			a.awaitSynced()
			a.expectDevice(map[string]bool{linkOnDevice: true, routeOnDevice: true})
		})
	}
}
