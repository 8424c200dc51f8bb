//go:build linux

package linux

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// This file holds the parts of IPv6 that netlink does not reach.

const (
	ipv6Settings = "/proc/sys/net/ipv6"
	// Below minIPv6MTU the kernel forgets all that it knew of IPv6 on a link (RFC 8200, 5).
	minIPv6MTU = 1280
	// mtuSetting is reset whenever a link comes up or gets a new MTU.
	mtuSetting = "conf/mtu"
)

func (l *link) settingPath(setting string) string {
	folder, name, _ := strings.Cut(setting, "/")
	return filepath.Join(ipv6Settings, folder, l.Name, name)
}

func (l *link) readSetting(setting string) (string, error) {
	value, err := os.ReadFile(l.settingPath(setting))
	return strings.TrimSpace(string(value)), err
}

// forwards may be called on nil.
func (l *link) forwards() bool {
	if l == nil {
		return false
	}
	value, _ := l.readSetting("conf/forwarding")
	return value == "1"
}

// withSettings returns l with its IPv6 MTU, or with all of its IPv6 settings.
// It fails if they could not be written back.
func (l *link) withSettings(all bool) (*link, error) {
	settings := []string{mtuSetting}
	if all {
		settings = l.listSettings()
	}
	noted := *l
	noted.IPv6 = map[string]string{}
	for _, setting := range settings {
		// There is nothing to read of a secret that is not set, or on a link without IPv6.
		if value, err := l.readSetting(setting); err == nil && (setting != mtuSetting || value != strconv.Itoa(l.MTU)) {
			noted.IPv6[setting] = value
		}
	}
	if len(noted.IPv6) == 0 {
		return &noted, nil
	}
	file, err := os.OpenFile(l.settingPath(mtuSetting), os.O_WRONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("interface %s: the change resets its IPv6 settings, and a revert could not put them back: %w. "+
			"Let netconfd write to %s", l.Name, err, ipv6Settings)
	}
	return &noted, file.Close()
}

func (l *link) listSettings() []string {
	var settings []string
	for _, folder := range []string{"conf/", "neigh/"} {
		files, _ := os.ReadDir(l.settingPath(folder))
		for _, file := range files {
			// These two are deprecated twins of the ones in milliseconds.
			if name := file.Name(); name != "base_reachable_time" && name != "retrans_time" {
				settings = append(settings, folder+name)
			}
		}
	}
	return settings
}

func (l *link) restoreSettings() error {
	var errs []error
	// Backwards, because writing stable_secret changes addr_gen_mode.
	for _, setting := range slices.Backward(slices.Sorted(maps.Keys(l.IPv6))) {
		if value, err := l.readSetting(setting); value != l.IPv6[setting] && !errors.Is(err, fs.ErrNotExist) {
			err := os.WriteFile(l.settingPath(setting), []byte(l.IPv6[setting]), 0)
			errs = append(errs, l.refused(err, "restore the IPv6 setting %s", setting))
		}
	}
	return errors.Join(errs...)
}

// markAdvertised finds the routes that the kernel has from router advertisements.
// Netlink neither shows nor sets the flag by which the kernel knows them again.
// A default route that is put back without it makes the kernel drop every later
// advertisement of that router, until the host's addresses expire.
func markAdvertised(routes []*route) error {
	candidates := filter(routes, func(r *route) bool {
		return !r.is4() && (r.Expires != 0 || r.protocol() == unix.RTPROT_RA) && r.firstHop().gateway().IsLinkLocalUnicast()
	})
	if len(candidates) == 0 {
		return nil
	}
	table, err := os.ReadFile("/proc/thread-self/net/ipv6_route")
	if err != nil {
		return fmt.Errorf("list the kernel's routes: %w", err)
	}
	advertised := map[string]uint32{}
	for line := range strings.Lines(string(table)) {
		// The destination and its length, the source and its length, the gateway, the metric, two counters, the flags.
		if f := strings.Fields(line); len(f) >= 9 {
			if flags, _ := strconv.ParseUint(f[8], 16, 32); flags&unix.RTF_ADDRCONF != 0 {
				advertised[f[0]+f[1]+f[4]+f[5]] = uint32(flags)
			}
		}
	}
	for _, r := range candidates {
		r.Advertised = advertised[fmt.Sprintf("%x%02x%x%08x", r.prefix().Addr().As16(), r.prefix().Bits(), r.firstHop().gateway().As16(), r.metric())]
	}
	return nil
}

// in6Rtmsg is the argument of SIOCADDRT.
type in6Rtmsg struct {
	dst, _, gateway [16]byte
	kind            uint32
	dstLen, _       uint16
	metric          uint32
	expires         uintptr // in clock ticks
	flags           uint32
	index           int32
}

// addAdvertised uses the ioctl that came before netlink, which takes any flags.
// It cannot set the protocol, so ip(8) no longer shows "proto ra".
func (r *route) addAdvertised() error {
	socket, err := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	h := r.firstHop()
	request := in6Rtmsg{
		dst: r.prefix().Addr().As16(), dstLen: uint16(r.prefix().Bits()), gateway: h.gateway().As16(), index: int32(h.link),
		kind: unix.RTN_UNICAST, metric: r.metric(), flags: r.Advertised,
	}
	if r.Expires != 0 {
		request.expires = uintptr(max(time.Duration(r.Expires-now())/clockTick, 1))
	}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCADDRT, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}
