package plan

import (
	"errors"
	"slices"

	"github.com/belay-netconf/belay/internal/redact"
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
	// NoCandidate says that the edit goes straight to running, which cannot be read again as it was.
	NoCandidate bool
	// Secrets are kept out of what is said of the device's values. It may be nil.
	Secrets *redact.Redactor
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
	// Undo returns the paths that Edit touches to what running had. Verifying may
	// correct it, if the device spells a key otherwise.
	Undo       []*xmltree.Element
	Reversible bool // false if the schema lacks some of what is sent: there is no Undo
	// Removes says that Edit takes something away, which a spec that is yet to arrive may state.
	Removes bool
	// Shares are in the order of the request's Members.
	Shares []Share
	// Handovers hold what members give up and another DeviceConfig states, by that
	// one's name. It stays on the device, so the other must store it before the edit.
	Handovers map[string]*Ledger

	// Before is the part of running that the plan was made from, and Filter selects it.
	Before, Filter []*xmltree.Element

	request Request
	scope   *scope
	planner *planner // nil if no member has a schema
	draft   *draft
	// stale says that the draft has been used, or that more has been read since.
	stale            bool
	undoLacksSecrets bool

	unsteady xmldiff.Unsteady
	// staged is the candidate after the edit.
	staged         []*xmltree.Element
	stagedFindings *Findings
}

// Share is one member's part of a plan.
type Share struct {
	// Ledger is the next ledger before the device has been seen, for a record that must precede the edit.
	Ledger *Ledger
	Notes  []string // what cannot be done, in words
	// Left is what leaves the spec with this plan, and stays on the device.
	Left []Leftover
	// Untracked says that the configuration is sent as it is written, for want of a schema.
	Untracked bool

	doc *source.Document // if Untracked
}

// Error is a fault in one member's configuration, a *ConflictError of that member, or a contradiction of it.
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

// Plan reads what it needs of running, and computes the edit. An error is an *Error, or the reader's.
func (r Request) Plan(running Reader) (*Plan, error) {
	p := r.planner()
	plan := &Plan{Shares: make([]Share, len(r.Members)), Reversible: true, request: r}
	var asWritten []*xmltree.Element
	docs, reasons := make([]*source.Document, len(r.Members)), map[int]string{}
	for i, m := range r.Members {
		model := r.schemaOf(m)
		doc, err := m.Desired.Document(model)
		if err != nil {
			return nil, &Error{m.Name, err}
		}
		if r.Secrets != nil && model.YANG != nil {
			r.Secrets.AddPasswords(doc.Elements, model.YANG) // the device may quote one when it refuses the edit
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
		docs[i], reasons[i], plan.Reversible = doc, reason, false
		asWritten = append(asWritten, doc.Elements...)
		p.addHeir(Peer{Name: m.Name, Ledger: m.Own, Inherited: m.Inherited, Spec: doc})
	}
	if err := plan.read(running, p, asWritten); err != nil {
		return nil, err
	}
	for i, reason := range reasons {
		plan.Shares[i] = r.Members[i].untrackedShare(docs[i], plan.Before, reason)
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

// read reads the nodes that the members state or own, and the top-level nodes of what has no schema.
func (p *Plan) read(running Reader, from *planner, asWritten []*xmltree.Element) (err error) {
	p.scope = &scope{ident: ident{shape: from.root}}
	for _, e := range asWritten {
		p.scope.addUnmodelled(qname{e.Space, e.Name})
	}
	for _, m := range from.members {
		p.scope.stated, p.scope.owned = append(p.scope.stated, m.stated), append(p.scope.owned, m.own...)
		p.scope.addRest(m.rest.Elements)
	}
	p.scope.add(slices.Concat(p.scope.owned, claimsOf(from.peers), from.held))
	p.scope.addAffected(len(from.implied) > 0)
	p.Before, err = p.scope.read(running, func(s *scope) bool { return s.isOwned() || p.request.NoCandidate && s.isStated() })
	p.Filter, from.read = p.scope.filter(), p.Before
	return err
}

// fill adds the members that have a schema.
func (p *Plan) fill(from *planner) error {
	d, err := from.draft(nil)
	if err != nil {
		return err
	}
	p.planner, p.draft = from, d
	masks := from.masks()
	p.Edit = masks.strip(editor{removal: from.removal}.children(d.known, d.target, d.desired.union()), d.running, from.root, nil)
	from.unrestored = masks.lost
	for _, m := range from.members {
		if len(m.rest.Elements) > 0 {
			p.Edit, p.Reversible = withRest(p.Edit, m.rest.Elements, from.root), false
		}
	}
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
		masks := &masks{}
		p.Undo = masks.strip(editor{removal: p.planner.removal, reverse: true}.children(d.target, d.running, nil), d.target, p.planner.root, nil)
		p.undoLacksSecrets = len(masks.lost) > 0
	}
}

// Preview is our own reckoning of what Edit changes, for a device that has no candidate to ask. It is nil without a schema.
func (p *Plan) Preview() []xmldiff.Change {
	if p.planner == nil {
		return nil
	}
	return xmldiff.Options{Schema: p.planner.schema}.Diff(p.draft.running.element().Children, p.draft.target.element().Children)
}
