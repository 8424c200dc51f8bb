package change

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
)

// maxTurns is how often a login before the commit waits for Belay's own limit.
// Only other logins to the device can make it wait more than once.
const maxTurns = 3

// open logs in for a new change. A wait for Belay's own limit says nothing of the device's pace.
func (c *change) open(ctx context.Context) (*device.Session, error) {
	for turn := 0; ; turn++ {
		began, attempt := c.clock.Now(), device.WithoutWaiting(ctx)
		if turn == maxTurns {
			attempt = ctx // the search for a host key may need more connections than a minute allows
		}
		session, err := c.host.Open(attempt)
		limit, held := errors.AsType[*device.RateError](err)
		if !held || turn == maxTurns || ctx.Err() != nil {
			c.r.Pace.Login = c.clock.Since(began)
			return session, err
		}
		c.wait(ctx, limit.RetryAt, nil)
	}
}

// check runs a round, whose login gets the time that the device needed before the change.
func (c *change) check(ctx context.Context) []health.Result {
	return c.host.Check(device.WithSlowLogin(ctx, c.r.Pace.Login))
}

// survey runs the checks before the commit, and notes what later rounds are compared with.
func (c *change) survey(ctx context.Context) error {
	before, results, err := health.Survey(func() []health.Result {
		for turn := 0; ; turn++ {
			results := c.check(ctx)
			login, putOff := health.PutOff(results)
			if !putOff || turn == maxTurns || ctx.Err() != nil {
				return results
			}
			c.wait(ctx, login.RetryAt, nil)
		}
	})
	login, failed := loginFailure(results)
	switch {
	case failed && !login.RetryAt.IsZero():
		return &Cause{Reason: v1alpha1.ReasonDeviceBusy, Message: login.Message, RetryAt: login.RetryAt}
	case failed:
		return &Cause{Reason: v1alpha1.ReasonUnreachable, Message: fmt.Sprintf(
			"a fresh login fails before the change (%s), so no round of checks could pass. Belay needs two sessions at a time", login.Message)}
	case err != nil:
		return &Cause{Reason: v1alpha1.ReasonNoBaseline, Message: err.Error(), NeedsHelp: true}
	}
	for _, failed := range failing(results) {
		c.r.FailingBefore = append(c.r.FailingBefore, failed.Name)
	}
	c.r.Before = before
	return nil
}

// probe runs a round in the window. One that Belay's own limit puts off is not counted.
func (c *change) probe(ctx context.Context) {
	began := c.clock.Now()
	results := c.check(ctx)
	for i := range results {
		results[i].Message = c.host.Scrub(results[i].Message)
	}
	if login, putOff := health.PutOff(results); putOff {
		c.o.PutOffUntil, c.o.PutOff = login.RetryAt, login.Message
		return
	}
	c.o.RoundBegan, c.o.RoundEnded = began, c.clock.Now()
	c.o.count(results)
	// Where the path is cut, a read would only hold up the rounds that find that out.
	if _, failed := loginFailure(results); !failed {
		c.watch(ctx)
	}
}

// loginFailed notes why a login in the window failed, unless Belay itself held it back.
func (c *change) loginFailed(err error) {
	if message := c.host.Scrub(device.Brief(err)); is[*device.RateError](err) {
		c.o.PutOff = message
	} else {
		c.o.Unreachable = message
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
