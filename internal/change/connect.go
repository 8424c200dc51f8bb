package change

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// maxSessions bounds the record. Each connect ends the earlier sessions where it
// can, so only the newest matter, and the first, which sent the commit.
const maxSessions = 8

// connect opens a later session and takes the change over: it records the
// session, which fences a predecessor, ends the recorded ones, and takes what
// locks the device will give.
func (c *change) connect(ctx context.Context) {
	limited, cancel := c.stepTimeout(ctx)
	defer cancel()
	session, err := c.host.Open(limited)
	if err != nil {
		c.loginFailed(err)
		c.backOff()
		return
	}
	c.conn, c.o.Link, c.o.Unreachable = &conn{Session: session}, LaterSession, ""

	earlier := c.r.Sessions
	c.r.Sessions = append(slices.Clone(earlier), c.conn.ref(limited))
	if len(c.r.Sessions) > maxSessions {
		c.r.Sessions = slices.Delete(c.r.Sessions, 1, 2)
	}
	// Without the API server the change can still be cancelled and read back.
	if err := c.save(ctx, c.r); errors.Is(err, ErrSuperseded) {
		return
	}
	c.takeLocks(ctx, earlier)
	if c.r.Witness.Blind() && c.r.Cause == nil && !c.r.Confirming && !c.o.Arrived {
		c.reject(ctx, errUnseenCommit)
		return
	}
	c.readBack(ctx)
}

// takeLocks ends the earlier sessions that are certainly ours, and locks what
// the device then allows.
func (c *change) takeLocks(ctx context.Context, earlier []SessionRef) {
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	for _, ref := range earlier {
		if ref.Identity != "" && ref.ID != c.conn.ID() {
			if identity, _ := c.conn.Identity(ctx, ref.ID); identity == ref.Identity {
				_ = c.conn.KillSession(ctx, ref.ID) // the locks tell whether it worked
			}
		}
	}
	c.o.Lingering = false
	stores := c.conn.LockOrder()
	if c.r.Timed() {
		stores = c.conn.WindowLocks()
	}
	for _, store := range stores {
		holder := lockHolder(c.conn.lock(ctx, store))
		if slices.Contains(earlier, SessionRef{ID: holder}) && c.endHolder(ctx, holder) {
			holder = lockHolder(c.conn.lock(ctx, store))
		}
		c.o.Lingering = c.o.Lingering || slices.ContainsFunc(earlier, func(ref SessionRef) bool { return ref.ID == holder })
	}
}

// lockHolder returns 0, which no session has, unless a refusal names one.
func lockHolder(err error) uint32 {
	if refused, ok := errors.AsType[*device.RefusedError](err); ok {
		return refused.LockHolder()
	}
	return 0
}

// endHolder ends a session that has one of our ids, on a device that cannot say
// who a session is. The device must still carry our unconfirmed commit: a
// reboot, which reuses ids, would have undone it.
func (c *change) endHolder(ctx context.Context, id uint32) bool {
	if !c.r.Timed() || c.r.Confirming || c.r.Witness.Blind() {
		return false
	}
	seen, err := c.look(ctx)
	return err == nil && seen == SeenNew && c.conn.KillSession(ctx, id) == nil
}

func (c *change) readBack(ctx context.Context) {
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	at := c.clock.Now()
	seen, err := c.look(ctx)
	if err != nil {
		c.o.Unreachable = c.host.Scrub(err.Error())
		c.redial()
		return
	}
	c.o.see(seen, at)
	if c.o.Sent && !c.o.Closed && !c.o.CancelledAt.IsZero() {
		c.o.NotBefore = c.clock.Now().Add(time.Second) // for the revert to show
	}
}

// watch looks whether the device still holds the change. A session can outlive a
// restart of what lies behind it, and the checks would then judge the old
// configuration. Reads take a fifth of the time at most.
func (c *change) watch(ctx context.Context) {
	at := c.clock.Now()
	pause := max(5*c.r.Pace.Read, time.Second)
	if c.conn == nil || c.o.Sent || at.Sub(c.o.SeenAt) < pause || !at.Add(2*c.r.Pace.Read).Before(c.r.cutoff()) {
		return
	}
	limited, cancel := c.stepTimeout(ctx)
	defer cancel()
	seen, err := c.look(limited)
	if err != nil {
		return // a session that has ended is replaced in the next step
	}
	c.r.Pace.Read = c.clock.Since(at)
	if c.o.see(seen, at); seen == SeenOld && c.o.Link == FirstSession {
		c.reject(ctx, interrupted("the device returned to its old configuration in the window, unasked"))
		c.hangUp() // whatever lost the change may have lost our locks
	}
}

func (c *change) look(ctx context.Context) (Sight, error) {
	switch {
	case c.r.Protection == device.None:
		return SeenNew, nil // a recheck, which changed nothing
	case c.r.Witness == nil:
		return c.lookWithoutWitness(ctx)
	}
	running, err := c.r.read(ctx, c.conn.Session, device.Running)
	switch {
	case err != nil:
		return Unread, err
	case c.r.Witness.Blind():
		return c.infer(c.clock.Now()), nil
	}
	return c.judge(running), nil
}

func (c *change) judge(running []*xmltree.Element) Sight {
	switch c.r.Witness.Judge(running) {
	case xmldiff.Old:
		return SeenOld
	case xmldiff.New:
		return SeenNew
	default:
		return SeenNeither
	}
}

// lookWithoutWitness is for an edit of running whose result nobody saw. Only
// the reverse edit says what the old configuration was.
func (c *change) lookWithoutWitness(ctx context.Context) (Sight, error) {
	running, err := c.r.read(ctx, c.conn.Session, device.Running)
	if err != nil {
		return Unread, err
	}
	if undo, err := xmltree.ParseAll([]byte(c.r.Undo)); err == nil && len(undo) > 0 && xmldiff.Holds(undo, running) {
		return SeenOld, nil
	}
	return SeenNeither, nil
}
