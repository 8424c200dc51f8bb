package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// sighting is a value that the device shows where another was stated.
type sighting struct {
	stated, shown string
	unsteady      bool
	// old says that the device showed the same before the value was written.
	old bool
}

// verdict returns the remark for a value that is not held, and whether it is contradicted.
func (s sighting) verdict() (_ remark, contradicted bool) {
	likeness := xmldiff.Liken(s.stated, s.shown)
	switch {
	case likeness == xmldiff.Equivalent:
		return "", false
	case s.unsteady:
		return neverAlike, false
	case xmldiff.LooksMasked(s.shown):
		return maskShown, false
	case xmldiff.LooksHashed(s.shown) && !xmldiff.LooksHashed(s.stated) && s.old:
		return sameHash, false
	case xmldiff.LooksHashed(s.shown) && !xmldiff.LooksHashed(s.stated):
		return "", false
	case s.old && likeness == xmldiff.Unlike:
		return oldValue, true
	}
	return otherText, false
}

// views are one node in each of the trees that a verdict rests on. Any may be nil.
type views struct {
	// staged is the candidate, once running is looked at after the commit.
	was, target, staged, now *node
	names                    string // the path without keys
}

func (v views) into(id ident) views {
	return views{v.was.get(id), v.target.get(id), v.staged.get(id), v.now.get(id), v.names + "/" + id.shape.Name}
}

// hasNew reports whether the device shows an entry of a list that nobody asked for.
// It may be its own spelling of others, as 10-12 is of 10, 11 and 12.
func (v views) hasNew(s *shape) bool {
	return slices.ContainsFunc(v.now.children(), func(k *node) bool { return k.shape == s && v.target.get(k.ident) == nil })
}

// verifier judges the claims of one member, and notes in them what the device made of each.
type verifier struct {
	*report
	unsteady xmldiff.Unsteady
	ignore   Ignore
	path     *trail
}

func (v verifier) children(parent *claim, at views) {
	respelled := map[*shape]bool{}
	for _, c := range parent.Children {
		inner, here := v, at.into(c.id())
		inner.ignore, inner.path = v.ignore.below(c.id()), v.path.to(c)
		switch {
		case c.Op == remove, inner.ignore.All() && !c.Written && !c.shape.hasChildren():
			continue
		case c.shape.hasValue():
			inner.value(c, here)
		case here.now != nil || c.shape.Kind == container:
			inner.key(c, here.now)
			inner.children(c, here)
		case !inner.ignore.All() || c.Written:
			if _, known := respelled[c.shape]; !known {
				respelled[c.shape] = at.hasNew(c.shape)
			}
			inner.missingEntry(c, here, respelled[c.shape])
		}
		inner.settings(c, here)
	}
	for _, s := range parent.orderedLists() {
		if stated := parent.stated(s); inOrder(at.target.entries(s), stated) && !inOrder(at.now.entries(s), stated) {
			v.contradict(finding{path: v.path.path().To(xmldiff.Step{Space: s.Space, Name: s.Name}), remark: misplaced})
		}
	}
}

func (v verifier) finding(c *claim, r remark, now *node) finding {
	f := finding{path: v.path.path(), remark: r, secret: c.Secret}
	if c.shape.Kind == leaf {
		f.stated, f.secret = c.source.Text, c.Secret || redact.IsPassword(c.shape.schema, namesOf(f.path), c.source.Text)
		if now != nil {
			f.shown = now.source.Text
		}
	}
	return f
}

func namesOf(path xmldiff.Path) []string {
	names := make([]string, len(path))
	for i, step := range path {
		names[i] = step.Name
	}
	return names
}

// doubt notes a claim as unverified. One that was just written makes a commit necessary.
func (v verifier) doubt(c *claim, r remark, at views) {
	f := v.finding(c, r, at.now)
	c.Unverified, v.unverified = true, append(v.unverified, f)
	if !c.Written {
		return
	}
	v.irreversible = v.irreversible || at.was == nil && at.now == nil || at.was != nil && r == maskShown
	if v.unseen = true; at.was == nil && at.now == nil || at.was != nil && at.now != nil && (r == neverAlike || sameValue(at.was, at.now)) {
		v.wroteUnseen(xmldiff.Added, f)
	}
}

func (v verifier) missingEntry(c *claim, at views, respelled bool) {
	c.Stored, c.Unverified = unstored, false
	switch {
	case c.shape.isDefault(c.source):
	case !respelled && at.was != nil:
		v.contradict(v.finding(c, notKept, nil))
	case !respelled && at.staged != nil:
		v.contradict(v.finding(c, dropped, nil))
	default:
		v.doubt(c, notShown, at)
	}
}

// key doubts an entry that was recognised only because nothing else could be it.
func (v verifier) key(c *claim, now *node) {
	if c.Asked == "" || keyOf(c.shape, now.source, canonical) == c.Asked {
		return
	}
	if !slices.EqualFunc(strings.Split(c.Asked, keySeparator), strings.Split(c.Key, keySeparator), func(asked, shown string) bool {
		return xmldiff.Liken(asked, shown) == xmldiff.Equivalent
	}) {
		f := v.finding(c, otherKey, nil)
		f.stated = withoutNamespaces(strings.ReplaceAll(c.Asked, keySeparator, " "))
		v.unverified = append(v.unverified, f)
	}
}

func (v verifier) value(c *claim, at views) {
	doubted := c.Unverified && !c.Written
	if c.Stored != unsteady || at.now == nil {
		c.learnValue(at.now)
	}
	c.Unverified = false
	switch {
	case at.now == nil:
		v.missingValue(c, at, doubted)
	case c.Value.equal(fingerprintOf(canonical(c.shape, at.now.source), false)):
	default:
		v.otherValue(c, at, doubted)
	}
}

func (v verifier) missingValue(c *claim, at views, doubted bool) {
	switch {
	case c.shape.isDefault(c.source) && !doubted && !c.wasHidden:
		// Where the device shows nothing at all, it may be hiding another value.
		if c.Written && at.was == nil && !v.path.inEntry() {
			v.wroteUnseen(xmldiff.Added, v.finding(c, "", nil))
		}
	case at.was != nil && !c.Written:
		v.contradict(v.finding(c, notKept, nil))
	// A device may show a password for as long as it is only in the candidate.
	case at.was == nil && at.staged != nil && !v.finding(c, "", nil).secret:
		v.contradict(v.finding(c, dropped, nil))
	default:
		v.doubt(c, notShown, at)
	}
}

func (v verifier) otherValue(c *claim, at views, doubted bool) {
	unchanged := at.was != nil && sameValue(at.was, at.now)
	s := sighting{
		stated: spelled(c.shape, c.source), shown: spelled(c.shape, at.now.source),
		unsteady: c.Stored == unsteady || v.unsteady.Has(at.names), old: c.Written && unchanged,
	}
	r, contradicted := s.verdict()
	switch {
	case r == neverAlike:
		c.Stored = unsteady
	case r == "" && doubted && unchanged:
		r = sameHash
	case r == sameHash && c.replaces.equal(at.now.fingerprint(false)),
		r == otherText && c.Written && areOpposite(s.stated, s.shown),
		r == otherText && !c.Written && !unchanged && at.was != nil && c.Value.equal(at.was.fingerprint(false)):
		r, contradicted = oldValue, true
	}
	if contradicted {
		v.contradict(v.finding(c, r, at.now))
	} else if r != "" {
		v.doubt(c, r, at)
	}
}

func areOpposite(a, b string) bool { return a == "true" && b == "false" || a == "false" && b == "true" }

func sameValue(a, b *node) bool { return spelled(a.shape, a.source) == spelled(b.shape, b.source) }

// isDefault reports whether a leaf, or an entry of a leaf-list, has a value that the model gives it anyway.
func (s *shape) isDefault(e *xmltree.Element) bool {
	if s.schema == nil || len(s.schema.Defaults) == 0 {
		return false
	}
	value, err := s.schema.Type.ParseXML(e.Text, e.Namespace)
	return err == nil && slices.ContainsFunc(s.schema.Defaults, func(d yang.Value) bool { return d.Equal(value) })
}

// inEntry reports whether the trail leads through an entry or a presence container.
func (t *trail) inEntry() bool {
	return t != nil && (t.claim.shape.Kind == list || t.claim.shape.Kind == presence || t.parent.inEntry())
}

// audit holds the result against the target where no claim speaks for it: what
// was to be removed or restored, and what was to be left alone.
type audit struct {
	implied  implied
	unsteady xmldiff.Unsteady
	// contradictions and doubts belong to whichever members lie closest.
	contradictions, doubts []finding
}

// children looks below a node. Replaced says that it is under a replace.
func (a *audit) children(at views, replaced bool) {
	replaced = replaced || at.target.replaced
	for _, k := range at.was.children() {
		if k.shape != nil && k.present() && at.target.get(k.ident) == nil {
			a.removed(at.into(k.ident), replaced)
		}
	}
	respelled := map[*shape]bool{}
	for _, k := range at.target.children() {
		if k.shape == nil || k.absent() && k.byID == nil || at.target.shape.isKey(k.shape) {
			continue
		}
		switch here := at.into(k.ident); {
		case here.was == nil:
		case here.now == nil && k.present():
			if _, known := respelled[k.shape]; !known {
				respelled[k.shape] = k.key != "" && at.hasNew(k.shape)
			}
			if !respelled[k.shape] {
				a.vanished(here, at.now)
			}
		case here.now == nil:
		case k.shape.hasChildren():
			if k.source != here.was.source || k.touched() || !xmldiff.Identical(k.source, here.now.source) {
				a.children(here, replaced)
			}
		case k.shape.Kind == leaf && !k.forced && !sameValue(k, here.was):
			a.restored(here)
		}
	}
}

// touched reports whether the children of n may have been edited.
func (n *node) touched() bool { return n.byID != nil }

func (a *audit) removed(at views, replaced bool) {
	switch s := at.was.shape; {
	case at.now.absent() || s.isDefault(at.now.source) || a.implied.covers(at.now):
	case s.Kind == container:
		for _, k := range at.was.children() {
			if k.shape != nil {
				a.removed(at.into(k.ident), replaced)
			}
		}
	case s.Kind == leaf && !sameValue(at.was, at.now):
	// A device may have defaults that its model does not tell of.
	case s.Kind == leaf && (replaced || s.schema == nil || xmldiff.LooksMasked(at.now.source.Text)):
		a.doubts = append(a.doubts, finding{path: at.now.path(), remark: stillShown, shown: at.now.source.Text})
	default:
		a.contradictions = append(a.contradictions, finding{path: at.now.path(), remark: notRemoved})
	}
}

func (a *audit) vanished(at views, siblings *node) {
	k := at.target
	switch s := k.shape; {
	case s.schema == nil || len(s.schema.When) > 0 || s.isDefault(k.source) || a.implied.covers(k):
	case s.hasValue() && k.source != at.was.source: // it was written, so its claim speaks for it
	case len(s.Cases) > 0 && slices.ContainsFunc(siblings.children(), func(n *node) bool { return n.shape == nil || s.rivals(n.shape) }):
	case s.Kind == container:
		a.children(at, false)
	default:
		a.contradictions = append(a.contradictions, finding{path: k.path(), remark: notKept})
	}
}

func (a *audit) restored(at views) {
	s := sighting{stated: xmldiff.Text(at.target.source), shown: xmldiff.Text(at.now.source), unsteady: a.unsteady.Has(at.names), old: sameValue(at.was, at.now)}
	if r, contradicted := s.verdict(); contradicted && !xmldiff.LooksMasked(s.stated) {
		a.contradictions = append(a.contradictions, finding{path: at.now.path(), remark: r, stated: at.target.source.Text, shown: at.now.source.Text})
	}
}

func (n *node) path() xmldiff.Path {
	if n.parent == nil {
		return nil
	}
	return n.parent.path().To(n.step())
}
