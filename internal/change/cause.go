package change

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
)

// Cause says why a change was not made or not kept. It is part of the Record.
type Cause struct {
	// Reason is one word, for a condition.
	Reason  string `json:"reason"`
	Message string `json:"message"`
	// Check names the check that failed.
	Check string `json:"check,omitempty"`
	// Final keeps the same inputs from being tried again (rule 7).
	Final bool `json:"final,omitempty"`
	// NeedsHelp marks a cause that is tried again, but is unlikely to pass by itself.
	NeedsHelp bool `json:"needsHelp,omitempty"`
	// RetryAt is the earliest that another try makes sense, if that is known.
	RetryAt time.Time `json:"-"`
}

func (c *Cause) Error() string { return c.Message }

// and returns a copy that says more.
func (c *Cause) and(more string) *Cause {
	longer := *c
	longer.Message += more
	return &longer
}

// CauseOf classifies an error from a device. It passes a *Cause through.
func CauseOf(err error) *Cause {
	if cause, ok := errors.AsType[*Cause](err); ok {
		return cause
	}
	cause := &Cause{Reason: v1alpha1.ReasonDeviceError, Message: err.Error()}
	if auth, ok := errors.AsType[*device.AuthError](err); ok {
		cause.Reason, cause.NeedsHelp, cause.RetryAt = v1alpha1.ReasonLoginRefused, true, auth.RetryAt
	}
	switch {
	case is[*device.HostKeyError](err):
		cause.Reason, cause.NeedsHelp = v1alpha1.ReasonHostKeyRejected, true
	case is[*device.TLSError](err):
		cause.Reason, cause.NeedsHelp = v1alpha1.ReasonTLSFailed, true
	case is[*device.TargetError](err):
		cause.Reason, cause.NeedsHelp = v1alpha1.ReasonInvalidDevice, true
	case is[*device.UnreachableError](err), is[*device.NoReplyError](err):
		cause.Reason = v1alpha1.ReasonUnreachable
	case busy(err), is[*device.RateError](err):
		cause.Reason = v1alpha1.ReasonDeviceBusy
	case is[*device.RefusedError](err):
		cause.NeedsHelp = true
	}
	return cause
}

// rejection is CauseOf for an rpc that carries the change itself, where a
// refusal is the device's judgement of it.
func rejection(err error) *Cause {
	if is[*device.RefusedError](err) && !busy(err) {
		return &Cause{Reason: v1alpha1.ReasonDeviceRejected, Message: err.Error(), Final: true}
	}
	return CauseOf(err)
}

// busy reports a refusal that says nothing about the request.
func busy(err error) bool {
	refused, ok := errors.AsType[*device.RefusedError](err)
	return ok && (refused.Locked() || refused.HasTag("resource-denied"))
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func interrupted(message string) *Cause {
	return &Cause{Reason: v1alpha1.ReasonInterrupted, Message: message}
}

func checksFailed(r Record, o Observation) *Cause {
	how := fmt.Sprintf("failed %d times", o.Failures)
	switch o.Failures {
	case 1:
		how = "failed"
	case 0:
		how = "did not pass steadily before the deadline"
	}
	return checkCause(r, failing(o.LastFailed)[0], how)
}

func checkCause(r Record, failed health.Result, how string) *Cause {
	before := "It passed before the change"
	if slices.Contains(r.FailingBefore, failed.Name) {
		before = "It was already failing before the change. To get a repair past it, set health.alreadyFailing to Ignore"
	}
	cause := &Cause{Reason: v1alpha1.ReasonCheckFailed, Check: failed.Name, Final: true}
	subject := fmt.Sprintf("check %q", failed.Name)
	if failed.Name == health.LoginName {
		cause.Reason, subject = v1alpha1.ReasonLockedOut, "Belay was locked out: a fresh login"
	}
	cause.Message = fmt.Sprintf("%s %s (%s). %s", subject, how, failed.Message, before)
	return cause
}

// outOfTime explains a window that ended undecided.
func outOfTime(r Record, o Observation) *Cause {
	switch slow := r.tooSlow(r.Deadline.Sub(r.Started)); {
	case o.Failures > 0, o.LastFailed != nil && !o.Healthy(r):
		return checksFailed(r, o)
	case o.Unreachable != "" && o.Passes == 0:
		return checkCause(r, health.Result{Name: health.LoginName, Message: o.Unreachable}, "failed")
	case slow != nil:
		return slow
	case o.Orders.HoldConfirm != nil && !r.Confirming && o.Healthy(r):
		return o.Orders.HoldConfirm
	case o.PutOff != "":
		return interrupted("the deadline came before enough rounds of checks could run. " + o.PutOff)
	}
	return interrupted("the deadline came before the change could be confirmed")
}
