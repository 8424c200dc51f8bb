package worker

import (
	"context"
	"errors"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/schema"
)

// checksFor returns the checks that judge a change to a revision.
func (v view) checksFor(revision string) *health.Suite {
	if revision != v.in.revision(v.rec) || v.in.Deleting {
		checks, _ := deviceChecks(v.rec, v.in) // with an error, heldBy lets no change start
		return checks
	}
	return v.in.Checks
}

// vetChecks refuses a member with a check that asks for what the device cannot have.
func (p *planner) vetChecks(ctx context.Context, members group) error {
	vetter := health.Vetter{Session: p.session, AtHand: p.job.model.YANG, Library: schema.Library{
		Cache: p.job.w.pool.schemas, Catalog: schema.CatalogOf(p.session), Supplied: members[0].in.Modules,
	}}
	for _, m := range members {
		err := vetter.Vet(ctx, m.checksFor(m.attempt.Revision))
		if _, mistake := errors.AsType[*health.MistakeError](err); mistake {
			return p.refuse(m, &change.Cause{Reason: v1alpha1.ReasonInvalidChecks, Message: err.Error(), NeedsHelp: true})
		}
		if err != nil {
			return err
		}
	}
	p.job.described = vetter.Described
	return nil
}
