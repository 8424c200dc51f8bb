//go:build linux

package linux

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// adopt returns the configuration of the managed interfaces that config lacks.
// It only reads. What it leaves out stays in the kernel, and a revert protects it all the same.
func (b *backend) adopt(kernel snapshot, config *document) (*document, error) {
	adopted, names := new(document), map[int]string{}
	for _, name := range b.managed {
		if config.iface(name) != nil {
			continue
		}
		l := kernel.linkNamed(name)
		if l == nil {
			return nil, fmt.Errorf("interface %s: %w", name, errNoLink)
		}
		names[l.Index] = name
		adopted.Interfaces.Interface = append(adopted.Interfaces.Interface, b.adoptLink(kernel, l, name))
	}
	if len(names) > 0 {
		adopted.Routing.Route = b.adoptRoutes(kernel, names, config.Routing.Route)
	}
	return adopted, nil
}

func (b *backend) adoptLink(kernel snapshot, l *link, name string) iface {
	entry := iface{Name: name, Description: l.description(), Enabled: l.Up, MTU: l.modelMTU()}
	if entry.MTU != l.MTU {
		b.log.Warn("the model cannot express this MTU, so the nearest stands for it", "interface", name, "mtu", l.MTU)
	}
	for _, a := range kernel.addressesOn(l.Index) {
		switch {
		case a.static():
			entry.Addresses = append(entry.Addresses, prefix{Prefix: a.prefix()})
			if a.hasOptions(l) {
				b.log.Warn("the model cannot express this address's label, scope, metric or flags; they last only as long as the kernel has it",
					"interface", name, "address", a)
			}
		case !a.leased() && !a.generated():
			b.log.Warn("address not adopted", "interface", name, "address", a, "reason", "the model cannot express it")
		}
	}
	return entry
}

func (a *address) hasOptions(l *link) bool {
	as, ip := a.Message.Attributes, a.prefix().Addr()
	return a.Flags&chosenFlags != 0 || a.Preferred != 0 || as.number(unix.IFA_RT_PRIORITY) != 0 ||
		a.is4() && (unix.ByteSliceToString(as.get(unix.IFA_LABEL)) != l.Name || a.Message.Header[3] != unix.RT_SCOPE_UNIVERSE && !ip.IsLoopback())
}

// adoptRoutes takes the best route to each prefix, since the model holds only one.
func (b *backend) adoptRoutes(kernel snapshot, names map[int]string, configured []staticRoute) []staticRoute {
	taken := set[netip.Prefix]{}
	for _, r := range configured {
		taken[r.Prefix.Prefix] = true
	}
	slots := groupBy(kernel.Routes, (*route).slot)
	candidates := filter(kernel.Routes, (*route).addedByHand)
	slices.SortStableFunc(candidates, func(a, b *route) int { return cmp.Compare(a.metric(), b.metric()) })

	var routes []staticRoute
	for _, r := range candidates {
		links := kernel.linksOf(r)
		i := slices.IndexFunc(links, func(index int) bool { return names[index] != "" })
		if i < 0 {
			continue
		}
		reading, ok := r.reading(names[links[i]])
		var reason string
		switch {
		case !ok || !r.plain(reading):
			reason = "the model cannot express it"
		case r.needsLease(kernel.addressesOn(links[i])):
			reason = "it depends on a lease"
		case taken[r.prefix()] || len(slots[r.slot()]) > 1:
			reason = "the model holds only one route to a prefix"
		default:
			taken[r.prefix()], routes = true, append(routes, reading)
			continue
		}
		b.log.Warn("route not adopted", "interface", reading.Interface, "route", r, "reason", reason)
	}
	return routes
}

// linksOf returns the links that a route leads over, also by way of nexthop objects.
func (s snapshot) linksOf(r *route) []int {
	var links []int
	for _, h := range r.hops() {
		links = append(links, h.link)
	}
	numbers := []uint32{r.nexthop()}
	for i := len(s.Nexthops) - 1; i >= 0 && r.nexthop() != 0; i-- { // Groups come last.
		if n := s.Nexthops[i]; slices.Contains(numbers, n.number()) {
			links, numbers = append(links, n.link()), append(numbers, n.members()...)
		}
	}
	return links
}

// plain reports whether adding a route's reading gives that very route, but for its protocol.
func (r *route) plain(reading staticRoute) bool {
	rebuilt := newRoute(unix.RT_TABLE_MAIN, r.firstHop().link, reading)
	rebuilt.Message.Header[rtmProtocol] = r.protocol()
	return rebuilt.equal(&r.entry)
}

// needsLease reports whether a route is, or may be, a DHCP client's. dhclient
// marks its routes no differently than a person at a shell does.
func (r *route) needsLease(addresses []*address) bool {
	leases := filter(addresses, func(a *address) bool { return a.leased() && a.is4() == r.is4() })
	h := r.firstHop()
	switch {
	case len(leases) == 0:
		return false
	case covers(filter(addresses, func(a *address) bool { return !a.leased() }), h.link, h.gateway()):
		return r.is4() && r.protocol() == unix.RTPROT_BOOT && covers(leases, h.link, h.gateway())
	default:
		return r.is4() || covers(leases, h.link, h.gateway())
	}
}
