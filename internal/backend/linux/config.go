//go:build linux

package linux

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"

	"github.com/belay-netconf/belay/netconfd"
)

const (
	interfacesPath = "/belay-device:interfaces"
	routingPath    = "/belay-device:routing"
)

// document is the part of belay-device that this backend knows.
type document struct {
	Interfaces struct {
		Interface []iface `json:"interface,omitempty"`
	} `json:"belay-device:interfaces,omitzero"`
	Routing struct {
		Route []staticRoute `json:"route,omitempty"`
	} `json:"belay-device:routing,omitzero"`
}

// A prefix remembers how the configuration spells it, since a path must spell it alike.
type prefix struct {
	netip.Prefix
	spelling string
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *prefix) UnmarshalText(text []byte) error {
	p.spelling = string(text)
	return p.Prefix.UnmarshalText(text)
}

type iface struct {
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Enabled     bool     `json:"enabled"`
	MTU         int      `json:"mtu"`
	Addresses   []prefix `json:"address,omitempty"`
}

// UnmarshalJSON fills in the model's defaults.
func (i *iface) UnmarshalJSON(data []byte) error {
	type plain iface
	*i = iface{Enabled: true, MTU: 1500}
	return json.Unmarshal(data, (*plain)(i))
}

// has may be called on nil.
func (i *iface) has(address netip.Prefix) bool {
	return i != nil && slices.ContainsFunc(i.Addresses, func(p prefix) bool { return p.Prefix == address })
}

// fault says why the kernel cannot hold the addresses as they are listed. It may be called on nil.
func (i *iface) fault() error {
	if i == nil {
		return nil
	}
	spellings := map[netip.Prefix]string{}
	for _, a := range i.Addresses {
		if other, twice := spellings[a.Prefix]; twice {
			return fmt.Errorf("%s and %s are the same address. List it once", other, a.spelling)
		}
		if spellings[a.Prefix] = a.spelling; a.Addr().Is6() && i.MTU < minIPv6MTU {
			return fmt.Errorf("the address %s needs an MTU of %d or more, not %d", a.spelling, minIPv6MTU, i.MTU)
		}
	}
	return nil
}

type staticRoute struct {
	Prefix    prefix     `json:"prefix"`
	Interface string     `json:"interface"`
	NextHop   netip.Addr `json:"next-hop,omitzero"`
	OnLink    bool       `json:"on-link,omitempty"`
	Metric    uint32     `json:"metric"`
}

// UnmarshalJSON fills in the model's defaults, and the kernel's own reading of
// an IPv6 metric of 0.
func (r *staticRoute) UnmarshalJSON(data []byte) error {
	type plain staticRoute
	*r = staticRoute{Metric: 100}
	err := json.Unmarshal(data, (*plain)(r))
	if r.Metric == 0 && r.Prefix.Addr().Is6() {
		r.Metric = 1024
	}
	return err
}

// canonical is equal for routes that mean the same.
func (r staticRoute) canonical() staticRoute {
	r.Prefix.spelling, r.OnLink = "", r.OnLink && r.NextHop.IsValid()
	return r
}

func (r staticRoute) String() string {
	if r.NextHop.IsValid() {
		return fmt.Sprintf("%s via %s on %s", r.Prefix, r.NextHop, r.Interface)
	}
	return fmt.Sprintf("%s on %s", r.Prefix, r.Interface)
}

func readDocument(config netconfd.Config) (*document, error) {
	d := new(document)
	if err := read(config, interfacesPath, &d.Interfaces); err != nil {
		return nil, err
	}
	return d, read(config, routingPath, &d.Routing)
}

func read[T any](config netconfd.Config, path string, into *T) error {
	data, err := config.Get(path)
	if err != nil {
		return fmt.Errorf("the linux backend needs the module belay-device; add --module belay-device: %w", err)
	}
	if data == nil {
		return nil
	}
	return json.Unmarshal(data, into)
}

// iface returns the entry of that name, or nil.
func (d *document) iface(name string) *iface {
	i := slices.IndexFunc(d.Interfaces.Interface, func(i iface) bool { return i.Name == name })
	if i < 0 {
		return nil
	}
	return &d.Interfaces.Interface[i]
}

func (d *document) routesOn(name string) []staticRoute {
	var routes []staticRoute
	for _, r := range d.Routing.Route {
		if r.Interface == name {
			routes = append(routes, r)
		}
	}
	return routes
}

func (d *document) routeSet(name string) set[staticRoute] {
	routes := set[staticRoute]{}
	for _, r := range d.routesOn(name) {
		routes[r.canonical()] = true
	}
	return routes
}

// digest is equal for documents that ask the same of the kernel.
func (d *document) digest() string {
	data, _ := json.Marshal(d) // It holds nothing that cannot be encoded.
	return fmt.Sprintf("%x", sha256.Sum256(data))
}
