package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/status"
)

// job is one change or dry run. It is the change's Host.
type job struct {
	s       *Worker
	attempt record.Attempt
	redactor
	// recorded says that the record may hold the attempt.
	recorded bool
	// opened is called when the window opens.
	opened func()
	// announced says that the commit has had its event.
	announced bool
	// reprieved is when the login was last tried in spite of a refused password.
	reprieved time.Time
}

// start makes a change or a dry run.
func (s *Worker) start(ctx context.Context, t task, rec *record.Record, in *Inputs, opened func()) {
	j := &job{s: s, attempt: record.Attempt{Goal: t.goal, Access: access(rec, in)}, opened: opened}
	j.hide(in, j.attempt.Access)
	p, err := j.newPlanner(ctx, rec, in, t.action == validate)
	if err != nil {
		s.recordFailure(in, recordError(err))
		return
	}
	s.updateLive(func(l *live) { l.job = &progress{goal: t.goal} })

	began, run := s.pool.clock.Now(), change.Apply
	if t.action == validate {
		run = change.Plan
	}
	policy := in.Policy
	if policy.Minimum == "" {
		policy.Minimum = rec.Minimum // the Device is gone
	}
	out := run(ctx, s.pool.clock, j, policy, p)
	j.conclude(ctx, in, t.action == validate, began, out)
}

// resume finishes the change that the record holds.
func (s *Worker) resume(ctx context.Context, rec *record.Record, in *Inputs) {
	j := &job{s: s, attempt: *rec.Pending, recorded: true, announced: true}
	j.hide(in, j.attempt.Access)
	j.conclude(ctx, in, false, rec.Pending.Change.Started, change.Resume(ctx, s.pool.clock, j, rec.Pending.Change))
}

// access prefers the Device as it is now to the way it was last reached.
func access(rec *record.Record, in *Inputs) device.Target {
	if in.Target != nil {
		return *in.Target
	}
	return *rec.Access
}

// Open logs in. In a window the Device and its Secret may have changed, with
// the change or by mistake, so both the present and the recorded way are tried.
// Either must lead to the host key that got the commit.
func (j *job) Open(ctx context.Context) (*device.Session, error) {
	if !j.recorded {
		return j.s.pool.dialer.Open(ctx, j.attempt.Access)
	}
	var firstErr error
	for _, target := range j.ways() {
		session, err := j.s.pool.dialer.OpenInWindow(ctx, target)
		if err == nil && target.Address != j.attempt.Access.Address && session.Fingerprint() != j.attempt.Change.Fingerprint {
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
	_, in, _ := j.s.snapshot()
	j.hide(in, j.attempt.Access)
	var ways []device.Target
	switch recorded := j.attempt.Access; {
	case in.Target == nil || sameTarget(in.Target, &recorded):
		ways = []device.Target{recorded}
	case in.Target.Address == recorded.Address:
		ways = []device.Target{*in.Target, recorded}
	default:
		ways = []device.Target{recorded, *in.Target}
	}

	// A password that the change broke works again once the timer has fired.
	now, r := j.s.pool.clock.Now(), j.attempt.Change
	for _, expiry := range []time.Time{r.Deadline.Add(5 * time.Second), r.Latest} {
		if now.After(expiry) && j.reprieved.Before(expiry) {
			j.reprieved = now
			for _, target := range ways {
				j.s.pool.dialer.Reprieve(target)
			}
		}
	}
	return ways
}

// Check logs in as the next change would: with the Device as it is now.
func (j *job) Check(ctx context.Context) []health.Result {
	// Without a place ctx has ended, and the round fails at once.
	if leave, err := j.s.pool.rounds.admit(ctx); err == nil {
		defer leave()
	}
	rec, in, _ := j.s.snapshot()
	suite, target := in.Checks, j.attempt.Access
	if j.attempt.Revision != in.revision(rec) || in.Deleting {
		suite = in.DeviceChecks
	}
	if in.Target != nil {
		target = *in.Target
	}
	j.hide(in, target)
	return j.s.pool.prober.Round(ctx, suite, func(ctx context.Context) (*device.Session, error) {
		return j.s.pool.dialer.OpenInWindow(ctx, target)
	})
}

// Save stores the attempt in the record.
func (j *job) Save(ctx context.Context, r change.Record) error {
	rec, _, _ := j.s.snapshot()
	attempt := j.attempt
	attempt.Change = r
	next := *rec
	next.Pending, next.Generation = &attempt, max(rec.Generation, attempt.Generation)
	err := j.s.save(ctx, next, func(*live) {})
	if err == nil {
		j.attempt.Change, j.recorded = r, true
	}
	return err
}

// Fence stores the record as it is.
func (j *job) Fence(ctx context.Context) error {
	rec, _, _ := j.s.snapshot()
	if err := j.s.save(ctx, *rec, func(*live) {}); err != nil {
		return recordError(err)
	}
	return nil
}

// Orders follows the inputs.
func (j *job) Orders() (change.Orders, <-chan struct{}) {
	rec, in, _ := j.s.snapshot()
	return ordersFor(rec, in, &j.attempt), j.s.wake
}

// Report makes the change's state the Worker's.
func (j *job) Report(r change.Record, o change.Observation) {
	j.attempt.Change = r
	if !o.Committing && j.opened != nil {
		j.opened()
		j.opened = nil
		if !o.Arrived {
			j.s.listener.Event(false, v1alpha1.ReasonCommitUnanswered, status.Unanswered(r))
		}
	}
	if o.Arrived && r.Cause == nil && !j.announced {
		j.announced = true
		j.s.listener.Event(false, v1alpha1.ReasonCommitted, status.Committed(j.attempt.Goal, r))
	}
	now := &progress{goal: j.attempt.Goal, diff: j.attempt.Diff, record: &r, seen: o}
	_, _, l := j.s.snapshot()
	if l.job == nil || !l.job.looksLike(now) {
		j.s.updateLive(func(l *live) { l.job, l.lastError = now, nil })
	}
}

// Notice tells of an extension.
func (j *job) Notice(granted bool, message string) {
	if granted {
		j.s.listener.Event(false, v1alpha1.ReasonExtended, message)
	} else {
		j.s.listener.Event(true, v1alpha1.ReasonNotExtended, message)
	}
}

// supersededPause gives a process that has lost a change the time to learn why.
const supersededPause = 5 * time.Second

// conclude stores the outcome. Until that has worked, status goes on saying
// that the outcome is open.
func (j *job) conclude(ctx context.Context, started *Inputs, dryRun bool, began time.Time, out change.Outcome) {
	s := j.s
	_, in, _ := s.snapshot()
	letGo := out.Result == change.Abandoned && in.Deleting && in.Orphan && j.attempt.Change.Cause != nil
	switch {
	case ctx.Err() != nil:
		return
	case letGo:
		out.Cause = j.attempt.Change.Cause
	case out.Result == change.Abandoned:
		s.updateLive(func(l *live) { l.job, l.mustReload = nil, true })
		s.pool.pause(ctx, supersededPause)
		return
	case out.Result == change.Refused && !j.recorded && !out.Cause.Final:
		if out.Cause.Reason == v1alpha1.ReasonSuperseded || out.Cause.Reason == v1alpha1.ReasonWaveCancelled {
			s.updateLive(func(l *live) { l.job = nil })
		} else {
			s.recordFailure(started, out.Cause)
		}
		return
	}
	s.pool.dialer.Reprieve(j.attempt.Access)

	if j.recorded {
		began = j.attempt.Change.Started
	}
	entry := record.NewEntry(&j.attempt, began, s.pool.clock.Now(), out)
	for ctx.Err() == nil {
		err := j.store(ctx, started, dryRun, entry)
		switch {
		case err == nil:
			j.announce(entry, dryRun)
			return
		case !j.recorded || errors.Is(err, change.ErrSuperseded):
			s.recordFailure(started, recordError(err))
			return
		}
		s.pool.pause(ctx, time.Second+jitter(time.Second))
	}
}

func (j *job) store(ctx context.Context, started *Inputs, dryRun bool, entry record.Entry) error {
	rec, in, _ := j.s.snapshot()
	next := *rec
	if dryRun {
		next.Plan = &entry
	} else {
		next.Close(&j.attempt, entry, in.settings())
	}
	now := j.s.pool.clock.Now()
	return j.s.save(ctx, next, func(l *live) {
		l.job, l.lastError = nil, nil
		switch {
		case entry.Unsaved != "":
			l.backOff(now, rec, started, &change.Cause{})
		case entry.Cause != nil && !next.Rejected && !dryRun:
			l.backOff(now, rec, started, entry.Cause)
		default:
			l.failures, l.retryAt = 0, time.Time{}
		}
		if entry.Kept() && !dryRun {
			l.driftChecked, l.driftError = now, ""
		}
	})
}

func (j *job) announce(entry record.Entry, dryRun bool) {
	reason, message := status.Outcome(&entry)
	if dryRun && entry.Cause == nil {
		reason, message = v1alpha1.ReasonPlanned, status.Plan(&entry)
	}
	j.s.listener.Event(entry.Cause != nil, reason, message)
	if !dryRun {
		var spare time.Duration
		if r := j.attempt.Change; r.Timed() && j.recorded {
			spare = r.Deadline.Sub(entry.Finished)
		}
		j.s.listener.Ended(entry, spare)
	}
}

// redactor keeps secrets out of messages.
type redactor struct {
	secrets redact.Redactor
	knows   *Inputs
}

func (r *redactor) hide(in *Inputs, target device.Target) {
	if r.knows == in {
		return
	}
	r.knows = in
	r.secrets.Add(in.Secrets...)
	in.Config.AddSecrets(&r.secrets)
	r.secrets.Add(target.Password, target.Passphrase)
	if in.Target != nil {
		r.secrets.Add(in.Target.Password, in.Target.Passphrase)
	}
}

// Scrub makes a message fit for status.
func (r *redactor) Scrub(message string) string {
	return status.Line(r.secrets.Scrub(message), status.MaxMessage)
}
