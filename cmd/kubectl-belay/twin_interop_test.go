//go:build interop

package main

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func TestInteropATwinOfYuma123JudgesEditsAsItDoes(t *testing.T) {
	d, yuma := &desk{World: world.New(t)}, peer.StartYuma(t)
	login := func(address string, config *ssh.ClientConfig) *bare.Client {
		conn, err := net.Dial("tcp", address)
		d.Must(err)
		client, err := bare.Login(conn, config)
		d.Must(err)
		t.Cleanup(client.Close)
		return client
	}
	accepts := func(c *bare.Client, entry string) bool {
		_, err := c.Call(bare.Edit(`<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces" xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type"
			xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">` + entry + `</interfaces>`))
		if err == nil {
			_, err = c.Call("<commit/>")
		}
		_, errDiscard := c.Call("<discard-changes/>")
		d.Must(errDiscard)
		return err == nil
	}
	eth0 := func(content string) string { return "<interface><name>eth0</name>" + content + "</interface>" }
	ipv4 := func(content string) string {
		return eth0(`<ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">` + content + "</ipv4>")
	}
	original := login(yuma.Address, yuma.ClientConfig())
	if !accepts(original, eth0("<type>t:ethernetCsmacd</type>")) {
		t.Fatal("Yuma123 takes no interface")
	}
	d.Add(d.Secret("yuma-login", map[string]string{"username": yuma.User, "ssh-privatekey": string(yuma.PrivateKey)}))
	d.belay(0, "add-device", "yuma", yuma.Address, "--fingerprint", yuma.Fingerprint()).apply()

	dir := filepath.Join(t.TempDir(), "yuma's twin")
	line := strings.TrimSpace(d.belay(0, "twin", "yuma", dir).out.String())
	binary, err := tool.Belay(t.Context(), "netconfd")
	d.Must(err)
	address, err := child.FreeAddress()
	d.Must(err)
	process, err := child.Start(child.Command{
		Path: "/bin/sh", Args: []string{"-c", `exec "$0"` + strings.TrimPrefix(line, "netconfd") + " --listen " + address, binary},
		Log: filepath.Join(t.TempDir(), "log"),
	})
	d.Must(err)
	t.Cleanup(process.Stop)
	d.Must(process.AwaitListening(t.Context(), "tcp", address))
	password, err := os.ReadFile(filepath.Join(dir, "password"))
	d.Must(err)
	twin := login(address, &ssh.ClientConfig{
		User: "admin", Auth: []ssh.AuthMethod{ssh.Password(string(bytes.TrimSpace(password)))},
		HostKeyCallback: ssh.InsecureIgnoreHostKey(), //nolint:gosec // our own child
	})

	for _, edit := range []struct {
		xml   string
		valid bool
	}{
		{eth0("<description>needs the type that the twin was given</description>"), true},
		{ipv4("<address><ip>192.0.2.1</ip><prefix-length>24</prefix-length></address>"), true},
		{ipv4("<address><ip>192.0.2.2</ip><netmask>255.255.255.0</netmask></address>"), true},
		{ipv4("<address><ip>192.0.2.256</ip><prefix-length>24</prefix-length></address>"), false},
		{ipv4("<mtu>67</mtu>"), false},
		{eth0("<colour>red</colour>"), false},
		{eth0("<enabled>maybe</enabled>"), false},
		{"<interface><name>untyped</name></interface>", false},
		{`<interface nc:operation="create"><name>eth0</name><type>t:ethernetCsmacd</type></interface>`, false},
		{`<interface nc:operation="delete"><name>eth9</name></interface>`, false},
		{`<interface nc:operation="delete"><name>eth0</name></interface>`, true},
	} {
		if theirs, ours := accepts(original, edit.xml), accepts(twin, edit.xml); theirs != edit.valid || ours != edit.valid {
			t.Errorf("%s: Yuma123 accepts it: %v, the twin: %v", edit.xml, theirs, ours)
		}
	}
}
