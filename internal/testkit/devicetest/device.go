// Package devicetest is a scripted NETCONF device for tests. It keeps no
// configuration: it gives the answers that a test lays down, however wrong, and
// records what it was asked. For a device that behaves, embed netconfd.
package devicetest

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const maxRequest = 64 << 20

// Device is a scripted device. Unscripted, it answers reads with no data and all else with <ok/>.
type Device struct {
	tb           testing.TB
	capabilities []string
	running      sync.WaitGroup

	mu       sync.Mutex
	hello    string
	script   map[string][]Answer
	requests []Request
	sessions int
	// behind, if set, opens a session with the server that answers in place of the script.
	behind func() net.Conn
}

// Request is an rpc that the device received.
type Request struct {
	// Element is the operation, inside <rpc>.
	*xmltree.Element
	// Raw is the whole message as it was sent.
	Raw string
}

// New returns a device that lasts as long as the test. Besides base:1.0 it
// announces the capabilities given, or with none all that a persistent confirmed commit needs.
func New(tb testing.TB, capabilities ...string) *Device {
	if len(capabilities) == 0 {
		capabilities = []string{
			wire.CapBase11, wire.CapCandidate, wire.CapConfirmedCommit11, wire.CapValidate11,
			wire.CapStartup, wire.CapNotification, wire.CapInterleave, wire.NSMonitoring,
		}
	}
	d := &Device{tb: tb, capabilities: append([]string{wire.CapBase10}, capabilities...), script: map[string][]Answer{}}
	tb.Cleanup(d.running.Wait)
	return d
}

// Before returns a device that hands each session to a server, such as one behind [Habits.Front].
func Before(tb testing.TB, server func() net.Conn) *Device {
	d := New(tb)
	d.behind = server
	return d
}

// Greet replaces the text of the hello. The framing still follows the capabilities given to New.
func (d *Device) Greet(hello string) *Device {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hello = hello
	return d
}

// On lays down the answers to an operation, such as "commit", in order. The last one repeats.
func (d *Device) On(operation string, answers ...Answer) *Device {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.script[operation] = answers
	return d
}

// Requests returns what all sessions have asked so far, in order.
func (d *Device) Requests() []Request {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.requests)
}

// Operations returns the names of the Requests, separated by spaces.
func (d *Device) Operations() string {
	var names []string
	for _, r := range d.Requests() {
		names = append(names, r.Name)
	}
	return strings.Join(names, " ")
}

// Pipe returns the client's end of a new session, without SSH and without any buffer.
func (d *Device) Pipe() net.Conn {
	client, server := net.Pipe()
	d.own(server, func() { d.serve(server) })
	return client
}

// Attach opens a session over a Pipe, to a device named edge-1.
func (d *Device) Attach(dialer *device.Dialer) *device.Session {
	d.tb.Helper()
	s, err := dialer.Attach(d.tb.Context(), device.Target{Name: "edge-1"}, d.Pipe())
	if err != nil {
		d.tb.Fatal(err)
	}
	d.tb.Cleanup(s.Drop)
	return s
}

// own runs serve in the background, and closes c when it returns or the test ends.
func (d *Device) own(c io.Closer, serve func()) {
	d.running.Go(func() {
		defer context.AfterFunc(d.tb.Context(), func() { _ = c.Close() })()
		defer c.Close()
		serve()
	})
}

func (d *Device) serve(stream io.ReadWriteCloser) {
	defer stream.Close()
	if d.behind != nil {
		server := d.behind()
		d.running.Go(func() { _, _ = io.Copy(server, stream); _ = server.Close() })
		_, _ = io.Copy(stream, server)
		return
	}
	in, out := wire.NewReader(stream, maxRequest), wire.NewWriter(stream)
	if out.WriteMessage([]byte(d.nextHello())) != nil {
		return
	}
	if _, err := in.ReadMessage(); err != nil {
		return
	}
	chunked := slices.Contains(d.capabilities, wire.CapBase11)
	if chunked {
		in.SetFraming(wire.Chunked)
		out.SetFraming(wire.Chunked)
	}
	for {
		message, err := in.ReadMessage()
		if err != nil {
			return
		}
		rpc, err := xmltree.Parse(message)
		if err != nil || !rpc.Is(wire.NSBase, "rpc") || len(rpc.Children) != 1 {
			d.tb.Errorf("the client sent %q, which is not an rpc: %v", message, err)
			return
		}
		id, _ := rpc.Attr("", "message-id")
		call := &Call{Request: Request{rpc.Children[0], string(message)}, MessageID: id, stream: stream, out: out, chunked: chunked}
		d.answerTo(call.Request)(call)
	}
}

func (d *Device) nextHello() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sessions++
	if d.hello != "" {
		return d.hello
	}
	var list []byte
	for _, c := range d.capabilities {
		list = fmt.Appendf(list, "<capability>%s</capability>", xmltree.AppendText(nil, c))
	}
	return fmt.Sprintf(`<hello xmlns=%q><capabilities>%s</capabilities><session-id>%d</session-id></hello>`, wire.NSBase, list, d.sessions)
}

func (d *Device) answerTo(r Request) Answer {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.requests = append(d.requests, r)
	switch answers := d.script[r.Name]; {
	case len(answers) > 1:
		d.script[r.Name] = answers[1:]
		return answers[0]
	case len(answers) == 1:
		return answers[0]
	case r.Name == "get" || r.Name == "get-config":
		return Data("")
	}
	return OK
}
