package change

import (
	"context"
	"errors"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmltree"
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
	case c.r.Confirming && c.nothingPending(err):
		c.o.Closed, c.o.Stopped = true, true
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
		err = c.reverseEdit(ctx)
	}
	c.collectWarnings()
	unanswered := is[*device.NoReplyError](err) || is[*device.ReplyError](err) || err != nil && ctx.Err() != nil
	if unanswered || busy(err) || errors.Is(err, errForeignEdits) {
		return
	}
	c.o.Closed = true
	if err != nil {
		cause := *c.r.Cause
		cause.Message += ". Undoing it failed: " + c.host.Scrub(err.Error())
		c.r.Cause = &cause
	}
}

func (c *change) reverseEdit(ctx context.Context) error {
	if c.r.Undo == "" {
		return errors.New("the checkpoint is gone, and there is no reverse edit without the device's YANG modules")
	}
	undo, err := xmltree.ParseAll([]byte(c.r.Undo))
	if err != nil {
		return err
	}
	if err := c.conn.lockAll(ctx); err != nil {
		return err
	}
	if !c.conn.hasCandidate() {
		return c.conn.edit(ctx, undo)
	}
	if c.o.Link != FirstSession {
		if _, err := c.conn.cleanRunning(ctx); err != nil {
			return err
		}
	}
	if err := c.conn.edit(ctx, undo); err != nil {
		return err
	}
	return c.conn.Commit(ctx, device.CommitOptions{})
}
