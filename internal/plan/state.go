package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// errUnmodelled is wrapped by the error for an element that the schema lacks.
var errUnmodelled = errors.New("is not in the device's modules")

// state turns a document into claims, with keys in our own canonical spelling.
func state(d *source.Document, root *shape) (*claim, error) {
	c := &claim{shape: root}
	if err := stateChildren(d, c, d.Elements); err != nil {
		return nil, err
	}
	c.trim()
	return c, nil
}

func stateChildren(d *source.Document, parent *claim, elements []*xmltree.Element) error {
	for _, e := range elements {
		s := parent.shape.child(e.Space, e.Name)
		if s == nil {
			return unknown(d, parent.shape, e)
		}
		if parent.shape.isKey(s) {
			continue
		}
		c, err := newClaim(d, parent, s, e)
		if err == nil {
			c, err = parent.add(c)
		}
		if err == nil && s.hasChildren() && c.Op != remove {
			err = stateChildren(d, c, e.Children)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func unknown(d *source.Document, parent *shape, e *xmltree.Element) error {
	switch {
	case parent.schema != nil && parent.schema.Child(e.Space, e.Name) != nil:
		return source.ErrorAt(e.Line, "<%s> is state data, which cannot be configured; remove it, or paste from <get-config>", source.Public(e.Name))
	case d.AllSecret:
		return fmt.Errorf("the element on line %d %w", e.Line, errUnmodelled)
	}
	return fmt.Errorf("<%s> on line %d %w", e.Name, e.Line, errUnmodelled)
}

func newClaim(d *source.Document, parent *claim, s *shape, e *xmltree.Element) (*claim, error) {
	c := &claim{shape: s, source: &xmltree.Element{Space: e.Space, Name: e.Name, Line: e.Line, Scope: e.Scope}}
	if err := c.readAttrs(parent, e); err != nil {
		return nil, err
	}
	switch {
	case s.Kind == anydata:
		c.source.Text, c.source.Children, c.Secret = e.Text, e.Children, d.AllSecret
		xmltree.Walk([]*xmltree.Element{e}, func(e *xmltree.Element) { c.Secret = c.Secret || d.IsSecret(e) })
	case s.hasChildren() && source.HasText(e):
		return nil, source.ErrorAt(e.Line, "<%s> holds elements, not text", source.Public(e.Name))
	case !s.hasChildren() && len(e.Children) > 0:
		return nil, source.ErrorAt(e.Line, "<%s> holds text, not elements", source.Public(e.Name))
	case !s.hasChildren():
		c.source.Text, c.Secret = e.Text, d.IsSecret(e)
	}
	for _, name := range s.Keys {
		keys := e.ChildrenNamed(name)
		if keys = slices.DeleteFunc(keys, func(k *xmltree.Element) bool { return k.Space != s.Space }); len(keys) != 1 {
			return nil, source.ErrorAt(e.Line, "each <%s> needs its key <%s>, exactly once", source.Public(e.Name), source.Public(name))
		}
		if err := checkKeyAttrs(e, keys[0]); err != nil {
			return nil, err
		}
		c.source.Add(&xmltree.Element{Space: s.Space, Name: name, Text: keys[0].Text, Scope: keys[0].Scope})
		c.Secret = c.Secret || d.IsSecret(keys[0])
	}
	if s.Kind == list || s.Kind == leafList {
		c.Key = keyOf(s, c.source, canonical)
	} else if s.hasValue() && c.Op != remove {
		c.Value = fingerprintOf(canonical(s, c.source), c.Secret)
	}
	return c, nil
}

// checkKeyAttrs refuses an attribute on a key, which only names its entry, unless it asks for nothing more.
func checkKeyAttrs(entry, key *xmltree.Element) error {
	for _, a := range key.Attrs {
		if a.Name != "operation" || a.Value != "merge" && a.Value != xmldiff.ProtocolAttr(entry, wire.NSBase, "operation") {
			return source.ErrorAt(key.Line, "<%s> is a key, and takes no attribute; put %s on <%s>", source.Public(key.Name), a.Name, source.Public(entry.Name))
		}
	}
	return nil
}

// readAttrs takes the attributes of RFC 6241 (7.2) and RFC 7950 (7.8.6), and passes on the rest.
func (c *claim) readAttrs(parent *claim, e *xmltree.Element) error {
	op := xmldiff.ProtocolAttr(e, wire.NSBase, "operation")
	switch {
	case op == "delete" || op == "remove":
		c.Op = remove
	case (op == "replace" || parent.Op == replace) && c.shape.hasChildren():
		c.Op = replace
	}
	c.mustBeNew = op == "create"
	for _, a := range e.Attrs {
		ours := a.Space == "" && slices.Contains([]string{"operation", "insert", "key", "value"}, a.Name)
		if !ours && a.Space != wire.NSBase && a.Space != wire.NSYANG {
			c.source.Attrs = append(c.source.Attrs, a)
		}
	}
	if len(c.source.Attrs) > 0 {
		c.Attrs, c.Settings = hashAttrs(c.source.Attrs), settingsOf(c.source.Attrs)
	}
	return c.readInsert(e)
}

func hashAttrs(attrs []xmltree.Attr) string { return shortHash(fmt.Sprint(attrs)) }

func (c *claim) readInsert(e *xmltree.Element) error {
	c.Insert = xmldiff.ProtocolAttr(e, wire.NSYANG, "insert")
	anchored := xmldiff.ProtocolAttr(e, wire.NSYANG, "key")+xmldiff.ProtocolAttr(e, wire.NSYANG, "value") != ""
	switch {
	case anchored && (c.Insert == "" || c.Insert == "first" || c.Insert == "last"):
		return source.ErrorAt(e.Line, `the attributes key and value go with insert "before" or "after", which <%s> lacks`, source.Public(e.Name))
	case c.Insert == "":
		return nil
	case !c.shape.Ordered:
		return source.ErrorAt(e.Line, "<%s> is not ordered by the user, so it takes no insert attribute", source.Public(e.Name))
	case c.Insert == "first" || c.Insert == "last":
		return nil
	case c.Insert != "before" && c.Insert != "after":
		return source.ErrorAt(e.Line, "insert %q is not one of first, last, before and after", c.Insert)
	}
	anchor := xmldiff.Anchor(e, xmldiff.ProtocolAttr(e, wire.NSYANG, "key"), xmldiff.ProtocolAttr(e, wire.NSYANG, "value"))
	if c.shape.Kind == leafList && anchor.Text == "" {
		return source.ErrorAt(e.Line, "insert %q needs a value attribute that names the other entry", c.Insert)
	}
	if slices.ContainsFunc(c.shape.Keys, func(name string) bool { return anchor.Child(name) == nil }) {
		return source.ErrorAt(e.Line, "insert %q needs a key attribute that names the other entry, such as [%s='...']", c.Insert, strings.Join(c.shape.Keys, "='...']["))
	}
	c.Anchor = keyOf(c.shape, anchor, canonical)
	return nil
}

// add adds a child. If the document has given that node before, it returns the earlier claim.
func (c *claim) add(child *claim) (*claim, error) {
	first := c.byID[child.id()]
	if first == nil {
		if c.byID == nil {
			c.byID = map[ident]*claim{}
		}
		c.byID[child.id()], c.Children = child, append(c.Children, child)
		return child, nil
	}
	addsAttrs := child.Attrs != "" && child.Attrs != first.Attrs || child.Insert != "" && (child.Insert != first.Insert || child.Anchor != first.Anchor)
	if addsAttrs || first.Op != child.Op || first.Value != "" && !first.Value.equal(child.Value) {
		return nil, source.ErrorAt(child.source.Line, "<%s> contradicts the one on line %d; keep one", source.Public(child.shape.Name), first.source.Line)
	}
	first.Secret, first.mustBeNew = first.Secret || child.Secret, first.mustBeNew || child.mustBeNew
	return first, nil
}

// trim drops the containers that say nothing, and indexes the rest.
func (c *claim) trim() {
	c.Children = slices.DeleteFunc(c.Children, func(child *claim) bool {
		child.trim()
		return child.shape.Kind == container && child.Op == "" && child.Attrs == "" && len(child.Children) == 0
	})
	c.byID = nil
	c.index()
}

// checkChoices refuses two cases of one choice.
func (c *claim) checkChoices() error {
	for _, a := range c.cases {
		for _, b := range c.cases {
			if a.shape.rivals(b.shape) {
				return source.ErrorAt(b.source.Line, "<%s> and <%s> are alternatives in the model; keep one", source.Public(a.shape.Name), source.Public(b.shape.Name))
			}
		}
	}
	for _, child := range c.Children {
		if err := child.checkChoices(); err != nil {
			return err
		}
	}
	return nil
}

// locate changes the keys of c's children to the device's spelling: the one
// that a ledger has learned, or else that of an entry that is the same by the model.
// Leaves take over what the ledgers know of how the device stores their value.
func (c *claim) locate(running *node, known claims) {
	var spellings map[ident]string
	spell := func(id ident) string {
		if running.get(id) != nil {
			return id.key
		}
		if spellings == nil {
			spellings = spellingsOf(running, known)
		}
		if key, ok := spellings[id]; ok {
			return key
		}
		return id.key
	}
	for _, child := range c.Children {
		if child.Key != "" {
			child.respell(spell(child.id()))
		}
		if child.Anchor != "" {
			child.Anchor = spell(ident{child.shape, child.Anchor})
		}
		there, earlier := running.get(child.id()), known.child(child.id())
		child.recall(there, earlier)
		if child.shape.hasChildren() {
			child.locate(there, earlier)
		}
	}
	c.index()
}

func spellingsOf(running *node, known claims) map[ident]string {
	spellings := map[ident]string{}
	for _, k := range running.children() {
		if k.shape != nil && k.key != "" {
			spellings[ident{k.shape, keyOf(k.shape, k.source, canonical)}] = k.key
		}
	}
	for _, c := range slices.Backward(known) {
		for _, child := range c.Children {
			if child.Asked != "" {
				spellings[ident{child.shape, child.Asked}] = child.Key
			}
		}
	}
	return spellings
}

// recall finds out from earlier claims of the same value what the device makes of it.
func (c *claim) recall(there *node, earlier claims) {
	for _, e := range earlier {
		switch {
		case e.Stored == "" || e.Op == remove || c.Op == remove:
		case c.Value != "" && !c.Value.equal(e.Value):
			c.replaces, c.wasHidden = e.Stored, e.Unverified && e.Stored == unstored
		case c.Value == "" && there == nil && c.saysSame(e), c.Value != "" && (c.Stored == "" || e.shownBy(there)):
			c.Stored, c.Unverified = e.Stored, e.Unverified
		}
	}
	if c.Value != "" && c.Value.equal(there.fingerprint(false)) {
		c.Stored, c.Unverified = "", false
	}
	if c.Secret {
		c.Stored = c.Stored.hashed()
	}
}
