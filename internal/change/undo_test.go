package change_test

import (
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

// These are ways in which a device's own undo falls short.

const (
	oldRoutes, newRoutes = `<routes xmlns="urn:routes"><via>old</via></routes>`, `<routes xmlns="urn:routes"><via>new</via></routes>`
	theirDraft           = `<banner xmlns="urn:other">theirs</banner>`
)

var notPending = script.Refuse(wire.TagInvalidValue, "no confirmed commit is pending")

// changeTwoModules makes the change one of the routes as well.
func (r *rig) changeTwoModules() {
	r.forward, r.undo = after+newRoutes, before+oldRoutes
	r.hold(before+oldRoutes, before+oldRoutes)
	r.On("edit-config", r.then(before+oldRoutes, r.forward, script.OK), script.OK).
		On("commit", r.then(r.forward, r.forward, script.OK), r.then(r.undo, r.undo, script.OK))
}

// succeed has a new process take the change over, long after the one that began
// it has gone. By then the device holds running and candidate.
func (r *rig) succeed(running, candidate string) change.Outcome {
	r.round = func() bool { r.saveError = change.ErrSuperseded; return true }
	r.apply(change.Abandoned, "")
	time.Sleep(r.policy.Timeout + 10*time.Second)
	r.saveError = nil
	r.hold(running, candidate)
	r.On("cancel-commit", notPending)
	return change.Resume(r.t.Context(), clockwork.NewRealClock(), r, r.records[0])
}

func (r *rig) lastEdit() (raw string) {
	for _, request := range r.Requests() {
		if request.Name == "edit-config" {
			raw = request.Raw
		}
	}
	return raw
}

func wantOutcome(t *testing.T, out change.Outcome, result change.Result, says string) {
	t.Helper()
	if out.Result != result || !strings.Contains(out.Cause.Message, says) {
		t.Errorf("got %s (%v), want %s, saying %q", out.Result, out.Cause, result, says)
	}
}

func TestRule3OnlyATrustedDeviceHasRunningLockedWhileItsTimerRuns(t *testing.T) {
	for mark, want := range map[string]bool{"urn:unknown": false, "urn:sysrepo:plugind": false, wire.CapNetconfd: true} {
		with(t, append([]string{mark}, persistent...), func(r *rig) {
			locked := false
			note := func(c *script.Call) {
				if c.Child("target").Child("running") != nil {
					locked = c.Name == "lock"
				}
				script.OK(c)
			}
			r.On("lock", note).On("unlock", note).On("commit", r.then(after, after, func(c *script.Call) {
				if locked != want {
					t.Errorf("%s: at %s running is locked: %t", mark, c.Raw, locked)
				}
				script.OK(c)
			}))
			r.loseSessionOnce(func() {}) // a later session keeps to the rule as well
			r.apply(change.Confirmed, "")
		})
	}
}

func TestRule3ConfirmKeepsWhatOthersWroteToRunningInTheWindow(t *testing.T) {
	with(t, append([]string{wire.CapWritableRunning}, persistent...), func(r *rig) {
		r.round = func() bool { r.hold(after+theirDraft, after); return true }
		r.On("discard-changes", func(c *script.Call) { r.then(r.running, r.running, script.OK)(c) }).
			On("commit", func(c *script.Call) { r.then(r.candidate, r.candidate, script.OK)(c) })
		if r.apply(change.Confirmed, ""); r.running != after+theirDraft {
			t.Errorf("running holds %s, after %s", r.running, r.Operations())
		}
	})
}

func TestCancelThatRestoresOnlyPartIsFollowedByAReverseEdit(t *testing.T) {
	with(t, persistent, func(r *rig) {
		began := time.Now()
		r.changeTwoModules()
		r.round = func() bool { return false }
		r.On("cancel-commit", r.then(before+newRoutes, before+newRoutes, script.OK))
		wantOutcome(t, r.apply(change.RolledBack, v1alpha1.ReasonCheckFailed), change.RolledBack, "own undo failed, so Belay undid")
		if edit := r.lastEdit(); !strings.Contains(edit, "<via>old") || strings.Contains(edit, "hostname") {
			t.Errorf("the reverse edit is %s", edit)
		}
		if took := time.Since(began); took > 10*time.Second || len(r.sessions) != 1 || !r.records[len(r.records)-1].UndoFailed {
			t.Errorf("it took %s of virtual time and %d sessions, and recorded %+v", took, len(r.sessions), r.records)
		}
	})
}

func TestRevertThatIsSlowToShowNeedsNoReverseEdit(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.round = func() bool { return false }
		r.On("cancel-commit", func(c *script.Call) {
			time.AfterFunc(3*time.Second, func() { r.hold(before, before) })
			script.OK(c)
		})
		r.apply(change.RolledBack, v1alpha1.ReasonCheckFailed)
		r.wantSent("commit", 1)
	})
}

func TestSuccessorReversesWhatTheTimerLeftButNotAStrangersValue(t *testing.T) {
	for running, want := range map[string]change.Result{
		after + newRoutes:              change.RolledBack,
		before + newRoutes:             change.RolledBack,
		hostname("theirs") + oldRoutes: change.Unrestored,
	} {
		with(t, persistent, func(r *rig) {
			r.changeTwoModules()
			if out := r.succeed(running, running); out.Result != want {
				t.Errorf("%s: got %s (%v), after %s", running, out.Result, out.Cause, r.Operations())
			}
			if want == change.Unrestored {
				r.wantSent("edit-config", 1)
			}
		})
	}
}

func TestFailedUndoWithoutAReverseEditSaysWhy(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.undo = ""
		wantOutcome(t, r.succeed(after, after), change.Unrestored, "own undo failed. Belay could not undo it: there is no reverse edit")
	})
}

func TestRefusedCommitIsCancelledSinceItsTimerMayRun(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.On("commit", script.Refuse(wire.TagOperationFailed, "the application says no")).
			On("cancel-commit", script.HangUp, script.Refuse(wire.TagInUse, "running is locked"), r.then(before, before, script.OK))
		if out := r.apply(change.Refused, v1alpha1.ReasonDeviceRejected); len(out.Warnings.Notes) > 0 {
			t.Errorf("it notes %q", out.Warnings.Notes)
		}
		r.wantSent("cancel-commit", 3)
	})
}

func TestUndoneChangeThatStaysInTheCandidateIsTakenOut(t *testing.T) {
	for candidate, want := range map[string]struct{ discards, edits int }{
		after:               {1, 1},
		after + theirDraft:  {0, 2},
		before + theirDraft: {0, 1},
		hostname("theirs"):  {0, 1},
	} {
		with(t, persistent, func(r *rig) {
			if out := r.succeed(before, candidate); out.Result != change.RolledBack {
				t.Errorf("%s: got %s (%v)", candidate, out.Result, out.Cause)
			}
			r.wantSent("discard-changes", want.discards)
			r.wantSent("edit-config", want.edits)
			r.wantSent("commit", 1)
		})
	}
}

func TestCandidateThatAStrangerHasLockedIsLeftAndSaidToBe(t *testing.T) {
	with(t, persistent, func(r *rig) {
		held := script.Reply(wire.Errorf(wire.TypeProtocol, wire.TagLockDenied, "held").WithInfo("session-id", "77").Element().String())
		r.On("lock", script.OK, script.OK, held)
		if notes := r.succeed(before, after).Warnings.Notes; len(notes) != 1 || !strings.Contains(notes[0], "candidate may still hold") {
			t.Errorf("it notes %q", notes)
		}
		r.wantSent("discard-changes", 0)
	})
}

func TestDeviceThatLosesTheChangeUnderALiveSessionIsNoticedWithinARound(t *testing.T) {
	with(t, persistent, func(r *rig) {
		rounds := 0
		r.policy.Period, r.orders.HoldConfirm = 5*time.Second, &change.Cause{Reason: v1alpha1.ReasonNotApproved}
		r.round = func() bool {
			if rounds++; rounds == 3 {
				r.hold(before, before)
			}
			return true
		}
		wantOutcome(t, r.apply(change.RolledBack, v1alpha1.ReasonInterrupted), change.RolledBack, "returned to its old configuration")
		if rounds != 3 {
			t.Errorf("it took %d rounds", rounds)
		}
	})
}

func TestGrantedLockDoesNotProveThatARefusedConfirmWasNeedless(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.On("commit", r.then(after, after, script.OK), script.Refuse(wire.TagOperationFailed, "try later"), script.OK)
		r.loseSessionOnce(func() {})
		r.apply(change.Confirmed, "")
		r.wantSent("commit", 3)
	})
}

func TestRecheckAppliesChecksAndApprovalToWhatTheDeviceAlreadyHolds(t *testing.T) {
	for _, c := range []struct {
		healthy bool
		hold    *change.Cause
		result  change.Result
		reason  string
	}{
		{true, nil, change.Confirmed, ""},
		{false, nil, change.Unrestored, v1alpha1.ReasonCheckFailed},
		{true, &change.Cause{Reason: v1alpha1.ReasonNotApproved}, change.Unrestored, v1alpha1.ReasonNotApproved},
	} {
		with(t, sessionBound, func(r *rig) {
			r.hold(after, after)
			r.On("edit-config", script.OK)
			r.policy.Recheck, r.orders.HoldConfirm, r.round = true, c.hold, func() bool { return c.healthy }
			r.apply(c.result, c.reason)
			r.wantSent("commit", 0)
		})
	}
}

func TestEditWhoseSessionBrokeBeforeTheRecordIsTakenOutOfTheCandidate(t *testing.T) {
	for theirs, discards := range map[string]int{"": 1, theirDraft: 0} {
		with(t, persistent, func(r *rig) {
			r.On("edit-config", r.then(before, after+theirs, script.HangUp), r.then(before, before+theirs, script.OK))
			r.apply(change.Refused, v1alpha1.ReasonUnreachable)
			r.wantSent("edit-config", 2)
			r.wantSent("discard-changes", discards)
		})
	}
}
