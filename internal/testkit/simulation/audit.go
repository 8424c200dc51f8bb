package simulation

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/belay-netconf/belay/netconfd"
)

// forwarding is a router's backend: it puts the Effect into force.
type forwarding struct{ *Router }

func (forwarding) Start(context.Context, netconfd.Config) (json.RawMessage, error) { return nil, nil }
func (forwarding) State(context.Context, netconfd.Config) (json.RawMessage, error) { return nil, nil }

func (forwarding) Run(context.Context, netconfd.Action) (json.RawMessage, error) {
	return nil, errors.ErrUnsupported
}

func (f forwarding) Apply(_ context.Context, c netconfd.Change) (netconfd.Result, error) {
	value, err := c.After.Get("/belay-device:system/location")
	effect := Effect(strings.Trim(string(value), `"`))
	interfaces, _ := c.After.Get("/belay-device:interfaces")
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.state.Interfaces = string(interfaces); f.needed != "" && !strings.Contains(f.state.Interfaces, `"`+f.needed+`"`) {
		f.world.Violate("a commit took away what the specs stated both before and after")
	}
	if effect != f.state.Effect {
		f.state.Effect, f.since = effect, time.Now()
		if effect != Original {
			f.state.Changes++
		}
	}
	return netconfd.Result{}, err
}

// auditor reads a router's audit log as it is written, and holds Belay to it.
type auditor struct{ *Router }

type auditLine struct {
	User, Operation, Datastore, Event string
	Victim                            uint32
	Changes                           []struct{ Path string }
}

func (l auditLine) touches(name string) bool {
	return slices.ContainsFunc(l.Changes, func(c struct{ Path string }) bool { return strings.Contains(c.Path, "'"+name+"'") })
}

func (a auditor) Write(text []byte) (int, error) {
	var line auditLine
	a.world.must(json.Unmarshal(text, &line))
	if line.Event != "" {
		a.world.note(a.name + ": confirmed commit: " + line.Event)
	}
	if violation := a.judge(line); violation != "" {
		a.world.Violate("%s: %s", a.name, violation)
	}
	return len(text), nil
}

func (a auditor) judge(line auditLine) (violation string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if line.Event != "" {
		a.state.Pending = line.Event == "start" || line.Event == "extend"
	}
	if line.Event == "complete" {
		a.state.Confirmed = a.state.Effect
	}
	if line.Datastore == "startup" {
		a.state.Startup = a.state.Effect
	}
	switch {
	case line.User != belay:
		if line.touches(keptName) {
			a.strangerEdited = time.Now()
		}
	case line.Event == "complete" && a.state.Effect.Bad():
		return "a bad change was confirmed"
	case line.Datastore == "startup" && (a.state.Pending || a.state.Effect.Bad()):
		return "an unconfirmed change was saved to startup"
	case a.strangers[line.Victim]:
		return "a stranger's session was killed"
	case line.Operation == "revert", line.Datastore == "startup":
		// A revert restores all of running, whether it is asked for or the timer fires.
	case line.touches(draftName):
		return "a stranger's uncommitted edit was committed or discarded, by " + line.Operation
	case line.touches(keptName) && a.Habits != nil && !a.state.Pending && time.Since(a.strangerEdited) <= latency:
		// Running is unlocked one round trip before the commit, which is a stated limit.
	case line.touches(keptName):
		return "a stranger's edit of running was undone, by " + line.Operation
	}
	return ""
}
