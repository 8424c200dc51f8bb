//go:build interop

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func TestInteropRealRouterConfigurationAppliesAsXMLAndAsData(t *testing.T) {
	t.Parallel()
	corpus := peer.Corpus(t)
	args := []string{"--yang-dir", filepath.Join(corpus, "yang", "ietf")}
	for _, module := range []string{"ietf-interfaces", "iana-if-type", "ietf-ip", "ietf-routing", "ietf-ospf", "ietf-key-chain"} {
		args = append(args, "--module", module)
	}
	read := func(name string) []byte {
		content, err := os.ReadFile(filepath.Join(corpus, "router-configs", "topo1-1", name))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	xml := read("rt1.xml")
	data, err := yaml.JSONToYAML(read("rt1.json"))
	if err != nil {
		t.Fatal(err)
	}

	for form, config := range map[string]string{"xml": "xml: |\n" + string(xml), "data": "data:\n" + string(data)} {
		t.Run(form, func(t *testing.T) {
			r, server := newSite(t).startNetconfd("rt1", args...)
			r.register(server.Address, cluster.Login.PEM, server.HostKey)
			r.apply("DeviceConfig", r.name, fmt.Sprintf("\n  deviceRef: {name: rt1}%s\n  config:\n    %s",
				quickly, strings.ReplaceAll(config, "\n", "\n      ")))
			r.awaitConfirmed(r.name)
			r.keeps(string(xml))

			r.kubectl("delete", "--timeout="+lab.WaitLimit.String(), "deviceconfig/"+r.name)
			left, err := server.Running(t.Context(), "")
			r.check(err)
			if len(left.Children) > 0 {
				t.Errorf("the deletion left %s", left)
			}
		})
	}
}
