package device_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

// refusing returns a device that no longer takes its target's password.
func refusing(t *testing.T) (*devicetest.SSHServer, *device.Dialer, *clockwork.FakeClock) {
	server, clock := devicetest.New(t).ServeSSH(devicetest.SSHOptions{}), clockwork.NewFakeClock()
	server.SetPassword("changed")
	return server, &device.Dialer{Clock: clock}, clock
}

func TestRefusedPasswordIsHeldOffForLongerEachTime(t *testing.T) {
	server, dialer, clock := refusing(t)
	for i, seconds := range []int{30, 60, 120, 240, 480, 900, 900} {
		holdOff := time.Duration(seconds) * time.Second
		refusal := wantError[*device.AuthError](t, tryLogin(t, dialer, server.Target))
		wantEqual(t, "hold-off", clock.Until(refusal.RetryAt), holdOff)

		clock.Advance(holdOff - 1)
		again := wantError[*device.AuthError](t, tryLogin(t, dialer, server.Target), refusal.Error())
		wantEqual(t, "held off", [2]bool{refusal.HeldOff, again.HeldOff}, [2]bool{false, true})
		wantEqual(t, "connections", int(server.Connections.Load()), i+1)
		clock.Advance(1)
	}

	server.SetPassword(server.Target.Password)
	must(t, tryLogin(t, dialer, server.Target))
	server.SetPassword("changed")
	refusal := wantError[*device.AuthError](t, tryLogin(t, dialer, server.Target))
	wantEqual(t, "hold-off after a good login", clock.Until(refusal.RetryAt), 30*time.Second)
}

func TestNewCredentialsAreTriedAtOnce(t *testing.T) {
	server, dialer, _ := refusing(t)
	_ = wantError[*device.AuthError](t, tryLogin(t, dialer, server.Target))
	corrected := server.Target
	corrected.Password = "changed"
	must(t, tryLogin(t, dialer, corrected))
}

func TestManyCallersWithOneWrongPasswordCostOneRefusal(t *testing.T) {
	server, dialer, _ := refusing(t)
	var callers sync.WaitGroup
	for range 10 {
		callers.Go(func() {
			if _, refused := errors.AsType[*device.AuthError](tryLogin(t, dialer, server.Target)); !refused {
				t.Error("not refused")
			}
		})
	}
	callers.Wait()
	wantEqual(t, "passwords received", server.Credentials.Load(), 1)
}

func TestWindowPassesTheHoldOffThreeTimesAndAReprieveOnce(t *testing.T) {
	server, dialer, _ := refusing(t)
	hammer := func() {
		for range 10 {
			_, err := dialer.OpenInWindow(t.Context(), server.Target)
			_ = wantError[*device.AuthError](t, err)
		}
	}
	hammer()
	wantEqual(t, "passwords received", server.Credentials.Load(), 1+3)
	dialer.Reprieve(server.Target)
	hammer()
	wantEqual(t, "passwords received", server.Credentials.Load(), 1+3+1)

	server.SetPassword(server.Target.Password) // the change is undone
	dialer.Reprieve(server.Target)
	must(t, tryLogin(t, dialer, server.Target))
}

func TestLoginsKeepToTheRateOfTheirOwnDevice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var dialled []time.Duration
		dialer := &device.Dialer{Dial: func(context.Context, string, string) (net.Conn, error) {
			dialled = append(dialled, time.Since(began))
			return nil, errors.New("down")
		}}
		target := device.Target{Address: "edge-1.test", Username: "u", Password: "p", LoginsPerMinute: 2}
		other := target
		other.Address = "edge-2.test"
		for _, target := range []device.Target{target, target, other, target, target} {
			_ = wantError[*device.UnreachableError](t, tryLogin(t, dialer, target))
			time.Sleep(time.Second)
		}
		wantEqual(t, "dialled at", fmt.Sprint(dialled), "[0s 1s 2s 1m0s 1m1s]")

		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		_, err := dialer.Open(ctx, target)
		wantEqual(t, "retry at", wantError[*device.RateError](t, err, "limit of 2 logins a minute").RetryAt.Sub(began), 2*time.Minute)
		wantEqual(t, "gave up at", time.Since(began), 65*time.Second)
	})
}

func TestDefaultRateIsThatOfTheDetectedDialect(t *testing.T) {
	target := devicetest.New(t, "http://cisco.com/ns/yang/Cisco-IOS-XR-types?module=Cisco-IOS-XR-types").ServeSSH(devicetest.SSHOptions{}).Target
	clock := clockwork.NewFakeClock()
	dialer := &device.Dialer{Clock: clock}
	for range 30 {
		must(t, tryLogin(t, dialer, target))
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := dialer.Open(ctx, target)
	_ = wantError[*device.RateError](t, err, "limit of 30 ")
}
