package qualify

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// The names of the cases that permit something. Status stores them, so they never change.
const (
	expiryUnderLock      = "ExpiryRunningLocked"
	lockWhilePending     = "LockWhilePending"
	lockOnModified       = "LockOnModifiedCandidate"
	candidateAfterRevert = "CandidateAfterRevert"
)

// A case returns an error only if it could not tell.
var cases = []struct {
	name, doing string
	// timer says that a failure leaves the device without protection.
	timer bool
	play  func(*trial, context.Context) (finding, error)
}{
	{name: "Filters", doing: "reading with filters", play: (*trial).filters},
	{name: "Cancel", doing: "cancelling a commit", play: (*trial).cancel},
	{name: "Confirm", doing: "confirming a commit, and waiting out its timer", play: (*trial).confirm},
	{name: "ExpirySessionSilent", doing: "waiting for the timer, with the session silent and its lock held", timer: true, play: (*trial).expirySilent},
	{name: "ExpirySessionDropped", doing: "waiting for the timer, with the session dropped", timer: true, play: (*trial).expiryDropped},
	{name: expiryUnderLock, doing: "waiting for the timer, with running locked as well", play: (*trial).expiryUnderLock},
	{name: "Takeover", doing: "confirming from a new session", play: (*trial).takeover},
	{name: lockWhilePending, doing: "locking running while a commit is pending", play: (*trial).lockWhilePending},
	{name: lockOnModified, doing: "locking a modified candidate", play: (*trial).lockOnModified},
	{name: candidateAfterRevert, doing: "reading the candidate after a revert", play: (*trial).candidateAfterRevert},
	{name: "Saving", doing: "saving to startup", play: (*trial).saving},
}

type finding struct {
	result  v1alpha1.CaseResult
	message string
}

func passed(message string) finding  { return finding{v1alpha1.CasePassed, message} }
func fault(message string) finding   { return finding{v1alpha1.CaseFault, message} }
func failed(message string) finding  { return finding{v1alpha1.CaseFailed, message} }
func skipped(message string) finding { return finding{v1alpha1.CaseSkipped, message} }

var plainTag = regexp.MustCompile(`^[a-z-]{1,30}$`)

// refusal words a refusal without the device's own text, which may quote secrets.
// It returns "" for any other error.
func refusal(err error) string {
	e, ok := errors.AsType[*device.RefusedError](err)
	switch {
	case !ok:
		return ""
	case plainTag.MatchString(string(e.Errors[0].Tag)):
		return fmt.Sprintf("<%s> was refused with %s.", e.Operation, e.Errors[0].Tag)
	}
	return fmt.Sprintf("<%s> was refused.", e.Operation)
}

const (
	// lateTimer is how late Belay lets any timer be.
	lateTimer = 2 * time.Minute
	// moment is how long a revert that has begun may take to show, beside the device's pace.
	moment = 2 * time.Second
	// patience is how long a case waits for a revert that Belay can do without.
	patience = 15 * time.Second
)

// revert has the device undo the commit of s as a change would, and reports whether it did.
func (t *trial) revert(ctx context.Context, s *device.Session) (bool, error) {
	if t.token == "" {
		s.Close()
	} else if err := s.CancelCommit(ctx, t.token); err != nil {
		return false, err
	}
	return t.reverts(ctx, t.clock.Now(), t.clock.Now().Add(patience+2*t.slowest))
}

func (t *trial) cancel(ctx context.Context) (finding, error) {
	s, _, err := t.start(ctx, t.longTimer())
	if err != nil {
		return finding{}, err
	}
	const instead = " A failing change stays until the timer or a reverse edit undoes it."
	switch reverted, err := t.revert(ctx, s); {
	case refused(err):
		return fault(refusal(err) + instead), nil
	case !reverted:
		return fault("A cancel did not undo the commit." + instead), err
	}
	return passed("A cancel undid the commit."), nil
}

func (t *trial) confirm(ctx context.Context) (finding, error) {
	s, expiry, err := t.start(ctx, t.shortTimer())
	if err != nil {
		return finding{}, err
	}
	if !t.clock.Now().Add(t.slowest + moment).Before(expiry) {
		return finding{}, errors.New("the device's pace varies too much to confirm in time")
	}
	if err := s.Commit(ctx, device.CommitOptions{PersistID: t.token}); refused(err) {
		return failed("The confirming " + refusal(err)), nil
	} else if err != nil {
		return finding{}, err
	}
	if reverted, err := t.reverts(ctx, expiry.Add(moment), expiry); reverted || err != nil {
		return failed("The timer undid a confirmed commit."), err
	}
	return passed("A confirmed commit outlasted its timer."), nil
}

// expires waits for the timer that runs out at expiry.
func (t *trial) expires(ctx context.Context, expiry time.Time, how string) (finding, error) {
	if reverted, err := t.reverts(ctx, expiry.Add(moment), expiry.Add(lateTimer)); !reverted {
		return failed(fmt.Sprintf("The change was still there %s after its deadline, %s. A lock-out would stay.", lateTimer, how)), err
	}
	return passed("The device undid the change, " + how + "."), nil
}

func (t *trial) expirySilent(ctx context.Context) (finding, error) {
	_, expiry, err := t.start(ctx, t.shortTimer())
	if err != nil {
		return finding{}, err
	}
	return t.expires(ctx, expiry, "with the session silent and the candidate locked")
}

func (t *trial) expiryDropped(ctx context.Context) (finding, error) {
	s, expiry, err := t.start(ctx, t.shortTimer())
	if err != nil {
		return finding{}, err
	}
	s.Drop()
	return t.expires(ctx, expiry, "with the session dropped")
}

func (t *trial) expiryUnderLock(ctx context.Context) (finding, error) {
	s, err := t.stage(ctx)
	if err != nil {
		return finding{}, err
	}
	if err := s.Lock(ctx, device.Running); refused(err) {
		return skipped("Running cannot be locked beside the candidate."), s.DiscardChanges(ctx)
	} else if err != nil {
		return finding{}, err
	}
	expiry, err := t.commit(ctx, s, t.shortTimer())
	if err != nil {
		return finding{}, err
	}
	if reverted, err := t.reverts(ctx, expiry.Add(moment), expiry.Add(patience+2*t.slowest)); !reverted {
		return fault("The timer did not revert while running was locked. Belay leaves running unlocked in a window; do the same."), err
	}
	return passed("The timer reverted while running was locked."), nil
}

// abandon starts a persistent commit and ends its session. It returns a new one.
func (t *trial) abandon(ctx context.Context) (*device.Session, error) {
	first, _, err := t.start(ctx, t.longTimer())
	if err != nil {
		return nil, err
	}
	second, err := t.open(ctx)
	if err == nil && second.KillSession(ctx, first.ID()) != nil {
		first.Close()
	}
	if err == nil {
		err = timeout.Sleep(ctx, t.clock, moment) // for its locks to go
	}
	return second, err
}

const sessionBound = "A commit ends with its session on this device."

func (t *trial) takeover(ctx context.Context) (finding, error) {
	if !t.offers.ConfirmedCommit11 {
		return skipped(sessionBound), nil
	}
	s, err := t.abandon(ctx)
	if err != nil {
		return finding{}, err
	}
	const instead = " A change is undone, and made again, if the operator restarts in its window."
	if seen, err := t.look(ctx, s, device.Running); seen != xmldiff.New || err != nil {
		return fault("A persistent commit ended with its session." + instead), err
	}
	if err := s.Commit(ctx, device.CommitOptions{PersistID: t.token}); refused(err) {
		return fault("From a new session, the confirming " + refusal(err) + instead), nil
	} else if err != nil {
		return finding{}, err
	}
	return passed("A new session confirmed the commit of one that had ended."), nil
}

func (t *trial) lockWhilePending(ctx context.Context) (finding, error) {
	if !t.offers.ConfirmedCommit11 {
		return skipped(sessionBound), nil
	}
	s, err := t.abandon(ctx)
	if err != nil {
		return finding{}, err
	}
	if err := tryLock(ctx, s, device.Running); !refused(err) {
		return fault("Running could be locked while a commit was pending. If a confirm's reply is lost, Belay waits out the timer."), err
	}
	if err = s.CancelCommit(ctx, t.token); err == nil {
		err = tryLock(ctx, s, device.Running)
	}
	if refused(err) {
		return skipped("A granted lock was not seen, since " + refusal(err)), nil
	}
	return passed("Running could not be locked until the commit had ended."), err
}

func (t *trial) lockOnModified(ctx context.Context) (finding, error) {
	editor, err := t.open(ctx)
	if err != nil {
		return finding{}, err
	}
	other, err := t.open(ctx)
	if err == nil {
		err = t.claim(ctx, editor)
	}
	if err == nil {
		err = editor.Unlock(ctx, device.Candidate)
	}
	if err != nil {
		return finding{}, err
	}
	t.touched = true
	if err := editor.EditConfig(ctx, device.Candidate, t.edit.Forward); refused(err) {
		return skipped("The candidate cannot be edited without its lock."), nil
	} else if err != nil {
		return finding{}, err
	}
	if err := other.Lock(ctx, device.Candidate); refused(err) {
		return passed("The lock was refused while the candidate held another session's edit."), nil
	} else if err != nil {
		return finding{}, err
	}
	seen, err := t.look(ctx, other, device.Candidate)
	if seen == xmldiff.Old {
		return skipped("The lock was granted on a candidate without the other session's edit."), err
	}
	return fault("The lock was granted on a modified candidate. Belay compares it with running before each change."), err
}

func (t *trial) candidateAfterRevert(ctx context.Context) (finding, error) {
	s, _, err := t.start(ctx, t.longTimer())
	if err != nil {
		return finding{}, err
	}
	if reverted, err := t.revert(ctx, s); refused(err) || err == nil && !reverted {
		return skipped("A cancel did not undo the commit."), nil
	} else if err != nil {
		return finding{}, err
	}
	t.hangUp()
	if s, err = t.open(ctx); err != nil {
		return finding{}, err
	}
	_ = s.Lock(ctx, device.Candidate) // as the next user would; what it holds is the question
	seen, err := t.look(ctx, s, device.Candidate)
	if seen != xmldiff.Old {
		return fault("The candidate kept the undone change, where the next commit would bring it back. Belay discards it."), err
	}
	return passed("The undone change left the candidate."), err
}

// saving is played only where startup can be put back, which is by saving again.
func (t *trial) saving(ctx context.Context) (finding, error) {
	if !t.offers.Startup {
		return skipped("There is no startup datastore in which to see the result."), nil
	}
	s, err := t.stage(ctx)
	if err != nil {
		return finding{}, err
	}
	var startup []*xmltree.Element
	running, err := s.GetConfig(ctx, device.Running, nil)
	if err == nil {
		startup, err = s.GetConfig(ctx, device.Startup, nil)
	}
	if refused(err) || err == nil && !(xmldiff.Options{}).Equal(running, startup) {
		return skipped("Startup is not known to equal running, and a save would have changed it for good."), s.DiscardChanges(ctx)
	}
	if err == nil {
		err = s.Commit(ctx, device.CommitOptions{})
	}
	if err != nil {
		return finding{}, err
	}
	err = s.SaveToStartup(ctx)
	if t.saved = !refused(err); !t.saved {
		return fault(refusal(err) + " saveToStartup will end in NotSaved."), nil
	}
	if err != nil {
		return finding{}, err
	}
	seen, err := t.look(ctx, s, device.Startup)
	if seen != xmldiff.New {
		return fault("The device agreed to save, but startup did not get the change. Do not rely on saveToStartup."), err
	}
	return passed("Startup got the change."), err
}
