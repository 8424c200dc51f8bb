package device_test

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

// slowConn lets time pass before its first read.
type slowConn struct {
	net.Conn
	wait func()
}

func (c *slowConn) Read(p []byte) (int, error) {
	if wait := c.wait; wait != nil {
		c.wait = nil
		wait()
	}
	return c.Conn.Read(p)
}

func TestLoginThatRanOutOfTimeGetsMoreTheNextTime(t *testing.T) {
	clock := clockwork.NewFakeClock()
	server := devicetest.New(t).ServeSSH(devicetest.SSHOptions{})
	tries := 0
	dialer := &device.Dialer{Clock: clock, Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		return &slowConn{conn, func() {
			clock.Advance(40 * time.Second)
			if tries++; tries == 1 {
				<-ctx.Done()
			}
		}}, err
	}}
	_ = wantError[*device.UnreachableError](t, tryLogin(t, dialer, server.Target), "no answer within 30s")
	must(t, tryLogin(t, dialer, server.Target))
}
