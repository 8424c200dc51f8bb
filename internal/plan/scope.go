package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Reader reads one datastore through the content of a subtree filter. An empty filter reads nothing.
type Reader func(filter []*xmltree.Element) ([]*xmltree.Element, error)

// maxSelected is the number of entries of one list that a filter names. Above it, the filter takes the whole list.
const maxSelected = 256

// scope is the part of a node that has to be read: all of it, or some children.
//
// A list entry is read whole, so that Belay sees what its edit does to the rest.
// The exception is an entry that is only the way to a list further down, such as
// the routing instance above one of many routes.
type scope struct {
	ident
	whole bool

	children []*scope
	byID     map[ident]*scope
	// lists are those of which every entry is read, and names what is read without a model.
	lists map[*shape]bool
	names []qname

	// stated is what the next ledgers say here, and owned what the present ones do.
	stated, owned claims
}

func (s *scope) child(id ident) *scope {
	c := s.byID[id]
	if c == nil {
		if s.byID == nil {
			s.byID, s.lists = map[ident]*scope{}, map[*shape]bool{}
		}
		c = &scope{ident: id, whole: !id.shape.hasChildren()}
		s.byID[id], s.children = c, append(s.children, c)
		s.lists[id.shape] = s.lists[id.shape] || id.shape.Ordered || id.shape.Kind == leafList
	}
	return c
}

func (s *scope) isEntry() bool { return s.shape.Kind == list || s.shape.Kind == presence }

// add takes in the children of the claims. Stated keys are taken in the spelling that known claims have learned.
func (s *scope) add(known claims) {
	for group := range s.owned.children {
		s.child(group[0].id()).owned = group
	}
	spellings := spellingsOf(nil, known)
	for group := range s.stated.children {
		id := group[0].id()
		if key, ok := spellings[id]; ok {
			id.key = key
		}
		c := s.child(id)
		c.stated = append(c.stated, group...)
	}
	for _, c := range s.children {
		if c.shape.hasChildren() {
			c.add(known.child(c.ident))
		}
		// Whether an entry can go depends on all that is in it.
		c.whole = c.whole || c.isEntry() && (len(c.stated) == 0 || !c.leadsToList()) ||
			slices.ContainsFunc(slices.Concat(c.stated, c.owned), func(k *claim) bool { return k.Op != "" || k.Attrs != "" })
	}
}

func (s *scope) leadsToList() bool {
	return slices.ContainsFunc(s.children, func(c *scope) bool { return c.shape.Kind == list || c.leadsToList() })
}

// addAffected takes in what a change may restore or displace beside the nodes that
// it names. A ledger with implied leaves must see all of them, or it forgets some.
func (s *scope) addAffected(implied bool) {
	s.whole = s.whole || implied && slices.ContainsFunc(s.owned, func(c *claim) bool { return c.Created })
	if s.whole {
		return
	}
	for _, saved := range slices.Concat(s.owned.found(), s.owned.lost()) {
		if saved.shape != nil {
			s.child(saved.ident).whole = true
		} else {
			s.addUnmodelled(qname{saved.element.Space, saved.element.Name})
		}
	}
	for _, o := range s.owned.orders() {
		s.child(ident{shape: o.shape})
	}
	var named []*shape
	for _, c := range s.children {
		if c.addAffected(implied); !slices.Contains(named, c.shape) {
			named = append(named, c.shape)
		}
	}
	// Modules that are not loaded may add cases to a choice.
	if s.whole = s.whole || !s.isRoot() && slices.ContainsFunc(named, func(c *shape) bool { return len(c.Cases) > 0 }); s.whole {
		return
	}
	for _, other := range s.shape.modelled() {
		if !slices.Contains(named, other) && slices.ContainsFunc(named, func(c *shape) bool { return c.rivals(other) || other.dependsOn(c) }) {
			s.child(ident{shape: other}).whole, s.lists[other] = true, true
		}
	}
}

func (s *scope) isRoot() bool { return s.shape.Name == "" }

// addUnmodelled takes in a child that has no shape. An edit can take such a node away only by replacing its parent.
func (s *scope) addUnmodelled(name qname) {
	if !s.isRoot() {
		s.whole = true
	} else if !slices.Contains(s.names, name) {
		s.names = append(s.names, name)
	}
}

// dependsOn reports whether a when condition of s names a sibling.
func (s *shape) dependsOn(sibling *shape) bool {
	return s.schema != nil && slices.ContainsFunc(s.schema.When, func(w *yang.When) bool { return strings.Contains(w.Text, sibling.Name) })
}

// filter returns the selectors for the children.
func (s *scope) filter() []*xmltree.Element {
	var filter []*xmltree.Element
	for _, name := range s.names {
		filter = append(filter, xmltree.New(name.space, name.name))
	}
	var shapes []*shape
	instances := map[*shape][]*scope{}
	for _, c := range s.children {
		if instances[c.shape] == nil && !slices.Contains(s.names, qname{c.shape.Space, c.shape.Name}) {
			shapes = append(shapes, c.shape)
		}
		instances[c.shape] = append(instances[c.shape], c)
	}
	for _, shape := range shapes {
		var selectors []*xmltree.Element
		if !s.lists[shape] {
			selectors = selectEach(instances[shape])
		}
		if s.lists[shape] = selectors == nil; selectors == nil {
			selectors = append(selectors, xmltree.New(shape.Space, shape.Name))
		}
		filter = append(filter, selectors...)
	}
	return filter
}

// selectEach returns a selector for each instance of one shape, or nil if a filter cannot name them one by one.
func selectEach(instances []*scope) []*xmltree.Element {
	if len(instances) > maxSelected {
		return nil
	}
	var selectors []*xmltree.Element
	taken := map[string]bool{}
	for _, c := range instances {
		e, others, matched := xmltree.New(c.shape.Space, c.shape.Name), []*xmltree.Element(nil), ""
		for i, key := range strings.SplitN(c.key, keySeparator, len(c.shape.Keys)) {
			if leaf := xmltree.New(c.shape.Space, c.shape.Keys[i]); c.canMatch(leaf.Name, key) {
				leaf.Text, matched = key, matched+key+keySeparator
				e.Add(leaf)
			} else {
				others = append(others, leaf)
			}
		}
		// Each must match the same keys, and no entry of another.
		if c.shape.Kind == list && (matched == "" || taken[matched] || len(others) > 0 && !c.shape.Prefixed) {
			return nil
		}
		if taken[matched] = true; !c.whole {
			e.Add(others...).Add(c.filter()...)
		}
		selectors = append(selectors, e)
	}
	return selectors
}

// canMatch reports whether a key can be named in a filter. Servers differ in how
// they match identities and quotes, and white space in a content match is dropped.
func (s *scope) canMatch(name, value string) bool {
	if s.shape.Prefixed && !slices.Contains(s.shape.PlainKeys, name) {
		return false
	}
	return value != "" && value == strings.TrimSpace(value) && !strings.ContainsAny(value, `'"`) &&
		!slices.ContainsFunc(slices.Concat(s.stated, s.owned), func(c *claim) bool { return c.Secret })
}

// read reads the scope, and reads more for as long as that leaves a doubt.
func (s *scope) read(from Reader, expected func(*scope) bool) ([]*xmltree.Element, error) {
	for {
		read, err := from(s.filter())
		if err != nil || !s.widen(newTree(s.shape, read), expected) {
			return read, err
		}
	}
}

// widen takes in the whole list where an expected entry is missing: the device
// may spell its key otherwise, or fail to match it. It takes in all of an entry
// that is about to be edited. It reports whether the scope has grown.
func (s *scope) widen(n *node, expected func(*scope) bool) (grown bool) {
	for _, c := range s.children {
		if s.lists[c.shape] || slices.Contains(s.names, qname{c.shape.Space, c.shape.Name}) {
			continue
		}
		switch k := n.get(c.ident); {
		case c.whole && k == nil && c.shape.Kind == list && expected(c):
			s.lists[c.shape], grown = true, true
		case c.whole:
		// Some servers leave out an entry in which a filter selects nothing.
		case c.isEntry() && (k == nil || c.differsFrom(k)):
			c.whole, grown = true, true
		default:
			grown = c.widen(k, expected) || grown
		}
	}
	return grown
}

// differsFrom reports whether a leaf of s, outside any entry further down, is to change.
func (s *scope) differsFrom(n *node) bool {
	return slices.ContainsFunc(s.children, func(c *scope) bool {
		k, stated := n.get(c.ident), c.stated.first()
		switch {
		case c.isEntry():
			return false
		case c.shape.Kind == container:
			return c.differsFrom(k)
		case stated == nil:
			return len(c.owned) > 0
		case stated.Op == remove || stated.Value == "":
			return k.present() == (stated.Op == remove)
		}
		owned := c.owned.first()
		return !stated.shownBy(k) && (owned == nil || !owned.Value.equal(stated.Value) || !owned.shownBy(k))
	})
}

// isStated is for a read after the edit.
func (s *scope) isStated() bool { return len(s.stated.keeping()) > 0 }

// isShown is for a drift check.
func (s *scope) isShown() bool { return s.isStated() && s.stated[0].Stored != unstored }

// isOwned is for a read before the edit, which must also find what it is newly asked to remove.
func (s *scope) isOwned() bool {
	return len(s.owned.keeping()) > 0 || len(s.owned) == 0 && len(s.stated) > 0 && !s.isStated()
}
