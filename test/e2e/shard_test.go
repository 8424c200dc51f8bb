package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

// A shard is a site with a shard label of its own, and the operator that serves it.
type shard struct {
	*site
	operator *lab.Operator
}

// twoShards share a namespace.
func twoShards(t *testing.T) (a, b shard) {
	s := newSite(t)
	start := func(suffix string) shard {
		own := &site{T: t, namespace: s.namespace, shard: s.namespace + suffix}
		return shard{own, own.startOperator(time.Hour)}
	}
	return start("-a"), start("-b")
}

func (s shard) metrics() string {
	s.Helper()
	response, err := http.Get("http://" + s.operator.MetricsAddress + "/metrics")
	s.check(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	s.check(err)
	return string(text)
}

// wantEnded waits until the shard's operator has ended just so many changes with an outcome.
func (s shard) wantEnded(outcome v1alpha1.Phase, count int) {
	s.Helper()
	want := fmt.Sprintf("belay_changes_total{outcome=%q} %d\n", outcome, count)
	s.eventually(pollInterval, func() error {
		if !strings.Contains(s.metrics(), want) {
			return fmt.Errorf("the metrics of shard %s lack %s", s.shard, want)
		}
		return nil
	})
}

func TestRolloutSpansTwoShards(t *testing.T) {
	a, b := twoShards(t)
	routers := []*router{netconfd(a.site, "a1"), netconfd(b.site, "b1"), netconfd(b.site, "b2")}
	uplink := routers[0].interfaces(described("eth0", "uplink") + "<enabled>true</enabled>")
	roll := func(b2Enabled bool, description string) {
		a.apply("ConfigRollout", "uplink", fmt.Sprintf(`
  targets:
  - deviceRef: {name: b2}
    values: {enabled: "%t"}
  - selector: {}
  template:
    spec:
      config: {xml: %q}
      values: {enabled: "true"}
      health: {period: 1s, checks: [{name: uplink, netconf: {xpath: %q}}]}`,
			b2Enabled, routers[0].interfaces(described("eth0", description)+"<enabled>${enabled}</enabled>"), uplinkIsUp))
	}

	roll(true, "uplink")
	a.awaitRollout("uplink", v1alpha1.PhaseConfirmed)
	for _, r := range routers {
		r.keeps(uplink)
	}

	// A failure in the other shard undoes the healthy device in the rollout's own.
	roll(false, "mistake")
	a.awaitRollout("uplink", v1alpha1.PhaseRolledBack)
	for _, r := range routers {
		r.keeps(uplink)
	}

	for s, devices := range map[shard]int{a: 1, b: 2} {
		s.wantEnded(v1alpha1.PhaseConfirmed, devices)
		s.wantEnded(v1alpha1.PhaseRolledBack, devices)
		lease := client.ObjectKey{Namespace: lab.OperatorNamespace, Name: "belay-operator-" + s.shard}
		s.check(cluster.Client.Get(t.Context(), lease, &coordinationv1.Lease{}))
	}
}

func TestDeviceThatChangesShardInItsWindowHasOneOwner(t *testing.T) {
	t.Parallel()
	for name, frozen := range map[string]bool{"the old shard sees the move": false, "the old shard sees it late": true} {
		t.Run(name, func(t *testing.T) {
			a, b := twoShards(t)
			w := openWindow(netconfd(a.site, "edge"), time.Hour)

			if frozen {
				a.signal(a.operator, syscall.SIGSTOP)
			}
			w.passOn(func() { a.kubectl("label", "--overwrite", "device/edge", v1alpha1.ShardLabel+"="+b.shard) })
			w.isStillOpen()
			w.annotate(v1alpha1.ApproveAnnotation, w.opened.Status.Revision)
			a.signal(a.operator, syscall.SIGCONT)

			w.wantHistory(w.awaitConfirmed(w.name), v1alpha1.PhaseConfirmed)
			w.keeps(w.after)
			b.wantEnded(v1alpha1.PhaseConfirmed, 1)
			a.wantEnded(v1alpha1.PhaseConfirmed, 0)
			a.wantEnded(v1alpha1.PhaseRolledBack, 0)
		})
	}
}
