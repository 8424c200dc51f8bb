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
)

// commit records the staged change and then sends it (rule 1). An error means
// that nothing was sent.
func (c *change) commit(ctx context.Context, s *staged, planner Planner) error {
	if err := c.survey(ctx); err != nil {
		return err
	}
	c.r.Pace.Read = c.conn.LastRead()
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
	if slow := c.r.tooSlow(window); slow != nil {
		return slow
	}
	if err := c.record(ctx); err != nil {
		return err
	}
	c.o.Link = FirstSession
	if err := c.clearTheWay(ctx); err != nil {
		c.r.Cause, c.o.Arrived = c.scrubbed(interrupted("running could not be unlocked, so the commit was not sent: "+err.Error())), true
		return nil
	}
	c.o.Committing = true
	c.host.Report(c.r, c.o)

	sent := c.clock.Now()
	err := c.awaitAnswer(ctx, window, func(ctx context.Context) error { return c.send(ctx, s, window) })
	took := c.clock.Since(sent)
	c.r.mayRunUntil(c.clock.Now().Add(window))
	c.collectWarnings()
	if c.o.Committing, c.o.Arrived = false, !is[*device.NoReplyError](err); c.o.Arrived {
		c.r.Pace.Commit, c.o.Unreachable, c.unanswered = took, "", false
	}
	if err != nil && c.o.Arrived {
		c.r.Cause = c.scrubbed(rejection(err))
	}
	c.host.Report(c.r, c.o)

	limited, cancel := timeout.After(ctx, c.clock, max(window/2-took, c.r.Pace.stepLimit(), time.Second))
	defer cancel()
	c.inspect(limited, s, planner)
	if c.r.Pace.Commit > promptAnswer {
		_ = c.save(ctx, c.r) // a successor that misses this gives the device less time
	}
	return nil
}

// clearTheWay comes just before the commit, since from then on others can write to running.
func (c *change) clearTheWay(ctx context.Context) error {
	if !c.r.Timed() {
		return nil
	}
	ctx, cancel := c.stepTimeout(ctx)
	defer cancel()
	return c.conn.clearTheWay(ctx)
}

// record stores the change for the first time.
func (c *change) record(ctx context.Context) error {
	c.conn.StopQueueing() // a window never waits for another device's read
	err := c.save(ctx, c.r)
	if err == nil || is[*Cause](err) {
		return err
	}
	return interrupted(fmt.Sprintf("the change could not be recorded, so it was not made: %v", err))
}

// draft fills in the record, and returns the timeout that the device will keep to.
func (c *change) draft(s *staged) time.Duration {
	window := c.r.Policy.Timeout
	if c.r.Timed() {
		window = c.conn.Dialect().ConfirmTimeout(window)
	}
	c.noteUndo(&s.effect)
	if c.r.Protection == device.Persistent {
		c.r.Token = rand.Text()
	}
	if c.conn.hasCandidate() {
		c.witness(&s.effect)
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

// awaitAnswer runs send, and reports the window as open if that takes long. A
// change that cuts the path also swallows its own reply, so it gives up after
// half the window, which leaves the other half to find out.
func (c *change) awaitAnswer(ctx context.Context, window time.Duration, send func(context.Context) error) error {
	ctx, giveUp := timeout.After(ctx, c.clock, window+timerSlack)
	defer giveUp()
	late, halfway := c.clock.NewTimer(promptAnswer), c.clock.NewTimer(window/2)
	defer late.Stop()
	defer halfway.Stop()
	answer := make(chan error, 1)
	go func() { answer <- panics.Catch(ctx, func() error { return send(ctx) }) }()
	for {
		select {
		case err := <-answer:
			return err
		case <-late.Chan():
			c.o.Committing = false
			c.host.Report(c.r, c.o)
		case <-halfway.Chan():
			if !c.mayStillAnswer(ctx, window) && len(answer) == 0 {
				giveUp()
			}
		}
	}
}

// mayStillAnswer tells a slow commit from one whose reply will never come.
func (c *change) mayStillAnswer(ctx context.Context, window time.Duration) bool {
	if !c.r.Timed() {
		return false // only Belay can undo the change, so it must not sit and wait
	}
	ctx, cancel := timeout.After(ctx, c.clock, max(min(window/10, 10*time.Second), c.r.Pace.stepLimit()))
	defer cancel()
	session, err := c.host.Open(ctx)
	if err != nil {
		c.loginFailed(err)
		return false
	}
	defer session.Drop()
	c.unanswered = true
	if c.r.Protection != device.Persistent || c.r.Witness.Blind() {
		return true // no other session could confirm it, or see it
	}
	running, err := c.r.read(ctx, session, device.Running)
	return err != nil || c.judge(running) != SeenNew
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
