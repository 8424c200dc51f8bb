package device

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	// callTimeout bounds a call whose context does not end sooner. A commit on a
	// large router can take minutes.
	callTimeout = 5 * time.Minute
	maxWarnings = 32
	maxErrors   = 100
)

var errNoVerdict = errors.New("the device answered with neither <ok/> nor an error")

// reply is an answer that is not a refusal.
type reply struct {
	*xmltree.Element
	size   int
	warned bool
}

// inTurn runs talk, which may make several round trips, alone and within callTimeout.
func (s *Session) inTurn(caller context.Context, operation string, talk func(context.Context) error) error {
	ctx, cancel := timeout.After(caller, s.clock, callTimeout)
	defer cancel()
	if caller.Err() == nil {
		select {
		case s.turn <- struct{}{}:
			defer s.endTurn()
			return s.observed(ctx, operation, talk)
		case <-ctx.Done():
		}
	}
	if caller.Err() != nil {
		return fmt.Errorf("%s: <%s> was not sent: %w", s.name, operation, context.Cause(caller))
	}
	s.transport.end(context.Cause(ctx)) // an earlier request has gone unanswered all this time
	return &NoReplyError{Device: s.name, Operation: operation, Err: s.transport.err()}
}

func (s *Session) observed(ctx context.Context, operation string, talk func(context.Context) error) error {
	began := s.clock.Now()
	err := talk(ctx)
	took := s.clock.Since(began)
	if operation == "get-config" && err == nil {
		s.lastRead.Store(int64(took))
	}
	if s.observe != nil {
		s.observe(operation, took, err)
	}
	return err
}

// LastRead returns how long the last GetConfig took.
func (s *Session) LastRead() time.Duration { return time.Duration(s.lastRead.Load()) }

// command runs an operation whose answer is <ok/>.
func (s *Session) command(ctx context.Context, request *xmltree.Element) error {
	return s.inTurn(ctx, request.Name, func(ctx context.Context) error {
		r, err := s.roundTrip(ctx, request)
		if err != nil || r.Child("ok") != nil || r.warned || s.dialect.omitsOK {
			return err
		}
		s.transport.end(errNoVerdict)
		return &NoReplyError{Device: s.name, Operation: request.Name, Sent: true, Err: errNoVerdict}
	})
}

// roundTrip sends one request. The caller holds the turn.
func (s *Session) roundTrip(ctx context.Context, request *xmltree.Element) (reply, error) {
	s.traceMessage(sent, request)
	c, err := s.transport.do(ctx, xmltree.Append(nil, request))
	if err != nil {
		s.traceFailure(err)
		return reply{}, &NoReplyError{Device: s.name, Operation: request.Name, Sent: c.messageID != "", Err: err}
	}
	if c.reply == dropped {
		return reply{}, s.share.refuse(c.size)
	}
	s.traceMessage(received, c.reply)

	hideTokens(c.reply, request)
	r := reply{Element: c.reply, size: c.size}
	var failures []*wire.Error
	for _, e := range replyErrors(c.reply) {
		if e.Warning {
			r.warned = true
			if !announcesTimer(request, e) {
				s.warn(e)
			}
		} else if len(failures) < maxErrors {
			failures = append(failures, e)
		}
	}
	if failures != nil {
		return reply{}, &RefusedError{Device: s.name, Operation: request.Name, Errors: failures}
	}
	return r, nil
}

// replyErrors adds to the rpc-errors those that a device put directly in
// <data>, having failed part of the way through, and Junos's own kind.
func replyErrors(root *xmltree.Element) []*wire.Error {
	all := wire.ReplyErrors(root)
	if data := root.Child("data"); data != nil {
		data.Children = slices.DeleteFunc(data.Children, func(e *xmltree.Element) bool {
			if e.Name != "rpc-error" || e.Space != data.Space {
				return false
			}
			all = append(all, wire.ReplyErrors(element("rpc-reply", e))...)
			return true
		})
	}
	return appendJunosErrors(all, root)
}

func appendJunosErrors(all []*wire.Error, parent *xmltree.Element) []*wire.Error {
	for _, e := range parent.Children {
		switch e.Name {
		case "data", "rpc-error":
		case "error", "warning":
			all = append(all, &wire.Error{
				Tag: wire.TagOperationFailed, Warning: e.Name == "warning",
				Path: e.ChildText("edit-path"), Message: e.ChildText("message"),
			})
		default:
			all = appendJunosErrors(all, e)
		}
	}
	return all
}

// hideTokens takes the request's persist tokens out of the reply, whose errors
// may quote them and end up in status and logs.
func hideTokens(reply, request *xmltree.Element) {
	for _, name := range []string{"persist", "persist-id"} {
		if token := request.ChildText(name); token != "" {
			replaceText(reply, token, "(token)")
		}
	}
}

func replaceText(e *xmltree.Element, from, to string) {
	if e.Name != "error-tag" && e.Name != "error-severity" {
		e.Text = strings.ReplaceAll(e.Text, from, to)
	}
	for _, child := range e.Children {
		replaceText(child, from, to)
	}
}

func (s *Session) warn(e *wire.Error) {
	w := Warning{Tag: wire.Tag(excerpt(string(e.Tag))), Path: excerpt(e.Path), Message: excerpt(e.Message)}
	s.mu.Lock()
	defer s.mu.Unlock()
	room := len(s.warnings) < maxWarnings || w.RestartRequired() && !slices.ContainsFunc(s.warnings, Warning.RestartRequired)
	if room && !slices.Contains(s.warnings, w) {
		s.warnings = append(s.warnings, w)
	}
}

// TakeWarnings returns the warnings that have come since it was last called,
// each once. Of a flood it keeps the first few, and RESTART_REQUIRED.
func (s *Session) TakeWarnings() []Warning {
	s.mu.Lock()
	defer s.mu.Unlock()
	warnings := s.warnings
	s.warnings = nil
	return warnings
}

func (s *Session) unsupported(what, why string) error {
	return fmt.Errorf("%s: %s is %w: %s", s.name, what, ErrUnsupported, why)
}

// notOffered is the error for an operation whose capability is not in the hello.
func (s *Session) notOffered(what, capability string) error {
	return s.unsupported(what, "the device does not offer "+capability)
}
