// Package qualify tries a real device with a harmless change, to learn whether it
// undoes what is not confirmed, and which of RFC 6241's rules it keeps.
//
// Every case starts from the configuration that the device had, and is followed
// by a return to it. The cases are in cases.go.
package qualify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Edit is the harmless change.
type Edit struct {
	Forward, Undo []*xmltree.Element
	Schema        *yang.Schema
	// Verify is called while the candidate holds the change. It refuses one that the device does not show in full.
	Verify func(ctx context.Context) error
}

// Subject is a device to try.
type Subject struct {
	// Open logs in, without regard to any earlier qualification.
	Open func(ctx context.Context) (*device.Session, error)
	// Plan gives the change.
	Plan func(ctx context.Context, s *device.Session) (Edit, error)
	// Progress is told the state before each case.
	Progress func(v1alpha1.Qualification)
}

// Run plays the cases, and returns q with what they found. If ctx ends, it still
// takes a little time to put the device back.
func Run(ctx context.Context, clock clockwork.Clock, subject Subject, q v1alpha1.Qualification) v1alpha1.Qualification {
	t := &trial{clock: clock, subject: subject}
	err := t.prepare(ctx)
	q.SoftwareID = t.offers.SoftwareID()
	if err = errors.Join(err, t.putBack(ctx)); errors.Is(err, errNoTimer) {
		q.Phase, q.Message = v1alpha1.QualificationFailed, "The device offers no confirmed commit, so it cannot undo a change by itself."
		return q
	}
	for i := 0; err == nil && i < len(cases); i++ {
		c := cases[i]
		q.Message = fmt.Sprintf("Case %d of %d: %s.", i+1, len(cases), c.doing)
		subject.Progress(*q.DeepCopy())

		var found finding
		if found, err = c.play(t, ctx); err == nil {
			q.Cases = append(q.Cases, v1alpha1.QualificationCase{Name: c.name, Result: found.result, Message: found.message})
			q.Unprotected = q.Unprotected || c.timer && found.result == v1alpha1.CaseFailed
		}
		err = errors.Join(err, t.putBack(ctx))
	}
	return conclude(q, err, ctx.Err() != nil)
}

func hasResult(q *v1alpha1.Qualification, result v1alpha1.CaseResult) bool {
	return slices.ContainsFunc(q.Cases, func(c v1alpha1.QualificationCase) bool { return c.Result == result })
}

func conclude(q v1alpha1.Qualification, err error, stopped bool) v1alpha1.Qualification {
	switch {
	case hasResult(&q, v1alpha1.CaseFailed):
		q.Phase, q.Message = v1alpha1.QualificationFailed, "The device cannot be relied on to undo an unconfirmed change and keep a confirmed one."
	case err != nil:
		q.Phase, q.Message = v1alpha1.QualificationIncomplete, "Not all cases were played."
	default:
		q.Phase, q.Unprotected = v1alpha1.QualificationPassed, false
		q.Message = "The device undoes an unconfirmed change by itself, and keeps a confirmed one."
	}
	left, notBack := errors.AsType[*notBackError](err)
	switch {
	case notBack:
		q.Message += " " + left.Error()
	case stopped && err != nil:
		q.Message += " The run was stopped, and the device is as it was."
	case err != nil:
		q.Message += fmt.Sprintf(" The device is as it was, but the run ended early: %v.", err)
	}
	return q
}

// notBackError says that the device could not be seen to be as it was.
type notBackError struct{ err error }

func (e *notBackError) Error() string {
	return fmt.Sprintf("Look at the device, which may still hold the change: %v.", e.err)
}

// Findings returns what a Device's status permits and forbids, or nil.
func Findings(q *v1alpha1.Qualification) *device.Qualification {
	switch {
	case q == nil:
		return nil
	case q.Unprotected:
		return &device.Qualification{TimerFails: true}
	case q.Phase == v1alpha1.QualificationPassed:
	case hasResult(q, v1alpha1.CaseFault), hasResult(q, v1alpha1.CaseFailed):
		// A run that did not pass permits nothing, and its dialect may trust in what was seen to be false.
		return &device.Qualification{SoftwareID: q.SoftwareID}
	default:
		return nil
	}
	passed := func(name string) bool {
		return slices.ContainsFunc(q.Cases, func(c v1alpha1.QualificationCase) bool { return c.Name == name && c.Result == v1alpha1.CasePassed })
	}
	trust := device.Trust{
		RevertsUnderLock:         passed(expiryUnderLock),
		LockProvesCleanCandidate: passed(lockOnModified) && passed(candidateAfterRevert),
	}
	if passed(lockWhilePending) {
		trust.PendingLock = device.Running
	}
	return &device.Qualification{SoftwareID: q.SoftwareID, Trust: trust}
}

const (
	// putBackFor allows for a timer that has to run out first, and is late.
	putBackFor = 10 * time.Minute
	// lastChance is how long that may take once the run has been stopped.
	lastChance = 20 * time.Second
)

// outlasting returns a context for steps that leave the device dirty if they are cut short.
func (t *trial) outlasting(run context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := timeout.After(context.WithoutCancel(run), t.clock, putBackFor)
	stop := context.AfterFunc(run, func() {
		if timeout.Sleep(ctx, t.clock, lastChance) == nil {
			cancel()
		}
	})
	return ctx, func() { stop(); cancel() }
}

// putBack ends the case's sessions and restores the device, trying for a while.
func (t *trial) putBack(run context.Context) error {
	t.hangUp()
	if !t.touched {
		return nil
	}
	ctx, cancel := t.outlasting(run)
	defer cancel()
	for pause := time.Second; ; pause = min(2*pause, 30*time.Second) {
		err := t.restore(ctx)
		if t.hangUp(); err == nil {
			t.touched = false
			return nil
		}
		if errors.Is(err, errOverwritten) || timeout.Sleep(ctx, t.clock, pause) != nil {
			return &notBackError{err}
		}
	}
}
