package devicetest

import (
	"bytes"
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"sync/atomic"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
)

var errDenied = errors.New("denied")

// SSHOptions change how a device takes logins. The zero value has a new host
// key and takes the password of [SSHServer.Target].
type SSHOptions struct {
	HostKeys      []ssh.Signer
	AuthorizedKey ssh.PublicKey
	// Prompts makes the device take passwords only by keyboard-interactive, with
	// these prompts one after another. Each expects the password.
	Prompts []string
	// Algorithms restricts those of the transport.
	Algorithms ssh.Config
	// NoSubsystem refuses the netconf subsystem.
	NoSubsystem bool
	// Stderr is written to the session's standard error before the hello.
	Stderr string
}

// SSHServer is a device on a loopback port.
type SSHServer struct {
	// Target logs in with the password, and pins the first host key.
	Target device.Target
	// Connections counts TCP connections, and Credentials the passwords and keys offered.
	Connections, Credentials atomic.Int32

	password atomic.Pointer[string]
}

// SetPassword changes the password that the device takes.
func (s *SSHServer) SetPassword(password string) { s.password.Store(&password) }

// ServeSSH serves the device over real SSH until the test ends.
func (d *Device) ServeSSH(options SSHOptions) *SSHServer {
	d.tb.Helper()
	if len(options.HostKeys) == 0 {
		key, err := sshkey.New()
		if err != nil {
			d.tb.Fatal(err)
		}
		options.HostKeys = []ssh.Signer{key.Signer}
	}
	s := &SSHServer{Target: device.Target{
		Name: "edge-1", Username: "belay", Password: "correct horse",
		HostKeys: []string{ssh.FingerprintSHA256(options.HostKeys[0].PublicKey())},
	}}
	s.SetPassword(s.Target.Password)
	config := s.config(options)
	s.Target.Address = d.Listen(func(conn net.Conn) {
		s.Connections.Add(1)
		d.serveSSH(conn, config, options)
	})
	return s
}

func (s *SSHServer) config(options SSHOptions) *ssh.ServerConfig {
	verdict := func(good bool) (*ssh.Permissions, error) {
		s.Credentials.Add(1)
		if !good {
			return nil, errDenied
		}
		return &ssh.Permissions{}, nil
	}
	config := &ssh.ServerConfig{Config: options.Algorithms}
	for _, key := range options.HostKeys {
		config.AddHostKey(key)
	}
	if options.AuthorizedKey != nil {
		config.PublicKeyCallback = func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return verdict(bytes.Equal(key.Marshal(), options.AuthorizedKey.Marshal()))
		}
	}
	if options.Prompts == nil {
		config.PasswordCallback = func(_ ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return verdict(string(password) == *s.password.Load())
		}
		return config
	}
	config.KeyboardInteractiveCallback = func(_ ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
		for _, prompt := range options.Prompts {
			answers, err := ask("", "", []string{prompt}, []bool{false})
			if err != nil {
				return nil, err
			}
			if _, err := verdict(answers[0] == *s.password.Load()); err != nil {
				return nil, err
			}
		}
		return &ssh.Permissions{}, nil
	}
	return config
}

func (d *Device) serveSSH(conn net.Conn, config *ssh.ServerConfig, options SSHOptions) {
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { ssh.DiscardRequests(requests) })
	for opening := range channels {
		channel, requests, err := opening.Accept()
		if err != nil {
			return
		}
		for request := range requests {
			ok := request.Type == "subsystem" && !options.NoSubsystem
			if request.Reply(ok, nil) == nil && ok {
				running.Go(func() {
					_, _ = channel.Stderr().Write([]byte(options.Stderr))
					d.serve(channel)
				})
			}
		}
	}
}

// ServeTLS serves the device over TLS until the test ends, and returns its address.
func (d *Device) ServeTLS(config *tls.Config) string {
	return d.Listen(func(conn net.Conn) { d.serve(tls.Server(conn, config)) })
}

// Listen hands each connection to a loopback port to serve, until the test ends, and returns the address.
func (d *Device) Listen(serve func(net.Conn)) string {
	d.tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		d.tb.Fatal(err)
	}
	d.own(listener, func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			d.own(conn, func() { serve(conn) })
		}
	})
	return listener.Addr().String()
}
