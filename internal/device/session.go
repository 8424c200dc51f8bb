package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	closeTimeout = 5 * time.Second
	// keepAliveAfter is well under the idle limits of devices and firewalls.
	keepAliveAfter = 45 * time.Second
)

var errClosed = errors.New("the session was closed")

// Session is one NETCONF session. It is safe for concurrent use; calls take turns.
type Session struct {
	name         string
	id           uint32
	fingerprint  string
	dialect      *Dialect
	capabilities Capabilities
	timerFails   bool

	transport *transport
	share     *share
	clock     clockwork.Clock
	observe   func(operation string, took time.Duration, err error)
	trace     func(device, line string)
	// turn is held for the length of a call.
	turn     chan struct{}
	lastRead atomic.Int64

	mu       sync.Mutex
	idle     clockwork.Timer
	warnings []Warning
	// inWindow is set while a confirmed commit of this session may be pending.
	inWindow bool
	changes  chan ConfigChange
}

// start exchanges hellos on stream. Closing conn must end its reads and writes.
func (d *Dialer) start(ctx context.Context, l *login, stream io.ReadWriter, conn io.Closer) (*Session, error) {
	memory := &share{budget: d.readBudget()}
	s := &Session{
		share:     memory,
		name:      l.String(),
		dialect:   l.dialect,
		transport: newTransport(stream, conn, cmp.Or(d.MaxReplyBytes, defaultMaxReply), memory),
		clock:     d.clock(),
		observe:   d.ObserveRPC,
		turn:      make(chan struct{}, 1),
	}
	if l.Trace {
		s.trace = d.Trace
	}
	s.transport.onHello, s.transport.onNotification = s.readHello, s.notify
	if err := s.transport.open(ctx); err != nil {
		return nil, l.unreachable("no NETCONF hello from", err, "Check that NETCONF is enabled on this port and for this user.")
	}
	s.heed(l.Qualified)
	return s, nil
}

func (s *Session) readHello(hello *xmltree.Element) (id uint32, chunked bool, err error) {
	var uris []string
	for _, capability := range hello.Child("capabilities").ChildrenNamed("capability") {
		uris = append(uris, capability.Value())
	}
	if len(uris) == 0 {
		return 0, false, errors.New("the hello has no capabilities")
	}
	if s.id = parseSessionID(hello.ChildText("session-id")); s.id == 0 {
		return 0, false, errors.New("the hello has no valid session-id")
	}
	s.capabilities = parseCapabilities(uris)
	if detected := detectDialect(uris); s.dialect == nil || detected.overridesName {
		s.dialect = detected
	}
	if s.dialect.validateLosesEdit {
		s.capabilities.Validate = false
	}
	s.traceHello(uris)
	return s.id, s.capabilities.Base11, nil
}

// parseSessionID returns 0, which no session has, for text that is not an id.
func parseSessionID(text string) uint32 {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0
	}
	return uint32(id)
}

// ID returns the device's number for this session.
func (s *Session) ID() uint32 { return s.id }

// Fingerprint returns the SHA256 fingerprint of the device's host key, or with TLS of its certificate.
func (s *Session) Fingerprint() string { return s.fingerprint }

// Dialect returns the dialect that the Target named, or else that of the hello.
func (s *Session) Dialect() Dialect { return *s.dialect }

// Capabilities returns what the hello offers.
func (s *Session) Capabilities() Capabilities { return s.capabilities }

// Protection returns the best protection that the hello offers.
func (s *Session) Protection() Protection { return s.capabilities.Protection() }

// Done is closed when the session has ended, for whatever reason.
func (s *Session) Done() <-chan struct{} { return s.transport.life.Done() }

// Err says why the session ended, and is nil until it has.
func (s *Session) Err() error {
	if err := s.transport.err(); err != nil {
		return fmt.Errorf("%s: %s", s.name, describe(err))
	}
	return nil
}

// Close ends the session with <close-session>, or after five seconds without.
// Once the device has answered, its locks are free.
func (s *Session) Close() {
	ctx, cancel := timeout.After(context.Background(), s.clock, closeTimeout)
	defer cancel()
	if s.transport.err() == nil {
		_ = s.command(ctx, element("close-session")) // whatever the answer, the connection goes
	}
	s.Drop()
}

// Drop closes the connection at once. Calls in progress fail.
func (s *Session) Drop() { s.transport.end(errClosed) }

// keepAlive makes an idle session send a request that selects nothing (RFC 6241
// section 6.4.2): a device's idle timer counts rpcs, not SSH or TCP keepalives.
func (s *Session) keepAlive() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = s.clock.AfterFunc(keepAliveAfter, s.ping)
	context.AfterFunc(s.transport.life, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.idle.Stop()
	})
}

// ping waits as long as it takes. To give up would end the session, and so
// revert a commit, over a gap in the path that the checks may yet forgive.
func (s *Session) ping() {
	select {
	case s.turn <- struct{}{}:
		defer s.endTurn()
	default:
		return
	}
	if s.subscribed() && !s.capabilities.interleave {
		return // RFC 5277 section 6: it takes no more rpcs
	}
	_ = s.readNothing(context.Background()) // a failure has ended the session
}

// readNothing makes the cheapest round trip there is. Any answer will do.
func (s *Session) readNothing(ctx context.Context) error {
	request := element("get-config", datastore("source", Running), element("filter").SetAttr("", "type", "subtree"))
	s.traceMessage(sent, request)
	c, err := s.transport.do(ctx, xmltree.Append(nil, request))
	if err == nil {
		s.traceMessage(received, c.reply)
	}
	return err
}

func (s *Session) endTurn() {
	s.mu.Lock()
	defer s.mu.Unlock()
	<-s.turn
	if s.idle != nil && s.transport.err() == nil {
		s.idle.Reset(keepAliveAfter)
	}
}

func element(name string, children ...*xmltree.Element) *xmltree.Element {
	return xmltree.New(wire.NSBase, name, children...)
}

func leaf(name, text string) *xmltree.Element { return xmltree.NewText(wire.NSBase, name, text) }

func datastore(role string, d Datastore) *xmltree.Element { return element(role, element(string(d))) }
