package change_test

import (
	"errors"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func TestRule1NothingIsCommittedWithoutItsRecord(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.saveError = errors.New("the API server is away")
		r.apply(change.Refused, v1alpha1.ReasonInterrupted)
		r.wantSent("commit", 0)
		r.wantLast("discard-changes unlock unlock close-session")
	})
}

func TestRule1EachCommitHasItsOwnRecordedToken(t *testing.T) {
	tokens := map[string]bool{}
	for range 2 {
		with(t, persistent, func(r *rig) {
			r.On("commit", r.then(after, after, func(c *script.Call) {
				tokens[c.ChildText("persist")+c.ChildText("persist-id")] = true
				script.OK(c)
			}))
			r.apply(change.Confirmed, "")
			tokens[r.records[0].Token] = true
		})
	}
	if len(tokens) != 2 || tokens[""] {
		t.Errorf("two changes recorded and sent the tokens %v", tokens)
	}
}

func TestRule1SupersededProcessNeitherConfirmsNorCancels(t *testing.T) {
	for _, healthy := range []bool{true, false} {
		with(t, persistent, func(r *rig) {
			r.round = func() bool { r.saveError = change.ErrSuperseded; return healthy }
			r.apply(change.Abandoned, "")
			r.wantSent("commit", 1)
			r.wantSent("cancel-commit", 0)
		})
	}
}

func TestRule3LaterSessionLocksTheCandidateAsSoonAsItCan(t *testing.T) {
	with(t, persistent, func(r *rig) {
		denied := script.Refuse(wire.TagLockDenied, "in use")
		r.loseSessionOnce(func() { r.On("lock", denied, script.OK) })
		r.apply(change.Confirmed, "")
		r.wantLast("lock get-config get-config get-config commit get-config unlock close-session")
	})
}

func TestRule3WhatAStrangerChangedAfterTheReconnectIsNotConfirmed(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.round = func() bool {
			if r.sessions[0].Drop(); len(r.sessions) > 1 {
				r.hold(hostname("theirs"), hostname("theirs"))
			}
			return true
		}
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
		r.wantSent("commit", 1)
	})
}

func TestRule5DeadlineCountsFromBeforeTheCommitWasSent(t *testing.T) {
	with(t, persistent, func(r *rig) {
		began := time.Now()
		r.On("commit", r.then(after, after, func(c *script.Call) { time.Sleep(20 * time.Second); script.OK(c) }))
		r.apply(change.Confirmed, "")
		if got := r.records[len(r.records)-1].Deadline.Sub(began); got != r.policy.Timeout {
			t.Errorf("the deadline is %s after the commit was sent", got)
		}
	})
}

func TestRule5SlowRoundThatEndsInTheMarginConfirmsNothing(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.round = func() bool { time.Sleep(70 * time.Second); return true }
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
		r.wantSent("commit", 1)
	})
}

func TestRule6OKToAConfirmAfterTheTimerIsNotConfirmed(t *testing.T) {
	with(t, sessionBound, func(r *rig) {
		r.On("commit", r.then(after, after, script.OK), r.then(before, before, script.OK))
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
	})
}

func TestRule6OKToACancelThatUndidNothingIsNotRolledBack(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.round = func() bool { return false }
		r.On("cancel-commit", script.OK)
		r.apply(change.Unrestored, v1alpha1.ReasonCheckFailed)
	})
}

func TestRule6CommitThatArrivesAfterItsSessionWasGivenUpIsCancelled(t *testing.T) {
	with(t, persistent, func(r *rig) {
		heldByFirst := script.Reply(wire.Errorf(wire.TypeProtocol, wire.TagLockDenied, "held").WithInfo("session-id", "1").Element().String())
		var arrival time.Time
		r.On("lock", script.OK, script.OK, func(c *script.Call) {
			if time.Now().Before(arrival) {
				heldByFirst(c)
			} else {
				r.then(after, after, script.OK)(c)
			}
		})
		r.On("commit", func(c *script.Call) { arrival = time.Now().Add(2 * time.Minute); script.HangUp(c) })
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
		if time.Now().Before(arrival) {
			t.Error("it was called rolled back before the commit arrived")
		}
		r.wantSent("kill-session", 0)
	})
}

func TestRule8AnotherProcesssUnconfirmedChangeIsNotSavedToStartup(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.hold(after, after)
		r.On("edit-config", script.OK)
		r.policy.SaveToStartup, r.saveError = true, &change.Cause{Reason: "Stale"}
		r.apply(change.Refused, "Stale")
		r.wantSent("copy-config", 0)

		r.saveError = nil
		r.apply(change.Unchanged, "")
		r.wantSent("copy-config", 1)
	})
}

func TestRule8LaterSessionSavesToStartupUnderTheLocks(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.policy.SaveToStartup = true
		r.loseSessionOnce(func() {})
		r.apply(change.Confirmed, "")
		r.wantLast("commit get-config lock copy-config unlock unlock close-session")
	})
}

func TestDeviceThatHangsAtTheEndDoesNotHoldBackTheOutcome(t *testing.T) {
	with(t, persistent, func(r *rig) {
		began := time.Now()
		r.On("unlock", script.OK, script.Silence)
		r.apply(change.Confirmed, "")
		if took := time.Since(began); took > time.Minute {
			t.Errorf("it took %s of virtual time", took)
		}
	})
}
