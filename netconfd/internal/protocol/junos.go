package protocol

import (
	"fmt"
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/junos/junosyang"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

// This file holds the habits of the junos dialect that trip clients up.

const (
	capJunos    = "http://xml.juniper.net/netconf/junos/1.0"
	nsJunos     = "http://xml.juniper.net/junos/netconfd/junos"
	junosBanner = "<!-- This is netconfd, imitating Junos -->\n<!-- A comment may come before the hello -->\n"
)

var junosLacks = []Feature{base11, writableRunning, startup, confirmedCommit11, checkpoints, paging, executeAction}

// junosCommit takes the parameters of version 1.1 without heeding them. Where it
// counts in whole minutes, a short timeout reverts at once.
func (c *call) junosCommit(params datastore.Commit) error {
	params.Persist, params.PersistID = nil, nil
	if !c.profile.minutes {
		return c.server.stores.Commit(c.Session, params)
	}
	params.Timeout = params.Timeout.Truncate(time.Minute)
	if err := c.server.stores.Commit(c.Session, params); err != nil || !params.Confirmed {
		return err
	}
	warning := wire.Error{Type: wire.TypeApplication, Tag: wire.TagOperationFailed, Warning: true,
		Message: fmt.Sprintf("this commit is rolled back in %d minutes unless it is confirmed", params.Timeout/time.Minute)}
	c.body = []*xmltree.Element{warning.Element(), xmltree.New(wire.NSBase, "ok")}
	return nil
}

// junosInput takes configuration and filters as Junos writes them, where its modules are loaded.
func (c *call) junosInput() {
	for _, e := range []*xmltree.Element{c.op.Child("config"), c.op.Child("source").Child("config"), c.op.Child("filter")} {
		if e != nil {
			e.Children = junosyang.ForModel(e.Children, c.schema())
		}
	}
}

// junosCommitResults puts the errors of a commit where few clients look for them.
func junosCommitResults(errors []*xmltree.Element) []*xmltree.Element {
	if len(errors) == 0 {
		return nil
	}
	return []*xmltree.Element{xmltree.New("", "commit-results", errors...)}
}

// junosStamp marks configuration with the time and author of the last commit.
func (s *Server) junosStamp(config []*xmltree.Element) {
	last := s.lastCommit.Load()
	for _, e := range config {
		e.Declare("junos", nsJunos).
			SetAttr(nsJunos, "commit-seconds", strconv.FormatInt(last.time.Unix(), 10)).
			SetAttr(nsJunos, "commit-localtime", last.time.UTC().Format("2006-01-02 15:04:05 MST")).
			SetAttr(nsJunos, "commit-user", last.user)
	}
}

type commitStamp struct {
	time time.Time
	user string
}

// stampCommit gives every commit a later second than the one before.
func (s *Server) stampCommit(by *datastore.Session) {
	stamp := &commitStamp{time: s.clock.Now(), user: "root"}
	if last := s.lastCommit.Load(); last != nil && stamp.time.Unix() <= last.time.Unix() {
		stamp.time = last.time.Add(time.Second)
	}
	if by != nil {
		stamp.user = by.User
	}
	s.lastCommit.Store(stamp)
}

// prefixed writes the base namespace of a message with the prefix nc. It changes the message.
func prefixed(message *xmltree.Element) *xmltree.Element {
	addPrefix(message)
	return message.Declare("nc", wire.NSBase)
}

func addPrefix(e *xmltree.Element) {
	if e.Space != wire.NSBase && e.Space != "" {
		return
	}
	if e.Space == wire.NSBase {
		e.Space, e.Name = "", "nc:"+e.Name
	}
	for _, child := range e.Children {
		addPrefix(child)
	}
}
