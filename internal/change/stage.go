package change

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// staged is an edit that is ready to commit.
type staged struct {
	edit Edit
	// effect is what the candidate shows, on a device that has one.
	effect Effect
	// same says that the edit changes nothing.
	same bool
}

// stage locks the device and tries the edit in its candidate. The device, not
// our text, is the judge of whether anything changes.
func (c *change) stage(ctx context.Context, planner Planner) (*staged, error) {
	for {
		s, err := c.stageOnce(ctx, planner)
		if !errors.Is(err, errBrokenRead) {
			return s, err
		}
		c.r.BrokenReads++
		c.hangUp()
		c.wait(ctx, c.clock.Now().Add(time.Second), nil) // for the device to free the locks
	}
}

func (c *change) stageOnce(ctx context.Context, planner Planner) (*staged, error) {
	session, err := c.open(ctx)
	if err != nil {
		return nil, err
	}
	c.conn = &conn{Session: session}
	session.QueueLargeReads()
	c.r.Protection, c.r.Fingerprint = session.Protection(), session.Fingerprint()
	if err := Admit(c.r.Protection, c.r.Policy.Minimum, session.TimerFails()); err != nil {
		return nil, err
	}
	if err := c.conn.claim(ctx); err != nil {
		return nil, err
	}

	s := &staged{}
	if s.edit, err = planner.Plan(ctx, session, c.try); err != nil {
		return nil, err
	}
	s.effect.Undo, c.staging = s.edit.Undo, s.edit
	c.r.setFilter(s.edit.Filter)
	switch {
	case len(s.edit.Forward) == 0:
		s.same = true
		_, err = planner.Verify(ctx, session, device.Running)
		return s, err
	case c.r.Protection == device.ReverseEdit && !s.edit.Reversible:
		return nil, &Cause{Reason: v1alpha1.ReasonUnprotected, NeedsHelp: true, Message: "the device can be protected only " +
			"by a reverse edit, which needs its YANG modules. Supply them in the Device's spec.yangRefs"}
	case !c.conn.hasCandidate():
		return s, nil
	}
	return s, c.tryInCandidate(ctx, s, planner)
}

// editCandidate has the device validate an edit in a candidate that was clean.
func (c *change) editCandidate(ctx context.Context, edit []*xmltree.Element) error {
	if err := c.checkCandidate(ctx, edit); err != nil {
		return err
	}
	err := c.conn.edit(ctx, edit)
	if err == nil && c.conn.Capabilities().Validate {
		err = c.conn.Validate(ctx, device.Candidate)
	}
	if err != nil {
		return rejection(err)
	}
	return nil
}

// try implements Try.
func (c *change) try(ctx context.Context, edit []*xmltree.Element) error {
	if len(edit) == 0 || !c.conn.hasCandidate() {
		return nil
	}
	err := c.editCandidate(ctx, edit)
	if c.conn.edited {
		if err := c.conn.discard(ctx); err != nil {
			return err
		}
	}
	return err
}

func (c *change) tryInCandidate(ctx context.Context, s *staged, planner Planner) (err error) {
	if err := c.editCandidate(ctx, s.edit.Forward); err != nil {
		return err
	}
	if s.effect, err = planner.Verify(ctx, c.conn.Session, device.Candidate); err != nil {
		return err
	}
	if s.effect.Contradiction != "" {
		return s.effect.notApplied()
	}
	s.same = !s.effect.Unseen && !s.effect.shows()
	c.r.setFilter(s.effect.Filter)
	return nil
}

// Admit refuses a device that offers less than the minimum (rule 9). timerFails
// says that it offers so little because it failed a qualification.
func Admit(offered, minimum device.Protection, timerFails bool) error {
	order := []device.Protection{device.Persistent, device.SessionBound, device.Checkpoint, device.ReverseEdit}
	rank := slices.Index(order, offered)
	var message string
	switch {
	case rank < 0:
		message = "the device offers neither a candidate nor a writable running configuration"
	case rank <= slices.Index(order, minimum):
		return nil
	case timerFails:
		message = fmt.Sprintf("the device's timer did not revert when it was qualified, so it cannot be relied on to undo a change by itself. "+
			"Qualify it again, or to accept that a lock-out would not be undone, set the Device's spec.minimumProtection to %s", offered)
	case offered == device.SessionBound:
		message = "the device offers only confirmed-commit 1.0, and the Device's spec.minimumProtection is Persistent"
	default:
		message = fmt.Sprintf("the device offers no confirmed commit, so it cannot undo a change by itself. "+
			"To accept that a lock-out would not be undone, set the Device's spec.minimumProtection to %s", offered)
	}
	return &Cause{Reason: v1alpha1.ReasonUnprotected, Message: message, NeedsHelp: true}
}
