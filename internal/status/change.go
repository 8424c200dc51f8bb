package status

import (
	"fmt"
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
)

// Subject names a change in a sentence.
func Subject(goal record.Goal) string {
	switch goal.Purpose {
	case record.Correct:
		return "drift correction"
	case record.Revert:
		return "revert"
	default:
		return "revision " + goal.Revision
	}
}

// Committed says that a change is in effect, and until when.
func Committed(goal record.Goal, r change.Record) string {
	if r.Protection == device.None {
		return capitalize(Subject(goal)) + " is already on the device, but was never confirmed. Nothing is committed, and nothing can be undone."
	}
	if !r.Timed() {
		return capitalize(Subject(goal)) + " is in effect without a rollback timer: Belay undoes it if its checks fail, " +
			"but cannot undo a lock-out."
	}
	return fmt.Sprintf("%s is committed. The device undoes it at %s unless it is confirmed.",
		capitalize(Subject(goal)), r.Deadline.UTC().Format(time.RFC3339))
}

// Unanswered says that a commit has had no reply.
func Unanswered(r change.Record) string {
	const sent = "The change was sent, and the device has not answered: it is slow, or the change has cut the path. "
	if !r.Timed() {
		return sent + "It has no rollback timer, so a lock-out would stay."
	}
	return sent + fmt.Sprintf("If it got the change, it undoes it at %s unless it is confirmed.", r.Deadline.UTC().Format(time.RFC3339))
}

// Behind says whose change must end first.
func Behind(name string) string {
	return fmt.Sprintf("Waiting for DeviceConfig %s to finish its change to the device", name)
}

// Drift says how a device differs.
func Drift(drift []string) string {
	return "The device differs from what was confirmed: " + strings.Join(drift, "; ")
}

// Outcome says how a change ended.
func Outcome(e *record.Entry) (reason, message string) {
	took := e.Finished.Sub(e.Started).Round(time.Second)
	switch e.Result {
	case change.Confirmed:
		reason, message = v1alpha1.ReasonConfirmed, fmt.Sprintf("%s confirmed after %s.", capitalize(Subject(e.Goal)), took)
	case change.Unchanged, change.Planned:
		reason, message = v1alpha1.ReasonUnchanged, "The device already holds this configuration, so nothing was committed."
		if e.HandEdited {
			message = "The configuration is the one that was confirmed, so nothing was committed, and the hand edit on the device stays."
		}
	case change.RolledBack:
		reason, message = e.Cause.Reason, Sentence(fmt.Sprintf("Rolled back after %s: %s", took, e.Cause.Message))
	case change.Refused:
		reason, message = e.Cause.Reason, Sentence("Not applied: "+e.Cause.Message)
	case change.Unrestored:
		reason, message = v1alpha1.ReasonUnrestored, Sentence("The device holds neither its old configuration nor a confirmed new one: "+
			e.Cause.Message)+" Look at the device."
	case change.Abandoned:
		reason, message = v1alpha1.ReasonOutcomeUnknown, Sentence("Let go with the outcome unknown: "+e.Cause.Message)
	}
	if len(e.Unreverted) > 0 {
		reason, message = v1alpha1.ReasonNotReverted, notReverted(e.Unreverted)
	}
	message += People(e.People) + SharedWith(e.SharedWith)
	if e.Kept() {
		message += caveats(e.Checks)
	}
	if len(e.Warnings.Messages) > 0 {
		message += " " + Sentence("The device warned: "+strings.Join(e.Warnings.Messages, "; "))
	}
	for _, note := range e.Warnings.Notes {
		message += " " + Sentence(note)
	}
	return reason, message
}

// Plan says what a dry run found.
func Plan(e *record.Entry) string {
	switch {
	case e.Result == change.Unchanged:
		return "The device already holds this configuration."
	case e.Unvalidated:
		return "The change is in status.diff. This device cannot validate it short of a commit, and nothing was committed."
	default:
		return "The device validated the change in status.diff. Nothing was committed."
	}
}

// History is an entry as status shows it.
func History(e *record.Entry) v1alpha1.HistoryEntry {
	_, message := Outcome(e)
	h := v1alpha1.HistoryEntry{
		Revision: e.Revision, Purpose: string(e.Purpose), Outcome: e.Phase(), Message: Line(message, MaxLine),
		StartedAt: Time(e.Started), FinishedAt: Time(e.Finished), SharedWith: e.SharedWith, People: e.People,
	}
	if e.Cause != nil {
		h.FailedCheck = e.Cause.Check
	}
	return h
}

// Unread says which DeviceConfig the operator has yet to get to.
func Unread(name string) string {
	return fmt.Sprintf("Waiting until DeviceConfig %s, which is for the same device, has been read. The operator's log says what holds that up", name)
}

// RecordUnread says whose record must be read first.
func RecordUnread(name string) string {
	return fmt.Sprintf("Waiting for the record of DeviceConfig %s, which is for the same device. Its status says why that cannot be read", name)
}

// SharedWith is a sentence to add to a message, or nothing if a change has no other members.
func SharedWith(others []string) string {
	if len(others) == 0 {
		return ""
	}
	return " The change is shared with " + Names(others) + "."
}

// Inherited tells a DeviceConfig what it has become the owner of.
func Inherited(from []string) string {
	return "Configuration that this spec states has left " + Names(from) + ". It stays on the device, and is now this DeviceConfig's."
}
