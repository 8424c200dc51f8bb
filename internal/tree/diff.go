package tree

import (
	"iter"
	"slices"
	"sort"

	"github.com/belay-netconf/belay/internal/yang"
)

// ChangeKind says what happened to a node.
type ChangeKind string

// The kinds of change.
const (
	Created ChangeKind = "create" // New exists, with all below it
	Deleted ChangeKind = "delete" // Old is gone, with all below it
	Updated ChangeKind = "update" // a leaf, anydata or anyxml has another value
	Moved   ChangeKind = "move"   // an entry of a user-ordered list has another place; changes within it are listed apart
)

// Change is one difference between two trees.
type Change struct {
	Kind     ChangeKind
	Path     Path
	Old, New *Node
	// After holds the keys of the entry that a created or moved entry of a user-ordered list follows.
	// It is nil for the first place.
	After []yang.Value
}

// Diff returns the changes that turn one tree into another, in the order in which [Apply] needs them. It costs
// what the trees do not share. A change never names a non-presence container, but what is in it. Either tree may be nil.
func Diff(before, after *Node) []Change {
	var all []Change
	for c := range Changes(before, after) {
		c.Path = slices.Clone(c.Path)
		all = append(all, c)
	}
	return all
}

// Changes yields what Diff returns, without the memory for all of it. The steps of a Path are overwritten by the next change.
func Changes(before, after *Node) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		d := differ{yield: yield, path: make(Path, 0, 8)}
		d.children(before, after)
	}
}

type differ struct {
	path    Path
	yield   func(Change) bool
	stopped bool
}

func (d *differ) add(step yang.Step, c Change) {
	c.Path = slices.Clip(append(d.path, step))
	d.stopped = d.stopped || !d.yield(c)
}

func (d *differ) children(before, after *Node) {
	left, right := before.slots(), after.slots()
	for (len(left) > 0 || len(right) > 0) && !d.stopped {
		var a, b *Node
		if len(right) == 0 || len(left) > 0 && left[0].schema.Index <= right[0].schema.Index {
			a, left = left[0], left[1:]
		}
		if len(right) > 0 && (a == nil || a.schema == right[0].schema) {
			b, right = right[0], right[1:]
		}
		switch s := either(a, b).schema; {
		case a == b:
		case isPositional(s):
			d.positional(s, before.List(s).e.slice(), after.List(s).e.slice())
		case hasEntries(s):
			d.keyed(before.List(s).e, after.List(s).e)
		default:
			d.node(yang.Step{Node: s}, a, b)
		}
	}
}

func either(a, b *Node) *Node {
	if a != nil {
		return a
	}
	return b
}

func (d *differ) node(step yang.Step, a, b *Node) {
	switch s := step.Node; {
	case isStructural(s) || isInner(s) && a != nil && b != nil:
		d.path = append(d.path, step)
		d.children(a, b)
		d.path = d.path[:len(d.path)-1]
	case a == nil:
		d.add(step, Change{Kind: Created, New: b})
	case b == nil:
		d.add(step, Change{Kind: Deleted, Old: a})
	case !a.value.Equal(b.value):
		d.add(step, Change{Kind: Updated, Old: a, New: b})
	}
}

func (d *differ) positional(s *yang.Node, before, after []*Node) {
	for i := len(before); i > len(after); i-- {
		d.node(yang.Step{Node: s, Position: i}, before[i-1], nil)
	}
	for i, b := range after {
		var a *Node
		if i < len(before) {
			a = before[i]
		}
		d.node(yang.Step{Node: s, Position: i + 1}, a, b)
	}
}

// shift is an entry of a user-ordered list that is new or has a new rank, and so may have a new place.
type shift struct {
	old, new *Node
	prev     *Node // in the new list
	stays    bool
}

func (d *differ) keyed(before, after *entries) {
	var shifts []shift
	unshared(before.keyed(), after.keyed(), func(a, b *Node) bool {
		shifted := b != nil && b.rank != rankOr(a, 0)
		if shifted {
			shifts = append(shifts, shift{old: a, new: b, prev: after.before(b.rank)})
		}
		if a != nil || !shifted {
			d.node(either(a, b).Step(), a, b)
		}
		return !d.stopped
	})
	slices.SortFunc(shifts, func(a, b shift) int { return compareEntries(a.new, b.new) })
	markStaying(shifts, after)
	for _, s := range shifts {
		if s.stays {
			continue
		}
		change := Change{Kind: Moved, Old: s.old, New: s.new}
		if s.old == nil {
			change.Kind = Created
		}
		if s.prev != nil {
			change.After = s.prev.Keys()
		}
		d.add(s.new.Step(), change)
	}
}

// markStaying finds the shifts that need no move. Entries that kept their rank are fixed points; in each run of
// shifts between two of them, those stay that were between them before and form the longest ascending sequence.
func markStaying(shifts []shift, list *entries) {
	for len(shifts) > 0 {
		n := 1
		for n < len(shifts) && shifts[n].prev == shifts[n-1].new {
			n++
		}
		run := shifts[:n]
		markAscending(run, rankOr(run[0].prev, 0), rankOr(list.after(run[n-1].new.rank), rankEnd))
		shifts = shifts[n:]
	}
}

func markAscending(run []shift, lo, hi uint64) {
	var ends []int // ends[k] is the shift that ends the best sequence of length k+1
	link := make([]int, len(run))
	for i, s := range run {
		rank := rankOr(s.old, 0)
		if rank <= lo || rank >= hi {
			continue
		}
		k := sort.Search(len(ends), func(k int) bool { return run[ends[k]].old.rank > rank })
		if link[i] = -1; k > 0 {
			link[i] = ends[k-1]
		}
		if k == len(ends) {
			ends = append(ends, i)
		}
		ends[k] = i
	}
	if len(ends) > 0 {
		for i := ends[len(ends)-1]; i >= 0; i = link[i] {
			run[i].stays = true
		}
	}
}
