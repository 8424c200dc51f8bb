package devicetest

import (
	"io"
	"net"
	"strconv"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
)

// JumpHost is an SSH server on a loopback port that forwards connections.
type JumpHost struct {
	SSHServer

	// Hop logs in with the password, and pins the host key.
	Hop device.JumpHost
}

// ServeJumpHost serves until the test ends. routes maps each address that may be
// asked for to the one that is then dialled; the jump host refuses any other.
func ServeJumpHost(tb testing.TB, routes map[string]string) *JumpHost {
	tb.Helper()
	key, err := sshkey.New()
	if err != nil {
		tb.Fatal(err)
	}
	j := &JumpHost{Hop: device.JumpHost{Username: "hop", Password: "over the wall", HostKeys: []string{ssh.FingerprintSHA256(key.PublicKey())}}}
	j.SetPassword(j.Hop.Password)
	config := j.config(SSHOptions{HostKeys: []ssh.Signer{key.Signer}})
	j.Hop.Address = New(tb).Listen(func(conn net.Conn) {
		j.Connections.Add(1)
		_, channels, requests, err := ssh.NewServerConn(conn, config)
		if err != nil {
			return
		}
		var running sync.WaitGroup
		defer running.Wait()
		running.Go(func() { ssh.DiscardRequests(requests) })
		for opening := range channels {
			running.Go(func() { forward(opening, routes) })
		}
	})
	return j
}

// forward serves a direct-tcpip channel (RFC 4254 section 7.2).
func forward(opening ssh.NewChannel, routes map[string]string) {
	var asked struct {
		Host string
		Port uint32
		Rest []byte `ssh:"rest"`
	}
	_ = ssh.Unmarshal(opening.ExtraData(), &asked) // what cannot be read has no route
	address, ok := routes[net.JoinHostPort(asked.Host, strconv.Itoa(int(asked.Port)))]
	if !ok {
		_ = opening.Reject(ssh.Prohibited, "no such route")
		return
	}
	conn, err := net.Dial("tcp", address)
	if err != nil {
		_ = opening.Reject(ssh.ConnectionFailed, "Connection refused")
		return
	}
	defer conn.Close()
	channel, requests, err := opening.Accept()
	if err != nil {
		return
	}
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { ssh.DiscardRequests(requests) })
	running.Go(func() {
		defer conn.Close()
		_, _ = io.Copy(conn, channel)
	})
	_, _ = io.Copy(channel, conn)
	_ = channel.Close()
}
