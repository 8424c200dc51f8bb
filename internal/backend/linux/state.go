//go:build linux

package linux

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/belay-netconf/belay/netconfd"
)

// maxOtherRoutes keeps a full routing table out of <get>.
const maxOtherRoutes = 100

// ifaceState is an interface's entry for <get>. It has configuration leaves
// only where the kernel's value is another than the configured one.
type ifaceState struct {
	Name        string    `json:"name"`
	Description string    `json:"description,omitempty"`
	Enabled     *bool     `json:"enabled,omitempty"`
	MTU         int       `json:"mtu,omitempty"`
	Addresses   []string  `json:"address,omitempty"`
	OperStatus  string    `json:"oper-status"`
	Counters    *counters `json:"counters,omitempty"`

	Differences    []string `json:"difference,omitempty"`
	OtherAddresses []string `json:"other-address,omitempty"`
	OtherRoutes    []string `json:"other-route,omitempty"`

	// missing are the paths of what is configured and not in the kernel.
	missing []string
}

func (b *backend) State(ctx context.Context, config netconfd.Config) (json.RawMessage, error) {
	state, _, err := b.Observe(ctx, config)
	return state, err
}

func (b *backend) Observe(_ context.Context, config netconfd.Config) (state json.RawMessage, missing []string, err error) {
	want, err := readDocument(config)
	if err != nil {
		return nil, nil, err
	}
	kernel, err := readSnapshot()
	if err != nil {
		return nil, nil, err
	}
	// Users may serve their own copy of the model's first revision, which lacks these lists.
	_, noLists := config.Get(interfacesPath + "/interface[name='any']/difference")
	var states []*ifaceState
	for _, name := range b.managed {
		s := b.observe(kernel, want, name)
		if noLists != nil {
			s.Differences, s.OtherAddresses, s.OtherRoutes = nil, nil, nil
		}
		states, missing = append(states, s), append(missing, s.missing...)
	}
	state, err = json.Marshal(map[string]map[string][]*ifaceState{"belay-device:interfaces": {"interface": states}})
	return state, missing, err
}

func (b *backend) observe(kernel snapshot, config *document, name string) *ifaceState {
	s, want := &ifaceState{Name: name, OperStatus: "down"}, config.iface(name)
	if want == nil { // A restart has failed before it could adopt it.
		return s
	}
	l := kernel.linkNamed(name)
	if l == nil {
		s.OperStatus = "not-present"
		s.compareAddresses(nil, want)
		s.compareRoutes(nil, config.routesOn(name), false)
		s.Differences = []string{"the kernel has no such interface"}
		return s
	}
	if s.Counters = b.countersOf(l); l.details.Attrs().RawFlags&unix.IFF_RUNNING != 0 {
		s.OperStatus = "up"
	}
	s.compareLink(l, want)
	s.compareAddresses(kernel.addressesOn(l.Index), want)
	s.compareRoutes(filter(kernel.Routes, func(r *route) bool { return slices.Contains(kernel.linksOf(r), l.Index) }), config.routesOn(name), want.Enabled)
	return s
}

func (s *ifaceState) differs(format string, args ...any) {
	s.Differences = append(s.Differences, fmt.Sprintf(format, args...))
}

func (s *ifaceState) path() string {
	if strings.Contains(s.Name, "'") {
		return interfacesPath + `/interface[name="` + s.Name + `"]`
	}
	return interfacesPath + "/interface[name='" + s.Name + "']"
}

func (s *ifaceState) compareLink(l *link, want *iface) {
	if l.Up != want.Enabled {
		s.Enabled = &l.Up
		s.differs("enabled is %t in the kernel, and %t in the configuration", l.Up, want.Enabled)
	}
	if l.modelMTU() != want.MTU {
		s.MTU = l.modelMTU()
		s.differs("mtu is %d in the kernel, and %d in the configuration", l.MTU, want.MTU)
	}
	if l.description() != want.Description {
		if s.Description = l.description(); s.Description == "" {
			s.missing = append(s.missing, s.path()+"/description")
		}
		s.differs("description is %q in the kernel, and %q in the configuration", s.Description, want.Description)
	}
}

func (s *ifaceState) compareAddresses(have []*address, want *iface) {
	for _, a := range have {
		switch configured := want.has(a.prefix()) && !a.hasPeer(); {
		case configured && a.Flags&unix.IFA_F_DADFAILED != 0:
			s.differs("address %s cannot be used, because another host on the link has it", a)
		case configured:
		case a.static():
			s.Addresses = append(s.Addresses, a.String())
			s.differs("address %s is in the kernel, and not in the configuration", a)
		default:
			s.OtherAddresses = append(s.OtherAddresses, a.String())
		}
	}
	for _, p := range want.Addresses {
		if !slices.ContainsFunc(have, func(a *address) bool { return a.prefix() == p.Prefix && !a.hasPeer() }) {
			s.missing = append(s.missing, s.path()+"/address[.='"+p.spelling+"']")
			s.differs("address %s is in the configuration, and not in the kernel", p)
		}
	}
}

// compareRoutes does not count it as a difference that a disabled interface has no routes.
func (s *ifaceState) compareRoutes(have []*route, want []staticRoute, enabled bool) {
	present := set[staticRoute]{}
	for _, r := range want {
		present[r.canonical()] = false
	}
	for _, r := range have {
		reading, ok := r.reading(s.Name)
		if _, configured := present[reading]; ok && configured {
			present[reading] = true
		} else if r.protocol() != unix.RTPROT_KERNEL && len(s.OtherRoutes) < maxOtherRoutes {
			s.OtherRoutes = append(s.OtherRoutes, r.String())
		}
	}
	for _, r := range want {
		if present[r.canonical()] {
			continue
		}
		s.missing = append(s.missing, routingPath+"/route[prefix='"+r.Prefix.spelling+"']")
		if enabled {
			s.differs("route %s is in the configuration, and not in the kernel", r)
		}
	}
}
