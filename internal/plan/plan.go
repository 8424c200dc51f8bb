package plan

import (
	"errors"
	"slices"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Request is what a plan is made from.
type Request struct {
	// Members are the DeviceConfigs that change, all in one edit. Peers are the device's others.
	Members []Member
	Peers   []Peer
	// Schema covers every member that has one.
	Schema   schema.Schema
	NoRemove bool // the device has only base:1.0, so say delete for remove
}

// Member is a DeviceConfig that takes part in a change.
type Member struct {
	Name    string
	Desired *source.Config // nil releases everything
	Own     *Ledger
	// Inherited holds earlier Handovers to it. A plan with a schema uses them up.
	Inherited []*Ledger
	Ignore    Ignore
	// Stated has what it gives up leave the device, whoever put it there, and nothing come back.
	// The ledger notes what was found all the same, so that it is right for a later plan without.
	Stated bool
	// NoSchema says why the request's Schema does not cover this member.
	NoSchema string
}

// Peer is a DeviceConfig that stays as it is.
type Peer struct {
	Name      string
	Ledger    *Ledger
	Inherited []*Ledger
	// Spec is what it states now, if that is not what its Ledger holds.
	Spec *source.Document
}

// Plan is a change that has not been made.
type Plan struct {
	// Edit is the content of <config>, for default-operation merge. It is empty if there is nothing to do.
	Edit []*xmltree.Element
	// Undo returns the paths that Edit touches to what running had. Learn may
	// correct it, if the device spells a key otherwise.
	Undo       []*xmltree.Element
	Reversible bool // false if a member has no schema: there is no Undo
	// Removes says that Edit takes something away, which a spec that is yet to arrive may state.
	Removes bool
	// Shares are in the order of the request's Members.
	Shares []Share
	// Handovers hold what members give up and another DeviceConfig states, by that
	// one's name. It stays on the device, so the other must store it before the edit.
	Handovers map[string]*Ledger

	planner *planner // nil if no member has a schema
	draft   *draft
}

// Share is one member's part of a plan.
type Share struct {
	// Ledger is the next ledger before Learn, for a record that must precede the edit.
	Ledger *Ledger
	Notes  []string // what cannot be done, in words
	// Left is what leaves the spec with this plan, and stays on the device.
	Left []Leftover
	// Untracked says that the configuration is sent as it is written, for want of a schema.
	Untracked bool
}

// Error is a fault in one member's configuration, or a *ConflictError of that member.
type Error struct {
	Member string
	err    error
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }

// schemaOf returns the schema as one member has it.
func (r Request) schemaOf(m Member) schema.Schema {
	if m.NoSchema != "" {
		return schema.Schema{Missing: m.NoSchema}
	}
	return r.Schema
}

// Filter returns the least of running that Plan needs; a whole read does too.
// Empty means that nothing need be read.
func (r Request) Filter() ([]*xmltree.Element, error) {
	b := newWorkspace(r.Schema)
	var names []qname
	for _, m := range r.Members {
		doc, err := m.Desired.Document(r.schemaOf(m))
		if err != nil {
			return nil, &Error{m.Name, err}
		}
		for _, e := range slices.Concat(doc.Elements, m.Own.journalled()) {
			names = append(names, qname{e.Space, e.Name})
		}
		for _, own := range b.loadAll(m.Own, m.Inherited) {
			for _, c := range own.Children {
				names = append(names, qname{c.shape.Space, c.shape.Name})
			}
		}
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

// Plan computes the edit. An error is an *Error.
func (r Request) Plan(running []*xmltree.Element) (*Plan, error) {
	p := r.planner(running)
	plan := &Plan{Shares: make([]Share, len(r.Members)), Reversible: true}
	var asWritten []*xmltree.Element
	for i, m := range r.Members {
		model := r.schemaOf(m)
		doc, err := m.Desired.Document(model)
		if err != nil {
			return nil, &Error{m.Name, err}
		}
		reason := model.Why()
		if m.Desired == nil || model.YANG != nil {
			switch err := p.addMember(i, m, doc); {
			case err == nil:
				continue
			case errors.Is(err, errUnmodelled):
				reason = err.Error() // a misspelling or a module that we lack; the device knows which
			default:
				return nil, &Error{m.Name, source.WithoutSecrets(err, doc.AllSecret)}
			}
		}
		plan.Shares[i], plan.Reversible = m.untrackedShare(doc, running, reason), false
		asWritten = append(asWritten, doc.Elements...)
		p.addHeir(Peer{Name: m.Name, Ledger: m.Own, Inherited: m.Inherited, Spec: doc})
	}
	if len(p.members) > 0 {
		if err := plan.fill(p); err != nil {
			return nil, err
		}
	}
	plan.Removes = len(plan.Edit) > 0 && plan.Removes || hasRemoval(plan.Edit) || hasRemoval(asWritten)
	plan.Edit = append(plan.Edit, asWritten...)
	return plan, nil
}

// fill adds the members that have a schema.
func (p *Plan) fill(from *planner) error {
	d, err := from.draft(nil)
	if err != nil {
		return err
	}
	p.planner, p.draft = from, d
	p.Edit = editor{removal: from.removal}.children(d.running, d.target, d.desired.union())
	p.setUndo(d)
	for i, m := range from.members {
		p.Shares[m.index] = Share{Ledger: store(d.desired[i], from.impliedWithin(d, i)), Notes: m.notes, Left: m.left}
		p.Removes = p.Removes || givesUp(m.own, d.desired[i])
	}
	p.Handovers = map[string]*Ledger{}
	for _, h := range d.handovers {
		p.Handovers[h.name] = store(h.claim, from.implied)
	}
	return nil
}

func (p *Plan) setUndo(d *draft) {
	if p.Reversible {
		p.Undo = editor{removal: p.planner.removal, piecemeal: true}.children(d.target, d.running, nil)
	}
}

// Preview is our own reckoning of what Edit changes, for a device that has no candidate to ask. It is nil without a schema.
func (p *Plan) Preview() []xmldiff.Change {
	if p.planner == nil {
		return nil
	}
	return xmldiff.Options{Schema: p.planner.schema}.Diff(p.draft.running.element().Children, p.draft.target.element().Children)
}
