package device

import (
	"cmp"
	"context"
	"fmt"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const changeBacklog = 16

// ConfigChange is a netconf-config-change notification (RFC 6470).
type ConfigChange struct {
	Datastore Datastore
	// Who made the change. All are zero if the device did, as when a timer
	// reverts; SessionID alone is zero for a change made outside NETCONF.
	Username   string
	SessionID  uint32
	SourceHost string
	// Missed says that earlier changes, by anyone, were dropped unread.
	Missed bool
}

// Subscribe delivers the device's configuration changes until the session ends,
// and then closes the channel. Unless the device offers :interleave it takes no
// other call after this, so give the subscription a session of its own.
func (s *Session) Subscribe(ctx context.Context) (<-chan ConfigChange, error) {
	if !s.capabilities.Notifications {
		return nil, s.notOffered("<create-subscription>", ":notification")
	}
	// The channel comes first: a notification may follow the reply at once.
	changes := make(chan ConfigChange, changeBacklog)
	if !s.swapChanges(nil, changes) {
		return nil, fmt.Errorf("%s: the session is already subscribed", s.name)
	}
	if err := s.command(ctx, xmltree.New(wire.NSNotification, "create-subscription")); err != nil {
		s.swapChanges(changes, nil)
		return nil, err
	}
	context.AfterFunc(s.transport.life, func() {
		s.swapChanges(changes, nil)
		close(changes)
	})
	return changes, nil
}

func (s *Session) swapChanges(from, to chan ConfigChange) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.changes != from {
		return false
	}
	s.changes = to
	return true
}

func (s *Session) subscribed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changes != nil
}

// notify runs in the reader, so it never waits for the subscriber.
func (s *Session) notify(notification *xmltree.Element) {
	s.traceMessage(received, notification)
	event := notification.ChildNS(wire.NSEvents, "netconf-config-change")
	if event == nil {
		return
	}
	by := event.Child("changed-by")
	change := ConfigChange{
		Datastore:  cmp.Or(Datastore(excerpt(event.ChildText("datastore"))), Running),
		Username:   excerpt(by.ChildText("username")),
		SessionID:  parseSessionID(by.ChildText("session-id")),
		SourceHost: excerpt(by.ChildText("source-host")),
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.changes != nil {
		select {
		case s.changes <- change:
			return
		default:
		}
		select {
		case <-s.changes:
			change.Missed = true
		default:
		}
	}
}
