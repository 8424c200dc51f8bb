package device

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// CommitOptions are the parameters of <commit> (RFC 6241 section 8.4.5.1).
// The zero value is a plain commit, which also confirms a session-bound one.
type CommitOptions struct {
	// Confirmed makes the device revert unless a later commit confirms.
	Confirmed bool
	// Timeout is required with Confirmed. It is sent as [Dialect.ConfirmTimeout] rounds it.
	Timeout time.Duration
	// Persist, with Confirmed, is the token that makes the commit outlive the session.
	Persist string
	// PersistID is the token of the pending commit that this one confirms or follows.
	PersistID string
}

// Commit makes the candidate running. It sends nothing that the hello does not
// offer, because devices answer <ok/> to parameters that they ignore.
func (s *Session) Commit(ctx context.Context, o CommitOptions) error {
	if err := s.checkCommit(o); err != nil {
		return err
	}
	request := element("commit")
	if o.Confirmed {
		seconds := int64(s.dialect.ConfirmTimeout(o.Timeout) / time.Second)
		request.Add(element("confirmed"), leaf("confirm-timeout", strconv.FormatInt(seconds, 10)))
	}
	if o.Persist != "" {
		request.Add(leaf("persist", o.Persist))
	}
	if o.PersistID != "" {
		request.Add(leaf("persist-id", o.PersistID))
	}
	err := s.command(ctx, request)
	if err == nil {
		s.setInWindow(o.Confirmed)
	}
	return err
}

var (
	speaksOfUndoing = regexp.MustCompile(`(?i)roll(ed|s|ing)?[ -]?back|revert|undo|restored`)
	speaksOfTimer   = regexp.MustCompile(`(?i)\d ?(s|m|min|sec)s?\b|minute|second|confirm|time`)
)

// announcesTimer recognises a warning that only repeats what a confirmed commit
// is. It would be untrue as soon as the window has closed.
func announcesTimer(request *xmltree.Element, warning *wire.Error) bool {
	return request.Child("confirmed") != nil && speaksOfUndoing.MatchString(warning.Message) && speaksOfTimer.MatchString(warning.Message)
}

func (s *Session) checkCommit(o CommitOptions) error {
	c := s.capabilities
	switch {
	case o.Confirmed != (o.Timeout > 0), o.Persist != "" && !o.Confirmed:
		return fmt.Errorf("%s: a confirmed commit needs a timeout, and no other commit takes a timeout or persist", s.name)
	case !c.Candidate:
		return s.notOffered("<commit>", ":candidate")
	case o.Confirmed && !c.ConfirmedCommit10 && !c.ConfirmedCommit11:
		return s.notOffered("a confirmed commit", ":confirmed-commit")
	case (o.Persist != "" || o.PersistID != "") && !c.ConfirmedCommit11:
		return s.notOffered("a persistent commit", ":confirmed-commit:1.1")
	}
	return nil
}

// FollowUp restarts the timer of the pending commit. The token is empty for a
// session-bound one. Like any commit, it takes along what is in the candidate.
//
// Where no commit is pending, a session-bound follow-up starts one, and so does
// any on netopeer2. Only call it safely before the deadline.
func (s *Session) FollowUp(ctx context.Context, timeout time.Duration, token string) error {
	// With persist repeated, no device can take the commit for session-bound from here on.
	o := CommitOptions{Confirmed: true, Timeout: timeout, Persist: token, PersistID: token}
	err := s.Commit(ctx, o)
	if refusal, ok := errors.AsType[*RefusedError](err); ok && token != "" && slices.ContainsFunc(refusal.Errors, wantsPersistAlone) {
		o.PersistID = ""
		return s.Commit(ctx, o)
	}
	return err
}

// wantsPersistAlone recognises netopeer2's refusal of persist-id in a follow-up.
// The tag would not do: it is also that of a commit that has expired, and then
// a second try would start a new one.
func wantsPersistAlone(e *wire.Error) bool {
	return strings.Contains(e.Message, "given in confirmed commit")
}

// CancelCommit reverts the pending commit at once. The token is empty for a
// session-bound one. Without :confirmed-commit:1.1, end the session instead.
func (s *Session) CancelCommit(ctx context.Context, token string) error {
	if !s.capabilities.ConfirmedCommit11 {
		return s.notOffered("<cancel-commit>", ":confirmed-commit:1.1")
	}
	request := element("cancel-commit")
	if token != "" {
		request.Add(leaf("persist-id", token))
	}
	err := s.command(ctx, request)
	if err == nil {
		s.setInWindow(false)
	}
	return err
}

func (s *Session) setInWindow(pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.inWindow = pending
}

func (s *Session) mayBeInWindow() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.inWindow
}
