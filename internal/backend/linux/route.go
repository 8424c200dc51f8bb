//go:build linux

package linux

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// ourProtocol marks the routes that netconfd added, so that a start can tell
	// them from everyone else's. Neither the kernel nor iproute2 assigns it.
	ourProtocol = 83

	rtaNexthopID = 30 // RTA_NH_ID
	clockTick    = 10 * time.Millisecond
)

// The offsets in a struct rtmsg.
const (
	rtmDstLen = iota + 1
	rtmSrcLen
	rtmTOS
	rtmTable
	rtmProtocol
	rtmScope
	rtmType
	rtmFlags
)

// A route is in any table. Each hop of an IPv6 multipath route is a route of its
// own, as it is in the kernel.
type route struct {
	entry
	// Dead are the links of a multipath route's hops that are down. The kernel keeps
	// such a hop while another is alive, but does not let it be added.
	Dead []int `json:",omitempty"`
	// Advertised holds the kernel's flags if it learnt the route from a router advertisement.
	Advertised uint32 `json:",omitempty"`
}

// A hop is one way out.
type hop struct {
	link          int
	flags, weight byte // the weight less one
	attributes    attributes
}

func (h hop) gateway() netip.Addr {
	if via := h.attributes.get(unix.RTA_VIA); len(via) > 2 { // one of the other family
		ip, _ := netip.AddrFromSlice(via[2:])
		return ip
	}
	return h.attributes.ip(unix.RTA_GATEWAY)
}

func (h hop) appendTo(dst []byte) []byte {
	as := h.attributes.appendTo(nil)
	dst = append(native.AppendUint16(dst, uint16(unix.SizeofRtNexthop+len(as))), h.flags&unix.RTNH_F_ONLINK, h.weight)
	return append(native.AppendUint32(dst, uint32(h.link)), as...)
}

// newRoute returns a route just as the kernel will list it.
func newRoute(table uint32, index int, s staticRoute) *route {
	header := make([]byte, unix.SizeofRtMsg)
	header[0], header[rtmDstLen] = familyOf(s.Prefix.Addr()), byte(s.Prefix.Bits())
	header[rtmProtocol], header[rtmType] = ourProtocol, unix.RTN_UNICAST
	as := attributes{}.withNumbers(unix.RTA_TABLE, table).withNumbers(unix.RTA_OIF, uint32(index))
	if s.Prefix.Bits() > 0 {
		as = as.with(unix.RTA_DST, s.Prefix.Addr().AsSlice())
	}
	if s.Metric != 0 {
		as = as.withNumbers(unix.RTA_PRIORITY, s.Metric)
	}
	if s.NextHop.IsValid() {
		as = as.with(unix.RTA_GATEWAY, s.NextHop.AsSlice())
	}
	if s.Prefix.Addr().Is6() {
		as = as.with(unix.RTA_PREF, []byte{0})
	} else if !s.NextHop.IsValid() {
		header[rtmScope] = unix.RT_SCOPE_LINK
	}
	if s.OnLink {
		native.PutUint32(header[rtmFlags:], unix.RTNH_F_ONLINK)
	}
	return &route{entry: entry{Message: message{header, as}}}
}

func readRoutes() ([]*route, error) {
	messages, err := dump("routes", unix.RTM_GETROUTE, make([]byte, unix.SizeofRtMsg))
	if err != nil {
		return nil, err
	}
	var routes []*route
	for _, m := range messages {
		// The kernel keeps its cache, and the routes to its own addresses, right by itself.
		own := m.Header[rtmProtocol] == unix.RTPROT_KERNEL && m.Header[rtmType] != unix.RTN_UNICAST
		if m.isIP() && !own && native.Uint32(m.Header[rtmFlags:])&unix.RTM_F_CLONED == 0 {
			routes = append(routes, parseRoute(m)...)
		}
	}
	return routes, markAdvertised(routes)
}

// parseRoute takes out of a message what the kernel reports but does not take back.
func parseRoute(m message) []*route {
	r := route{}
	if cache := m.Attributes.get(unix.RTA_CACHEINFO); len(cache) >= 12 && native.Uint32(cache[8:]) != 0 {
		r.Expires = now() + uptime(int32(native.Uint32(cache[8:])))*uptime(clockTick)
	}
	flags := native.Uint32(m.Header[rtmFlags:]) & unix.RTNH_F_ONLINK
	m.Attributes = m.Attributes.without(unix.RTA_CACHEINFO)
	if m.Attributes.get(rtaNexthopID) != nil { // The hops are only a copy of the nexthop object's.
		flags = 0
		m.Attributes = m.Attributes.without(unix.RTA_OIF, unix.RTA_GATEWAY, unix.RTA_VIA, unix.RTA_MULTIPATH, unix.RTA_ENCAP, unix.RTA_ENCAP_TYPE)
	}
	m.Header[rtmTable] = 0 // RTA_TABLE has it in full.
	native.PutUint32(m.Header[rtmFlags:], flags)
	if r.Message = m; m.Attributes.get(unix.RTA_MULTIPATH) == nil {
		return []*route{&r}
	}
	if !r.is4() {
		return r.split()
	}
	var hops []byte
	for _, h := range r.hops() {
		if hops = h.appendTo(hops); h.flags&unix.RTNH_F_DEAD != 0 {
			r.Dead = append(r.Dead, h.link)
		}
	}
	r.Message.Attributes = m.Attributes.with(unix.RTA_MULTIPATH, hops)
	return []*route{&r}
}

func (r *route) split() []*route {
	var routes []*route
	for _, h := range r.hops() {
		m := message{slices.Clone(r.Message.Header), r.Message.Attributes.with(unix.RTA_MULTIPATH, h.appendTo(nil))}
		if h.weight == 0 { // Written as the kernel lists it once it is the only one left.
			m.Attributes = append(m.Attributes.without(unix.RTA_MULTIPATH), h.attributes...).withNumbers(unix.RTA_OIF, uint32(h.link))
			native.PutUint32(m.Header[rtmFlags:], uint32(h.flags&unix.RTNH_F_ONLINK))
		}
		part := &route{entry: entry{m, r.Expires}}
		if h.flags&unix.RTNH_F_DEAD != 0 {
			part.Dead = []int{h.link}
		}
		routes = append(routes, part)
	}
	return routes
}

// hops returns nil for a route that has a nexthop object, or leads nowhere.
func (r *route) hops() []hop {
	as := r.Message.Attributes
	if index := as.number(unix.RTA_OIF); index != 0 {
		return []hop{{link: int(index), flags: byte(native.Uint32(r.Message.Header[rtmFlags:])), attributes: as}}
	}
	var hops []hop
	for data := as.get(unix.RTA_MULTIPATH); len(data) >= unix.SizeofRtNexthop; {
		size := native.Uint16(data)
		hops = append(hops, hop{int(native.Uint32(data[4:])), data[2], data[3], parseAttributes(data[unix.SizeofRtNexthop:size])})
		data = data[size:]
	}
	return hops
}

// firstHop returns the zero hop if there is none.
func (r *route) firstHop() hop { return append(r.hops(), hop{})[0] }

func (r *route) uses(links set[int]) bool {
	return slices.ContainsFunc(r.hops(), func(h hop) bool { return links[h.link] })
}

func (r *route) is4() bool          { return r.Message.family() == unix.AF_INET }
func (r *route) table() uint32      { return r.Message.Attributes.number(unix.RTA_TABLE) }
func (r *route) metric() uint32     { return r.Message.Attributes.number(unix.RTA_PRIORITY) }
func (r *route) nexthop() uint32    { return r.Message.Attributes.number(rtaNexthopID) }
func (r *route) source() netip.Addr { return r.Message.Attributes.ip(unix.RTA_PREFSRC) }
func (r *route) protocol() byte     { return r.Message.Header[rtmProtocol] }

// direct reports whether the route needs no other route to reach a gateway.
func (r *route) direct() bool { return r.nexthop() == 0 && !r.firstHop().gateway().IsValid() }

func (r *route) prefix() netip.Prefix {
	ip := r.Message.Attributes.ip(unix.RTA_DST)
	switch {
	case ip.IsValid():
	case r.is4():
		ip = netip.IPv4Unspecified()
	default:
		ip = netip.IPv6Unspecified()
	}
	return netip.PrefixFrom(ip, int(r.Message.Header[rtmDstLen]))
}

func (r *route) linkLocal() bool { return !r.is4() && r.prefix().Addr().IsLinkLocalUnicast() }

// slot is equal for routes that only their order tells apart in a lookup.
func (r *route) slot() string {
	h := r.Message.Header
	slot := fmt.Sprintf("%d %s %x/%d %d %d", r.table(), r.prefix(), r.Message.Attributes.get(unix.RTA_SRC), h[rtmSrcLen], h[rtmTOS], r.metric())
	if r.linkLocal() { // Such a lookup names its link.
		return fmt.Sprint(slot, " ", r.firstHop().link)
	}
	return slot
}

// id holds all of an IPv4 route, since any attribute lets two stand side by side.
// An IPv6 route stays the same one when the kernel rewrites its source or MTU.
func (r *route) id() string {
	if r.is4() {
		return fmt.Sprintf("route %x", r.Message.bytes())
	}
	h := r.firstHop()
	return fmt.Sprintf("route %s %d %s %d %x", r.slot(), h.link, h.gateway(), r.nexthop(), h.attributes.get(unix.RTA_ENCAP))
}

// String is in the words of ip-route(8).
func (r *route) String() string {
	text := r.prefix().String()
	add := func(given bool, format string, args ...any) {
		if given {
			text += fmt.Sprintf(format, args...)
		}
	}
	from := r.Message.Attributes.ip(unix.RTA_SRC)
	add(from.IsValid(), " from %s/%d", from, r.Message.Header[rtmSrcLen])
	add(r.nexthop() != 0, " nhid %d", r.nexthop())
	for _, h := range r.hops() {
		add(h.gateway().IsValid(), " via %s", h.gateway())
	}
	add(r.table() != unix.RT_TABLE_MAIN, " table %d", r.table())
	add(r.source().IsValid(), " src %s", r.source())
	add(r.metric() != 0, " metric %d", r.metric())
	return text
}

// add puts the route first in its slot, which only IPv4 can; last, with
// NLM_F_APPEND; or nowhere unless it is alone there, with NLM_F_EXCL.
func (r *route) add(place int) error {
	if r.Advertised != 0 {
		return r.addAdvertised()
	}
	m := r.Message
	if r.Expires != 0 {
		m.Attributes = m.Attributes.withNumbers(unix.RTA_EXPIRES, max(r.Expires.secondsLeft(), 1))
	}
	return m.send(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|place)
}

func (r *route) remove() error {
	m := message{slices.Clone(r.Message.Header), r.Message.Attributes}
	if !r.is4() && r.firstHop().gateway().IsValid() {
		m.Header[rtmProtocol] = 0 // The kernel lists all hops of a multipath route under the first one's protocol.
	}
	return m.delete(unix.RTM_DELROUTE)
}

func unreachable(err error) bool { return isAny(err, unix.ENETUNREACH, unix.EHOSTUNREACH) }

// despiteGateways puts back something whose gateways are out of reach. The
// kernel keeps such a route, but checks the gateway when one is added, so each
// gets a route of its own for that moment.
func despiteGateways(table uint32, hops []hop, add func() error) (err error) {
	if err := add(); !unreachable(err) {
		return err
	}
	for _, h := range hops {
		if ip := h.gateway(); ip.IsValid() {
			step := newRoute(table, h.link, staticRoute{Prefix: prefix{Prefix: netip.PrefixFrom(ip, ip.BitLen())}, Metric: 1})
			if step.add(unix.NLM_F_APPEND) == nil {
				defer func() { err = errors.Join(err, step.remove()) }()
			}
		}
	}
	return add()
}
