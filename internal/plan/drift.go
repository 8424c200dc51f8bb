package plan

import (
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// scope returns what a drift check reads, or nil if there is nothing to check.
func (l *Ledger) scope() *scope {
	if l == nil || l.stored.Journal != nil {
		return nil
	}
	b := newWorkspace(schema.Schema{})
	s := &scope{ident: ident{shape: b.root}, stated: claims{b.load(l)}}
	s.add(nil)
	return s
}

// Read reads what Drift needs. A list from which an entry is missing is read
// again as a whole. A ledger with nothing to check does not call the reader.
func (l *Ledger) Read(running Reader) ([]*xmltree.Element, error) {
	s := l.scope()
	if s == nil || len(s.children) == 0 {
		return nil, nil
	}
	return s.read(running, (*scope).isShown)
}

// Drift lists how the result of Read differs from what is stated: Old is what should
// be there and New what is. An ordinary Plan corrects it. The peers are the device's
// other ledgers, which may have deactivated a node of this one.
func (l *Ledger) Drift(read []*xmltree.Element, ignore Ignore, peers ...*Ledger) []xmldiff.Change {
	if l == nil || l.stored.Journal != nil {
		return nil
	}
	b := newWorkspace(schema.Schema{})
	root := b.load(l)
	d := drift{implied: maps.Clone(b.implied), peers: sync.OnceValue(func() claims { return b.loadAll(nil, peers) })}
	d.children(root, newTree(b.root, read), ignore, nil)
	return d.changes
}

type drift struct {
	implied implied
	peers   func() claims
	changes []xmldiff.Change
}

func (d *drift) children(parent *claim, n *node, ignore Ignore, t *trail) {
	for _, c := range parent.Children {
		if inner := ignore.below(c.id()); !inner.All() {
			d.child(c, n.get(c.id()), inner, t.to(c))
		}
	}
	if parent.Op == replace {
		for _, k := range n.children() {
			if parent.child(k.ident) == nil && !parent.shape.isKey(k.shape) && !slices.Contains(parent.Rest, k.source.Name) {
				d.surplus(k, ignore, t.path())
			}
		}
	}
	for _, s := range parent.orderedLists() {
		if !ignore.below(ident{shape: s}).All() {
			d.order(parent, s, n.entries(s), t)
		}
	}
}

func (d *drift) child(c *claim, n *node, ignore Ignore, t *trail) {
	if n != nil && c.Op != remove {
		d.settings(c, n, t)
	}
	switch {
	case c.Op == remove:
		if n.present() && !d.implied.covers(n) {
			d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Added, Path: t.path()})
		}
	case c.shape.Kind == container, n != nil && !c.shape.hasValue():
		d.children(c, n, ignore, t)
	case c.Stored == unstored && n == nil, c.Value != "" && c.shownBy(n):
	// Ledgers of the first format did not count the attributes in anydata.
	case c.shape.Kind == anydata && n != nil && c.expected().equal(fingerprintOf(spelledSum(xmldiff.SumOfValues(n.source)), false)):
	case c.Value.equal(n.fingerprint(false)), n != nil && c.isEquivalent(n):
	case n == nil:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Removed, Path: t.path(), Old: c.shown()})
	case c.Secret:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Changed, Path: t.path(), Old: redact.Hidden, New: redact.Hidden})
	default:
		d.changes = append(d.changes, xmldiff.Change{Kind: xmldiff.Changed, Path: t.path(), Old: c.shown(), New: n.source.Text})
	}
}

// isEquivalent reports whether a node shows the stated value in another form, if the ledger has that value.
func (c *claim) isEquivalent(n *node) bool {
	text, short := c.Value.literal()
	return short && xmldiff.Liken(text, xmldiff.Text(n.source)) == xmldiff.Equivalent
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
	case ignore.All() || n.absent() || d.implied.covers(n):
	case ignore.Any() && len(step.Keys) == 0 && len(n.source.Children) > 0:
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
