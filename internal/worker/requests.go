package worker

import (
	"context"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// acknowledge acts on the request annotations while no change is open. An abort
// stops a revision that has not been applied yet; an extension has nothing to extend.
func (v view) acknowledge(ctx context.Context, goal record.Goal) {
	rec, in := v.rec, v.in
	retry := in.Requests.Retry != "" && in.Requests.Retry != rec.Handled.Retry
	resync := in.Requests.Resync != "" && in.Requests.Resync != rec.Handled.Resync && rec.Ledger != nil && !in.Suspend
	if in.Wave != nil {
		goal.Wave = in.Wave.ID
	}
	var aborted *record.Entry
	saved := v.trySave(ctx, func(next *record.Record) {
		next.Handled = in.Requests
		if retry {
			next.Rejected, next.Plan, next.Interruptions, next.Corrections = false, nil, 0, 0
		}
		if resync {
			next.Resync, next.Corrections = true, 0
			next.Rejected = next.Rejected && next.Last.Purpose != record.Correct
		}
		stopped := rec.IsRejected(goal.Revision) && !rec.RefusedByDevice()
		if rec.AbortAsked(in.Requests) && goal.Revision != "" && !rec.Holds(goal.Revision) && !stopped {
			now := v.w.pool.clock.Now()
			next.Last = &record.Entry{Goal: goal, Result: change.Refused, Cause: errAborted, Started: now, Finished: now}
			aborted = next.Last
			aborted.People.AbortedBy = in.Control.Requests.Abort.By
			next.History = slices.Insert(slices.Clone(next.History), 0, *aborted)[:min(len(next.History)+1, in.HistoryLimit)]
			next.Rejected, next.Basis = true, in.basis()
		}
	}, func(l *live) {
		l.driftSuspected = l.driftSuspected || retry || resync
		l.lastError, l.retryAt = nil, time.Time{}
	})
	if saved && aborted != nil {
		reason, message := status.Outcome(aborted)
		v.listener.Event(true, reason, message)
	}
}
