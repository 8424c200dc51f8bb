package change

import (
	"context"
	"errors"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// tidyFor bounds how long a known outcome waits for the device to be tidied.
const tidyFor = 2 * time.Minute

// tidy leaves no timer and nothing of ours in the candidate, after a change that
// was not confirmed. It returns false if that is worth trying on a new session.
func (c *change) tidy(ctx context.Context) bool {
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	left := "The device's timer may still run, and would undo what others commit meanwhile: "
	err := c.disarm(ctx)
	if err == nil {
		left = "The device's candidate may still hold the change, which the next commit would bring back. Discard it: "
		err = c.clearCandidate(ctx)
	}
	if err == nil || errors.Is(err, errForeignEdits) {
		return true
	}
	if c.tidyUntil.IsZero() {
		c.tidyUntil = c.clock.Now().Add(tidyFor)
	}
	if mayPass(ctx, err) && c.clock.Now().Before(c.tidyUntil) {
		c.redial()
		return false
	}
	c.r.Warnings.Notes = append(c.r.Warnings.Notes, left+c.host.Scrub(err.Error()))
	return true
}

// disarm cancels a commit that is not in effect, since its timer may run all the
// same: netopeer2 starts it before it knows whether the commit succeeds. The end
// of the session does as much for a session-bound commit.
func (c *change) disarm(ctx context.Context) error {
	if c.r.Protection != device.Persistent || c.o.Stopped || c.o.CancelRefused || !c.clock.Now().Before(c.r.Latest) {
		return nil
	}
	err := c.conn.CancelCommit(ctx, c.r.Token)
	if err != nil && (!is[*device.RefusedError](err) || busy(err)) {
		return err
	}
	c.o.Stopped = true
	return nil
}

// clearCandidate takes the change out of the candidate. Some devices, such as
// clixon, leave it there when they revert and when its session ends, and the
// next person's commit would bring it back.
func (c *change) clearCandidate(ctx context.Context) error {
	switch {
	case c.conn.edited && c.conn.holds(device.Candidate):
		return c.conn.discard(ctx)
	case !c.conn.hasCandidate() || c.r.Witness == nil || c.conn.Dialect().LockProvesCleanCandidate:
		return nil
	}
	ours, err := c.r.read(ctx, c.conn.Session, device.Candidate)
	if err != nil || c.judge(ours) != SeenNew {
		return err
	}
	// A lock is refused without a holder if the candidate is merely modified.
	// Of a change that the device hides, only a granted lock says that nobody else's is there.
	if err := c.conn.lock(ctx, device.Candidate); lockHolder(err) != 0 || err != nil && c.r.Witness.Blind() {
		return err
	}
	switch alone, err := c.aloneInCandidate(ctx); {
	case err != nil:
		return err
	case alone:
		return c.conn.discard(ctx)
	case c.o.Seen != SeenOld || c.r.Witness.Blind():
		return nil
	}
	undo, err := c.undoEdit()
	if err != nil {
		return err
	}
	return c.conn.EditConfig(ctx, device.Candidate, undo)
}

// aloneInCandidate reports whether discarding would lose nothing but the change.
// Of a device that will not be read whole, that is not known.
func (c *change) aloneInCandidate(ctx context.Context) (bool, error) {
	if c.r.BrokenReads >= maxBrokenReads {
		return false, nil
	}
	running, err := c.conn.GetConfig(ctx, device.Running, nil)
	if is[*device.RefusedError](err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	candidate, err := c.conn.GetConfig(ctx, device.Candidate, nil)
	return err == nil && c.r.Witness.Explains(running, candidate), err
}

// unstage discards an edit that will not be committed because this process is
// stopping. There is no record of it, so no successor could.
func (c *change) unstage(ctx context.Context) {
	if c.conn != nil && c.conn.edited && c.conn.holds(device.Candidate) {
		ctx, cancel := timeout.After(context.WithoutCancel(ctx), c.clock, 2*time.Second)
		defer cancel()
		_ = c.conn.discard(ctx) // most devices also discard it when the session ends
	}
}

// unstageOnNewSession does the same for an edit whose session broke. It makes one
// try, at once: the later it is, the more likely that the edit is someone else's.
func (c *change) unstageOnNewSession(ctx context.Context) {
	if c.conn == nil || !c.conn.edited || !c.conn.dead() || c.conn.Dialect().LockProvesCleanCandidate || len(c.staging.Undo) == 0 {
		return
	}
	ctx, cancel := timeout.After(ctx, c.clock, max(releaseTimeout, c.r.Pace.stepLimit()))
	defer cancel()
	session, err := c.host.Open(ctx)
	if err != nil {
		return
	}
	c.conn = &conn{Session: session}
	if lockHolder(c.conn.lock(ctx, device.Candidate)) != 0 {
		return
	}
	candidate, err := c.r.read(ctx, session, device.Candidate)
	if err != nil || !xmldiff.Holds(c.staging.Forward, candidate) || c.conn.compareStores(ctx, c.r.filter()) == nil {
		return
	}
	if session.EditConfig(ctx, device.Candidate, c.staging.Undo) == nil && c.conn.compareStores(ctx, nil) == nil {
		_ = c.conn.discard(ctx) // or it would still count as modified
	}
}
