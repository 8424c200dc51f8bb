package device

import (
	"context"
	"errors"
	"regexp"
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// PendingCommit is somebody's confirmed commit whose timer may still run.
type PendingCommit struct {
	User string
	// Left is the longest that it can still run.
	Left time.Duration
}

var rollbackComment = regexp.MustCompile(`commit confirmed, rollback in (\d{1,5}) ?min`)

// PendingCommit looks for a confirmed commit on a device where a validation or a
// commit from any session would confirm it. It returns nil if there is none, or
// if the device will not say. Other devices refuse such a commit by themselves.
func (s *Session) PendingCommit(ctx context.Context) (*PendingCommit, error) {
	if !s.dialect.ValidateConfirms {
		return nil, nil
	}
	log, err := s.ask(ctx, "get-commit-information")
	newest := log.Child("commit-information").Child("commit-history")
	var minutes int
	for _, comment := range newest.ChildrenNamed("comment") {
		if match := rollbackComment.FindStringSubmatch(comment.Value()); match != nil {
			minutes, _ = strconv.Atoi(match[1]) // five digits at most
		}
	}
	if minutes == 0 {
		return nil, err
	}

	// The comment outlives a confirm by commit check, so only its age tells that it is over.
	// The timer is looked at once a minute, and may be that late.
	pending := &PendingCommit{User: excerpt(newest.ChildText("user")), Left: time.Duration(minutes+1) * time.Minute}
	if committed, known := junosTime(newest); known {
		uptime, err := s.ask(ctx, "get-system-uptime-information")
		if err != nil {
			return nil, err
		}
		now, known := junosTime(descendant(uptime, "current-time"))
		if !known {
			now = s.clock.Now()
		}
		if pending.Left -= max(now.Sub(committed), 0); pending.Left <= 0 {
			return nil, nil
		}
	}
	return pending, nil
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
