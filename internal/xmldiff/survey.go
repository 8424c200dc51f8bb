package xmldiff

import (
	"regexp"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// What keeps a Witness small. Past them it ignores less of what others change.
const (
	maxWatches = 400
	maxSalted  = 100
)

var passwordLike = regexp.MustCompile(`(?i)pass|secret|key`)

// Witness remembers how candidate differs from before. Both must be read through the same filter.
func (o Options) Witness(before, candidate []*xmltree.Element) *Witness {
	before, candidate = o.Unsteady.mask("", before), o.Unsteady.mask("", candidate)
	s := survey{Options: o, w: &Witness{Version: witnessVersion, Unsteady: o.Unsteady}, nodes: map[*watch]*yang.Node{}}
	s.w.Watches = s.watches(o.root(), [][2][]*xmltree.Element{{before, candidate}})
	s.compare(before, candidate)
	s.w.Watches = prune(s.w.Watches)
	if coarsen(s.w.Watches) {
		s.compare(before, candidate)
	}
	s.w.Places = newBloom(len(s.touched))
	for place := range s.touched {
		s.w.Places.add(place)
	}
	s.w.Old, s.w.New = s.w.sum(before), s.w.sum(candidate)
	return s.w
}

// survey builds a Witness.
type survey struct {
	Options
	w       *Witness
	nodes   map[*watch]*yang.Node
	facts   [2]map[digest]fact // before and candidate, by place
	touched map[digest]bool
}

// watches returns a watch for each name among the children of some elements,
// which are given pairwise, as before and after.
func (s *survey) watches(parent *yang.Node, families [][2][]*xmltree.Element) []*watch {
	var names []name
	groups := map[name][]siblings{}
	for _, f := range families {
		for _, g := range group(f[0], f[1]) {
			if groups[g.name] == nil {
				names = append(names, g.name)
			}
			groups[g.name] = append(groups[g.name], g)
		}
	}
	differs := func(g siblings) bool { return !slices.EqualFunc(g.sides[0], g.sides[1], Identical) }
	var watches []*watch
	for _, n := range names {
		if slices.ContainsFunc(groups[n], differs) {
			watches = append(watches, s.watch(n, n.in(parent), groups[n]))
		}
	}
	return watches
}

func (s *survey) watch(n name, node *yang.Node, groups []siblings) *watch {
	if !slices.Contains(s.w.Spaces, n.space) {
		s.w.Spaces = append(s.w.Spaces, n.space)
	}
	var all [][]*xmltree.Element
	for _, g := range groups {
		all = append(all, g.sides[:]...)
	}
	c := &watch{Space: slices.Index(s.w.Spaces, n.space), Name: n.local, identity: identify(node, all...)}
	s.nodes[c] = node
	c.Ordered = !c.single() && s.ordered(node)
	if node == nil && c.single() {
		c.Keys = steadyFirstLeaf(groups)
	}
	if c.ByContent {
		c.Whole = true
	} else {
		c.Children = s.watches(node, families(c.identity, groups))
	}
	return c
}

// steadyFirstLeaf returns the leaf by which to recognise a lone element. It may
// be a list's only entry, and one that somebody adds must not be taken for it.
func steadyFirstLeaf(groups []siblings) []string {
	var keys []string
	for _, g := range groups {
		a, b := g.sides[0], g.sides[1]
		if keys == nil {
			keys = leadingLeaves(slices.Concat(a, b)[0])
			keys = keys[:min(len(keys), 1)]
		}
		if len(keys) > 0 && len(a) > 0 && len(b) > 0 && Text(a[0].Child(keys[0])) != Text(b[0].Child(keys[0])) {
			return nil
		}
	}
	if len(keys) > 0 && passwordLike.MatchString(keys[0]) {
		return nil
	}
	return keys
}

// families pairs up the children of the elements in the groups.
func families(id identity, groups []siblings) [][2][]*xmltree.Element {
	var all [][2][]*xmltree.Element
	for _, g := range groups {
		a, b := g.sides[0], g.sides[1]
		partners, kept := pair(id, a, b)
		for j, i := range partners {
			family := [2][]*xmltree.Element{nil, b[j].Children}
			if i >= 0 {
				family[0] = a[i].Children
			}
			all = append(all, family)
		}
		for i, e := range a {
			if !kept[i] {
				all = append(all, [2][]*xmltree.Element{e.Children, nil})
			}
		}
	}
	return slices.DeleteFunc(all, func(f [2][]*xmltree.Element) bool { return len(f[0])+len(f[1]) == 0 })
}

// compare finds the places that the change touches.
func (s *survey) compare(before, candidate []*xmltree.Element) {
	s.touched, s.w.Salted = map[digest]bool{}, map[digest][2]digest{}
	for side, read := range [2][]*xmltree.Element{before, candidate} {
		facts := map[digest]fact{}
		s.w.walk(read, func(f fact) {
			f.value += facts[f.place].value
			facts[f.place] = f
		})
		s.facts[side] = facts
	}
	for place, f := range s.facts[0] {
		if _, stays := s.facts[1][place]; !stays && s.matters(f) {
			s.touch(f)
		}
	}
	for place, f := range s.facts[1] {
		was, existed := s.facts[0][place]
		switch {
		case f.element == nil:
			s.compareOrder(was, f)
		case existed && was.value != f.value, !existed && s.matters(f):
			s.touch(f)
			s.noteSalt(was, f)
		}
	}
}

// matters reports whether the coming or going of a fact is a change in itself.
// That of a mere container is not: it also comes and goes with what others put in it.
func (s *survey) matters(f fact) bool {
	switch node := s.nodes[f.watch]; {
	case f.element == nil:
		return false
	case f.watch.Whole:
		return true
	case node != nil:
		return !isPlain(node)
	}
	return !f.watch.single() || len(f.element.Children) == 0
}

// touch watches a place, and the list entries above it: if one of those has
// gone, what is missing below says nothing about the change.
func (s *survey) touch(f fact) {
	s.touched[f.place], f.watch.Counted = true, true
	for f.parent != 0 {
		parent, ok := s.facts[0][f.parent]
		if !ok {
			parent = s.facts[1][f.parent]
		}
		if f = parent; !f.watch.single() {
			s.touched[f.place], f.watch.Counted = true, true
		}
	}
}

func (s *survey) compareOrder(was, is fact) {
	common := func(order []digest, other int) []digest {
		return slices.DeleteFunc(slices.Clone(order), func(entry digest) bool { return s.facts[other][entry].watch == nil })
	}
	order := common(is.order, 0)
	if slices.Equal(common(was.order, 1), order) {
		return
	}
	s.touch(is)
	for _, entry := range order {
		s.touched[entry] = true
	}
}

func (s *survey) noteSalt(was, is fact) {
	e := is.element
	if is.watch.single() && !is.watch.Whole && len(e.Children) == 0 && len(s.w.Salted) < maxSalted &&
		(LooksHashed(e.Value()) || passwordLike.MatchString(e.Name)) {
		s.w.Salted[is.place] = [2]digest{was.value, is.value}
	}
}

// prune drops the watches at and below which nothing is touched.
func prune(watches []*watch) []*watch {
	return slices.DeleteFunc(watches, func(c *watch) bool {
		c.Children = prune(c.Children)
		return !c.Counted && len(c.Children) == 0
	})
}

// coarsen keeps the watches nearest the top, and has those at the edge take in
// their whole subtrees. It reports whether it had to.
func coarsen(watches []*watch) (cut bool) {
	queue := slices.Clone(watches)
	for i := 0; i < len(queue); i++ {
		c := queue[i]
		if len(c.Children) > 0 && len(queue)+len(c.Children) > maxWatches {
			c.Children, c.Whole, cut = nil, true, true
		}
		queue = append(queue, c.Children...)
	}
	return cut
}
