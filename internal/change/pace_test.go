package change_test

import (
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
)

func slowly(takes time.Duration, answer script.Answer) script.Answer {
	return func(c *script.Call) {
		time.Sleep(takes)
		answer(c)
	}
}

func TestDeviceWithSlowCommitsIsConfirmedWithOneCommit(t *testing.T) {
	for _, capabilities := range [][]string{persistent, sessionBound} {
		with(t, capabilities, func(r *rig) {
			r.policy.Timeout = 4 * time.Minute
			r.On("commit", slowly(70*time.Second, r.then(after, after, script.OK)))
			r.apply(change.Confirmed, "")
			r.wantSent("commit", 2)
			if len(r.sessions) != 1 {
				t.Errorf("it took %d sessions", len(r.sessions))
			}
		})
	}
}

func TestWindowTooShortForTheDevicesCommitsIsSaidToBeAndNotTriedAgain(t *testing.T) {
	for _, window := range []time.Duration{150 * time.Second, 2 * time.Minute, 30 * time.Second} {
		with(t, persistent, func(r *rig) {
			r.policy.Timeout = window
			r.On("commit", slowly(70*time.Second, r.then(after, after, script.OK)))
			out := r.apply(change.RolledBack, v1alpha1.ReasonWindowTooShort)
			wantOutcome(t, out, change.RolledBack, "a commit takes 1m10s")
			if r.wantSent("commit", 1); !out.Cause.Final {
				t.Errorf("a window of %s would be tried again", window)
			}
		})
	}
}

func TestWindowTooShortForTheDevicesLoginsCommitsNothing(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.policy.Timeout, r.login = 20*time.Second, 12*time.Second
		wantOutcome(t, r.apply(change.Refused, v1alpha1.ReasonWindowTooShort), change.Refused, "a login takes 12s")
		r.wantSent("commit", 0)
	})
}

func TestDeviceWithSlowReadsIsConfirmed(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.policy.Timeout = 10 * time.Minute
		r.On("get-config", slowly(90*time.Second, r.read))
		r.apply(change.Confirmed, "")
		r.wantSent("commit", 2)
	})
}

func TestNothingIsCommittedIfAFreshLoginAlreadyFails(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.loginFails = "too many sessions"
		if out := r.apply(change.Refused, v1alpha1.ReasonUnreachable); out.Cause.Final {
			t.Error("it would not be tried again")
		}
		r.wantSent("commit", 0)
		r.wantSent("discard-changes", 1)
	})
}

func TestCommitWhoseReplyIsLostIsTakenOverHalfwayThroughTheWindow(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.On("commit", r.then(after, after, script.Silence), script.OK)
		r.apply(change.Confirmed, "")
	})
}
