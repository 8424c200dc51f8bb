package datastore

import (
	"crypto/subtle"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
)

// trial is a pending confirmed commit (RFC 6241, 8.4). A follow-up replaces it.
type trial struct {
	restore    *tree.Node // running before the first commit of the series
	owner      *Session   // issued the last one
	persistent bool
	token      string
	deadline   time.Time
	timer      clockwork.Timer
}

func (t *trial) overdue(clock clockwork.Clock) bool {
	return t != nil && !clock.Now().Before(t.deadline)
}

func (t *trial) String() string {
	return "a confirmed commit by " + describe(t.owner) + " is pending until " + t.deadline.UTC().Format(time.RFC3339)
}

// Pending returns the session that issued the pending confirmed commit, or nil if there is none.
func (s *Snapshot) Pending() *Session {
	if s.trial == nil {
		return nil
	}
	return s.trial.owner
}

// Commit holds the parameters of <commit>. The tokens are nil when they are
// absent, since the empty string is a token too.
type Commit struct {
	Confirmed          bool
	Timeout            time.Duration
	Persist, PersistID *string
}

// Commit makes the candidate the running configuration. If it fails, a pending
// confirmed commit and its timer are untouched, and none is started.
func (d *Set) Commit(s *Session, c Commit) error {
	return d.turn(s, func() error {
		if err := d.checkUnlocked(s, Running, Candidate); err != nil {
			return err
		}
		if err := d.checkEntitled(s, c.PersistID); err != nil {
			return err
		}
		restore, before, config := d.state.confirmed(), d.state.running, d.state.Root(Candidate)
		if err := authorize(s, before, config); err != nil {
			return err
		}
		if err := d.validate(s.Claim, before, config); err != nil {
			return err
		}
		if _, err := d.activate(config, !c.Confirmed); err != nil {
			return err
		}
		d.state.candidate = nil
		event := d.advanceTrial(s, c, restore)
		d.report(s, "commit", Running, before, config)
		if event.Step != "" {
			d.config.Observer.Trial(event)
		}
		return nil
	})
}

// ConfirmOnly confirms the session's own pending commit, if there is one, and
// takes nothing from the candidate.
func (d *Set) ConfirmOnly(s *Session) error {
	if d.Snapshot().Pending() != s {
		return nil
	}
	return d.turn(s, func() error {
		if d.state.Pending() != s {
			return nil
		}
		if err := d.save(d.state.running, d.state.startup); err != nil {
			return err
		}
		d.config.Driver.Confirm()
		d.config.Observer.Trial(d.advanceTrial(s, Commit{}, nil))
		return nil
	})
}

// checkEntitled decides who may follow up, confirm or cancel (RFC 6241, 8.4.1).
func (d *Set) checkEntitled(s *Session, persistID *string) error {
	switch t := d.state.trial; {
	case persistID != nil && t == nil:
		return badPersistID("no confirmed commit is pending; it may have been confirmed, cancelled or timed out")
	case persistID != nil && (!t.persistent || subtle.ConstantTimeCompare([]byte(*persistID), []byte(t.token)) != 1):
		return badPersistID("it is not that of the pending confirmed commit")
	case t == nil:
		return nil
	case persistID != nil:
		return d.authorizeTrial(s)
	case t.persistent:
		return inUse("%s; give its persist-id", t)
	case t.owner != s:
		return inUse("%s; only that session can confirm or cancel it", t)
	default:
		return nil
	}
}

func badPersistID(reason string) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagInvalidValue, "wrong persist-id: %s", reason).WithInfo("bad-element", "persist-id")
}

// advanceTrial starts, extends or completes the trial after a successful commit.
func (d *Set) advanceTrial(s *Session, c Commit, restore *tree.Node) TrialEvent {
	previous := d.endTrial()
	switch {
	case !c.Confirmed && previous == nil:
		return TrialEvent{}
	case !c.Confirmed:
		return TrialEvent{By: s, Step: Completed}
	}
	t := &trial{restore: restore, owner: s, deadline: d.now().Add(c.Timeout)}
	event := TrialEvent{By: s, Step: Started, Timeout: c.Timeout}
	if previous != nil {
		t.persistent, t.token, event.Step = previous.persistent, previous.token, Extended
	}
	if c.Persist != nil {
		t.persistent, t.token = true, *c.Persist
	}
	t.timer = d.config.Clock.AfterFunc(c.Timeout, func() {
		d.lock() // which reverts whatever is overdue
		d.unlock()
	})
	d.state.trial = t
	return event
}

func (d *Set) endTrial() *trial {
	t := d.state.trial
	if t != nil {
		t.timer.Stop()
		d.state.trial = nil
	}
	return t
}

// Cancel reverts the pending confirmed commit (RFC 6241, 8.4.4.1).
func (d *Set) Cancel(s *Session, persistID *string) error {
	return d.turn(s, func() error {
		if err := d.checkEntitled(s, persistID); err != nil {
			return err
		}
		if d.state.trial == nil {
			return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "there is nothing to cancel: no confirmed commit is pending")
		}
		if err := d.revert(s, Cancelled, "it was cancelled"); err != nil {
			return wire.Errorf(wire.TypeApplication, wire.TagRollbackFailed, "the commit is cancelled, but %v", err)
		}
		return nil
	})
}

func (d *Set) abandonTrial(reason string) {
	if t := d.state.trial; t != nil {
		_ = d.revert(t.owner, Cancelled, reason) // the driver reports a failure
	}
}

// revert ignores locks and needs no disk. Running goes back even if the backend
// fails to: the access list then lets people in again, and nothing can confirm
// the commit any more.
func (d *Set) revert(by *Session, step Step, reason string) error {
	undone, restore := d.state.running, d.endTrial().restore
	err := d.config.Driver.Revert(undone, restore)
	d.state.running = restore
	d.rebaseCandidate(undone)
	d.report(by, "revert", Running, undone, restore)
	d.config.Observer.Trial(TrialEvent{By: by, Step: step, Reason: reason})
	return err
}
