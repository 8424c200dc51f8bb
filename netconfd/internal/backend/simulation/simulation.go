// Package simulation is netconfd's default backend. It drives nothing, and
// makes up state data that follows the configuration: an interface of
// belay-device or ietf-interfaces is up when it is enabled.
package simulation

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/model"
)

// Simulation is a backend.System.
//
// It works out state only when asked, and then only for what has changed since
// it was last asked, so neither a commit nor a read costs what is stored.
type Simulation struct {
	clock  clockwork.Clock
	memory *budget.Budget
	// Each of these is nil if its module is not loaded.
	system, belayList, ietfList, ietfStateList *yang.Node

	mu            sync.Mutex
	config        *tree.Node // the running configuration
	booted        time.Time
	activeProfile string
	// packets counts how often each interface of belay-device has come up, for
	// it then exchanges one packet with its neighbour.
	packets map[string]uint64
	view    view
}

// New returns a simulation of the modules in schema that it knows. The budget may be nil.
func New(schema *yang.Schema, clock clockwork.Clock, memory *budget.Budget) *Simulation {
	s := &Simulation{
		clock:         clock,
		memory:        memory,
		system:        schema.Root.ChildIn(model.Name, "system"),
		belayList:     child(schema.Root.ChildIn(model.Name, "interfaces"), "interface"),
		ietfList:      child(schema.Root.ChildIn("ietf-interfaces", "interfaces"), "interface"),
		ietfStateList: child(schema.Root.ChildIn("ietf-interfaces", "interfaces-state"), "interface"),
	}
	memory.AddCache(s.dropView)
	return s
}

// Start boots the device: the forwarding profile takes effect and counters begin anew.
func (s *Simulation) Start(_ context.Context, config *tree.Node) (*tree.Node, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.booted, s.activeProfile = s.clock.Now(), s.profile(config)
	s.packets, s.view = map[string]uint64{}, view{}
	s.follow(nil, config)
	return config, nil
}

// Apply accepts every change.
func (s *Simulation) Apply(_ context.Context, from, to *tree.Node, _ bool) (restartRequired bool, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.follow(from, to)
	return s.profile(from) != s.profile(to), nil
}

// Run clears an interface's counters.
func (s *Simulation) Run(_ context.Context, path tree.Path, _ *tree.Node) (*tree.Node, error) {
	if op := path.Schema(); op.Name != "clear-counters" || op.Module.Name != model.Name {
		return nil, fmt.Errorf("%w: the simulation does not simulate %s", errors.ErrUnsupported, op.Name)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := path[:len(path)-1]
	name := entry[len(entry)-1].Keys[0]
	if s.config.Find(entry) == nil {
		return nil, fmt.Errorf("there is no interface %q in the running configuration", name)
	}
	delete(s.packets, name.String())
	s.view.invalidate(name)
	return nil, nil
}

func (s *Simulation) follow(from, to *tree.Node) {
	s.config = to
	if s.belayList == nil {
		return
	}
	for before, after := range entries(from, s.belayList).Unshared(entries(to, s.belayList)) {
		switch {
		case after == nil:
			delete(s.packets, before.Keys()[0].String())
			s.view.forget(before.Keys()[0])
		case isUp(after) && !isUp(before):
			s.packets[after.Keys()[0].String()]++
			s.view.invalidate(after.Keys()[0])
		case before == nil:
			s.view.invalidate(after.Keys()[0])
		}
	}
}

func (s *Simulation) profile(config *tree.Node) string {
	setting := child(s.system, "forwarding-profile")
	if setting == nil {
		return ""
	}
	if set := config.Child(s.system).Child(setting); set != nil || len(setting.Defaults) == 0 {
		return set.Value().String()
	}
	return setting.Defaults[0].String()
}

func isUp(entry *tree.Node) bool {
	return entry != nil && entry.Get("enabled").Value().String() != "false"
}

// entries returns a list that stands in a top-level container.
func entries(root *tree.Node, list *yang.Node) tree.List {
	return root.Child(list.DataParent).List(list)
}

// child is nil if parent is, or if a feature or deviation has removed the node.
func child(parent *yang.Node, name string) *yang.Node {
	if parent == nil {
		return nil
	}
	return parent.ChildIn("", name)
}
