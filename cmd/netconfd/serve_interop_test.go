//go:build interop

package main

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/testkit/pki"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func runPeer(t *testing.T, input, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func (s *served) sshPort() string {
	_, port, err := net.SplitHostPort(s.address("ssh"))
	noError(s.t, err)
	return port
}

func TestInteropNcclientDrivesEveryOperationAndReceivesNotifications(t *testing.T) {
	python := peer.RequirePython(t, "ncclient", "python3-ncclient")
	for name, flags := range map[string][]string{"chunked": nil, "end-of-message": {"--disable", "base-1.1"}} {
		t.Run(name, func(t *testing.T) {
			output, _ := runPeer(t, "", python, "testdata/drive_ncclient.py", serveAsAdmin(t, flags...).sshPort(), "admin", testPassword)
			mustSay(t, output, "every operation worked")
		})
	}
}

// exchange is a whole session as a person would pipe it in.
var exchange = `<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><capabilities>` +
	`<capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>` + "\n" +
	framed(editHostname) + framed(`<commit/>`) + framed(getRunning) + framed(`<close-session/>`)

func framed(operation string) string {
	return `<rpc message-id="1" xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">` + operation + "</rpc>]]>]]>\n"
}

func TestInteropOpenSSHCompletesAnExchange(t *testing.T) {
	key := newKey(t)
	s := serveAsAdmin(t, "--authorized-keys", saved(t, "keys", string(key.AuthorizedKey())))
	output, err := runPeer(t, exchange, peer.Require(t, "ssh", "openssh-client"), "-F", "none", "-p", s.sshPort(), "-i", saved(t, "key", string(key.PEM)),
		"-o", "BatchMode=yes", "-o", "IdentityAgent=none", "-o", "StrictHostKeyChecking=accept-new", "-o", "UserKnownHostsFile="+saved(t, "known", ""),
		"-s", "admin@127.0.0.1", "netconf")
	mustSay(t, output, "<hostname>edge-1</hostname>")
	noError(t, err)
}

func TestInteropOpenSSLCompletesAnExchangeAndIsToldWhyNot(t *testing.T) {
	openssl, ca := peer.Require(t, "openssl", "openssl"), pki.NewAuthority(t, "ours")
	s, _ := serveTLS(t, ca)
	for _, c := range []struct {
		version string
		cert    pki.Certificate
		want    string
	}{
		{"-tls1_3", ca.Issue(t, "admin", time.Hour), "<hostname>edge-1</hostname>"},
		{"-tls1_2", ca.Issue(t, "admin", time.Hour), "<hostname>edge-1</hostname>"},
		{"-tls1_3", pki.NewAuthority(t, "theirs").Issue(t, "admin", time.Hour), "alert unknown ca"},
		{"-tls1_3", ca.Issue(t, "admin", -time.Hour), "alert certificate expired"},
		{"-tls1_3", ca.Issue(t, "stranger", time.Hour), "alert bad certificate"},
	} {
		dir := tlsSecret(t.TempDir()).write(t, ca, c.cert)
		output, _ := runPeer(t, exchange, openssl, "s_client", "-quiet", c.version, "-connect", s.address("tls"), "-verify_return_error",
			"-verify_ip", "127.0.0.1", "-CAfile", dir.path("ca.crt"), "-cert", dir.path("tls.crt"), "-key", dir.path("tls.key"))
		mustSay(t, output, c.want)
	}
}

func callForData(t *testing.T, client *bare.Client, operations ...string) *xmltree.Element {
	t.Helper()
	text, err := client.Call(operations...)
	noError(t, err)
	reply, err := xmltree.Parse(text)
	noError(t, err)
	return reply.Child("data")
}

func TestInteropOwnStateIsValidForYanglintWhetherOrNotItsModulesAreLoaded(t *testing.T) {
	yanglint, dir := peer.Require(t, "yanglint", "libyang2-tools"), filepath.Join(peer.Corpus(t), "yang", "ietf")
	lint := []string{"-p", dir, "-t", "data"}
	loaded := []string{"--yang-dir", dir, "--module", "belay-device"}
	for _, module := range []string{"ietf-netconf", "ietf-netconf-monitoring", "ietf-netconf-notifications", "ietf-netconf-with-defaults", "ietf-yang-library", "ietf-datastores"} {
		lint, loaded = append(lint, filepath.Join(dir, module+".yang")), append(loaded, "--module", module)
	}
	for _, flags := range [][]string{nil, loaded} {
		data := callForData(t, serveAsAdmin(t, flags...).admin(), `<lock><target><running/></target></lock>`,
			`<get><with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults></get>`)
		if n := len(data.ChildrenNamed("netconf-state")); n != 1 {
			t.Fatalf("netconf-state is there %d times", n)
		}
		// The checkpoint proposal's leaf, which comes last, is in no module.
		state := data.Child("netconf-state")
		state.Children = state.Children[:len(state.Children)-1]
		if strings.Contains(state.String(), "url") {
			t.Errorf("the url feature is advertised: %s", state.Child("capabilities"))
		}
		file := saved(t, "state.xml", string(xmltree.Append(nil, state, data.Child("yang-library"), data.Child("modules-state"))))
		if output, err := runPeer(t, "", yanglint, append(lint, file)...); err != nil {
			t.Errorf("yanglint: %v\n%s", err, output)
		}
	}
}

func TestInteropRealRouterConfigurationIsCommittedAndSurvivesARestart(t *testing.T) {
	corpus := peer.Corpus(t)
	flags := []string{"--state-dir", t.TempDir(), "--yang-dir", filepath.Join(corpus, "yang", "ietf")}
	for _, module := range []string{"ietf-interfaces", "iana-if-type", "ietf-ip", "ietf-routing", "ietf-ospf", "ietf-key-chain"} {
		flags = append(flags, "--module", module)
	}
	config, err := os.ReadFile(filepath.Join(corpus, "router-configs", "topo1-1", "rt1.xml"))
	noError(t, err)
	s := serveAsAdmin(t, flags...)
	before := callForData(t, s.admin(), bare.Edit(string(config)), `<commit><confirmed/></commit>`, `<commit/>`, getRunning).String()
	mustSay(t, before, "<area-id>")
	noError(t, s.stop())
	mustSay(t, callForData(t, serveAsAdmin(t, flags...).admin(), getRunning).String(), before)
}
