package worker

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

// step is what a worker does next.
type step struct {
	// work talks to the device, on behalf of subjects.
	work     func(context.Context)
	subjects []view
	// again says that a record has changed. Otherwise nothing is due before until, where zero is never.
	again bool
	until time.Time
}

func (s *step) wakeAt(t time.Time) {
	if s.until.IsZero() || t.Before(s.until) {
		s.until = t
	}
}

// listRetry is how soon the worker looks again at a DeviceConfig that it has not been given.
const listRetry = time.Second

// next reads top to bottom: the records, an open change, what must be known
// before any planning, and then the work that is due.
func (w *Worker) next(ctx context.Context) step {
	w.mu.Lock()
	busy, lent := w.stopWork != nil, w.loan != nil
	w.mu.Unlock()
	views, now := w.views(), w.pool.clock.Now()

	s := keepRecords(ctx, views, now)
	if s.again {
		return s
	}
	if busy {
		waiting := whoIsChanging(views)
		if waiting == "" && lent {
			waiting = behindQualification
		}
		showWaiting(views, waiting)
		return s
	}
	listed, err := w.list()
	if err != nil {
		s.wakeAt(now.Add(listRetry))
		return s
	}
	if open, found := w.openChange(ctx, views, listed); found {
		return open
	}
	if waiting := whatIsUnknown(views, listed); waiting != "" {
		showWaiting(views, waiting)
		s.wakeAt(now.Add(listRetry))
		return s
	}
	if lending, asked := w.lend(); asked {
		return lending
	}
	showWaiting(views, "")
	if w.spreadSuspicion() || w.revalidate(ctx, views) {
		return step{again: true}
	}
	return w.dueWork(slices.DeleteFunc(views, func(v view) bool { return !v.loaded() }), now, s)
}

// keepRecords loads one record, acts on one DeviceConfig's requests, or brings one record up to date.
func keepRecords(ctx context.Context, views []view, now time.Time) (s step) {
	for _, v := range views {
		switch {
		case v.live.reserved:
		case !v.loaded() && v.backingOff(now):
			s.wakeAt(v.live.retryAt)
		case !v.loaded():
			v.load(ctx)
			return step{again: true}
		default:
			if t := decide(v.rec, v.in); t.action == acknowledge {
				v.acknowledge(ctx, t.goal)
				return step{again: true}
			}
			if v.upkeep(ctx) {
				return step{again: true}
			}
		}
	}
	return s
}

func whoIsChanging(views []view) string {
	if i := slices.IndexFunc(views, func(v view) bool { return v.live.job != nil }); i >= 0 {
		return status.Behind(views[i].name)
	}
	return ""
}

// whatIsUnknown says which DeviceConfig keeps the worker from knowing all that is
// stated and owned on the device. A plan without it could remove what it needs.
func whatIsUnknown(views []view, listed []Listed) string {
	for _, l := range listed {
		v, added := find(views, l.Name)
		if !added || v.uid != l.UID || v.in.Generation < l.Generation {
			return status.Unread(l.Name)
		}
	}
	for _, v := range views {
		switch {
		case v.live.unstorable:
		case !v.loaded():
			return status.RecordUnread(v.name)
		case v.rec.Pending != nil:
			return status.Behind(v.name)
		case v.in.Requests.Resync != views[0].in.Requests.Resync:
			return status.Unread(v.name) // a resync is for all of them at once
		}
	}
	return ""
}

// find looks in views that are in the order of their names.
func find(views []view, name string) (view, bool) {
	if i, found := slices.BinarySearchFunc(views, name, func(v view, name string) int { return strings.Compare(v.name, name) }); found {
		return views[i], true
	}
	return view{}, false
}

// showWaiting tells the DeviceConfigs that have work due what holds it up.
func showWaiting(views []view, message string) {
	for _, v := range views {
		shown := ""
		if v.rec != nil && v.live.job == nil && decide(v.rec, v.in).needsDevice() {
			shown = message
		}
		if shown != v.live.waiting {
			v.updateLive(func(l *live) { l.waiting = shown })
		}
	}
}

// revalidate gives a change that the device refused another try, once another
// has been confirmed: that may have brought what it lacked. A change that waits
// to start is planned afresh then, so that nobody approves an old plan.
func (w *Worker) revalidate(ctx context.Context, views []view) bool {
	w.mu.Lock()
	confirmed := w.lastConfirm
	w.mu.Unlock()
	for _, v := range views {
		if v.loaded() && !v.in.Gated && v.rec.RefusedByDevice() && confirmed.After(v.rec.Last.Finished) {
			v.trySave(ctx, func(next *record.Record) { next.Rejected = false }, nil)
			return true
		}
		if v.loaded() && v.showsPlanFromBefore(confirmed) {
			v.trySave(ctx, func(next *record.Record) { next.Plan = nil }, nil)
			return true
		}
	}
	return false
}

// dueWork puts a drift check that was asked for first, because what has drifted
// is restored together. Then come changes and dry runs, and last the routine checks.
func (w *Worker) dueWork(views []view, now time.Time, idle step) step {
	var drift, changes []view
	for _, v := range views {
		t := decide(v.rec, v.in)
		v.awaitWindow(&idle)
		if due, ever := driftDue(v.rec, v.in, v.live); ever && t.watchesDrift(v.live) {
			if now.Before(due) {
				idle.wakeAt(due)
			} else {
				drift = append(drift, v)
			}
		}
		switch at := w.startsAt(v, t, now); {
		case !t.needsDevice() || !groupIsComplete(v, views):
		case now.Before(at):
			idle.wakeAt(at)
		default:
			changes = append(changes, v)
		}
	}
	if len(changes) > 0 && !slices.ContainsFunc(drift, func(v view) bool { return v.live.driftSuspected }) {
		first := slices.MinFunc(changes, inTurn)
		return step{work: func(ctx context.Context) { w.start(ctx, first) }, subjects: []view{first}}
	}
	if len(drift) > 0 {
		return step{work: func(ctx context.Context) { w.checkDrift(ctx, drift) }, subjects: drift}
	}
	return idle
}

// inTurn puts a member of a wave first, since other devices wait for it, and then
// the one whose last try is longest ago.
func inTurn(a, b view) int {
	switch {
	case (a.in.Wave == nil) == (b.in.Wave == nil):
		return a.live.lastStarted.Compare(b.live.lastStarted)
	case a.in.Wave != nil:
		return -1
	}
	return 1
}

// groupIsComplete reports whether the dry runs that are planned with this one have all arrived.
func groupIsComplete(v view, views []view) bool {
	return !slices.ContainsFunc(v.in.PlanWith, func(name string) bool {
		_, found := find(views, name)
		return !found
	})
}

// startsAt is the earliest time for a task. Of most changes only the plan tells
// whether they remove something, so those are put off after a first try.
func (w *Worker) startsAt(v view, t task, now time.Time) (at time.Time) {
	if v.backingOff(now) {
		return v.live.retryAt
	}
	if t.action != apply {
		w.mu.Lock()
		v.Config.live.settlingSince = time.Time{}
		w.mu.Unlock()
		return at
	}
	if v.in.Deleting || v.in.Batch && t.goal.Wave == "" || !v.live.settlingSince.IsZero() {
		at = v.settledAt(now)
	}
	return at
}

// maxSettleTimes bounds how long a stream of edits puts a change off.
const maxSettleTimes = 10

// settledAt is when the device's DeviceConfigs will have been quiet for the settle
// time. One "kubectl apply" or one sync has then arrived whole.
func (c *Config) settledAt(now time.Time) time.Time {
	c.w.mu.Lock()
	defer c.w.mu.Unlock()
	quiet := c.w.lastEdit.Add(c.in.SettleTime)
	if !now.Before(quiet) {
		return quiet
	}
	if c.live.settlingSince.IsZero() {
		c.live.settlingSince = now
	}
	if limit := c.live.settlingSince.Add(maxSettleTimes * c.in.SettleTime); limit.Before(quiet) {
		return limit
	}
	return quiet
}

// mustSettle reports whether a change that removes something has to start again later. On a
// slow device the settle time may be over, and the members chosen before the edit that it was for.
func (c *Config) mustSettle(chosen time.Time) bool {
	if now := c.w.pool.clock.Now(); now.Before(c.settledAt(now)) {
		return true
	}
	c.w.mu.Lock()
	defer c.w.mu.Unlock()
	if !c.w.lastEdit.After(chosen) {
		return false
	}
	if c.live.settlingSince.IsZero() {
		c.live.settlingSince = chosen
	}
	return chosen.Before(c.live.settlingSince.Add(maxSettleTimes * c.in.SettleTime))
}
