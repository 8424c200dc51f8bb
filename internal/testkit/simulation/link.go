package simulation

import (
	"bytes"
	"io"
	"net"
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const maxMessage = 1 << 20

// link carries one session of an operator, a message at a time. Like TCP, it
// keeps what it cannot deliver until the path is back, even if the sender has
// hung up meanwhile.
type link struct {
	operator       *operator
	router         *Router
	client, server end
	id             uint32
}

// end is the link's side of a pipe.
type end struct {
	io.Closer
	*wire.Reader
	*wire.Writer
}

func newEnd(conn net.Conn) end {
	return end{conn, wire.NewReader(conn, maxMessage), wire.NewWriter(conn)}
}

func (e end) chunk() {
	e.Reader.SetFraming(wire.Chunked)
	e.Writer.SetFraming(wire.Chunked)
}

// connect returns the operator's end of a new link.
func (o *operator) connect(r *Router) net.Conn {
	near, far := net.Pipe()
	l := &link{operator: o, router: r, client: newEnd(far)}
	o.world.running.Go(l.run)
	return near
}

func (l *link) run() {
	defer l.close()
	theirs, err := l.client.ReadMessage()
	if err != nil {
		return
	}
	theirs = bytes.Clone(theirs)
	var hello []byte
	if !l.deliver(Login, func() []byte { hello = l.greet(theirs); return hello }) {
		return
	}
	if bytes.Contains(hello, []byte(wire.CapBase11)) {
		l.client.chunk()
		l.server.chunk()
	}
	exchange := l.exchange
	if habits := l.router.Habits; habits != nil {
		exchange = habits.Session(exchange)
	}
	for {
		request, err := l.client.ReadMessage()
		if err != nil || !l.deliver(operationOf(request), func() []byte { return exchange(request) }) {
			return
		}
	}
}

// deliver takes one step. It returns false if the connection is over.
func (l *link) deliver(operation string, exchange func() []byte) bool {
	w := l.operator.world
	var reply []byte
	fate := l.operator.take(Step{Router: l.router.name, Name: operation}, func() {
		l.awaitPath()
		if w.options.RPC != nil {
			reply = w.options.RPC(operation, exchange)
		} else {
			reply = exchange()
		}
		if operation == "lock" && bytes.Contains(reply, []byte("<ok/>")) {
			l.router.locked(l.id)
		}
	})
	if fate == unanswered {
		_, _ = l.client.ReadMessage() // until the operator hangs up
		return false
	}
	if fate == broken || reply == nil {
		return false
	}
	l.awaitPath()
	return l.client.WriteMessage(reply) == nil
}

// greet logs in, and returns the router's hello or nil.
func (l *link) greet(clientHello []byte) []byte {
	if l.router.State().Effect == LocksOutLogins && !l.router.rescued() {
		return nil
	}
	conn := l.router.dial(belay, func() {
		l.awaitPath()
		_ = l.client.Close()
	})
	l.server = newEnd(conn)
	hello := l.exchange(clientHello)
	l.id = sessionID(hello)
	if habits := l.router.Habits; habits != nil && hello != nil {
		return habits.Hello(hello)
	}
	return hello
}

func (l *link) exchange(request []byte) []byte {
	if l.server.WriteMessage(request) != nil {
		return nil
	}
	reply, err := l.server.ReadMessage()
	if err != nil {
		return nil
	}
	return reply
}

func (l *link) awaitPath() {
	for l.router.State().Effect == CutsThePath && !l.router.rescued() && sleep(l.operator.world.ctx, time.Second) {
		continue
	}
}

func (l *link) close() {
	_ = l.client.Close()
	if l.server.Closer != nil && !l.operator.vanished.Load() {
		l.awaitPath()
		_ = l.server.Close()
	}
}

// operationOf names an rpc, and tells a confirmed commit from the others.
func operationOf(request []byte) string {
	rpc, err := xmltree.Parse(request)
	if err != nil || len(rpc.Children) == 0 {
		return "malformed rpc"
	}
	if rpc.Children[0].Child("confirmed") != nil {
		return "commit confirmed"
	}
	return rpc.Children[0].Name
}

func sessionID(hello []byte) uint32 {
	_, rest, _ := bytes.Cut(hello, []byte("<session-id>"))
	digits, _, _ := bytes.Cut(rest, []byte("<"))
	id, _ := strconv.ParseUint(string(digits), 10, 32)
	return uint32(id)
}
