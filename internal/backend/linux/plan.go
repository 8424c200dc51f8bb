//go:build linux

package linux

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// A planner works out the goal of a change of configuration. The goal also has
// all that belongs to others, so that what the kernel drops on the way, such as
// a lease with its primary address, is put back if it can be.
type planner struct {
	*goal
	kernel        snapshot
	before, after *document
	links         map[int]*link // those to set
}

// plan returns the goal of making the edited interfaces match after. An error
// is about some interfaces only, and the goal is good for the others.
func plan(kernel snapshot, before, after *document, edited, managed []string) (*goal, error) {
	p := planner{goal: newGoal(kernel), kernel: kernel, before: before, after: after, links: map[int]*link{}}
	// The kernel remakes these by itself, and only where they belong.
	p.Addresses = filter(kernel.Addresses, func(a *address) bool { return a.is4() || !a.leased() && !a.generated() })
	p.Routes = filter(kernel.Routes, func(r *route) bool { return r.is4() || r.protocol() != unix.RTPROT_KERNEL })

	var errs []error
	shaken := set[int]{}
	for _, name := range edited {
		l := kernel.linkNamed(name)
		if l == nil {
			errs = append(errs, fmt.Errorf("interface %s: %w", name, errNoLink))
			continue
		}
		errs = append(errs, p.edit(l, name))
		stack := kernel.stackOf(l.Index)
		if maps.Copy(p.scope.Links, stack); p.links[l.Index].Up != l.Up || p.links[l.Index].changesMTU(l) {
			maps.Copy(shaken, stack)
			p.scope.Wide = true
		}
	}
	for _, name := range managed {
		if l := kernel.linkNamed(name); l != nil && shaken[l.Index] && p.links[l.Index] == nil && after.iface(name) != nil {
			p.follow(l, name)
		}
	}
	p.finish()
	return p.goal, errors.Join(errs...)
}

// edit makes an interface match its configuration.
func (p *planner) edit(l *link, name string) error {
	was, want := p.before.iface(name), p.after.iface(name)
	p.required[l.id()] = true
	if target := p.setLink(l, want); l.description() != want.Description {
		target.Alias = []byte(want.Description)
	}
	var errs []error
	for _, a := range p.kernel.addressesOn(l.Index) {
		switch wanted, had := want.has(a.prefix()), was.has(a.prefix()); {
		case !wanted && (a.static() || had && a.generated()):
			p.unwanted[a.id()], p.scope.Wide = true, true
		case wanted && !had && a.leased():
			errs = append(errs, fmt.Errorf("interface %s: the address %s is leased by DHCP or autoconfiguration. Release it there, or leave it out", name, a))
		}
	}
	had, wanted := p.before.routeSet(name), p.after.routeSet(name)
	for _, r := range p.kernel.routesOn(l.Index) {
		if reading, ok := r.reading(name); ok && !wanted[reading] && (r.protocol() == ourProtocol || had[reading] && r.static()) {
			p.unwanted[r.id()], p.scope.Slots[r.slot()] = true, true
		}
	}
	p.addAddresses(l, name, true)
	p.addRoutes(l, name, true)
	return errors.Join(errs...)
}

// follow gives an interface that is stacked with an edited one what it can have
// of its configuration, and takes nothing away.
func (p *planner) follow(l *link, name string) {
	if target := p.setLink(l, p.after.iface(name)); l.details.Type() == "bridge" {
		target.MTU = 0 // Only an edit of the bridge itself may stop it from following its ports.
	}
	p.addAddresses(l, name, false)
	p.addRoutes(l, name, false)
}

func (p *planner) setLink(l *link, want *iface) *link {
	target := *l
	if target.Up = want.Enabled; l.modelMTU() != want.MTU {
		target.MTU = want.MTU
	} else if l.details.Type() == "bridge" {
		target.MTU = 0 // It follows its ports, and never would again if it were set.
	}
	p.links[l.Index] = &target
	return &target
}

// addAddresses and addRoutes require what is new to the configuration and what
// the kernel has. The rest was out of reach before, which must not stop every commit.
func (p *planner) addAddresses(l *link, name string, require bool) {
	present, listed := byID(p.kernel.addressesOn(l.Index)), byID(p.addressesOn(l.Index))
	for _, wanted := range p.after.iface(name).Addresses {
		a := newAddress(l.Index, wanted.Prefix)
		old := present[a.id()]
		p.required[a.id()] = require && (old != nil || !p.before.iface(name).has(wanted.Prefix))
		if listed[a.id()] == nil && (old == nil || !old.leased()) {
			p.Addresses, listed[a.id()] = append(p.Addresses, a), a
		}
		if old == nil {
			p.fresh[a.id()], p.scope.Wide = true, true
		}
	}
}

func (p *planner) addRoutes(l *link, name string, require bool) {
	had, present := p.before.routeSet(name), map[staticRoute]*route{}
	for _, r := range p.kernel.routesOn(l.Index) {
		// A route that a person added is taken over. One of a daemon only stands in for a configured one.
		if reading, ok := r.reading(name); ok && (r.static() || had[reading]) {
			present[reading] = r
		}
	}
	for _, wanted := range p.after.routesOn(name) {
		wanted = wanted.canonical()
		r, existed := present[wanted]
		if !existed {
			r = newRoute(unix.RT_TABLE_MAIN, l.Index, wanted)
			p.Routes, present[wanted] = append(p.Routes, r), r
			p.fresh[r.id()], p.scope.Slots[r.slot()] = true, true
		}
		p.required[r.id()] = require && (existed || !had[wanted])
	}
}

func (p *planner) finish() {
	p.Links = slices.Clone(p.kernel.Links)
	for i, l := range p.Links {
		if target := p.links[l.Index]; target != nil {
			p.Links[i] = target
		}
	}
	p.Addresses = filter(p.Addresses, func(a *address) bool { return !p.unwanted[a.id()] })
	p.Routes = filter(p.Routes, func(r *route) bool { return !p.unwanted[r.id()] })
	p.scope.addRoutes(p.kernel)
	p.snapshot = p.possible().within(p.scope)
	if slices.ContainsFunc(p.Links, func(l *link) bool { return !l.Up && p.kernel.link(l.Index).Up }) {
		for _, l := range p.Links {
			p.stack = append(p.stack, l.Index)
		}
	}
	p.Links = filter(p.Links, func(l *link) bool { return p.links[l.Index] != nil })
}

// reading returns a route in the terms of the model, if it forwards as such a one does.
func (r *route) reading(name string) (staticRoute, bool) {
	header, h := r.Message.Header, r.firstHop()
	s := staticRoute{Prefix: prefix{Prefix: r.prefix()}, Interface: name, NextHop: h.gateway(), OnLink: h.flags&unix.RTNH_F_ONLINK != 0, Metric: r.metric()}
	return s.canonical(), r.table() == unix.RT_TABLE_MAIN && header[rtmType] == unix.RTN_UNICAST && header[rtmSrcLen] == 0 && header[rtmTOS] == 0 &&
		len(r.hops()) == 1 && h.attributes.get(unix.RTA_VIA) == nil && h.attributes.get(unix.RTA_ENCAP) == nil &&
		!slices.ContainsFunc([]netip.Addr{s.Prefix.Addr(), s.NextHop}, netip.Addr.Is4In6)
}

// static reports whether a person or netconfd added the route, to stay.
func (r *route) static() bool {
	return r.addedByHand() && r.Expires == 0
}

func (r *route) addedByHand() bool {
	return slices.Contains([]byte{unix.RTPROT_BOOT, unix.RTPROT_STATIC, ourProtocol}, r.protocol()) && r.Advertised == 0
}
