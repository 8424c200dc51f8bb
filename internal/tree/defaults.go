package tree

import (
	"slices"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/yang"
)

// DefaultsMode is a retrieval mode of RFC 6243, spelt as on the wire. The basic mode is Explicit.
type DefaultsMode string

// The modes. The empty mode is Explicit.
const (
	Explicit  DefaultsMode = "explicit"
	Trim      DefaultsMode = "trim"
	ReportAll DefaultsMode = "report-all"
	// ReportAllTagged marks the defaults that no client has set, so that XML has the attribute default on them.
	ReportAllTagged DefaultsMode = "report-all-tagged"
)

// View says how a reply shows defaults. The zero View shows a tree as it is.
// A tree that a View returns is for reading, not for keeping in a datastore.
type View struct {
	Defaults DefaultsMode
	// State also reports the defaults of state data, in every mode but Trim (RFC 6243, 3.3).
	State bool
	// When reports whether the when statements of an absent node hold, so that its defaults are in use. It is
	// called only for nodes that have some, and must not keep the path. If it is nil, they all hold.
	When func(Path) bool
	// Claim is optional. If it refuses memory, the result is not whole, and the claim has the cause.
	Claim *budget.Claim
}

// Of returns a root, or the content of an operation, with defaults added or removed as the mode asks.
func (v View) Of(n *Node) *Node {
	w := newViewer(v)
	return w.whole(n)
}

// ActiveCase returns the case of a choice that n has data for, or nil.
func (n *Node) ActiveCase(choice *yang.Node) *yang.Node {
	for _, child := range n.slots() {
		for c := child.schema.Case; c != nil; c = c.Parent.Case {
			if c.Parent == choice {
				return c
			}
		}
	}
	return nil
}

// DefaultsApply reports whether the choices around a data child of n let its defaults be used: each has data for
// the child's case, or has no data and that case as its default (RFC 7950, 7.6.1).
func (n *Node) DefaultsApply(child *yang.Node) bool {
	for c := child.Case; c != nil; c = c.Parent.Case {
		if active := n.ActiveCase(c.Parent); active != c && (active != nil || c.Parent.DefaultCase != c) {
			return false
		}
	}
	return true
}

type viewer struct {
	View
	path Path // kept only for When
	// stateDefaults remembers the results of hasStateDefaults.
	stateDefaults map[*yang.Node]bool
}

func newViewer(v View) viewer { return viewer{View: v, stateDefaults: map[*yang.Node]bool{}} }

func (w *viewer) explicit() bool { return w.Defaults == "" || w.Defaults == Explicit }

// changesNothing reports whether the mode shows all instances of s as they are.
func (w *viewer) changesNothing(s *yang.Node) bool {
	return w.explicit() && (!w.State || !w.hasStateDefaults(s))
}

// hasStateDefaults reports whether s is state data with a default, or has some below it.
func (w *viewer) hasStateDefaults(s *yang.Node) bool {
	has, known := w.stateDefaults[s]
	if !known {
		onlyConfig := s.Config && s.Deferred()
		has = !s.Config && len(s.Defaults) > 0 || !onlyConfig && slices.ContainsFunc(s.DataChildren(), w.hasStateDefaults)
		w.stateDefaults[s] = has
	}
	return has
}

func (w *viewer) enter(n *Node) {
	if w.When != nil {
		w.path = append(w.path, n.Step())
	}
}

func (w *viewer) leave() {
	if w.When != nil {
		w.path = w.path[:len(w.path)-1]
	}
}

// whole applies the mode to n and all below it.
func (w *viewer) whole(n *Node) *Node {
	if !isInner(n.schema) || w.changesNothing(n.schema) {
		return n
	}
	n = w.shallow(n)
	b := rebuild(n.schema, n)
	for _, slot := range n.children {
		if !isInner(slot.schema) || w.changesNothing(slot.schema) {
			continue
		}
		slot.each(func(c *Node) bool {
			w.enter(c)
			b.replace(c, w.whole(c))
			w.leave()
			return w.Claim.Err() == nil
		})
	}
	return b.node()
}

// shallow applies the mode to the children of n. It adds absent non-presence containers as empty ones, for the
// caller to fill or drop.
func (w *viewer) shallow(n *Node) *Node {
	if w.changesNothing(n.schema) {
		return n
	}
	if w.Claim.Take(nodeSize*len(n.schema.DataChildren())) != nil {
		return n
	}
	b := rebuild(n.schema, n)
	for _, s := range n.schema.DataChildren() {
		switch slot := n.slot(s); {
		case slot == nil:
			if w.Defaults != Trim && !w.changesNothing(s) && w.implied(n, s) {
				w.addDefaults(&b, s)
			}
		case w.explicit() || !holdsDefaults(slot):
		case w.Defaults == Trim:
			b.setSlot(s, nil)
		case !s.Config: // the server set it, so it is default data (RFC 6243, 2.3)
			b.setSlot(s, nil)
			w.addDefaults(&b, s)
		}
	}
	return b.node()
}

// implied reports whether an absent child of n exists by default.
func (w *viewer) implied(n *Node, s *yang.Node) bool {
	return (len(s.Defaults) > 0 || isStructural(s)) && (s.Config || w.State) && n.DefaultsApply(s) &&
		(len(s.When) == 0 || w.When == nil || w.When(w.path.Child(s)))
}

func (w *viewer) addDefaults(b *builder, s *yang.Node) {
	if isStructural(s) {
		b.setSlot(s, &Node{schema: s})
	}
	for _, v := range s.Defaults {
		b.put(&Node{schema: s, value: v, tagged: w.Defaults == ReportAllTagged})
	}
}

// holdsDefaults reports whether a leaf or a whole leaf-list has just its default values.
func holdsDefaults(slot *Node) bool {
	s := slot.schema
	switch {
	case len(s.Defaults) == 0:
		return false
	case slot.entries == nil:
		return slot.value.Equal(s.Defaults[0])
	case slot.entries.count != len(s.Defaults):
		return false
	case isRanked(s):
		return slices.EqualFunc(slot.entries.slice(), s.Defaults, func(n *Node, v yang.Value) bool { return n.value.Equal(v) })
	}
	return !slices.ContainsFunc(s.Defaults, func(v yang.Value) bool { return slot.entries.get(v.String()) == nil })
}
