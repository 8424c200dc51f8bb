package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// What the device's modules lack cannot be tracked: without its keys, nothing says
// which node is which. It is sent as it is written, and the rest is tracked as usual.

// maxUntracked is how many paths a ledger names.
const maxUntracked = 5

// untracked is what a ledger keeps of that part. Its paths have no keys.
type untracked struct {
	First []string `json:"first"`
	Count int      `json:"count"`
	// Secret holds the leaves that a Secret has filled, sorted.
	Secret []string `json:"secret,omitempty"`
	// Digest, Entries and Respelled are as in a journal.
	Digest    string         `json:"digest"`
	Entries   []journalEntry `json:"entries,omitempty"`
	Respelled []string       `json:"respelled,omitempty"`
}

// Untracked says in words which part of the configuration is not tracked, or is empty. It accepts a nil receiver.
func (l *Ledger) Untracked() string {
	u := l.untracked()
	if u == nil {
		return ""
	}
	paths := strings.Join(u.First, ", ")
	if more := u.Count - len(u.First); more > 0 {
		paths += fmt.Sprintf(" and %d more", more)
	}
	return "The device's modules do not describe " + paths + ". Belay sends that as it is written, and does not prune it, " +
		"revert it or check it for drift. The rest is tracked."
}

func (l *Ledger) untracked() *untracked {
	if l == nil || l.stored.Root == nil {
		return nil
	}
	return l.stored.Root.Untracked
}

// secretPaths returns the leaves without a claim that a Secret has filled, sorted.
func (l *Ledger) secretPaths() []string {
	var paths []string
	if l != nil && l.stored.Journal != nil {
		paths = l.stored.Journal.Secret
	}
	if u := l.untracked(); u != nil {
		paths = slices.Sorted(slices.Values(slices.Concat(paths, u.Secret)))
	}
	return paths
}

// stateKnown sets what a member states. Its error is errUnmodelled if none of that can be tracked.
func (p *planner) stateKnown(m *member, doc *source.Document) (err error) {
	if m.doc = doc; p.root.schema != nil {
		m.doc, m.rest = doc.Split(p.root.schema)
	}
	if m.stated, err = state(m.doc, p.root); err != nil || len(m.rest.Tops) == 0 || len(m.stated.Children) > 0 {
		return err
	}
	first := m.rest.Tops[0]
	if source.IsCommandLine(first.Space) {
		return fmt.Errorf("the structure of the commands in <%s> %w", first.Name, errUnmodelled)
	}
	return unknown(doc, &shape{}, first.Element)
}

// untrackedOf returns nil if all that the member states is tracked.
func (p *planner) untrackedOf(m *member) *untracked {
	if len(m.rest.Tops) == 0 {
		return nil
	}
	var paths []string
	for _, top := range m.rest.Tops {
		name := top.Name
		if m.doc.AllSecret {
			name = "*"
		}
		paths = append(paths, "/"+strings.Join(append(slices.Clip(top.Parents), name), "/"))
	}
	slices.Sort(paths)
	paths = slices.Compact(paths)

	earlier := cmp.Or(m.own.first().Untracked, &untracked{})
	secret := append(secretPaths(m.doc, "", m.rest.Elements), earlier.Secret...) // earlier values are still on the device
	slices.Sort(secret)

	sent, digest := journal{Entries: m.restSent}, shortHash(string(xmltree.Append(nil, m.rest.Elements...)))
	if digest != earlier.Digest {
		_, before := (&source.Document{Elements: p.read}).Split(p.root.schema)
		sent.add(&source.Document{Elements: m.rest.Elements}, before.Elements)
	}
	return &untracked{
		First: paths[:min(len(paths), maxUntracked)], Count: len(paths),
		Secret: slices.Compact(secret), Digest: digest, Entries: sent.Entries,
	}
}

// noteRest keeps a replace from taking the untracked part for something that it has no room for.
func (c *claim) noteRest(rest []*xmltree.Element) {
	for _, e := range rest {
		id := identOf(c.shape, e)
		if inner := c.child(id); inner != nil {
			inner.noteRest(e.Children)
		} else if id.shape == nil && c.Op == replace && !slices.Contains(c.Rest, e.Name) {
			c.Rest = append(c.Rest, e.Name)
		}
	}
}

// replayRest gives a member the claims on what it once sent untracked and the
// modules now describe. What they still lack is kept for a later plan.
func (p *planner) replayRest(m *member) {
	earlier := m.own.first().Untracked
	if earlier == nil || p.root.schema == nil {
		return
	}
	for _, entry := range earlier.Entries {
		edit, errEdit := parseSaved(entry.Edit)
		before, errBefore := parseSaved(entry.Before)
		if errEdit != nil || errBefore != nil {
			continue
		}
		then := &member{own: m.own}
		if p.stateKnown(then, &source.Document{Elements: edit}) == nil && count(then.rest.Elements) < count(edit) {
			d, _ := (&planner{workspace: p.workspace, read: before, members: []*member{then}}).draft(nil)
			d.desired[0].takeCreated(m.own)
			m.own = append(m.own, d.desired[0])
		}
		if rest := inStatedEntries(then.rest.Elements, m.stated, p.root); len(rest) > 0 {
			m.restSent = append(m.restSent, journalEntry{string(xmltree.Append(nil, rest...)), entry.Before})
		}
	}
}

func count(elements []*xmltree.Element) (n int) {
	xmltree.Walk(elements, func(*xmltree.Element) { n++ })
	return n
}

// takeCreated corrects the entries around a replayed part, which were tracked all along.
func (c *claim) takeCreated(own claims) {
	for _, child := range c.Children {
		if tracked := own.child(child.id()); len(tracked) > 0 {
			child.Created = tracked.first().Created
			child.takeCreated(tracked)
		}
	}
}

// inStatedEntries leaves out of an untracked part what lies in entries that have left the spec.
func inStatedEntries(rest []*xmltree.Element, stated *claim, parent *shape) (kept []*xmltree.Element) {
	for _, e := range rest {
		if s := parent.child(e.Space, e.Name); s == nil || !s.hasChildren() {
			kept = append(kept, e)
		} else if inner := stated.child(identOf(parent, e)); inner != nil {
			kept = append(kept, xmltree.New(e.Space, e.Name, inStatedEntries(e.Children, inner, s)...))
		}
	}
	return kept
}

// abandoned returns the untracked parts that have left a member's spec.
func (m *member) abandoned() (all []finding) {
	earlier := m.own.first().Untracked
	if earlier == nil {
		return nil
	}
	for _, text := range earlier.First {
		var path xmldiff.Path
		for name := range strings.SplitSeq(text[1:], "/") {
			path = append(path, xmldiff.Step{Name: name})
		}
		set, _ := xmldiff.ParsePaths([]string{text})
		if len(set.Select(slices.Concat(m.doc.Elements, m.rest.Elements))) == 0 {
			all = append(all, finding{path: path, remark: notTracked})
		}
	}
	return all
}

// verifyRest judges a member's untracked part as a document without a schema, and completes next.
func (p *Plan) verifyRest(m *member, after []*xmltree.Element, r *report, next *untracked) {
	if r.unreverted = append(r.unreverted, m.abandoned()...); next == nil {
		return
	}
	earlier := cmp.Or(m.own.first().Untracked, &untracked{})
	v := looseVerifier{
		report: r, doc: m.doc, unsteady: p.unsteady, isNew: earlier.Digest != next.Digest,
		sentBefore: map[string]bool{}, respelled: map[string]bool{},
	}
	for _, value := range earlier.Respelled {
		v.sentBefore[value] = true
	}
	v.children(m.rest.Elements, p.Before, after, nil, "")
	next.Respelled = slices.Sorted(maps.Keys(v.respelled))
}

// addRest takes in the nodes in which an untracked part lies.
func (s *scope) addRest(elements []*xmltree.Element) {
	for _, e := range elements {
		switch id := identOf(s.shape, e); {
		case id.shape == nil || source.IsCommandLine(e.Space):
			s.addUnmodelled(qname{e.Space, e.Name})
		case id.shape.hasChildren():
			s.child(id).addRest(e.Children)
		}
	}
}

// withRest adds an untracked part to an edit, which then names no node twice.
func withRest(edit, rest []*xmltree.Element, parent *shape) []*xmltree.Element {
	isUnmodelled := func(e *xmltree.Element) bool { return parent.child(e.Space, e.Name) == nil }
	stated := map[qname]bool{}
	for _, e := range rest {
		stated[qname{e.Space, e.Name}] = isUnmodelled(e)
	}
	// An entry that is sent whole repeats what running has, and the spec comes before that.
	edit = slices.DeleteFunc(slices.Clone(edit), func(e *xmltree.Element) bool { return stated[qname{e.Space, e.Name}] })
	places := map[ident]int{}
	for i, e := range edit {
		if !isUnmodelled(e) && operationOf(e) != remove {
			places[identOf(parent, e)] = i
		}
	}
	for _, e := range rest {
		id := identOf(parent, e)
		if i, named := places[id]; !named {
			edit = append(edit, e)
		} else if id.shape.hasChildren() {
			edit[i] = new(*edit[i])
			edit[i].Children = withRest(edit[i].Children, e.Children, id.shape)
		}
	}
	return edit
}
