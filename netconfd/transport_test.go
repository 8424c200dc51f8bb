package netconfd_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/testkit/pki"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/netconfd"
)

// listen serves on loopback until the server is closed, and returns the address.
func (r *rig) listen(serve func(net.Listener) error) string {
	r.t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	wantEqual(r.t, err, nil)
	served := make(chan error, 1)
	go func() { served <- serve(l) }()
	server := r.Server
	r.t.Cleanup(func() {
		_ = server.Close()
		wantEqual(r.t, <-served, nil)
	})
	return l.Addr().String()
}

func (r *rig) dialSSH(address, user string, auth ssh.AuthMethod) (*ssh.Client, error) {
	client, err := ssh.Dial("tcp", address, &ssh.ClientConfig{User: user, Auth: []ssh.AuthMethod{auth}, HostKeyCallback: ssh.FixedHostKey(r.HostKey())})
	if err == nil {
		r.t.Cleanup(func() { _ = client.Close() })
	}
	return client, err
}

func (r *rig) dialAdmin(address string) *ssh.Client {
	r.t.Helper()
	client, err := r.dialSSH(address, "admin", ssh.Password(rigPassword))
	wantEqual(r.t, err, nil)
	return client
}

func openSubsystem(t tester, client *ssh.Client) (*peerEnd, ssh.Channel) {
	t.Helper()
	channel, requests, err := client.OpenChannel("session", nil)
	wantEqual(t, err, nil)
	go ssh.DiscardRequests(requests)
	accepted, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"}))
	wantEqual(t, err == nil && accepted, true)
	return newPeerEnd(t, channel).greet(wire.CapBase11), channel
}

func TestSSHTakesPasswordsKeyboardInteractiveAndKeysOfTheRightUserOnly(t *testing.T) {
	key, err := sshkey.New()
	wantEqual(t, err, nil)
	r := newRig(t, netconfd.Options{Users: []netconfd.User{{Name: "robot", AuthorizedKeys: []ssh.PublicKey{key.PublicKey()}}}})
	address := r.listen(r.ServeSSH)
	typing := func(answer string) ssh.AuthMethod {
		return ssh.KeyboardInteractive(func(_, _ string, _ []string, _ []bool) ([]string, error) { return []string{answer}, nil })
	}
	for i, c := range []struct {
		user     string
		auth     ssh.AuthMethod
		accepted bool
	}{
		{"admin", ssh.Password(rigPassword), true}, {"admin", typing(rigPassword), true}, {"robot", ssh.PublicKeys(key), true},
		{"admin", ssh.Password("wrong"), false}, {"admin", typing("wrong"), false}, {"admin", ssh.PublicKeys(key), false},
		{"robot", ssh.Password(""), false}, {"robot", ssh.Password(rigPassword), false}, {"nobody", ssh.Password(""), false},
	} {
		client, err := r.dialSSH(address, c.user, c.auth)
		if (err == nil) != c.accepted {
			t.Fatalf("case %d: login as %s gave %v", i, c.user, err)
		}
		if c.accepted {
			p, _ := openSubsystem(t, client)
			wantIn(t, plain(p.data(monitoringOf(`<sessions><session><session-id>`+p.id+`</session-id></session></sessions>`))),
				`<transport>netconf-ssh</transport><username>`+c.user+`</username><source-host>127.0.0.1<`)
		}
	}
}

func TestSSHOffersNothingButTheSubsystem(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	address := r.listen(r.ServeSSH)
	client := r.dialAdmin(address)
	_, err := client.Dial("tcp", address)
	wantIn(t, fmt.Sprint(err), "only offers the netconf subsystem")
	session, err := client.NewSession()
	wantEqual(t, err, nil)
	stderr, err := session.StderrPipe()
	wantEqual(t, err, nil)
	wantEqual(t, session.RequestSubsystem("sftp") != nil, true)
	wantEqual(t, session.Shell(), nil)
	said, _ := io.ReadAll(stderr)
	wantIn(t, string(said), "ssh -s HOST netconf")
}

func TestEndOfOneChannelSparesTheOthersAndSaysWhy(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	client := r.dialAdmin(r.listen(r.ServeSSH))
	a, _ := openSubsystem(t, client)
	b, channel := openSubsystem(t, client)
	a.ok(killOf(b.id))
	said, _ := io.ReadAll(channel.Stderr())
	wantIn(t, string(said), "netconfd: session 1 (user admin) killed it")
	a.ok(lockOf("running"))
}

func TestSSHClientsAreToldWhichLimitTheyMet(t *testing.T) {
	r := newRig(t, netconfd.Options{Limits: netconfd.Limits{Sessions: 1, Logins: 1}})
	address := r.listen(r.ServeSSH)
	client := r.dialAdmin(address)
	openSubsystem(t, client)
	_, err := client.NewSession()
	wantIn(t, fmt.Sprint(err), "too many sessions (the limit is 1)")

	silent, err := net.Dial("tcp", address)
	wantEqual(t, err, nil)
	defer silent.Close()
	_, err = silent.Read(make([]byte, 1)) // the server's version: this login is in progress
	wantEqual(t, err, nil)
	_, err = r.dialSSH(address, "admin", ssh.Password(rigPassword))
	wantIn(t, fmt.Sprint(err), "too many logins in progress (the limit is 1)")
}

func TestConnectionThatNeverLogsInIsClosed(t *testing.T) {
	r := newRig(t, netconfd.Options{Limits: netconfd.Limits{HelloTimeout: time.Millisecond}})
	conn, err := net.Dial("tcp", r.listen(r.ServeSSH))
	wantEqual(t, err, nil)
	defer conn.Close()
	_, err = io.ReadAll(conn)
	wantEqual(t, err, nil)
}

const denyLoopback = `<rule><name>no</name><source>127.0.0.0/8</source><action>deny</action></rule>`

func TestAccessListLocksNewConnectionsOutUntilTheTimerLetsThemIn(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	address := r.listen(r.ServeSSH)
	a, _ := openSubsystem(t, r.dialAdmin(address))
	a.ok(editOf("candidate", accessOf(denyLoopback)))
	r.dialAdmin(address)
	a.ok(confirmedFor(60))
	if _, err := r.dialSSH(address, "admin", ssh.Password(rigPassword)); err == nil {
		t.Fatal("a denied address logged in")
	}
	a.ok(rpcValidate)
	r.clock.Advance(time.Minute)
	r.dialAdmin(address)
}

func TestAccessListCanDropEstablishedSessionsAfterTheReply(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	address := r.listen(func(l net.Listener) error {
		defer l.Close()
		conn, err := l.Accept()
		if err == nil {
			wantIn(t, fmt.Sprint(r.ServeSession(conn, "admin")), "now denies this address")
		}
		return err
	})
	conn, err := net.Dial("tcp", address)
	wantEqual(t, err, nil)
	local, remote := r.login(), newPeerEnd(t, conn).greet(wire.CapBase11)
	remote.ok(editOf("candidate", accessOf(`<established>drop</established>`+denyLoopback)), confirmedFor(60, persist("t")))
	_, err = remote.in.ReadMessage()
	wantEqual(t, err, io.EOF)
	local.ok(cancelWith("t"))
}

// logLines is a log that a test can wait on.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestTLSClientNeedsACurrentCertificateOfOurAuthorityThatNamesAUser(t *testing.T) {
	ca, warnings := pki.NewAuthority(t, "ours"), make(logLines, 10)
	r := newRig(t, netconfd.Options{
		Users:  []netconfd.User{{Name: "robot.example"}},
		Logger: slog.New(slog.NewTextHandler(warnings, &slog.HandlerOptions{Level: slog.LevelWarn})),
	})
	config := &tls.Config{Certificates: []tls.Certificate{ca.Issue(t, "device", time.Hour, "127.0.0.1").Certificate}, ClientCAs: ca.Pool()}
	address := r.listen(func(l net.Listener) error { return r.ServeTLS(l, config) })
	dial := func(cert pki.Certificate) *peerEnd {
		conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: ca.Pool(),
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &cert.Certificate, nil }})
		wantEqual(t, err, nil)
		return newPeerEnd(t, conn)
	}

	for user, cert := range map[string]pki.Certificate{
		"admin": ca.Issue(t, "admin", time.Hour, "other.example"), "robot.example": ca.Issue(t, "admin", time.Hour, "robot.example"),
	} {
		wantIn(t, plain(dial(cert).greet(wire.CapBase11).data(monitoringOf(`<sessions/>`))), `<transport>netconf-tls</transport><username>`+user+`<`)
	}
	for _, c := range []struct {
		cert          pki.Certificate
		alert, logged string
	}{
		{pki.NewAuthority(t, "theirs").Issue(t, "admin", time.Hour), "unknown certificate authority", "unknown authority"},
		{ca.Issue(t, "admin", -time.Hour), "expired certificate", "has expired"},
		{ca.Issue(t, "stranger", time.Hour), "bad certificate", "no user has such a name"},
		{pki.Certificate{}, "certificate required", "didn't provide a certificate"},
	} {
		_, err := dial(c.cert).in.ReadMessage()
		wantIn(t, fmt.Sprint(err), c.alert)
		wantIn(t, <-warnings, c.logged)
	}
}

func TestTLSNeverFallsBackOnPublicAuthorities(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	wantEqual(t, err, nil)
	wantIn(t, fmt.Sprint(newRig(t, netconfd.Options{}).ServeTLS(l, &tls.Config{})), "needs ClientCAs")
}

func TestCloseLeavesNoGoroutineBehind(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	t.Run("server", func(t *testing.T) {
		r, a, _ := onTrial(t, netconfd.Options{StateDir: t.TempDir()}, persist("t"))
		overSSH, _ := openSubsystem(t, r.dialAdmin(r.listen(r.ServeSSH)))
		overSSH.ok(rpcSubscribe)
		a.write(rpcOf(`<get/>`))
		r.connect("admin")
		wantEqual(t, r.Close(), nil)
		wantIn(t, fmt.Sprint(r.Restart(), r.Health()), "closed the server is closed")
	})
}
