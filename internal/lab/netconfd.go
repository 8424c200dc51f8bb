package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// User is the login on every netconfd of the lab.
const User = "belay"

// Netconfd is a running netconfd.
type Netconfd struct {
	*child.Process
	// Address is where it serves NETCONF over SSH, and HTTPAddress its metrics and health.
	Address, HTTPAddress string
	HostKey              ssh.PublicKey

	login ssh.Signer
}

// StartNetconfd builds netconfd, runs "netconfd serve" with the further arguments on a free port,
// and waits until it is ready. User logs in with the key in the lab's Login.
func (l *Lab) StartNetconfd(ctx context.Context, args ...string) (*Netconfd, error) {
	address, err := child.FreeAddress()
	if err != nil {
		return nil, err
	}
	return l.startNetconfd(ctx, address, args)
}

func (l *Lab) startNetconfd(ctx context.Context, address string, args []string) (*Netconfd, error) {
	binary, err := l.binary(ctx, "netconfd")
	if err != nil {
		return nil, err
	}
	host, err := sshkey.New()
	if err != nil {
		return nil, err
	}
	httpAddress, addressErr := child.FreeAddress()
	state, stateErr := os.MkdirTemp(l.Dir, "netconfd-state")
	hostKey, hostErr := l.writeFile("host-key-*", host.PEM)
	authorized, authorizedErr := l.writeFile("authorized-keys-*", l.Login.AuthorizedKey())
	if err := errors.Join(addressErr, stateErr, hostErr, authorizedErr); err != nil {
		return nil, err
	}
	p, err := l.Run(child.Command{Path: binary, Args: append([]string{
		"serve", "--listen=" + address, "--http-listen=" + httpAddress, "--state-dir=" + state,
		"--host-key=" + hostKey, "--user=" + User, "--authorized-keys=" + authorized,
	}, args...)})
	if err != nil {
		return nil, err
	}
	n := &Netconfd{Process: p, Address: address, HTTPAddress: httpAddress, HostKey: host.PublicKey(), login: l.Login}
	return n, awaitReady(ctx, p, httpAddress)
}

// binary returns the path of one of Belay's programs.
func (l *Lab) binary(ctx context.Context, name string) (string, error) {
	if l.options.BinDir != "" {
		return filepath.Join(l.options.BinDir, name), nil
	}
	return tool.Belay(ctx, name)
}

// Running logs in afresh and returns the <data> of the running configuration. An empty subtree
// filter reads all of it.
func (n *Netconfd) Running(ctx context.Context, filter string) (*xmltree.Element, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", n.Address)
	if err != nil {
		return nil, err
	}
	return ReadRunning(conn, &ssh.ClientConfig{
		User:            User,
		Auth:            []ssh.AuthMethod{ssh.PublicKeys(n.login)},
		HostKeyCallback: ssh.FixedHostKey(n.HostKey),
	}, filter)
}

// ReadRunning is Running for any server, over a connection that it closes. It does not use the
// operator's client, so that a read-back is a second opinion.
func ReadRunning(conn net.Conn, config *ssh.ClientConfig, filter string) (*xmltree.Element, error) {
	_ = conn.SetDeadline(time.Now().Add(WaitLimit)) // A broken connection fails the login too.
	session, err := bare.Login(conn, config)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	if filter != "" {
		filter = `<filter type="subtree">` + filter + `</filter>`
	}
	reply, err := session.Call(`<get-config><source><running/></source>` + filter + `</get-config>`)
	if err != nil {
		return nil, err
	}
	root, err := xmltree.Parse(reply)
	if err != nil {
		return nil, err
	}
	data := root.Child("data")
	if data == nil {
		return nil, fmt.Errorf("get-config returned no data: %s", reply)
	}
	return data, nil
}
