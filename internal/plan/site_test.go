package plan_test

import (
	"context"
	"encoding/json"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// tester is what *testing.T, *testing.B and *rapid.T have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func moduleText(name string) string { return string(must(os.ReadFile("testdata/" + name + ".yang"))) }

var (
	// boxSchema is what Belay knows, and fullSchema what the device has.
	boxSchema  = sync.OnceValue(func() *yang.Schema { return must(yang.LoadText(yang.Options{}, moduleText("box"))) })
	fullSchema = sync.OnceValue(func() *yang.Schema {
		return must(yang.LoadText(yang.Options{}, moduleText("box"), moduleText("box-extra")))
	})
	validator = sync.OnceValue(func() *validate.Validator { return validate.New(fullSchema()) })
	topLevel  = regexp.MustCompile(`<(system|ports|acl|pool|routing)\b`)
)

// box spares the tests their namespaces.
func box(xml string) string {
	return topLevel.ReplaceAllString(xml, `<$1 xmlns="urn:box" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:yang="urn:ietf:params:xml:ns:yang:1"`)
}

func elements(xml string) []*xmltree.Element { return must(xmltree.ParseAll([]byte(box(xml)))) }

func config(xml string) *source.Config {
	return must(source.Read(source.Source{Text: []byte(box(xml))}))
}

func port(name, content string) string {
	return "<ports><port><name>" + name + "</name>" + content + "</port></ports>"
}

const copper = "<medium>copper</medium>"

func rules(names ...string) string {
	var b strings.Builder
	for _, name := range names {
		name, attrs, _ := strings.Cut(name, " ")
		b.WriteString("<rule " + attrs + "><name>" + name + "</name></rule>")
	}
	return "<acl>" + b.String() + "</acl>"
}

// site is a device, with netconfd's edit semantics, and the ledgers of its DeviceConfigs.
type site struct {
	t       tester
	root    *tree.Node
	ledgers map[string]*plan.Ledger
	// waiting holds specs that have not been applied, and inherited what was handed over to them.
	waiting   map[string]*source.Document
	inherited map[string][]*plan.Ledger
	schema    schema.Schema
	ignore    plan.Ignore
	stated    []string // those with ownership Stated
	// rewrite is the device's way with each element of an edit, and show with a read.
	rewrite      func(*xmltree.Element)
	show         func([]*xmltree.Element)
	commits      int
	elementsRead int
	// found is what the last change found.
	found *plan.Findings
}

func newSite(t tester, base string) *site {
	t.Helper()
	s := &site{t: t, ledgers: map[string]*plan.Ledger{}, schema: schema.Schema{YANG: boxSchema()}}
	s.waiting, s.inherited = map[string]*source.Document{}, map[string][]*plan.Ledger{}
	s.root = tree.Empty(fullSchema())
	s.byHand(base)
	return s
}

func each(all []*xmltree.Element, visit func(*xmltree.Element)) {
	for _, e := range all {
		visit(e)
		each(e.Children, visit)
	}
}

// edited returns the result of an edit, which goes over the wire as text.
func (s *site) edited(root *tree.Node, edit []*xmltree.Element) *tree.Node {
	s.t.Helper()
	text := xmltree.Append(nil, edit...)
	edit = must(xmltree.ParseAll(text))
	if s.rewrite != nil {
		each(edit, s.rewrite)
	}
	next, errs := tree.Edit(fullSchema(), root, edit, tree.EditOptions{})
	if err := errs.Err(); err != nil {
		s.t.Fatalf("the device refuses %s: %v", text, err)
	}
	return next
}

func (s *site) byHand(xml string) {
	s.t.Helper()
	s.root = s.edited(s.root, elements(xml))
}

func (s *site) read() []*xmltree.Element {
	read := must(xmltree.ParseAll(tree.AppendXML(nil, s.root)))
	if s.show != nil {
		s.show(read)
	}
	return read
}

// alone is the request of one DeviceConfig on a device that has no other.
func alone(desired *source.Config, own *plan.Ledger, model schema.Schema) plan.Request {
	return plan.Request{Members: []plan.Member{{Desired: desired, Own: own}}, Schema: model}
}

func (s *site) request(name string, desired *source.Config) plan.Request {
	return s.requestAll(map[string]*source.Config{name: desired})
}

func (s *site) requestAll(members map[string]*source.Config) plan.Request {
	r := plan.Request{Schema: s.schema}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		r.Members = append(r.Members, plan.Member{
			Name: name, Desired: members[name], Own: s.ledgers[name], Inherited: s.inherited[name], Ignore: s.ignore,
			Stated: slices.Contains(s.stated, name),
		})
	}
	others := slices.Concat(slices.Collect(maps.Keys(s.ledgers)), slices.Collect(maps.Keys(s.waiting)), slices.Collect(maps.Keys(s.inherited)))
	slices.Sort(others)
	for _, name := range slices.Compact(others) {
		if _, member := members[name]; !member {
			r.Peers = append(r.Peers, plan.Peer{Name: name, Ledger: s.ledgers[name], Inherited: s.inherited[name], Spec: s.waiting[name]})
		}
	}
	return r
}

func (s *site) plan(name string, desired *source.Config) (*plan.Plan, error) {
	return s.planAll(map[string]*source.Config{name: desired})
}

func (s *site) planAll(members map[string]*source.Config) (*plan.Plan, error) {
	return s.requestAll(members).Plan(s.reader())
}

// reader reads the configuration that the device has now, also after that has changed.
func (s *site) reader() plan.Reader {
	then := *s
	whole := then.read
	if s.show == nil {
		whole = sync.OnceValue(whole)
	}
	return func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		read := tree.FilterElements(whole(), filter)
		xmltree.Walk(read, func(*xmltree.Element) { s.elementsRead++ })
		return read, nil
	}
}

// holding is a device that answers every read with the same.
func holding(read []*xmltree.Element) plan.Reader {
	return func([]*xmltree.Element) ([]*xmltree.Element, error) { return read, nil }
}

// ledgerAfter returns the ledger of a plan's only member, given what the device then holds.
func ledgerAfter(next *plan.Plan, read []*xmltree.Element) *plan.Ledger {
	return must(next.VerifyRunning(holding(read))).Ledgers[0]
}

func (s *site) try(name string, desired *source.Config) error {
	s.t.Helper()
	return s.tryAll(map[string]*source.Config{name: desired})
}

// tryAll makes one change, and checks what must be true of every change.
func (s *site) tryAll(members map[string]*source.Config) error {
	s.t.Helper()
	next, err := s.planAll(members)
	if err != nil {
		return err
	}
	before, old, running := s.root, s.read(), s.reader()
	s.root = s.edited(s.root, next.Edit)
	if s.found = must(next.VerifyCandidate(s.reader(), running)); s.found.Contradiction != nil {
		s.root = before
		return s.found.Contradiction
	}
	if len(s.found.Diff) > 0 || s.found.Unseen {
		s.commits++
	}
	if err := validator().Full(context.Background(), s.root).Err(); err != nil {
		s.t.Fatalf("the device is left invalid: %v", err)
	}
	s.found = must(next.VerifyRunning(s.reader()))
	ledgers := s.found.Ledgers
	for i, name := range slices.Sorted(maps.Keys(members)) {
		if s.ledgers[name] = stored(ledgers[i]); members[name] == nil {
			delete(s.ledgers, name)
		}
		delete(s.waiting, name)
		delete(s.inherited, name)
	}
	for name, ledger := range next.Handovers {
		s.inherited[name] = append(s.inherited[name], stored(ledger))
	}
	if !next.Reversible {
		return nil
	}
	if undone := s.edited(s.root, next.Undo); s.show == nil && s.rewrite == nil {
		s.same("after the undo", tree.Elements(before), tree.Elements(undone))
	} else if s.show == nil && len(tree.Elements(before)) != len(tree.Elements(undone)) {
		s.t.Fatalf("the undo left %s", tree.AppendXML(nil, undone))
	}
	if s.rewrite == nil && s.show == nil {
		s.checkVerdicts(next, old)
	}
	for name, desired := range members {
		if s.wantDrift(name); desired == nil {
			continue
		}
		if again := must(s.plan(name, desired)); len(again.Edit) > 0 {
			s.t.Fatalf("a second plan edits %s", xmltree.Append(nil, again.Edit...))
		}
	}
	return nil
}

func (s *site) checkVerdicts(next *plan.Plan, old []*xmltree.Element) {
	s.t.Helper()
	now := s.read()
	for _, l := range s.found.Ledgers {
		if doubts := slices.DeleteFunc(l.Unverified(), isAboutUntracked); len(doubts) > 0 {
			s.t.Fatalf("a device that hides nothing leaves unverified: %q", doubts)
		}
	}
	if !xmldiff.Holds(next.Edit, now) {
		s.t.Fatalf("%s does not hold in %s", xmltree.Append(nil, next.Edit...), xmltree.Append(nil, now...))
	}
	for _, o := range []xmldiff.Options{{Schema: boxSchema(), Ordered: true}, {Ordered: true}} {
		w := o.Witness(old, now)
		if o.Equal(old, now) {
			continue
		}
		if was, is := w.Judge(tree.FilterElements(old, w.Filter())), w.Judge(tree.FilterElements(now, w.Filter())); was != xmldiff.Old || is != xmldiff.New {
			s.t.Fatalf("the witness of %v says %v before and %v after", o.Diff(old, now), was, is)
		}
	}
}

func stored(l *plan.Ledger) *plan.Ledger {
	loaded := new(plan.Ledger)
	return must(loaded, json.Unmarshal(must(json.Marshal(l)), loaded))
}

func (s *site) apply(name, xml string) {
	s.t.Helper()
	if err := s.try(name, config(xml)); err != nil {
		s.t.Fatalf("applying %s: %v", name, err)
	}
}

// release does without the schema, as it must be able to.
func (s *site) release(name string) {
	s.t.Helper()
	model := s.schema
	s.schema = schema.Schema{}
	if err := s.try(name, nil); err != nil {
		s.t.Fatalf("releasing %s: %v", name, err)
	}
	s.schema = model
}

func (s *site) drift(name string) []string {
	l := s.ledgers[name]
	return lines(l.Drift(must(l.Read(s.reader())), s.ignore, slices.Collect(maps.Values(s.ledgers))...))
}

func lines(changes []xmldiff.Change) []string {
	var all []string
	for _, c := range changes {
		all = append(all, c.String())
	}
	return all
}

func (s *site) wantDrift(name string, want ...string) {
	s.t.Helper()
	if got := s.drift(name); !slices.Equal(got, want) {
		s.t.Fatalf("drift of %s:\n got %q\nwant %q", name, got, want)
	}
}

func (s *site) want(xml string) {
	s.t.Helper()
	s.same("on the device", tree.Elements(newSite(s.t, xml).root), tree.Elements(s.root))
}

func (s *site) same(where string, want, got []*xmltree.Element) {
	s.t.Helper()
	if diff := (xmldiff.Options{Schema: fullSchema()}).Diff(want, got); len(diff) > 0 {
		s.t.Fatalf("unexpected %s:\n%s", where, strings.Join(lines(diff), "\n"))
	}
}

func wantError(t tester, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got the error %v, want one with %q", err, part)
		}
	}
}
