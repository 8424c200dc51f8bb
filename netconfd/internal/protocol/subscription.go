package protocol

import (
	"fmt"
	"sync"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/excerpt"
)

// This file is RFC 5277, with interleave and without replay.

const (
	nsStreams  = "urn:ietf:params:xml:ns:netmod:notification"
	onlyStream = "NETCONF"
	// maxBacklog is how far a subscriber may fall behind. Past that its session
	// ends, which is the only way to tell it that it missed something.
	maxBacklog = 1024
)

type subscription struct {
	filter  filter
	backlog chan *event
}

// event is built by the first subscriber that gets to it, so that no commit waits for that.
type event struct {
	content func() *xmltree.Element
	text    func() []byte // of the whole notification
}

func streamsState(*Server) *xmltree.Element {
	const ns = namespace(nsStreams)
	return ns.node("netconf", ns.node("streams", ns.node("stream",
		ns.leaf("name", onlyStream),
		ns.leaf("description", "Configuration changes, confirmed commits and sessions"),
		ns.leaf("replaySupport", "false"))))
}

func createSubscription(c *call) error {
	if err := c.accept("stream", "filter", "startTime", "stopTime"); err != nil {
		return err
	}
	if _, err := c.choice("stream", onlyStream); err != nil {
		return err
	}
	switch {
	case c.op.Child("startTime") != nil:
		return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "this server keeps no past notifications; leave out <startTime>")
	case c.op.Child("stopTime") != nil:
		return wire.Errorf(wire.TypeProtocol, wire.TagMissingElement, "<stopTime> needs <startTime>").WithInfo("bad-element", "startTime")
	case c.subscription.Load() != nil:
		return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "this session has a subscription already; open another session")
	}
	f, err := c.filter()
	if err != nil {
		return err
	}
	sub := &subscription{filter: f, backlog: make(chan *event, maxBacklog)}
	c.subscription.Store(sub)
	c.afterReply = func() { c.helpers.Go(func() { c.deliver(sub) }) }
	return nil
}

// notify queues an event for each subscriber, and waits for none.
func (s *Server) notify(content func() *xmltree.Element) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, e := s.clock.Now(), &event{content: sync.OnceValue(content)}
	e.text = sync.OnceValue(func() []byte {
		const ns = namespace(wire.NSNotification)
		return xmltree.Append(nil, ns.node("notification", ns.time("eventTime", now), e.content()))
	})
	for _, session := range s.sessions {
		if sub := session.subscription.Load(); sub != nil {
			select {
			case sub.backlog <- e:
			default:
				session.abort(&ending{reason: endOther, detail: fmt.Sprintf("it fell %d notifications behind", maxBacklog)})
			}
		}
	}
}

func (s *session) deliver(sub *subscription) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case e := <-sub.backlog:
			if err := s.server.memory().Check(); err != nil {
				s.abort(&ending{reason: endOther, detail: "cannot send a notification: " + err.Error()})
				return
			}
			wanted, err := s.wants(sub.filter, e.content())
			if wanted {
				s.count(outNotifications)
				err = s.out.WriteMessage(e.text())
			}
			if err != nil {
				s.abort(&ending{reason: endDropped, detail: "cannot send a notification: " + err.Error()})
			}
		}
	}
}

// wants applies a filter, which passes a notification whole or not at all (RFC 5277, 3.6).
func (s *session) wants(f filter, content *xmltree.Element) (bool, error) {
	switch {
	case f.subtree != nil:
		return len(tree.FilterElements([]*xmltree.Element{content}, f.subtree.Children)) > 0, nil
	case f.xpath != nil:
		claim := s.server.memory().Claim()
		defer claim.Release()
		return excerpt.Holds(claim.Context(s.ctx), content, f.xpath)
	default:
		return true, nil
	}
}
