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

// Part is what a change does to one top-level node. A device that reverts module
// by module, as netopeer2 does, can fail in some parts and not in others.
type Part struct {
	Space   string           `json:"ns,omitempty"`
	Name    string           `json:"name"`
	Witness *xmldiff.Witness `json:"witness"`
}

func (p Part) covers(e *xmltree.Element) bool { return e.Is(p.Space, p.Name) }

// What a timed change stores only in case the device fails must not be what
// makes its record too large.
const (
	maxSpareUndo = 256 << 10
	maxParts     = 8
)

// witness notes how the new configuration differs from the old.
func (c *change) witness(effect *Effect) {
	c.r.Witness, c.r.Parts = effect.Options.Witness(effect.Before, effect.After), nil
	var parts []Part
	for _, e := range effect.Undo {
		if !slices.ContainsFunc(parts, func(p Part) bool { return p.covers(e) }) {
			parts = append(parts, Part{Space: e.Space, Name: e.Name})
		}
	}
	if !c.r.Timed() || len(parts) < 2 || len(parts) > maxParts {
		return
	}
	for i, p := range parts {
		only := func(read []*xmltree.Element) []*xmltree.Element {
			return slices.DeleteFunc(slices.Clone(read), func(e *xmltree.Element) bool { return !p.covers(e) })
		}
		parts[i].Witness = effect.Options.Witness(only(effect.Before), only(effect.After))
	}
	c.r.Parts = parts
}

// noteUndo keeps the reverse edit.
func (c *change) noteUndo(effect *Effect) {
	c.undoText, c.r.Irreversible = string(xmltree.Append(nil, effect.Undo...)), effect.Irreversible
	if !c.r.Timed() || len(c.undoText) <= maxSpareUndo {
		c.r.Undo = c.undoText
	}
}

// maxReversals ends the tries on a device that stays busy, after some minutes.
const maxReversals = 20

// reverse undoes a change that the device should have undone and has not.
func (c *change) reverse(ctx context.Context) {
	limited, cancel := c.stepTimeout(ctx)
	defer cancel()
	running, err := c.r.read(limited, c.conn.Session, device.Running)
	if err != nil {
		c.redial()
		return
	}
	c.o.Seen = Unread
	restored, ours := c.restoredParts(running)
	switch {
	case c.judge(running) == SeenOld:
		return
	case !ours:
		c.o.Closed = true
		return
	case !c.r.UndoFailed:
		c.r.UndoFailed, c.r.Cause, c.o.Stopped = true, c.r.Cause.and(". The device's own undo failed"), true
		c.host.Report(c.r, c.o)
		if c.saveBriefly(ctx); c.superseded {
			return
		}
	}

	if err = c.clearCandidate(limited); err == nil {
		err = c.reverseEdit(limited, restored)
	}
	if c.reversals++; mayPass(limited, err) && c.reversals < maxReversals {
		c.backOff()
		return
	}
	c.closeUndo(err)
}

// restoredParts returns the parts that need no reverse edit. ours is false if
// running may hold someone else's values, which a reverse edit would overwrite.
func (c *change) restoredParts(running []*xmltree.Element) (restored []Part, ours bool) {
	wholeParts := len(c.r.Parts) > 0
	for _, p := range c.r.Parts {
		switch p.Witness.Judge(running) {
		case xmldiff.Old:
			restored = append(restored, p)
		case xmldiff.Neither:
			wholeParts = false
		case xmldiff.New:
		}
	}
	// A cancel restores all of running, so whatever differs just after it is the device's failure.
	justCancelled := !c.o.CancelledAt.IsZero() && c.clock.Since(c.o.CancelledAt) < c.r.Pace.revertTime()+time.Minute
	return restored, justCancelled || wholeParts || c.judge(running) == SeenNew
}

// mayPass reports an error that another try could be spared.
func mayPass(ctx context.Context, err error) bool {
	unanswered := is[*device.NoReplyError](err) || is[*device.ReplyError](err) || err != nil && ctx.Err() != nil
	return unanswered || busy(err) || errors.Is(err, errForeignEdits)
}

// closeUndo notes that Belay has done what it can to undo the change.
func (c *change) closeUndo(err error) {
	c.collectWarnings()
	if c.o.Closed, c.undoRefused = true, err != nil; err != nil {
		c.r.Cause = c.r.Cause.and(". Belay could not undo it: " + c.host.Scrub(err.Error()))
	}
}

// reverseEdit writes the old values back, except in the restored parts.
func (c *change) reverseEdit(ctx context.Context, restored []Part) error {
	undo, err := c.undoEdit()
	if err != nil {
		return err
	}
	undo = slices.DeleteFunc(undo, func(e *xmltree.Element) bool {
		return slices.ContainsFunc(restored, func(p Part) bool { return p.covers(e) })
	})
	if err := c.conn.lockAll(ctx); err != nil {
		return err
	}
	if c.reversed = true; !c.conn.hasCandidate() {
		return c.conn.edit(ctx, undo)
	}
	if c.o.Link != FirstSession {
		if err := c.checkCandidate(ctx, undo); err != nil {
			return err
		}
	}
	if err := c.conn.edit(ctx, undo); err != nil {
		return err
	}
	return c.conn.Commit(ctx, device.CommitOptions{})
}

func (c *change) undoEdit() ([]*xmltree.Element, error) {
	if c.undoText == "" {
		return nil, errors.New("there is no reverse edit, which needs the device's YANG modules and room in the record")
	}
	return xmltree.ParseAll([]byte(c.undoText))
}
