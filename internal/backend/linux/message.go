//go:build linux

package linux

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

// A message is an rtnetlink message as the kernel sent it. The library's own
// types for routes and addresses drop what they do not know, such as a route's
// source prefix or nexthop object, so they cannot put one back as it was.
type message struct {
	Header     []byte
	Attributes attributes
}

type attribute struct {
	Type  uint16
	Value []byte
}

// attributes are sorted by type, so that equal ones have equal bytes.
type attributes []attribute

func (a attribute) kind() uint16 { return a.Type &^ unix.NLA_F_NESTED }

func parseAttributes(data []byte) attributes {
	parsed, _ := nl.ParseRouteAttr(data) // The kernel sends none that are malformed.
	all := make(attributes, len(parsed))
	for i, a := range parsed {
		all[i] = attribute{a.Attr.Type, a.Value}
	}
	return all.sorted()
}

func (as attributes) sorted() attributes {
	slices.SortStableFunc(as, func(a, b attribute) int { return cmp.Compare(a.kind(), b.kind()) })
	return as
}

func (as attributes) get(kind uint16) []byte {
	for _, a := range as {
		if a.kind() == kind {
			return a.Value
		}
	}
	return nil
}

func (as attributes) number(kind uint16) uint32 {
	if value := as.get(kind); len(value) == 4 {
		return native.Uint32(value)
	}
	return 0
}

func (as attributes) ip(kind uint16) netip.Addr {
	ip, _ := netip.AddrFromSlice(as.get(kind))
	return ip
}

func (as attributes) only(kinds ...uint16) attributes {
	return slices.DeleteFunc(slices.Clone(as), func(a attribute) bool { return !slices.Contains(kinds, a.kind()) })
}

func (as attributes) without(kinds ...uint16) attributes {
	return slices.DeleteFunc(slices.Clone(as), func(a attribute) bool { return slices.Contains(kinds, a.kind()) })
}

func (as attributes) with(typ uint16, value []byte) attributes {
	a := attribute{typ, value}
	return append(as.without(a.kind()), a).sorted()
}

func (as attributes) withNumbers(kind uint16, numbers ...uint32) attributes {
	var value []byte
	for _, n := range numbers {
		value = native.AppendUint32(value, n)
	}
	return as.with(kind, value)
}

func (as attributes) appendTo(dst []byte) []byte {
	for _, a := range as {
		dst = append(dst, nl.NewRtAttr(int(a.Type), a.Value).Serialize()...)
	}
	return dst
}

func (m message) bytes() []byte { return m.Attributes.appendTo(slices.Clone(m.Header)) }

func (m message) family() byte { return m.Header[0] }

func (m message) isIP() bool { return m.family() == unix.AF_INET || m.family() == unix.AF_INET6 }

func familyOf(ip netip.Addr) byte {
	if ip.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

func (m message) send(operation, flags int) error {
	request := nl.NewNetlinkRequest(operation, flags|unix.NLM_F_ACK)
	request.AddRawData(m.bytes())
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// delete is send for a deletion, which has worked if the thing is gone already.
func (m message) delete(operation int) error {
	err := m.send(operation, 0)
	if isAny(err, unix.ESRCH, unix.EADDRNOTAVAIL, unix.ENODEV, unix.ENXIO) {
		return nil
	}
	return err
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// dump lists one kind of object. It repeats a listing that a concurrent change has made inconsistent.
func dump(what string, operation int, header []byte) ([]message, error) {
	var raw [][]byte
	var err error
	for range 10 {
		request := nl.NewNetlinkRequest(operation, unix.NLM_F_DUMP)
		request.AddRawData(header)
		if raw, err = request.Execute(unix.NETLINK_ROUTE, 0); !errors.Is(err, nl.ErrDumpInterrupted) {
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("list the kernel's %s: %w", what, err)
	}
	all := make([]message, len(raw))
	for i, data := range raw {
		all[i] = message{data[:len(header):len(header)], parseAttributes(data[len(header):])}
	}
	return all, nil
}
