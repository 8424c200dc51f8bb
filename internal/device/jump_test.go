package device_test

import (
	"context"
	"encoding/json"
	"net"
	"sync"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

// hidden is an address that only a jump host can resolve.
const hidden = "edge-1.invalid:830"

func behindJumpHost(t *testing.T) (*devicetest.SSHServer, *devicetest.JumpHost, device.Target) {
	server := devicetest.New(t).ServeSSH(devicetest.SSHOptions{})
	jump := devicetest.ServeJumpHost(t, map[string]string{hidden: server.Target.Address})
	target := server.Target
	target.Address, target.JumpHosts = hidden, []device.JumpHost{jump.Hop}
	return server, jump, target
}

func TestEveryLoginGoesThroughEveryJumpHostAfresh(t *testing.T) {
	server, inner, target := behindJumpHost(t)
	outer := devicetest.ServeJumpHost(t, map[string]string{"inner.invalid:22": inner.Hop.Address})
	target.JumpHosts = []device.JumpHost{outer.Hop, inner.Hop}
	target.JumpHosts[1].Address = "inner.invalid"

	// A successor has only what the record kept.
	stored, err := json.Marshal(target)
	must(t, err)
	var resumed device.Target
	must(t, json.Unmarshal(stored, &resumed))

	dialer := &device.Dialer{}
	first, second := open(t, dialer, target), open(t, dialer, resumed)
	wantEqual(t, "fingerprint", second.Fingerprint(), server.Target.HostKeys[0])
	wantEqual(t, "connections", [3]int32{outer.Connections.Load(), inner.Connections.Load(), server.Connections.Load()}, [3]int32{2, 2, 2})
	first.Drop()
	must(t, second.Lock(t.Context(), device.Candidate))
}

func TestJumpHostGetsNoCredentialsBeforeItsKeyIsVerified(t *testing.T) {
	server, jump, target := behindJumpHost(t)
	target.JumpHosts[0].HostKeys, target.HostKeys, target.TrustOnFirstUse = server.Target.HostKeys, nil, true
	refused := wantError[*device.HostKeyError](t, tryLogin(t, &device.Dialer{}, target),
		"jump host "+jump.Hop.Address, jump.Hop.HostKeys[0], "spec.jumpHosts[0].hostKeys")
	wantEqual(t, "the fingerprint that would be pinned as the device's", refused.Fingerprint, "")
	wantEqual(t, "credentials sent", jump.Credentials.Load()+server.Credentials.Load(), 0)
}

func TestDeviceBehindAJumpHostIsVerifiedToo(t *testing.T) {
	server, jump, target := behindJumpHost(t)
	target.HostKeys = jump.Hop.HostKeys
	refused := wantError[*device.HostKeyError](t, tryLogin(t, &device.Dialer{}, target), "is not in spec.hostKeys")
	wantEqual(t, "fingerprint", refused.Fingerprint, server.Target.HostKeys[0])
	wantEqual(t, "credentials sent", server.Credentials.Load(), 0)
}

func TestWrongJumpHostPasswordCostsOneRefusalForAllDevices(t *testing.T) {
	_, jump, target := behindJumpHost(t)
	target.JumpHosts[0].Password = "stale"
	dialer := &device.Dialer{Clock: clockwork.NewFakeClock()}
	errs := make([]error, 20)
	var logins sync.WaitGroup
	for i := range errs {
		other := target
		other.Address = string(rune('a'+i)) + ".invalid"
		logins.Go(func() { errs[i] = tryLogin(t, dialer, other) })
	}
	logins.Wait()
	for _, err := range append([]error{tryLogin(t, dialer, target)}, errs...) {
		refused := wantError[*device.AuthError](t, err, `login as "hop" failed: jump host `+jump.Hop.Address+" refused the password")
		wantEqual(t, "the fingerprint that would be pinned as the device's", refused.Fingerprint, "")
	}
	wantEqual(t, "passwords sent", jump.Credentials.Load(), 1)

	// The device's own credentials were never refused.
	target.JumpHosts[0] = jump.Hop
	must(t, tryLogin(t, dialer, target))
}

func TestOneAddressBehindTwoJumpHostsIsTwoDevices(t *testing.T) {
	broken, _, first := behindJumpHost(t)
	_, _, second := behindJumpHost(t)
	broken.SetPassword("changed")
	dialer := &device.Dialer{Clock: clockwork.NewFakeClock()}
	_ = wantError[*device.AuthError](t, tryLogin(t, dialer, first), "the device refused the password")
	must(t, tryLogin(t, dialer, second))
}

func TestFailureSaysWhichLegOfThePathIsBroken(t *testing.T) {
	_, jump, target := behindJumpHost(t)
	target.Address = "other.invalid"
	_ = wantError[*device.UnreachableError](t, tryLogin(t, &device.Dialer{}, target),
		"jump host "+jump.Hop.Address+" refuses to forward to other.invalid:830", "PermitOpen")

	down := &device.Dialer{Dial: func(context.Context, string, string) (net.Conn, error) { return nil, net.ErrClosed }}
	err := tryLogin(t, down, target)
	_ = wantError[*device.UnreachableError](t, err, "spec.jumpHosts[0].address")
	wantText(t, device.Brief(err), "cannot connect to jump host "+jump.Hop.Address)

	target.JumpHosts[0].HostKeys = []string{"not a key"}
	_ = wantError[*device.TargetError](t, target.Validate(), "spec.jumpHosts[0]: hostKeys[0]")
}

// frozenConn stops passing bytes on, as a cut cable does.
type frozenConn struct {
	net.Conn

	frozen chan struct{}
}

func (c frozenConn) Write(p []byte) (int, error) {
	select {
	case <-c.frozen:
		return len(p), nil
	default:
		return c.Conn.Write(p)
	}
}

func TestDropEndsACallThatASilentJumpHostHolds(t *testing.T) {
	_, _, target := behindJumpHost(t)
	frozen := make(chan struct{})
	session := open(t, &device.Dialer{Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		return frozenConn{conn, frozen}, err
	}}, target)
	close(frozen)
	go session.Drop()
	_ = wantError[*device.NoReplyError](t, session.Lock(t.Context(), device.Candidate)) // and TestMain finds no goroutine left
}
