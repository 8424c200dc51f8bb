//go:build linux

package linux

import (
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// subnetMetric is that of the route which the kernel makes for an IPv6 address.
const subnetMetric = 256

// A note says how to undo one change. A revert brings back what the change took
// and removes what it added. What others have done since stays: a lease that was
// given up in the window does not return, and a new one is not lost.
type note struct {
	// Base is the digest of the configuration that the undo leads to.
	Base string
	// Owed is set on what is left of a revert that has not wholly worked.
	Owed   bool `json:",omitempty"`
	Scope  scope
	Before snapshot
	// Intact holds the ids of what the change left as it was. It is empty until
	// the change has been made, so after a crash in the middle everything is put back.
	Intact set[string]
	Added  set[string]
}

// newNote returns the note to keep before setting out for a goal.
func newNote(base string, kernel snapshot, g *goal) (*note, error) {
	n := &note{Base: base, Scope: g.scope, Before: kernel.within(g.scope), Added: maps.Clone(g.fresh)}
	for _, a := range g.Addresses {
		if !a.is4() && g.fresh[a.id()] { // The route to its subnet can outlast it.
			n.Added[newRoute(unix.RT_TABLE_MAIN, a.link(), staticRoute{Prefix: prefix{Prefix: a.subnet().Masked()}, Metric: subnetMetric}).id()] = true
		}
	}
	for _, o := range kernel.objects() {
		delete(n.Added, o.id()) // The kernel will refuse it, and the one that it has must stay.
	}
	resets, erases := false, false
	for _, target := range g.Links {
		l := kernel.link(target.Index)
		newMTU := target.changesMTU(l)
		resets, erases = resets || newMTU || target.Up != l.Up, erases || newMTU && target.MTU < minIPv6MTU
	}
	for i := 0; resets && i < len(n.Before.Links); i++ {
		var err error
		if n.Before.Links[i], err = n.Before.Links[i].withSettings(erases); err != nil {
			return nil, err
		}
	}
	return n, nil
}

// narrow records what became of the kernel, which was before and is after.
func (n *note) narrow(before, after snapshot) {
	n.Intact = intact(n.Before, after)
	n.Scope.addRoutes(after)
	had := byID(before.objects())
	for _, o := range after.within(n.Scope).objects() {
		// See isStrayAddress.
		if a, ok := o.(*address); had[o.id()] == nil && (!ok || !a.generated() || before.link(a.link()) != nil && before.link(a.link()).Carrier) {
			n.Added[o.id()] = true
		}
	}
	if !slices.ContainsFunc(n.Before.Links, func(l *link) bool { return l.Up && after.link(l.Index) != nil && !after.link(l.Index).Up }) {
		return
	}
	// The links above lose their carrier up to a second later, and these with it.
	byNexthop := filter(n.Before.Routes, func(r *route) bool { return r.nexthop() != 0 })
	for _, o := range (snapshot{Nexthops: n.Before.Nexthops, Neighbours: n.Before.Neighbours, Routes: byNexthop}).objects() {
		delete(n.Intact, o.id())
	}
}

// intact returns the ids of what is in both snapshots alike.
func intact(before, after snapshot) set[string] {
	ids, present := set[string]{}, byID(after.objects())
	for _, l := range before.Links {
		if current := after.link(l.Index); current != nil && current.equal(l) {
			ids[l.id()] = true
		}
	}
	for _, o := range before.objects() {
		if current := present[o.id()]; current != nil && current.base().equal(o.base()) && !restarted(o, current) {
			ids[o.id()] = true
		}
	}
	return ids
}

// restarted reports whether an address must pass duplicate address detection again.
func restarted(before, after object) bool {
	a, ok := before.(*address)
	return ok && !a.tentative() && after.(*address).tentative()
}

// undo returns the goal that undoes the notes, which are in the order of their changes.
func undo(kernel snapshot, notes []*note) *goal {
	g := newGoal(kernel)
	g.exact = true
	for _, n := range slices.Backward(notes) {
		g.scope.add(n.Scope)
		g.Links = n.undoLinks(g.Links)
		g.Addresses = undoObjects(n, g, n.validAddresses(g.Addresses), n.withoutRegenerated(g.Addresses))
		g.Nexthops = undoObjects(n, g, n.Before.Nexthops, g.Nexthops)
		g.Routes = undoObjects(n, g, n.validRoutes(g.Addresses), g.Routes)
		g.Neighbours = undoObjects(n, g, n.Before.Neighbours, g.Neighbours)
	}
	sortMembersFirst(g.Nexthops)
	g.scope.addRoutes(kernel)
	g.snapshot = g.possible().within(g.scope)
	for _, l := range g.Links {
		g.required[l.id()] = true
	}
	return g
}

func (n *note) undoLinks(current []*link) []*link {
	links := slices.Clone(current)
	for i, l := range links {
		was := n.Before.link(l.Index)
		if was == nil {
			continue
		}
		target := *l
		target.Carrier = was.Carrier
		if !n.Intact[l.id()] {
			target.MTU, target.Up, target.Alias = was.MTU, was.Up, was.Alias
		}
		if was.IPv6 != nil { // also on a link that looks intact, whose MTU may have dipped
			// A later change may have noted settings that this one left alone.
			target.IPv6 = map[string]string{}
			maps.Copy(target.IPv6, l.IPv6)
			delete(target.IPv6, mtuSetting)
			maps.Copy(target.IPv6, was.IPv6)
		}
		links[i] = &target
	}
	return links
}

// undoObjects returns what was there before, in its order, and then what others have added.
func undoObjects[T object](n *note, g *goal, before, current []T) []T {
	var objects []T
	present, known := byID(current), byID(before)
	for _, o := range before {
		id := o.id()
		switch is, ok := present[id]; {
		case !ok && n.Intact[id]: // Someone else has removed it.
			continue
		case !ok:
		case is.base().equal(o.base()) && o.base().Expires != 0: // It may have been renewed.
			o = is
		case !is.base().equal(o.base()) && n.Intact[id]: // Someone else has changed it.
			o = is
		}
		objects, g.required[id], g.unwanted[id] = append(objects, o), true, false
	}
	for _, o := range current {
		id := o.id()
		if _, ok := known[id]; !ok && !n.Added[id] {
			objects = append(objects, o)
		} else if !ok {
			g.required[id], g.unwanted[id] = false, true
		}
	}
	return objects
}

// withoutRegenerated leaves out the link-local addresses that the kernel made, in
// its own time, for links that the change restarted. They are not someone else's work.
func (n *note) withoutRegenerated(current []*address) []*address {
	known := byID(n.Before.Addresses)
	return filter(current, func(a *address) bool {
		l := n.Before.link(a.link())
		return !a.generated() || known[a.id()] != nil || !n.Scope.Wide || l == nil || !l.Carrier || n.Intact[l.id()]
	})
}

// validAddresses leaves out the leases that have run out since, or that a new one has replaced.
func (n *note) validAddresses(current []*address) []*address {
	known, present, replaced := byID(n.Before.Addresses), byID(current), set[int]{}
	for _, a := range current {
		if a.is4() && a.leased() && known[a.id()] == nil {
			replaced[a.link()] = true
		}
	}
	return filter(n.Before.Addresses, func(a *address) bool {
		return present[a.id()] != nil || !a.expired() && (!a.is4() || !a.leased() || !replaced[a.link()])
	})
}

// validRoutes leaves out the routes that the change took and that need an address which will not return.
func (n *note) validRoutes(addresses []*address) []*route {
	present := byID(addresses)
	gone := filter(n.Before.Addresses, func(a *address) bool { return present[a.id()] == nil })
	return filter(n.Before.Routes, func(r *route) bool {
		return n.Intact[r.id()] || !slices.ContainsFunc(gone, func(a *address) bool { return a.prefix().Addr() == r.source() }) &&
			!slices.ContainsFunc(r.hops(), func(h hop) bool { return covers(gone, h.link, h.gateway()) && !covers(addresses, h.link, h.gateway()) })
	})
}

// covers reports whether ip is in the subnet of one of a link's addresses.
func covers(addresses []*address, index int, ip netip.Addr) bool {
	return slices.ContainsFunc(addresses, func(a *address) bool { return a.link() == index && a.subnet().Contains(ip) })
}

// owed returns the note to keep while a revert is being made.
func (g *goal) owed(base string) *note {
	n := &note{Base: base, Owed: true, Scope: g.scope, Before: g.snapshot, Added: maps.Clone(g.unwanted)}
	maps.DeleteFunc(n.Added, func(_ string, unwanted bool) bool { return !unwanted })
	return n
}
