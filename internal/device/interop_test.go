//go:build interop

package device_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const interfacesNS = "urn:ietf:params:xml:ns:yang:ietf-interfaces"

func yumaTarget(t *testing.T, options ...peer.YumaOptions) device.Target {
	y := peer.StartYuma(t, options...)
	return device.Target{Name: "yuma", Address: y.Address, Username: y.User, PrivateKey: string(y.PrivateKey), HostKeys: []string{y.Fingerprint()}}
}

func describedAs(t *testing.T, description string) []*xmltree.Element {
	return parse(t, `<interfaces xmlns="`+interfacesNS+`" xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">`+
		`<interface><name>eth0</name><type>t:ethernetCsmacd</type><description>`+description+`</description></interface></interfaces>`)
}

func description(t *testing.T, s *device.Session, d device.Datastore) string {
	t.Helper()
	config, err := s.GetConfig(t.Context(), d, parse(t, `<interfaces xmlns="`+interfacesNS+`"/>`))
	must(t, err)
	return xmltree.New("", "data", config...).Child("interfaces").Child("interface").ChildText("description")
}

func stage(t *testing.T, s *device.Session, o device.CommitOptions) {
	t.Helper()
	for _, d := range s.LockOrder() {
		must(t, s.Lock(t.Context(), d))
	}
	must(t, s.EditConfig(t.Context(), device.Candidate, describedAs(t, "new")))
	if s.Capabilities().Validate {
		must(t, s.Validate(t.Context(), device.Candidate))
	}
	must(t, s.Commit(t.Context(), o))
}

func TestInteropYumaSuccessorKillsThePredecessorAndConfirms(t *testing.T) {
	target, dialer, ctx := yumaTarget(t, peer.YumaOptions{Startup: true}), &device.Dialer{}, t.Context()
	first := open(t, dialer, target)
	wantEqual(t, "hello", fmt.Sprint(first.Dialect().Name, " ", first.Protection()), "Yuma123 Persistent")
	recorded, err := first.Identity(ctx, first.ID())
	must(t, err)
	wantText(t, recorded, target.Username, "127.0.0.1")
	stage(t, first, device.CommitOptions{Confirmed: true, Timeout: 10 * time.Minute, Persist: "s3cret"})

	second := open(t, dialer, target)
	wantEqual(t, "locked", wantError[*device.RefusedError](t, second.Lock(ctx, device.Running)).Locked(), true)
	wantEqual(t, "identity", sure(second.Identity(ctx, first.ID())), recorded)
	must(t, second.KillSession(ctx, first.ID()))
	<-first.Done()
	wantEqual(t, "identity of the killed", sure(second.Identity(ctx, first.ID())), "")

	must(t, second.FollowUp(ctx, 10*time.Minute, "s3cret"))
	second.Close()

	third := open(t, dialer, target)
	wantEqual(t, "running after the follow-up's session", description(t, third, device.Running), "new")
	must(t, third.Commit(ctx, device.CommitOptions{PersistID: "s3cret"}))
	must(t, third.SaveToStartup(ctx))
	wantEqual(t, "startup", description(t, third, device.Startup), "new")
	late := wantError[*device.RefusedError](t, third.FollowUp(ctx, time.Minute, "s3cret"))
	wantEqual(t, "token in "+late.Error(), strings.Contains(late.Error(), "s3cret"), false)
}

func TestInteropYumaRevertsUnderOurLocksAndRefusesBadValues(t *testing.T) {
	target, ctx := yumaTarget(t), t.Context()
	s := open(t, &device.Dialer{}, target)
	must(t, s.EditConfig(ctx, device.Candidate, describedAs(t, "old")))
	must(t, s.Commit(ctx, device.CommitOptions{}))
	must(t, s.Lock(ctx, device.Running))
	held := wantError[*device.RefusedError](t, open(t, &device.Dialer{}, target).Lock(ctx, device.Running))
	wantEqual(t, "holder", held.LockHolder(), s.ID())
	must(t, s.Unlock(ctx, device.Running))

	stage(t, s, device.CommitOptions{Confirmed: true, Timeout: 10 * time.Minute, Persist: "s3cret"})
	must(t, s.CancelCommit(ctx, "s3cret"))
	wantEqual(t, "running", description(t, s, device.Running), "old")
	must(t, s.Unlock(ctx, device.Candidate))

	stage(t, s, device.CommitOptions{Confirmed: true, Timeout: time.Second, Persist: "s3cret"})
	// Yuma123 looks at its timer only when it has been idle for a second.
	for giveUp := time.Now().Add(time.Minute); description(t, s, device.Running) != "old"; time.Sleep(2500 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatal("the timer did not revert under our locks")
		}
	}

	err := s.EditConfig(ctx, device.Candidate, describedAs(t, "</description><enabled>maybe</enabled><description>"))
	_ = wantError[*device.RefusedError](t, err, "enabled")
	must(t, s.DiscardChanges(ctx))
}

func TestInteropYumaServesSchemasEventsAndKeepalives(t *testing.T) {
	target, ctx, clock := yumaTarget(t), t.Context(), clockwork.NewFakeClock()
	lines := make(chan string, 100)
	watched := target
	watched.Trace = true
	watcher := open(t, &device.Dialer{Clock: clock, Trace: func(_, line string) { lines <- line }}, watched)
	changes, err := watcher.Subscribe(ctx)
	must(t, err)
	for len(lines) > 0 {
		<-lines
	}
	clock.Advance(time.Minute)
	wantText(t, <-lines, "sent <get-config>")
	wantText(t, <-lines, "<data/>")

	s := open(t, &device.Dialer{}, target)
	stage(t, s, device.CommitOptions{})
	wantEqual(t, "running", description(t, s, device.Running), "new")
	wantEqual(t, "change", <-changes, device.ConfigChange{Datastore: device.Running, Username: target.Username, SessionID: s.ID(), SourceHost: "127.0.0.1"})

	modules := s.Capabilities().Modules()
	module := modules[slices.IndexFunc(modules, func(m device.Module) bool { return m.Name == "ietf-interfaces" })]
	wantEqual(t, "listed", slices.Contains(sure(s.Schemas(ctx)), device.Schema{Name: module.Name, Revision: module.Revision, Namespace: interfacesNS}), true)
	wantText(t, sure(s.GetSchema(ctx, module.Name, module.Revision)), "module ietf-interfaces {")
	wantText(t, shape(sure(s.Get(ctx, parse(t, "<interfaces/>")))...), "description=new")
}

func TestInteropOpenSSHWithAnyOfItsKeysPinned(t *testing.T) {
	sshd, keygen := peer.Require(t, "/usr/sbin/sshd", "openssh-server"), peer.Require(t, "ssh-keygen", "openssh-client")
	dir, address, login := t.TempDir(), sure(child.FreeAddress()), sure(sshkey.New())
	file := func(name, content string) string {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
		return filepath.Join(dir, name)
	}
	hello := file("hello", "<hello><capabilities><capability>"+wire.CapBase10+"</capability></capabilities><session-id>1</session-id></hello>]]>]]>")
	config := fmt.Sprintf("ListenAddress %s\nPidFile none\nStrictModes no\nAuthorizedKeysFile %s\nSubsystem netconf /bin/cat %s /dev/stdin\n",
		address, file("authorized", string(login.AuthorizedKey())), hello)
	var pins []string
	for kind, bits := range map[string]string{"ed25519": "256", "ecdsa": "384", "rsa": "1024"} {
		key := filepath.Join(dir, kind)
		must(t, exec.CommandContext(t.Context(), keygen, "-q", "-t", kind, "-b", bits, "-N", "", "-f", key).Run())
		pins = append(pins, string(sure(exec.CommandContext(t.Context(), keygen, "-l", "-f", key).Output())))
		config += "HostKey " + key + "\n"
	}
	must(t, os.MkdirAll("/run/sshd", 0o755))
	server := sure(child.Start(child.Command{Path: sshd, Args: []string{"-D", "-e", "-f", file("config", config)}, Log: filepath.Join(dir, "log")}))
	defer server.Stop()
	must(t, server.AwaitListening(t.Context(), "tcp", address))

	host, port, _ := net.SplitHostPort(address)
	scan := exec.CommandContext(t.Context(), peer.Require(t, "ssh-keyscan", "openssh-client"), "-T", "60", "-t", "rsa", "-p", port, host)
	target := device.Target{Address: address, Username: sure(user.Current()).Username, PrivateKey: string(login.PEM)}
	for _, pin := range append(pins, string(sure(scan.CombinedOutput()))) {
		target.HostKeys = []string{pin}
		must(t, tryLogin(t, &device.Dialer{}, target))
	}
	target.HostKeys = []string{fingerprint(login)}
	_, untrusted := errors.AsType[*device.HostKeyError](tryLogin(t, &device.Dialer{}, target))
	wantEqual(t, "another key is refused", untrusted, true)
}

func TestInteropRecordedRepliesAreReadWhole(t *testing.T) {
	for name, want := range map[string]string{
		"arista_eos":    "ssh-server(config(session-limit=50 timeout=0))",
		"cisco_iosxe":   "native(version=16.12 boot-start-marker ",
		"juniper_junos": "configuration(version=17.3R2.10 system(host-name=vr-vqfx ",
	} {
		t.Run(name, func(t *testing.T) {
			recorded := string(sure(os.ReadFile(filepath.Join(peer.Corpus(t), "device-replies", name+"-get-config.xml"))))
			answer := devicetest.Message(strings.Replace(recorded, `message-id="101"`, `message-id="$ID"`, 1))
			s := open(t, &device.Dialer{}, devicetest.New(t).On("get-config", answer).ServeSSH(devicetest.SSHOptions{}).Target)
			config, err := s.GetConfig(t.Context(), device.Running, nil)
			must(t, err)
			wantText(t, shape(config...), want)

			written := string(xmltree.Append(nil, config...))
			wrappers := 2 + strings.Count(recorded, "<undocumented>") // the two are rpc-reply and data
			startTags := func(xml string) int { return strings.Count(xml, "<") - strings.Count(xml, "</") }
			wantEqual(t, "elements", startTags(written), startTags(recorded)-wrappers)
			wantEqual(t, "has volatile attributes", strings.Contains(written, "commit-seconds") || strings.Contains(written, "time-modified"), false)
		})
	}
}
