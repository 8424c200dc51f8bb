// Package daemon runs the real netconfd program, for tests and benchmarks that
// need a process to kill, to confine or to measure.
package daemon

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
)

const user = "admin"

// Daemon is a netconfd that can be started again and again on one state directory.
type Daemon struct {
	// Process is the one that was started last.
	*child.Process
	// Command is what Start runs. It may be changed or wrapped.
	Command child.Command
	// Address is where Login connects, and Dial is how.
	Address string
	Dial    func(ctx context.Context, network, address string) (net.Conn, error)

	key sshkey.Pair
}

// New prepares a daemon that keeps its files in dir and listens on address.
func New(program, dir, address string, flags ...string) (*Daemon, error) {
	key, err := sshkey.New()
	if err != nil {
		return nil, err
	}
	keys := filepath.Join(dir, "authorized_keys")
	args := []string{"serve", "--listen", address, "--state-dir", filepath.Join(dir, "state"), "--user", user, "--authorized-keys", keys}
	return &Daemon{
		Command: child.Command{Path: program, Args: append(args, flags...), Log: filepath.Join(dir, "netconfd.log")},
		Address: address, Dial: new(net.Dialer).DialContext, key: key,
	}, os.WriteFile(keys, key.AuthorizedKey(), 0o600)
}

// Start runs the program, and does not wait for it to listen.
func (d *Daemon) Start() error {
	process, err := child.Start(d.Command)
	if err == nil {
		d.Process = process
	}
	return err
}

// Login opens a session as soon as the process listens.
func (d *Daemon) Login(ctx context.Context) (*bare.Client, error) {
	for {
		conn, err := d.Dial(ctx, "tcp", d.Address)
		if err == nil {
			return bare.Login(conn, &ssh.ClientConfig{
				User: user, Auth: []ssh.AuthMethod{ssh.PublicKeys(d.key)},
				HostKeyCallback: ssh.InsecureIgnoreHostKey(), //nolint:gosec // our own child, on our own address
			})
		}
		select {
		case <-time.After(3 * time.Millisecond):
		case <-ctx.Done():
			return nil, err
		case <-d.Done():
			return nil, fmt.Errorf("netconfd ended before it listened: %w", d.Wait())
		}
	}
}
