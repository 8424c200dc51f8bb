// Package protocol speaks NETCONF: it runs sessions on authenticated streams,
// turns rpcs into calls of the datastores and the backend, and reports on
// itself through netconf-state, notifications, the audit log and metrics.
package protocol

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
	"github.com/belay-netconf/belay/netconfd/internal/model"
	"github.com/belay-netconf/belay/netconfd/internal/transport"
)

// Config configures a Server. Every field but Audit and Folders must be set.
type Config struct {
	// Datastores lacks its Observer, which is the server.
	Datastores datastore.Config
	Users      map[string]datastore.Rights
	Profile    Profile
	Audit      io.Writer
	// Folders may have the texts of the modules that the server implements itself.
	Folders []yang.Source

	RollbackDepth             int
	MessageSize, Depth        int
	Sessions                  int
	HelloTimeout, IdleTimeout time.Duration
}

// Server runs the sessions of one device. It is a transport.Handler.
type Server struct {
	config  Config
	clock   clockwork.Clock
	log     *slog.Logger
	stores  *datastore.Set
	catalog func() *catalog
	sources func() []source
	metrics *Metrics
	audit   auditLog
	stats   statistics
	started time.Time
	// lastCommit is for the junos dialect.
	lastCommit atomic.Pointer[commitStamp]

	// booting keeps new sessions out during a restart.
	booting sync.RWMutex
	// bootFault is why the last restart failed, if it did.
	bootFault atomic.Pointer[error]
	running   sync.WaitGroup

	mu       sync.Mutex
	closed   bool
	lastID   uint32
	sessions map[uint32]*session
}

var errClosed = errors.New("the server is closed")

// NewServer opens the datastores and starts the backend.
func NewServer(config Config) (*Server, error) {
	s := &Server{config: config, clock: config.Datastores.Clock, log: config.Datastores.Log, sessions: map[uint32]*session{}}
	s.started = s.clock.Now()
	s.stampCommit(nil)
	s.catalog = sync.OnceValue(func() *catalog { return newCatalog(config.Datastores.Schema, config.Profile) })
	s.sources = sync.OnceValue(func() []source { return sourcesOf(s.catalog().modules, config.Folders) })
	s.metrics = newMetrics(s)
	s.audit = auditLog{out: config.Audit, clock: s.clock, log: s.log}
	config.Datastores.Observer = observer{s}
	var err error
	if s.stores, err = datastore.Open(config.Datastores); err != nil {
		return nil, err
	}
	// A pending commit is never stored, so nothing tells whether a crash took one away.
	const note = "any commit that was still unconfirmed is gone"
	s.audit.record(nil, auditEntry{Operation: "start", Note: note})
	if config.Datastores.Dir != "" {
		s.log.Info("opened the state folder; " + note)
	}
	return s, nil
}

// Metrics returns the server's Prometheus collector.
func (s *Server) Metrics() *Metrics { return s.metrics }

// Admits applies the management access list of the running configuration.
func (s *Server) Admits(addr netip.Addr) bool {
	return !addr.IsValid() || model.Permits(s.stores.Snapshot().Root(datastore.Running), addr)
}

// dropDenied ends the sessions that the access list denies, if it asks for that.
func (s *Server) dropDenied() {
	running := s.stores.Latest().Root(datastore.Running)
	if !model.DropsEstablished(running) {
		return
	}
	for _, session := range s.list() {
		if session.Addr.IsValid() && !model.Permits(running, session.Addr) {
			session.abort(&ending{reason: endOther, detail: "the management access list now denies this address"})
		}
	}
}

// Vacancy returns an error while the server has all the sessions that it may.
func (s *Server) Vacancy() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.vacancy()
}

func (s *Server) vacancy() error {
	if len(s.sessions) < s.config.Sessions {
		return nil
	}
	s.metrics.Refused("session-limit")
	return fmt.Errorf("too many sessions (the limit is %d); close one or try again later", s.config.Sessions)
}

// Serve runs one session and closes conn. It returns nil if the client ended it.
func (s *Server) Serve(conn io.ReadWriteCloser, peer transport.Peer) error {
	session, err := s.open(conn, peer)
	if err != nil {
		s.log.Warn("session refused", "user", peer.User, "reason", err)
		refuse(conn, err)
		return err
	}
	defer s.running.Done()
	return session.run()
}

// refuse sends an error in place of the hello.
func refuse(conn io.ReadWriteCloser, reason error) {
	closeConn := sync.OnceFunc(func() { _ = conn.Close() })
	defer closeConn()
	defer time.AfterFunc(time.Second, closeConn).Stop()
	refusal := wire.Errorf(wire.TypeTransport, wire.TagResourceDenied, "%v", reason)
	_ = wire.NewWriter(conn).WriteMessage([]byte(envelope(nil).Add(refusal.Element()).String()))
}

func (s *Server) open(conn io.ReadWriteCloser, peer transport.Peer) (*session, error) {
	rights, ok := s.config.Users[peer.User]
	if !ok {
		return nil, fmt.Errorf("there is no user %q", peer.User)
	}
	s.booting.RLock()
	defer s.booting.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	if err := s.vacancy(); err != nil {
		return nil, err
	}
	for s.lastID++; s.lastID == 0 || s.sessions[s.lastID] != nil; {
		s.lastID++
	}
	session := newSession(s, conn, peer.Transport, &datastore.Session{ID: s.lastID, User: peer.User, Addr: peer.Addr, Rights: rights})
	s.sessions[session.ID] = session
	s.running.Add(1)
	return session, nil
}

func (s *Server) forget(session *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, session.ID)
}

func (s *Server) find(id uint32) *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sessions[id]
}

// list returns the sessions in the order of their ids.
func (s *Server) list() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	sessions := make([]*session, 0, len(s.sessions))
	for _, id := range slices.Sorted(maps.Keys(s.sessions)) {
		sessions = append(sessions, s.sessions[id])
	}
	return sessions
}

func (s *Server) endAll(detail string) {
	sessions, why := s.list(), &ending{reason: endOther, detail: detail}
	// All are cut off first, so that none acts on a lock that another has lost.
	for _, session := range sessions {
		session.abort(why)
	}
	for _, session := range sessions {
		session.retire(why)
	}
}

// Restart ends all sessions and boots the datastores again.
func (s *Server) Restart() error {
	s.booting.Lock()
	defer s.booting.Unlock()
	if s.isClosed() {
		return errClosed
	}
	s.log.Info("restarting")
	s.endAll("the device restarts")
	err := s.stores.Restart()
	if err != nil {
		err = fmt.Errorf("the restart failed: %w", err)
		s.log.Error("the device may not match its configuration", "error", err)
	}
	s.bootFault.Store(&err)
	return err
}

// Health returns an error while the system may differ from running.
func (s *Server) Health() error {
	if s.isClosed() {
		return errClosed
	}
	return s.fault()
}

func (s *Server) fault() error {
	if err := s.bootFault.Load(); err != nil && *err != nil {
		return *err
	}
	return s.config.Datastores.Driver.Fault()
}

func (s *Server) isClosed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed
}

// Close ends all sessions, waits for them and closes the datastores. It may be called once.
func (s *Server) Close() error {
	s.booting.Lock()
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.booting.Unlock()
	s.endAll("the server stops")
	s.running.Wait()
	return s.stores.Close()
}
