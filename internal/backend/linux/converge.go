//go:build linux

package linux

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// carrierWait is how long a revert gives a link to negotiate. What needs the
	// carrier and does not get it in that time is left to the server's retries.
	carrierWait = 3 * time.Second
	// maxFailures bounds the text of an error.
	maxFailures = 10
)

// A goal is what the kernel should have within a scope. What it does not name
// is left alone, so it cannot remove what someone else adds meanwhile.
type goal struct {
	snapshot
	scope scope
	// stack holds the links of a commit's scope, lowest first, if they can lose their carrier.
	stack []int
	// unwanted, required and fresh hold ids. It is no error if something that is not
	// required cannot be had. A fresh route is one that the kernel has not had before.
	unwanted, required, fresh set[string]
	// exact is set for a revert: what is required must also have its attributes and its place.
	exact bool
}

func newGoal(s snapshot) *goal {
	return &goal{snapshot: s, scope: newScope(), unwanted: set[string]{}, required: set[string]{}, fresh: set[string]{}}
}

// A run is one try at a goal. It goes on after a failure, so that a revert restores all that it can.
type run struct {
	*goal
	failed, tolerated []error
}

// converge returns what failed of the things that are required, and of the others.
func (g *goal) converge(ctx context.Context) (failed, tolerated error) {
	r := run{goal: g}
	// Each step can make the kernel drop things that a later one puts back.
	r.setLinks(ctx)
	if err := errors.Join(r.setAddresses(), r.setRoutes(ctx), r.setNeighbours()); err != nil {
		r.failed = append(r.failed, err)
	}
	return joinFirst(r.failed), joinFirst(r.tolerated)
}

func joinFirst(errs []error) error {
	if more := len(errs) - maxFailures; more > 0 {
		errs = append(errs[:maxFailures], fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

func (r *run) report(id string, err error) {
	switch {
	case err == nil:
	case r.required[id] || r.unwanted[id]:
		r.failed = append(r.failed, err)
	default:
		r.tolerated = append(r.tolerated, err)
	}
}

// satisfies reports whether have, which has the id of want, can stay as it is.
func (r *run) satisfies(have, want object) bool {
	return !r.exact || !r.required[want.id()] || have.base().equal(want.base())
}

func (r *run) setLinks(ctx context.Context) {
	for _, l := range r.Links {
		r.report(l.id(), errors.Join(l.setMTUAndAlias(), l.restoreSettings()))
	}
	anyEnabled := false
	for _, l := range r.Links {
		enabled, err := l.setState()
		r.report(l.id(), err)
		anyEnabled = anyEnabled || enabled
	}
	// Since Linux 6.8, asking for a link has the kernel act now on a carrier that it has lost.
	for _, index := range r.stack {
		_, _ = readLink(index)
	}
	if !r.exact || !anyEnabled {
		return
	}
	// With the carrier the kernel makes link-local addresses and resets the IPv6
	// MTU, and without it there can be no nexthop objects.
	ctx, cancel := context.WithTimeout(ctx, carrierWait)
	defer cancel()
	for _, l := range r.Links {
		for l.Carrier && ctx.Err() == nil {
			if have, err := readLink(l.Index); err != nil || have.Carrier {
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
		_ = l.restoreSettings() // A failure has been reported above.
	}
}

// setAddresses adds those of IPv4 before it deletes, or the kernel would drop every route of a
// link that has no address in between. It adds again afterwards, as the old ones
// can be in the way of the new, or take their secondaries along.
func (r *run) setAddresses() error {
	have, err := readAddresses()
	if err != nil {
		return err
	}
	present, wanted := byID(have), byID(r.Addresses)
	for _, a := range r.Addresses {
		if a.is4() && present[a.id()] == nil {
			_ = a.add()
		}
	}
	// With a tentative address the kernel leaves the subnet's anycast address, which
	// it joined for another one. It joins again when that one is added again.
	rejoin := set[netip.Prefix]{}
	for _, a := range slices.Backward(have) { // Secondaries go before their primary takes them.
		if r.unwanted[a.id()] || wanted[a.id()] == nil && r.isStrayAddress(a) {
			r.removeAddress(a)
			rejoin[a.subnet().Masked()] = rejoin[a.subnet().Masked()] || a.tentative() && r.link(a.link()).forwards()
		}
	}
	if have, err = readAddresses(); err != nil {
		return err
	}
	if r.exact {
		have = r.removeMisplaced(filter(have, func(a *address) bool { return wanted[a.id()] != nil }), rejoin)
	}
	present = byID(have)
	for _, a := range r.Addresses {
		if present[a.id()] == nil {
			r.report(a.id(), r.link(a.link()).refused(a.add(), "add the address %s", a))
		}
	}
	return nil
}

// isStrayAddress reports whether a is a link-local address that the kernel made
// because of the revert. One on a link that had no carrier before stays: the
// kernel makes it only once, and the link would be left without.
func (r *run) isStrayAddress(a *address) bool {
	l := r.link(a.link())
	return r.exact && r.scope.Wide && a.generated() && l != nil && l.Carrier
}

func (r *run) removeAddress(a *address) {
	r.report(a.id(), r.link(a.link()).refused(a.remove(), "delete the address %s", a))
}

// removeMisplaced deletes the addresses of each group from the first one that
// is not as it should be, and returns those that are left.
func (r *run) removeMisplaced(have []*address, rejoin set[netip.Prefix]) (kept []*address) {
	queues := groupBy(r.Addresses, (*address).group)
	var misplaced []*address
	for _, a := range have {
		queue := queues[a.group()]
		inPlace := len(queue) > 0 && queue[0].id() == a.id() && r.satisfies(a, queue[0])
		if inPlace && (!a.tentative() || queue[0].tentative() || a.generated()) && !rejoin[a.subnet().Masked()] {
			queues[a.group()], kept = queue[1:], append(kept, a)
		} else {
			queues[a.group()], misplaced = nil, append(misplaced, a)
		}
	}
	for _, a := range slices.Backward(misplaced) {
		r.removeAddress(a)
	}
	return kept
}

func groupBy[T any, K comparable](all []T, key func(T) K) map[K][]T {
	groups := map[K][]T{}
	for _, v := range all {
		k := key(v)
		groups[k] = append(groups[k], v)
	}
	return groups
}

func (r *run) setRoutes(ctx context.Context) error {
	have, err := readRoutes()
	if err != nil {
		return err
	}
	wanted := groupBy(r.Routes, (*route).slot)
	present := groupBy(r.removeRoutes(r.removeObstacles(have, wanted)), (*route).slot)
	slots := slices.Sorted(maps.Keys(wanted))
	fill := func(direct bool) {
		for _, slot := range slots {
			if wanted[slot][0].direct() == direct && ctx.Err() == nil {
				r.fillSlot(present[slot], wanted[slot])
			}
		}
	}
	fill(true) // These may be the way to a gateway.
	err = r.setNexthops()
	fill(false)
	return errors.Join(err, ctx.Err())
}

// removeObstacles takes the IPv6 routes with nexthop objects out of each slot that
// is about to change, and returns the other routes. Asked to delete a plain route,
// the kernel deletes such a one if it comes first.
func (r *run) removeObstacles(have []*route, wanted map[string][]*route) []*route {
	named, gone := byID(r.Routes), set[string]{}
	ours := filter(have, func(old *route) bool { return !old.is4() && (named[old.id()] != nil || r.isUnwanted(old)) })
	for name, slot := range groupBy(ours, (*route).slot) {
		want := wanted[name]
		if slices.EqualFunc(slot, want, func(h, w *route) bool { return h.id() == w.id() && r.satisfies(h, w) }) {
			continue
		}
		listed := byID(slot)
		for _, w := range filter(want, func(w *route) bool { return w.nexthop() != 0 }) {
			switch old := listed[w.id()]; {
			case old == nil: // The kernel does not list one that stands between the hops of a multipath route.
				_ = w.remove()
			case len(slot) > 1:
				r.removeRoute(old)
				gone[old.id()] = true
			}
		}
	}
	return filter(have, func(old *route) bool { return !gone[old.id()] })
}

// removeRoutes deletes what should not be there, or not like that, and returns the wanted routes that are left.
func (r *run) removeRoutes(have []*route) (kept []*route) {
	wanted := byID(r.Routes)
	for _, old := range have {
		want := wanted[old.id()]
		switch {
		case want != nil && (old.Advertised != 0 || r.satisfies(old, want)) && !r.canRevive(old, want):
			kept = append(kept, old)
		case want != nil || r.isUnwanted(old):
			r.removeRoute(old)
		}
	}
	return kept
}

// canRevive reports whether adding a multipath route anew brings back hops that the revert has killed.
func (r *run) canRevive(have, want *route) bool {
	return r.exact && len(have.Dead) > len(want.Dead) && !slices.ContainsFunc(have.Dead, func(index int) bool {
		l := r.link(index)
		return l == nil || !l.Up
	})
}

// isUnwanted judges a route that the goal does not have. One that the kernel
// made for an address's subnet goes if it was not there before, which happens
// when someone had deleted it; but not if it is for an address that is new.
func (r *run) isUnwanted(old *route) bool {
	if old.protocol() != unix.RTPROT_KERNEL {
		return r.unwanted[old.id()]
	}
	return r.exact && r.scope.Wide && old.uses(r.scope.Links) && !old.linkLocal() &&
		!slices.ContainsFunc(r.Addresses, func(a *address) bool {
			return a.subnet().Masked() == old.prefix() && a.link() == old.firstHop().link && !r.required[a.id()]
		})
}

func (r *run) removeRoute(old *route) {
	r.report(old.id(), r.link(old.firstHop().link).refused(old.remove(), "delete the route %s", old))
}

// fillSlot brings the routes of one slot into order. Those that it has are among the wanted ones.
func (r *run) fillSlot(have, want []*route) {
	position := func(w *route) int { return slices.IndexFunc(have, func(h *route) bool { return h.id() == w.id() }) }
	if first := slices.IndexFunc(want, func(w *route) bool { return position(w) >= 0 }); first > 0 && want[0].is4() {
		for _, w := range slices.Backward(want[:first]) {
			r.addRoute(w, 0, false)
		}
		want = want[first:]
	}
	appended := false
	for _, w := range want {
		i := position(w)
		if i < 0 {
			appended = r.addRoute(w, unix.NLM_F_APPEND, false) || appended
			continue
		}
		if (i > 0 || appended) && have[i].Dead == nil { // It can only move to the end by being added again.
			r.removeRoute(have[i])
			appended = r.addRoute(w, unix.NLM_F_APPEND, true) || appended
		}
		have = slices.Delete(have, i, i+1)
	}
}

func (r *run) addRoute(want *route, place int, moved bool) (added bool) {
	id, l := want.id(), r.link(want.firstHop().link)
	var err error
	switch {
	case r.fresh[id]:
		err = want.add(unix.NLM_F_EXCL)
	case moved || r.exact && r.required[id]:
		err = despiteGateways(want.table(), want.hops(), func() error { return want.add(place) })
	default:
		err = want.add(place)
	}
	switch {
	case errors.Is(err, unix.EEXIST) && r.fresh[id]:
		r.report(id, fmt.Errorf("route %s: the kernel has another route with this prefix and metric. Choose another metric", want))
	case errors.Is(err, unix.EEXIST): // Its owner was quicker.
	case unreachable(err) && !r.exact:
		r.report(id, fmt.Errorf("route %s: the next hop is in none of the interface's subnets. Change or delete the route, or set on-link", want))
	default:
		r.report(id, l.refused(err, "add the route %s", want))
	}
	return err == nil
}

func (r *run) setNexthops() error {
	have, err := readNexthops()
	present := byID(have)
	for _, n := range r.Nexthops {
		if old := present[n.id()]; err == nil && (old == nil || !r.satisfies(old, n)) {
			var hops []hop
			if r.exact && r.required[n.id()] {
				hops = []hop{n.hop()}
			}
			r.report(n.id(), r.link(n.link()).refused(despiteGateways(unix.RT_TABLE_MAIN, hops, n.put), "add the nexthop %s", n))
		}
	}
	return err
}

func (r *run) setNeighbours() error {
	have, err := readNeighbours()
	present := byID(have)
	for _, n := range r.Neighbours {
		if err == nil && present[n.id()] == nil {
			r.report(n.id(), r.link(n.link()).refused(n.put(), "add the neighbour %s", n))
		}
	}
	return err
}
