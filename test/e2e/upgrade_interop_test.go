//go:build interop

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/record"
)

func TestInteropUpgradeFromTheFirstReleaseCommitsNothingNew(t *testing.T) {
	released, err := tool.Released(t.Context(), tool.FirstRelease, "belay-operator")
	s := newShardedSite(t)
	s.check(err)
	old, err := cluster.RunOperator(s.Context(), released, "--namespaces="+s.namespace, "--shard="+s.shard, "--leader-elect",
		"--kubeconfig="+cluster.Kubeconfig) // it needs rights that this release has given up
	s.check(err)
	s.Cleanup(old.Kill)
	s.showOnFailure("the released operator", old.Process, "")

	audits := t.TempDir()
	audited := func(name string) *router {
		r, server := s.startNetconfd(name, "--audit-log", filepath.Join(audits, name))
		r.register(server.Address, cluster.Login.PEM, server.HostKey)
		return r
	}
	commits := func() map[string]int {
		counts := map[string]int{}
		for _, name := range []string{"quiet", "edge", "r1", "r2", "r3"} {
			log, err := os.ReadFile(filepath.Join(audits, name))
			s.check(err)
			counts[name] = strings.Count(string(log), `"event":"start"`)
		}
		return counts
	}
	revisions := func() map[string]string {
		var list v1alpha1.DeviceConfigList
		s.check(cluster.Client.List(s.Context(), &list, client.InNamespace(s.namespace)))
		all := map[string]string{}
		for _, dc := range list.Items {
			all[dc.Name] = dc.Status.Revision
		}
		return all
	}

	// One device has a change that it refused, and two that were confirmed afterwards.
	quiet := audited("quiet")
	config := func(name, xml string) {
		s.apply("DeviceConfig", name, fmt.Sprintf("\n  deviceRef: {name: quiet}\n  interval: 1s\n  config: {xml: %q}%s", xml, quickly))
	}
	config("refused", `<routing xmlns="urn:belay:device"><route><prefix>192.0.2.0/24</prefix><interface>eth1</interface></route></routing>`)
	s.awaitPhase("refused", v1alpha1.PhaseFailed, v1alpha1.ReasonDeviceRejected)
	config("a", quiet.interfaces(described("eth0", "shared"), described("eth1", "a")))
	config("b", quiet.interfaces(described("eth0", "shared")))
	s.awaitConfirmed("a")
	s.awaitConfirmed("b")

	w := openWindow(audited("edge"), time.Hour)

	fleet := []*router{audited("r1"), audited("r2"), audited("r3")}
	rolled := quiet.interfaces(described("eth0", "rolled out"))
	s.apply("ConfigRollout", "fleet", fmt.Sprintf(`
  targets: [{deviceRef: {name: r1}}, {deviceRef: {name: r2}}, {deviceRef: {name: r3}}]
  waves: [1, 2]
  template:
    spec:
      config: {xml: %q}
      confirmPolicy: Manual
      confirmTimeout: 1h
      health: {period: 1s, successThreshold: 1, failureThreshold: 1000}`, rolled))
	awaitWave := func(wave string) *v1alpha1.ConfigRollout {
		return await(s, "fleet", "in wave "+wave, func(r *v1alpha1.ConfigRollout) bool { return strings.HasSuffix(r.Status.Approval, "/"+wave) })
	}
	approve := func(value string) {
		s.kubectl("annotate", "--overwrite", "configrollout/fleet", v1alpha1.ApproveAnnotation+"="+value)
	}
	approve(awaitWave("1").Status.Approval)
	midWave := awaitWave("2")
	revisionsBefore, commitsBefore := revisions(), commits()
	if commitsBefore["r2"] != 1 || commitsBefore["r3"] != 0 {
		t.Fatalf("the rollout is not in its second wave: %v", commitsBefore)
	}

	var inWave corev1.Secret
	s.check(s.get(record.SecretName("fleet-r2"), &inWave))
	w.passOn(func() {
		s.signal(old, syscall.SIGTERM)
		s.check(s.exit(old))
		s.startOperator(time.Hour)
	})
	await(s, inWave.Name, "taken over", func(now *corev1.Secret) bool { return now.ResourceVersion != inWave.ResourceVersion })
	w.isStillOpen()
	w.approveAndSeeConfirmed()
	if diff := cmp.Diff(commitsBefore, commits()); diff != "" {
		t.Errorf("commits (-before +after):\n%s", diff)
	}

	approve(midWave.Status.Revision)
	if done := s.awaitRollout("fleet", v1alpha1.PhaseConfirmed); done.Status.Revision != midWave.Status.Revision {
		t.Errorf("the rollout's revision went from %s to %s", midWave.Status.Revision, done.Status.Revision)
	}
	for _, r := range fleet {
		r.keeps(rolled)
	}
	commitsBefore["r3"]++ // the last wave
	if diff := cmp.Diff(commitsBefore, commits()) + cmp.Diff(revisionsBefore, revisions()); diff != "" {
		t.Errorf("commits and revisions (-want +got):\n%s", diff)
	}

	// The release's records still say who owns what.
	s.kubectl("delete", "deviceconfig", "refused", "a")
	quiet.comesTo(quiet.interfaces(described("eth0", "shared")))
}
