package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// operation is what a claim asks for. The zero value is to merge.
type operation string

const (
	replace operation = "replace" // this and nothing else below; descendants inherit it
	remove  operation = "remove"
)

// claim is a node that a DeviceConfig states, with what became of it. Claims are
// the bulk of a ledger, hence the short names in JSON.
type claim struct {
	Shape int    `json:"n,omitempty"` // an index into the children of the parent's stored shape
	Key   string `json:"k,omitempty"` // as the device spells it
	Asked string `json:"a,omitempty"` // as we spell it, if that differs

	Op       operation   `json:"op,omitempty"`
	Insert   string      `json:"insert,omitempty"`
	Anchor   string      `json:"anchor,omitempty"`   // the key of the entry to go before or after
	Attrs    string      `json:"attrs,omitempty"`    // a hash of any other attributes
	Settings []setting   `json:"settings,omitempty"` // those of them that are configuration
	Value    fingerprint `json:"v,omitempty"`
	Stored   fingerprint `json:"s,omitempty"` // what the device made of it, if not the same
	Secret   bool        `json:"x,omitempty"` // the value or the key

	Created bool `json:"c,omitempty"` // it did not exist before Belay
	Same    bool `json:"e,omitempty"` // it had this very value before Belay, so that is not in Found
	Written bool `json:"w,omitempty"` // by this plan; only ledgers of the first format store it
	// Unverified says that it was sent, and that what the device shows does not prove it.
	Unverified bool `json:"u,omitempty"`
	// Inactive says that it was deactivated when Belay last looked, or that Belay did not look.
	Inactive bool `json:"i,omitempty"`

	// Found is the XML of the children that were overwritten, removed or displaced.
	Found string `json:"found,omitempty"`
	// Lost is the XML of the children that the device dropped of its own accord.
	Lost string `json:"lost,omitempty"`
	// Orders is how user-ordered lists among the children were ordered before Belay.
	Orders []order `json:"orders,omitempty"`

	// Rest names the children that a replace states and the schema lacks.
	Rest []string `json:"rest,omitempty"`

	// Left and Untracked are set only at the root.
	Left      *leftovers `json:"left,omitempty"`
	Untracked *untracked `json:"untracked,omitempty"`

	Children []*claim `json:"_,omitempty"`

	// The rest is not stored.
	shape     *shape
	byID      map[ident]*claim
	cases     []*claim         // the first child of each shape that is in a choice and is asserted
	found     []saved          // Found, parsed
	lost      []saved          // Lost, parsed
	source    *xmltree.Element // what to write: a leaf, or an entry with only its keys
	mustBeNew bool
	unseen    bool // it newly removes an entry that running does not show
	asserts   bool // it asks for something to exist
	// replaces is what the device showed for the value that was stated before, and wasHidden that it hid that.
	replaces  fingerprint
	wasHidden bool
}

// saved is a subtree to restore.
type saved struct {
	ident
	element *xmltree.Element
}

type order struct {
	Shape int      `json:"n"`
	Keys  []string `json:"keys"`
	shape *shape
}

func (c *claim) id() ident { return ident{c.shape, c.Key} }

// asked returns the key in our own spelling.
func (c *claim) asked() string {
	if c.Asked != "" {
		return c.Asked
	}
	return c.Key
}

// respell changes the key to the device's spelling. The parent must be indexed again.
func (c *claim) respell(key string) {
	if c.Asked, c.Key = c.asked(), key; c.Asked == key {
		c.Asked = ""
	}
}

// expected returns what the device should show for a leaf.
func (c *claim) expected() fingerprint {
	if c.Stored != "" {
		return c.Stored
	}
	return c.Value
}

// shownBy reports whether a node, which may be nil, shows what the device is known to make of a leaf.
func (c *claim) shownBy(n *node) bool {
	return c.Stored == unsteady && n != nil || c.expected().equal(n.fingerprint(false))
}

// index derives the lookup fields from the children, which must be indexed already.
func (c *claim) index() {
	c.cases, c.asserts = nil, c.Op != remove && c.shape.Kind != container
	if len(c.Children) > 0 {
		c.byID = make(map[ident]*claim, len(c.Children))
	}
	for _, child := range c.Children {
		c.byID[child.id()] = child
		c.asserts = c.asserts || child.asserts
		if child.asserts && len(child.shape.Cases) > 0 && !slices.ContainsFunc(c.cases, func(o *claim) bool { return o.shape == child.shape }) {
			c.cases = append(c.cases, child)
		}
	}
}

// child accepts a nil receiver.
func (c *claim) child(id ident) *claim {
	if c == nil {
		return nil
	}
	return c.byID[id]
}

// displaces reports whether c leaves no room for a child that it does not state.
func (c *claim) displaces(id ident) bool {
	if own := c.child(id); own != nil && (own.asserts || own.Op != "") || c.shape.isKey(id.shape) || id.shape == nil && len(c.Rest) > 0 {
		return false
	}
	return c.Op == replace && c.child(id) == nil || c.hasRival(id.shape)
}

func (c *claim) hasRival(s *shape) bool {
	return slices.ContainsFunc(c.cases, func(o *claim) bool { return o.shape.rivals(s) })
}

// mayDisplace reports whether displaces can be true of anything.
func (c *claim) mayDisplace() bool { return c.Op == replace || len(c.cases) > 0 }

// stated returns the entries of one list that c asks for, in order.
func (c *claim) stated(s *shape) []*claim {
	var entries []*claim
	for _, child := range c.Children {
		if child.shape == s && child.Op != remove {
			entries = append(entries, child)
		}
	}
	return entries
}

// orderedLists returns the user-ordered lists among the children.
func (c *claim) orderedLists() []*shape {
	var lists []*shape
	for _, child := range c.Children {
		if child.shape.Ordered && !slices.Contains(lists, child.shape) {
			lists = append(lists, child.shape)
		}
	}
	return lists
}

// saysSame reports whether two claims state the same subtree.
func (c *claim) saysSame(other *claim) bool {
	return other != nil && c.Op == other.Op && c.Attrs == other.Attrs && (c.Value == "" || c.Value.equal(other.Value)) &&
		len(c.Children) == len(other.Children) &&
		!slices.ContainsFunc(c.Children, func(child *claim) bool { return !child.saysSame(other.child(child.id())) })
}

// rebuilt returns a leaf with our value, if the ledger has that in a form that can be sent.
func (c *claim) rebuilt() *xmltree.Element {
	if text, ok := c.Value.literal(); ok && !strings.Contains(text, "{") {
		return xmltree.NewText(c.shape.Space, c.shape.Name, text)
	}
	return nil
}

// claims are what several ledgers say about one node. Where they disagree, the first counts.
type claims []*claim

func (cs claims) child(id ident) claims {
	var found claims
	for _, c := range cs {
		if child := c.child(id); child != nil {
			found = append(found, child)
		}
	}
	return found
}

// first returns nil if there are none.
func (cs claims) first() *claim {
	if len(cs) == 0 {
		return nil
	}
	return cs[0]
}

// children yields the claims on each child, once.
func (cs claims) children(yield func(claims) bool) {
	for _, c := range cs {
		for _, child := range c.Children {
			if group := cs.child(child.id()); group[0] == child && !yield(group) {
				return
			}
		}
	}
}

// keeping leaves out those that remove the node.
func (cs claims) keeping() claims {
	return slices.DeleteFunc(slices.Clone(cs), func(c *claim) bool { return c.Op == remove })
}

// exclude reports whether any of them is in the way of a child coming back as it was.
func (cs claims) exclude(id ident) bool {
	return slices.ContainsFunc(cs, func(c *claim) bool {
		child := c.child(id)
		return c.displaces(id) || child != nil && (child.Op == remove || child.shape.hasValue())
	})
}
