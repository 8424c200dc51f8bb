//go:build linux && interop

package linux_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
	"github.com/belay-netconf/belay/internal/testkit/netns"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

const (
	nobody    = 65534
	confirmed = "<commit><confirmed/><persist>p</persist></commit>"
	cancel    = "<cancel-commit><persist-id>p</persist-id></cancel-commit>"
	getConfig = "<get-config><source><running/></source></get-config>"
)

// A router runs netconfd, with no privilege but CAP_NET_ADMIN, and has two cables
// to its neighbour. It manages eth0 and not eth1. The test's session comes in
// over the router's loopback, like a console.
type router struct {
	*testing.T
	ns, neighbour *netns.Namespace
	daemon        *daemon.Daemon
	console       *bare.Client
	dir           string
	shell         *shell
}

func newRouter(t *testing.T, program string) *router {
	r := newHost(t, program, "eth0")
	r.neighbour = netns.New(t)
	netns.Connect(t, r.ns, "eth0", r.neighbour, "eth0")
	netns.Connect(t, r.ns, "eth1", r.neighbour, "eth1")
	r.neighbour.IP(t, "address add 192.0.2.254/24 dev eth0")
	r.ip("link set eth0 mtu 1400 alias uplink",
		"address add 192.0.2.1/24 dev eth0", "address add 192.0.2.2/24 dev eth0", "address add 2001:db8::1/64 dev eth0",
		"address add 198.51.100.1/24 dev eth1",
		"route add default via 192.0.2.254", "route add 2001:db8:1::/48 via 2001:db8::fe",
		"route add 203.0.113.128/25 via 203.0.113.129 dev eth0 onlink",
		"route add 203.0.113.0/26 via 198.51.100.254 metric 100")
	return r
}

// newHost returns a router without cables or a neighbour.
func newHost(t *testing.T, program string, managed ...string) *router {
	r := &router{T: t, ns: netns.New(t), dir: sharedDir(t)}
	r.shell = r.newShell()
	flags := []string{"--backend", "linux"}
	for _, name := range managed {
		flags = append(flags, "--interface", name)
	}
	d, err := daemon.New(program, r.dir, "[::]:8830", flags...)
	r.check(err)
	r.check(errors.Join(os.Chown(r.dir, nobody, nobody), os.Chown(r.dir+"/authorized_keys", nobody, nobody)))
	d.Command.Args = append(strings.Fields("--reuid 65534 --regid 65534 --clear-groups --inh-caps +net_admin --ambient-caps +net_admin"),
		append([]string{program}, d.Command.Args...)...)
	d.Command.Path = peer.Require(t, "setpriv", "util-linux")
	d.Command.Env = append(os.Environ(), "GOMAXPROCS=1", "GOGC=400") // It starts with less work.
	d.Command, d.Address = r.ns.Inside(d.Command), "127.0.0.1:8830"
	d.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		time.Sleep(50 * time.Millisecond) // Each try costs a thread.
		return r.ns.DialContext(ctx, network, address)
	}
	r.daemon = d
	return r
}

// A shell is a running ip(8). Starting one for each command would be most of a test's work.
type shell struct {
	in  io.Writer
	out *bufio.Reader
}

func (r *router) newShell() *shell {
	cmd := exec.CommandContext(r.Context(), peer.Require(r, "ip", "iproute2"), "-force", "-batch", "-")
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	r.check(errors.Join(errIn, errOut, r.ns.Do(cmd.Start))) // A child is in the namespace of the thread that starts it.
	r.Cleanup(func() { _ = cmd.Wait() })
	return &shell{in, bufio.NewReader(out)}
}

// batch runs commands of ip(8), and goes on after one that fails.
func (r *router) batch(commands ...string) (output string, failed bool) {
	r.Helper()
	const end = "end-of-batch"
	_, err := io.WriteString(r.shell.in, strings.Join(append(commands, "address show dev "+end, ""), "\n"))
	r.check(err)
	var text strings.Builder
	for last := false; ; {
		line, err := r.shell.out.ReadString('\n')
		if err != nil {
			r.Fatalf("ip has ended: %s", &text)
		}
		if last { // It says that the command has failed.
			return text.String(), strings.Contains(text.String(), "Command failed")
		}
		if last = strings.Contains(line, end); !last {
			text.WriteString(line)
		}
	}
}

func (r *router) ip(commands ...string) string {
	r.Helper()
	out, failed := r.batch(commands...)
	if failed {
		r.Fatalf("%q: %s", commands, out)
	}
	return out
}

// sysctl takes settings such as ipv6/conf/eth0/mtu=1300.
func (r *router) sysctl(settings ...string) {
	r.Helper()
	r.check(r.ns.Do(func() (err error) {
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			err = errors.Join(err, os.WriteFile("/proc/sys/net/"+name, []byte(value), 0))
		}
		return err
	}))
}

// installForAll copies netconfd out of the checkout, which other users may not reach.
func installForAll(t *testing.T) string {
	built, err := tool.Belay(t.Context(), "netconfd")
	if err != nil {
		t.Fatal(err)
	}
	path := sharedDir(t) + "/netconfd"
	program, err := os.ReadFile(built)
	if err = errors.Join(err, os.WriteFile(path, program, 0o700), os.Chmod(path, 0o755)); err != nil {
		t.Fatal(err)
	}
	return path
}

// sharedDir is a temporary folder that other users can enter.
func sharedDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "belay-linux-") //nolint:usetesting // only its owner can reach t.TempDir
	if err = errors.Join(err, os.Chmod(dir, 0o755)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func (r *router) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *router) start() {
	r.Helper()
	r.check(r.daemon.Start())
	r.Cleanup(r.daemon.Kill)
	console, err := r.daemon.Login(r.Context())
	r.check(err)
	r.Cleanup(console.Close)
	r.console = console
}

func (r *router) said() string {
	if r.daemon.Process == nil {
		return ""
	}
	return r.daemon.Output()
}

func (r *router) call(operations ...string) string {
	r.Helper()
	reply, err := r.console.Call(operations...)
	r.check(err)
	return string(reply)
}

func (r *router) contains(text string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			r.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// kernel returns the router's links, addresses and routes as iproute2 sees them.
func (r *router) kernel() string {
	var links []struct {
		Ifname, Ifalias string
		MTU             int
		Flags           []string
		Addresses       []struct {
			Local, Scope string
			Prefixlen    int
		} `json:"addr_info"`
	}
	r.check(json.Unmarshal([]byte(r.ns.IP(r.T, "-json -details address")), &links))
	var lines []string
	for _, l := range links {
		lines = append(lines, fmt.Sprintf("%s mtu=%d up=%v alias=%s", l.Ifname, l.MTU, slices.Contains(l.Flags, "UP"), l.Ifalias))
		for _, a := range l.Addresses {
			if a.Scope == "global" {
				lines = append(lines, fmt.Sprintf("%s %s/%d", l.Ifname, a.Local, a.Prefixlen))
			}
		}
	}
	for _, family := range []string{"-4", "-6"} {
		var routes []struct {
			Dst, Gateway, Dev, Protocol string
			Metric                      int
		}
		r.check(json.Unmarshal([]byte(r.ns.IP(r.T, family+" -json route")), &routes))
		for _, route := range routes {
			if route.Protocol != "kernel" {
				lines = append(lines, fmt.Sprintf("%s via %s on %s metric=%d", route.Dst, route.Gateway, route.Dev, route.Metric))
			}
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n") + "\n"
}

func (r *router) expectKernel(want string) {
	r.Helper()
	if got := r.kernel(); got != want {
		r.Fatalf("the kernel has\n%s\nwant\n%s", got, want)
	}
}

func (r *router) eventually(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("never: %s\n%s", what, r.said())
		}
	}
}

// reachable reports whether the neighbour can connect to netconfd over eth0.
func (r *router) reachable() bool {
	r.neighbour.IP(r.T, "neighbour flush dev eth0")
	err := r.neighbour.Do(func() error {
		conn, err := new(net.Dialer).DialContext(r.Context(), "tcp", "192.0.2.1:8830")
		if err == nil {
			_ = conn.Close()
		}
		return err
	})
	if !errors.Is(err, syscall.EHOSTUNREACH) {
		r.check(err)
	}
	return err == nil
}
