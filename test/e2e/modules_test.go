package e2e

import (
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

func TestARouterThatServesNoModulesIsPrunedWithThoseInTheOperatorsFolder(t *testing.T) {
	s := newShardedSite(t)
	s.startOperator(shortLease, "--yang-dir="+checkout.Path("netconfd", "internal"))
	r, server := s.startNetconfd("edge", "--disable=monitoring")
	r.register(server.Address, cluster.Login.PEM, server.HostKey)
	s.kubectl("patch", "device", r.name, "--type=merge", `--patch={"spec": {"yangFolder": "model"}}`)

	for _, xml := range []string{r.interfaces(described("eth0", "kept"), described("eth1", "pruned")), r.interfaces(described("eth0", "kept"))} {
		r.configure(xml, quickly)
		s.awaitConfirmed(r.name)
		s.check(r.differs(xml))
	}
}
