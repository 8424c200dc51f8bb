package protocol

import (
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

// events builds the notifications of RFC 6470.
const events = namespace(wire.NSEvents)

// observer passes on what happens in the datastores.
type observer struct{ *Server }

func (o observer) Changed(change datastore.Change) {
	o.audit.change(change)
	if change.Datastore == datastore.Running {
		o.stampCommit(change.By)
	}
	if change.Datastore != datastore.Candidate {
		o.notify(func() *xmltree.Element { return configChange(change) })
	}
}

func (o observer) Trial(e datastore.TrialEvent) {
	o.metrics.trials.WithLabelValues(string(e.Step)).Inc()
	o.audit.record(e.By, auditEntry{Operation: "confirmed-commit", Event: string(e.Step)})
	o.notify(func() *xmltree.Element { return confirmedCommitEvent(e) })
	switch e.Step {
	case datastore.Started, datastore.Extended:
		o.log.Info("confirmed commit pending", "session", e.By.ID, "user", e.By.User, "timeout", e.Timeout)
	case datastore.Completed:
		o.log.Info("commit confirmed", "session", e.By.ID, "user", e.By.User)
	case datastore.Cancelled, datastore.TimedOut:
		o.log.Warn("confirmed commit reverted", "reason", e.Reason)
	}
	if e.Step == datastore.TimedOut {
		o.dropDenied()
	}
}

func sessionParams(s *datastore.Session) []*xmltree.Element {
	return []*xmltree.Element{events.leaf("username", s.User), events.number("session-id", s.ID), events.optional("source-host", host(s.Addr))}
}

func sessionStart(s *datastore.Session) *xmltree.Element {
	return events.node("netconf-session-start", sessionParams(s)...)
}

func sessionEnd(s *datastore.Session, why *ending) *xmltree.Element {
	end := events.node("netconf-session-end", sessionParams(s)...)
	if why.reason == endKilled {
		end.Add(events.number("killed-by", why.killedBy))
	}
	return end.Add(events.leaf("termination-reason", why.reason))
}

var editOperations = map[tree.ChangeKind]tree.Operation{
	tree.Created: tree.OpCreate, tree.Deleted: tree.OpDelete, tree.Updated: tree.OpReplace, tree.Moved: tree.OpMerge,
}

func configChange(change datastore.Change) *xmltree.Element {
	by := events.node("changed-by", events.node("server"))
	if change.By != nil {
		by = events.node("changed-by", sessionParams(change.By)...)
	}
	e := events.node("netconf-config-change", by, events.leaf("datastore", change.Datastore.String()))
	for _, edit := range listedEdits(change) {
		e.Add(events.node("edit", pathElement(wire.NSEvents, "target", edit.Path), events.leaf("operation", string(editOperations[edit.Kind]))))
	}
	return e
}

// maxEditBytes is about the most that the paths in one notification take, which some 7,000 edits of interfaces reach.
const maxEditBytes = 512 << 10

// listedEdits returns the edits of a change. If they are too many, it names only the top-level nodes that have them.
func listedEdits(change datastore.Change) []tree.Change {
	var edits, tops []tree.Change
	size := 0
	for edit := range tree.Changes(change.Before, change.After) {
		if top := edit.Path[0].Node; len(tops) == 0 || tops[len(tops)-1].Path.Schema() != top {
			tops = append(tops, tree.Change{Kind: tree.Moved, Path: tree.Path{{Node: top}}}) // reported as a merge
		}
		if size += pathSize(edit.Path); size <= maxEditBytes {
			edits = append(edits, tree.Change{Kind: edit.Kind, Path: slices.Clone(edit.Path)})
		}
	}
	if size > maxEditBytes {
		return tops
	}
	return edits
}

func confirmedCommitEvent(trial datastore.TrialEvent) *xmltree.Element {
	e := events.node("netconf-confirmed-commit")
	if trial.By != nil {
		e.Add(sessionParams(trial.By)...)
	}
	e.Add(events.leaf("confirm-event", string(trial.Step)))
	if trial.Step == datastore.Started || trial.Step == datastore.Extended {
		e.Add(events.number("timeout", uint32(trial.Timeout/time.Second)))
	}
	return e
}
