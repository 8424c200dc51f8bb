package worker

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/plan"
)

// chooseMembers returns the members that belong together by what they state, and their plan.
func (p *planner) chooseMembers(ctx context.Context) (group, *plan.Plan, error) {
	s := p.job.selection
	switch {
	case s.final:
		next, err := p.planFor(ctx, s.members)
		return s.members, next, err
	case !s.refused:
		members, next, err := p.withConflicting(ctx, s.members)
		if err == nil {
			members, next = p.withHeirs(ctx, members, next)
		}
		if !isVerdict(err) || len(s.members) == 1 {
			return members, next, err
		}
	}
	s.final = true
	members, err := p.search(ctx)
	if err != nil {
		return s.members[:1], nil, err
	}
	next, err := p.planFor(ctx, members)
	return members, next, err
}

// withConflicting adds the DeviceConfigs whose old values are in the way and that
// are changing too: they may be changing alike. If not, the first conflict stands.
func (p *planner) withConflicting(ctx context.Context, members group) (group, *plan.Plan, error) {
	next, first := p.planFor(ctx, members)
	grown := members
	for err := first; err != nil; next, err = p.planFor(ctx, grown) {
		conflict, _ := errors.AsType[*plan.ConflictError](err)
		if conflict == nil || grown.named(conflict.Peer) != nil || p.job.selection.candidates.named(conflict.Peer) == nil {
			return members, nil, first
		}
		grown = grown.with(p.job.selection.candidates.named(conflict.Peer))
	}
	if !grown.honoursDependencies() {
		return members, nil, cmp.Or[error](first, errDependency)
	}
	return grown, next, nil
}

var errDependency = &change.Cause{Reason: v1alpha1.ReasonDependencyNotReady, Message: "a dependency is not part of the change"}

// withHeirs adds the DeviceConfigs that are due and state what a member gives up.
// One that cannot join inherits those nodes all the same.
func (p *planner) withHeirs(ctx context.Context, members group, next *plan.Plan) (group, *plan.Plan) {
	for _, name := range slices.Sorted(maps.Keys(next.Handovers)) {
		if heir := p.job.selection.candidates.named(name); heir != nil && heir.due && members.named(name) == nil {
			if grown, more, err := p.withConflicting(ctx, members.with(heir)); err == nil {
				return p.withHeirs(ctx, grown, more)
			}
		}
	}
	return members, next
}

// maxCompanions bounds the tries that one refusal costs the device.
const maxCompanions = 32

// search has the device try groups in its candidate, which commits nothing. It
// returns the fewest members that the first needs, and those of the refused
// group that go well with them. An error is why the first cannot go.
func (p *planner) search(ctx context.Context) (group, error) {
	s, t := p.job.selection, &trials{planner: p}
	members := t.accepted(ctx, s.members[:1])
	alone := t.verdict
	if members == nil && reasonOf(alone) == v1alpha1.ReasonDeviceRejected {
		members = t.withCompanions(ctx, s.members[0], s.candidates[:min(len(s.candidates), maxCompanions)])
	}
	if members == nil {
		return nil, cmp.Or(t.broken, alone)
	}
	for _, m := range s.members[1:] {
		if more := t.accepted(ctx, members.with(m)); more != nil {
			members = more
		}
	}
	return members, t.broken
}

// trials is the state of a search.
type trials struct {
	*planner

	// verdict is what was wrong with the last group. broken is any other error, which ends the search.
	verdict, broken error
}

// accepted returns the members, with any whose values they share, or nil if they cannot go.
func (t *trials) accepted(ctx context.Context, members group) group {
	if t.broken != nil {
		return nil
	}
	members, next, err := t.withConflicting(ctx, members)
	if err == nil {
		err = t.try(ctx, next.Edit)
	}
	switch {
	case err == nil:
		return members
	case isVerdict(err):
		t.verdict = err
	default:
		t.broken = err
	}
	return nil
}

// withCompanions tries the first with each other, then with all, and then with all but one.
func (t *trials) withCompanions(ctx context.Context, first *member, others group) group {
	for _, m := range others {
		if pair := t.accepted(ctx, group{first, m}); pair != nil {
			return pair
		}
	}
	if len(others) < 2 {
		return nil
	}
	all := group{first}.with(others...)
	members := t.accepted(ctx, all)
	for i := 0; members == nil && len(others) > 2 && i < len(others); i++ {
		members = t.accepted(ctx, all.without(others[i]))
	}
	for _, m := range others {
		if slices.Contains(members, m) {
			if fewer := t.accepted(ctx, members.without(m)); fewer != nil {
				members = fewer
			}
		}
	}
	return members
}

// isVerdict reports an error that is about what the members state.
func isVerdict(err error) bool {
	_, inPlan := errors.AsType[*plan.Error](err)
	return inPlan || errors.Is(err, errDependency) || reasonOf(err) == v1alpha1.ReasonDeviceRejected
}

func reasonOf(err error) string {
	if cause, ok := errors.AsType[*change.Cause](err); ok {
		return cause.Reason
	}
	return ""
}
