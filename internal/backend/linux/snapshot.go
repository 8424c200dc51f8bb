//go:build linux

package linux

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// A snapshot is what the kernel has. Each list is in the order in which it must
// be added, since the order decides which address is primary and which of two
// equal routes wins. What the lists point to never changes.
type snapshot struct {
	Links      []*link
	Addresses  []*address
	Nexthops   []*nexthop
	Routes     []*route
	Neighbours []*neighbour
}

// An object is an address, a nexthop, a route or a neighbour.
type object interface {
	// id is equal for two objects that the kernel cannot hold side by side.
	id() string
	base() *entry
	fmt.Stringer
}

// An entry is what all objects have: the message that adds one, without its lifetimes.
type entry struct {
	Message message
	Expires uptime `json:",omitempty"` // zero for never
}

func (e *entry) base() *entry { return e }

func (e *entry) expired() bool { return e.Expires != 0 && e.Expires <= now() }

func (e *entry) equal(other *entry) bool {
	return (e.Expires == 0) == (other.Expires == 0) && bytes.Equal(e.Message.bytes(), other.Message.bytes())
}

// An uptime is a moment on a clock that nobody can set, and that all processes share.
type uptime time.Duration

func now() uptime {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &t) // It fails only for a clock that does not exist.
	return uptime(t.Nano())
}

const forever = 1<<32 - 1 // as a lifetime in seconds

// secondsLeft rounds up, since the kernel takes no lifetime of zero.
func (t uptime) secondsLeft() uint32 {
	if t == 0 {
		return forever
	}
	return uint32(min(max(0, (time.Duration(t-now())+time.Second-1)/time.Second), forever-1))
}

type set[T comparable] map[T]bool

func byID[T object](objects []T) map[string]T {
	index := make(map[string]T, len(objects))
	for _, o := range objects {
		index[o.id()] = o
	}
	return index
}

func filter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return !keep(v) })
}

func readSnapshot() (s snapshot, err error) {
	var errs [5]error
	s.Links, errs[0] = readLinks()
	s.Addresses, errs[1] = readAddresses()
	s.Nexthops, errs[2] = readNexthops()
	s.Routes, errs[3] = readRoutes()
	s.Neighbours, errs[4] = readNeighbours()
	return s, errors.Join(errs[:]...)
}

func (s snapshot) objects() []object {
	return slices.Concat(asObjects(s.Addresses), asObjects(s.Nexthops), asObjects(s.Routes), asObjects(s.Neighbours))
}

func asObjects[T object](typed []T) []object {
	all := make([]object, len(typed))
	for i, o := range typed {
		all[i] = o
	}
	return all
}

// link returns nil if there is none with that index.
func (s snapshot) link(index int) *link {
	if i := slices.IndexFunc(s.Links, func(l *link) bool { return l.Index == index }); i >= 0 {
		return s.Links[i]
	}
	return nil
}

func (s snapshot) addressesOn(index int) []*address {
	return filter(s.Addresses, func(a *address) bool { return a.link() == index })
}

func (s snapshot) routesOn(index int) []*route {
	return filter(s.Routes, func(r *route) bool { return r.uses(set[int]{index: true}) })
}

func (s snapshot) ownIPs() set[netip.Addr] {
	ips := set[netip.Addr]{}
	for _, a := range s.Addresses {
		ips[a.prefix().Addr()] = true
	}
	return ips
}

// possible returns s without what has expired, or needs a link or a nexthop that s does not offer.
func (s snapshot) possible() snapshot {
	exists, up, carrier := set[int]{0: true}, set[int]{}, set[int]{0: true}
	for _, l := range s.Links {
		exists[l.Index], up[l.Index], carrier[l.Index] = true, l.Up, l.Up && l.Carrier
	}
	s.Addresses = filter(s.Addresses, func(a *address) bool { return exists[a.link()] && !a.expired() })
	s.Neighbours = filter(s.Neighbours, func(n *neighbour) bool { return exists[n.link()] })
	nexthops := set[uint32]{0: true}
	s.Nexthops = filter(s.Nexthops, func(n *nexthop) bool {
		nexthops[n.number()] = carrier[n.link()] && !slices.ContainsFunc(n.members(), func(id uint32) bool { return !nexthops[id] })
		return nexthops[n.number()]
	})
	s.Routes = filter(s.Routes, func(r *route) bool {
		hops := r.hops()
		return !r.expired() && nexthops[r.nexthop()] && (hops == nil || r.Dead != nil || r.uses(up)) &&
			!slices.ContainsFunc(hops, func(h hop) bool { return !exists[h.link] })
	})
	return s
}

// A scope is the part of the kernel that a change can disturb.
type scope struct {
	// Links are those that the change is about, and all that are stacked with them.
	Links set[int]
	// Wide is set if a link's state, its MTU or its addresses change. The kernel may
	// then drop anything on the Links, and routes elsewhere that need something there.
	Wide bool
	// Slots take in routes as a whole, because their order counts.
	Slots set[string]
}

func newScope() scope { return scope{Links: set[int]{}, Slots: set[string]{}} }

func (c *scope) add(other scope) {
	maps.Copy(c.Links, other.Links)
	maps.Copy(c.Slots, other.Slots)
	c.Wide = c.Wide || other.Wide
}

// addRoutes takes in the routes of s that depend on the scope's links.
func (c *scope) addRoutes(s snapshot) {
	if !c.Wide {
		return
	}
	part := s.within(*c)
	sources, nexthops := part.ownIPs(), set[uint32]{}
	for _, n := range part.Nexthops {
		nexthops[n.number()] = true
	}
	for _, r := range s.Routes {
		// Putting back one link's IPv6 forwarding setting drops the advertised routes of all.
		if r.uses(c.Links) || sources[r.source()] || nexthops[r.nexthop()] || r.Advertised != 0 {
			c.Slots[r.slot()] = true
		}
	}
}

func (s snapshot) within(c scope) snapshot {
	nexthops := set[uint32]{}
	return snapshot{
		Links:      filter(s.Links, func(l *link) bool { return c.Links[l.Index] }),
		Addresses:  filter(s.Addresses, func(a *address) bool { return c.Wide && c.Links[a.link()] }),
		Neighbours: filter(s.Neighbours, func(n *neighbour) bool { return c.Wide && c.Links[n.link()] }),
		Routes:     filter(s.Routes, func(r *route) bool { return c.Slots[r.slot()] }),
		Nexthops: filter(s.Nexthops, func(n *nexthop) bool {
			nexthops[n.number()] = c.Links[n.link()] || slices.ContainsFunc(n.members(), func(id uint32) bool { return nexthops[id] })
			return c.Wide && nexthops[n.number()]
		}),
	}
}
