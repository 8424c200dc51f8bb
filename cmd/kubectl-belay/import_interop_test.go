//go:build interop

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/netconfd"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

func TestInteropARealRouterFollowsEveryEditOfItsImport(t *testing.T) {
	d, corpus := &desk{World: world.New(t)}, peer.Corpus(t)
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{
		Dirs:    []string{filepath.Join(corpus, "yang", "ietf")},
		Modules: []string{"ietf-interfaces", "iana-if-type", "ietf-ip", "ietf-routing", "ietf-ospf", "ietf-key-chain"},
	})
	d.Must(err)
	original, err := os.ReadFile(filepath.Join(corpus, "router-configs", "topo2-1", "rt2.xml"))
	d.Must(err)
	router := d.Router("rt2", netconfd.Options{Modules: modules})
	router.HandEdit(string(original))
	holds := func(step, xml string) {
		t.Helper()
		console := router.Console()
		defer console.Close()
		running, err := console.GetConfig(t.Context(), device.Running, nil)
		d.Must(err)
		if diff := (xmldiff.Options{}).Diff(d.Parse(xml), running); len(diff) > 0 {
			t.Fatalf("after %s, the router differs from the file: %v", step, diff)
		}
	}

	manifest := quickly(d.belay(0, "import", "rt2").out.String())
	dc := d.applyText("rt2", manifest)
	d.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonUnchanged)
	holds("the import", string(original))

	replace := func(from, to string) func() string {
		return func() string { return strings.ReplaceAll(manifest, from, to) }
	}
	var edited v1alpha1.DeviceConfig
	for _, step := range []struct {
		name string
		edit func() string
	}{
		{"removing a leaf", replace("<priority>2</priority>", "")},
		{"removing an interface and its OSPF entry", func() string {
			return d.withoutEntry(d.withoutEntry(manifest, "interface", "<name>eth-rt4-2<"), "interface", "<name>eth-rt4-2<")
		}},
		{"renumbering an interface that OSPF refers to", replace("eth-rt4-1", "eth-rt4-9")},
		{"renumbering the router", replace("2.2.2.2", "2.2.2.22")},
		{"renumbering the area", replace("<area-id>0.0.0.0<", "<area-id>0.0.0.1<")},
		{"removing presence containers", replace(`<ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"/>`, "")},
		{"renumbering the area back", replace("<area-id>0.0.0.1<", "<area-id>0.0.0.0<")},
		{"removing OSPF", func() string {
			start, _, _ := strings.Cut(manifest, "<routing")
			return start + after(manifest, "</routing>")
		}},
	} {
		before := manifest
		if manifest = step.edit(); manifest == before {
			t.Fatalf("%s changes nothing in\n%s", step.name, manifest)
		}
		d.Await(d.applyText("rt2", manifest), v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
		d.Must(yaml.Unmarshal([]byte(manifest), &edited))
		holds(step.name, edited.Spec.Config.XML)
	}

	d.Remove(dc)
	d.AwaitGone(dc)
	holds("deleting the DeviceConfig", edited.Spec.Config.XML)
}

func after(text, mark string) string {
	_, rest, _ := strings.Cut(text, mark)
	return rest
}
