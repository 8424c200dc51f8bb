//go:build linux && interop

package e2e

import (
	"context"
	"errors"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/netns"
)

const netconfPort = "830"

// A network is a site whose operator runs in a network namespace, with cables to its routers.
type network struct {
	*site
	noc *netns.Namespace
}

func newNetwork(t *testing.T) *network {
	n := &network{site: newShardedSite(t), noc: netns.New(t)}
	n.relayAPIServer()
	program, programErr := tool.Belay(t.Context(), "belay-operator")
	kubeconfig, err := cluster.ServiceAccountKubeconfig(t.Context(), lab.OperatorNamespace, "belay-operator")
	n.check(errors.Join(programErr, err))
	n.run("the operator", n.noc.Inside(child.Command{Path: program, Args: []string{
		"--kubeconfig=" + kubeconfig, "--namespaces=" + n.namespace, "--shard=" + n.shard,
	}}))
	return n
}

func (n *network) run(name string, command child.Command) *child.Process {
	n.Helper()
	p, err := cluster.Run(command)
	n.check(err)
	n.Cleanup(p.Kill)
	n.showOnFailure(name, p, "")
	return p
}

// relayAPIServer puts the API server on the operator's own loopback, so that no cable has to end
// in the machine's network.
func (n *network) relayAPIServer() {
	server, err := url.Parse(cluster.Config.Host)
	n.check(err)
	var listener net.Listener
	n.check(n.noc.Do(func() (err error) {
		listener, err = net.Listen("tcp", server.Host)
		return err
	}))
	n.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			inside, err := listener.Accept()
			if err != nil {
				return
			}
			go relay(inside, server.Host)
		}
	}()
}

func relay(inside net.Conn, address string) {
	defer inside.Close()
	outside, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		defer outside.Close()
		_, _ = io.Copy(outside, inside)
	}()
	_, _ = io.Copy(inside, outside)
}

// A linuxRouter is a netconfd that drives the kernel of a namespace. The operator comes in on its
// interface mgmt, and the test over its loopback.
type linuxRouter struct {
	*router
	network *network
	ns      *netns.Namespace
	// ip is the address on mgmt.
	ip      string
	command child.Command
	process *child.Process
}

// cable makes a router that is yet to be started, on a /24 that it shares with the operator.
func (n *network) cable(name, subnet string) *linuxRouter {
	r := &linuxRouter{router: &router{site: n.site, name: name, model: belayDevice}, network: n, ns: netns.New(n), ip: subnet + ".1"}
	netns.Connect(n, n.noc, name, r.ns, "mgmt")
	n.noc.IP(n, "address add "+subnet+".254/24 dev "+name)
	r.ns.IP(n, "address add "+r.ip+"/24 dev mgmt")
	return r
}

// manage starts netconfd for one interface, and registers the Device.
func (r *linuxRouter) manage(iface string) {
	r.Helper()
	program, programErr := tool.Belay(r.Context(), "netconfd")
	host, keyErr := sshkey.New()
	dir := r.TempDir()
	hostKey, authorized := filepath.Join(dir, "host_key"), filepath.Join(dir, "authorized_keys")
	r.check(errors.Join(programErr, keyErr, os.WriteFile(hostKey, host.PEM, 0o600), os.WriteFile(authorized, cluster.Login.AuthorizedKey(), 0o600)))

	r.command = r.ns.Inside(child.Command{Path: program, Args: []string{
		"serve", "--listen=:" + netconfPort, "--state-dir=" + filepath.Join(dir, "state"), "--host-key=" + hostKey,
		"--user=" + lab.User, "--authorized-keys=" + authorized, "--backend=linux", "--interface=" + iface,
	}})
	r.login = labLogin(host.PublicKey())
	r.console = func(ctx context.Context) (net.Conn, error) {
		return r.ns.DialContext(ctx, "tcp", net.JoinHostPort(loopback, netconfPort))
	}
	r.boot()
	r.register(net.JoinHostPort(r.ip, netconfPort), cluster.Login.PEM, host.PublicKey())
}

func (r *linuxRouter) boot() {
	r.Helper()
	r.process = r.network.run(r.name, r.command)
	r.eventually(pollInterval, func() error { return r.call() })
}

// addressed is the configuration of an adopted interface that has one address.
func (r *linuxRouter) addressed(iface, address string) string {
	return r.interfaces(iface + " <enabled>true</enabled><mtu>1500</mtu><address>" + address + "</address>")
}

func withoutAddress(address string) string {
	return `<address xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete">` + address + `</address>`
}

// has asks the kernel, not netconfd, whether an interface has an address.
func (r *linuxRouter) has(iface, address string) bool {
	r.Helper()
	return slices.Contains(strings.Fields(r.ns.IP(r, "-brief address show dev "+iface)), address)
}

// reach opens a connection to netconfd from a namespace.
func (s *site) reach(from *netns.Namespace, ip string, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(s.Context(), limit)
	defer cancel()
	conn, err := from.DialContext(ctx, "tcp", net.JoinHostPort(ip, netconfPort))
	if err != nil {
		return err
	}
	return conn.Close()
}
