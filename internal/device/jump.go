package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"

	"golang.org/x/crypto/ssh"
)

const (
	jumpPort = "22"
	// maxStartups is how many logins to one jump host are under way at a time. By
	// default OpenSSH starts to drop connections at ten, which in a large wave would
	// pass for a lock-out.
	maxStartups = 6
)

// JumpHost is an SSH server that forwards the connection to the next one, or to
// the device. Its fields mean what a [Target]'s do, but the default port is 22.
type JumpHost struct {
	Address          string   `json:"address"`
	Username         string   `json:"username,omitempty"`
	Password         string   `json:"password,omitempty"`
	PrivateKey       string   `json:"privateKey,omitempty"`
	Passphrase       string   `json:"passphrase,omitempty"`
	HostKeys         []string `json:"hostKeys,omitempty"`
	LegacyAlgorithms bool     `json:"legacyAlgorithms,omitempty"`
}

// parseJumpHosts chains l to the last jump host, and each to the one before it.
func (l *login) parseJumpHosts() error {
	for i, j := range l.JumpHosts {
		hop := &login{via: l.via, jumpField: fmt.Sprintf("spec.jumpHosts[%d]", i), Target: Target{
			Name: l.String(), Username: j.Username, Password: j.Password, PrivateKey: j.PrivateKey, Passphrase: j.Passphrase,
			HostKeys: j.HostKeys, LegacyAlgorithms: j.LegacyAlgorithms,
		}}
		var err error
		if hop.Address, err = parseAddress(j.Address, jumpPort); err == nil {
			err = hop.parse()
		}
		if err != nil {
			return fmt.Errorf("%s: %w", hop.jumpField, err)
		}
		l.via = hop
	}
	return nil
}

// route tells apart devices that have the same private address behind different jump hosts.
func (l *login) route() string {
	if l.via == nil {
		return l.hostPort
	}
	return l.via.route() + " " + l.hostPort
}

// peer names the other end of a login in a sentence.
func (l *login) peer() string {
	if l.jumpField == "" {
		return "the device"
	}
	return "jump host " + l.hostPort
}

// reach connects to l's address. It logs in to every jump host afresh, because
// an established connection can outlive the rule that locks new ones out (rule 4).
func (d *Dialer) reach(ctx context.Context, l *login, inWindow bool) (net.Conn, error) {
	if l.via == nil {
		dial := d.Dial
		if dial == nil {
			dial = new(net.Dialer).DialContext
		}
		conn, err := dial(ctx, "tcp", l.hostPort)
		if err != nil {
			return nil, l.noConnection(cmp.Or(context.Cause(ctx), err))
		}
		return conn, nil
	}
	hop, err := d.openJumpHost(ctx, l.via, inWindow)
	if err != nil {
		return nil, err
	}
	channel, err := hop.client.DialContext(ctx, "tcp", l.hostPort)
	if err != nil {
		_ = hop.conn.Close()
		return nil, l.notForwarded(cmp.Or(context.Cause(ctx), err))
	}
	return &tunnel{Conn: channel, carrier: hop.conn}, nil
}

// tunnel is a connection that a jump host forwards (RFC 4254 section 7.2).
type tunnel struct {
	net.Conn

	carrier net.Conn
}

// Close ends the connection underneath. Closing the channel would end its reads
// only once the jump host has answered.
func (t *tunnel) Close() error { return t.carrier.Close() }

// jumpSession is a login to a jump host.
type jumpSession struct {
	client *ssh.Client
	conn   net.Conn
}

// openJumpHost holds refused credentials off for all the devices behind a jump host.
func (d *Dialer) openJumpHost(ctx context.Context, l *login, inWindow bool) (*jumpSession, error) {
	h := d.host(l.route())
	account := h.account(l.credentialsID(), d.clock().Now())
	leave, err := account.queue(ctx)
	if err != nil {
		return nil, l.noConnection(err)
	}
	defer leave()
	select {
	case h.startups <- struct{}{}:
		defer func() { <-h.startups }()
	case <-ctx.Done():
		return nil, l.noConnection(context.Cause(ctx))
	}
	if err := account.heldOff(d.clock().Now(), l.String(), inWindow); err != nil {
		return nil, err
	}

	var hop *jumpSession
	_, err = l.findHostKey(h, func(handshake *sshHandshake, keyTypes []string) error {
		conn, err := d.reach(ctx, l, inWindow)
		if err != nil {
			return err
		}
		hop, err = handshake.jump(ctx, conn, keyTypes)
		return err
	})
	account.record(d.clock().Now(), l, err)
	return hop, err
}

// jump logs in to a jump host over conn, which it closes if that fails.
func (h *sshHandshake) jump(ctx context.Context, conn net.Conn, keyTypes []string) (*jumpSession, error) {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	client, channels, requests, err := ssh.NewClientConn(conn, h.hostPort, h.config(keyTypes))
	hop := &jumpSession{conn: conn}
	if err == nil {
		hop.client = ssh.NewClient(client, channels, requests)
		// OpenSSH counts a login as under way for a while after it has accepted it,
		// but no longer once it answers a request. A refusal is an answer.
		_, _, err = client.SendRequest("keepalive@openssh.com", true, nil)
	}
	if err != nil {
		_ = conn.Close()
		return nil, h.explain(cmp.Or(context.Cause(ctx), err))
	}
	return hop, nil
}

// notForwarded explains why the jump host before l gave no connection to it.
func (l *login) notForwarded(err error) error {
	step, advice := l.via.peer()+" cannot connect to", "Check the address as the jump host sees it."
	if refused, ok := errors.AsType[*ssh.OpenChannelError](err); ok {
		err = errors.New(cmp.Or(refused.Message, refused.Reason.String()))
		if refused.Reason != ssh.ConnectionFailed {
			step, advice = l.via.peer()+" refuses to forward to", "Allow that there; for OpenSSH, see AllowTcpForwarding and PermitOpen."
		}
	}
	return l.unreachable(step, err, advice)
}
