// Package bare is the least that can be called a NETCONF client: it logs in over
// SSH and exchanges messages as text. It does so little that a benchmark
// measures the server, and it hides nothing from a test.
package bare

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/wire"
)

const hello = `<hello xmlns="` + wire.NSBase + `"><capabilities>` +
	`<capability>` + wire.CapBase10 + `</capability><capability>` + wire.CapBase11 + `</capability></capabilities></hello>`

// ErrRefused is wrapped by the error for a reply that holds an rpc-error.
var ErrRefused = errors.New("the server refused")

// Client is one session, for one goroutine.
type Client struct {
	conn net.Conn
	in   *wire.Reader
	out  *wire.Writer
	sent int
}

// Login opens a session on conn, which it closes if it fails.
func Login(conn net.Conn, config *ssh.ClientConfig) (*Client, error) {
	c := &Client{conn: conn}
	if err := c.login(config); err != nil {
		c.Close()
		return nil, fmt.Errorf("log in to %s: %w", conn.RemoteAddr(), err)
	}
	return c, nil
}

func (c *Client) login(config *ssh.ClientConfig) error {
	sshConn, _, requests, err := ssh.NewClientConn(c.conn, c.conn.RemoteAddr().String(), config)
	if err != nil {
		return err
	}
	go ssh.DiscardRequests(requests)
	channel, requests, err := sshConn.OpenChannel("session", nil)
	if err != nil {
		return err
	}
	go ssh.DiscardRequests(requests)
	if _, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"netconf"})); err != nil {
		return err
	}
	c.in, c.out = wire.NewReader(channel, 1<<30), wire.NewWriter(channel)
	if err := c.out.WriteMessage([]byte(hello)); err != nil {
		return err
	}
	theirs, err := c.in.ReadMessage()
	if bytes.Contains(theirs, []byte(wire.CapBase11)) {
		c.in.SetFraming(wire.Chunked)
		c.out.SetFraming(wire.Chunked)
	}
	if err == nil && bytes.Contains(theirs, []byte("http://yuma123.org/ns/")) {
		return c.nudge()
	}
	return err
}

// nudge sends empty reads until one is answered. Yuma123 sits on an rpc that it
// read together with the hello until more input comes.
func (c *Client) nudge() error {
	answered := make(chan error, 1)
	go func() {
		_, err := c.in.ReadMessage()
		answered <- err
	}()
	for {
		if err := c.send(`<get-config><source><running/></source><filter type="subtree"/></get-config>`); err != nil {
			return err
		}
		select {
		case err := <-answered:
			for unread := c.sent - 1; unread > 0 && err == nil; unread-- {
				_, err = c.in.ReadMessage()
			}
			return err
		case <-time.After(300 * time.Millisecond):
		}
	}
}

func (c *Client) send(operation string) error {
	c.sent++
	return c.out.Stream(func(w io.Writer) error {
		_, err := fmt.Fprintf(w, `<rpc xmlns="%s" message-id="%d">%s</rpc>`, wire.NSBase, c.sent, operation)
		return err
	})
}

// Call sends each operation as an rpc, waits for its reply, and returns the last
// reply. It stops at the first rpc-error, of any severity.
func (c *Client) Call(operations ...string) (reply []byte, err error) {
	for _, operation := range operations {
		if err := c.send(operation); err != nil {
			return nil, err
		}
		if reply, err = c.in.ReadMessage(); err != nil {
			return nil, err
		}
		if bytes.Contains(reply, []byte("rpc-error>")) {
			return nil, fmt.Errorf("%w %.60s: %.2000s", ErrRefused, operation, reply)
		}
	}
	return reply, nil
}

// Close drops the connection.
func (c *Client) Close() { _ = c.conn.Close() }

// Edit returns an <edit-config> of the candidate, in which the prefix nc is declared.
func Edit(config string) string {
	return `<edit-config><target><candidate/></target><config xmlns:nc="` + wire.NSBase + `">` + config + `</config></edit-config>`
}
