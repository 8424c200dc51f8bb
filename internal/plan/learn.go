package plan

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// learn gives the members' next ledgers from what the device made of the edit,
// and fills in the reports of those that have a schema.
func (p *Plan) learn(after []*xmltree.Element, reports []report) []*Ledger {
	ledgers := make([]*Ledger, len(p.Shares))
	if p.planner == nil {
		return ledgers
	}
	result := newTree(p.planner.root, after)
	d := p.respelledDraft(result)
	root := views{was: d.running, target: d.target, now: result}
	if p.stagedFindings != nil {
		root.staged = newTree(p.planner.root, p.staged)
	}
	for i, m := range p.planner.members {
		r := &reports[m.index]
		verifier{report: r, unsteady: p.unsteady, ignore: m.ignore}.children(d.desired[i], root)
		r.addUnreverted(d.unreverted[i], d.running, result)
		if d.desired[i].saysSame(m.own[0]) {
			r.earlier = m.unreverted
		}
	}
	p.audit(root, reports)

	var lost []*node
	for i, m := range p.planner.members {
		s := impliedFinder{known: p.planner.implied, implied: implied{}}
		s.imply(d.desired[i], d.target, result, false)
		lost = append(lost, learnLosses(d.desired[i], d.target, result)...)
		ledgers[m.index] = store(d.desired[i], s.implied)
	}
	for _, n := range lost {
		n.parent.drop(n.ident)
	}
	p.setUndo(d)
	return ledgers
}

// respelledDraft returns a draft that has its keys as the result has them, for the caller to change.
func (p *Plan) respelledDraft(result *node) *draft {
	// A conflict that shows only now is for the next plan to report.
	if p.planner.read = p.Before; p.stale {
		p.draft, _ = p.planner.draft(nil)
	}
	respelled := false
	for _, desired := range p.draft.desired {
		respelled = learnKeys(desired, p.draft.running, p.draft.target, result) || respelled
	}
	if p.stale = true; respelled {
		// An entry that seemed new may have been there all along, so think again.
		p.draft, _ = p.planner.draft(p.draft.desired)
	}
	return p.draft
}

// audit reports on what no claim speaks for, to the members that lie closest.
func (p *Plan) audit(root views, reports []report) {
	a := audit{implied: p.planner.implied, unsteady: p.unsteady}
	a.children(root, false)
	for _, path := range p.planner.unrestored {
		a.doubts = append(a.doubts, finding{path: path, remark: notRestored})
	}
	for n, f := range slices.Concat(a.contradictions, a.doubts) {
		for i, part := range p.Split([]xmldiff.Change{{Path: f.path}}) {
			switch {
			case len(part) == 0 || p.Shares[i].Untracked:
			case n < len(a.contradictions):
				reports[i].contradict(f)
			default:
				reports[i].unreverted = append(reports[i].unreverted, f)
			}
		}
	}
}

func (c *claim) learnValue(n *node) {
	if c.Stored = n.fingerprint(c.Secret); c.Stored.equal(c.Value) {
		c.Stored = ""
	}
}

// learnLosses keeps what the device dropped unasked: a case of a choice from a
// module that we did not load, or a node whose when condition became false.
func learnLosses(c *claim, target, result *node) (lost []*node) {
	var names map[qname]bool
	for _, k := range target.children() {
		if child := c.child(k.ident); child != nil {
			if n := result.get(k.ident); n != nil && child.shape.hasChildren() {
				lost = append(lost, learnLosses(child, k, n)...)
			}
			continue
		}
		if result.get(k.ident) != nil || k.absent() || c.shape.isKey(k.shape) {
			continue
		}
		if names == nil {
			names = map[qname]bool{}
			for _, n := range result.children() {
				names[qname{n.source.Space, n.source.Name}] = true
			}
		}
		// While any of that name is left, it may only have been respelled.
		if !names[qname{k.source.Space, k.source.Name}] && !slices.ContainsFunc(c.lost, func(s saved) bool { return s.ident == k.ident }) {
			c.lost = append(c.lost, saved{k.ident, k.element()})
			lost = append(lost, k)
		}
	}
	return lost
}

// impliedFinder collects the implied leaves of the next ledger.
type impliedFinder struct{ known, implied implied }

// imply notes what the device shows unasked where that would be taken for
// somebody's data or for drift. Owned is true within an entry that Belay created.
func (s impliedFinder) imply(c *claim, target, result *node, owned bool) {
	owned = c.Created || owned && c.shape.Kind == container
	for _, k := range result.children() {
		child := c.child(k.ident)
		switch {
		case child != nil && child.Op != remove:
			if child.shape.hasChildren() {
				s.imply(child, target.get(k.ident), k, owned)
			}
		case c.shape.isKey(k.shape):
		case owned || child != nil || c.Op == replace:
			s.note(k, target.get(k.ident))
		}
	}
}

func (s impliedFinder) note(shown, asked *node) {
	expected := map[string]bool{}
	if asked.present() {
		for _, fact := range (&node{parent: asked.parent, source: asked.element()}).facts() {
			expected[fact] = true
		}
	}
	for _, fact := range shown.facts() {
		if !expected[fact] || s.known[fact] {
			s.implied[fact] = true
		}
	}
}

// learnKeys finds the entries that the device shows under another key than ours. It reports whether there were any.
func learnKeys(c *claim, running, target, result *node) (learned bool) {
	missing := map[*shape][]*claim{}
	for _, child := range c.Children {
		written := child.Written && child.Op != remove && result.get(child.id()) == nil
		if child.Key != "" && (written || child.Op == remove && running.get(child.id()) == nil) {
			missing[child.shape] = append(missing[child.shape], child)
		}
	}
	for s, entries := range missing {
		learned = matchEntries(c, s, entries, running, target, result) || learned
	}
	c.index()
	for _, child := range c.Children {
		if n := result.get(child.id()); n != nil && child.shape.hasChildren() {
			asked := target.get(child.id())
			if asked == nil {
				asked = target.get(ident{child.shape, child.asked()})
			}
			learned = learnKeys(child, running.get(child.id()), asked, n) || learned
		}
	}
	return learned
}

func matchEntries(parent *claim, s *shape, missing []*claim, running, target, result *node) (matched bool) {
	var appeared, vanished, changed, untouched []*node
	for _, k := range result.children() {
		switch expected := target.get(k.ident); {
		case k.shape != s || parent.child(k.ident) != nil:
		case expected == nil:
			appeared = append(appeared, k)
		case xmldiff.Sum(expected.element()) != xmldiff.Sum(k.source):
			changed = append(changed, k)
		default:
			untouched = append(untouched, k)
		}
	}
	for _, k := range running.children() {
		if k.shape == s && result.get(k.ident) == nil && target.get(k.ident) != nil {
			vanished = append(vanished, k)
		}
	}
	removed := slices.DeleteFunc(slices.Clone(missing), func(c *claim) bool { return c.Op != remove })
	stated := claims(missing).keeping()
	left, vanished := match(removed, vanished)
	matched = len(left) < len(removed)
	if len(vanished) > 0 {
		// The device may have merged entries into one, as 10, 11 and 12 into 10-12.
		left, _ = matchAlike(stated, appeared)
		return matched || len(left) < len(stated)
	}
	left, appeared = match(stated, appeared)
	if len(appeared) == 0 {
		left, _ = match(left, changed)
		left, _ = matchAlike(left, untouched)
	}
	return matched || len(left) < len(stated)
}

// match pairs claims with the entries that their edit must have caused, and returns the rest of both.
func match(missing []*claim, entries []*node) ([]*claim, []*node) {
	missing, entries = matchAlike(missing, entries)
	if len(missing) != len(entries) || len(missing) == 0 || len(missing) > 1 && !missing[0].shape.Ordered {
		return missing, entries
	}
	for i, c := range missing {
		c.respell(entries[i].key)
	}
	return nil, nil
}

func matchAlike(missing []*claim, entries []*node) ([]*claim, []*node) {
	alike := map[string][]*node{}
	for _, k := range entries {
		alike[looseKey(k.key)] = append(alike[looseKey(k.key)], k)
	}
	taken := map[*node]bool{}
	missing = slices.DeleteFunc(slices.Clone(missing), func(c *claim) bool {
		found := alike[looseKey(c.Key)]
		if len(found) != 1 || taken[found[0]] {
			return false
		}
		taken[found[0]] = true
		c.respell(found[0].key)
		return true
	})
	return missing, slices.DeleteFunc(slices.Clone(entries), func(k *node) bool { return taken[k] })
}

var twoHalves = regexp.MustCompile(`^(\d{1,5})[:.](\d{1,5})$`)

// looseKey gives one form to the spellings that devices are known to choose between.
func looseKey(key string) string {
	parts := strings.Split(strings.ToLower(key), keySeparator)
	for i, part := range parts {
		if address, err := netip.ParseAddr(part); err == nil {
			parts[i] = address.String()
		} else if prefix, err := netip.ParsePrefix(part); err == nil {
			parts[i] = prefix.Masked().String()
		} else if halves := twoHalves.FindStringSubmatch(part); halves != nil { // a community, or an AS number with a dot
			high, _ := strconv.Atoi(halves[1])
			low, _ := strconv.Atoi(halves[2])
			parts[i] = strconv.Itoa(high<<16 + low)
		}
	}
	return strings.Join(parts, keySeparator)
}
