package device

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/timeout"
)

const (
	// loginTimeout bounds one connection, from the dial to the hello, unless the device is slow.
	loginTimeout    = 30 * time.Second
	defaultMaxReply = 64 << 20
)

// Dialer opens sessions. It paces the logins to each address, so a process
// shares one. The zero value is ready for use.
type Dialer struct {
	// Clock runs every timeout and wait. It defaults to the real clock.
	Clock clockwork.Clock
	// Dial makes TCP connections. It defaults to a net.Dialer.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// MaxReplyBytes bounds a reply, with all its pages. It defaults to 64 MiB.
	MaxReplyBytes int
	// ReadBudget bounds the memory of large reads that wait their turn, in all sessions
	// together. Large plans get as much again. It defaults to 256 MiB. See [Session.QueueLargeReads].
	ReadBudget int64
	// ObserveRPC is told how long each rpc took and how it ended.
	ObserveRPC func(operation string, took time.Duration, err error)
	// Trace gets one line for each message of a Target that has Trace set. A line
	// shows structure and protocol fields, never values, tokens or error texts.
	Trace func(device, line string)

	mu        sync.Mutex
	hosts     map[string]*host
	lastSwept time.Time
	budget    *budget
}

// Open logs in to t. The session outlives ctx; end it with Close or Drop.
//
// The error is a [*TargetError], [*UnreachableError], [*HostKeyError],
// [*AuthError], [*TLSError] or [*RateError]. Refused credentials are held off:
// for a time that grows, Open repeats the refusal without dialling.
func (d *Dialer) Open(ctx context.Context, t Target) (*Session, error) {
	return d.open(ctx, t, false)
}

// OpenInWindow is Open for a caller with a change pending, which may break the
// login only for a moment. It passes the hold-off until that has cost three
// more refusals; a good login resets the count.
func (d *Dialer) OpenInWindow(ctx context.Context, t Target) (*Session, error) {
	return d.open(ctx, t, true)
}

// Reprieve lets one login to t pass the hold-off. Call it once when a change
// has been undone, or its deadline has passed: the refusals may have been its doing.
func (d *Dialer) Reprieve(t Target) {
	if l, err := t.prepare(); err == nil {
		d.host(l.route()).account(t.credentialsID(), d.clock().Now()).grantReprieve()
	}
}

// Attach starts a session on a stream that needs no login, and takes it over:
// closing it must end its reads and writes. Of t, only Name, Dialect, Qualified and Trace
// count. The session sends no keepalives.
func (d *Dialer) Attach(ctx context.Context, t Target, stream io.ReadWriteCloser) (*Session, error) {
	dialect, err := dialectNamed(t.Dialect)
	if err != nil {
		_ = stream.Close()
		return nil, &TargetError{Device: t.String(), Err: err}
	}
	ctx, cancel := timeout.After(ctx, d.clock(), loginTimeout)
	defer cancel()
	return d.start(ctx, &login{Target: t, hostPort: cmp.Or(t.Address, "its stream"), dialect: dialect}, stream, stream)
}

func (d *Dialer) open(ctx context.Context, t Target, inWindow bool) (*Session, error) {
	l, err := t.prepare()
	if err != nil {
		return nil, err
	}
	clock := d.clock()
	l.inWindow = inWindow
	h := d.host(l.route())
	account := h.account(t.credentialsID(), clock.Now())

	queueing, cancel := timeout.After(ctx, clock, h.loginLimit())
	leave, err := account.queue(queueing)
	cancel()
	if err != nil {
		return nil, l.noConnection(err)
	}
	defer leave()
	if err := account.heldOff(clock.Now(), t.String(), inWindow); err != nil {
		return nil, err
	}

	open := d.openSSH
	if l.tls != nil {
		open = d.openTLS
	}
	s, err := d.listening(ctx, l, func() (*Session, error) { return open(ctx, l, h) })
	account.record(clock.Now(), l, err)
	if err != nil {
		return nil, err
	}
	h.learnDialect(s.dialect)
	s.keepAlive()
	return s, nil
}

// listening opens a session that is known to answer. Where an early rpc may be
// lost, no pause is sure to be long enough, so a harmless one goes first.
func (d *Dialer) listening(ctx context.Context, l *login, open func() (*Session, error)) (*Session, error) {
	const tries = 4
	for try, pause := 1, 50*time.Millisecond; ; try, pause = try+1, 3*pause {
		s, err := open()
		if err != nil || !s.dialect.losesEarlyRPC {
			return s, err
		}
		select {
		case <-time.After(pause): // it separates two writes on the wire, so no other clock will do
		case <-ctx.Done():
		}
		limited, cancel := timeout.After(ctx, d.clock(), time.Duration(try)*2*time.Second)
		err = s.readNothing(limited)
		cancel()
		if err == nil {
			return s, nil
		}
		if try == tries || ctx.Err() != nil {
			s.Drop()
			return nil, l.noSubsystem(err)
		}
	}
}

// connect dials in its turn and runs greet, all within the login timeout.
func (d *Dialer) connect(ctx context.Context, l *login, h *host, greet func(context.Context, net.Conn) (*Session, error)) (*Session, error) {
	if err := h.awaitTurn(ctx, d.clock(), l); err != nil {
		return nil, err
	}
	began := d.clock().Now()
	ctx, cancel := timeout.After(ctx, d.clock(), h.loginLimit())
	defer cancel()

	conn, err := d.reach(ctx, l, l.inWindow)
	if err != nil {
		return nil, err
	}
	defer func() { h.lastLogin.Store(int64(d.clock().Since(began))) }()
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	s, err := greet(ctx, conn)
	if !stop() && err == nil {
		s.Drop()
		err = l.noSubsystem(context.Cause(ctx))
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return s, nil
}

func (d *Dialer) openSSH(ctx context.Context, l *login, h *host) (*Session, error) {
	var s *Session
	fingerprint, err := l.findHostKey(h, func(handshake *sshHandshake, keyTypes []string) (err error) {
		s, err = d.connect(ctx, l, h, func(ctx context.Context, conn net.Conn) (*Session, error) {
			channel, err := handshake.run(conn, keyTypes)
			if err != nil {
				return nil, handshake.explain(cmp.Or(context.Cause(ctx), err))
			}
			return d.start(ctx, l, channel, conn)
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	s.fingerprint = fingerprint
	return s, nil
}

// findHostKey looks for a pinned key among the host's. A host shows one key a
// connection, and a fingerprint does not say which to ask for, so this may call
// logIn for each. The type that matched is asked for first next time.
func (l *login) findHostKey(h *host, logIn func(handshake *sshHandshake, keyTypes []string) error) (fingerprint string, err error) {
	keyTypes := l.ssh.pins.keyTypes(h.trustedKeyType(), l.LegacyAlgorithms)
	var untrusted *HostKeyError
	for {
		handshake := &sshHandshake{login: l}
		err := logIn(handshake, keyTypes)
		key := handshake.hostKey.Load()
		switch {
		case handshake.nothingInCommon && untrusted != nil: // it has no other key
			return "", untrusted
		case key == nil:
			return "", err
		case !errors.Is(err, errUntrustedKey):
			h.learnKeyType(key.keyType)
			return key.fingerprint, err
		}
		if untrusted == nil {
			untrusted = l.untrusted(key.fingerprint)
		}
		shown := slices.Index(keyTypes, key.keyType)
		keyTypes = keyTypes[shown+1:] // it has none of the earlier types (RFC 4253 section 7.1)
		if shown < 0 || !slices.ContainsFunc(keyTypes, l.ssh.pins.mayHave) {
			return "", untrusted
		}
	}
}

func (d *Dialer) openTLS(ctx context.Context, l *login, h *host) (*Session, error) {
	clock := d.clock()
	if message := outOfDate("the client", l.tls.certificate.Leaf, clock.Now()); message != "" {
		return nil, &TLSError{Device: l.String(), Problem: Expired, message: message}
	}
	s, err := d.connect(ctx, l, h, func(ctx context.Context, conn net.Conn) (*Session, error) {
		client := l.tls.client(conn, clock.Now)
		if err := client.HandshakeContext(ctx); err != nil {
			return nil, l.unreachable("no TLS handshake with", cmp.Or(context.Cause(ctx), err),
				"Check that this port speaks TLS, and that the device's access list lets the operator in.")
		}
		// The session closes conn, not client, whose closing alert can block.
		s, err := d.start(ctx, l, client, conn)
		if err == nil {
			s.fingerprint = certificateFingerprint(client)
		}
		return s, err
	})
	if problem, message := tlsProblem(err, clock.Now()); problem != "" {
		return nil, &TLSError{Device: l.String(), Problem: problem, message: message}
	}
	return s, err
}

func (l *login) noConnection(err error) error {
	if l.jumpField != "" {
		return l.unreachable("cannot connect to", err, "Check "+l.jumpField+".address.")
	}
	return l.unreachable("cannot connect to", err, "Check spec.address, and that NETCONF is enabled on the device.")
}

func (d *Dialer) clock() clockwork.Clock {
	if d.Clock == nil {
		return clockwork.NewRealClock()
	}
	return d.Clock
}
