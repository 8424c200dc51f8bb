//go:build interop

package program_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func TestInteropHostsExampleAppliesRefusesAndReverts(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	peer.Require(t, "python3", "python3")
	checkout.DependOn("examples")
	dir := t.TempDir()
	file := filepath.Join(dir, "hosts")
	netconfd, err := tool.Belay(t.Context(), "netconfd")
	check(err)
	address, err := child.FreeAddress()
	check(err)
	d, err := daemon.New(netconfd, dir, address, "--module", checkout.Path("examples/hosts/example-hosts.yang"),
		"--backend", "exec", "--exec", checkout.Path("examples/hosts/apply.py"), "--exec-arg", file)
	check(err)

	start := func() *bare.Client {
		check(d.Start())
		t.Cleanup(d.Kill)
		c, err := d.Login(t.Context())
		check(err)
		t.Cleanup(c.Close)
		return c
	}
	c := start()
	commit := func(address, how string) error {
		_, err := c.Call(bare.Edit(`<hosts xmlns="urn:example:hosts"><host><name>db</name><address>`+address+`</address></host></hosts>`), how)
		return err
	}
	expect := func(want string) {
		t.Helper()
		if got, _ := os.ReadFile(file); string(got) != "# Written by netconfd. Changes made here are lost.\n"+want {
			t.Fatalf("the file has %q, want %q", got, want)
		}
	}

	check(commit("192.0.2.1", "<commit/>"))
	expect("192.0.2.1 db\n")
	if err := commit("192.0.2.300", "<commit/>"); err == nil || !strings.Contains(err.Error(), "is not an IPv4 address") {
		t.Fatalf("got %v", err)
	}
	expect("192.0.2.1 db\n")
	check(commit("192.0.2.2", "<commit><confirmed/></commit>"))
	expect("192.0.2.2 db\n")
	d.Kill()
	start()
	expect("192.0.2.1 db\n")
}
