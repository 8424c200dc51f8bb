package plan

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Request is what a plan is made from.
type Request struct {
	Desired  *source.Config // nil releases everything
	Own      *Ledger
	Peers    map[string]*Ledger // the device's other DeviceConfigs, by name
	Schema   schema.Schema
	Ignore   Ignore
	NoRemove bool // the device has only base:1.0, so say delete for remove
}

// Plan is a change that has not been made.
type Plan struct {
	// Edit is the content of <config>, for default-operation merge. It is empty if there is nothing to do.
	Edit []*xmltree.Element
	// Undo returns the paths that Edit touches to what running had. Learn may
	// correct it, if the device spells a key otherwise.
	Undo       []*xmltree.Element
	Reversible bool     // false without a schema: there is no Undo
	Notes      []string // what cannot be done, in words
	// Ledger is the next ledger before Learn, for a record that must precede the edit.
	Ledger *Ledger

	planner *planner // nil without a schema
	draft   *draft
}

// Filter returns the least of running that Plan needs; a whole read does too.
// Empty means that nothing need be read.
func (r Request) Filter() ([]*xmltree.Element, error) {
	doc, err := r.Desired.Document(r.Schema)
	if err != nil {
		return nil, err
	}
	b := newWorkspace(r.Schema)
	own := b.load(r.Own)
	var names []qname
	for _, e := range slices.Concat(doc.Elements, r.Own.journalled()) {
		names = append(names, qname{e.Space, e.Name})
	}
	for _, c := range own.Children {
		names = append(names, qname{c.shape.Space, c.shape.Name})
	}
	for _, s := range b.root.modelled() {
		if slices.ContainsFunc(names, func(n qname) bool { return s.rivals(b.root.child(n.space, n.name)) }) {
			names = append(names, qname{s.Space, s.Name})
		}
	}
	var filter []*xmltree.Element
	for i, n := range names {
		if slices.Index(names, n) == i {
			filter = append(filter, xmltree.New(n.space, n.name))
		}
	}
	return filter, nil
}

// Plan computes the edit. An error is a *ConflictError, or else a fault in the configuration.
func (r Request) Plan(running []*xmltree.Element) (*Plan, error) {
	doc, err := r.Desired.Document(r.Schema)
	if err != nil {
		return nil, err
	}
	if r.Desired != nil && r.Schema.YANG == nil {
		return r.blindPlan(doc, running, r.Schema.Why()), nil
	}
	p := r.planner(doc, running)
	d, err := p.draft(nil)
	if errors.Is(err, errUnmodelled) {
		// A misspelling or a module that we lack. The device knows which.
		return r.blindPlan(doc, running, err.Error()), nil
	}
	if err != nil {
		return nil, source.WithoutSecrets(err, doc.AllSecret)
	}
	return &Plan{
		Edit: editor{removal: p.removal}.children(d.running, d.target, d.desired), Undo: p.undo(d), Reversible: true,
		Notes: p.notes, Ledger: store(d.desired, p.inherited(d)), planner: p, draft: d,
	}, nil
}

// Preview is our own reckoning of what Edit changes, for a device that has no candidate to ask. It is nil without a schema.
func (p *Plan) Preview() []xmldiff.Change {
	if p.planner == nil {
		return nil
	}
	return xmldiff.Options{Schema: p.planner.schema}.Diff(p.draft.running.element().Children, p.draft.target.element().Children)
}

// planner holds what a draft is made from.
type planner struct {
	*workspace
	schema  *yang.Schema
	doc     *source.Document
	read    []*xmltree.Element
	own     claims // several only after replaying a journal
	peers   []peer
	ignore  Ignore
	removal string
	notes   []string
}

func (r Request) planner(doc *source.Document, running []*xmltree.Element) *planner {
	p := &planner{workspace: newWorkspace(r.Schema), schema: r.Schema.YANG, doc: doc, read: running, ignore: r.Ignore, removal: "remove"}
	if r.NoRemove {
		p.removal = "delete"
	}
	p.own = claims{p.load(r.Own)}
	for _, name := range slices.Sorted(maps.Keys(r.Peers)) {
		p.peers = append(p.peers, peer{name, p.load(r.Peers[name])})
	}
	if r.Own != nil && r.Own.stored.Journal != nil {
		p.replay(r.Own.stored.Journal)
	}
	return p
}

// draft is the outcome of planning.
type draft struct {
	desired         *claim
	running, target *node
}

// draft works out the target and the next claims, taking the spelling of keys
// also from learned. On a conflict it returns the draft as well as the error.
func (p *planner) draft(learned claims) (*draft, error) {
	desired, err := state(p.doc, p.root)
	if err != nil {
		return nil, err
	}
	peers := claimsOf(p.peers)
	all := slices.Concat(p.own, peers)
	d := &draft{desired: desired, running: newTree(p.root, p.read), target: newTree(p.root, p.read)}
	desired.locate(d.running, slices.Concat(learned, all))
	err = desired.checkChoices()
	for _, peer := range p.peers {
		err = cmp.Or(err, peer.conflict(desired, nil))
	}

	release{implied: p.implied, leaving: p.own, desired: desired, peers: peers}.from(d.target)
	apply{implied: p.implied, ignore: p.ignore, earlier: p.own[0]}.to(d.target, desired)
	err = cmp.Or(err, ordering{running: d.running, target: d.target, desired: desired, earlier: p.own[0], peers: p.peers, ignore: p.ignore}.run())

	origin := newTree(p.root, p.read)
	rewind(origin, all, p.implied)
	return d, cmp.Or(err, desired.record(origin, d.target, all))
}

func (p *planner) undo(d *draft) []*xmltree.Element {
	return editor{removal: p.removal, piecemeal: true}.children(d.target, d.running, nil)
}

// inherited returns the implied leaves that still lie within the desired claims.
func (p *planner) inherited(d *draft) implied {
	s := impliedFinder{known: p.implied, implied: implied{}}
	if len(p.implied) > 0 {
		s.imply(d.desired, d.target, d.target, false)
	}
	return s.implied
}
