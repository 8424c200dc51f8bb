//go:build linux

package linux

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// chosenFlags are the flags of an address that are given to the kernel. It sets the others itself.
const chosenFlags = unix.IFA_F_NODAD | unix.IFA_F_HOMEADDRESS | unix.IFA_F_MANAGETEMPADDR | unix.IFA_F_NOPREFIXROUTE | unix.IFA_F_MCAUTOJOIN

// An address has a struct ifaddrmsg for its header.
type address struct {
	entry
	Preferred uptime `json:",omitempty"` // until when; zero for ever
	Flags     uint32
}

func newAddress(index int, p netip.Prefix) *address {
	a := &address{Flags: unix.IFA_F_PERMANENT | unix.IFA_F_TENTATIVE}
	a.Message.Header = native.AppendUint32([]byte{familyOf(p.Addr()), byte(p.Bits()), 0, 0}, uint32(index))
	as := attributes{}.with(unix.IFA_ADDRESS, p.Addr().AsSlice()).with(unix.IFA_LOCAL, p.Addr().AsSlice())
	if p.Addr().Is4() && p.Bits() < 31 { // RFC 3021
		broadcast := p.Addr().AsSlice()
		for bit := p.Bits(); bit < 32; bit++ {
			broadcast[bit/8] |= 0x80 >> (bit % 8)
		}
		as = as.with(unix.IFA_BROADCAST, broadcast)
	}
	a.Message.Attributes = as
	return a
}

func readAddresses() ([]*address, error) {
	messages, err := dump("addresses", unix.RTM_GETADDR, make([]byte, unix.SizeofIfAddrmsg))
	var v4, v6 []*address
	for _, m := range messages {
		switch a := parseAddress(m); {
		case m.family() == unix.AF_INET:
			v4 = append(v4, a)
		case m.family() == unix.AF_INET6 && a.Flags&unix.IFA_F_TEMPORARY == 0: // Only the kernel can make a temporary one.
			v6 = append(v6, a)
		}
	}
	slices.Reverse(v6) // The kernel lists the newest first.
	return append(v4, v6...), err
}

func parseAddress(m message) *address {
	a := &address{Flags: m.Attributes.number(unix.IFA_FLAGS)}
	after := func(seconds []byte) uptime { return now() + uptime(native.Uint32(seconds))*uptime(time.Second) }
	if lifetimes := m.Attributes.get(unix.IFA_CACHEINFO); len(lifetimes) >= 8 {
		if native.Uint32(lifetimes) != forever {
			a.Preferred = after(lifetimes)
		}
		if a.leased() {
			a.Expires = after(lifetimes[4:])
		}
	}
	if a.Flags&unix.IFA_F_DEPRECATED != 0 {
		a.Preferred = now()
	}
	m.Header[2] = 0 // IFA_FLAGS has the same flags, and more.
	a.Message = message{m.Header, m.Attributes.without(unix.IFA_CACHEINFO).withNumbers(unix.IFA_FLAGS, a.Flags&chosenFlags)}
	return a
}

func (a *address) link() int { return int(native.Uint32(a.Message.Header[4:])) }

// subnet is the peer's, for a point-to-point address.
func (a *address) subnet() netip.Prefix {
	return netip.PrefixFrom(a.Message.Attributes.ip(unix.IFA_ADDRESS), int(a.Message.Header[1]))
}

func (a *address) prefix() netip.Prefix {
	if local := a.Message.Attributes.ip(unix.IFA_LOCAL); local.IsValid() {
		return netip.PrefixFrom(local, int(a.Message.Header[1]))
	}
	return a.subnet()
}

func (a *address) hasPeer() bool { return a.prefix() != a.subnet() }

func (a *address) is4() bool { return a.Message.family() == unix.AF_INET }

func (a *address) leased() bool { return a.Flags&unix.IFA_F_PERMANENT == 0 }

// tentative reports whether an IPv6 address has yet to pass duplicate address detection.
func (a *address) tentative() bool { return !a.is4() && a.Flags&unix.IFA_F_TENTATIVE != 0 }

// generated goes by the look of an address, as old kernels do not record who
// made it: a generated link-local address has a 64-bit identifier, where one
// that a person chose, such as fe80::1, leaves the upper half of it zero.
func (a *address) generated() bool {
	ip := a.prefix().Addr()
	bytes := ip.As16()
	return ip.Is6() && ip.IsLinkLocalUnicast() && [4]byte(bytes[8:12]) != [4]byte{}
}

// static reports whether the address is for the configuration to decide on.
func (a *address) static() bool {
	return !a.leased() && !a.hasPeer() && !a.generated() && !a.prefix().Addr().Is4In6()
}

func (a *address) id() string { return fmt.Sprintf("address %d %s", a.link(), a) }

// group is equal for addresses whose order counts. IPv6 keeps each scope apart.
func (a *address) group() [3]int {
	if a.is4() {
		return [3]int{a.link()}
	}
	return [3]int{a.link(), unix.AF_INET6, int(a.Message.Header[3])}
}

func (a *address) String() string {
	if a.hasPeer() {
		return fmt.Sprintf("%s peer %s", a.prefix().Addr(), a.subnet())
	}
	return a.prefix().String()
}

func (a *address) add() error {
	m, valid := a.Message, max(a.Expires.secondsLeft(), 1)
	m.Attributes = m.Attributes.withNumbers(unix.IFA_CACHEINFO, min(a.Preferred.secondsLeft(), valid), valid, 0, 0)
	if a.is4() || a.tentative() {
		return m.send(unix.RTM_NEWADDR, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
	}
	// It has passed duplicate address detection before. During another it could
	// not be used, not even as a route's source. The flag is needed only while it is added.
	quick := message{m.Header, m.Attributes.withNumbers(unix.IFA_FLAGS, a.Flags&chosenFlags|unix.IFA_F_NODAD)}
	if err := quick.send(unix.RTM_NEWADDR, unix.NLM_F_CREATE|unix.NLM_F_EXCL); err != nil {
		return err
	}
	return m.send(unix.RTM_NEWADDR, unix.NLM_F_REPLACE)
}

func (a *address) remove() error { return a.Message.delete(unix.RTM_DELADDR) }
