//go:build linux && interop

package linux_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

var (
	hosts     = flag.Int("hosts", 64, "number of random hosts")
	firstSeed = flag.Int("first-seed", 1, "seed of the first random host")
)

// hardSeeds give hosts on which earlier versions failed.
var hardSeeds = []int{55, 89, 117, 175, 242, 506, 786, 913, 949, 1032, 1256, 1589, 1609, 1641, 1755, 1872, 1926, 1952}

func seeds() []int {
	all := slices.Clone(hardSeeds)
	for i := range *hosts {
		all = append(all, *firstSeed+i)
	}
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

// tally shows that the commits were not all refused or without effect.
type tally struct{ accepted, refused, cancelled, expired, killed, confirmed atomic.Int64 }

func TestInteropRevertRestoresRandomHosts(t *testing.T) {
	program := installForAll(t)
	var count tally
	t.Run("seed", func(t *testing.T) {
		for _, seed := range seeds() {
			t.Run(strconv.Itoa(seed), func(t *testing.T) {
				t.Parallel()
				h := &randomHost{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), count: &count, embed: seed%8 != 0}
				h.build(t, program)
				h.run()
			})
		}
	})
	t.Logf("commits: %d accepted, %d refused; series: %d cancelled, %d expired, %d killed, %d confirmed", count.accepted.Load(),
		count.refused.Load(), count.cancelled.Load(), count.expired.Load(), count.killed.Load(), count.confirmed.Load())
	if *hosts >= 20 && count.accepted.Load() < count.refused.Load() {
		t.Error("most commits were refused, so the test shows little")
	}
}

type randomHost struct {
	*router
	*rand.Rand
	count *tally
	// links can have addresses. The n-th has subnets with n in them.
	links, managed []string
	commits        int
	// embed is set for the hosts that do without the real program, and its real SIGKILL.
	embed    bool
	embedded *embedded
}

func (h *randomHost) start() {
	if h.embed {
		h.embedded = h.router.embed(h.managed)
	} else {
		h.router.start()
	}
}

func (h *randomHost) kill() {
	if h.embed {
		h.embedded.crash()
	} else {
		h.daemon.Kill()
	}
	h.start()
	h.awaitRevert(getConfig)
}

func (h *randomHost) wait(d time.Duration) {
	if time.Sleep(d); h.embed {
		h.embedded.clock.Advance(d)
	}
}

func (h *randomHost) oneIn(n int) bool { return h.IntN(n) == 0 }

func (h *randomHost) pick(choices ...string) string { return choices[h.IntN(len(choices))] }

// some returns each choice with a chance of one in n.
func (h *randomHost) some(n int, choices ...string) string {
	return strings.Join(slices.DeleteFunc(choices, func(string) bool { return !h.oneIn(n) }), " ")
}

// subnet returns the start of the addresses in one of a link's subnets, and its length.
func (h *randomHost) subnet(link string, v6 bool) (start, length string) {
	n := slices.Index(h.links, link)
	switch {
	case h.oneIn(12): // the same subnet on several links
		n = 9
	case h.oneIn(4):
		n += 10
	}
	if v6 {
		return fmt.Sprintf("2001:db8:%d::", 100+n), "/64"
	}
	return fmt.Sprintf("198.18.%d.", n), "/24"
}

func (h *randomHost) ipOn(link string, v6 bool) (ip, length string) {
	start, length := h.subnet(link, v6)
	return start + h.pick("1", "2", "3"), length
}

func (h *randomHost) gateway(link string, v6 bool) string {
	start, _ := h.subnet(link, v6)
	if v6 && h.oneIn(3) {
		start = "fe80::"
	}
	return start + h.pick("253", "254")
}

func (h *randomHost) destination(v6 bool) string {
	if v6 {
		return h.pick("::/0", "::/0", "2001:db8:a::/48", "2001:db8:b::/48")
	}
	return h.pick("0.0.0.0/0", "0.0.0.0/0", "203.0.113.0/24", "192.0.2.0/25")
}

func (h *randomHost) build(t *testing.T, program string) {
	stack := h.stack()
	h.managed = slices.DeleteFunc(slices.Clone(h.links), func(name string) bool { return name != "eth0" && h.oneIn(3) })
	h.router = newHost(t, program, h.managed...)
	if !h.oneIn(10) { // Duplicate address detection takes two seconds.
		h.sysctl("ipv6/conf/default/accept_dad=0")
	}
	h.try(stack)
	for _, link := range h.links {
		for setting := range strings.FieldsSeq(h.some(10, "ipv4/conf/*/promote_secondaries=1", "ipv6/conf/*/keep_addr_on_down=1", "ipv6/conf/*/accept_ra=0",
			"ipv6/conf/*/forwarding=1", "ipv6/conf/*/addr_gen_mode=1", "ipv6/conf/*/mtu=1300", "ipv6/neigh/*/ucast_solicit=5")) {
			h.sysctl(strings.Replace(setting, "*", link, 1))
		}
	}
	var commands []string
	for _, link := range h.links {
		commands = append(commands, h.addresses(link)...)
	}
	for range 4 + h.IntN(16) {
		commands = append(commands, h.route()...)
	}
	if h.oneIn(5) {
		link := h.pick(h.links...)
		ip, length := h.ipOn(link, h.oneIn(2))
		commands = append(commands, h.pick("link set "+link+" down", "address delete "+ip+length+" dev "+link, "route delete "+ip[:len(ip)-1]+"0"+length))
	}
	h.try(commands)
}

// try leaves it to the kernel to refuse what makes no sense, or needs a driver that it lacks.
func (h *randomHost) try(commands []string) {
	h.Log(strings.Join(commands, "\n"))
	_, _ = h.batch(commands...)
}

// stack returns the commands that make the links. The far end of each cable is in the same namespace.
func (h *randomHost) stack() (commands []string) {
	add := func(name, how string) {
		h.links, commands = append(h.links, name), append(commands, "link add name "+name+" "+how, "link set "+name+" up")
	}
	for i := range 2 + h.IntN(2) {
		add(fmt.Sprint("eth", i), fmt.Sprint(h.pick("", "mtu 9000"), " type veth peer name far", i))
		commands = append(commands, fmt.Sprintf("link set far%d up", i))
	}
	lower := h.pick(h.links...)
	if h.oneIn(2) {
		add("br0", "type bridge")
		commands = append(commands, "link set "+lower+" master br0", h.pick("", "", "link set eth1 master br0", "link set br0 mtu 1400"))
		lower = "br0"
	}
	if h.oneIn(3) {
		add("mv0", "link "+lower+" type macvlan")
	}
	if h.oneIn(5) {
		add("vx0", "type vxlan id 7 dstport 4789 dev "+lower)
	}
	// The kernel may lack VLANs, so this link is never managed.
	commands = append(commands, h.some(3, "link add name vlan7 link "+lower+" up type vlan id 7\naddress add 198.19.7.1/24 dev vlan7\naddress add 2001:db8:7::1/64 dev vlan7"))
	for _, link := range slices.Concat(h.links, h.links) { // Asking makes the kernel act on the carrier.
		commands = append(commands, "address show dev "+link)
	}
	return commands
}

func (h *randomHost) addresses(link string) (commands []string) {
	for range h.IntN(7) {
		v6 := h.oneIn(2)
		ip, length := h.ipOn(link, v6)
		options := h.pick("", "", "", "", "valid_lft 7200 preferred_lft 3600", "valid_lft 7200 preferred_lft 7200", "preferred_lft 0") +
			" " + h.some(10, "metric 50", "noprefixroute")
		switch {
		case h.oneIn(12):
			length = " peer " + h.gateway(link, v6)
		case v6 && h.oneIn(10):
			ip = "fe80::1"
		case v6:
			options += " " + h.some(5, "nodad", "mngtmpaddr")
		default:
			options += " " + h.some(6, "broadcast +", "label "+link+":x", "scope link")
		}
		commands = append(commands, "address add "+ip+length+" dev "+link+" "+options)
	}
	return append(commands, h.some(5, "link set "+link+" alias 'to the core'"),
		h.some(6, "neighbour add "+h.gateway(link, h.oneIn(2))+" lladdr 02:00:00:00:00:01 dev "+link),
		h.some(10, "neighbour add proxy "+h.gateway(link, h.oneIn(2))+" dev "+link))
}

func (h *randomHost) route() (commands []string) {
	v6 := h.oneIn(2)
	hop := func() string {
		link := h.pick(h.links...)
		return "via " + h.gateway(link, v6) + " dev " + link + " " + h.some(4, "onlink")
	}
	source, _ := h.ipOn(h.pick(h.links...), v6)
	options := h.pick("", "", "metric 100", "metric 200") + " " + h.pick("", "", "", "proto static", "proto dhcp", "proto bird") + " " +
		h.some(10, "src "+source, "table 100", "mtu 1450", "initcwnd 20")
	if v6 {
		options += " " + h.some(8, "from 2001:db8:1::/64", "pref high", "expires 7200")
	} else {
		options += " " + h.some(12, "tos 0x10")
	}
	way := hop()
	switch id := strconv.Itoa(1 + h.IntN(1000)); h.IntN(10) {
	case 0:
		way = "dev " + h.pick(h.links...)
	case 1, 2:
		way = "nexthop " + way + " nexthop " + hop() + " " + h.some(2, "weight 3")
	case 3:
		commands, way = []string{"nexthop add id " + id + " " + way}, "nhid "+id
	case 4:
		commands = []string{"nexthop add id 1000" + id + " " + way, "nexthop add id 2000" + id + " " + hop(),
			"nexthop add id " + id + " group 1000" + id + "/2000" + id + ",2 " + h.some(3, "type resilient buckets 8")}
		way = "nhid " + id
	}
	return append(commands, "route "+h.pick("add", "append", "append")+" "+h.destination(v6)+" "+options+" "+way)
}

// edit returns a change to one or more interfaces. Its description is always new.
func (h *randomHost) edit() string {
	h.commits++
	var edits strings.Builder
	for range 1 + h.IntN(3) {
		link, v6 := h.pick(h.managed...), h.oneIn(2)
		ip, length := h.ipOn(link, v6)
		other, _ := h.ipOn(link, v6)
		entry, leaves := "<interface>", ""
		switch h.IntN(10) {
		case 0, 1:
			leaves = "<mtu>" + h.pick("1200", "1280", "1400", "1500", "9000") + "</mtu>"
		case 2, 3:
			leaves = "<enabled>" + h.pick("false", "false", "true") + "</enabled>"
		case 4:
			leaves = "<address>" + ip + length + "</address>"
		case 5, 6:
			leaves = `<address nc:operation="remove">` + ip + length + "</address>" + h.some(2, "<address>"+other+length+"</address>")
		case 7:
			entry, leaves = `<interface nc:operation="replace">`, h.some(2, "<address>"+ip+length+"</address>", "<mtu>1200</mtu>")
			edits.WriteString(h.some(2, `<routing xmlns="urn:belay:device" nc:operation="remove"/>`))
		default:
			fmt.Fprintf(&edits, `<routing xmlns="urn:belay:device"><route nc:operation="%s"><prefix>%s</prefix><interface>%s</interface>%s</route></routing>`,
				h.pick("replace", "replace", "remove"), h.destination(v6), link,
				h.pick("", "<next-hop>"+h.gateway(link, v6)+"</next-hop>"+h.some(2, "<on-link>true</on-link>"))+h.pick("", "<metric>0</metric>", "<metric>7</metric>"))
		}
		fmt.Fprintf(&edits, `<interfaces xmlns="urn:belay:device">%s<name>%s</name><description>change %d</description>%s</interface></interfaces>`,
			entry, link, h.commits, leaves)
	}
	h.Log(edits.String())
	return bare.Edit(edits.String())
}

// series makes up to three confirmed commits, and reports whether one was accepted.
func (h *randomHost) series() (pending bool) {
	for range 1 + h.IntN(3) {
		h.call(h.edit())
		_, err := h.console.Call("<commit><confirmed/></commit>")
		if h.Log("commit:", err); err == nil {
			pending = true
			h.count.accepted.Add(1)
			continue
		}
		if !errors.Is(err, bare.ErrRefused) {
			h.check(err)
		}
		h.count.refused.Add(1)
		h.awaitRevert("<discard-changes/>")
	}
	return pending
}

// awaitRevert sends an rpc, and waits out the retries of a revert that needs a carrier or an address first.
func (h *randomHost) awaitRevert(rpc string) {
	_, err := h.console.Call(rpc)
	for deadline := time.Now().Add(patience); err != nil; _, err = h.console.Call("<discard-changes/>") {
		if !strings.Contains(err.Error(), "rollback-failed") || time.Now().After(deadline) {
			h.Fatalf("%v\n%s", err, h.dump())
		}
		h.wait(250 * time.Millisecond)
	}
}

func (h *randomHost) run() {
	before := h.settle()
	h.start()
	h.expectDump("after the start", before)
	if !h.embed && h.oneIn(2) {
		h.killInCommit()
		h.expectDump("after a kill in a commit", before)
	}
	for range 2 {
		ending := "refusal"
		if h.series() {
			ending = h.pick("cancel", "cancel", "expiry", "kill", "confirm")
		}
		switch h.Log(ending); ending {
		case "cancel":
			h.count.cancelled.Add(1)
			h.awaitRevert("<cancel-commit/>")
		case "expiry":
			h.count.expired.Add(1)
			h.call("<commit><confirmed/><confirm-timeout>1</confirm-timeout></commit>")
			h.wait(time.Second)
			h.awaitRevert(getConfig)
		case "kill":
			h.count.killed.Add(1)
			h.kill()
		case "confirm":
			h.count.confirmed.Add(1)
			h.call("<commit/>", "<get/>")
			before = h.settle()
			continue
		}
		h.expectDump("after the "+ending, before)
	}
}

// killInCommit kills netconfd at about the time when it applies a change.
func (h *randomHost) killInCommit() {
	h.call(h.edit())
	h.count.killed.Add(1)
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, _ = h.console.Call("<commit><confirmed/></commit>")
	}()
	time.Sleep(time.Duration(h.IntN(5000)) * time.Microsecond)
	h.daemon.Kill()
	<-done
	h.start()
	h.awaitRevert(getConfig)
}
