package main

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
)

func ports(names ...string) string {
	xml := `<interfaces xmlns="urn:belay:device">`
	for _, name := range names {
		xml += "<interface><name>" + name + "</name><mtu>1600</mtu></interface>"
	}
	return xml + "</interfaces>"
}

func routeOver(name string) string {
	return `<routing xmlns="urn:belay:device"><route><prefix>192.0.2.0/24</prefix><interface>` + name + `</interface></route></routing>`
}

func TestDiffPlansItsFilesTogether(t *testing.T) {
	d := newDesk(t)
	d.confirmed(d.Config("a", "edge", ports("eth0", "eth1")))
	d.confirmed(d.Config("b", "edge", ports("eth2")+routeOver("eth0")))

	// Alone, a would remove eth1, and the device would refuse to lose eth0.
	d.belay(0, "diff", "-f", d.file(d.manifests(d.Config("a", "edge", ports("eth0")), d.Config("b", "edge", ports("eth1", "eth2")+routeOver("eth0"))))).
		prints("a on edge, together with b: no change")
	d.belay(plugin.ExitDiffers, "diff", "-f", d.file(d.manifests(d.Config("a", "edge", ports("eth1", "eth3")), d.Config("b", "edge", ports("eth2")+routeOver("eth3"))))).
		prints("a on edge, together with b: the device accepts", "- /interfaces/interface[name='eth0']", "eth3")
	d.expectNoLeftovers()
}

func TestDiffOfAConfigMapPlansAllThatUseIt(t *testing.T) {
	d := newDesk(t)
	site := func(where string) *corev1.ConfigMap {
		return &corev1.ConfigMap{ObjectMeta: d.Meta("site"), Data: map[string]string{"where": where}}
	}
	d.Add(site("ams"))
	for _, name := range []string{"a", "b"} {
		dc := d.Config(name, "edge", system("<location>${where}</location>"))
		dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{ConfigMapRef: &v1alpha1.Reference{Name: "site"}}}
		d.confirmed(dc)
	}
	d.confirmed(d.Config("unrelated", "edge", hostname("edge")))

	d.belay(plugin.ExitDiffers, "diff", "-f", d.file(d.manifests(site("fra")))).
		prints("a on edge, together with b", "b on edge, together with a", `"ams" -> "fra"`).lacks("unrelated")
	d.edge.Expect(system("<hostname>edge</hostname><location>ams</location>"))
	d.expectNoLeftovers()
}

func TestResyncRestoresAllInOneChangeWhateverThePolicy(t *testing.T) {
	d := newDesk(t)
	for name, xml := range map[string]string{"a": hostname("edge"), "b": system("<location>ams</location>"), "c": ports("eth0")} {
		dc := d.Config(name, "edge", xml)
		dc.Spec.DriftPolicy = map[string]v1alpha1.DriftPolicy{"a": v1alpha1.DriftReport, "b": v1alpha1.DriftIgnore}[name]
		d.confirmed(dc)
	}
	d.edge.HandEdit(system("<hostname>lost</hostname><location>lost</location>"))

	d.belay(0, "resync", "edge").prints("Confirmed")
	d.edge.Expect(system("<hostname>edge</hostname><location>ams</location>") + ports("eth0"))
	d.belay(0, "history", "a").prints("Drift correction confirmed", "The change is shared with b.")
	d.belay(0, "history", "c").lacks("Drift correction")
	d.belay(plugin.ExitError, "resync", "nowhere").notes("not found")
}
