package plan

import (
	"cmp"
	"slices"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Findings are what a device shows of a plan's edit. Each stated value is held,
// contradicted or unverified.
type Findings struct {
	// Ledgers are the members' next ones. They name what is unverified.
	Ledgers []*Ledger
	// Contradiction is the first thing that the device did otherwise than it was told, or nil.
	Contradiction *Error
	// Unseen says that the edit may have changed more than the device shows.
	Unseen bool
	// Irreversible says that Undo lacks a value that the device hid.
	Irreversible bool
	// Diff is what differs between Before and After, and what was written unseen.
	Diff []xmldiff.Change

	// Before and After were read through Filter, and are to be compared with Options.
	Before, After, Filter []*xmltree.Element
	Options               xmldiff.Options
}

// VerifyCandidate looks at the candidate after the edit. It may read more of running, which is still as it was.
func (p *Plan) VerifyCandidate(candidate, running Reader) (*Findings, error) {
	if len(p.Edit) == 0 {
		return p.judge(p.Before), nil
	}
	filter := p.scope.filter()
	after, err := p.scope.read(candidate, (*scope).isStated)
	if wider := p.scope.filter(); err == nil && !slices.EqualFunc(filter, wider, xmldiff.Identical) {
		p.Before, err = running(wider)
		p.Filter, p.stale = wider, true
	}
	if err == nil {
		err = p.findUnsteady(candidate, after)
	}
	if err != nil {
		return nil, err
	}
	p.staged, p.stagedFindings = after, p.judge(after)
	return p.stagedFindings, nil
}

// VerifyRunning looks at running after the commit, or after the edit on a device without a candidate.
func (p *Plan) VerifyRunning(running Reader) (*Findings, error) {
	if len(p.Edit) == 0 {
		return p.judge(p.Before), nil
	}
	after, err := running(p.Filter)
	if err != nil {
		return nil, err
	}
	if p.stagedFindings != nil && slices.EqualFunc(p.staged, after, xmldiff.Identical) {
		return p.stagedFindings, nil
	}
	if err := p.findUnsteady(running, after); err != nil {
		return nil, err
	}
	return p.judge(after), nil
}

// findUnsteady reads again if the device shows a value that it neither had nor was sent.
func (p *Plan) findUnsteady(from Reader, read []*xmltree.Element) error {
	if xmldiff.Explained(read, p.Before, p.Edit) {
		return nil
	}
	again, err := from(p.Filter)
	if err == nil {
		p.unsteady = p.unsteady.And(read, again)
	}
	return err
}

func (p *Plan) judge(after []*xmltree.Element) *Findings {
	f := &Findings{
		Before: p.Before, After: after, Filter: p.Filter,
		Options: xmldiff.Options{Schema: p.request.Schema.YANG, Ordered: true, Unsteady: p.unsteady},
	}
	reports := make([]report, len(p.Shares))
	f.Ledgers = p.learn(after, reports)
	for i, share := range p.Shares {
		if share.Untracked {
			f.Ledgers[i] = p.verifyUntracked(i, after, &reports[i])
		}
	}
	if p.planner != nil {
		for _, m := range p.planner.members {
			p.verifyRest(m, after, &reports[m.index], f.Ledgers[m.index].untracked())
		}
	}
	f.Diff = f.Options.Diff(p.Before, after)
	shown := map[string]bool{}
	for i, r := range reports {
		f.Ledgers[i] = r.enter(f.Ledgers[i], p.request.Secrets)
		f.Unseen, f.Irreversible = f.Unseen || r.unseen, f.Irreversible || r.irreversible
		if r.contradiction != nil {
			f.Contradiction = cmp.Or(f.Contradiction, &Error{p.request.Members[i].Name, r.contradiction.asError(p.request.Secrets)})
		}
		for _, c := range r.unseenChanges {
			if path := c.Path.String(); !shown[path] {
				shown[path], f.Diff = true, append(f.Diff, c)
			}
		}
	}
	f.Irreversible = f.Irreversible || p.undoLacksSecrets
	return f
}
