package transport

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	sshVersion = "SSH-2.0-netconfd"
	// maxChannels bounds the channels of one connection, as OpenSSH does.
	maxChannels = 10
	// closeGrace is how long a client may take to acknowledge the end of a session.
	closeGrace = 5 * time.Second
)

// Account holds a user's SSH credentials.
type Account struct {
	Password string
	Keys     []ssh.PublicKey
}

// ServeSSH accepts SSH connections until l fails or the gate is closed.
func (g *Gate) ServeSSH(l net.Listener, hostKey ssh.Signer) error {
	config := &ssh.ServerConfig{ServerVersion: sshVersion, PublicKeyCallback: g.checkKey}
	for _, account := range g.Accounts {
		if account.Password != "" {
			config.PasswordCallback = g.checkPassword
			config.KeyboardInteractiveCallback = g.askPassword
		}
	}
	config.AddHostKey(hostKey)
	return g.serve(l, sshProtocol{g, config})
}

func (g *Gate) checkKey(client ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
	for _, known := range g.Accounts[client.User()].Keys {
		if bytes.Equal(known.Marshal(), key.Marshal()) {
			return &ssh.Permissions{}, nil
		}
	}
	return nil, fmt.Errorf("key %s is not authorized for %q", ssh.FingerprintSHA256(key), client.User())
}

func (g *Gate) checkPassword(client ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
	// Comparing hashes keeps the password's length out of the timing.
	known := g.Accounts[client.User()].Password
	want, got := sha256.Sum256([]byte(known)), sha256.Sum256(password)
	if subtle.ConstantTimeCompare(want[:], got[:]) != 1 || known == "" {
		return nil, fmt.Errorf("wrong password for %q", client.User())
	}
	return &ssh.Permissions{}, nil
}

func (g *Gate) askPassword(client ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
	answers, err := ask("", "", []string{"Password: "}, []bool{false})
	if err != nil {
		return nil, err
	}
	return g.checkPassword(client, []byte(answers[0]))
}

type sshProtocol struct {
	gate   *Gate
	config *ssh.ServerConfig
}

func (p sshProtocol) login(socket net.Conn) (func(), error) {
	conn := p.gate.backlog.watch(socket)
	server, channels, requests, err := ssh.NewServerConn(conn, p.config)
	if auth, ok := errors.AsType[*ssh.ServerAuthError](err); ok && len(auth.Errors) > 0 {
		err = auth.Errors[len(auth.Errors)-1]
	}
	if err != nil {
		return nil, err
	}
	go ssh.DiscardRequests(requests)
	c := &sshConn{gate: p.gate, conn: conn, peer: Peer{User: server.User(), Addr: AddrOf(conn), Transport: SSH}}
	return func() { c.serve(channels) }, nil
}

// refuse sends SSH_MSG_DISCONNECT before any key exchange (RFC 4253, 6 and 11.1).
func (sshProtocol) refuse(conn net.Conn, reason string) {
	const tooManyConnections = 12
	payload := ssh.Marshal(struct {
		Reason            uint32 `sshtype:"1"`
		Message, Language string
	}{tooManyConnections, reason, ""})
	padding := 4 + (8-(9+len(payload))%8)%8
	packet := binary.BigEndian.AppendUint32([]byte(sshVersion+"\r\n"), uint32(1+len(payload)+padding))
	packet = append(append(append(packet, byte(padding)), payload...), make([]byte, padding)...)
	_ = conn.SetWriteDeadline(time.Now().Add(time.Second))
	_, _ = conn.Write(packet)
	linger(conn)
}

// sshConn is an authenticated connection. Each of its channels can carry a session.
type sshConn struct {
	gate *Gate
	conn *backlogConn
	peer Peer

	mu       sync.Mutex
	sessions int
	unused   *time.Timer // runs while there is no session
}

func (c *sshConn) serve(offers <-chan ssh.NewChannel) {
	c.unused = time.AfterFunc(c.gate.Timeout, c.drop)
	defer c.unused.Stop()
	defer c.drop()
	var channels sync.WaitGroup
	defer channels.Wait()
	slots := make(chan struct{}, maxChannels)
	for offer := range offers {
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.UnknownChannelType, "this server only offers the netconf subsystem")
		} else if err := c.gate.Handler.Vacancy(); err != nil {
			_ = offer.Reject(ssh.ResourceShortage, err.Error())
		} else if len(slots) == maxChannels {
			_ = offer.Reject(ssh.ResourceShortage, fmt.Sprintf("a connection can have %d channels; open another", maxChannels))
		} else if channel, requests, err := offer.Accept(); err == nil {
			slots <- struct{}{}
			channels.Go(func() {
				c.serveChannel(channel, requests)
				<-slots
			})
		}
	}
}

func (c *sshConn) drop() { _ = c.conn.Close() }

func (c *sshConn) serveChannel(channel ssh.Channel, requests <-chan *ssh.Request) {
	c.conn.update(func() { c.conn.channels++ })
	defer c.conn.update(func() { c.conn.channels-- })
	stream := &sshStream{Channel: channel, conn: c.conn, gone: make(chan struct{})}
	wanted := awaitSubsystem(requests)
	go func() {
		ssh.DiscardRequests(requests)
		close(stream.gone)
	}()
	if !wanted {
		stream.CloseBecause("there is no shell; ask for the subsystem: ssh -s HOST netconf")
		return
	}
	c.count(+1)
	defer c.count(-1)
	_ = c.gate.Handler.Serve(stream, c.peer) // the handler logs how its sessions end
}

func (c *sshConn) count(change int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sessions += change; c.sessions == 0 {
		c.unused.Reset(c.gate.Timeout)
	} else {
		c.unused.Stop()
	}
}

// awaitSubsystem reports whether the client asks for NETCONF.
func awaitSubsystem(requests <-chan *ssh.Request) bool {
	for request := range requests {
		var subsystem struct{ Name string }
		switch {
		case request.Type == "subsystem" && ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "netconf":
			return request.Reply(true, nil) == nil
		case request.Type == "shell":
			_ = request.Reply(true, nil)
			return false
		default:
			_ = request.Reply(false, nil)
		}
	}
	return false
}

// sshStream is a channel whose Close always ends blocked reads and writes.
type sshStream struct {
	ssh.Channel
	conn *backlogConn
	gone chan struct{} // closed when the client has closed the channel too
}

func (s *sshStream) Read(p []byte) (int, error) { return s.conn.readChannel(s.Channel, p) }

func (s *sshStream) Close() error {
	s.CloseBecause("")
	return nil
}

// CloseBecause writes a reason to the client's standard error, and exits with status 1 if there is one.
func (s *sshStream) CloseBecause(reason string) {
	timer := time.AfterFunc(closeGrace, func() { _ = s.conn.Close() })
	defer timer.Stop()
	var exit struct{ Status uint32 }
	if reason != "" {
		exit.Status = 1
		_, _ = fmt.Fprintf(s.Stderr(), "netconfd: %s\r\n", reason)
	}
	_, _ = s.SendRequest("exit-status", false, ssh.Marshal(exit))
	_ = s.Channel.Close()
	<-s.gone
}
