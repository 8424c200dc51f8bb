package change

import (
	"time"

	"github.com/belay-netconf/belay/internal/health"
)

// Orders is what the world outside the device asks for at present.
type Orders struct {
	// Cancel withdraws the change.
	Cancel *Cause
	// LetGo stops waiting for the outcome of a cancelled change.
	LetGo bool
	// HoldChecks keeps rounds from starting.
	HoldChecks bool
	// HoldConfirm keeps a healthy change unconfirmed. If time runs out that way,
	// it is the cause.
	HoldConfirm *Cause
	Extend      Extension
}

// Extension asks, once for each ID, that the timer run for this long from now.
type Extension struct {
	ID  string
	For time.Duration
}

// Link is which session, if any, is open to the device.
type Link int

// The links.
const (
	NoSession Link = iota
	// FirstSession sent the commit, and has held its locks ever since.
	FirstSession
	// LaterSession was opened in the window, and holds what locks it could get.
	LaterSession
)

// Sight is what running was last seen to hold.
type Sight int

// The sights.
const (
	Unread Sight = iota
	SeenOld
	SeenNew
	SeenNeither
)

// Observation is what one process knows beside the Record. A successor starts
// with none of it.
type Observation struct {
	Orders Orders

	Link Link
	// Unreachable says why the last attempt to connect failed, until one succeeds.
	Unreachable string
	// NotBefore delays what follows a step that failed.
	NotBefore time.Time

	// Committing says that the commit has just been sent, and its answer is due.
	Committing bool
	// Arrived says that the commit was answered, or seen in running.
	Arrived bool
	// Lingering says that an earlier session of ours could not be ended, so what
	// it sent may yet take effect.
	Lingering bool
	// Stopped says that the device is known to have no timer running for the change.
	Stopped bool
	// Sent says that this session has sent the confirm or the cancel.
	Sent bool
	// CancelledAt is when the device agreed to a cancel, and CancelRefused says
	// that it answered one as if nothing were pending.
	CancelledAt   time.Time
	CancelRefused bool
	// Closed says that what running holds from now on is final.
	Closed bool
	// Seen is what was read after our last command, starting at SeenAt.
	Seen   Sight
	SeenAt time.Time

	// ChecksFrom is when the initial delay began.
	ChecksFrom             time.Time
	RoundBegan, RoundEnded time.Time
	// PutOff says how Belay's own limit on logins last held one back, and
	// PutOffUntil when it allows the next round.
	PutOff      string
	PutOffUntil time.Time
	// Passes and Failures count rounds in a row, so one of them is zero.
	Passes, Failures int
	// Results are those of the last round, and LastFailed those of the last
	// round that failed.
	Results, LastFailed []health.Result
}

// Healthy reports whether the checks allow a confirm. Once the decision is on
// record, a successor needs only one round to see that it still stands.
func (o Observation) Healthy(r Record) bool {
	return o.Passes >= r.Policy.SuccessThreshold || r.Confirming && o.Passes > 0
}

// see notes a read of running. Rounds that passed before the commit was known
// to be in effect may have judged the old configuration.
func (o *Observation) see(sight Sight, at time.Time) {
	o.Seen, o.SeenAt = sight, at
	if sight != SeenOld && !o.Arrived {
		o.Arrived, o.Passes = true, 0
	}
}

func (o *Observation) count(results []health.Result) {
	o.Results = results
	if len(failing(results)) == 0 {
		o.Passes, o.Failures = o.Passes+1, 0
		return
	}
	o.Passes, o.Failures, o.LastFailed = 0, o.Failures+1, results
}

// loginFailure returns the fresh login of a round, if it failed.
func loginFailure(results []health.Result) (health.Result, bool) {
	for _, failed := range failing(results) {
		if failed.Name == health.LoginName {
			return failed, true
		}
	}
	return health.Result{}, false
}

func failing(results []health.Result) []health.Result {
	var failed []health.Result
	for _, result := range results {
		if result.Blocks() {
			failed = append(failed, result)
		}
	}
	return failed
}
