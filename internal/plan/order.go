package plan

import (
	linked "container/list"
	"slices"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// A claim orders a user-ordered list in two ways. Entries with an insert
// attribute go where that says. The others keep the order in which they are
// stated, whatever lies between them.

// maxRounds bounds the search for an order that suits every DeviceConfig.
const maxRounds = 8

// arrange returns keys in the order that the stated entries ask for.
func arrange(keys []string, stated []*claim) []string {
	present := make(map[string]bool, len(keys))
	for _, key := range keys {
		present[key] = true
	}
	var plain []string
	isPlain := map[string]bool{}
	for _, c := range stated {
		if c.Insert == "" && present[c.Key] {
			plain, isPlain[c.Key] = append(plain, c.Key), true
		}
	}
	seq := newSequence()
	for _, key := range keys {
		if isPlain[key] {
			key, plain = plain[0], plain[1:]
		}
		seq.at[key] = seq.PushBack(key)
	}
	for _, c := range stated {
		seq.move(c.Key, c.Insert, c.Anchor)
	}
	return seq.keys()
}

// placeNew moves each entry that has just been appended in front of the next stated
// one, so that arrange need not move existing entries past those of other people.
func placeNew(keys []string, stated []*claim) []string {
	seq := newSequence(keys...)
	var next *claim
	for _, c := range slices.Backward(stated) {
		if c.Insert != "" {
			continue
		}
		if c.Written && next != nil {
			seq.move(c.Key, "before", next.Key)
		}
		next = c
	}
	return seq.keys()
}

// entrySequence is a list of keys in which any can be moved in constant time.
type entrySequence struct {
	*linked.List
	at map[string]*linked.Element
}

func newSequence(keys ...string) entrySequence {
	s := entrySequence{linked.New(), make(map[string]*linked.Element, len(keys))}
	for _, key := range keys {
		s.at[key] = s.PushBack(key)
	}
	return s
}

// move does what an insert attribute says, if the entries exist.
func (s entrySequence) move(key, insert, anchor string) {
	switch e, other := s.at[key], s.at[anchor]; {
	case e == nil:
	case insert == "first":
		s.MoveToFront(e)
	case insert == "last":
		s.MoveToBack(e)
	case insert == "before" && other != nil:
		s.MoveBefore(e, other)
	case insert == "after" && other != nil:
		s.MoveAfter(e, other)
	}
}

func (s entrySequence) keys() []string {
	keys := make([]string, 0, s.Len())
	for e := s.Front(); e != nil; e = e.Next() {
		key, _ := e.Value.(string)
		keys = append(keys, key)
	}
	return keys
}

func inOrder(keys []string, stated []*claim) bool { return slices.Equal(keys, arrange(keys, stated)) }

// sameOrder reports whether two claims ask the same of one list.
func sameOrder(a, b *claim, s *shape) bool {
	of := func(c *claim) []*claim {
		return slices.DeleteFunc(slices.Clone(c.Children), func(child *claim) bool { return child.shape != s })
	}
	return a != nil && a.Op == b.Op && slices.EqualFunc(of(a), of(b), func(x, y *claim) bool {
		return x.Key == y.Key && (x.Op == remove) == (y.Op == remove) && x.Insert == y.Insert && x.Anchor == y.Anchor
	})
}

// orders returns the original order of each list that any of the claims has one for.
func (cs claims) orders() []order {
	var all []order
	for _, c := range cs {
		for _, o := range c.Orders {
			if !slices.ContainsFunc(all, func(have order) bool { return have.shape == o.shape }) {
				all = append(all, o)
			}
		}
	}
	return all
}

// restore moves the original entries that the claims touched back among the untouched ones.
func (o order) restore(n *node, by claims) {
	keys := n.entries(o.shape)
	position := map[string]int{}
	originals := slices.DeleteFunc(slices.Clone(o.Keys), func(key string) bool { return n.get(ident{o.shape, key}) == nil })
	for i, key := range originals {
		position[key] = i
	}
	current := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { _, ok := position[key]; return !ok })
	if slices.Equal(current, originals) {
		return
	}
	touched := func(key string) bool {
		id := ident{o.shape, key}
		return slices.ContainsFunc(by, func(c *claim) bool { return c.child(id) != nil || c.displaces(id) })
	}
	seq := newSequence(keys...)
	for i, key := range originals {
		if touched(key) && i > 0 {
			seq.move(key, "after", originals[i-1])
		} else if touched(key) {
			seq.move(key, "before", current[0])
		}
	}
	n.reorder(o.shape, seq.keys())
}

// ordering brings the user-ordered lists of the target into the desired order,
// and keeps those of the peers that running had.
type ordering struct {
	running, target  *node
	desired, earlier *claim // either may be nil
	peers            []peer
	ignore           Ignore
	path             *trail
}

func (o ordering) run() error {
	all := claimsOf(o.peers)
	if o.desired != nil {
		all = slices.Insert(all, 0, o.desired)
	}
	done := map[*shape]bool{}
	for group := range all.children {
		c := group[0]
		if c.shape.Ordered && !done[c.shape] {
			done[c.shape] = true
			if err := o.list(c.shape); err != nil {
				return err
			}
		}
		// A node that was never opened is as running has it.
		if n := o.target.get(c.id()); n != nil && n.byID != nil && c.shape.hasChildren() {
			id := c.id()
			inner := ordering{o.running.get(id), n, o.desired.child(id), o.earlier.child(id), peersAt(o.peers, id), o.ignore.below(id), o.path.to(c)}
			if err := inner.run(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o ordering) list(s *shape) error {
	var own []*claim
	if o.desired != nil && (!o.ignore.below(ident{shape: s}).All() || !sameOrder(o.earlier, o.desired, s)) {
		own = o.desired.stated(s)
	}
	if err := o.checkAnchors(own); err != nil {
		return err
	}
	was := o.running.entries(s)
	peers := slices.DeleteFunc(slices.Clone(o.peers), func(p peer) bool { return !inOrder(was, p.claim.stated(s)) })
	keys := placeNew(o.target.entries(s), own)
	var objector *peer
	for range maxRounds {
		keys = arrange(keys, own)
		i := slices.IndexFunc(peers, func(p peer) bool { return !inOrder(keys, p.claim.stated(s)) })
		if i < 0 && inOrder(keys, own) {
			objector = nil
			break
		}
		for i := range peers {
			if next := arrange(keys, peers[i].claim.stated(s)); !slices.Equal(next, keys) {
				keys, objector = next, &peers[i]
			}
		}
	}
	o.target.reorder(s, keys)
	if objector != nil && len(own) > 0 {
		return &ConflictError{Peer: objector.name, Path: o.path.path().To(xmldiff.Step{Space: s.Space, Name: s.Name}), about: "another order"}
	}
	if !inOrder(keys, own) {
		return source.ErrorAt(own[0].source.Line, "the insert attributes of the <%s> entries contradict each other", source.Public(s.Name))
	}
	return nil
}

func (o ordering) checkAnchors(stated []*claim) error {
	for _, c := range stated {
		// Once placed, an entry may outlive its anchor.
		if earlier := o.earlier.child(c.id()); c.Anchor != "" && o.target.get(ident{c.shape, c.Anchor}) == nil && (earlier == nil || earlier.Anchor != c.Anchor) {
			return source.ErrorAt(c.source.Line, "<%s> is to go %s an entry that the device does not have; correct the key or value attribute", source.Public(c.shape.Name), c.Insert)
		}
	}
	return nil
}
