package device

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// PendingCommit looks for somebody's confirmed commit, on a device that would let a
// change confirm it. It returns a sentence that says so, or "" if there is none or
// the device will not say. Other devices refuse the lock or the commit by themselves.
func (s *Session) PendingCommit(ctx context.Context) (string, error) {
	switch s.dialect.Name {
	case "Junos":
		return s.junosPending(ctx)
	case "Clixon":
		return s.clixonPending(ctx)
	}
	return "", nil
}

// clixonPending cancels a commit that does not exist, and the refusal tells whether another
// does. clixon grants locks, and takes a commit, while a persistent one is pending.
func (s *Session) clixonPending(ctx context.Context) (string, error) {
	if !s.capabilities.ConfirmedCommit11 {
		return "", nil
	}
	err := s.CancelCommit(ctx, rand.Text())
	refusal, refused := errors.AsType[*RefusedError](err)
	if !refused {
		return "", err
	}
	if message := refusal.Errors[0].Message; strings.Contains(message, "given persist-id was not found") || strings.Contains(message, "is not persistent") {
		return "someone else's confirmed commit is pending, and on this device a change would confirm it", nil
	}
	return "", nil
}

var rollbackComment = regexp.MustCompile(`commit confirmed, rollback in (\d{1,5}) ?min`)

// junosPending reads the newest entry of the commit log.
func (s *Session) junosPending(ctx context.Context) (string, error) {
	log, err := s.ask(ctx, "get-commit-information")
	newest := log.Child("commit-information").Child("commit-history")
	var minutes int
	for _, comment := range newest.ChildrenNamed("comment") {
		if match := rollbackComment.FindStringSubmatch(comment.Value()); match != nil {
			minutes, _ = strconv.Atoi(match[1]) // five digits at most
		}
	}
	if minutes == 0 {
		return "", err
	}

	// The comment outlives a confirm by commit check, so only its age tells that it is over.
	// The timer is looked at once a minute, and may be that late.
	if committed, known := junosTime(newest); known {
		uptime, err := s.ask(ctx, "get-system-uptime-information")
		if err != nil {
			return "", err
		}
		now, known := junosTime(descendant(uptime, "current-time"))
		if !known {
			now = s.clock.Now()
		}
		if now.Sub(committed) >= time.Duration(minutes+1)*time.Minute {
			return "", nil
		}
	}
	return fmt.Sprintf("a confirmed commit by %q may still be pending, and on this device even a dry run would confirm it",
		excerpt(newest.ChildText("user"))), nil
}

// ask runs an rpc without parameters. The reply is nil if the device refuses it.
func (s *Session) ask(ctx context.Context, name string) (*xmltree.Element, error) {
	var r reply
	err := s.inTurn(ctx, name, func(ctx context.Context) (err error) {
		r, err = s.roundTrip(ctx, element(name))
		return err
	})
	if _, refused := errors.AsType[*RefusedError](err); refused {
		return nil, nil
	}
	return r.Element, err
}

// junosTime reads <date-time junos:seconds="…"> below parent.
func junosTime(parent *xmltree.Element) (time.Time, bool) {
	stamp := parent.Child("date-time")
	if stamp == nil {
		return time.Time{}, false
	}
	text, _ := attribute(stamp, "seconds")
	seconds, err := strconv.ParseInt(text, 10, 64)
	return time.Unix(seconds, 0), err == nil
}

// descendant returns the first element of that name at any depth, or nil.
func descendant(e *xmltree.Element, name string) *xmltree.Element {
	if e == nil || e.Name == name {
		return e
	}
	for _, child := range e.Children {
		if found := descendant(child, name); found != nil {
			return found
		}
	}
	return nil
}
