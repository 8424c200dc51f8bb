package worker

import (
	"context"
	"errors"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/status"
)

// Login is what one login to a device found.
type Login struct {
	// Cause says why the login failed. Fingerprint may be known even so.
	Cause       *change.Cause
	Fingerprint string
	Protection  device.Protection
	Dialect     string
	// SoftwareID changes when the device offers other capabilities or modules.
	SoftwareID string
	// Unsubscribed says why a subscription that was asked for is not in place.
	Unsubscribed string
}

// Monitor logs in to one device now and then.
type Monitor struct {
	Target device.Target
	// LoggedIn is told the result of each login.
	LoggedIn func(Login)
	// Edited, if set, asks for a subscription. It is called when the device's
	// running configuration may have changed.
	Edited func()
}

const (
	loginInterval    = 5 * time.Minute
	lastLoginBackoff = time.Minute
)

// Watch logs in to the device now and then, until ctx ends.
func (p *Pool) Watch(ctx context.Context, l Monitor) {
	for failures, first := 0, true; ctx.Err() == nil; first = false {
		began := p.clock.Now()
		var ok bool
		if err := panics.Catch(ctx, func() error { ok = p.logIn(ctx, &l, first); return nil }); err != nil {
			l.LoggedIn(failedLogin(&change.Cause{Reason: v1alpha1.ReasonInternalError, Message: err.Error(), NeedsHelp: true}))
		}
		if ok {
			failures = 0
			p.pause(ctx, loginInterval-jitter(loginInterval/5))
			continue
		}
		if p.clock.Since(began) > lastLoginBackoff {
			failures = 0
		}
		p.pause(ctx, min(firstRetry<<min(failures, 10), lastLoginBackoff))
		failures++
	}
}

// logIn returns false if the login failed or a subscription ended.
func (p *Pool) logIn(ctx context.Context, l *Monitor, first bool) bool {
	leave, err := p.starts.admit(ctx)
	if err != nil {
		return false
	}
	session, err := p.dialer.Open(ctx, l.Target)
	leave()
	if err != nil {
		if ctx.Err() == nil {
			l.LoggedIn(failedLogin(err))
		}
		return false
	}
	defer session.Close()
	if len(l.Target.HostKeys) == 0 && l.Target.TLS == nil {
		l.Target.HostKeys = []string{session.Fingerprint()} // trust on first use, and only then
	}

	seen := Login{Fingerprint: session.Fingerprint(), Protection: session.Protection(), Dialect: session.Dialect().Name}
	seen.SoftwareID = session.Capabilities().SoftwareID()
	var edits <-chan device.ConfigChange
	if l.Edited != nil {
		if edits, err = session.Subscribe(ctx); err != nil {
			seen.Unsubscribed = status.Line(err.Error(), status.MaxLine)
		}
	}
	l.LoggedIn(seen)
	if edits == nil {
		return true
	}
	if !first {
		l.Edited() // nobody was listening for a while
	}
	defer context.AfterFunc(ctx, session.Drop)()
	for edit := range edits {
		if edit.Missed || edit.Datastore != device.Startup {
			l.Edited()
		}
	}
	return false
}

func failedLogin(err error) Login {
	cause := *change.CauseOf(err)
	cause.Message = status.Sentence(status.Line(cause.Message, status.MaxMessage))
	seen := Login{Cause: &cause}
	if refused, ok := errors.AsType[*device.HostKeyError](err); ok {
		seen.Fingerprint = refused.Fingerprint
	}
	if refused, ok := errors.AsType[*device.AuthError](err); ok {
		seen.Fingerprint = refused.Fingerprint
	}
	return seen
}

func (p *Pool) pause(ctx context.Context, d time.Duration) {
	timer := p.clock.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.Chan():
	case <-ctx.Done():
	}
}
