package change

import (
	"context"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// conn is a session and what it holds on the device.
type conn struct {
	*device.Session

	locks []device.Datastore
	// edited says that the candidate may hold edits of ours.
	edited       bool
	checkpointed bool
	// compared says that all of the candidate was seen to be clean, under a lock that is still held.
	compared bool
}

func (c *conn) hasCandidate() bool { return c.Capabilities().Candidate }

func (c *conn) holds(store device.Datastore) bool { return slices.Contains(c.locks, store) }

func (c *conn) lock(ctx context.Context, store device.Datastore) error {
	if c.holds(store) {
		return nil
	}
	err := c.Lock(ctx, store)
	if err == nil {
		c.locks = append(c.locks, store)
	}
	return err
}

func (c *conn) lockAll(ctx context.Context) error {
	for _, store := range c.LockOrder() {
		if err := c.lock(ctx, store); err != nil && !c.HasNoSuchLock(store, err) {
			return err
		}
	}
	return nil
}

// claim takes the locks for a new change, unless someone else's is still open.
func (c *conn) claim(ctx context.Context) error {
	if err := c.lockAll(ctx); err != nil {
		return err
	}
	pending, err := c.PendingCommit(ctx)
	if pending == "" {
		return err
	}
	return &Cause{Reason: v1alpha1.ReasonDeviceBusy, Message: pending}
}

// clearTheWay gives back the locks that could stand in the way of the device's timer (rule 3).
func (c *conn) clearTheWay(ctx context.Context) error {
	for i, store := range slices.Backward(c.locks) {
		if slices.Contains(c.WindowLocks(), store) {
			continue
		}
		if err := c.Unlock(ctx, store); err != nil {
			return err
		}
		c.locks = slices.Delete(c.locks, i, i+1)
	}
	return nil
}

func (c *conn) discard(ctx context.Context) error {
	err := c.DiscardChanges(ctx)
	c.edited = c.edited && err != nil
	return err
}

// edit writes to the candidate if there is one, and otherwise to running.
func (c *conn) edit(ctx context.Context, content []*xmltree.Element) error {
	if !c.hasCandidate() {
		return c.EditConfig(ctx, device.Running, content)
	}
	c.edited = true
	return c.EditConfig(ctx, device.Candidate, content)
}

// release gives back all that the session holds, and ends it. Errors do not
// matter, because the end of a session gives back the same; asking first only
// means that it has happened by the time release returns.
func (c *conn) release(ctx context.Context) {
	if c.edited && c.holds(device.Candidate) {
		_ = c.DiscardChanges(ctx)
	}
	if c.checkpointed {
		_ = c.DiscardCheckpoints(ctx)
	}
	for _, store := range slices.Backward(c.locks) {
		_ = c.Unlock(ctx, store)
	}
	c.Close()
}

func (c *conn) dead() bool {
	select {
	case <-c.Done():
		return true
	default:
		return false
	}
}

// ref identifies the session for a successor. A device that will not say who
// it is leaves the identity empty.
func (c *conn) ref(ctx context.Context) SessionRef {
	identity, _ := c.Identity(ctx, c.ID())
	return SessionRef{ID: c.ID(), Identity: identity}
}
