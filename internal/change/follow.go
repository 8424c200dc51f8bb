package change

import (
	"context"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
)

// follow takes the steps that Next gives until the change has ended.
func (c *change) follow(ctx context.Context) Outcome {
	for ctx.Err() == nil && !c.superseded {
		changed := c.observe()
		c.host.Report(c.r, c.o)

		step := Next(c.r, c.o, c.clock.Now())
		switch step.Action {
		case Wait:
			if c.o.Orders.LetGo && c.r.Cause != nil {
				return c.abandon()
			}
			c.wait(ctx, step.Until, changed)
		case Connect:
			c.connect(ctx)
		case Probe:
			c.probe(ctx)
		case Extend:
			c.extend(ctx)
		case Accept:
			c.accept(ctx)
		case Reject:
			c.reject(ctx, step.Cause)
		case Confirm:
			c.confirm(ctx)
		case Cancel:
			c.cancel(ctx)
		case Reverse:
			c.reverse(ctx)
		case Read:
			c.readBack(ctx)
		case Redial:
			c.redial()
		case Finish:
			if step.Result == Confirmed || c.tidy(ctx) {
				return c.finish(ctx, step.Result)
			}
		}
	}
	return c.abandon()
}

// observe takes in what has happened by itself since the last step.
func (c *change) observe() (changed <-chan struct{}) {
	c.o.Orders, changed = c.host.Orders()
	if c.o.Orders.HoldChecks {
		c.o.ChecksFrom = time.Time{}
	} else if c.o.ChecksFrom.IsZero() {
		c.o.ChecksFrom = c.clock.Now()
	}
	// A verdict that was read before the session ended still stands.
	if _, known := verdict(c.r, c.o); !known && c.conn != nil && c.conn.dead() {
		c.redial()
	}
	return changed
}

func (c *change) wait(ctx context.Context, until time.Time, changed <-chan struct{}) {
	var lost <-chan struct{}
	if c.conn != nil {
		lost = c.conn.Done()
	}
	timer := c.clock.NewTimer(c.clock.Until(until))
	defer timer.Stop()
	select {
	case <-timer.Chan():
	case <-changed:
	case <-lost:
	case <-ctx.Done():
	}
}

func (c *change) finish(ctx context.Context, result Result) Outcome {
	out := Outcome{Result: result, Cause: c.r.Cause}
	switch {
	case result == Confirmed:
		c.conn.edited = false
		out.Cause, out.Unsaved = nil, c.saveToStartup(ctx)
	case result == Unrestored && out.Cause == nil:
		out.Cause = interrupted("someone else changed the same configuration")
	case result == Unrestored:
	case out.Cause == nil:
		out.Cause = interrupted("the device returned to its old configuration, or never got the commit")
	case out.Cause.Reason == v1alpha1.ReasonDeviceRejected, out.Cause.Reason == v1alpha1.ReasonNotApplied && !c.r.UndoFailed:
		out.Result = Refused
	case c.r.UndoFailed:
		out.Cause = out.Cause.and(", so Belay undid the change with a reverse edit")
	case c.rebooted():
		out.Cause = interrupted("the device restarted in the window")
	}
	if c.unanswered && out.Cause != nil && out.Cause.Reason == v1alpha1.ReasonInterrupted {
		out.Cause = out.Cause.and(". The commit went unanswered though the device could be reached. If its commits are that slow, raise confirmTimeout")
	}
	return c.end(ctx, c.withWhatWasHidden(out))
}

// rebooted tells a restart from a lock-out. Both fail the login, but only a
// restart undoes a persistent commit early without being asked.
func (c *change) rebooted() bool {
	return c.r.Cause.Check == health.LoginName && c.r.Protection == device.Persistent &&
		!c.mayHaveCancelled && c.clock.Now().Before(c.r.Deadline)
}

// hangUp ends the session without a word, and forgets what only it knew.
func (c *change) hangUp() {
	if c.conn != nil {
		c.conn.Drop()
	}
	c.conn, c.o.Link, c.o.Sent, c.o.Seen = nil, NoSession, false, Unread
}

// redial gives up a session that has failed or left the outcome open.
func (c *change) redial() {
	c.hangUp()
	c.backOff()
}

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = 15 * time.Second
)

// backOff delays the next try, but not far past the moment when the device's
// timer may have put things right.
func (c *change) backOff() {
	now := c.clock.Now()
	delay := min(firstBackoff<<min(c.failedSteps, 8), lastBackoff)
	c.failedSteps++
	if expiry := c.r.Deadline.Add(time.Second); now.Before(expiry) && delay > expiry.Sub(now) {
		delay, c.failedSteps = expiry.Sub(now), 2
	}
	c.o.NotBefore = now.Add(delay)
}
