package transport

import (
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// flood returns a connection with one channel, whose client sends without end.
func flood(t *testing.T, shared *backlog) (conn *backlogConn, ended chan error) {
	near, far := net.Pipe()
	conn, ended = shared.watch(near), make(chan error, 1)
	conn.channels = 1
	t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for err := error(nil); err == nil; {
			_, err = far.Write(make([]byte, 4096))
		}
	}()
	go func() {
		_, err := io.Copy(io.Discard, struct{ io.Reader }{conn})
		ended <- err
	}()
	synctest.Wait()
	return conn, ended
}

func TestConnectionsShareOneAllowanceForUnreadInput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := &backlog{limit: 1 << 20, timeout: time.Minute}
		want := func(conn *backlogConn, unread int) {
			t.Helper()
			synctest.Wait()
			conn.update(func() {
				if conn.unread <= unread || conn.unread > unread+4096 {
					t.Errorf("%d bytes are unread, want about %d", conn.unread, unread)
				}
			})
		}
		first, _ := flood(t, shared)
		second, ended := flood(t, shared)
		want(first, shared.limit)
		want(second, ownBacklog)

		// What the session takes makes room for as much again.
		_, _ = second.readChannel(strings.NewReader(strings.Repeat("x", 8192)), make([]byte, 8192))
		want(second, ownBacklog)

		_ = first.Close()
		time.Sleep(backlogPoll)
		want(second, shared.limit)

		if err := <-ended; !strings.Contains(err.Error(), "no memory") {
			t.Errorf("a session that reads nothing ended with %v", err)
		}
	})
}
