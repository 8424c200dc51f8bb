//go:build interop

package e2e

import (
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

var ietfInterfaces = model{
	namespace: "urn:ietf:params:xml:ns:yang:ietf-interfaces",
	mandatory: `<type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>`,
}

func yuma(s *site, name string) *router {
	s.Helper()
	server := peer.StartYuma(s.T)
	r := &router{site: s, name: name, console: dialer(server.Address), login: server.ClientConfig(), model: ietfInterfaces}
	r.register(server.Address, server.PrivateKey, server.HostKey)
	return r
}

func TestInteropYumaHealthyChangeIsConfirmedAndUnhealthyOneUndone(t *testing.T) {
	// Yuma123 has no real interfaces here, and so no oper-status.
	confirmsAndUndoes(yuma(newSite(t), "edge"), "/interfaces/interface[name='eth0'][not(enabled = 'false')]")
}

func TestInteropYumaOwnModulesShowAMisspeltCheck(t *testing.T) {
	r := yuma(newSite(t), "edge")
	r.byHand(r.interfaces("eth0"))
	shut := r.interfaces("eth0 <enabled>false</enabled>")
	checked := func(xpath string) string {
		return "\n  health: {period: 1s, checks: [{name: port, netconf: {xpath: \"" + xpath + "\"}}]}"
	}
	r.configure(shut, checked("not(/interfaces/interface[enabeld = 'false'])"))
	r.wantText(ready(r.awaitPhase(r.name, v1alpha1.PhaseFailed, "InvalidChecks").Status.Conditions).Message, "did you mean enabled?")
	r.keeps(r.interfaces("eth0"))

	// Only ietf-ip, which the configuration does not use, has this name.
	r.configure(shut, checked("not(/interfaces/interface/ipv4[forwarding = 'true'])"))
	r.awaitConfirmed(r.name)
}

func TestInteropYumaApplyShrinkDriftRepairAndDelete(t *testing.T) {
	livesAndLeaves(yuma(newSite(t), "edge"))
}

func TestInteropYumaStandbyConfirmsTheCommitOfAKilledLeader(t *testing.T) { standbyConfirms(t, yuma) }

func TestInteropYumaRevertsWithoutAnOperatorAndTheNextOneSaysSo(t *testing.T) { revertsAlone(t, yuma) }

func TestInteropYumaThawedLeaderLeavesTheWindowToItsSuccessor(t *testing.T) {
	thawsInTheWindow(t, yuma)
}

func TestInteropYumaUpgradeInTheWindowHandsTheCommitOver(t *testing.T) { upgrades(t, yuma) }
