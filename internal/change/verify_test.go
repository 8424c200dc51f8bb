package change_test

import (
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

// hiding runs a test on a device that shows nothing of the change.
func hiding(t *testing.T, capabilities []string, test func(*rig)) {
	t.Helper()
	with(t, capabilities, func(r *rig) {
		r.hidden = true
		r.On("get-config", script.Data(""))
		test(r)
	})
}

func TestHiddenChangeEndsAsTheDeviceAnswered(t *testing.T) {
	for _, capabilities := range [][]string{persistent, sessionBound, {wire.CapWritableRunning, wire.CapRollback}} {
		hiding(t, capabilities, func(r *rig) {
			r.policy.Minimum = device.Checkpoint
			r.apply(change.Confirmed, "")
		})
		hiding(t, capabilities, func(r *rig) {
			r.policy.Minimum, r.round = device.Checkpoint, func() bool { return false }
			r.apply(change.RolledBack, v1alpha1.ReasonCheckFailed)
		})
	}
}

func TestHiddenChangeIsNotCalledRolledBackBeforeItsTimerMustHaveFired(t *testing.T) {
	hiding(t, persistent, func(r *rig) {
		r.round = func() bool { return false }
		r.On("cancel-commit", script.Refuse(wire.TagOperationFailed, "no"))
		r.apply(change.RolledBack, v1alpha1.ReasonCheckFailed)
		if r.wantSent("edit-config", 1); time.Now().Before(r.records[0].Deadline) {
			t.Error("the timer still runs")
		}
	})
}

func TestHiddenChangeWhoseConfirmGoesUnansweredIsToBeSentAgain(t *testing.T) {
	hiding(t, persistent, func(r *rig) {
		unknown := script.Refuse(wire.TagInvalidValue, "no such commit")
		r.On("commit", script.OK, script.HangUp, unknown).On("cancel-commit", unknown)
		if out := r.apply(change.Refused, v1alpha1.ReasonInterrupted); out.Cause.Final || !strings.Contains(out.Cause.Message, "cannot tell") {
			t.Errorf("the cause is %+v", *out.Cause)
		}
	})
}

func TestHiddenChangeWhoseCommitGoesUnansweredIsNeverConfirmed(t *testing.T) {
	hiding(t, persistent, func(r *rig) {
		r.On("commit", script.HangUp, script.OK)
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
		r.wantSent("commit", 1)
	})
}

func TestReverseEditOfAHiddenValueIsNoRollback(t *testing.T) {
	hiding(t, []string{wire.CapWritableRunning}, func(r *rig) {
		r.policy.Minimum, r.round = device.ReverseEdit, func() bool { return false }
		if out := r.apply(change.Unrestored, v1alpha1.ReasonCheckFailed); !strings.Contains(out.Cause.Message, "could not restore") {
			t.Error(out.Cause.Message)
		}
	})
}

func TestEverythingIsReadOnlyWhereTheLockProvesNothing(t *testing.T) {
	for capability, want := range map[string]int{wire.CapNetconfd: 0, "urn:example:router": 2} {
		with(t, append([]string{capability}, persistent...), func(r *rig) {
			r.apply(change.Confirmed, "")
			whole := 0
			for _, request := range r.Requests() {
				if request.Name == "get-config" && request.Child("filter") == nil {
					whole++
				}
			}
			if whole != want {
				t.Errorf("%s: %d reads of everything, want %d", capability, whole, want)
			}
		})
	}
}
