//go:build linux && interop

package linux_test

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/testkit/netns"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

const (
	lease     = " valid_lft 7200 preferred_lft 7200"
	followUp  = "<commit><confirmed/><persist-id>p</persist-id></commit>"
	expire    = "<commit><confirmed/><confirm-timeout>1</confirm-timeout><persist-id>p</persist-id></commit>"
	disable   = "<enabled>false</enabled>"
	getKernel = `<get><filter><interfaces xmlns="urn:belay:device"/><routing xmlns="urn:belay:device"/></filter></get>`
)

func edit(name, xml string) string {
	return bare.Edit(`<interfaces xmlns="urn:belay:device"><interface><name>` + name + `</name>` + xml + `</interface></interfaces>`)
}

func (r *router) lacks(text string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			r.Errorf("%q is in:\n%s", part, text)
		}
	}
}

func (r *router) reaches(address string) func() bool {
	return func() bool {
		r.neighbour.IP(r.T, "neighbour flush all")
		return r.neighbour.Do(func() error {
			conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(r.Context(), "tcp", address)
			if err == nil {
				_ = conn.Close()
			}
			return err
		}) == nil
	}
}

func (r *router) restart() {
	r.Helper()
	r.daemon.Kill()
	r.start()
}

func TestInteropLinuxHosts(t *testing.T) {
	program := installForAll(t)
	for name, c := range map[string]struct {
		managed string
		rule    func(*router)
	}{
		"expiry restores the bridge above a port":          {"br0 eth1", restoresBridge},
		"expiry restores both uplinks":                     {"eth0 eth1", restoresBothUplinks},
		"a lease may move to another subnet":               {"eth0", followsLease},
		"adoption leaves routes it cannot express":         {"eth0", leavesSpecialRoutes},
		"a lease outlives the renumbering of its primary":  {"eth0", keepsLease},
		"revert keeps what others did in the window":       {"eth0", keepsOthersWork},
		"revert follows a series that led back":            {"eth0", revertsRoundTrip},
		"revert waits for a carrier, also after a crash":   {"eth0", retriesUntilCarrier},
		"advertisements are heard after a revert":          {"eth0", hearsAdvertisements},
		"what could not be put back is refused":            {"eth0 vx0", refusesIrreversible},
		"addresses that cannot be held are refused":        {"eth0", refusesImpossibleAddresses},
		"a change under too many routes is refused":        {"eth0", refusesFullTable},
		"start applies what it can and get shows the rest": {"eth0 eth1", startsOnChangedNetwork},
		"notes are dropped when confirmed or damaged":      {"eth0", dropsNotes},
		"store of the first release means the same":        {"eth0 eth1", opensFirstStore},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newHost(t, program, strings.Fields(c.managed)...)
			r.neighbour = netns.New(t)
			netns.Connect(t, r.ns, "eth0", r.neighbour, "eth0")
			netns.Connect(t, r.ns, "eth1", r.neighbour, "eth1")
			c.rule(r)
		})
	}
}

func restoresBridge(r *router) {
	r.ip("link add br0 up type bridge", "link set eth1 master br0", "address add 2001:db8::1/64 dev br0", "route add default via 2001:db8::fe")
	r.neighbour.IP(r.T, "address add 2001:db8::fe/64 dev eth1 nodad")
	r.sysctl("ipv6/conf/br0/accept_ra=0")
	before := r.settle()
	r.start()
	r.call(edit("eth1", "<mtu>1200</mtu>"), confirmed)
	state := r.call(getKernel)
	r.lacks(state, ">2001:db8::1/64<", "<route>")
	r.contains(state, "<difference>address 2001:db8::1/64 is in the configuration, and not in the kernel<", "<difference>route ::/0 via",
		"<difference>mtu is 1200 in the kernel, and 1500 in")
	r.call(expire)
	r.expectDump("after the expiry", before)
	r.eventually("packets pass again", r.reaches("[2001:db8::1]:8830"))
	r.lacks(r.call(getKernel), "<difference>")

	// The bridge still follows its port, and gets its configuration back with it.
	r.call(edit("eth1", "<mtu>1200</mtu>"), "<commit/>")
	r.contains(r.kernel(), "br0 mtu=1200")
	r.call(edit("eth1", "<mtu>1500</mtu>"), "<commit/>")
	r.contains(r.kernel(), "br0 2001:db8::1/64", "default via 2001:db8::fe")
}

func restoresBothUplinks(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth1", "address add 198.51.100.1/24 dev eth0",
		"route add default via 192.0.2.254 metric 100", "route add default via 198.51.100.254 metric 200")
	before := r.settle()
	r.start()
	r.contains(r.call(getConfig), "<next-hop>192.0.2.254<") // the better one
	r.contains(r.daemon.Output(), "route not adopted", "via 198.51.100.254 metric 200")
	for _, name := range []string{"eth0", "eth1"} {
		r.call(edit(name, disable), confirmed, expire)
		time.Sleep(time.Second)
		r.call(getConfig)
		r.expectDump("after the expiry", before)
	}
}

func followsLease(r *router) {
	r.ip("address add 192.0.2.10/24 dev eth0"+lease, "route add default via 192.0.2.254", "route add 203.0.113.0/24 dev eth0")
	r.start()
	r.lacks(r.call(getConfig), "<route>", "<address>")
	r.contains(r.daemon.Output(), "it depends on a lease")
	r.ip("address flush dev eth0 scope global", "address add 198.51.100.10/24 dev eth0"+lease, "route add default via 198.51.100.254")
	r.call(edit("eth0", "<mtu>1400</mtu>"), "<commit/>")
	before := r.settle()
	r.restart()
	r.expectDump("after the start", before)
	r.contains(r.call(getKernel), "<other-address>198.51.100.10/24<", "<other-route>0.0.0.0/0 via 198.51.100.254<")
}

func leavesSpecialRoutes(r *router) {
	r.ip("address add 2001:db8:1::1/64 dev eth0 nodad", "route add default from 2001:db8:1::/64 via 2001:db8:1::fe",
		"nexthop add id 7 via 2001:db8:1::fe dev eth0", "route add 2001:db8:a::/48 nhid 7",
		"route add 2001:db8:b::/48 via 2001:db8:1::fe pref high", "route add 2001:db8:c::/48 via 2001:db8:1::fe expires 7200")
	before := r.settle()
	r.start()
	r.expectDump("after the start", before)
	r.lacks(r.call(getConfig), "<route>")
	r.contains(r.daemon.Output(), "::/0 from 2001:db8:1::/64", "nhid 7", "2001:db8:b::/48", "2001:db8:c::/48", "the model cannot express it")
	r.call(edit("eth0", disable), confirmed)
	r.restart()
	r.expectDump("after a kill", before)
}

var renumberPrimary = edit("eth0", `<address nc:operation="delete">192.0.2.1/24</address><address>192.0.2.2/24</address>`)

func keepsLease(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "address add 192.0.2.10/24 dev eth0"+lease, "route add default via 192.0.2.254 proto dhcp src 192.0.2.10")
	before := r.settle()
	r.start()
	r.call(renumberPrimary, confirmed)
	r.contains(r.kernel(), "eth0 192.0.2.2/24", "eth0 192.0.2.10/24", "default via 192.0.2.254")
	r.call(cancel)
	r.expectDump("after the cancel", before)
}

func keepsOthersWork(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "address add 198.51.100.10/24 dev eth0"+lease, "route add default via 198.51.100.254 proto dhcp")
	r.start()
	r.call(renumberPrimary, confirmed)
	r.ip("route delete default", "address delete 198.51.100.10/24 dev eth0", "address add 203.0.113.10/24 dev eth0"+lease, "route add default via 203.0.113.254 proto dhcp")
	r.call(cancel)
	r.contains(r.kernel(), "eth0 192.0.2.1/24", "eth0 203.0.113.10/24", "default via 203.0.113.254")
	r.lacks(r.kernel(), "198.51.100", "192.0.2.2/")

	// A route that the change took does not return once its lease has run out.
	r.call(edit("eth0", disable), confirmed)
	r.ip("address delete 203.0.113.10/24 dev eth0")
	r.call(cancel)
	r.lacks(r.kernel(), "203.0.113")
}

func revertsRoundTrip(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "route add default via 192.0.2.254 proto bird")
	before := r.settle()
	r.start()
	r.call(edit("eth0", disable), confirmed, edit("eth0", "<enabled>true</enabled>"), followUp)
	r.lacks(r.kernel(), "default")
	r.call(cancel)
	r.expectDump("after the cancel", before)
}

func retriesUntilCarrier(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "nexthop add id 7 via 192.0.2.254 dev eth0", "route add default nhid 7")
	before := r.settle()
	r.start()
	r.call(edit("eth0", disable), confirmed)
	r.neighbour.IP(r.T, "link set eth0 down")
	r.restart()
	_, err := r.console.Call(getConfig)
	r.contains(fmt.Sprint(err), "rollback-failed", "add the nexthop id 7")
	r.neighbour.IP(r.T, "link set eth0 up")
	r.eventually("the revert is complete", func() bool {
		_, err := r.console.Call(getConfig)
		return err == nil
	})
	r.expectDump("after the retry", before)
}

// advertise has the neighbour say that it is a default router, and offer a prefix.
func (r *router) advertise(prefix string) {
	message := []byte{134, 0, 0, 0, 0, 0, 0x1c, 0x20, 0, 0, 0, 0, 0, 0, 0, 0, 3, 4, 64, 0xc0, 0, 0, 0x1c, 0x20, 0, 0, 0x1c, 0x20, 0, 0, 0, 0}
	message = append(message, netip.MustParseAddr(prefix).AsSlice()...)
	r.check(r.neighbour.Do(func() error {
		link, err := net.InterfaceByName("eth0")
		if err != nil {
			return err
		}
		socket, err := unix.Socket(unix.AF_INET6, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_ICMPV6)
		if err != nil {
			return err
		}
		defer unix.Close(socket)
		// It fails while the neighbour's own address is tentative, and the caller tries again.
		err = unix.SetsockoptInt(socket, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, 255)
		_ = unix.Sendto(socket, message, 0, &unix.SockaddrInet6{Addr: netip.IPv6LinkLocalAllNodes().As16(), ZoneId: uint32(link.Index)})
		return err
	}))
}

func hearsAdvertisements(r *router) {
	hears := func(prefix string) {
		r.eventually("an address in "+prefix, func() bool {
			r.advertise(prefix)
			return strings.Contains(r.ip("address show dev eth0"), strings.TrimSuffix(prefix, ":"))
		})
	}
	r.settle()
	hears("2001:db8:1::")
	before := r.settle()
	r.start()
	for i, line := range before {
		before[i] = strings.Replace(line, " proto ra ", " ", 1)
	}
	for range 2 {
		r.call(edit("eth0", disable), confirmed, cancel)
		r.expectDump("after the cancel", before)
	}
	hears("2001:db8:2::")
}

func refusesIrreversible(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "address add 198.51.100.1/24 dev eth1", "route add default nexthop via 192.0.2.254 nexthop via 198.51.100.254",
		"link set eth1 down", "token set ::7 dev eth0", "link add vx0 type vxlan id 7 dstport 4789 dev eth0", "link set eth0 mtu 1400")
	before := r.settle()
	r.start()
	for change, want := range map[string]string{
		edit("eth0", disable):           "because it has a dead next hop",
		edit("eth0", "<mtu>1200</mtu>"): "IPv6 token",
		edit("vx0", "<mtu>1300</mtu>"):  "no longer fits into eth0",
	} {
		_, err := r.console.Call("<discard-changes/>", change, confirmed)
		r.contains(fmt.Sprint(err), want)
	}
	r.check(os.Chmod(r.dir+"/state", 0o500))
	_, err := r.console.Call("<discard-changes/>", edit("eth0", "<mtu>1500</mtu>"), confirmed)
	r.contains(fmt.Sprint(err), "could not be undone after a crash")
	r.expectDump("after the refusals", before)
}

func refusesImpossibleAddresses(r *router) {
	r.ip("address add 2001:db8::1/64 dev eth0 nodad")
	before := r.settle()
	r.start()
	for change, want := range map[string]string{
		edit("eth0", "<mtu>1200</mtu>"):                     "needs an MTU of 1280 or more",
		edit("eth0", "<address>2001:DB8:0::1/64</address>"): "are the same address",
	} {
		_, err := r.console.Call("<discard-changes/>", change, confirmed)
		r.contains(fmt.Sprint(err), want)
	}
	r.expectDump("after the refusals", before)
}

func refusesFullTable(r *router) {
	r.start()
	var routes []string
	for i := range 100_001 {
		routes = append(routes, fmt.Sprintf("route add 198.%d.%d.%d dev eth0 proto bgp", 18+i>>16, i>>8&255, i&255))
	}
	r.ip(routes...)
	_, err := r.console.Call(edit("eth0", disable), confirmed)
	r.contains(fmt.Sprint(err), "a revert can put back 100000 in time")
}

func startsOnChangedNetwork(r *router) {
	r.ip("address add 192.0.2.1/24 dev eth0", "address add 198.51.100.1/24 dev eth1", "route add default via 192.0.2.254")
	r.start()
	r.daemon.Kill()
	r.ip("link delete eth1", "link set eth0 mtu 1300", "route replace default via 192.0.2.253 proto dhcp")
	r.start()
	r.contains(r.kernel(), "eth0 mtu=1500", "default via 192.0.2.253")
	r.contains(r.daemon.Output(), "eth1: the kernel has no such interface", "another route with this prefix and metric")
	r.call(edit("eth0", "<description>uplink</description>"), "<commit/>")

	r.ip("address add 192.0.2.9/24 dev eth0", "link set eth0 alias other")
	state := r.call(getKernel)
	r.contains(state, "<oper-status>not-present<", "<address>192.0.2.9/24<", "<description>other<",
		"route 0.0.0.0/0 via 192.0.2.254 on eth0 is in the configuration, and not in the kernel", "192.0.2.9/24 is in the kernel, and not in the configuration")
	r.lacks(state, ">198.51.100.1/24<", "<route>")
	r.contains(r.call(getConfig), ">198.51.100.1/24<", "<route>", "<description>uplink<")
}

func dropsNotes(r *router) {
	notes := r.dir + "/state/kernel-undo"
	r.ip("address add 192.0.2.1/24 dev eth0")
	r.start()
	r.call(renumberPrimary, confirmed)
	saved, err := os.ReadFile(notes)
	r.check(err)
	r.call("<commit><persist-id>p</persist-id></commit>")
	if _, err := os.Stat(notes); !errors.Is(err, os.ErrNotExist) {
		r.Errorf("the notes of a confirmed commit are still there: %v", err)
	}
	before := r.settle()
	// As after a crash between the confirm and their removal, a power failure, and damage.
	for _, content := range []string{string(saved), string(saved[:len(saved)/2]), strings.Replace(string(saved), `"Header":"`, `"Header":"AAAA`, 1)} {
		r.daemon.Kill()
		r.check(errors.Join(os.WriteFile(notes, []byte(content), 0o600), os.Chown(notes, nobody, nobody)))
		r.start()
		r.expectDump("after the start", before)
	}
	r.contains(r.daemon.Output(), "cannot be read", "fails its checksum")
}

// The first release wrote the store and its reading, and left the kernel with this.
const firstStoreKernel = `203.0.113.0/26 via  on eth0 metric=100
203.0.113.128/25 via 203.0.113.129 on eth0 metric=0
2001:db8:1::/48 via 2001:db8::fe on eth0 metric=1024
default via 192.0.2.254 on eth0 metric=0
default via fe80::1 on eth0 metric=1024
eth0 192.0.2.1/24
eth0 2001:db8:0:2::1/64
eth0 2001:db8::1/64
eth0 mtu=1400 up=true alias=uplink
eth1 198.51.100.1/24
eth1 mtu=1500 up=false alias=
lo mtu=65536 up=true alias=
`

func opensFirstStore(r *router) {
	store, errStore := os.ReadFile("testdata/store-format-1")
	reading, errReading := os.ReadFile("testdata/store-format-1.xml")
	state := r.dir + "/state"
	r.check(errors.Join(errStore, errReading, os.Mkdir(state, 0o700), os.WriteFile(state+"/datastores", store, 0o600),
		os.Chown(state, nobody, nobody), os.Chown(state+"/datastores", nobody, nobody)))
	r.ip("route add 198.18.0.0/24 dev eth0 proto 83") // of a commit that was pending when it was killed
	r.start()
	r.expectKernel(strings.Join(slices.Sorted(strings.Lines(firstStoreKernel)), ""))
	r.contains(r.call(getConfig), strings.TrimSpace(string(reading)))
	r.lacks(r.call(getKernel), "<difference>")

	r.ip("address delete 2001:db8:0:2::1/64 dev eth0")
	r.lacks(r.call(getKernel), ">2001:DB8:0:2::1/64<")
	r.call(edit("eth1", "<enabled>true</enabled>"), "<commit/>")
	r.contains(r.kernel(), "203.0.113.64/26 via 198.51.100.254 on eth1 metric=100")
}

func TestInteropSystemdAcceptsTheUnit(t *testing.T) {
	unit, err := os.ReadFile(checkout.Path("config", "systemd", "netconfd.service"))
	path := t.TempDir() + "/netconfd.service"
	if err = errors.Join(err, os.WriteFile(path, []byte(strings.Replace(string(unit), "/usr/local/bin/netconfd", installForAll(t), 1)), 0o600)); err != nil {
		t.Fatal(err)
	}
	// It only warns of a setting that it does not know.
	out, err := exec.CommandContext(t.Context(), peer.Require(t, "systemd-analyze", "systemd"), "verify", path).CombinedOutput()
	if err != nil || strings.Contains(string(out), "netconfd") {
		t.Errorf("systemd-analyze: %v\n%s", err, out)
	}
}
