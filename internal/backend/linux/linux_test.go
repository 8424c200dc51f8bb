//go:build linux && interop

package linux_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

func eth0(xml string) string {
	return `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name>` + xml + `</interface></interfaces>`
}

func route(prefix, xml string) string {
	return `<routing xmlns="urn:belay:device"><route><prefix>` + prefix + `</prefix><interface>eth0</interface>` + xml + `</route></routing>`
}

// renumber changes everything there is to change.
var renumber = bare.Edit(`
	<interfaces xmlns="urn:belay:device"><interface nc:operation="replace"><name>eth0</name><mtu>9000</mtu>
	  <address>203.0.113.65/26</address><address>2001:DB8:0::1/48</address></interface></interfaces>
	<routing xmlns="urn:belay:device" nc:operation="replace">
	  <route><prefix>0.0.0.0/0</prefix><interface>eth0</interface><next-hop>203.0.113.200</next-hop></route>
	  <route><prefix>203.0.113.200/32</prefix><interface>eth0</interface></route>
	  <route><prefix>::/0</prefix><interface>eth0</interface><next-hop>fe80::1</next-hop><metric>0</metric></route>
	</routing>`)

const renumbered = `203.0.113.0/26 via 198.51.100.254 on eth1 metric=100
203.0.113.200 via  on eth0 metric=100
default via 203.0.113.200 on eth0 metric=100
default via fe80::1 on eth0 metric=1024
eth0 2001:db8::1/48
eth0 203.0.113.65/26
eth0 mtu=9000 up=true alias=
eth1 198.51.100.1/24
eth1 mtu=1500 up=true alias=
lo mtu=65536 up=true alias=
`

func TestInteropLinuxBackend(t *testing.T) {
	program := installForAll(t)
	for name, rule := range map[string]func(*router){
		"first start adopts and changes nothing":     adopts,
		"commit is applied and cancel undoes it":     appliesAndCancels,
		"timer undoes a real lock-out":               undoesLockOut,
		"start after a kill undoes a pending commit": survivesKill,
		"refused commit leaves the kernel as it was": refuses,
		"what others put there stays":                leavesOthersAlone,
		"state comes from the kernel":                reportsState,
		"a start that cannot work says why":          explainsBadStart,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rule(newRouter(t, program))
		})
	}
}

func adopts(r *router) {
	before := r.kernel()
	r.start()
	r.expectKernel(before)
	config := r.call(getConfig)
	r.contains(config, "<description>uplink<", "<mtu>1400<", ">192.0.2.1/24<", ">192.0.2.2/24<", ">2001:db8::1/64<",
		">0.0.0.0/0<", ">192.0.2.254<", ">2001:db8:1::/48<", "<on-link>true<")
	if strings.Contains(config, "eth1") || strings.Contains(config, "fe80") {
		r.Errorf("adopted too much: %s", config)
	}

	r.daemon.Kill()
	r.ns.IP(r.T, "link set eth0 mtu 1300")
	r.ns.IP(r.T, "route replace default via 192.0.2.254") // as a boot script does
	r.start()
	r.expectKernel(before)
}

func appliesAndCancels(r *router) {
	r.start()
	before := r.kernel()
	r.call(renumber, confirmed)
	r.expectKernel(renumbered)
	r.call(cancel)
	r.expectKernel(before)

	// The kernel drops addresses and routes of its own accord on these.
	r.call(bare.Edit(eth0("<enabled>false</enabled>")), confirmed)
	r.contains(r.kernel(), "eth0 mtu=1400 up=false")
	r.call(cancel)
	r.expectKernel(before)
	r.call("<checkpoint/>", bare.Edit(eth0(`<address nc:operation="delete">192.0.2.1/24</address>`)), "<commit/>")
	r.expectKernel(strings.Replace(before, "eth0 192.0.2.1/24\n", "", 1))
	r.call("<rollback/>")
	r.expectKernel(before)
}

func undoesLockOut(r *router) {
	r.start()
	before := r.kernel()
	r.call(renumber, confirmed)
	if r.reachable() {
		r.Fatal("packets still pass")
	}
	r.call("<commit><confirmed/><confirm-timeout>1</confirm-timeout><persist-id>p</persist-id></commit>")
	r.eventually("the old configuration is back", func() bool { return r.kernel() == before })
	r.eventually("packets pass again", r.reachable)
}

func survivesKill(r *router) {
	r.start()
	before := r.kernel()
	r.call(renumber, confirmed)
	r.daemon.Kill()
	r.expectKernel(renumbered)
	r.start()
	r.expectKernel(before)
	r.eventually("packets pass again", r.reachable)
}

func refuses(r *router) {
	r.start()
	kernel, config := r.kernel(), r.call(getConfig)
	_, config, _ = strings.Cut(config, "<data")
	harmless := eth0("<description>changed</description><address>192.0.2.3/24</address>")
	for want, xml := range map[string]string{
		"set the MTU to 65536":       harmless + eth0("<mtu>65536</mtu>"),
		"needs an MTU of 1280":       harmless + eth0("<mtu>576</mtu>"),
		"none of the interface's":    harmless + route("203.0.113.64/26", "<next-hop>198.51.100.7</next-hop>"),
		"Choose another metric":      harmless + route("203.0.113.0/26", ""),
		"Write it as 203.0.113.0/24": route("203.0.113.9/24", ""),
		"eth1 is not managed":        strings.Replace(eth0("<enabled>false</enabled>"), "eth0", "eth1", 1),
		"cannot be deleted":          `<interfaces xmlns="urn:belay:device" nc:operation="delete"/><routing xmlns="urn:belay:device" nc:operation="delete"/>`,
	} {
		r.call(bare.Edit(xml))
		_, err := r.console.Call("<commit/>")
		r.contains(fmt.Sprint(err), want)
		r.expectKernel(kernel)
		r.contains(r.call("<discard-changes/>", getConfig), config)
	}
}

func leavesOthersAlone(r *router) {
	r.ns.IP(r.T, "address add 203.0.113.70/26 dev eth0 valid_lft 3600 preferred_lft 3600")
	r.ns.IP(r.T, "route add 203.0.113.96/27 via 192.0.2.254 proto dhcp")
	r.start()
	before := r.kernel()
	r.contains(before, "eth0 203.0.113.70/26", "203.0.113.96/27")
	r.call(renumber, confirmed)
	r.contains(r.kernel(), "eth0 203.0.113.70/26", "203.0.113.96/27")
	r.contains(r.ns.IP(r.T, "address show eth0"), "fe80::")
	r.call(cancel)
	r.expectKernel(before)
}

func reportsState(r *router) {
	r.start()
	has := func(xml string) func() bool { return func() bool { return strings.Contains(r.call("<get/>"), xml) } }
	r.eventually("up", has("<oper-status>up<"))
	r.eventually("packets pass", r.reachable)
	r.neighbour.IP(r.T, "link set eth0 down")
	r.eventually("down without carrier", has("<oper-status>down<"))

	const idle = "<in-packets>0<"
	if has(idle)() {
		r.Error("no packet was counted")
	}
	r.call(`<action xmlns="urn:ietf:params:xml:ns:yang:1">` + eth0("<clear-counters/>") + `</action>`)
	r.contains(r.call("<get/>"), idle)

	r.ns.IP(r.T, "link delete eth0")
	r.contains(r.call("<get/>"), "<oper-status>not-present<")
}

func explainsBadStart(r *router) {
	args := r.daemon.Command.Args
	for want, replacer := range map[string]*strings.Replacer{
		"eth9: the kernel has no such interface": strings.NewReplacer("eth0", "eth9"),
		"needs CAP_NET_ADMIN":                    strings.NewReplacer("+net_admin", "-all"),
	} {
		r.daemon.Command.Args = strings.Split(replacer.Replace(strings.Join(args, "\x00")), "\x00")
		r.check(r.daemon.Start())
		r.Cleanup(r.daemon.Kill)
		if _, err := r.daemon.Login(r.Context()); err == nil {
			r.Fatalf("netconfd started, though it should say %q", want)
		}
		r.contains(fmt.Sprint(r.daemon.Wait()), want)
	}
}
