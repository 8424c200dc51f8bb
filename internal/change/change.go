package change

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// ErrSuperseded is what Host.Save returns when someone else has written the
// record, and so owns the change.
var ErrSuperseded = errors.New("another process has taken over the change")

// Host is the world around a change. Its methods are called from one goroutine.
type Host interface {
	// Open logs in to the device.
	Open(ctx context.Context) (*device.Session, error)
	// Check runs one round of checks, the fresh login among them (rule 4).
	Check(ctx context.Context) []health.Result
	// Save stores the record durably.
	Save(ctx context.Context, r Record) error
	// Fence is Save without a record: it fails if this process may not know of
	// every change that is under way.
	Fence(ctx context.Context) error
	// Orders returns the present orders, and a channel that is ready once they
	// may have changed.
	Orders() (Orders, <-chan struct{})
	// Report is told the state before each step.
	Report(r Record, o Observation)
	// Notice is told, in a sentence, what became of an Extension.
	Notice(granted bool, message string)
	// Scrub removes secrets from a message.
	Scrub(message string) string
}

// Planner supplies the content of a change, and judges what the device makes of it.
// It reads what it needs through the session.
type Planner interface {
	// Plan gives the edit for a locked device. An error may be a *Cause.
	Plan(ctx context.Context, s *device.Session, try Try) (Edit, error)
	// Verify is called for the candidate after the edit, and for running after the
	// commit. For an empty edit it is called once, and need read nothing.
	Verify(ctx context.Context, s *device.Session, store device.Datastore) (Effect, error)
}

// Try asks the device whether it would take an edit, and leaves its candidate as
// it was. A device without one cannot be asked. A refusal is a *Cause with the
// reason DeviceRejected.
type Try func(ctx context.Context, edit []*xmltree.Element) error

// Edit is what to send.
type Edit struct {
	Forward []*xmltree.Element
	// Undo reverses Forward, if it is Reversible.
	Undo       []*xmltree.Element
	Reversible bool
	// Filter selects what the edit touches.
	Filter []*xmltree.Element
}

// Result is how a change ended.
type Result string

// The results. They are stored, so their values never change.
const (
	// Unchanged is a device that already held the configuration.
	Unchanged Result = "Unchanged"
	// Planned is a dry run that would change something.
	Planned Result = "Planned"
	// Refused is a change that never took effect.
	Refused Result = "Refused"
	// Confirmed is a change that was read back after its confirm.
	Confirmed Result = "Confirmed"
	// RolledBack is a device that was read back as it had been.
	RolledBack Result = "RolledBack"
	// Unrestored is a device that ends with neither the old configuration nor a confirmed new one.
	Unrestored Result = "Unrestored"
	// Abandoned is a change whose outcome this process will not learn.
	Abandoned Result = "Abandoned"
)

// Outcome is the end of a change.
type Outcome struct {
	Result Result
	// Cause is set for Refused, RolledBack and Unrestored.
	Cause      *Cause
	Protection device.Protection
	Checks     []health.Result
	Warnings   Warnings
	// Unvalidated marks a dry run on a device that has no candidate or cannot validate it.
	Unvalidated bool
	// Unsaved says why a kept configuration is not in startup, as the policy asks.
	Unsaved string
}

// Plan has the device validate a change, and commits nothing.
func Plan(ctx context.Context, clock clockwork.Clock, host Host, policy Policy, planner Planner) Outcome {
	c := &change{clock: clock, host: host, r: Record{Policy: policy}}
	staged, err := c.stage(ctx, planner)
	switch {
	case err != nil:
		return c.refuse(ctx, err)
	case staged.same:
		return c.end(ctx, Outcome{Result: Unchanged})
	default:
		return c.end(ctx, Outcome{Result: Planned, Unvalidated: !c.conn.hasCandidate() || !c.conn.Capabilities().Validate})
	}
}

// Apply makes a change and follows it to its end. When ctx ends, it hangs up
// and leaves the change to a successor or to the device's timer.
func Apply(ctx context.Context, clock clockwork.Clock, host Host, policy Policy, planner Planner) Outcome {
	c := &change{clock: clock, host: host, r: Record{Policy: policy}}
	staged, err := c.stage(ctx, planner)
	if errors.Is(err, errForeignEdits) {
		// They may be the undone change of a leader that was deposed as it began, whose record this process has not seen.
		err = cmp.Or(c.host.Fence(ctx), err)
	}
	if err == nil && !staged.same {
		err = c.commit(ctx, staged, planner)
	}
	if err == nil && staged.same && policy.Recheck {
		staged.same, err = false, c.recheck(ctx)
	}
	switch {
	case err != nil:
		return c.refuse(ctx, err)
	case staged.same:
		return c.unchanged(ctx)
	}
	if c.conn != nil {
		c.conn.ReleaseReads() // the witness stands in for them from here on
	}
	return c.follow(ctx)
}

// Resume follows a change that another process began.
func Resume(ctx context.Context, clock clockwork.Clock, host Host, r Record) Outcome {
	c := &change{clock: clock, host: host, r: r, undoText: r.Undo, mayHaveCancelled: r.Cause != nil}
	c.o.ChecksFrom = r.Started
	return c.follow(ctx)
}

// change is the state of one call of Plan, Apply or Resume.
type change struct {
	clock clockwork.Clock
	host  Host
	r     Record
	o     Observation
	conn  *conn

	// staging is the edit that the candidate may hold before there is a record.
	staging Edit
	// undoText is the reverse edit, even if the record has no room for it.
	undoText string
	// failedSteps counts failed steps, for the backoff.
	failedSteps int
	reversals   int
	tidyUntil   time.Time
	// unanswered says that the commit had no answer, though the path was not cut.
	unanswered bool
	// confirmed says that the device agreed to a confirm that its timer cannot have overtaken.
	confirmed bool
	// reversed says that a reverse edit was sent, and undoRefused that the last try to undo failed.
	reversed, undoRefused bool
	// mayHaveCancelled tells our own revert from one that a reboot caused.
	mayHaveCancelled bool
	superseded       bool
}

func (c *change) refuse(ctx context.Context, err error) Outcome {
	if ctx.Err() != nil || c.superseded {
		c.unstage(ctx)
		return c.abandon()
	}
	c.unstageOnNewSession(ctx)
	return c.end(ctx, Outcome{Result: Refused, Cause: c.scrubbed(CauseOf(err))})
}

// unchanged ends a change that the device already held. It may hold it only
// because another process has committed it, which startup must not get (rule 8).
func (c *change) unchanged(ctx context.Context) Outcome {
	if c.savesToStartup() {
		if err := c.host.Fence(ctx); err != nil {
			return c.refuse(ctx, err)
		}
	}
	return c.end(ctx, Outcome{Result: Unchanged, Unsaved: c.saveToStartup(ctx)})
}

func (c *change) abandon() Outcome {
	c.hangUp()
	return Outcome{Result: Abandoned}
}

// releaseTimeout keeps a device that hangs from holding back an outcome that is known.
const releaseTimeout = 30 * time.Second

// end leaves the device clean and unlocked.
func (c *change) end(ctx context.Context, out Outcome) Outcome {
	if c.conn != nil {
		ctx, cancel := timeout.After(ctx, c.clock, releaseTimeout)
		defer cancel()
		c.collectWarnings()
		c.conn.release(ctx)
	}
	out.Protection, out.Checks, out.Warnings = c.r.Protection, c.o.Results, c.r.Warnings
	return out
}

func (c *change) savesToStartup() bool {
	return c.r.Policy.SaveToStartup && c.conn.CanSave()
}

// saveToStartup is called only for a configuration that is known to stay (rule
// 8). Without the locks, running might hold someone else's unconfirmed commit.
func (c *change) saveToStartup(ctx context.Context) (problem string) {
	if !c.savesToStartup() {
		if c.r.Policy.SaveToStartup && !c.conn.Dialect().CommitSaves {
			c.r.Warnings.Notes = append(c.r.Warnings.Notes, "It was not saved to startup: the device has no startup datastore, "+
				"and Belay knows no other way to save on it. Make sure that it keeps its configuration over a restart")
		}
		return ""
	}
	err := c.conn.lockAll(ctx) // not all of them were held in the window
	if err == nil {
		err = c.conn.SaveToStartup(ctx)
	}
	if err != nil {
		return c.host.Scrub(err.Error())
	}
	return ""
}

const maxWarnings = 5

func (c *change) collectWarnings() {
	for _, warning := range c.conn.TakeWarnings() {
		w := &c.r.Warnings
		w.RestartRequired = w.RestartRequired || warning.RestartRequired()
		if message := c.host.Scrub(warning.String()); len(w.Messages) < maxWarnings && !slices.Contains(w.Messages, message) {
			w.Messages = append(w.Messages, message)
		}
	}
}

func (c *change) scrubbed(cause *Cause) *Cause {
	clean := *cause
	clean.Message = c.host.Scrub(cause.Message)
	return &clean
}
