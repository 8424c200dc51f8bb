package change

import (
	"context"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Effect is what the device shows of an edit.
type Effect struct {
	// Before and After were read through Filter, and are compared with Options.
	Before, After, Filter []*xmltree.Element
	Options               xmldiff.Options
	// Contradiction says what the device did otherwise than it was told, if anything.
	Contradiction string
	// Unseen says that the edit may have changed more than After shows.
	Unseen bool
	// Undo is Edit.Undo, corrected for how the device spells keys. With
	// Irreversible, it lacks a value that the device hid.
	Undo         []*xmltree.Element
	Irreversible bool
}

func (e *Effect) shows() bool { return !e.Options.Equal(e.Before, e.After) }

func (e *Effect) notApplied() *Cause {
	return &Cause{Reason: v1alpha1.ReasonNotApplied, Message: e.Contradiction, Final: true}
}

// filter returns what selects the part of a datastore that the change reads. A
// record of the first format has none, and with none everything is read.
func (r Record) filter() []*xmltree.Element {
	if filter, err := xmltree.ParseAll([]byte(r.Filter)); err == nil && len(filter) > 0 {
		return filter
	}
	if r.Witness != nil {
		return r.Witness.Filter()
	}
	return nil
}

func (r *Record) setFilter(filter []*xmltree.Element) {
	r.Filter = string(xmltree.Append(nil, filter...))
}

// read reads the part of a datastore that the change touches.
func (r Record) read(ctx context.Context, s *device.Session, store device.Datastore) ([]*xmltree.Element, error) {
	filter := r.filter()
	if len(filter) == 0 {
		return s.GetConfig(ctx, store, nil)
	}
	if r.Witness != nil && !r.Witness.Blind() {
		witnessed := r.Witness.Filter()
		filter = slices.DeleteFunc(filter, func(e *xmltree.Element) bool {
			return !slices.ContainsFunc(witnessed, func(w *xmltree.Element) bool { return w.Name == e.Name })
		})
	}
	return s.ReadScope(ctx, store, filter)
}

// inspect reads what the commit did. This read has the last word on what the new
// configuration looks like.
func (c *change) inspect(ctx context.Context, s *staged, planner Planner) {
	at := c.clock.Now()
	effect, err := planner.Verify(ctx, c.conn.Session, device.Running)
	if err != nil {
		c.redial()
		return
	}
	shows := effect.shows()
	switch {
	case !shows && c.r.Cause != nil:
		c.o.see(SeenOld, at)
		return
	case !shows && effect.Contradiction != "":
		c.reject(ctx, effect.notApplied())
		c.o.see(SeenOld, at)
		return
	case !shows && !effect.Unseen && !c.conn.hasCandidate():
		s.same = true
		return
	}
	if c.r.Witness == nil || c.r.Witness.Judge(effect.After) != xmldiff.New {
		c.witness(&effect)
	}
	c.noteUndo(&effect)
	c.o.see(SeenNew, at)
	switch {
	case c.r.Cause != nil:
		_ = c.save(ctx, c.r) // a refused edit that left something behind is undone either way
	case effect.Contradiction != "":
		c.reject(ctx, effect.notApplied())
	}
}

// infer stands in for a read where the device hides all of a change. It goes by
// what the device has answered and by its timer, and otherwise knows of neither
// configuration.
func (c *change) infer(now time.Time) Sight {
	r, o := c.r, c.o
	switch {
	case c.confirmed, !r.Timed() && o.Closed && r.Cause == nil:
		return SeenNew
	case !r.Timed() && o.Closed && !c.undoRefused, !o.CancelledAt.IsZero():
		return SeenOld
	case o.Closed, r.Timed() && r.Confirming && !now.Before(r.Latest):
		return SeenNeither
	case !r.Timed() || r.Confirming:
		return SeenNew
	case !now.Before(r.Latest), o.Sent && !o.Lingering && !now.Before(r.Latest.Add(r.Pace.revertTime()-timerSlack)):
		return SeenOld
	}
	return SeenNew
}

// errUnseenCommit ends a hidden change of which nobody knows that its commit arrived.
// The checks might judge the old configuration.
var errUnseenCommit = interrupted("the session was lost, and the device hides the change, so Belay cannot tell whether it is in effect")

// withWhatWasHidden corrects an outcome that no read could bear out.
func (c *change) withWhatWasHidden(out Outcome) Outcome {
	reversed := c.reversed || c.r.UndoFailed || c.r.Protection == device.ReverseEdit
	switch {
	case out.Result == RolledBack && reversed && c.r.Irreversible:
		out.Result, out.Cause = Unrestored, out.Cause.and(". Belay took its values off, but could not restore those that the device hid")
	case out.Result == Unrestored && c.r.Witness.Blind() && c.r.Confirming && (c.r.Cause == nil || !c.r.Cause.Final):
		// It passed its checks, so sending it again does no harm.
		out.Result, out.Cause = Refused, interrupted("the device hides the change and did not agree to its confirm, so Belay cannot tell whether it was kept")
	}
	return out
}
