package xmldiff

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Unsteady holds the sorted paths, without keys, of values that differ on every
// read, as a secret does that the device encrypts afresh each time.
type Unsteady []string

// unsteadyValue takes the place of such a value.
const unsteadyValue = "(differs on every read)"

// And adds what differs between two reads of the same configuration.
func (u Unsteady) And(first, second []*xmltree.Element) Unsteady {
	a, b := summarize(first), summarize(second)
	u = slices.Clone(u)
	walkTallies("", [3]*tally{&a.root, &b.root, &a.root}, func(path string, t [3]*tally) {
		if t[0].count == t[1].count && t[0].values != t[1].values {
			u = append(u, path)
		}
	})
	slices.Sort(u)
	return slices.Compact(u)
}

// Has reports whether the value at a path of names, such as /system/user/password, is unsteady.
func (u Unsteady) Has(path string) bool {
	_, found := slices.BinarySearch(u, path)
	return found
}

// mask returns a read in which all unsteady values are the same. It shares what it does not change.
func (u Unsteady) mask(parent string, read []*xmltree.Element) []*xmltree.Element {
	if at, _ := slices.BinarySearch(u, parent+"/"); at == len(u) || !strings.HasPrefix(u[at], parent+"/") {
		return read
	}
	masked := make([]*xmltree.Element, len(read))
	for i, e := range read {
		path, c := parent+"/"+e.Name, *e
		if u.Has(path) {
			c.Text = unsteadyValue
		}
		c.Attrs = slices.DeleteFunc(slices.Clone(e.Attrs), func(a xmltree.Attr) bool { return u.Has(path + "/@" + a.Name) })
		c.Children = u.mask(path, e.Children)
		masked[i] = &c
	}
	return masked
}

// Explained reports whether each value in a read is also in one of the sources,
// under the same names. If so, none of them can be unsteady.
func Explained(read []*xmltree.Element, sources ...[]*xmltree.Element) bool {
	known := map[uint64]bool{}
	for _, source := range sources {
		eachValue(0, source, func(value uint64) { known[value] = true })
	}
	explained := true
	eachValue(0, read, func(value uint64) { explained = explained && known[value] })
	return explained
}

func eachValue(parent uint64, elements []*xmltree.Element, visit func(uint64)) {
	for _, e := range elements {
		path := hashBelow(parent, e.Name)
		if text := Text(e); text != "" {
			visit(hashBelow(path, text))
		}
		for _, value := range Settings(e) {
			visit(hashBelow(path, value))
		}
		eachValue(path, e.Children, visit)
	}
}

func hashBelow(parent uint64, text string) uint64 {
	return maphash.Comparable(seed, [2]uint64{parent, maphash.String(seed, text)})
}
