//go:build linux

package linux

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

var errNoLink = errors.New("the kernel has no such interface. Create it, or take it out of --interface")

// A link is a kernel interface.
type link struct {
	Index   int
	Name    string
	Alias   []byte // which need not be text
	MTU     int
	Up      bool
	Carrier bool
	// IPv6 holds the settings that a change is about to reset, by their path below
	// ipv6Settings. It is nil if the change resets none.
	IPv6 map[string]string

	details        netlink.Link
	master, parent int // zero for none
	token          netip.Addr
}

// readLinks returns each link before those that are stacked on it.
func readLinks() ([]*link, error) {
	messages, err := dump("interfaces", unix.RTM_GETLINK, make([]byte, unix.SizeofIfInfomsg))
	if err != nil {
		return nil, err
	}
	links := make([]*link, len(messages))
	for i, m := range messages {
		details, err := netlink.LinkDeserialize(nil, m.bytes())
		if err != nil {
			return nil, fmt.Errorf("list the kernel's interfaces: %w", err)
		}
		links[i] = newLink(details)
		families := parseAttributes(m.Attributes.get(unix.IFLA_AF_SPEC))
		links[i].token = parseAttributes(families.get(unix.AF_INET6)).ip(unix.IFLA_INET6_TOKEN)
	}
	sortLowerFirst(links)
	return links, nil
}

func readLink(index int) (*link, error) {
	details, err := netlink.LinkByIndex(index)
	if err != nil {
		return nil, err
	}
	return newLink(details), nil
}

func newLink(details netlink.Link) *link {
	const carrier = unix.IFF_RUNNING | unix.IFF_LOWER_UP
	a := details.Attrs()
	l := &link{
		Index: a.Index, Name: a.Name, Alias: []byte(a.Alias), MTU: a.MTU, Up: a.RawFlags&unix.IFF_UP != 0,
		Carrier: a.RawFlags&carrier == carrier, details: details, master: a.MasterIndex, parent: a.ParentIndex,
	}
	if vxlan, ok := details.(*netlink.Vxlan); ok {
		l.parent = vxlan.VtepDevIndex
	}
	if a.NetNsID >= 0 { // The parent's index is one of another namespace.
		l.parent = 0
	}
	return l
}

// linkNamed also goes by alternative names, as the kernel does.
func (s snapshot) linkNamed(name string) *link {
	for _, l := range s.Links {
		if l.Name == name || slices.Contains(l.details.Attrs().AltNames, name) {
			return l
		}
	}
	return nil
}

func sortLowerFirst(links []*link) {
	height := map[int]int{}
	const maxNesting = 8 // the kernel's MAX_NEST_DEV
	for range maxNesting {
		for _, l := range links {
			if l.parent != 0 && l.parent != l.Index && l.details.Type() != "veth" { // A veth's parent is its other end.
				height[l.Index] = max(height[l.Index], height[l.parent]+1)
			}
			if l.master != 0 {
				height[l.master] = max(height[l.master], height[l.Index]+1)
			}
		}
	}
	slices.SortStableFunc(links, func(a, b *link) int { return cmp.Compare(height[a.Index], height[b.Index]) })
}

// stackOf returns a link with all that are stacked with it. Changes travel both
// ways: a bridge follows its ports, and a bond's members follow the bond.
func (s snapshot) stackOf(index int) set[int] {
	stack := set[int]{index: true}
	for size := 0; size < len(stack); {
		size = len(stack)
		for _, l := range s.Links {
			for _, other := range []int{l.master, l.parent} {
				if other != 0 && (stack[other] || stack[l.Index]) {
					stack[other], stack[l.Index] = true, true
				}
			}
		}
	}
	return stack
}

func (l *link) id() string { return "link " + strconv.Itoa(l.Index) }

func (l *link) equal(other *link) bool {
	return l.MTU == other.MTU && l.Up == other.Up && slices.Equal(l.Alias, other.Alias)
}

// changesMTU is for a goal's link, whose MTU is zero if it is left to the kernel.
func (l *link) changesMTU(have *link) bool { return l.MTU != 0 && l.MTU != have.MTU }

// description is the alias, as near as the model can hold it.
func (l *link) description() string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Noncharacter_Code_Point, r) {
			return ' '
		}
		return r
	}, string(l.Alias))
}

// modelMTU is the MTU, as near as the model can hold it.
func (l *link) modelMTU() int { return min(max(l.MTU, 68), 65536) }

// setMTUAndAlias looks first: a bridge follows its ports' MTU only until it is given one.
func (l *link) setMTUAndAlias() error {
	have, err := readLink(l.Index)
	if err != nil {
		return l.refused(err, "show it")
	}
	if l.changesMTU(have) {
		err = l.refused(netlink.LinkSetMTU(have.details, l.MTU), "set the MTU to %d", l.MTU)
	}
	if !slices.Equal(have.Alias, l.Alias) {
		err = errors.Join(err, l.refused(netlink.LinkSetAlias(have.details, string(l.Alias)), "set the description"))
	}
	return err
}

func (l *link) setState() (enabled bool, _ error) {
	switch have, err := readLink(l.Index); {
	case err != nil || have.Up == l.Up:
		return false, l.refused(err, "show it")
	case l.Up:
		return true, l.refused(netlink.LinkSetUp(have.details), "enable it")
	default:
		return false, l.refused(netlink.LinkSetDown(have.details), "disable it")
	}
}

// refused names the interface and the step in err, which may be nil.
func (l *link) refused(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("the kernel refuses to %s: %w", fmt.Sprintf(format, args...), err)
	if l == nil {
		return err
	}
	return fmt.Errorf("interface %s: %w", l.Name, err)
}
