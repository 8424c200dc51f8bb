package change_test

import (
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
)

func TestOwnLimitOnLoginsDelaysRoundsAndFailsNone(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.policy.Timeout, r.policy.FailureThreshold, r.loginGap = 3*time.Minute, 1, time.Minute
		r.nextLogin = time.Now().Add(50 * time.Second)
		r.apply(change.Confirmed, "")
		if pace := r.records[0].Pace.Login; pace != 0 {
			t.Errorf("the wait was taken for a login of %s", pace)
		}
	})
}

func TestWindowThatTheLimitOnLoginsUsesUpIsNoLockOut(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.policy.Timeout, r.loginGap = 90*time.Second, time.Minute
		wantOutcome(t, r.apply(change.RolledBack, v1alpha1.ReasonInterrupted), change.RolledBack, "raise spec.loginsPerMinute")
	})
}
