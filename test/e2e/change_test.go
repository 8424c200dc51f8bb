package e2e

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

const uplinkIsUp = "/interfaces/interface[name='eth0']/oper-status = 'up'"

func TestHealthyChangeIsConfirmedAndUnhealthyOneUndone(t *testing.T) {
	confirmsAndUndoes(netconfd(newSite(t), "edge"), uplinkIsUp)
}

// confirmsAndUndoes is the main job. The XPath is true unless eth0 is disabled.
func confirmsAndUndoes(r *router, xpath string) {
	health := fmt.Sprintf(`
  health:
    period: 1s
    checks:
    - name: uplink
      netconf: {xpath: %q}`, xpath)
	good := r.interfaces(described("eth0", "uplink"))
	r.configure(good, health)
	r.kubectl("wait", "--for=condition=Ready", "--timeout="+lab.WaitLimit.String(), "deviceconfig/"+r.name)
	r.keeps(good)

	r.configure(r.interfaces(described("eth0", "spare")+"<enabled>false</enabled>", "eth1"), health)
	dc := r.awaitPhase(r.name, v1alpha1.PhaseRolledBack, "CheckFailed")
	r.wantText(ready(dc.Status.Conditions).Message, `check "uplink" failed`, "It passed before the change")
	r.wantHistory(dc, v1alpha1.PhaseRolledBack, v1alpha1.PhaseConfirmed)
	r.keeps(good)
}

func TestApplyShrinkDriftRepairAndDelete(t *testing.T) { livesAndLeaves(netconfd(newSite(t), "edge")) }

// livesAndLeaves takes a DeviceConfig through its life, beside configuration that was made by hand.
func livesAndLeaves(r *router) {
	const watchful = quickly + "\n  interval: 2s"
	theirs, ours, added := described("eth0", "by hand"), described("eth0", "ours"), described("eth1", "new")
	r.byHand(r.interfaces(theirs, "eth9"))

	r.configure(r.interfaces(ours+"<enabled>false</enabled>", added, "eth2"), watchful)
	r.awaitConfirmed(r.name)
	r.keeps(r.interfaces(ours+"<enabled>false</enabled>", added, "eth2", "eth9"))

	r.configure(r.interfaces(ours, added), watchful+"\n  driftPolicy: Report")
	r.awaitConfirmed(r.name)
	r.keeps(r.interfaces(ours, added, "eth9"))

	drifted, unrelated := described("eth1", "drifted"), described("eth9", "not ours")
	r.byHand(r.interfaces(drifted, unrelated))
	r.kubectl("wait", "--for=condition=Drifted", "--timeout="+lab.WaitLimit.String(), "deviceconfig/"+r.name)
	r.keeps(r.interfaces(ours, drifted, unrelated))

	r.configure(r.interfaces(ours, added), watchful)
	await(r.site, r.name, "corrected", func(dc *v1alpha1.DeviceConfig) bool {
		return dc.Status.Phase == v1alpha1.PhaseConfirmed && dc.Status.History[0].Purpose == "Correct"
	})
	r.keeps(r.interfaces(ours, added, unrelated))

	r.kubectl("delete", "--timeout="+lab.WaitLimit.String(), "deviceconfig/"+r.name)
	r.keeps(r.interfaces(theirs, unrelated))
}

func TestMegabyteFromAConfigMapLeavesStatusSmall(t *testing.T) {
	const megabyte, smallStatus = 1_000_000, 16 << 10
	r := netconfd(newSite(t), "edge")
	var entries []string
	for size := 0; size < megabyte; {
		// Random text, because the record is compressed and must fit into a Secret even so.
		entry := described(fmt.Sprint("eth", len(entries)), rand.Text()+rand.Text()+rand.Text())
		entries, size = append(entries, entry), size+len(entry)+len("<interface><name></name></interface>")-1
	}
	xml := r.interfaces(entries...)
	r.check(cluster.Client.Create(t.Context(), &corev1.ConfigMap{ObjectMeta: r.meta("big"), Data: map[string]string{"config.xml": xml}}))

	r.apply("DeviceConfig", r.name, `
  deviceRef: {name: edge}
  config: {from: {configMapKeyRef: {name: big, key: config.xml}}}`+quickly)
	status, err := json.Marshal(r.awaitConfirmed(r.name).Status)
	r.check(err)
	if len(status) > smallStatus {
		t.Errorf("status has %d bytes for %d of configuration", len(status), len(xml))
	}
	r.keeps(xml)

	// A second revision puts two ledgers into the record at once.
	entries[0] = described("eth0", "changed")
	xml = r.interfaces(entries[:len(entries)-1]...)
	r.check(cluster.Client.Update(t.Context(), &corev1.ConfigMap{ObjectMeta: r.meta("big"), Data: map[string]string{"config.xml": xml}}))
	dc := await(r.site, r.name, "changed again", func(dc *v1alpha1.DeviceConfig) bool { return len(dc.Status.History) == 2 })
	r.wantHistory(dc, v1alpha1.PhaseConfirmed, v1alpha1.PhaseConfirmed)
	r.keeps(xml)

	r.kubectl("delete", "--timeout="+lab.WaitLimit.String(), "deviceconfig/"+r.name)
	r.keeps(r.interfaces())
}
