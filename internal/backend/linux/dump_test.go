//go:build linux && interop

package linux_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
)

// A dump is all that the kernel has, one thing a line. Addresses and routes come from
// iproute2, which shares no code with the backend. Order counts wherever it decides something.
type dump []string

var (
	linkLine = regexp.MustCompile(`^\d+: ([^:@]+)`)
	lifetime = regexp.MustCompile(`\d+sec`)
	// unordered lines are found by their link, or are alone in their place.
	unordered = regexp.MustCompile(`table local|^fe80::|PERMANENT| proxy`)
	// unsettled lines are of a link whose carrier the kernel has yet to act on.
	unsettled = regexp.MustCompile(`LOWER_UP.* state (DOWN|LOWERLAYERDOWN)|,UP(,M-DOWN)?>.* state UP|NO-CARRIER.*LOWER_UP`)
)

// Lifetimes in tests are multiples of an hour, so rounding up hides how long a test took.
func roundLifetime(text string) string {
	seconds, _ := strconv.Atoi(strings.TrimSuffix(text, "sec"))
	return fmt.Sprintf("%dh", (seconds+3599-10)/3600)
}

func (r *router) dump() dump {
	var ordered, rest dump
	link := ""
	out := r.ip("address show", "route show table all", "nexthop show", "neighbour show nud permanent", "neighbour show proxy")
	if !strings.Contains(out, "inet 127.0.0.1") {
		r.Fatalf(`ip lists no addresses, as it does for good after a "link show": %s`, out)
	}
	out = strings.NewReplacer("\n       valid_lft", " valid_lft", "\n\tnexthop", " nexthop", "dead linkdown", "dead", "dead onlink linkdown", "dead onlink").Replace(lifetime.ReplaceAllStringFunc(out, roundLifetime))
	for line := range strings.Lines(out) {
		if m := linkLine.FindStringSubmatch(line); m != nil {
			link = m[1]
		} else if line[0] == ' ' {
			line = "on " + link + " " + line
		}
		if line = strings.Join(strings.Fields(line), " "); unordered.MatchString(line) {
			rest = append(rest, line)
		} else {
			ordered = append(ordered, line)
		}
	}
	r.check(r.ns.Do(func() error {
		all, err := netlink.LinkList()
		for _, l := range all {
			link := l.Attrs().Name
			line := fmt.Sprintf("settings of %s alias=%q", link, l.Attrs().Alias)
			for _, setting := range []string{"conf/*/mtu", "conf/*/accept_ra", "conf/*/forwarding", "conf/*/addr_gen_mode", "conf/*/disable_ipv6", "neigh/*/ucast_solicit"} {
				value, _ := os.ReadFile(filepath.Join("/proc/sys/net/ipv6", strings.Replace(setting, "*", link, 1)))
				line += " " + filepath.Base(setting) + "=" + strings.TrimSpace(string(value))
			}
			rest = append(rest, line)
		}
		return err
	}))
	slices.Sort(rest)
	return append(ordered, rest...)
}

func (d dump) String() string { return strings.Join(d, "\n") }

func (d dump) links(withCarrier bool) []string {
	var names []string
	for _, line := range d {
		if m := linkLine.FindStringSubmatch(line); m != nil && strings.Contains(line, "LOWER_UP") == withCarrier {
			names = append(names, m[1])
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func (d dump) settled() bool {
	running := d.links(true)
	return !slices.ContainsFunc(d, func(line string) bool {
		return unsettled.MatchString(line) || strings.Contains(line, "tentative") && slices.Contains(running, strings.Fields(line)[1])
	})
}

// settle waits for carriers and duplicate address detection, and returns the dump.
func (r *router) settle() dump {
	r.Helper()
	var last dump
	for pause := time.Millisecond; pause < time.Minute; pause *= 2 {
		d := r.dump()
		if d.settled() && slices.Equal(d, last) {
			return d
		}
		if last = d; !d.settled() {
			r.nudge(d)
			time.Sleep(20 * pause)
		}
	}
	r.Fatalf("the kernel does not settle:\n%s", last)
	return nil
}

// nudge has recent kernels act on a change of carrier now, and not within a second.
func (r *router) nudge(d dump) {
	var commands []string
	for _, name := range append(d.links(true), d.links(false)...) {
		commands = append(commands, "address show dev "+name)
	}
	r.ip(slices.Concat(commands, commands)...)
}

// expectDump waits until the kernel is as it was. The one exception is that a link
// which had no carrier may have had it since. The kernel has then made a link-local
// address, and found no duplicates of the others.
func (r *router) expectDump(when string, before dump) {
	r.Helper()
	idle := "(" + strings.Join(append(before.links(false), "none"), "|") + ")"
	generated := regexp.MustCompile(`^on ` + idle + ` inet6 fe80::.*ff:fe|^fe80::/64 dev ` + idle + ` proto kernel`)
	local := regexp.MustCompile(`^(local|anycast|multicast) \S*:\S* dev ` + idle + ` table local proto kernel`)
	tentative := regexp.MustCompile(`^(on ` + idle + ` .*) tentative`)
	level := func(d dump) dump {
		d = slices.DeleteFunc(slices.Clone(d), local.MatchString)
		for i := range d {
			d[i] = tentative.ReplaceAllString(d[i], "$1")
		}
		return d
	}
	before = level(before)
	var got dump
	for pause := 20 * time.Millisecond; pause < patience; pause *= 2 {
		got = slices.DeleteFunc(level(r.dump()), func(line string) bool { return generated.MatchString(line) && !slices.Contains(before, line) })
		if slices.Equal(got, before) {
			return
		}
		r.nudge(got)
		time.Sleep(pause)
	}
	r.Log(r.said())
	r.Fatalf("%s the kernel is not as it was:\n%s\nIt had:\n%s", when, difference(before, got), before)
}

const patience = 20 * time.Second

func difference(before, after dump) string {
	var text strings.Builder
	for _, line := range before {
		if !slices.Contains(after, line) {
			text.WriteString("- " + line + "\n")
		}
	}
	for _, line := range after {
		if !slices.Contains(before, line) {
			text.WriteString("+ " + line + "\n")
		}
	}
	if text.Len() == 0 {
		return "the order is now:\n" + after.String()
	}
	return text.String()
}
