package worker

import (
	"context"
	"time"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

// acknowledge acts on the request annotations while no change is open. An abort
// stops a revision that has not been applied yet; an extension has nothing to extend.
func (s *Worker) acknowledge(ctx context.Context, rec *record.Record, in *Inputs, goal record.Goal) {
	next := *rec
	next.Handled = in.Requests
	retry := in.Requests.Retry != "" && in.Requests.Retry != rec.Handled.Retry
	if retry {
		next.Rejected, next.Plan, next.Interruptions, next.Corrections = false, nil, 0, 0
	}
	if in.Wave != nil {
		goal.Wave = in.Wave.ID
	}
	if rec.AbortAsked(in.Requests) && goal.Revision != "" && !rec.Holds(goal.Revision) && !rec.IsRejected(goal.Revision) {
		now := s.pool.clock.Now()
		next.Last = &record.Entry{Goal: goal, Result: change.Refused, Cause: errAborted, Started: now, Finished: now}
		next.Rejected = true
	}
	err := s.save(ctx, next, func(l *live) {
		l.driftSuspected = l.driftSuspected || retry
		l.lastError, l.retryAt = nil, time.Time{}
	})
	if err != nil {
		s.recordFailure(in, recordError(err))
	}
}
