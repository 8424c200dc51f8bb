package change

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
)

// accept records the decision to confirm. If that fails, nothing is confirmed.
func (c *change) accept(ctx context.Context) {
	decided := c.r
	decided.Confirming = true
	if c.save(ctx, decided) != nil {
		c.backOff()
	}
}

func (c *change) confirm(ctx context.Context) {
	if !c.r.Timed() {
		c.o.Sent, c.o.Closed, c.o.Seen = true, true, Unread
		return
	}
	if !c.mayCommit(ctx) {
		return
	}
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	c.o.Sent, c.o.Seen = true, Unread
	err := c.conn.Commit(ctx, device.CommitOptions{PersistID: c.r.Token})
	c.confirmed = err == nil && (c.r.Token != "" || c.clock.Now().Before(c.r.Deadline))
	if err == nil || c.nothingPending(ctx, err) {
		c.o.Closed, c.o.Stopped = true, true
	}
}

// nothingPending reports whether a refused persist-id proves that our commit is
// over. The refusal alone does not, since a confirm can fail for other reasons.
// Nor does a granted lock, unless the device is known to refuse it while a commit is pending.
func (c *change) nothingPending(ctx context.Context, err error) bool {
	proof := c.conn.Dialect().PendingLock
	return is[*device.RefusedError](err) && !busy(err) && c.o.Link == LaterSession && proof != "" && c.conn.lock(ctx, proof) == nil
}

// mayCommit guards a commit in the window, which takes along whatever is in the
// candidate (rule 3) and must come in time (rule 5).
func (c *change) mayCommit(ctx context.Context) bool {
	ready := c.undisturbed
	if c.o.Link == FirstSession {
		ready = c.refreshCandidate
	}
	return ready(ctx) && ctx.Err() == nil && c.clock.Now().Before(c.r.cutoff())
}

// refreshCandidate keeps a commit from erasing what others have written to running
// since it was unlocked. The candidate has been locked throughout, so none of it is theirs.
func (c *change) refreshCandidate(ctx context.Context) bool {
	if !c.conn.Capabilities().WritableRunning || c.conn.holds(device.Running) {
		return true
	}
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	err := c.conn.DiscardChanges(ctx)
	if err != nil && !is[*device.RefusedError](err) {
		c.redial()
		return false
	}
	return true
}

// undisturbed looks for what others did while we held no locks.
func (c *change) undisturbed(ctx context.Context) bool {
	at := c.clock.Now()
	limited, cancel := timeout.After(ctx, c.clock, c.r.cutoff().Sub(at))
	defer cancel()
	_ = c.conn.lock(limited, device.Candidate) // where it can be had, it keeps the comparison true
	seen, err := c.look(limited)
	if err == nil {
		err = c.checkCandidate(limited, c.r.filter()) // last, for the shortest gap before the commit
	}
	switch {
	case errors.Is(err, errForeignEdits):
		c.reject(ctx, errForeignEdits)
	case errors.Is(err, errBrokenRead):
		c.r.BrokenReads++
		c.redial()
	case err != nil:
		c.redial()
	default:
		c.o.see(seen, at)
	}
	return err == nil && c.o.Seen == SeenNew
}

// extend restarts the timer with a follow-up commit. The record first allows
// for the later expiry; the deadline moves only when the device has agreed.
func (c *change) extend(ctx context.Context) {
	ask := c.o.Orders.Extend
	if c.r.Timed() {
		ask.For = c.conn.Dialect().ConfirmTimeout(ask.For)
	}
	deadline := c.clock.Now().Add(ask.For)
	if !deadline.After(c.r.Deadline) {
		c.extended(ctx, ask, false, fmt.Sprintf("Not extended: %s from now is no later than the present deadline.", ask.For))
		return
	}

	announced := c.r
	announced.mayRunUntil(deadline)
	if c.save(ctx, announced) != nil {
		c.backOff()
		return
	}
	if c.r.Timed() && !c.followUp(ctx, ask) {
		return
	}
	c.r.Deadline = deadline
	c.r.mayRunUntil(c.clock.Now().Add(ask.For))
	c.extended(ctx, ask, true, fmt.Sprintf("Extended until %s.", deadline.UTC().Format(time.RFC3339)))
}

func (c *change) followUp(ctx context.Context, ask Extension) bool {
	if !c.mayCommit(ctx) {
		return false
	}
	limited, cancel := c.stepTimeout(ctx)
	defer cancel()
	err := c.conn.FollowUp(limited, ask.For, c.r.Token)
	if err != nil && !is[*device.NoReplyError](err) {
		c.extended(ctx, ask, false, c.host.Scrub("Not extended: "+err.Error()))
	}
	return err == nil
}

func (c *change) extended(ctx context.Context, ask Extension, granted bool, message string) {
	c.r.Extended = ask.ID
	_ = c.save(ctx, c.r) // a successor that misses this only extends once more
	c.host.Notice(granted, message)
}
