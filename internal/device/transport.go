package device

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/nemith/netconf"

	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	maxHelloBytes = 4 << 20
	// bytesPerElement derives a limit on elements from that on bytes: a parsed
	// <a/> takes forty times the room of its text.
	bytesPerElement = 32
	xmlDeclaration  = `<?xml version="1.0" encoding="UTF-8"?>`
)

// transport carries a netconf.Session, one call at a time.
//
// The library numbers the requests and pairs them with their replies, but what
// it cannot decode it drops, and most read errors make it spin. So messages are
// read and parsed here, within limits, and the library is handed only a
// well-formed envelope for each. Every failure ends the transport, and reaches
// the library as io.EOF.
type transport struct {
	reader *wire.Reader
	writer *wire.Writer
	conn   io.Closer
	parser xmltree.Options
	limit  int
	share  *share
	in     *counter
	// visitor takes the data of replies, for as long as it is set.
	visitor atomic.Pointer[Visitor]

	onHello        func(*xmltree.Element) (id uint32, chunked bool, err error)
	onNotification func(*xmltree.Element)

	library   *netconf.Session
	opened    chan struct{} // closed once library is set
	helloSent chan struct{} // nil until the library has written its hello
	greeted   bool

	// life ends with the transport, and its cause says why.
	life context.Context //nolint:containedctx // It is the transport's own, not a caller's.
	kill context.CancelCauseFunc

	closeConn sync.Once
	mu        sync.Mutex
	call      *call
}

// call is the request in flight.
type call struct {
	messageID string // set when the request is sent
	reply     *xmltree.Element
	size      int
}

// dropped stands for a reply that there was no room for.
var dropped = &xmltree.Element{}

// counter counts the bytes that are read.
type counter struct {
	io.Reader
	bytes int
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += n
	return n, err
}

func newTransport(stream io.ReadWriter, conn io.Closer, limit int, memory *share) *transport {
	in := &counter{Reader: stream}
	t := &transport{
		in:     in,
		share:  memory,
		reader: wire.NewReader(in, maxHelloBytes),
		writer: wire.NewWriter(stream),
		conn:   conn,
		parser: xmltree.Options{Lenient: true, MaxElements: max(limit, maxHelloBytes) / bytesPerElement},
		limit:  limit,
		opened: make(chan struct{}),
	}
	t.reader.SetKeep(memory.fits)
	t.life, t.kill = context.WithCancelCause(context.Background())
	return t
}

// open exchanges hellos.
func (t *transport) open(ctx context.Context) (err error) {
	defer t.endWith(ctx)()
	defer close(t.opened)
	if t.library, err = netconf.Open(t); err != nil {
		t.end(err)
		return t.err()
	}
	return nil
}

// do sends an operation and waits for its reply. It fails only with the
// transport, so the library never has an abandoned call to clean up.
func (t *transport) do(ctx context.Context, operation []byte) (call, error) {
	defer t.endWith(ctx)()
	c := &call{}
	t.setCall(c)
	_, err := t.library.Do(context.WithoutCancel(ctx), operation)
	t.setCall(nil)
	if err != nil {
		t.end(err)
		return *c, t.err()
	}
	return *c, nil
}

func (t *transport) setCall(c *call) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.call = c
}

// end closes the connection, which frees any blocked read or write. The first cause stands.
func (t *transport) end(cause error) {
	t.kill(cause)
	t.closeConn.Do(func() { _ = t.conn.Close() })
}

func (t *transport) endWith(ctx context.Context) (stop func() bool) {
	return context.AfterFunc(ctx, func() { t.end(context.Cause(ctx)) })
}

func (t *transport) err() error { return context.Cause(t.life) }

// Close implements the library's Transport.
func (t *transport) Close() error {
	t.end(errClosed)
	return nil
}

// MsgWriter implements the library's Transport.
func (t *transport) MsgWriter() (io.WriteCloser, error) {
	if err := t.err(); err != nil {
		return nil, err
	}
	return &outgoing{bytes.NewBufferString(xmlDeclaration), t}, nil
}

// outgoing collects a message, and sends it when it is closed.
type outgoing struct {
	*bytes.Buffer
	t *transport
}

func (o *outgoing) Close() error {
	if o.t.helloSent == nil {
		o.t.sendHello(o.Bytes())
		return nil
	}
	_, rest, _ := bytes.Cut(o.Bytes(), []byte(`message-id="`))
	id, _, _ := bytes.Cut(rest, []byte(`"`))
	o.t.mu.Lock()
	o.t.call.messageID = string(id)
	o.t.mu.Unlock()
	return o.t.writer.WriteMessage(o.Bytes())
}

// sendHello does not wait: both sides speak first (RFC 6241 section 8.1), and
// the stream may have no buffer. If the write fails, so will the read, which
// knows the better reason, such as a TLS alert.
func (t *transport) sendHello(hello []byte) {
	t.helloSent = make(chan struct{})
	go func() {
		defer close(t.helloSent)
		_ = t.writer.WriteMessage(hello)
	}()
}

// MsgReader implements the library's Transport.
func (t *transport) MsgReader() (io.ReadCloser, error) {
	next, running := t.readHello, t.greeted
	if running {
		next = t.readReply
	}
	var envelope string
	err := panics.Catch(t.life, func() (err error) { // this is the library's goroutine
		envelope, err = next()
		return err
	})
	if err == nil {
		return io.NopCloser(strings.NewReader(envelope)), nil
	}
	t.end(err)
	if running {
		// Told that it is closing, the library does not write to the process's log.
		<-t.opened
		_ = t.library.Close(t.life)
	}
	return nil, io.EOF
}

func (t *transport) readHello() (envelope string, err error) {
	message, err := t.reader.ReadMessage()
	if err != nil {
		return "", err
	}
	hello, err := t.parser.Parse(skipBanner(message))
	if err != nil {
		return "", fmt.Errorf("its first message is not a hello: %w", err)
	}
	if refusals := wire.ReplyErrors(hello); len(refusals) > 0 {
		return "", fmt.Errorf("it refused the session: %w", refusals[len(refusals)-1])
	}
	if hello.Name != "hello" {
		return "", fmt.Errorf("its first message is not a hello, but <%s>", hello.Name)
	}
	id, chunked, err := t.onHello(hello)
	if err != nil {
		return "", err
	}
	<-t.helloSent
	if chunked {
		t.reader.SetFraming(wire.Chunked)
		t.writer.SetFraming(wire.Chunked)
	}
	t.reader.SetLimit(t.limit)
	t.greeted = true
	return fmt.Sprintf(`<hello xmlns=%q><capabilities><capability>%s</capability></capabilities><session-id>%d</session-id></hello>`,
		wire.NSBase, wire.CapBase10, id), nil
}

// skipBanner drops what a login script printed before the hello.
func skipBanner(message []byte) []byte {
	return message[max(bytes.IndexByte(message, '<'), 0):]
}

func (t *transport) readReply() (envelope string, err error) {
	for {
		before := t.in.bytes
		message, err := t.reader.ReadMessage()
		if errors.Is(err, wire.ErrDropped) {
			return t.answer(dropped, t.in.bytes-before)
		}
		if err != nil {
			return "", err
		}
		root, err := t.parse(message)
		switch {
		case err != nil:
			return "", fmt.Errorf("the device sent XML that cannot be read: %w", err)
		case root.Name == "notification":
			t.onNotification(root)
		case root.Name == "rpc-reply":
			return t.answer(root, len(message))
		default:
			return "", fmt.Errorf("the device sent <%s> where a reply belongs", root.Name)
		}
	}
}

// answer gives a reply to the call in flight. With only one, a reply needs
// neither namespace nor message-id; a wrong id means that the two sides are out of step.
func (t *transport) answer(reply *xmltree.Element, size int) (envelope string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.call
	if c == nil || c.messageID == "" || c.reply != nil {
		return "", errors.New("the device sent a reply that nothing asked for")
	}
	if id, ok := attribute(reply, "message-id"); ok && id != c.messageID {
		return "", fmt.Errorf("the device answered message %q, not %q", id, c.messageID)
	}
	c.reply, c.size = reply, size
	return fmt.Sprintf(`<rpc-reply xmlns=%q message-id=%q/>`, wire.NSBase, c.messageID), nil
}

// attribute finds an attribute by its local name, in any namespace.
func attribute(e *xmltree.Element, name string) (string, bool) {
	for _, a := range e.Attrs {
		if a.Name == name {
			return strings.TrimSpace(a.Value), true
		}
	}
	return "", false
}
