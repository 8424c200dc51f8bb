package worker

// One write decides a shared change, although each member has a record of its own:
//
//  1. The other members store their next ledger, and the change's id and members.
//  2. The first member stores the change. Only then is the commit sent.
//  3. The first member stores the end.
//  4. The others copy the end from it.
//
// Whoever is leader afterwards finds the step from the records, in openChange.

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

// enrol is step 1.
func (j *job) enrol(ctx context.Context, r change.Record) error {
	if len(j.members) == 1 {
		return nil
	}
	if !j.recorded {
		shared := &record.Shared{ID: rand.Text(), Members: j.members.names()}
		for _, m := range j.members {
			m.attempt.Shared = shared
		}
	}
	for _, m := range j.members[1:] {
		if err := m.savePending(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

// openChange returns the next step for a change that the records hold, unless
// there is none, or one of its members' records is yet to be read.
func (w *Worker) openChange(ctx context.Context, views []view, listed []Listed) (s step, found bool) {
	var unstarted []func()
	for _, v := range views {
		if !v.loaded() || v.rec.Pending == nil || v.in.Generation < v.rec.Generation {
			continue
		}
		shared := v.rec.Pending.Shared
		first, members, known := membersOf(v, views, listed)
		switch {
		case !known:
		case shared != nil && first.rec.Decided != nil && first.rec.Decided.ID == shared.ID:
			if err := v.storeEnd(ctx, v.in, v.rec.Pending, first.rec.Decided.End, false); err != nil {
				v.recordFailure(v.in, recordError(err))
			}
			return step{again: true}, true
		case awaitsRestore(members, listed, w.pool.clock.Now()):
		case members[0].Config != first.Config, members[0].attempt.Change.Started.IsZero():
			unstarted = append(unstarted, func() { v.withdraw(ctx, first) })
		case !found:
			s, found = step{work: func(ctx context.Context) { w.resume(ctx, members) }}, true
			for _, m := range members {
				s.subjects = append(s.subjects, m.view)
			}
		}
	}
	if len(unstarted) > 0 {
		unstarted[0]()
		return step{again: true}, true
	}
	return s, found
}

// membersOf returns those whose records hold the same pending change as v's, and
// the one whose record decides it. That is the first member that still exists.
func membersOf(v view, views []view, listed []Listed) (first view, members group, known bool) {
	shared := v.rec.Pending.Shared
	if shared == nil {
		return v, group{{view: v, attempt: *v.rec.Pending}}, true
	}
	for _, name := range shared.Members {
		other, added := find(views, name)
		switch {
		case !added && !isListed(listed, name):
			continue
		case !added || !other.loaded() || other.in.Generation < other.rec.Generation:
			return first, nil, false
		case first.Config == nil:
			first = other
		}
		if other.rec.Pending.IsPartOf(shared.ID) {
			members = append(members, &member{view: other, attempt: *other.rec.Pending})
		}
	}
	if r := &members[0].attempt.Change; first.name != shared.Members[0] && r.Cause == nil {
		// The record that knew how far the change had come was removed by force. So
		// the change is cancelled, and only the read-back tells what became of it.
		r.Confirming = r.Timed()
		r.Cause = &change.Cause{Reason: v1alpha1.ReasonInterrupted, Message: "DeviceConfig " + shared.Members[0] + " went away in the window"}
	}
	return first, members, true
}

func isListed(listed []Listed, name string) bool {
	return slices.ContainsFunc(listed, func(l Listed) bool { return l.Name == name })
}

// withdraw takes a member out of a change that never got to step 2. A deposed
// leader may still be about to take that step, so the first record is fenced before.
func (v view) withdraw(ctx context.Context, first view) {
	if first.Config == v.Config || first.trySave(ctx, func(next *record.Record) { next.Fence++ }, nil) {
		v.trySave(ctx, func(next *record.Record) { next.Pending = nil }, nil)
	}
}

// decidesForOthers reports whether another member may yet have to copy an end from this record.
func (v view) decidesForOthers() bool {
	if v.rec.Decided == nil {
		return false
	}
	views := v.w.views()
	listed, err := v.w.list()
	return err != nil || slices.ContainsFunc(v.rec.Decided.Others(v.name), func(name string) bool {
		other, added := find(views, name)
		if !added {
			return isListed(listed, name)
		}
		return !other.loaded() || other.rec.Pending.IsPartOf(v.rec.Decided.ID)
	})
}
