package peer

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
)

const (
	// Absolute, because Belay's own server has the same name.
	yumaServer    = "/usr/sbin/netconfd"
	yumaSubsystem = "/usr/sbin/netconf-subsystem"
	startTimeout  = 2 * time.Minute
)

// YumaOptions changes how Yuma123 runs. The zero value gives a candidate datastore with
// iana-if-type, ietf-interfaces and ietf-ip, and no startup datastore.
type YumaOptions struct {
	// Modules replaces the default modules, by name or by file.
	Modules []string
	// ModuleDirs is searched before Debian's own modules.
	ModuleDirs []string
	// WritableRunning serves :writable-running in place of :candidate and :confirmed-commit.
	WritableRunning bool
	// Startup adds the :startup capability.
	Startup bool
	// Args is added to the server's command line.
	Args []string
}

// Yuma is Debian's NETCONF server, Yuma123, behind an sshd of its own on loopback.
type Yuma struct {
	// Address is host:port.
	Address string
	User    string
	// PrivateKey logs User in. It is PEM, and KeyFile holds a copy.
	PrivateKey []byte
	KeyFile    string
	HostKey    ssh.PublicKey

	signer       ssh.Signer
	dir          string
	server, sshd *child.Process
}

// StartYuma runs Yuma123 until the test ends. It takes at most one YumaOptions.
func StartYuma(tb testing.TB, options ...YumaOptions) *Yuma {
	tb.Helper()
	if len(options) > 1 {
		tb.Fatal("StartYuma takes at most one YumaOptions")
	}
	y, err := RunYuma(tb.Context(), append(options, YumaOptions{})[0])
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if tb.Failed() {
			tb.Logf("Yuma123:\n%s\nsshd:\n%s", y.server.Output(), y.sshd.Output())
		}
		y.Stop()
	})
	return y
}

// RunYuma is StartYuma for programs that are not tests. The caller calls Stop.
func RunYuma(ctx context.Context, options YumaOptions) (*Yuma, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	if _, err := Find(yumaServer, "netconfd"); err != nil {
		return nil, err
	}
	sshd, err := Find("sshd", "openssh-server")
	if err != nil {
		return nil, err
	}
	me, err := user.Current()
	if err != nil {
		return nil, err
	}
	y := &Yuma{User: me.Username}
	if y.Address, err = child.FreeAddress(); err != nil {
		return nil, err
	}
	// Not the test's own folder: its name can exceed the limit on a socket's path.
	if y.dir, err = os.MkdirTemp("", "yuma"); err != nil {
		return nil, err
	}
	if err = y.startServer(ctx, options); err == nil {
		err = y.startSSHD(ctx, sshd)
	}
	if err != nil {
		y.Stop()
		return nil, fmt.Errorf("start Yuma123: %w", err)
	}
	return y, nil
}

// Fingerprint returns the host key as a Device's spec.hostKeys takes it.
func (y *Yuma) Fingerprint() string { return ssh.FingerprintSHA256(y.HostKey) }

// ClientConfig logs in as User and accepts only HostKey.
func (y *Yuma) ClientConfig() *ssh.ClientConfig {
	return &ssh.ClientConfig{
		User:            y.User,
		Auth:            []ssh.AuthMethod{ssh.PublicKeys(y.signer)},
		HostKeyCallback: ssh.FixedHostKey(y.HostKey),
	}
}

// PID returns the process id of the NETCONF server, without its sshd.
func (y *Yuma) PID() int { return y.server.PID() }

// Stop ends the server and all its sessions. Calling it again does nothing.
func (y *Yuma) Stop() {
	for _, p := range []*child.Process{y.sshd, y.server} {
		if p != nil {
			p.Kill()
		}
	}
	_ = os.RemoveAll(y.dir) // Only scratch files are left behind if this fails.
}

func (y *Yuma) path(name string) string { return filepath.Join(y.dir, name) }

func (y *Yuma) port() string {
	_, port, _ := net.SplitHostPort(y.Address)
	return port
}

func (y *Yuma) startServer(ctx context.Context, o YumaOptions) error {
	socket := y.path("socket")
	args := []string{"--superuser=" + y.User, "--port=" + y.port(), "--ncxserver-sockname=" + socket}
	if o.WritableRunning {
		args = append(args, "--target=running")
	} else {
		args = append(args, "--target=candidate")
	}
	if o.Startup {
		startup := y.path("startup.xml")
		if err := os.WriteFile(startup, []byte(`<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"/>`), 0o600); err != nil {
			return err
		}
		args = append(args, "--with-startup=true", "--startup="+startup)
	} else {
		args = append(args, "--no-startup")
	}
	if len(o.ModuleDirs) > 0 {
		args = append(args, "--modpath="+strings.Join(o.ModuleDirs, ":")+":/usr/share/yuma/modules")
	}
	if o.Modules == nil {
		o.Modules = []string{"iana-if-type", "ietf-interfaces", "ietf-ip"}
	}
	for _, module := range o.Modules {
		args = append(args, "--module="+module)
	}

	var err error
	y.server, err = child.Start(child.Command{
		Path: yumaServer,
		Args: append(args, o.Args...),
		Env:  append(os.Environ(), "HOME="+y.dir),
		Dir:  y.dir,
		Log:  y.path("server.log"),
	})
	if err != nil {
		return err
	}
	return y.server.AwaitListening(ctx, "unix", socket)
}

const sshdConfig = `ListenAddress %[1]s
HostKey %[2]s/host_key
AuthorizedKeysFile %[2]s/authorized_keys
AuthenticationMethods publickey
StrictModes no
UsePAM no
PidFile none
MaxStartups 1000
DisableForwarding yes
Subsystem netconf %[3]s --ncxserver-sockname=%[4]s@%[2]s/socket
# The subsystem runs through the user's shell, whose start-up files can be slow or noisy.
SetEnv HOME=%[2]s
`

func (y *Yuma) startSSHD(ctx context.Context, sshd string) error {
	host, hostErr := sshkey.New()
	login, loginErr := sshkey.New()
	if err := errors.Join(hostErr, loginErr); err != nil {
		return err
	}
	y.HostKey, y.signer, y.PrivateKey, y.KeyFile = host.PublicKey(), login.Signer, login.PEM, y.path("user_key")
	command, err := sshdCommand(sshd, y.dir, map[string][]byte{
		"host_key":        host.PEM,
		"user_key":        login.PEM,
		"authorized_keys": login.AuthorizedKey(),
		"sshd_config":     fmt.Appendf(nil, sshdConfig, y.Address, y.dir, yumaSubsystem, y.port()),
	})
	if err == nil {
		y.sshd, err = child.Start(command)
	}
	if err != nil {
		return err
	}
	return y.sshd.AwaitListening(ctx, "tcp", y.Address)
}
