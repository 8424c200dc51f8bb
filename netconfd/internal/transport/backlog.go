package transport

import (
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// The SSH library takes in up to 2 MiB for each channel, whether or not its session reads, which over all sessions
// can be more than the server has. So connections share an allowance for what no session has read yet, and past it
// their sockets are left unread.

const (
	// ownBacklog is what a connection can have beside the allowance. It holds the largest packet of a channel.
	ownBacklog = 64 << 10
	// packetOverhead is more than a request and its acknowledgements take on the wire beside their data.
	packetOverhead = 256
	// backlogPoll is how often a connection that is held back looks again, if no session wakes it.
	backlogPoll = time.Second
)

// backlog is the allowance.
type backlog struct {
	limit   int
	timeout time.Duration
	used    atomic.Int64
}

// A backlogConn counts the bytes from its socket against those that its channels hand on.
type backlogConn struct {
	net.Conn
	shared   *backlog
	progress chan struct{}

	mu     sync.Mutex
	unread int // an upper bound
	// channels counts those that are open, and reading those that wait for input.
	channels, reading int
	closed            bool
}

func (b *backlog) watch(conn net.Conn) *backlogConn {
	return &backlogConn{Conn: conn, shared: b, progress: make(chan struct{}, 1)}
}

func (c *backlogConn) Read(p []byte) (int, error) {
	for waited := time.Duration(0); c.isHeld(); {
		select {
		case <-c.progress:
			waited = 0
		case <-time.After(backlogPoll):
			c.update(func() {
				if c.reading == c.channels { // so what is counted was not data
					c.unread = 0
				}
			})
			// The session may wait for an acknowledgement that lies behind what it has not read.
			if waited += backlogPoll; waited > c.shared.timeout {
				return 0, fmt.Errorf("for %s there was no memory for the requests that the client sent ahead", c.shared.timeout)
			}
		}
	}
	n, err := c.Conn.Read(p)
	c.update(func() { c.unread += n })
	return n, err
}

func (c *backlogConn) isHeld() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.unread > ownBacklog && c.shared.used.Load() > int64(c.shared.limit)
}

func (c *backlogConn) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.unread
	if change(); c.closed || c.unread < 0 {
		c.unread = 0
	}
	if c.shared.used.Add(int64(c.unread - before)); c.unread < before {
		select {
		case c.progress <- struct{}{}:
		default:
		}
	}
}

func (c *backlogConn) Close() error {
	c.update(func() { c.closed = true })
	return c.Conn.Close()
}

// readChannel counts what one read of a channel takes off the backlog.
func (c *backlogConn) readChannel(channel io.Reader, p []byte) (int, error) {
	c.update(func() { c.reading++ })
	n, err := channel.Read(p)
	c.update(func() {
		c.reading--
		if c.unread -= n; n < len(p) { // the channel is empty
			c.unread -= packetOverhead
		}
	})
	return n, err
}
