package change_test

import (
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

// These are ways in which real devices have tripped up other clients.

func TestDeadlineIsTheOneThatADeviceCountingInMinutesKeepsTo(t *testing.T) {
	with(t, append([]string{"http://xml.juniper.net/netconf/junos/1.0"}, sessionBound...), func(r *rig) {
		r.apply(change.Confirmed, "")
		if record := r.records[0]; record.Deadline.Sub(record.Started) != 3*time.Minute {
			t.Errorf("the window is %s", record.Deadline.Sub(record.Started))
		}
	})
}

func TestDeviceWithOnlyConfirmedCommit10GetsNoTokenAndOneSession(t *testing.T) {
	with(t, sessionBound, func(r *rig) {
		r.apply(change.Confirmed, "")
		for _, request := range r.Requests() {
			if strings.Contains(request.Raw, "persist") {
				t.Errorf("it was sent %s", request.Raw)
			}
		}
		if len(r.sessions) != 1 {
			t.Errorf("the change took %d sessions", len(r.sessions))
		}
	})
}

func TestCommitThatRevertedWithItsSessionIsNotConfirmedOnANewOne(t *testing.T) {
	with(t, sessionBound, func(r *rig) {
		r.loseSessionOnce(func() { r.hold(before, before) })
		r.apply(change.RolledBack, v1alpha1.ReasonInterrupted)
		r.wantSent("commit", 1)
	})
}

func TestRefusedLockIsAReasonToWaitAndNothingMore(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.On("lock", script.OK, script.Refuse(wire.TagLockDenied, "configuration database modified"))
		out := r.apply(change.Refused, v1alpha1.ReasonDeviceBusy)
		if out.Cause.Final || !strings.Contains(out.Cause.Message, "configuration database modified") {
			t.Errorf("the cause is %+v", *out.Cause)
		}
		r.wantLast("lock lock unlock close-session")
	})
}

func TestRejectedEditOrCommitLeavesNoLockAndNoCandidate(t *testing.T) {
	for operation, end := range map[string]string{
		"edit-config": "discard-changes unlock unlock close-session",
		"commit":      "cancel-commit discard-changes unlock close-session",
	} {
		with(t, persistent, func(r *rig) {
			r.On(operation, script.Refuse(wire.TagInvalidValue, "no"))
			if out := r.apply(change.Refused, v1alpha1.ReasonDeviceRejected); !out.Cause.Final {
				t.Errorf("a refused <%s> would be tried again", operation)
			}
			r.wantLast(end)
		})
	}
}

func TestDevicesOwnLockIsWaitedOutAndItsHolderNeverKilled(t *testing.T) {
	with(t, append([]string{"http://cisco.com/ns/yang/Cisco-IOS-XE-native"}, persistent...), func(r *rig) {
		syncing := script.Reply(wire.Errorf(wire.TypeProtocol, wire.TagLockDenied, "sync").WithInfo("session-id", "20").Element().String())
		r.On("lock", syncing, syncing, script.OK)
		r.loseSessionOnce(func() { r.On("lock", syncing) })
		r.apply(change.Confirmed, "")
		r.wantSent("kill-session", 0)
	})
}

func TestReplyThatBreaksOffIsSettledByReadingBack(t *testing.T) {
	for running, want := range map[string]struct {
		result change.Result
		reason string
	}{after: {change.Confirmed, ""}, before: {change.RolledBack, v1alpha1.ReasonInterrupted}} {
		with(t, persistent, func(r *rig) {
			began := time.Now()
			r.On("commit", r.then(running, running, script.HangUpMidReply), script.OK)
			r.apply(want.result, want.reason)
			if took := time.Since(began); took > 5*time.Second {
				t.Errorf("it took %s of virtual time", took)
			}
		})
	}
}

func TestWarningsAreShownAndErrorsFailWhereverTheyStand(t *testing.T) {
	warning := (&wire.Error{Type: wire.TypeApplication, Tag: wire.TagOperationFailed, Warning: true, Message: "careful"}).Element().String()
	failure := wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "no").Element().String()
	for _, c := range []struct {
		reply, running string
		result         change.Result
		reason         string
	}{
		{warning + "<ok/>", after, change.Confirmed, ""},
		{warning, after, change.Confirmed, ""},
		{warning, before, change.Refused, v1alpha1.ReasonNotApplied},
		{warning + failure, before, change.Refused, v1alpha1.ReasonDeviceRejected},
		{warning + "<commit-results>" + failure + "</commit-results>", before, change.Refused, v1alpha1.ReasonDeviceRejected},
	} {
		with(t, persistent, func(r *rig) {
			r.On("commit", r.then(c.running, after, script.Reply(c.reply)), script.OK)
			if shown := r.apply(c.result, c.reason).Warnings.Messages; len(shown) != 1 || !strings.Contains(shown[0], "careful") {
				t.Errorf("%s: the warnings are %q", c.reply, shown)
			}
		})
	}
}

func TestBadBytesElsewhereInTheConfigurationDoNotStopAChange(t *testing.T) {
	const junk = "<banner xmlns=\"urn:other\">a\bb\xff</banner>"
	with(t, persistent, func(r *rig) {
		r.hold(before+junk, before+junk)
		r.On("edit-config", r.then(before+junk, after+junk, script.OK)).On("commit", r.then(after+junk, after+junk, script.OK))
		r.apply(change.Confirmed, "")
	})
}

func TestFailedReadBackIsRepeatedAndNotTakenForAnEmptyDevice(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.On("commit", r.then(after, after, script.OK), func(c *script.Call) {
			r.On("get-config", script.Refuse(wire.TagOperationFailed, "busy"), r.read)
			script.OK(c)
		})
		r.apply(change.Confirmed, "")
		r.wantSent("commit", 2)
	})
}

func TestValueThatTheDeviceSpellsDifferentlyIsNotCommittedAgain(t *testing.T) {
	with(t, persistent, func(r *rig) {
		r.hold(hostname("NEW"), hostname("NEW"))
		r.On("edit-config", script.OK)
		r.apply(change.Unchanged, "")
		r.wantSent("commit", 0)
	})
}
