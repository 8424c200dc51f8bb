package plan

import (
	"errors"
	"slices"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// maxJournal bounds the XML in a journal.
const maxJournal = 256 << 10

// journal is what was sent without a schema, with what the device had before.
// When a schema appears, the claims are worked out from it after the fact.
type journal struct {
	Reason  string         `json:"reason"`
	Digest  string         `json:"digest"` // of the latest configuration
	Entries []journalEntry `json:"entries,omitempty"`
	// Incomplete says that an entry did not fit. What it sent will count as having been there before.
	Incomplete bool `json:"incomplete,omitempty"`
	// Secret holds the paths, without keys, of the leaves that a Secret has filled.
	Secret []string `json:"secret,omitempty"`
	// Respelled holds hashes of the values that were last sent and that the device shows as other text.
	Respelled []string `json:"respelled,omitempty"`
}

type journalEntry struct {
	Edit   string `json:"edit"`
	Before string `json:"before"`
}

// untrackedShare is for a member whose configuration is sent as it is written.
func (m Member) untrackedShare(doc *source.Document, running []*xmltree.Element, reason string) Share {
	next, j := &Ledger{}, &journal{}
	if m.Own != nil {
		next.stored = m.Own.stored
		if m.Own.stored.Journal != nil {
			*j = *m.Own.stored.Journal
		}
	}
	if j.Digest != m.Desired.Digest() {
		j.add(doc, running)
	}
	j.Reason, j.Digest, next.stored.Journal = reason, m.Desired.Digest(), j
	j.Secret = slices.Concat(j.Secret, secretPaths(doc, "", doc.Elements))
	slices.Sort(j.Secret)
	j.Secret = slices.Compact(j.Secret)
	return Share{Ledger: next, Notes: []string{next.Limitation()}, Untracked: true, doc: doc}
}

func (j *journal) add(doc *source.Document, running []*xmltree.Element) {
	var before []byte
	for _, e := range running {
		if slices.ContainsFunc(doc.Elements, func(top *xmltree.Element) bool { return top.Name == e.Name }) {
			before = xmltree.Append(before, xmldiff.Sendable(e))
		}
	}
	entries := append(slices.Clone(j.Entries), journalEntry{string(xmltree.Append(nil, doc.Elements...)), string(before)})
	size := 0
	for _, e := range entries {
		size += len(e.Edit) + len(e.Before)
	}
	if size > maxJournal {
		j.Incomplete = true
	} else {
		j.Entries = entries
	}
}

func secretPaths(d *source.Document, parent string, elements []*xmltree.Element) []string {
	var paths []string
	for _, e := range elements {
		path := parent + "/" + e.Name
		if len(e.Children) == 0 && d.IsSecret(e) {
			paths = append(paths, path)
		}
		paths = append(paths, secretPaths(d, path, e.Children)...)
	}
	return paths
}

// journalled returns the top-level elements of all that was sent without a schema.
func (l *Ledger) journalled() []*xmltree.Element {
	if l == nil || l.stored.Journal == nil {
		return nil
	}
	return sentIn(l.stored.Journal.Entries)
}

func sentIn(entries []journalEntry) (all []*xmltree.Element) {
	for _, entry := range entries {
		elements, _ := parseSaved(entry.Edit)
		all = append(all, elements...)
	}
	return all
}

// replay adds to a member's own claims those that each entry would have had with a schema.
func (p *planner) replay(m *member, j *journal) {
	complete := !j.Incomplete
	for _, entry := range j.Entries {
		edit, errEdit := parseSaved(entry.Edit)
		before, errBefore := parseSaved(entry.Before)
		earlier := &member{own: m.own}
		err := p.stateKnown(earlier, &source.Document{Elements: junos.Normalize(edit)})
		if p.root.schema == nil || errors.Join(errEdit, errBefore, err) != nil {
			complete = false
			continue
		}
		then := &planner{workspace: p.workspace, read: before, members: []*member{earlier}}
		d, _ := then.draft(nil)
		m.own = slices.Insert(m.own, 0, d.desired[0])
	}
	if !complete {
		m.notes = append(m.notes, "What was applied without a schema ("+j.Reason+") stays on the device: Belay cannot tell what it added.")
	}
}
