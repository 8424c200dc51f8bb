package protocol

import (
	"cmp"
	"net/netip"
	"sync/atomic"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

// This file is RFC 6022.

const monitor = namespace(wire.NSMonitoring)

type counter int

const (
	inRPCs counter = iota
	inBadRPCs
	outRPCErrors
	outNotifications
)

var counterNames = [...]string{"in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications"}

type counters [len(counterNames)]atomic.Uint32

func (c *counters) elements() []*xmltree.Element {
	all := make([]*xmltree.Element, len(c))
	for i := range c {
		all[i] = monitor.number(counterNames[i], c[i].Load())
	}
	return all
}

func (s *session) count(c counter) {
	s.counters[c].Add(1)
	s.server.stats.counters[c].Add(1)
}

type statistics struct {
	badHellos, sessions, dropped atomic.Uint32
	counters                     counters
}

func (s *statistics) countEnd(why *ending) {
	switch why.reason {
	case endClosed, endKilled:
	case endBadHello:
		s.badHellos.Add(1)
	default:
		s.dropped.Add(1)
	}
}

func netconfState(s *Server) *xmltree.Element {
	var depth uint32
	if s.config.Profile.has(checkpoints) {
		depth = uint32(s.config.RollbackDepth)
	}
	return monitor.node("netconf-state",
		monitor.node("capabilities", monitor.leaves("capability", s.catalog().capabilities)...),
		s.datastoresState(), s.schemasState(), s.sessionsState(),
		monitor.node("statistics",
			monitor.time("netconf-start-time", s.started),
			monitor.number("in-bad-hellos", s.stats.badHellos.Load()),
			monitor.number("in-sessions", s.stats.sessions.Load()),
			monitor.number("dropped-sessions", s.stats.dropped.Load()),
		).Add(s.stats.counters.elements()...),
		monitor.number("rollback-depth", depth))
}

func (s *Server) datastores() []datastore.Name {
	names := []datastore.Name{datastore.Running}
	if s.config.Profile.has(candidate) {
		names = append(names, datastore.Candidate)
	}
	if s.config.Profile.has(startup) {
		names = append(names, datastore.Startup)
	}
	return names
}

func (s *Server) datastoresState() *xmltree.Element {
	state, snapshot := monitor.node("datastores"), s.stores.Snapshot()
	for _, name := range s.datastores() {
		entry := monitor.node("datastore", monitor.leaf("name", name.String()))
		if l := snapshot.Lock(name); l.Holder != nil {
			entry.Add(monitor.node("locks", monitor.node("global-lock",
				monitor.number("locked-by-session", l.Holder.ID), monitor.time("locked-time", l.Since))))
		}
		state.Add(entry)
	}
	return state
}

func (s *Server) sessionsState() *xmltree.Element {
	state := monitor.node("sessions")
	for _, session := range s.list() {
		// No identity stands for an embedder's own connection.
		transport := monitor.leaf("transport", cmp.Or(session.transport, "netconf-ssh"))
		state.Add(monitor.node("session",
			monitor.number("session-id", session.ID), transport,
			monitor.leaf("username", session.User),
			monitor.optional("source-host", host(session.Addr)),
			monitor.time("login-time", session.loginTime),
		).Add(session.counters.elements()...))
	}
	return state
}

func host(addr netip.Addr) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}
