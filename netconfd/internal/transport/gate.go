// Package transport turns network connections into authenticated byte streams,
// over SSH (RFC 6242) and TLS (RFC 7589). It knows nothing of XML.
package transport

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// The transports, by their identities in RFC 6022.
const (
	SSH = "netconf-ssh"
	TLS = "netconf-tls"
)

// Peer is the authenticated client of a session.
type Peer struct {
	User      string
	Addr      netip.Addr // not valid if the connection has no IP address
	Transport string
}

// Handler runs the sessions.
type Handler interface {
	// Admits reports whether a new connection from addr is allowed.
	Admits(addr netip.Addr) bool
	// Vacancy returns an error while no further session would be accepted.
	Vacancy() error
	// Serve runs one session and closes conn.
	Serve(conn io.ReadWriteCloser, peer Peer) error
}

// Explainer is a connection that can tell its client why it is closed.
type Explainer interface {
	CloseBecause(reason string)
}

// Why a connection was refused.
const (
	RefusedAccessList = "access-list"
	RefusedLogins     = "login-limit"
	RefusedLogin      = "login-failed"
)

// Config configures a Gate.
type Config struct {
	Handler  Handler
	Accounts map[string]Account
	// Logins bounds the connections that have not yet authenticated.
	Logins int
	// Sessions is the Handler's limit. Connections that have logged in beyond it count as logins.
	Sessions int
	// Backlog bounds the bytes that have come over SSH and that no session has read yet.
	Backlog int
	// Timeout bounds a login, and the time that a connection may have no session.
	Timeout time.Duration
	Log     *slog.Logger
	// Refused is told of each refused connection.
	Refused func(reason string)
}

// Gate accepts connections, logs their clients in and hands them to a Handler.
type Gate struct {
	Config
	logins   chan struct{}
	backlog  backlog
	loggedIn atomic.Int64
	wg       sync.WaitGroup

	mu        sync.Mutex
	closed    bool
	listeners map[io.Closer]struct{}
	conns     map[io.Closer]struct{}
}

// NewGate returns a gate without listeners.
func NewGate(config Config) *Gate {
	return &Gate{
		Config:    config,
		logins:    make(chan struct{}, config.Logins),
		backlog:   backlog{limit: config.Backlog, timeout: config.Timeout},
		listeners: map[io.Closer]struct{}{},
		conns:     map[io.Closer]struct{}{},
	}
}

// protocol is what differs between SSH and TLS.
type protocol interface {
	// login authenticates the client and returns the function that serves it.
	login(conn net.Conn) (serve func(), err error)
	// refuse tells the client why it may not log in, if the protocol can.
	refuse(conn net.Conn, reason string)
}

func (g *Gate) serve(l net.Listener, p protocol) error {
	if !g.track(g.listeners, l) {
		return nil
	}
	defer g.release(g.listeners, l)
	for {
		conn, err := l.Accept()
		switch {
		case err == nil:
			if g.track(g.conns, conn) {
				go func() {
					defer g.release(g.conns, conn)
					g.admit(conn, p)
				}()
			}
		case g.isClosed():
			return nil
		case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE), errors.Is(err, syscall.ENOBUFS):
			g.Log.Error("cannot accept connections for now", "error", err)
			time.Sleep(100 * time.Millisecond)
		default:
			return fmt.Errorf("accepting connections on %s: %w", l.Addr(), err)
		}
	}
}

func (g *Gate) admit(conn net.Conn, p protocol) {
	if !g.Handler.Admits(AddrOf(conn)) {
		g.logRefusal(conn, RefusedAccessList, "the management access list denies this address")
		return
	}
	if !g.startLogin() {
		reason := fmt.Sprintf("too many logins in progress (the limit is %d); try again shortly", g.Logins)
		g.logRefusal(conn, RefusedLogins, reason)
		p.refuse(conn, reason)
		return
	}
	timer := time.AfterFunc(g.Timeout, func() { _ = conn.Close() })
	serve, err := p.login(conn)
	if !timer.Stop() {
		err = fmt.Errorf("the login took more than %s", g.Timeout)
	}
	<-g.logins
	switch {
	case err == nil:
		g.loggedIn.Add(1)
		defer g.loggedIn.Add(-1)
		serve()
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, net.ErrClosed):
		// Port probes and host key scans end like this.
		g.Log.Debug("connection closed before login", "from", conn.RemoteAddr().String())
	default:
		g.logRefusal(conn, RefusedLogin, err.Error())
		linger(conn)
	}
}

func (g *Gate) startLogin() bool {
	if int(g.loggedIn.Load())-g.Sessions >= g.Logins {
		return false
	}
	select {
	case g.logins <- struct{}{}:
		return true
	default:
		return false
	}
}

func (g *Gate) logRefusal(conn net.Conn, reason, detail string) {
	g.Refused(reason)
	g.Log.Warn("connection refused", "from", conn.RemoteAddr().String(), "reason", detail)
}

// linger lets the client read our last words. Closing a socket that has unread
// input resets the connection, which can discard them.
func linger(conn net.Conn) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.CloseWrite()
		_ = tcp.SetReadDeadline(time.Now().Add(time.Second))
		_, _ = io.CopyN(io.Discard, tcp, 64<<10)
	}
}

// AddrOf returns the IP address of the other end, if conn has one.
func AddrOf(conn io.Closer) netip.Addr {
	remote, ok := conn.(interface{ RemoteAddr() net.Addr })
	if !ok || remote.RemoteAddr() == nil {
		return netip.Addr{}
	}
	addr, _ := netip.ParseAddrPort(remote.RemoteAddr().String())
	return addr.Addr().Unmap().WithZone("")
}

// track adds c to set, or closes it if the gate is closed.
func (g *Gate) track(set map[io.Closer]struct{}, c io.Closer) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		_ = c.Close()
		return false
	}
	set[c] = struct{}{}
	g.wg.Add(1)
	return true
}

func (g *Gate) release(set map[io.Closer]struct{}, c io.Closer) {
	_ = c.Close()
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(set, c)
	g.wg.Done()
}

func (g *Gate) isClosed() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.closed
}

// Close closes all listeners and connections, and waits for their sessions.
func (g *Gate) Close() {
	g.mu.Lock()
	g.closed = true
	for l := range g.listeners {
		_ = l.Close()
	}
	for c := range g.conns {
		_ = c.Close()
	}
	g.mu.Unlock()
	g.wg.Wait()
}
