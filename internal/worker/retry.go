package worker

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
)

const (
	firstRetry = time.Second
	lastRetry  = 2 * time.Minute
	// lastRecordRetry is short because a window may be waiting for its record.
	lastRecordRetry = 5 * time.Second
)

// recordFailure notes why an attempt failed, and when to try again.
func (c *Config) recordFailure(in *Inputs, cause *change.Cause) {
	before := c.view()
	c.updateLive(func(l *live) {
		l.job, l.lastError = nil, cause
		l.backOff(c.w.pool.clock.Now(), before.rec, in, cause)
	})
	if last := before.live.lastError; last == nil || last.Reason != cause.Reason {
		c.listener.Event(true, cause.Reason, status.Sentence(cause.Message))
	}
}

// retryConflictsLocked ends the backoff of what another DeviceConfig stood in the way of.
func (w *Worker) retryConflictsLocked() {
	for _, c := range w.configs {
		if last := c.live.lastError; last != nil && (last.Reason == v1alpha1.ReasonConflict || last.Reason == v1alpha1.ReasonDeviceBusy) {
			c.live.retryAt = time.Time{}
		}
	}
}

// backingOff reports whether it is too early for another try.
func (v view) backingOff(now time.Time) bool {
	return now.Before(v.live.retryAt) && v.live.backoffApplies(v.rec, v.in)
}

func recordError(err error) *change.Cause {
	if cause, ok := errors.AsType[*change.Cause](err); ok {
		return cause
	}
	return &change.Cause{Reason: v1alpha1.ReasonRecordError, Message: "the change record cannot be read or written: " + err.Error()}
}

func (l *live) backOff(now time.Time, rec *record.Record, in *Inputs, cause *change.Cause) {
	if !l.backoffApplies(rec, in) {
		l.failures = 0
	}
	longest := lastRetry
	if cause.Reason == v1alpha1.ReasonRecordError && !cause.NeedsHelp || in.Wave != nil {
		longest = lastRecordRetry
	}
	delay := min(firstRetry<<min(l.failures, 10), longest)
	l.failedWith, l.failures, l.retryAt = in, l.failures+1, now.Add(delay+jitter(delay/4))
	if cause.RetryAt.After(l.retryAt) {
		l.retryAt = cause.RetryAt
	}
}

// backoffApplies reports whether the last failure was with inputs like the present
// ones, so that its backoff and its message still apply.
func (l *live) backoffApplies(rec *record.Record, in *Inputs) bool {
	old := l.failedWith
	if old == nil || rec == nil {
		return old != nil
	}
	return old.Generation == in.Generation && old.Digest == in.Digest && old.Requests.Retry == in.Requests.Retry &&
		sameTarget(old.Target, in.Target) && reflect.DeepEqual(old.Wave, in.Wave) &&
		reflect.DeepEqual(old.Modules, in.Modules)
}

func jitter(limit time.Duration) time.Duration {
	return rand.N(max(limit, 1)) //nolint:gosec // spreads load; nothing depends on it being unguessable
}

func sameTarget(a, b *device.Target) bool { return reflect.DeepEqual(a, b) }
