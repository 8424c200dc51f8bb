//go:build linux

package linux

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// maxRoutes keeps a revert well within the backend's timeout.
const maxRoutes = 100_000

// checkRevertible refuses a goal that can take away something which the kernel
// holds but would not take back. That includes what it held before the changes
// that have notes, since a revert goes back to before the first.
func checkRevertible(kernel snapshot, g *goal, notes []*note) error {
	if len(g.scope.Slots) > maxRoutes {
		return fmt.Errorf("the change can disturb %d routes, and a revert can put back %d in time. Have the routing daemon withdraw them first",
			len(g.scope.Slots), maxRoutes)
	}
	endangered := endangeredRoutes(kernel, g)
	errs := []error{checkRoutes(kernel.Routes, endangered, kernel.ownIPs())}
	for _, n := range notes {
		if errs[0] == nil && !n.Owed {
			errs[0] = checkRoutes(filter(n.Before.Routes, func(r *route) bool { return r.Dead != nil }), endangered, nil)
		}
	}
	for _, target := range g.Links {
		l := kernel.link(target.Index)
		if target.changesMTU(l) {
			errs = append(errs, checkMTU(kernel, l, target.MTU))
		}
		if l.Up && !target.Up {
			errs = append(errs, checkNexthops(kernel, kernel.stackOf(l.Index)))
		}
	}
	return errors.Join(errs...)
}

// endangeredRoutes errs on the side of too many.
func endangeredRoutes(kernel snapshot, g *goal) []*route {
	links := map[byte]set[int]{unix.AF_INET: {}, unix.AF_INET6: {}}
	for _, target := range g.Links {
		l := kernel.link(target.Index)
		goesDown := l.Up && !target.Up
		if goesDown {
			maps.Copy(links[unix.AF_INET], kernel.stackOf(l.Index))
		}
		if goesDown || target.changesMTU(l) && target.MTU < minIPv6MTU {
			maps.Copy(links[unix.AF_INET6], kernel.stackOf(l.Index))
		}
	}
	for _, a := range kernel.Addresses {
		if g.unwanted[a.id()] { // A revert may have to add the link's other addresses again, to restore their order.
			links[a.Message.family()][a.link()] = true
		}
	}
	sources := snapshot{Addresses: filter(kernel.Addresses, func(a *address) bool { return links[a.Message.family()][a.link()] })}.ownIPs()
	// A revert takes away a link's first IPv4 address, and with its last one a link loses its routes.
	firsts := set[int]{}
	for _, a := range g.Addresses {
		if a.is4() && g.fresh[a.id()] {
			firsts[a.link()] = !slices.ContainsFunc(kernel.addressesOn(a.link()), (*address).is4)
		}
	}
	return filter(kernel.Routes, func(r *route) bool {
		losesHop := r.is4() && slices.ContainsFunc(r.hops(), func(h hop) bool { return firsts[h.link] && !slices.Contains(r.Dead, h.link) })
		return losesHop || g.unwanted[r.id()] || sources[r.source()] || r.uses(links[r.Message.family()])
	})
}

func checkMTU(kernel snapshot, l *link, mtu int) error {
	if vxlan, ok := l.details.(*netlink.Vxlan); ok {
		overhead := 50
		if slices.ContainsFunc([]net.IP{vxlan.Group, vxlan.SrcAddr}, func(ip net.IP) bool { return ip != nil && ip.To4() == nil }) {
			overhead = 70
		}
		if lower := kernel.link(l.parent); lower != nil && l.MTU > lower.MTU-overhead {
			return fmt.Errorf("interface %s: a revert could not put back its MTU of %d, which no longer fits into %s. Raise the MTU of %[3]s first",
				l.Name, l.MTU, lower.Name)
		}
	}
	for index := range kernel.stackOf(l.Index) {
		if other := kernel.link(index); mtu < minIPv6MTU && other != nil && other.token.IsValid() && !other.token.IsUnspecified() {
			return fmt.Errorf("interface %s: an MTU below %d can erase the IPv6 token of %s, and a revert could not put it back. Remove the token first",
				l.Name, minIPv6MTU, other.Name)
		}
	}
	return nil
}

// checkNexthops looks for nexthop objects that have outlived IPv6 on their link.
func checkNexthops(kernel snapshot, losingCarrier set[int]) error {
	for _, n := range kernel.Nexthops {
		if l := kernel.link(n.link()); l != nil && losingCarrier[l.Index] && n.Message.family() == unix.AF_INET6 && l.MTU < minIPv6MTU {
			return fmt.Errorf("the change can remove the IPv6 nexthop %s, and a revert could not put it back, because %s has an MTU below %d. "+
				"Delete the nexthop, or raise the MTU first", n, l.Name, minIPv6MTU)
		}
	}
	return nil
}

func checkRoutes(routes, endangered []*route, own set[netip.Addr]) error {
	slots := groupBy(endangered, (*route).slot)
	for _, r := range routes {
		// The order in a slot is restored by adding its routes again, so all of them count.
		switch {
		case slots[r.slot()] == nil:
		case r.Dead != nil:
			return fmt.Errorf("the change can disturb the route %s, and a revert could not put it back, because it has a dead next hop. "+
				"Enable that hop's interface, or take the hop out of the route", r)
		case r.source().IsValid() && !own[r.source()]:
			return fmt.Errorf("the change can disturb the route %s, and a revert could not put it back, because the host no longer has that source address. "+
				"Correct or delete the route", r)
		}
	}
	return nil
}
