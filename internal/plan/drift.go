package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// maxSelected is the number of entries of one list that a filter names. Above it, the filter takes the whole list.
const maxSelected = 32

// Filter returns the content of the subtree filter for Drift. Empty means that there is nothing to check.
func (l *Ledger) Filter() []*xmltree.Element {
	if l == nil || l.stored.Journal != nil {
		return nil
	}
	return selectors(newWorkspace(schema.Schema{}).load(l))
}

func selectors(parent *claim) []*xmltree.Element {
	var shapes []*shape
	entries := map[*shape][]*claim{}
	for _, c := range parent.Children {
		if entries[c.shape] == nil {
			shapes = append(shapes, c.shape)
		}
		entries[c.shape] = append(entries[c.shape], c)
	}
	var filter []*xmltree.Element
	for _, s := range shapes {
		switch all := entries[s]; {
		case s.Kind == container && all[0].Op == "":
			filter = append(filter, xmltree.New(s.Space, s.Name, selectors(all[0])...))
		case s.Kind == list && !s.Ordered && len(all) <= maxSelected && !slices.ContainsFunc(all, hasAwkwardKey):
			for _, c := range all {
				entry := xmltree.New(s.Space, s.Name)
				for _, key := range c.id().step().Keys {
					entry.Add(xmltree.NewText(s.Space, key.Name, key.Value))
				}
				filter = append(filter, entry)
			}
		default:
			filter = append(filter, xmltree.New(s.Space, s.Name))
		}
	}
	return filter
}

// hasAwkwardKey reports whether an entry should not be named in a filter: servers
// differ in how they match identities, and white space in a content match is dropped.
func hasAwkwardKey(c *claim) bool {
	return c.Secret || c.shape.Prefixed || slices.ContainsFunc(strings.Split(c.Key, keySeparator), func(key string) bool {
		return key == "" || key != strings.TrimSpace(key)
	})
}

// Drift lists how a read through Filter differs from what is stated: Old is
// what should be there and New what is. An ordinary Plan corrects it.
func (l *Ledger) Drift(read []*xmltree.Element, ignore Ignore) []xmldiff.Change {
	if l == nil || l.stored.Journal != nil {
		return nil
	}
	b := newWorkspace(schema.Schema{})
	root := b.load(l)
	d := drift{implied: b.implied}
	d.children(root, newTree(b.root, read), ignore, nil)
	return d.changes
}

type drift struct {
	implied implied
	changes []xmldiff.Change
}

func (d *drift) children(parent *claim, n *node, ignore Ignore, t *trail) {
	for _, c := range parent.Children {
		if inner := ignore.below(c.id()); !inner.all {
			d.child(c, n.get(c.id()), inner, t.to(c))
		}
	}
	if parent.Op == replace {
		for _, k := range n.children() {
			if parent.child(k.ident) == nil && !parent.shape.isKey(k.shape) {
				d.surplus(k, ignore, t.path())
			}
		}
	}
	for _, s := range parent.orderedLists() {
		if !ignore.below(ident{shape: s}).all {
			d.order(parent, s, n.entries(s), t)
		}
	}
}

func (d *drift) child(c *claim, n *node, ignore Ignore, t *trail) {
	switch {
	case c.Op == remove:
		if n.present() && !d.implied.covers(n) {
			d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Added, Path: t.path()})
		}
	case c.shape.Kind == container, n != nil && !c.shape.hasValue():
		d.children(c, n, ignore, t)
	case c.Stored == unstored && n == nil, c.Value != "" && c.expected().equal(n.fingerprint(false)):
	case c.Stored == unstored && c.Value.equal(n.fingerprint(false)):
	case n == nil:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Removed, Path: t.path(), Old: c.shown()})
	case c.Secret:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Changed, Path: t.path(), Old: redact.Hidden, New: redact.Hidden})
	default:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Changed, Path: t.path(), Old: c.shown(), New: n.source.Text})
	}
}

// shown returns the stated value for a report.
func (c *claim) shown() string {
	text, short := c.Value.literal()
	switch {
	case short || c.Value == "":
		return withoutNamespaces(text)
	case c.Secret:
		return redact.Hidden
	}
	return "(as in the spec)"
}

// surplus reports a node that a replace has no room for.
func (d *drift) surplus(n *node, ignore Ignore, parent xmldiff.Path) {
	step := xmldiff.StepTo(n.source, nil)
	if n.shape != nil {
		step = n.step()
	}
	switch ignore = ignore.belowNode(n); {
	case ignore.all || n.absent() || d.implied.covers(n):
	case ignore.any() && len(step.Keys) == 0 && len(n.source.Children) > 0:
		inner := &node{ident: ident{shape: &shape{Name: step.Name}}, parent: n.parent, source: n.source}
		if n.shape != nil {
			inner = n
		}
		for _, k := range inner.children() {
			d.surplus(k, ignore, parent.To(step))
		}
	default:
		change := xmldiff.Change{Kind: xmldiff.Added, Path: parent.To(step)}
		if len(step.Keys) == 0 {
			change.New = n.source.Value()
		}
		d.changes = append(d.changes, change)
	}
}

func (d *drift) order(parent *claim, s *shape, keys []string, t *trail) {
	position := map[string]int{}
	for i, key := range arrange(keys, parent.stated(s)) {
		position[key] = i
	}
	positions := make([]int, len(keys))
	for i, key := range keys {
		positions[i] = position[key]
	}
	for _, i := range xmldiff.OutOfOrder(positions) {
		c := parent.child(ident{s, keys[i]})
		if c == nil {
			c = &claim{shape: s, Key: keys[i]}
		}
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Moved, Path: t.to(c).path(), Old: strconv.Itoa(positions[i] + 1), New: strconv.Itoa(i + 1)})
	}
}
