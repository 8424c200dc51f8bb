//go:build linux

package linux

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/netconfd"
)

type counters struct {
	InOctets   uint64 `json:"in-octets,string"`
	InPackets  uint64 `json:"in-packets,string"`
	InErrors   uint64 `json:"in-errors,string"`
	OutOctets  uint64 `json:"out-octets,string"`
	OutPackets uint64 `json:"out-packets,string"`
	OutErrors  uint64 `json:"out-errors,string"`
}

func (l *link) counters() counters {
	s := l.details.Attrs().Statistics
	if s == nil {
		return counters{}
	}
	return counters{s.RxBytes, s.RxPackets, s.RxErrors, s.TxBytes, s.TxPackets, s.TxErrors}
}

func (c counters) since(base counters) *counters {
	if c.InOctets < base.InOctets || c.OutOctets < base.OutOctets { // The driver has reset them.
		return &c
	}
	return &counters{
		c.InOctets - base.InOctets, c.InPackets - base.InPackets, c.InErrors - base.InErrors,
		c.OutOctets - base.OutOctets, c.OutPackets - base.OutPackets, c.OutErrors - base.OutErrors,
	}
}

func (b *backend) countersOf(l *link) *counters {
	b.mu.Lock()
	defer b.mu.Unlock()
	return l.counters().since(b.cleared[l.Index])
}

func (b *backend) Run(_ context.Context, action netconfd.Action) (json.RawMessage, error) {
	if action.Name != "belay-device:clear-counters" {
		return nil, errors.ErrUnsupported
	}
	name := action.Keys[0]
	if !slices.Contains(b.managed, name) {
		return nil, fmt.Errorf("interface %s is not managed, so it has no counters", name)
	}
	links, err := readLinks()
	if err != nil {
		return nil, err
	}
	l := snapshot{Links: links}.linkNamed(name)
	if l == nil {
		return nil, fmt.Errorf("interface %s: %w", name, errNoLink)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	// The kernel's own counters cannot be reset.
	b.cleared[l.Index] = l.counters()
	return nil, nil
}
