package datastore

import (
	"time"

	"github.com/belay-netconf/belay/internal/tree"
)

// Observer is told what has happened, in order. It is called by the one
// writer, so it must be quick and must not call the Set.
type Observer interface {
	Changed(Change)
	Trial(TrialEvent)
}

// Change reports that a datastore has other content.
type Change struct {
	By            *Session // nil for the server itself
	Operation     string
	Datastore     Name
	Before, After *tree.Node
}

// TrialEvent reports a step in the life of a confirmed commit.
type TrialEvent struct {
	By      *Session // nil if it timed out
	Step    Step
	Timeout time.Duration // of Started and Extended
	Reason  string        // of Cancelled and TimedOut
}

// Step is a confirm-event of RFC 6470.
type Step string

// The steps.
const (
	Started   Step = "start"
	Extended  Step = "extend"
	Completed Step = "complete"
	Cancelled Step = "cancel"
	TimedOut  Step = "timeout"
)

func (d *Set) report(by *Session, operation string, name Name, before, after *tree.Node) {
	if !tree.Equal(before, after) {
		d.publish() // whoever hears of a change must be able to read it
		d.config.Observer.Changed(Change{By: by, Operation: operation, Datastore: name, Before: before, After: after})
	}
}
