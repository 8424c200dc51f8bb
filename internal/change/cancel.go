package change

import (
	"context"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
)

// rejectTimeout is how long a cancel waits for its cause to be recorded.
const rejectTimeout = 2 * time.Second

// reject records why the change will not be confirmed, so that a successor does
// not take it for an interruption and try again (rule 7). The cancel follows
// whether or not that works.
func (c *change) reject(ctx context.Context, cause *Cause) {
	c.r.Cause = c.scrubbed(cause)
	c.r.Confirming = c.r.Confirming && c.r.Timed() // only a timer needs a confirm that may have arrived
	c.o.Sent, c.o.NotBefore = false, time.Time{}
	c.saveBriefly(ctx)
}

// saveBriefly stores the record if that can be done without delaying an undo.
func (c *change) saveBriefly(ctx context.Context) {
	ctx, cancel := timeout.After(ctx, c.clock, rejectTimeout)
	defer cancel()
	_ = c.save(ctx, c.r)
}

func (c *change) cancel(ctx context.Context) {
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	c.o.Sent, c.o.Seen, c.mayHaveCancelled = true, Unread, true

	switch {
	case c.r.Protection == device.Persistent:
		c.cancelCommit(ctx)
	case c.r.Protection == device.SessionBound && c.o.Link == FirstSession:
		// Confirmed-commit 1.0 has no cancel: the end of the session reverts.
		c.conn.Close()
		c.hangUp()
	case c.r.Protection == device.SessionBound:
		// The session is gone, so the device has reverted or will on its timer.
	case c.r.Protection == device.None:
		c.o.Closed = true // nothing was committed
	default:
		c.undo(ctx)
	}
}

func (c *change) cancelCommit(ctx context.Context) {
	switch err := c.conn.CancelCommit(ctx, c.r.Token); {
	case err == nil:
		// It was still pending, so no confirm had arrived. The revert may take a
		// while to show, which is why this does not close the change.
		c.r.Confirming, c.o.Stopped = false, true
		if c.o.CancelledAt.IsZero() {
			c.o.CancelledAt = c.clock.Now()
		}
	case c.r.Confirming && c.nothingPending(ctx, err):
		c.o.Closed, c.o.Stopped = true, true
	case is[*device.RefusedError](err) && !busy(err):
		c.o.CancelRefused = c.o.Arrived // or else the commit may be yet to come
	}
}

// undo restores a device that has no timer. It is tried until the device has
// given an answer that another try would not change.
func (c *change) undo(ctx context.Context) {
	var err error
	if c.conn.checkpointed {
		err = c.conn.Rollback(ctx)
	}
	if !c.conn.checkpointed || is[*device.RefusedError](err) {
		err = c.reverseEdit(ctx, nil)
	}
	if !mayPass(ctx, err) {
		c.closeUndo(err)
	}
}
