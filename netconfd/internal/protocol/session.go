package protocol

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
	"github.com/belay-netconf/belay/netconfd/internal/transport"
)

// session is one client. One goroutine reads its rpcs and answers them in
// order. It holds no lock while it writes, so a client that does not read
// delays only itself.
type session struct {
	*datastore.Session
	server    *Server
	profile   Profile
	transport string
	loginTime time.Time
	log       *slog.Logger
	counters  counters

	conn io.ReadWriteCloser
	raw  *bufio.Reader
	in   *wire.Reader
	out  *wire.Writer

	// ctx ends with the session, and its cause is an *ending.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	retired sync.Once
	helpers sync.WaitGroup

	working      atomic.Bool
	lastActive   atomic.Pointer[time.Time]
	subscription atomic.Pointer[subscription]

	// These belong to the session's own goroutine.
	chunked     bool
	paged       bool
	checkpoints []*tree.Node
	queries     queries
}

// ending is why a session ended.
type ending struct {
	reason   string // a termination-reason of RFC 6470
	detail   string // empty if the client ended it
	killedBy uint32
}

const (
	endClosed   = "closed"
	endKilled   = "killed"
	endDropped  = "dropped"
	endTimeout  = "timeout"
	endBadHello = "bad-hello"
	endOther    = "other"
)

func (e *ending) Error() string { return "the session ended: " + e.detail }

func newSession(server *Server, conn io.ReadWriteCloser, transport string, client *datastore.Session) *session {
	s := &session{
		Session: client, server: server, profile: server.config.Profile, transport: transport, loginTime: server.clock.Now(),
		log:  server.log.With("session", client.ID, "user", client.User),
		conn: conn, raw: bufio.NewReaderSize(conn, 16), out: wire.NewWriter(conn),
	}
	s.in = wire.NewReader(s.raw, server.config.MessageSize)
	s.Claim = server.memory().Claim()
	s.in.SetClaim(s.Claim)
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.touch()
	return s
}

func (s *session) run() error {
	idle := s.server.clock.NewTimer(s.server.config.IdleTimeout)
	s.helpers.Go(func() { s.watch(idle) })
	why := s.exchangeHellos()
	s.Claim.Release()
	if why == nil {
		s.log.Info("session started", "from", s.Addr, "transport", s.transport)
		s.server.notify(func() *xmltree.Element { return sessionStart(s.Session) })
	}
	for why == nil {
		why = s.serveOne()
		s.Claim.Release()
	}
	why = s.ending(why)
	// The client sees the connection close only after its locks are gone.
	s.retire(why)
	s.abort(why)
	s.helpers.Wait()
	if why.detail == "" {
		return nil
	}
	return why
}

// ending returns why the session was aborted, or else fallback.
func (s *session) ending(fallback *ending) *ending {
	if why, ok := errors.AsType[*ending](context.Cause(s.ctx)); ok {
		return why
	}
	return fallback
}

// abort has the connection closed, and does not wait for anything.
func (s *session) abort(why *ending) { s.cancel(why) }

// retire takes the session out of the server. It returns when its locks are
// released and its confirmed commit is reverted.
func (s *session) retire(why *ending) {
	s.retired.Do(func() {
		s.server.stores.Leave(s.Session)
		s.server.forget(s)
		s.server.stats.countEnd(why)
		s.log.Info("session ended", "reason", why.reason, "detail", why.detail)
		s.server.notify(func() *xmltree.Element { return sessionEnd(s.Session, why) })
	})
}

// watch ends the session when it is idle, and closes the connection when it has ended.
func (s *session) watch(idle clockwork.Timer) {
	defer idle.Stop()
	for s.ctx.Err() == nil {
		select {
		case <-s.ctx.Done():
		case <-idle.Chan():
			if s.working.Load() || s.subscription.Load() != nil || s.server.stores.Latest().Pending() == s.Session {
				s.touch()
			}
			limit := s.server.config.IdleTimeout
			if left := limit - s.server.clock.Since(*s.lastActive.Load()); left > 0 {
				idle.Reset(left)
			} else {
				s.abort(&ending{reason: endTimeout, detail: fmt.Sprintf("it was idle for %s", limit)})
			}
		}
	}
	if conn, ok := s.conn.(transport.Explainer); ok {
		conn.CloseBecause(s.ending(nil).detail)
	} else {
		_ = s.conn.Close()
	}
}

func (s *session) touch() {
	now := s.server.clock.Now()
	s.lastActive.Store(&now)
}

// exchangeHellos writes while it reads, because either side may speak first (RFC 6241, 8.1).
func (s *session) exchangeHellos() *ending {
	// This is real time: it measures the network, whatever clock the device has.
	limit := s.server.config.HelloTimeout
	defer time.AfterFunc(limit, func() {
		s.abort(&ending{reason: endTimeout, detail: fmt.Sprintf("no hello came within %s", limit)})
	}).Stop()
	s.server.stats.sessions.Add(1)
	sent := make(chan error, 1)
	s.helpers.Go(func() { sent <- s.out.WriteMessage(s.hello()) })

	// ncclient sends its hello in chunks if ours arrives before it has sent it.
	if start, _ := s.raw.Peek(2); string(start) == "\n#" && s.profile.has(base11) {
		s.in.SetFraming(wire.Chunked)
	}
	message, err := s.in.ReadMessage()
	if err != nil && !errors.Is(err, wire.ErrTooBig) && !errors.Is(err, wire.ErrFraming) && !errors.Is(err, wire.ErrDropped) {
		return &ending{reason: endDropped}
	}
	if err == nil {
		err = s.acceptHello(message)
	}
	if err != nil {
		return &ending{reason: endBadHello, detail: "bad hello: " + err.Error()}
	}
	if <-sent != nil {
		return &ending{reason: endDropped}
	}
	if s.chunked {
		s.in.SetFraming(wire.Chunked)
		s.out.SetFraming(wire.Chunked)
	}
	return nil
}

func (s *session) hello() []byte {
	const base = namespace(wire.NSBase)
	hello := base.node("hello",
		base.node("capabilities", base.leaves("capability", s.server.catalog().capabilities)...),
		base.number("session-id", s.ID))
	message := []byte(`<?xml version="1.0" encoding="UTF-8"?>`)
	if s.profile.junos {
		message, hello = []byte(junosBanner), prefixed(hello)
	}
	return xmltree.Append(message, hello)
}

func (s *session) acceptHello(message []byte) error {
	hello, err := s.parse(message)
	if err != nil {
		return err
	}
	if !hello.Is(wire.NSBase, "hello") && (!s.profile.junos || !hello.Is("", "hello")) {
		return fmt.Errorf("the first message must be <hello> in the namespace %s", wire.NSBase)
	}
	if hello.Child("session-id") != nil {
		return errors.New("a client must not send a session-id")
	}
	var offered []string
	for _, c := range hello.Child("capabilities").ChildrenNamed("capability") {
		offered = append(offered, c.Value())
	}
	s.chunked = s.profile.has(base11) && slices.Contains(offered, wire.CapBase11)
	s.paged = s.profile.huawei || s.profile.has(paging) && slices.Contains(offered, wire.CapHuaweiExchange)
	// Clients older than RFC 4741 give the namespace as the capability.
	if !s.chunked && !slices.Contains(offered, wire.CapBase10) && !slices.Contains(offered, wire.NSBase) {
		return fmt.Errorf("it names no version that this server has, such as %s", wire.CapBase10)
	}
	return nil
}

func (s *session) parse(message []byte) (*xmltree.Element, error) {
	options := xmltree.Options{MaxDepth: s.server.config.Depth, Borrow: true, Claim: s.Claim}
	if !s.profile.junos { // whose input is rewritten as a whole
		options.Fold = isConfiguration
	}
	return options.Parse(message)
}

// isConfiguration reports whether the last of some nested elements is in the <config> of an operation. Only
// package tree reads that, and it can do so a part at a time.
func isConfiguration(nested []*xmltree.Element) bool {
	if len(nested) < 3 || nested[1].Space != wire.NSBase && nested[1].Space != "" {
		return false
	}
	switch nested[1].Name {
	case "edit-config":
		return nested[2].Name == "config"
	case "copy-config", "validate":
		return len(nested) > 3 && nested[2].Name == "source" && nested[3].Name == "config"
	default:
		return false
	}
}

// serveOne answers the next rpc, or returns why the session is over.
func (s *session) serveOne() *ending {
	message, err := s.in.ReadMessage()
	if why := s.ending(nil); why != nil {
		return why
	}
	if err != nil && !errors.Is(err, wire.ErrDropped) {
		return s.unreadable(err)
	}
	s.touch()
	s.working.Store(true)
	c := s.handle(message)
	s.touch()
	s.working.Store(false)
	err = s.send(c)
	if c.afterReply != nil {
		c.afterReply()
	}
	if err != nil {
		return &ending{reason: endDropped}
	}
	return nil
}

// unreadable ends a session whose stream cannot be followed any more (RFC 6242, 4.2).
func (s *session) unreadable(err error) *ending {
	switch {
	case errors.Is(err, wire.ErrTooBig):
		s.count(inBadRPCs)
		why := &ending{reason: endOther, detail: err.Error()}
		// The client may be unable to read until it has written the rest.
		defer time.AfterFunc(time.Second, func() { s.abort(why) }).Stop()
		_ = s.send(&call{session: s, errors: []*wire.Error{wire.Errorf(wire.TypeRPC, wire.TagTooBig, "%v", err)}})
		return why
	case errors.Is(err, wire.ErrFraming):
		s.count(inBadRPCs)
		return &ending{reason: endOther, detail: err.Error()}
	default:
		return &ending{reason: endDropped}
	}
}

func closeSession(c *call) error {
	if err := c.accept(); err != nil {
		return err
	}
	why := &ending{reason: endClosed}
	c.retire(why)
	c.afterReply = func() { c.abort(why) }
	return nil
}

func killSession(c *call) error {
	if err := c.accept("session-id"); err != nil {
		return err
	}
	if c.op.Child("session-id") == nil {
		return missing("session-id", c.op)
	}
	id, err := c.uint32("session-id", 0)
	if err != nil {
		return err
	}
	victim := c.server.find(id)
	switch {
	case id == c.ID:
		return invalid("session-id", "a session cannot kill itself; use <close-session>")
	case victim == nil:
		return invalid("session-id", "there is no session %d", id)
	case victim.User != c.User && !c.Rights.Covers(nil):
		return wire.Errorf(wire.TypeProtocol, wire.TagAccessDenied, "user %q may only kill their own sessions", c.User)
	}
	why := &ending{reason: endKilled, detail: fmt.Sprintf("session %d (user %s) killed it", c.ID, c.User), killedBy: c.ID}
	victim.abort(why)
	victim.retire(why)
	c.server.audit.record(c.Session, auditEntry{Operation: "kill-session", Victim: id})
	return nil
}
