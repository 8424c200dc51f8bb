//go:build linux

// Package netns gives a test Linux network namespaces of its own, joined by
// virtual cables. It needs root.
//
// The namespaces have no names and no link to the machine's own network. Only
// the test and its children hold them, so they vanish however the test ends.
package netns

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/vishvananda/netns"

	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

// Namespace is one host's network stack.
type Namespace struct {
	handle      netns.NsHandle
	nsenter, ip string
}

// New makes a namespace that has only a loopback interface, which is up.
func New(tb testing.TB) *Namespace {
	tb.Helper()
	n := &Namespace{nsenter: peer.Require(tb, "nsenter", "util-linux"), ip: peer.Require(tb, "ip", "iproute2")}
	err := onSpareThread(func() (err error) {
		n.handle, err = netns.New()
		return err
	})
	if err != nil {
		tb.Fatalf("make a network namespace: %v. This test needs root", err)
	}
	tb.Cleanup(func() { _ = n.handle.Close() })
	n.IP(tb, "link set lo up")
	return n
}

// Connect joins two namespaces by a cable whose ends have the given names and are up.
func Connect(tb testing.TB, a *Namespace, nameInA string, b *Namespace, nameInB string) {
	tb.Helper()
	a.IP(tb, "link add name "+nameInA+" type veth peer name "+nameInB+" netns "+b.path())
	a.IP(tb, "link set "+nameInA+" up")
	b.IP(tb, "link set "+nameInB+" up")
}

// IP runs ip(8) inside n with arguments that are split at spaces, and returns its output.
func (n *Namespace) IP(tb testing.TB, args string) string {
	tb.Helper()
	c := n.Inside(child.Command{Path: n.ip, Args: strings.Fields(args)})
	out, err := exec.CommandContext(tb.Context(), c.Path, c.Args...).CombinedOutput()
	if err != nil {
		tb.Fatalf("ip %s: %v: %s", args, err, out)
	}
	return string(out)
}

// Inside returns c changed to run inside n.
func (n *Namespace) Inside(c child.Command) child.Command {
	c.Path, c.Args = n.nsenter, append([]string{"--net=" + n.path(), "--", c.Path}, c.Args...)
	return c
}

// DialContext connects from inside n to a numeric address.
func (n *Namespace) DialContext(ctx context.Context, network, address string) (conn net.Conn, err error) {
	// A name would be resolved and dialled on other threads, outside n.
	if host, _, _ := net.SplitHostPort(address); net.ParseIP(host) == nil {
		return nil, fmt.Errorf("dial %s in a namespace: the host must be an IP address", address)
	}
	err = n.Do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}

// Do runs f inside n. Sockets that f opens stay in n; goroutines that it starts are outside.
func (n *Namespace) Do(f func() error) error {
	return onSpareThread(func() error {
		if err := netns.Set(n.handle); err != nil {
			return err
		}
		return f()
	})
}

func (n *Namespace) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.handle) }

// onSpareThread never unlocks the thread, so that the runtime runs nothing else on it.
func onSpareThread(f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		done <- f()
	}()
	return <-done
}
