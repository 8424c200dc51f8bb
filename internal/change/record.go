package change

import (
	"fmt"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// Policy is how a change is protected and judged.
type Policy struct {
	Timeout          time.Duration     `json:"timeout"`
	InitialDelay     time.Duration     `json:"initialDelay"`
	Period           time.Duration     `json:"period"`
	SuccessThreshold int               `json:"successThreshold"`
	FailureThreshold int               `json:"failureThreshold"`
	Minimum          device.Protection `json:"minimum"`
	SaveToStartup    bool              `json:"saveToStartup,omitempty"`
	// Recheck says that the device may hold configuration that nobody confirmed, so
	// the checks and the approval apply even if nothing needs to be committed.
	Recheck bool `json:"recheck,omitempty"`
}

// margin is the last part of the window, in which no confirm is sent.
func (p Policy) margin() time.Duration {
	return min(max(p.Timeout/10, 2*time.Second), 30*time.Second)
}

// Fits refuses a policy under which even a healthy change could run out of
// time. round is what the user allows the slowest check.
func (p Policy) Fits(round time.Duration) error {
	need := p.InitialDelay + time.Duration(p.SuccessThreshold-1)*p.Period + round + p.margin()
	if need > p.Timeout {
		return fmt.Errorf("the checks cannot finish within confirmTimeout %s: initialDelay %s, %d rounds %s apart, "+
			"up to %s for the last and %s to confirm take %s. Raise confirmTimeout, or shorten the checks",
			p.Timeout, p.InitialDelay, p.SuccessThreshold, p.Period, round, p.margin(), need)
	}
	return nil
}

// Record is all that a successor needs to finish a change. It is stored before
// the commit is sent (rule 1), so it does not prove that the commit arrived.
// It holds the token, and is a stored format: its JSON names never change.
type Record struct {
	Policy     Policy            `json:"policy"`
	Protection device.Protection `json:"protection"`
	// Token is the persist id of a persistent commit.
	Token string `json:"token,omitempty"`
	// Fingerprint is the host key of the device that got the commit.
	Fingerprint string `json:"fingerprint,omitempty"`
	// Sessions are ours that may still hold locks, oldest first.
	Sessions []SessionRef `json:"sessions,omitempty"`

	Started time.Time `json:"started"`
	// Deadline is the earliest that the device's timer can fire, and Latest is
	// when it must have.
	Deadline time.Time `json:"deadline"`
	Latest   time.Time `json:"latest"`
	// Extended is the id of the last Extension that was answered.
	Extended string `json:"extended,omitempty"`

	// Filter selects what the change reads, as XML.
	Filter string `json:"filter,omitempty"`
	// BrokenReads counts the sessions that a read of everything has ended.
	BrokenReads int `json:"brokenReads,omitempty"`
	// Witness tells the old configuration from the new. It is missing until the
	// edit has been seen, on a device without a candidate.
	Witness *xmldiff.Witness `json:"witness,omitempty"`
	// Parts divide the Witness of a timed change, if it touches several top-level nodes.
	Parts []Part `json:"parts,omitempty"`
	// Undo is the reverse edit, as XML. A timed change needs it only if the device fails.
	Undo string `json:"undo,omitempty"`
	// Irreversible says that Undo lacks a value that the device hid.
	Irreversible bool `json:"irreversible,omitempty"`
	Pace         Pace `json:"pace,omitzero"`
	// FailingBefore names the checks that failed before the change.
	FailingBefore []string `json:"failingBefore,omitempty"`
	// Before holds the checks' baselines, and which checks are ignored.
	Before health.Before `json:"before,omitzero"`

	// Confirming says that a confirm may have been sent. Storing it is also the
	// fence: a process that has been superseded cannot, and so confirms nothing.
	Confirming bool `json:"confirming,omitempty"`
	// Cause says that no confirm will be sent from now on, and why.
	Cause *Cause `json:"cause,omitempty"`
	// UndoFailed says that the device should have undone the change, and was seen not to have.
	UndoFailed bool `json:"undoFailed,omitempty"`

	Warnings Warnings `json:"warnings,omitzero"`
}

// SessionRef identifies a session well enough to end it without ending a
// stranger's that got the same id after a reboot.
type SessionRef struct {
	ID uint32 `json:"id"`
	// Identity is from netconf-state, and empty if the device has none.
	Identity string `json:"identity,omitempty"`
}

// Warnings is what the device said beside its consent.
type Warnings struct {
	Messages        []string `json:"messages,omitempty"`
	RestartRequired bool     `json:"restartRequired,omitempty"`
	// Notes are Belay's own remarks on what it could not do.
	Notes []string `json:"notes,omitempty"`
}

// Timed reports whether the device undoes the change by itself.
func (r Record) Timed() bool {
	return r.Protection == device.Persistent || r.Protection == device.SessionBound
}

// cutoff is the last moment to send a confirm, which takes as long as any commit.
func (r Record) cutoff() time.Time { return r.Deadline.Add(-r.Policy.margin() - r.Pace.Commit) }

// timerSlack allows for a commit that was slow to arrive and to apply, since
// the timer starts only then, and for a revert that is slow to show.
const timerSlack = 2 * time.Minute

// mayRunUntil notes a timer that may start about now.
func (r *Record) mayRunUntil(expiry time.Time) {
	if latest := expiry.Add(timerSlack); latest.After(r.Latest) {
		r.Latest = latest
	}
}
