package plan

import (
	"cmp"
	"maps"
	"slices"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// verifyUntracked judges a member that was sent as it is written, and returns its next ledger.
func (p *Plan) verifyUntracked(i int, after []*xmltree.Element, r *report) *Ledger {
	var earlier journal
	if own := p.request.Members[i].Own; own != nil && own.stored.Journal != nil {
		earlier = *own.stored.Journal
	}
	next, doc := *p.Shares[i].Ledger, p.Shares[i].doc
	v := looseVerifier{
		report: r, doc: doc, unsteady: p.unsteady, isNew: earlier.Digest != next.stored.Journal.Digest,
		sentBefore: earlier.respelled(p.request.Members[i].Own), respelled: map[string]bool{},
	}
	v.children(doc.Elements, p.Before, after, nil, "")
	next.stored.Journal = new(*next.stored.Journal)
	next.stored.Journal.Respelled = slices.Sorted(maps.Keys(v.respelled))
	return &next
}

// respelled returns the values for which the device is known to show some other text.
// A ledger of the first format does not say, so there it may be any that was sent.
func (j journal) respelled(own *Ledger) map[string]bool {
	values := map[string]bool{}
	for _, value := range j.Respelled {
		values[value] = true
	}
	var add func(names string, elements []*xmltree.Element)
	add = func(names string, elements []*xmltree.Element) {
		for _, e := range elements {
			values[valueAt(names+"/"+e.Name, e)] = true
			add(names+"/"+e.Name, e.Children)
		}
	}
	if own != nil && own.stored.Version == 1 {
		add("", own.journalled())
	}
	return values
}

func valueAt(names string, e *xmltree.Element) string {
	return shortHash(names + "=" + xmldiff.Text(e))
}

// looseVerifier judges a document without a schema. It knows entries by their
// leaves, and where that leaves a doubt, the verdict is unverified.
type looseVerifier struct {
	*report
	doc      *source.Document
	unsteady xmldiff.Unsteady
	// isNew says that the document is not the one that was last sent.
	isNew                 bool
	sentBefore, respelled map[string]bool
}

func (v looseVerifier) children(stated, was, now []*xmltree.Element, path xmldiff.Path, names string) {
	before, after := newFinder(was), newFinder(now)
	counts := newFinder(stated)
	for _, e := range stated {
		f := finding{path: path.To(v.step(e)), secret: v.doc.AllSecret || v.doc.IsSecret(e)}
		_, deleted := e.Attr("", "delete")
		_, renamed := e.Attr("", "rename")
		switch shown, exact := after.find(e); {
		case renamed:
		case deleted || operationOf(e) == remove:
			v.removed(e, shown, exact, f)
		case len(shown) > 1 && len(e.Children) > 0 && exact:
			v.oneOf(e, shown, f, names)
		case len(shown) > 1 && exact:
		case len(shown) != 1 || !exact && (len(counts.named(e)) > 1 || len(f.path[len(f.path)-1].Keys) > 0):
			v.missing(e, f)
		default:
			var old *xmltree.Element
			if found, _ := before.find(e); len(found) == 1 {
				old = found[0]
			}
			v.element(e, old, shown[0], f, names+"/"+e.Name)
		}
	}
}

func (v looseVerifier) step(e *xmltree.Element) xmldiff.Step {
	step := xmldiff.StepTo(e, nil)
	for i, key := range step.Keys {
		if v.doc.AllSecret || v.doc.IsSecret(e.Child(key.Name)) {
			step.Keys[i].Value = redact.Hidden
		}
	}
	return step
}

func (v looseVerifier) doubt(f finding, r remark, seen bool) {
	f.remark = r
	v.unverified = append(v.unverified, f)
	if v.unseen = v.unseen || v.isNew; v.isNew && !seen {
		v.wroteUnseen(xmldiff.Added, f)
	}
}

// missing names each leaf of what the device does not show, or the entry that it is in.
func (v looseVerifier) missing(e *xmltree.Element, f finding) {
	if len(e.Children) > 0 && len(f.path[len(f.path)-1].Keys) == 0 {
		v.children(e.Children, nil, nil, f.path, "")
		return
	}
	f.stated = e.Value()
	v.doubt(f, notShown, false)
}

func (v looseVerifier) removed(e *xmltree.Element, shown []*xmltree.Element, exact bool, f finding) {
	switch {
	case len(shown) == 0:
	case len(e.Children) > 0 || e.Value() != "":
		if exact && slices.ContainsFunc(shown, func(s *xmltree.Element) bool { return xmldiff.Holds(e.Children, s.Children) }) {
			f.remark = notRemoved
			v.contradict(f)
		}
	default:
		f.remark, f.shown = stillShown, shown[0].Value()
		v.unverified = append(v.unverified, f)
	}
}

// oneOf is for an entry that several of the device's may be.
func (v looseVerifier) oneOf(e *xmltree.Element, shown []*xmltree.Element, f finding, names string) {
	if !slices.ContainsFunc(shown, func(s *xmltree.Element) bool {
		trial := v
		trial.report = &report{}
		trial.element(e, nil, s, f, names+"/"+e.Name)
		return trial.contradiction == nil && len(trial.unverified) == 0
	}) {
		v.doubt(f, ambiguous, true)
	}
}

func (v looseVerifier) element(e, was, now *xmltree.Element, f finding, names string) {
	v.settings(e, now, f)
	if len(e.Children) > 0 {
		v.children(e.Children, cmp.Or(was, &xmltree.Element{}).Children, now.Children, f.path, names)
		return
	}
	s := sighting{stated: xmldiff.Text(e), shown: xmldiff.Text(now), unsteady: v.unsteady.Has(names)}
	if s.stated == s.shown {
		return
	}
	unchanged := was != nil && xmldiff.Text(was) == s.shown
	s.old = unchanged && !v.sentBefore[valueAt(names, e)]
	f.stated, f.shown = e.Text, now.Text
	r, contradicted := s.verdict()
	switch {
	case contradicted || areOpposite(s.stated, s.shown):
		f.remark = oldValue
		v.contradict(f)
	case r != "":
		v.doubt(f, r, !unchanged && !s.unsteady)
	}
	if r != sameHash {
		v.respelled[valueAt(names, e)] = true
	}
}

func (v looseVerifier) settings(e, now *xmltree.Element, at finding) {
	have := xmldiff.Settings(now)
	for _, a := range e.Attrs {
		name, value := xmldiff.Setting(a)
		// Without a namespace, these say where an entry is to be inserted.
		if name == "" || have[name] == value || slices.Contains([]string{"key", "value", "name"}, name) {
			continue
		}
		f := finding{path: at.path.To(xmldiff.SettingStep(name)), remark: notSet, stated: value, shown: have[name], secret: at.secret}
		if xmldiff.IsFlag(a) {
			v.contradict(f)
		} else {
			v.doubt(f, notShown, false)
		}
	}
}

// finder looks among siblings for those that a stated element may be.
type finder struct {
	byName map[string][]*xmltree.Element
	// byLeaf indexes the siblings of one name by the value of one of their leaves.
	byLeaf map[[2]string]map[string][]*xmltree.Element
}

func newFinder(siblings []*xmltree.Element) finder {
	f := finder{map[string][]*xmltree.Element{}, map[[2]string]map[string][]*xmltree.Element{}}
	for _, e := range siblings {
		f.byName[e.Name] = append(f.byName[e.Name], e)
	}
	return f
}

func (f finder) named(e *xmltree.Element) []*xmltree.Element { return f.byName[e.Name] }

// find returns the siblings that have the name of e and its leading leaves, or for
// a leaf its value. If there are none, it returns those with the name, and false.
func (f finder) find(e *xmltree.Element) (found []*xmltree.Element, exact bool) {
	leaves := keyLeaves(e)
	if len(leaves) == 0 {
		return inSpaceOf(e, f.named(e)), true
	}
	if found = inSpaceOf(e, f.lookUp(e, leaves[0])); len(found) == 0 {
		return inSpaceOf(e, f.named(e)), false
	}
	for _, leaf := range leaves[1:] {
		if len(found) > 1 {
			fewer := slices.DeleteFunc(slices.Clone(found), func(s *xmltree.Element) bool {
				return looseKey(xmldiff.Text(s.Child(leaf.Name))) != looseKey(xmldiff.Text(leaf))
			})
			if len(fewer) > 0 {
				found = fewer
			}
		}
	}
	return found, true
}

func inSpaceOf(e *xmltree.Element, all []*xmltree.Element) []*xmltree.Element {
	other := func(s *xmltree.Element) bool { return e.Space != "" && s.Space != e.Space }
	if !slices.ContainsFunc(all, other) {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), other)
}

func (f finder) lookUp(e, leaf *xmltree.Element) []*xmltree.Element {
	at := [2]string{e.Name, leaf.Name}
	if leaf == e {
		at[1] = xmldiff.Self
	}
	if f.byLeaf[at] == nil {
		f.byLeaf[at] = map[string][]*xmltree.Element{}
		for _, s := range f.named(e) {
			values := []*xmltree.Element{s}
			if leaf != e {
				values = s.ChildrenNamed(leaf.Name)
			}
			for _, value := range values {
				key := looseKey(xmldiff.Text(value))
				f.byLeaf[at][key] = append(f.byLeaf[at][key], s)
			}
		}
	}
	return f.byLeaf[at][looseKey(xmldiff.Text(leaf))]
}

// keyLeaves returns what may identify e: itself if it is a leaf, or else its leaves, a likely key first.
func keyLeaves(e *xmltree.Element) []*xmltree.Element {
	if len(e.Children) == 0 && xmldiff.Text(e) != "" {
		return []*xmltree.Element{e}
	}
	leaves := slices.DeleteFunc(slices.Clone(e.Children), func(c *xmltree.Element) bool {
		return len(c.Children) > 0 || xmldiff.Text(c) == "" || operationOf(c) == remove
	})
	if i := slices.IndexFunc(leaves, func(c *xmltree.Element) bool { return c.Name == "name" }); i > 0 {
		leaves[0], leaves[i] = leaves[i], leaves[0]
	}
	return leaves
}
