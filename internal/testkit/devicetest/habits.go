package devicetest

import (
	"bytes"
	"io"
	"net"
	"regexp"
	"sync"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Habits turn a netconfd into a device of unknown make with some of the faults of
// real ones. They stand between it and its clients, and rewrite what passes.
type Habits struct {
	// TimerNeverFires keeps a confirmed commit until it is cancelled.
	TimerNeverFires bool
	// TimerFailsUnderLock does so if running was locked at the commit, as netopeer2 and Yuma123 do.
	TimerFailsUnderLock bool
	// KeepsUndoneChange leaves an unconfirmed change in the candidate until someone
	// discards it, and grants the lock all the same, as clixon does.
	KeepsUndoneChange bool
	// Rewrite is any other habit.
	Rewrite Rewrite

	mu   sync.Mutex
	kept *staging
}

// staging is an edit of the candidate, and the reply to a read of the result.
type staging struct{ edit, read []byte }

// Dirty reports whether the candidate keeps a change that was never confirmed.
func (h *Habits) Dirty() bool { return h.keptChange() != nil }

func (h *Habits) keptChange() *staging {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.kept
}

func (h *Habits) keep(change *staging) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.kept = change
}

// Hello takes netconfd's name out of its hello.
func (*Habits) Hello(hello []byte) []byte {
	return bytes.ReplaceAll(hello, []byte(wire.CapNetconfd), []byte("urn:example:router"))
}

var (
	confirmTimeout = regexp.MustCompile(`<confirm-timeout>\d+<`)
	messageID      = regexp.MustCompile(`message-id="\d+"`)
	namesHolder    = regexp.MustCompile(`<session-id>[1-9]`)
)

// Session returns exchange, which sends one rpc of a session and returns its reply or nil, with the habits added.
func (h *Habits) Session(exchange func(request []byte) []byte) func(request []byte) []byte {
	if h.Rewrite != nil {
		exchange = h.Rewrite.around(exchange)
	}
	return (&habitualSession{Habits: h, exchange: exchange, locked: map[string]bool{}}).answer
}

type habitualSession struct {
	*Habits
	exchange func(request []byte) []byte
	locked   map[string]bool
	// lockedOut says that another session had the lock when this one last asked.
	lockedOut bool
	staged    staging
	// editing says that the candidate holds an edit of this session, on top of any kept change.
	editing bool
}

func (s *habitualSession) answer(request []byte) []byte {
	rpc, err := xmltree.Parse(request)
	if err != nil || len(rpc.Children) == 0 {
		return s.exchange(request)
	}
	op := rpc.Children[0]
	if s.TimerNeverFires || s.TimerFailsUnderLock && s.locked["running"] {
		request = confirmTimeout.ReplaceAll(request, []byte("<confirm-timeout>4000000000<"))
	}
	// netconfd has cleaned its candidate. Whoever has the lock gets the change back
	// into it, and whoever is kept out is shown how it looked.
	readsCandidate := op.Name == "get-config" && op.Child("source").Child("candidate") != nil
	switch kept := s.keptChange(); {
	case kept == nil, s.editing:
	case s.locked["candidate"] && (readsCandidate || op.Name == "edit-config"):
		s.exchange(kept.edit)
	case s.lockedOut && readsCandidate && kept.read != nil:
		return messageID.ReplaceAll(kept.read, messageID.Find(request))
	}
	reply := s.exchange(request)
	if readsCandidate {
		s.staged.read = bytes.Clone(reply)
	}
	s.note(op, request, reply)
	return reply
}

func (s *habitualSession) note(op *xmltree.Element, request, reply []byte) {
	if op.Name == "lock" {
		s.lockedOut = namesHolder.Match(reply)
	}
	if !bytes.Contains(reply, []byte("<ok/>")) {
		return
	}
	switch op.Name {
	case "lock", "unlock":
		s.locked[op.Child("target").Children[0].Name] = op.Name == "lock"
		s.editing = s.editing && s.locked["candidate"]
	case "edit-config":
		s.staged, s.editing = staging{edit: bytes.Clone(request)}, true
	case "commit", "discard-changes":
		if s.editing = false; op.Child("confirmed") == nil {
			s.keep(nil)
		} else if s.KeepsUndoneChange && s.staged.edit != nil { // a follow-up stages nothing
			s.keep(new(s.staged))
		}
	}
}

// Front returns the client's end of a session with server, a netconfd, and the habits in between.
func (h *Habits) Front(server io.ReadWriteCloser) net.Conn {
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		defer server.Close()
		fromClient, toClient := wire.NewReader(far, maxRequest), wire.NewWriter(far)
		fromServer, toServer := wire.NewReader(server, maxRequest), wire.NewWriter(server)
		exchange := func(request []byte) []byte {
			if toServer.WriteMessage(request) != nil {
				return nil
			}
			reply, _ := fromServer.ReadMessage()
			return reply
		}
		relay := func(exchange func([]byte) []byte) bool {
			request, err := fromClient.ReadMessage()
			if err != nil {
				return false
			}
			reply := exchange(request)
			return reply != nil && toClient.WriteMessage(reply) == nil
		}
		ok := relay(func(hello []byte) []byte { return h.Hello(exchange(hello)) })
		fromClient.SetFraming(wire.Chunked)
		toClient.SetFraming(wire.Chunked)
		fromServer.SetFraming(wire.Chunked)
		toServer.SetFraming(wire.Chunked)
		for habitual := h.Session(exchange); ok; {
			ok = relay(habitual)
		}
	}()
	return near
}
