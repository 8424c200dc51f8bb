package worker

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// present returns a member as it is now, and takes note of its secrets.
func (j *job) present(m *member) view {
	v := m.Config.view()
	if j.hidden[m.Config] != v.in {
		j.hidden[m.Config] = v.in
		j.hide(v.in)
		for _, check := range v.rec.Checks {
			j.secrets.Add(slices.Collect(maps.Values(check.Headers))...)
		}
	}
	return v
}

// Open logs in.
func (j *job) Open(ctx context.Context) (*device.Session, error) {
	session, err := j.logIn(ctx)
	if err == nil {
		context.AfterFunc(j.life, session.Drop)
	}
	return session, err
}

// logIn allows for a Device and a Secret that changed in the window, with the
// change or by mistake, by trying both the present and the recorded way. Either
// must lead to the host key that got the commit.
func (j *job) logIn(ctx context.Context) (*device.Session, error) {
	if !j.recorded {
		j.present(j.members[0])
		return j.w.pool.dialer.Open(ctx, j.access)
	}
	var firstErr error
	for _, target := range j.ways() {
		session, err := j.w.pool.dialer.OpenInWindow(ctx, target)
		if err == nil && target.Address != j.access.Address && session.Fingerprint() != j.change.Fingerprint {
			session.Close()
			err = fmt.Errorf("%s is not the device that got the change", target.Address)
		}
		if err == nil {
			return session, nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	return nil, firstErr
}

func (j *job) ways() []device.Target {
	var ways []device.Target
	switch now := j.present(j.members[0]).in.Target; {
	case now == nil || sameTarget(now, &j.access):
		ways = []device.Target{j.access}
	case now.Address == j.access.Address:
		ways = []device.Target{*now, j.access}
	default:
		ways = []device.Target{j.access, *now}
	}

	// A password that the change broke works again once the timer has fired.
	now := j.w.pool.clock.Now()
	for _, expiry := range []time.Time{j.change.Deadline.Add(5 * time.Second), j.change.Latest} {
		if now.After(expiry) && j.reprieved.Before(expiry) {
			j.reprieved = now
			for _, target := range ways {
				j.w.pool.dialer.Reprieve(target)
			}
		}
	}
	return ways
}

// Check runs the checks of all members. It logs in as the next change would: with
// the Device as it is now.
func (j *job) Check(ctx context.Context) []health.Result {
	// Without a place ctx has ended, and the round fails at once.
	if leave, err := j.w.pool.rounds.admit(ctx); err == nil {
		defer leave()
	}
	suites, target := map[string]*health.Suite{}, j.access
	for _, m := range j.members {
		v := j.present(m)
		suites[m.name] = v.checksFor(m.attempt.Revision)
		if v.in.Target != nil {
			target = *v.in.Target
		}
	}
	var before *health.Before
	if j.recorded {
		before = new(j.change.Before)
	}
	results := j.w.pool.prober.Round(ctx, health.Merge(suites).Since(before, j.described...), func(ctx context.Context) (*device.Session, error) {
		return j.w.pool.dialer.OpenInWindow(ctx, target)
	})
	// A check may quote what the change never read. Its result outlives the round, and the reply must not.
	seen := map[*xmltree.Element]bool{nil: true}
	for i := range results {
		if reply := results[i].Reply; !seen[reply] {
			seen[reply] = true
			j.hideRead(reply.Children)
		}
		results[i].Reply = nil
	}
	return results
}

// hideRead takes note of the secrets in something that was read from the device.
func (j *job) hideRead(read []*xmltree.Element) {
	var ledgers []*plan.Ledger
	for _, v := range j.w.views() {
		if v.rec != nil {
			ledgers = append(append(ledgers, v.rec.Ledger), v.rec.Inherited...)
		}
	}
	for _, m := range j.members {
		ledgers = append(ledgers, m.attempt.Ledger)
	}
	plan.AddSecrets(&j.secrets, read, j.model.YANG, ledgers...)
}

// Save stores the change in the first member's record. The others store their
// part before the commit, and before the confirm what the commit taught them.
func (j *job) Save(ctx context.Context, r change.Record) error {
	if !j.recorded || r.Confirming && !j.change.Confirming && j.selection != nil {
		if err := j.enrol(ctx, r); err != nil {
			return err
		}
	}
	err := j.members[0].savePending(ctx, r)
	if err == nil {
		j.change, j.recorded = r, true
	}
	return err
}

func (m *member) savePending(ctx context.Context, r change.Record) error {
	attempt := m.attempt
	attempt.Change = r
	return m.save(ctx, func(next *record.Record) {
		next.Pending, next.Generation = &attempt, max(next.Generation, attempt.Generation)
	}, nil)
}

// Fence stores the first member's record as it is.
func (j *job) Fence(ctx context.Context) error {
	if err := j.members[0].save(ctx, func(*record.Record) {}, nil); err != nil {
		return recordError(err)
	}
	return nil
}

// Orders follows the inputs of all members.
func (j *job) Orders() (change.Orders, <-chan struct{}) {
	each := make([]change.Orders, len(j.members))
	for i, m := range j.members {
		v := j.present(m)
		if each[i] = ordersFor(v.rec, v.in, &m.attempt); each[i].Cancel == nil && j.isHeld(m) {
			each[i].Cancel = errHeld
		}
	}
	orders := mergeOrders(j.members.names(), each, j.change.Extended)
	j.w.mu.Lock()
	defer j.w.mu.Unlock()
	if orders.Cancel == nil {
		orders.Cancel = j.w.panicked
	}
	return orders, j.w.ordersChanged
}

// Report makes the change's state that of its members.
func (j *job) Report(r change.Record, o change.Observation) {
	undoFailed := r.UndoFailed && !j.change.UndoFailed
	j.change = r
	opened, committed := !o.Committing && j.opened != nil, o.Arrived && r.Cause == nil && !j.announced
	if opened {
		j.opened()
		j.opened = nil
	}
	if committed {
		j.announced = true
		j.freeOthers()
	}
	unapproved := j.members.where(func(m *member) bool { return needsApproval(j.present(m).in, m.attempt.Goal) })
	for _, m := range j.members {
		now := &progress{goal: m.attempt.Goal, diff: m.attempt.Diff, record: &r, seen: o, sharedWith: m.attempt.Shared.Others(m.name)}
		if others := unapproved.without(m); len(others) > 0 {
			now.unapproved = others[0].name
		}
		if opened && !o.Arrived {
			m.listener.Event(false, v1alpha1.ReasonCommitUnanswered, status.Unanswered(r))
		}
		if committed {
			m.listener.Event(false, v1alpha1.ReasonCommitted, status.Committed(m.attempt.Goal, r)+status.SharedWith(now.sharedWith))
		}
		if undoFailed {
			m.listener.Event(true, v1alpha1.ReasonUnrestored, status.Sentence(r.Cause.Message)+" "+reversing)
		}
		if shown := m.Config.view().live.job; shown == nil || !shown.looksLike(now) {
			m.updateLive(func(l *live) { l.job, l.lastError = now, nil })
		}
	}
}

// Notice tells of an extension.
func (j *job) Notice(granted bool, message string) {
	reason := v1alpha1.ReasonNotExtended
	if granted {
		reason = v1alpha1.ReasonExtended
	}
	for _, m := range j.members {
		m.listener.Event(!granted, reason, message)
	}
}
