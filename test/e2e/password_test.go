package e2e

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"

	"golang.org/x/crypto/ssh"
	corev1 "k8s.io/api/core/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
	server "github.com/belay-netconf/belay/netconfd"
)

const firstPassword = "first-of-many"

// An accountRouter takes the password that its running configuration holds, as a
// real router does and netconfd does not.
type accountRouter struct {
	*site
	server *server.Server
	// keeps is how much of a password counts.
	keeps int
}

func newAccountRouter(t *testing.T, keeps int) *accountRouter {
	r := &accountRouter{site: newSite(t), keeps: keeps}
	var err error
	r.server, err = server.New(server.Options{Users: []server.User{{Name: "belay"}}})
	r.check(err)
	r.Cleanup(func() { _ = r.server.Close() })
	account, err := xmltree.ParseAll([]byte(`<system xmlns="urn:belay:device"><user><name>belay</name><password>` + firstPassword + `</password></user></system>`))
	r.check(err)
	r.check(r.atConsole(func(ctx context.Context, console *device.Session) error {
		return console.EditConfig(ctx, device.Running, account)
	}))

	listener, err := new(net.ListenConfig).Listen(r.Context(), "tcp", "127.0.0.1:0")
	r.check(err)
	r.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go r.serve(conn)
		}
	}()

	r.kubectl("create", "secret", "generic", "edge-login", "--from-literal=username=belay", "--from-literal=password="+firstPassword)
	r.apply("Device", "edge-1", fmt.Sprintf("\n  address: %q\n  credentialsRef: {name: edge-login}\n  hostKeys: [%q]",
		listener.Addr(), ssh.FingerprintSHA256(cluster.Login.PublicKey())))
	return r
}

func (r *accountRouter) atConsole(do func(context.Context, *device.Session) error) error {
	near, far := net.Pipe()
	go func() { _ = r.server.ServeSession(far, "belay") }()
	console, err := new(device.Dialer).Attach(r.Context(), device.Target{Name: "console"}, near)
	if err != nil {
		return err
	}
	defer console.Close()
	return do(r.Context(), console)
}

// password is empty if it cannot be read.
func (r *accountRouter) password() (password string) {
	_ = r.atConsole(func(ctx context.Context, console *device.Session) error {
		running, err := console.GetConfig(ctx, device.Running, nil)
		password = xmltree.New("", "data", running...).Child("system").Child("user").ChildText("password")
		return err
	})
	return password[:min(len(password), r.keeps)]
}

func (r *accountRouter) serve(conn net.Conn) {
	defer conn.Close()
	config := &ssh.ServerConfig{PasswordCallback: func(_ ssh.ConnMetadata, given []byte) (*ssh.Permissions, error) {
		if string(given) != r.password() {
			return nil, errors.New("wrong password")
		}
		return &ssh.Permissions{}, nil
	}}
	config.AddHostKey(cluster.Login)
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offered := range channels {
		if channel, requests, err := offered.Accept(); err == nil {
			if subsystem := <-requests; subsystem != nil && subsystem.Reply(true, nil) == nil {
				go ssh.DiscardRequests(requests)
				_ = r.server.ServeSession(channel, "belay")
			}
		}
	}
}

func (r *accountRouter) wantPassword(want string) {
	r.Helper()
	if got := r.password(); got != want {
		r.Errorf("the password is %q, want %q", got, want)
	}
}

func (r *accountRouter) rotation() []string { return r.guide("Rotating the password", 4) }

func (r *accountRouter) secondPassword() string {
	var secret corev1.Secret
	r.check(r.get("edge-login-2", &secret))
	return string(secret.Data["password"])
}

func TestGuideRotatesBelaysOwnPassword(t *testing.T) {
	r := newAccountRouter(t, 64)
	r.paste(r.rotation()...)
	r.wantHistory(r.awaitConfirmed("edge-1-login"), v1alpha1.PhaseConfirmed)
	r.kubectl("delete", "secret/edge-login", "deviceconfig/edge-1-login")
	r.wantPassword(r.secondPassword())
	r.awaitDevice("edge-1", "Reachable")
}

func TestRotationIsUndoneIfTheDeviceIsNotSwitched(t *testing.T) {
	r := newAccountRouter(t, 64)
	r.paste(r.rotation()[:2]...)
	r.awaitPhase("edge-1-login", v1alpha1.PhaseRolledBack, "LockedOut")
	r.wantPassword(firstPassword)

	r.kubectl("annotate", "deviceconfig/edge-1-login", v1alpha1.RetryAnnotation+"=1")
	r.paste(r.rotation()[2:]...)
	r.wantPassword(r.secondPassword())
}

func TestRotationIsUndoneIfTheDeviceCutsThePasswordShort(t *testing.T) {
	r := newAccountRouter(t, 16)
	r.paste(r.rotation()[:3]...)
	r.awaitPhase("edge-1-login", v1alpha1.PhaseRolledBack, "LockedOut")
	r.wantPassword(firstPassword)
}

func TestDeviceThatIsSwitchedTooEarlyGetsNoCommit(t *testing.T) {
	r := newAccountRouter(t, 64)
	r.paste(r.rotation()[0])
	r.kubectl("patch", "device/edge-1", "--type=merge", "-p", `{"spec": {"credentialsRef": {"name": "edge-login-2"}}}`)
	r.awaitDevice("edge-1", "LoginRefused")
	r.paste(r.rotation()[1])
	await(r.site, "edge-1-login", "refused", func(dc *v1alpha1.DeviceConfig) bool { return ready(dc.Status.Conditions).Reason == "LoginRefused" })
	r.wantPassword(firstPassword)
}
