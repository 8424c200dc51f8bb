package plan

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Learn gives the members' next ledgers from what the device made of the edit: its
// candidate or running afterwards, or running as it was if Edit is empty. Call it once.
func (p *Plan) Learn(after []*xmltree.Element) []*Ledger {
	ledgers := make([]*Ledger, len(p.Shares))
	for i, share := range p.Shares {
		ledgers[i] = share.Ledger
	}
	if p.planner == nil {
		return ledgers
	}
	d, result := p.draft, newTree(p.planner.root, after)
	var desired claims
	respelled := false
	for _, m := range p.planner.members {
		next := p.planner.load(ledgers[m.index])
		desired, respelled = append(desired, next), learnKeys(next, d.running, d.target, result) || respelled
	}
	if respelled {
		// An entry that seemed new may have been there all along, so think again.
		// A conflict that shows only now is for the next plan to report.
		d, _ = p.planner.draft(desired)
		desired = d.desired
	}
	var lost []*node
	for i, m := range p.planner.members {
		s := impliedFinder{known: p.planner.implied, implied: implied{}}
		learnValues(desired[i], result)
		s.imply(desired[i], d.target, result, false)
		lost = append(lost, learnLosses(desired[i], d.target, result)...)
		ledgers[m.index] = store(desired[i], s.implied)
	}
	for _, n := range lost {
		n.parent.drop(n.ident)
	}
	if respelled || len(lost) > 0 {
		p.setUndo(d)
	}
	return ledgers
}

// Committed takes a read of running after the confirm, for which Filter will
// do, and notes the passwords that the device salted again when it committed.
func (l *Ledger) Committed(running []*xmltree.Element) *Ledger {
	if l == nil || l.stored.Journal != nil {
		return l
	}
	b := newWorkspace(schema.Schema{})
	root := b.load(l)
	var visit func(c *claim, n *node)
	visit = func(c *claim, n *node) {
		if c.Written && c.Value != "" && n != nil && xmldiff.LooksHashed(n.source.Value()) {
			c.learnValue(n)
		}
		c.Written = false
		for _, child := range c.Children {
			visit(child, n.get(child.id()))
		}
	}
	visit(root, newTree(b.root, running))
	return store(root, b.implied)
}

func learnValues(c *claim, result *node) {
	for _, child := range c.Children {
		switch n := result.get(child.id()); {
		case child.Op == remove:
		case child.shape.hasValue():
			if child.Written {
				child.learnValue(n)
			}
		case n == nil && child.shape.Kind != container:
			if child.Written {
				child.Stored = unstored
			}
		default:
			learnValues(child, n)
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
	left, _ := match(removed, vanished)
	matched = len(left) < len(removed)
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
