package xmldiff

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Verdict is what a read shows of a change.
type Verdict int

// The verdicts.
const (
	Neither Verdict = iota // part of the change, or something else in its place
	Old                    // none of the change
	New                    // all of it
)

func (v Verdict) String() string { return [...]string{"Neither", "Old", "New"}[v] }

// witnessVersion 1 did not count settings, and one of that version still does not.
const witnessVersion = 2

// Witness remembers a change well enough to tell later whether a device has it.
// It is stored as JSON, takes some tens of KB at most, and holds no values: only
// hashes and the names of elements.
//
// Every node of a read is a fact: a place, hashed from the names and keys that
// lead to it, and a value. The witness is a Bloom filter of the places that the
// change touches, with the sum of the facts at those places before and after.
// Changes elsewhere do not enter the sum. A false positive of the filter watches
// one more place, so it can turn a verdict into Neither but never into a wrong one.
type Witness struct {
	Version int      `json:"version"`
	Spaces  []string `json:"spaces,omitempty"`
	Watches []*watch `json:"watches,omitempty"`
	Places  bloom    `json:"places,omitempty"`
	Old     digest   `json:"old"`
	New     digest   `json:"new"`
	// Salted holds the old and the new value at each place where a password changes.
	Salted   map[digest][2]digest `json:"salted,omitempty"`
	Unsteady Unsteady             `json:"unsteady,omitempty"`
}

// watch stands for all elements with one path of names, at or below which something changes.
type watch struct {
	Space int    `json:"ns,omitempty"` // an index into Witness.Spaces
	Name  string `json:"name"`
	identity
	Counted  bool     `json:"counted,omitempty"` // the elements' own facts matter, not only those below
	Ordered  bool     `json:"ordered,omitempty"`
	Whole    bool     `json:"whole,omitempty"` // the value is the whole subtree
	Children []*watch `json:"children,omitempty"`
}

// Judge takes a read of running, whole or through Filter. A change that changes
// nothing is always New.
//
// A device may salt a password again when it commits. So where the change sets
// one, any hash other than the old one passes for the new one.
func (w *Witness) Judge(read []*xmltree.Element) Verdict {
	if w == nil || w.Version < 1 || w.Version > witnessVersion {
		return Neither
	}
	switch w.sum(w.Unsteady.mask("", read)) {
	case w.New:
		return New
	case w.Old:
		return Old
	}
	return Neither
}

// Blind reports whether the change left no trace in what was read, so that no read can tell.
func (w *Witness) Blind() bool { return w != nil && w.Old == w.New }

func (w *Witness) sum(read []*xmltree.Element) digest {
	var sum digest
	w.walk(read, func(f fact) {
		if !f.watch.Counted || !w.Places.has(f.place) {
			return
		}
		if f.element == nil {
			for _, entry := range f.order {
				if w.Places.has(entry) {
					f.value = f.value.and(entry)
				}
			}
		} else if was, ok := w.Salted[f.place]; ok && f.value != was[0] && LooksHashed(f.element.Value()) {
			f.value = was[1]
		}
		sum += f.place.and(f.value)
	})
	return sum
}

// Filter returns the content of the subtree filter to read back with. It is
// empty for a change that changes nothing.
func (w *Witness) Filter() []*xmltree.Element { return w.selectors(w.Watches) }

func (w *Witness) selectors(watches []*watch) []*xmltree.Element {
	var filter []*xmltree.Element
	for _, c := range watches {
		e := xmltree.New(w.space(c), c.Name)
		// Servers differ in what they return for part of a list entry, so select only whole containers.
		if !c.Counted && c.single() && !slices.ContainsFunc(c.Children, func(c *watch) bool { return len(c.Children) == 0 }) {
			e.Children = w.selectors(c.Children)
		}
		filter = append(filter, e)
	}
	return filter
}

func (w *Witness) space(c *watch) string {
	if c.Space < 0 || c.Space >= len(w.Spaces) {
		return ""
	}
	return w.Spaces[c.Space]
}

// fact is an element, or else the order of the entries of one list.
type fact struct {
	watch                *watch
	parent, place, value digest
	element              *xmltree.Element
	order                []digest
}

// walk visits the facts of a read that have a watch.
func (w *Witness) walk(read []*xmltree.Element, visit func(fact)) {
	var descend func(watches []*watch, parent digest, elements []*xmltree.Element)
	descend = func(watches []*watch, parent digest, elements []*xmltree.Element) {
		for _, c := range watches {
			space := w.space(c)
			var order []digest
			for _, e := range elements {
				if !e.Is(space, c.Name) {
					continue
				}
				f := fact{watch: c, parent: parent, place: parent.with(space, c.Name, c.of(e)), element: e}
				f.value = w.valueOf(c, e)
				visit(f)
				descend(c.Children, f.place, e.Children)
				if c.Ordered {
					order = append(order, f.place)
				}
			}
			if len(order) > 0 {
				visit(fact{watch: c, parent: parent, place: parent.with(space, c.Name), order: order})
			}
		}
	}
	descend(w.Watches, 0, read)
}

func (w *Witness) valueOf(c *watch, e *xmltree.Element) digest {
	switch settings := w.Version > 1; {
	case c.Whole:
		return content(e, settings)
	case settings:
		return digest(0).with(Text(e)).withSettings(e)
	default:
		return digest(0).with(Text(e))
	}
}

// bloom is a Bloom filter of places.
type bloom []byte

const (
	bloomProbes   = 6
	maxBloomBytes = 18 << 10
)

func newBloom(places int) bloom { return make(bloom, min(128+8*places, maxBloomBytes)) }

func (b bloom) bit(place digest, probe int) (index int, mask byte) {
	n := (uint64(place)>>32 + uint64(probe)*(uint64(place)&0xffffffff|1)) % uint64(8*len(b))
	return int(n / 8), 1 << (n % 8) //nolint:gosec // n is less than 8*len(b)
}

func (b bloom) add(place digest) {
	for probe := range bloomProbes {
		i, mask := b.bit(place, probe)
		b[i] |= mask
	}
}

func (b bloom) has(place digest) bool {
	if len(b) == 0 {
		return false
	}
	for probe := range bloomProbes {
		if i, mask := b.bit(place, probe); b[i]&mask == 0 {
			return false
		}
	}
	return true
}
