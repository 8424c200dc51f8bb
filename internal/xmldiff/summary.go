package xmldiff

import (
	"hash/maphash"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Summary stands for a read that is too large to keep. It takes the elements one
// by one, and its size follows the number of names in the model, not of entries.
// The zero value is empty.
type Summary struct {
	root tally
	open []visit
}

// tally sums up all elements that have one path of names.
type tally struct {
	// count, values and placed tell ever more: how many there are, their values in
	// any order, and which value is in which entry.
	count, values, placed uint64
	children              map[name]*tally

	// ordinal counts the elements under the parent at parentPlace, which is the latest.
	parentPlace, ordinal uint64
}

type visit struct {
	tally *tally
	place uint64
}

var seed = maphash.MakeSeed()

func (t *tally) child(n name) *tally {
	c := t.children[n]
	if c == nil {
		if t.children == nil {
			t.children = map[name]*tally{}
		}
		c = &tally{}
		// A parsed name would keep its whole document in memory.
		t.children[name{strings.Clone(n.space), strings.Clone(n.local)}] = c
	}
	return c
}

func (t *tally) add(place uint64, text string) {
	value := maphash.String(seed, text)
	t.count++
	t.values += value
	t.placed += maphash.Comparable(seed, [2]uint64{place, value})
}

// Enter takes the start of an element.
func (s *Summary) Enter(e *xmltree.Element) {
	parent := visit{tally: &s.root}
	if len(s.open) > 0 {
		parent = s.open[len(s.open)-1]
	}
	t := parent.tally.child(nameOf(e))
	if t.parentPlace != parent.place {
		t.parentPlace, t.ordinal = parent.place, 0
	}
	t.ordinal++
	s.open = append(s.open, visit{t, maphash.Comparable(seed, [2]uint64{parent.place, t.ordinal})})
}

// Leave takes the end of the element that was entered last. It does not look at its children.
func (s *Summary) Leave(e *xmltree.Element) {
	v := s.open[len(s.open)-1]
	s.open = s.open[:len(s.open)-1]
	v.tally.add(v.place, Text(e))
	for setting, value := range Settings(e) {
		v.tally.child(name{local: SettingStep(setting).Name}).add(v.place, value)
	}
}

func summarize(read []*xmltree.Element) *Summary {
	s := &Summary{}
	var add func(elements []*xmltree.Element)
	add = func(elements []*xmltree.Element) {
		for _, e := range elements {
			s.Enter(e)
			add(e.Children)
			s.Leave(e)
		}
	}
	add(read)
	return s
}

// Differences returns the sorted paths, without keys, at which other differs from s.
// Again is a second read of what s is from, or s itself: what differs between
// those two differs on every read, and does not count.
func (s *Summary) Differences(other, again *Summary) []string {
	var paths []string
	walkTallies("", [3]*tally{&s.root, &other.root, &again.root}, func(path string, t [3]*tally) {
		differs := func(of func(*tally) uint64) bool { return of(t[0]) != of(t[1]) && of(t[0]) == of(t[2]) }
		if differs(func(t *tally) uint64 { return t.count }) || differs(func(t *tally) uint64 { return t.values }) ||
			differs(func(t *tally) uint64 { return t.placed }) {
			paths = append(paths, path)
		}
	})
	slices.Sort(paths)
	return paths
}

func walkTallies(path string, at [3]*tally, visit func(path string, t [3]*tally)) {
	names := map[name]*tally{}
	for _, t := range at {
		maps.Copy(names, t.children)
	}
	for n := range names {
		var below [3]*tally
		for i, t := range at {
			if below[i] = t.children[n]; below[i] == nil {
				below[i] = &tally{}
			}
		}
		visit(path+"/"+n.local, below)
		walkTallies(path+"/"+n.local, below, visit)
	}
}
