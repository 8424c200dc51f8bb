package xmldiff

import (
	"fmt"
	"slices"
	"sort"
	"strconv"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Kind says what happened at a path.
type Kind string

// The kinds of Change.
const (
	Added   Kind = "added"
	Removed Kind = "removed"
	Changed Kind = "changed"
	Moved   Kind = "moved"
)

// Change is one difference. Old and New are values, or for a move, positions counted from 1.
type Change struct {
	Kind     Kind
	Path     Path
	Old, New string
}

// maxShown is the number of characters of a value that String shows.
const maxShown = 200

// String gives one line, such as `~ /system/hostname: "a" -> "b"`. It is safe
// to print on a terminal. It shortens long values, so hide secrets first.
func (c Change) String() string {
	switch c.Kind {
	case Added:
		return "+ " + c.Path.String() + suffix(c.New)
	case Removed:
		return "- " + c.Path.String() + suffix(c.Old)
	case Moved:
		return fmt.Sprintf("> %s: position %s -> %s", c.Path, c.Old, c.New)
	default:
		return fmt.Sprintf("~ %s: %s -> %s", c.Path, show(c.Old), show(c.New))
	}
}

func suffix(value string) string {
	if value == "" {
		return ""
	}
	return ": " + show(value)
}

func show(value string) string {
	if runes := []rune(value); len(runes) > maxShown {
		return strconv.Quote(string(runes[:maxShown])) + "..."
	}
	return strconv.Quote(value)
}

// Equal reports whether two reads hold the same configuration.
func (o Options) Equal(a, b []*xmltree.Element) bool {
	d := differ{Options: o, firstOnly: true}
	d.children(nil, o.root(), o.Unsteady.mask("", a), o.Unsteady.mask("", b))
	return len(d.changes) == 0
}

// Diff lists what differs. What was added or removed is listed leaf by leaf.
func (o Options) Diff(before, after []*xmltree.Element) []Change {
	d := differ{Options: o}
	d.children(nil, o.root(), o.Unsteady.mask("", before), o.Unsteady.mask("", after))
	return d.changes
}

type differ struct {
	Options
	firstOnly bool
	changes   []Change
}

func (d *differ) done() bool { return d.firstOnly && len(d.changes) > 0 }

func (d *differ) children(path Path, parent *yang.Node, a, b []*xmltree.Element) {
	for _, g := range group(a, b) {
		if !d.done() && !slices.EqualFunc(g.sides[0], g.sides[1], Identical) {
			d.siblings(path, g.name.in(parent), g.sides[0], g.sides[1])
		}
	}
}

func (d *differ) siblings(path Path, n *yang.Node, a, b []*xmltree.Element) {
	id := identify(n, a, b)
	if len(a) > 0 {
		id = readable(id, n, a[0])
	} else {
		id = readable(id, n, b[0])
	}
	partners, kept := pair(id, a, b)
	for i, e := range a {
		if !kept[i] {
			d.whole(Removed, path, n, id, e)
		}
	}
	for j, e := range b {
		switch i := partners[j]; {
		case i < 0:
			d.whole(Added, path, n, id, e)
		case !Identical(a[i], e):
			d.element(path.To(id.step(e)), n, a[i], e)
		}
	}
	if d.ordered(n) {
		for _, j := range OutOfOrder(partners) {
			d.changes = append(d.changes, Change{Moved, path.To(id.step(b[j])), strconv.Itoa(partners[j] + 1), strconv.Itoa(j + 1)})
		}
	}
}

// pair gives for each element of b its index in a, or -1, and for each of a whether it has a partner.
func pair(id identity, a, b []*xmltree.Element) (partners []int, kept []bool) {
	waiting := make(map[string][]int, len(a))
	for i, e := range a {
		key := id.of(e)
		waiting[key] = append(waiting[key], i)
	}
	partners, kept = make([]int, len(b)), make([]bool, len(a))
	for j, e := range b {
		partners[j] = -1
		if key := id.of(e); len(waiting[key]) > 0 {
			partners[j], waiting[key] = waiting[key][0], waiting[key][1:]
			kept[partners[j]] = true
		}
	}
	return partners, kept
}

func (d *differ) element(path Path, n *yang.Node, a, b *xmltree.Element) {
	if !sameValue(n, a, b) {
		d.changes = append(d.changes, Change{Changed, path, a.Text, b.Text})
	}
	d.settings(path, a, b)
	d.children(path, n, a.Children, b.Children)
}

func sameValue(n *yang.Node, a, b *xmltree.Element) bool {
	if Text(a) == Text(b) {
		return true
	}
	if n == nil || n.Type == nil {
		return false
	}
	x, errA := n.Type.ParseXML(a.Text, a.Namespace)
	y, errB := n.Type.ParseXML(b.Text, b.Namespace)
	return errA == nil && errB == nil && x.Identity() != nil && x.Equal(y)
}

// whole lists a subtree that only one side has.
func (d *differ) whole(kind Kind, parent Path, n *yang.Node, id identity, e *xmltree.Element) {
	if d.done() {
		return
	}
	path, listed := parent.To(id.step(e)), len(d.changes)
	rest := slices.DeleteFunc(slices.Clone(e.Children), func(c *xmltree.Element) bool { return slices.Contains(id.Keys, c.Name) })
	value := ""
	if !id.ByContent && Text(e) != "" {
		value = e.Text
	}
	change := Change{Kind: kind, Path: path}
	if kind == Added {
		change.New = value
		d.children(path, n, nil, rest)
	} else {
		change.Old = value
		d.children(path, n, rest, nil)
	}
	if len(d.changes) == listed && !isPlain(n) {
		d.changes = append(d.changes, change)
	}
	if kind == Added {
		d.settings(path, nil, e)
	}
}

// OutOfOrder returns the indexes of the fewest positions that must move for the
// rest to ascend. Negative positions are skipped.
func OutOfOrder(positions []int) []int {
	var ends []int // ends[k] is the index that ends the best ascending run of length k+1
	previous := make([]int, len(positions))
	for i, p := range positions {
		if p < 0 {
			continue
		}
		k := sort.Search(len(ends), func(k int) bool { return positions[ends[k]] > p })
		previous[i] = -1
		if k > 0 {
			previous[i] = ends[k-1]
		}
		if k == len(ends) {
			ends = append(ends, i)
		}
		ends[k] = i
	}
	if len(ends) == 0 {
		return nil
	}
	var moved []int
	stays := ends[len(ends)-1]
	for i, p := range slices.Backward(positions) {
		if i == stays {
			stays = previous[i]
		} else if p >= 0 {
			moved = append(moved, i)
		}
	}
	slices.Reverse(moved)
	return moved
}
