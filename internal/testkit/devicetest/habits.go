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

	mu sync.Mutex
	// kept is the edit that the candidate keeps.
	kept []byte
}

// Dirty reports whether the candidate keeps a change that was never confirmed.
func (h *Habits) Dirty() bool { return h.keptEdit() != nil }

func (h *Habits) keptEdit() []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.kept
}

func (h *Habits) keep(edit []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.kept = edit
}

// Hello takes netconfd's name out of its hello.
func (*Habits) Hello(hello []byte) []byte {
	return bytes.ReplaceAll(hello, []byte(wire.CapNetconfd), []byte("urn:example:router"))
}

var confirmTimeout = regexp.MustCompile(`<confirm-timeout>\d+<`)

// Session returns exchange, which sends one rpc of a session and returns its reply or nil, with the habits added.
func (h *Habits) Session(exchange func(request []byte) []byte) func(request []byte) []byte {
	locked := map[string]bool{}
	var edit []byte
	return func(request []byte) []byte {
		rpc, err := xmltree.Parse(request)
		if err != nil || len(rpc.Children) == 0 {
			return exchange(request)
		}
		op := rpc.Children[0]
		if h.TimerNeverFires || h.TimerFailsUnderLock && locked["running"] {
			request = confirmTimeout.ReplaceAll(request, []byte("<confirm-timeout>4000000000<"))
		}
		// netconfd has cleaned its candidate, so whoever locks it is shown the change again.
		if kept := h.keptEdit(); kept != nil && locked["candidate"] && (op.Name == "edit-config" || op.Child("source").Child("candidate") != nil) {
			exchange(kept)
		}
		reply := exchange(request)
		if !bytes.Contains(reply, []byte("<ok/>")) {
			return reply
		}
		switch op.Name {
		case "lock", "unlock":
			locked[op.Child("target").Children[0].Name] = op.Name == "lock"
		case "edit-config":
			edit = bytes.Clone(request)
		case "commit", "discard-changes":
			if h.keep(nil); h.KeepsUndoneChange && op.Child("confirmed") != nil {
				h.keep(edit)
			}
		}
		return reply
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
