//go:build gitops && linux

package gitops

import (
	"fmt"
	"os"
	"strings"
	"testing"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/checkout"
)

const automated = `    automated:
      # Pruning a DeviceConfig reverts it on the device, as a protected change.
      prune: true
      selfHeal: true
`

// It is not parallel, because Argo CD drops its watches on a kind whose CRD changes.
func TestChartStaysInSyncAndLeavesItsCRDs(t *testing.T) {
	a := newApp(t)
	a.files = nil
	check(t, os.CopyFS(a.repo, os.DirFS(checkout.Path("charts", "belay"))))
	a.set("    path: .\n", "    path: .\n    helm: {valuesObject: {netconfd: {enabled: true}}}\n")
	// No pod runs here, and PruneLast would wait for them.
	a.set("- PruneLast=true", "")
	a.push()
	a.await("Succeeded", "Synced", "Progressing")

	a.refresh("hard")
	eventually(t, func() error {
		object := a.object()
		check(t, cluster.Client.Get(t.Context(), client.ObjectKeyFromObject(object), object))
		if _, asked := object.GetAnnotations()["argocd.argoproj.io/refresh"]; asked {
			return fmt.Errorf("%s is not refreshed", a.name)
		}
		return nil
	})
	if s := a.status(); s.Sync.Status != "Synced" {
		t.Errorf("after the chart is rendered again: %+v", s)
	}

	// The CRDs are then no longer in the chart, and would be pruned.
	viewer := a.name + "-belay-viewer"
	check(t, a.get(viewer, &rbacv1.ClusterRole{}))
	check(t, a.cli("set", "--helm-set=crds.install=false"))
	eventually(t, func() error { return a.absent(viewer, &rbacv1.ClusterRole{}) })

	a.delete()
	left, err := cluster.Kubectl(t.Context(), "get", "deployments,statefulsets", "--namespace="+a.name, "--output=name")
	check(t, err)
	crds, err := cluster.Kubectl(t.Context(), "get", "crds", "--output=jsonpath={.items[*].metadata['name','deletionTimestamp']}",
		"devices.netconf.belay.dev", "deviceconfigs.netconf.belay.dev", "configrollouts.netconf.belay.dev")
	check(t, err)
	if left != "" || len(strings.Fields(crds)) != 3 {
		t.Errorf("the workloads that are left are %q, and the CRDs %q", left, crds)
	}
}

func (a *app) delete() {
	a.Helper()
	check(a.T, a.cli("delete", "--yes"))
	_, err := cluster.Kubectl(a.Context(), "wait", "--for=delete", "--timeout=3m", "--namespace=argocd", "application/"+a.name)
	check(a.T, err)
}

func TestExampleSyncsHealsAndIsRevertedWithItsApplication(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	a.push()
	a.awaitSynced()
	a.expectDevice(map[string]bool{linkOnDevice: true, routeOnDevice: true})

	dc := a.config(route, inPhase(v1alpha1.PhaseConfirmed))
	revision := dc.Status.Revision
	edit := fmt.Appendf(nil, `{"spec": {"config": {"xml": %q}}}`, replace(t, dc.Spec.Config.XML, routeOnDevice, "198.51.100.0/24"))
	check(t, cluster.Client.Patch(t.Context(), dc, client.RawPatch(types.MergePatchType, edit)))
	a.config(route, func(now *v1alpha1.DeviceConfig) bool {
		return now.Generation > dc.Generation && now.Status.Revision == revision && inPhase(v1alpha1.PhaseConfirmed)(now)
	})
	a.awaitSynced()
	a.expectDevice(map[string]bool{routeOnDevice: true, "198.51.100.0/24": false})

	a.delete()
	a.expectDevice(map[string]bool{linkOnDevice: false, routeOnDevice: false})
}

// shutDown makes the link's own check fail.
const shutDown = "<enabled>false</enabled><address>"

func TestRollbackFailsItsWaveAndAPushedFixStartsAtOnce(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	a.edit(link, "<address>", shutDown)
	a.push()
	a.await("Failed", "OutOfSync", "Degraded")
	a.awaitShown(link, "Degraded", "Rolled back", `check "link"`)
	check(t, a.absent(route, &v1alpha1.DeviceConfig{}))
	a.expectDevice(map[string]bool{linkOnDevice: false})
	if retries := a.status().OperationState.RetryCount; retries > 0 {
		t.Errorf("the sync was retried %d times", retries)
	}

	a.edit(link, shutDown, "<address>")
	a.push()
	a.awaitSynced()
	a.expectDevice(map[string]bool{linkOnDevice: true, routeOnDevice: true})
}

func TestRollbackInTheLastWaveFailsTheSyncOnlyIfAnEmptyOneFollows(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		edit  func(*app)
		phase string
	}{
		"an empty wave": {func(*app) {}, "Failed"},
		"no empty wave": {func(a *app) { delete(a.files, "last-wave") }, "Succeeded"},
		"a skipped one": {func(a *app) { a.set("- PruneLast=true", "- ApplyOutOfSyncOnly=true") }, "Succeeded"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := newApp(t)
			a.set(automated, "")
			c.edit(a)
			bad := replace(t, a.files[link], "<address>", shutDown)
			delete(a.files, link)
			delete(a.files, route)
			a.push()
			check(t, a.cli("sync"))
			a.awaitSynced()

			a.files[link] = bad
			a.push()
			if err := a.cli("sync"); (err != nil) != (c.phase == "Failed") {
				t.Errorf("argocd app sync returned %v", err)
			}
			a.await(c.phase, "Synced", "Degraded")
			a.expectDevice(map[string]bool{linkOnDevice: false})
		})
	}
}

func TestWithArgoCDsOwnRetriesAPushedFixWaits(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	a.set("    retry: {limit: 0}\n", "")
	a.edit(link, "<address>", shutDown)
	a.push()
	failed := a.commit
	a.config(link, inPhase(v1alpha1.PhaseRolledBack))
	a.edit(link, shutDown, "<address>")
	a.push()
	retries := a.status().OperationState.RetryCount
	eventually(t, func() error {
		if s := a.status().OperationState; s.RetryCount <= retries || s.SyncResult.Revision != failed {
			return fmt.Errorf("the failed commit is not tried again: %+v", s)
		}
		return nil
	})
	a.expectDevice(map[string]bool{linkOnDevice: false})
	check(t, a.cli("terminate-op"))
}
