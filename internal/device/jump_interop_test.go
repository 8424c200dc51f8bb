//go:build interop

package device_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// Past ten connections that have not logged in yet, OpenSSH drops new ones at random.
func TestInteropOpenSSHJumpHostDropsNoLoginOfALargeWave(t *testing.T) {
	target := devicetest.New(t).ServeSSH(devicetest.SSHOptions{}).Target
	address, err := child.FreeAddress()
	must(t, err)
	command, hop := peer.JumpHost(t, address, target.Address)
	sshd, err := child.Start(command)
	must(t, err)
	t.Cleanup(sshd.Kill)
	must(t, sshd.AwaitListening(t.Context(), "tcp", address))
	target.JumpHosts = []device.JumpHost{hop}

	dialer := &device.Dialer{}
	errs := make([]error, 40)
	var logins sync.WaitGroup
	for i := range errs {
		logins.Go(func() { errs[i] = tryLogin(t, dialer, target) })
	}
	logins.Wait()
	must(t, errors.Join(errs...))

	target.Address = address
	_ = wantError[*device.UnreachableError](t, tryLogin(t, dialer, target), "refuses to forward to "+address)
}
