package change

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// commit records the staged change and then sends it (rule 1). An error means
// that nothing was sent.
func (c *change) commit(ctx context.Context, s *staged, planner Planner) error {
	for _, failed := range failing(c.host.Check(ctx)) {
		c.r.FailingBefore = append(c.r.FailingBefore, failed.Name)
	}
	if c.r.Protection == device.Checkpoint {
		if err := c.conn.Checkpoint(ctx); err != nil {
			return err
		}
		c.conn.checkpointed = true
	}
	c.r.Sessions = []SessionRef{c.conn.ref(ctx)}
	if orders, _ := c.host.Orders(); orders.Cancel != nil {
		return orders.Cancel
	}

	window := c.draft(s)
	if err := c.save(ctx, c.r); err != nil {
		if is[*Cause](err) {
			return err
		}
		return interrupted(fmt.Sprintf("the change could not be recorded, so it was not made: %v", err))
	}
	c.o.Link, c.o.Committing = FirstSession, true
	c.host.Report(c.r, c.o)

	// A change that cuts the path also swallows its own reply. Waiting for half
	// the window leaves the other half to find out.
	ctx, cancel := timeout.After(ctx, c.clock, window/2)
	defer cancel()
	err := c.awaitAnswer(ctx, func() error { return c.send(ctx, s, window) })
	c.r.mayRunUntil(c.clock.Now().Add(window))
	c.collectWarnings()
	c.o.Committing, c.o.Arrived = false, !is[*device.NoReplyError](err)
	if err != nil && c.o.Arrived {
		c.r.Cause, c.o.Stopped = c.scrubbed(rejection(err)), true
	}
	c.host.Report(c.r, c.o)
	c.inspect(ctx, s, planner)
	return nil
}

// draft fills in the record, and returns the timeout that the device will keep to.
func (c *change) draft(s *staged) time.Duration {
	window := c.r.Policy.Timeout
	if c.r.Timed() {
		window = c.conn.Dialect().ConfirmTimeout(window)
	} else {
		c.r.Undo = string(xmltree.Append(nil, s.edit.Undo...))
	}
	if c.r.Protection == device.Persistent {
		c.r.Token = rand.Text()
	}
	if c.conn.hasCandidate() {
		c.r.Witness = s.compare().Witness(s.before, s.candidate)
	}
	c.r.Started = c.clock.Now()
	c.r.Deadline = c.r.Started.Add(window)
	c.r.mayRunUntil(c.r.Deadline)
	return window
}

func (c *change) send(ctx context.Context, s *staged, window time.Duration) error {
	switch {
	case c.r.Timed():
		return c.conn.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: window, Persist: c.r.Token})
	case c.conn.hasCandidate():
		return c.conn.Commit(ctx, device.CommitOptions{})
	default:
		return c.conn.edit(ctx, s.edit.Forward)
	}
}

// promptAnswer is how long a commit may take before status says that it is unanswered.
const promptAnswer = 5 * time.Second

// awaitAnswer runs send, and reports the window as open if that takes long.
func (c *change) awaitAnswer(ctx context.Context, send func() error) error {
	timer := c.clock.NewTimer(promptAnswer)
	defer timer.Stop()
	answer := make(chan error, 1)
	go func() { answer <- panics.Catch(ctx, send) }()
	select {
	case err := <-answer:
		return err
	case <-timer.Chan():
		c.o.Committing = false
		c.host.Report(c.r, c.o)
		return <-answer
	}
}

// inspect reads what the commit did. Under the locks, every difference is ours,
// so this read has the last word on what the new configuration looks like.
func (c *change) inspect(ctx context.Context, s *staged, planner Planner) {
	at := c.clock.Now()
	running, err := c.conn.GetConfig(ctx, device.Running, nil)
	if err != nil {
		c.redial()
		return
	}
	if !c.conn.hasCandidate() {
		c.r.Undo = string(xmltree.Append(nil, planner.Staged(s.before, running)...))
	}
	planner.Committed(running)

	if !s.compare().Equal(s.before, running) {
		if c.r.Witness == nil || c.r.Witness.Judge(running) != xmldiff.New {
			c.r.Witness = s.compare().Witness(s.before, running)
		}
		c.o.see(SeenNew, at)
		if c.r.Cause != nil {
			_ = c.save(ctx, c.r) // a refused edit that left something behind is undone either way
		}
		return
	}
	switch {
	case c.r.Cause != nil:
		c.o.see(SeenOld, at)
	case c.conn.hasCandidate():
		c.reject(ctx, interrupted("the device accepted the commit, but its running configuration did not show it"))
	default:
		s.same = true
	}
}

const saveTimeout = 10 * time.Second

// save stores r, and adopts it if that worked.
func (c *change) save(ctx context.Context, r Record) error {
	ctx, cancel := timeout.After(ctx, c.clock, saveTimeout)
	defer cancel()
	err := c.host.Save(ctx, r)
	if err == nil {
		c.r = r
	}
	c.superseded = c.superseded || errors.Is(err, ErrSuperseded)
	return err
}
