//go:build gitops && linux

package gitops

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// manual is the part of a spec that waits for people. An action takes the whole object through
// Lua, where YAML's types are most at risk.
const manual = `startPolicy: Manual, confirmPolicy: Manual, health: {period: 1s, failureThreshold: 100},
    config: {data: {"belay-device:interfaces": {interface: [{name: eth1, enabled: true, mtu: 9000, address: [192.0.2.5/31]}]}}}`

func TestActionsSteerADeviceConfigWhileItsWaveWaits(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	a.files[link] = `
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: ` + link + `, annotations: {argocd.argoproj.io/sync-wave: "1"}}
spec: {deviceRef: {name: edge-3}, ` + manual + `}`
	act := func(action string) { a.act(action, "DeviceConfig", link) }
	a.push()
	a.awaitShown(link, "Suspended")
	planned := a.config(link, inPhase(v1alpha1.PhasePlanned))
	a.expectDevice(map[string]bool{linkOnDevice: false})

	act("start")
	a.awaitShown(link, "Progressing", "the device undoes it at")
	a.expectDevice(map[string]bool{linkOnDevice: true})
	a.expectWaveWaits()
	act("abort")
	a.await("Failed", "OutOfSync", "Degraded")
	a.expectDevice(map[string]bool{linkOnDevice: false})

	act("retry")
	deadline := a.config(link, func(dc *v1alpha1.DeviceConfig) bool { return dc.Status.ConfirmDeadline != nil }).Status.ConfirmDeadline
	passASecond()
	act("extend")
	a.config(link, func(dc *v1alpha1.DeviceConfig) bool { return deadline.Before(dc.Status.ConfirmDeadline) })
	act("approve")
	confirmed := a.config(link, inPhase(v1alpha1.PhaseConfirmed))
	if confirmed.Generation != planned.Generation || confirmed.Status.ConfirmedRevision != planned.Status.Revision {
		t.Errorf("the actions changed the spec from %+v to %+v", planned.Spec, confirmed.Spec)
	}

	// A sync that has failed does not go on by itself.
	a.awaitShown(link, "Healthy")
	check(t, a.absent(route, &v1alpha1.DeviceConfig{}))
	check(t, a.cli("sync"))
	a.awaitSynced()
	a.expectDevice(map[string]bool{linkOnDevice: true, routeOnDevice: true})
}

// passASecond lets a restarted timer show, since deadlines are in whole seconds.
func passASecond() { time.Sleep(1100 * time.Millisecond) }

func TestActionsSteerAConfigRollout(t *testing.T) {
	t.Parallel()
	a := newApp(t)
	delete(a.files, route)
	a.files[link] = `
apiVersion: netconf.belay.dev/v1alpha1
kind: ConfigRollout
metadata: {name: links, annotations: {argocd.argoproj.io/sync-wave: "1"}}
spec: {targets: [{selector: {}}], template: {spec: {` + manual + `}}}`
	act := func(action string) { a.act(action, "ConfigRollout", "links") }
	rollout := func(condition func(*v1alpha1.ConfigRolloutStatus) bool) (r *v1alpha1.ConfigRollout) {
		eventually(t, func() error {
			r = &v1alpha1.ConfigRollout{}
			if err := a.get("links", r); err != nil || condition(&r.Status) {
				return err
			}
			return fmt.Errorf("the rollout has the status %+v", r.Status)
		})
		return r
	}
	awaitsApproval := func(s *v1alpha1.ConfigRolloutStatus) bool { return s.Approval != "" && s.ConfirmDeadline != nil }
	a.push()
	planned := rollout(func(s *v1alpha1.ConfigRolloutStatus) bool { return s.Phase == v1alpha1.PhasePlanned })
	act("start")
	rollout(awaitsApproval)
	a.expectDevice(map[string]bool{linkOnDevice: true})
	act("abort")
	a.await("Failed", "OutOfSync", "Degraded")
	a.expectDevice(map[string]bool{linkOnDevice: false})

	act("retry")
	deadline := rollout(awaitsApproval).Status.ConfirmDeadline
	passASecond()
	act("extend")
	rollout(func(s *v1alpha1.ConfigRolloutStatus) bool { return deadline.Before(s.ConfirmDeadline) })
	act("approve")
	a.awaitShown("links", "Healthy")
	a.expectDevice(map[string]bool{linkOnDevice: true})
	confirmed := rollout(func(s *v1alpha1.ConfigRolloutStatus) bool { return s.Phase == v1alpha1.PhaseConfirmed })
	if confirmed.Generation != planned.Generation || confirmed.Status.Revision != planned.Status.Revision {
		t.Errorf("the actions changed the spec from %+v to %+v", planned.Spec, confirmed.Spec)
	}
}

func TestGuidesPolicyAllowsTheActionsAndNoMore(t *testing.T) {
	t.Parallel()
	_, policy, _ := strings.Cut(readFile(t, "docs", "guides", "gitops.md"), "```csv\n")
	policy, _, _ = strings.Cut(policy, "```")
	file := filepath.Join(t.TempDir(), "policy.csv")
	check(t, os.WriteFile(file, []byte(policy), 0o600))
	for action, want := range map[string]string{"action/netconf.belay.dev/DeviceConfig/approve": "Yes", "sync": "No"} {
		// The command exits with 1 for a no.
		out, err := argo.cli(t.Context(), "admin", "settings", "rbac", "can", "role:noc", action, "applications", "default/edge-network", "--policy-file", file)
		if strings.TrimSpace(out) != want {
			t.Errorf("%s: got %q, %v; want %s", action, out, err, want)
		}
	}
}
