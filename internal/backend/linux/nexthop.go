//go:build linux

package linux

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// From linux/nexthop.h.
const (
	sizeofNhmsg      = 8
	sizeofNexthopGrp = 8

	nhaFDB                    = 11
	nhaResGroup               = 12
	nhaResGroupPad            = 0
	nhaResGroupUnbalancedTime = 4
)

// A nexthop is an object that routes name by its number: one hop, or a group of others.
type nexthop struct{ entry }

func readNexthops() ([]*nexthop, error) {
	messages, err := dump("nexthops", unix.RTM_GETNEXTHOP, make([]byte, sizeofNhmsg))
	if errors.Is(err, unix.EOPNOTSUPP) { // Linux has them since 5.3.
		return nil, nil
	}
	nexthops := make([]*nexthop, len(messages))
	for i, m := range messages {
		nexthops[i] = parseNexthop(m)
	}
	sortMembersFirst(nexthops)
	return nexthops, err
}

func sortMembersFirst(nexthops []*nexthop) {
	slices.SortStableFunc(nexthops, func(a, b *nexthop) int { return cmp.Compare(len(a.members()), len(b.members())) })
}

// parseNexthop keeps only what the kernel takes back. It checks these messages strictly.
func parseNexthop(m message) *nexthop {
	m.Header[1] = 0 // the scope
	native.PutUint32(m.Header[4:], native.Uint32(m.Header[4:])&unix.RTNH_F_ONLINK)
	as := m.Attributes.only(unix.NHA_ID, unix.NHA_GROUP, unix.NHA_GROUP_TYPE, unix.NHA_BLACKHOLE, unix.NHA_OIF,
		unix.NHA_GATEWAY, unix.NHA_ENCAP_TYPE, nhaFDB)
	if encap := m.Attributes.get(unix.NHA_ENCAP); encap != nil {
		as = as.with(unix.NHA_ENCAP|unix.NLA_F_NESTED, encap)
	}
	if resilient := m.Attributes.get(nhaResGroup); resilient != nil {
		as = as.with(nhaResGroup|unix.NLA_F_NESTED, parseAttributes(resilient).without(nhaResGroupPad, nhaResGroupUnbalancedTime).appendTo(nil))
	}
	return &nexthop{entry{Message: message{m.Header, as}}}
}

func (n *nexthop) number() uint32 { return n.Message.Attributes.number(unix.NHA_ID) }
func (n *nexthop) link() int      { return int(n.Message.Attributes.number(unix.NHA_OIF)) }
func (n *nexthop) id() string     { return "nexthop " + n.String() }
func (n *nexthop) String() string { return fmt.Sprintf("id %d", n.number()) }

func (n *nexthop) members() []uint32 {
	var numbers []uint32
	for member := range slices.Chunk(n.Message.Attributes.get(unix.NHA_GROUP), sizeofNexthopGrp) {
		numbers = append(numbers, native.Uint32(member))
	}
	return numbers
}

func (n *nexthop) hop() hop {
	return hop{link: n.link(), attributes: attributes{}.with(unix.RTA_GATEWAY, n.Message.Attributes.get(unix.NHA_GATEWAY))}
}

func (n *nexthop) put() error {
	return n.Message.send(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_REPLACE)
}
