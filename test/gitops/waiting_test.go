//go:build gitops && linux

package gitops

import (
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// expectWaveWaits checks that the sync has got no further than the link.
func (a *app) expectWaveWaits() {
	a.Helper()
	check(a.T, a.absent(route, &v1alpha1.DeviceConfig{}))
	if s := a.status().OperationState; s.Phase != "Running" {
		a.Errorf("the sync is %+v", s)
	}
}

func TestWhatBelayDoesNotApplyHoldsUpItsWave(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	plain := a.files[link]
	for name, edit := range map[string]string{"dry-run": "spec:\n  dryRun: true\n", "suspended": "spec:\n  suspend: true\n"} {
		a.files[name] = replace(t, replace(t, plain, link, name), "spec:\n", edit)
	}
	// No operator serves this shard.
	a.files["unseen"] = replace(t, plain, link, "unseen")
	a.edit("unseen", "spec:\n  deviceRef: {name: edge-3}", "  labels: {"+v1alpha1.ShardLabel+": none}\nspec:\n  deviceRef: {name: none}")
	delete(a.files, link)
	a.push()
	a.awaitShown("dry-run", "Suspended")
	a.awaitShown("suspended", "Suspended")
	a.awaitShown("unseen", "Progressing", "Waiting for Belay to see this generation")
	a.expectWaveWaits()
	a.expectDevice(map[string]bool{linkOnDevice: false})

	// The next commit waits behind that sync, until it is terminated.
	a.files[link] = plain
	delete(a.files, "dry-run")
	delete(a.files, "suspended")
	delete(a.files, "unseen")
	a.push()
	if s := a.status().OperationState; s.SyncResult.Revision == a.commit {
		t.Errorf("the next commit's sync is %+v", s)
	}
	check(t, a.cli("terminate-op"))
	a.config(link, inPhase(v1alpha1.PhaseConfirmed))
	a.expectDevice(map[string]bool{linkOnDevice: true})
}

func TestPauseOutlastsASyncAndHoldsUpItsWave(t *testing.T) {
	t.Parallel()
	a := synced(t, func(a *app) { delete(a.files, route) })
	annotate := func(change string) {
		_, err := cluster.Kubectl(t.Context(), "annotate", "--namespace="+a.name, "device/edge-3", change)
		check(t, err)
	}
	annotate(v1alpha1.PauseAnnotation + "=incident 4711")
	a.awaitShown("edge-3", "Healthy", "incident 4711")
	a.awaitShown(link, "Healthy", "incident 4711")
	a.awaitSynced()

	// This sync applies the Device too.
	a.edit("device", "spec:\n", "spec:\n  settleTime: 1s\n")
	a.edit(link, linkOnDevice, "192.0.2.7/31")
	a.push()
	a.awaitShown(link, "Suspended", "incident 4711")
	a.expectWaveWaits()
	a.expectDevice(map[string]bool{linkOnDevice: true, "192.0.2.7/31": false})

	annotate(v1alpha1.PauseAnnotation + "-")
	a.awaitSynced()
	a.expectDevice(map[string]bool{linkOnDevice: false, "192.0.2.7/31": true})
}
