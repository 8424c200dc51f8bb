package simulation

import (
	"context"
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

const (
	packetSize = 64
	// stateSize is about the memory that it takes to change one interface in the view.
	stateSize = 4 << 10
)

// view is the last answer of Operational.
type view struct {
	config, merged *tree.Node
	stale          map[string]yang.Value // interfaces of belay-device whose counters have moved since
	lastIfIndex    int
}

func (v *view) invalidate(name yang.Value) {
	if v.merged != nil {
		v.stale[name.String()] = name
	}
}

func (v *view) forget(name yang.Value) { delete(v.stale, name.String()) }

// dropView frees the state, unless it is in use. The next answer numbers the interfaces afresh.
func (s *Simulation) dropView() {
	if s.mu.TryLock() {
		defer s.mu.Unlock()
		s.view = view{}
	}
}

// Operational returns config with the simulated state.
func (s *Simulation) Operational(_ context.Context, config *tree.Node) (*tree.Node, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	claim := s.memory.Claim()
	defer claim.Release()
	merged, err := s.carryOver(claim, config)
	if err != nil {
		return nil, err
	}
	for _, list := range []*yang.Node{s.belayList, s.ietfList} {
		if list == nil {
			continue
		}
		for before, after := range entries(s.view.config, list).Unshared(entries(config, list)) {
			if after == nil {
				after = before
			}
			if err := claim.Take(stateSize); err != nil {
				return nil, err
			}
			merged = s.refresh(merged, list, after.Keys()[0])
		}
	}
	for _, name := range s.view.stale {
		if err := claim.Take(stateSize); err != nil {
			return nil, err
		}
		merged = s.refresh(merged, s.belayList, name)
	}
	s.view.config, s.view.merged, s.view.stale = config, merged, map[string]yang.Value{}
	return merged, nil
}

// carryOver returns config with the state of the last answer.
func (s *Simulation) carryOver(claim *budget.Claim, config *tree.Node) (merged *tree.Node, err error) {
	if merged = s.view.merged; merged != nil {
		for c := range tree.Changes(s.view.config, config) {
			if err := claim.Take(stateSize); err != nil {
				return nil, err
			}
			if merged, err = tree.Apply(merged, []tree.Change{c}); err != nil {
				return nil, err
			}
		}
		return merged, nil
	}
	if active := leaf(s.system, "active-forwarding-profile", s.activeProfile); active != nil {
		return config.Set(tree.Path{{Node: s.system}, active.Step()}, active), nil
	}
	return config, nil
}

// refresh brings the state of one interface, which may be gone, up to date.
func (s *Simulation) refresh(root *tree.Node, list *yang.Node, name yang.Value) *tree.Node {
	path := entryPath(list, name)
	entry := root.Find(path)
	if list == s.ietfList && s.ietfStateList != nil {
		root = s.mirror(root, entry, entryPath(s.ietfStateList, name))
	}
	switch {
	case entry == nil:
		return root
	case list == s.belayList:
		return root.Set(path, entry.With(s.belayState(entry)...))
	default:
		return root.Set(path, entry.With(s.ietfState(root, list, entry)...))
	}
}

// mirror maintains /interfaces-state, the only home of state before RFC 8343.
func (s *Simulation) mirror(root, entry *tree.Node, path tree.Path) *tree.Node {
	if entry == nil {
		return root.Delete(path)
	}
	list := s.ietfStateList
	return root.Set(path, tree.New(list, tree.NewLeaf(list.Keys[0], entry.Keys()[0])).
		With(leaf(list, "type", entry.Get("type").Value().String())).
		With(s.ietfState(root, list, entry)...))
}

func (s *Simulation) belayState(entry *tree.Node) []*tree.Node {
	n := s.packets[entry.Keys()[0].String()]
	packets, octets := strconv.FormatUint(n, 10), strconv.FormatUint(n*packetSize, 10)
	return []*tree.Node{
		leaf(s.belayList, "oper-status", status(entry)),
		container(s.belayList, "counters",
			"in-octets", octets, "in-packets", packets, "in-errors", "0",
			"out-octets", octets, "out-packets", packets, "out-errors", "0"),
	}
}

// ietfState returns the state that ietf-interfaces makes mandatory.
func (s *Simulation) ietfState(root *tree.Node, list *yang.Node, entry *tree.Node) []*tree.Node {
	return []*tree.Node{
		leaf(list, "admin-status", status(entry)),
		leaf(list, "oper-status", status(entry)),
		leaf(list, "if-index", s.ifIndex(root, entry)),
		container(list, "statistics", "discontinuity-time", s.booted.UTC().Format(time.RFC3339)),
	}
}

// ifIndex returns the index that an interface has been given, or else a new one.
func (s *Simulation) ifIndex(root, entry *tree.Node) string {
	index := entry.Get("if-index")
	if index == nil && s.ietfStateList != nil {
		index = entries(root, s.ietfStateList).Get(entry.Keys()...).Get("if-index")
	}
	if index != nil {
		return index.Value().String()
	}
	s.view.lastIfIndex++
	return strconv.Itoa(s.view.lastIfIndex)
}

func status(entry *tree.Node) string {
	if isUp(entry) {
		return "up"
	}
	return "down"
}

func entryPath(list *yang.Node, name yang.Value) tree.Path {
	return tree.Path{{Node: list.DataParent}, {Node: list, Keys: []yang.Value{name}}}
}

// leaf is nil if the schema has no such leaf or does not allow the value.
func leaf(parent *yang.Node, name, text string) *tree.Node {
	schema := child(parent, name)
	if schema == nil {
		return nil
	}
	value, err := schema.Type.Parse(text)
	if err != nil {
		return nil
	}
	return tree.NewLeaf(schema, value)
}

// container takes the names and values of its leaves in turns.
func container(parent *yang.Node, name string, leaves ...string) *tree.Node {
	schema := child(parent, name)
	if schema == nil {
		return nil
	}
	children := make([]*tree.Node, 0, len(leaves)/2)
	for i := 0; i < len(leaves); i += 2 {
		children = append(children, leaf(schema, leaves[i], leaves[i+1]))
	}
	return tree.New(schema).With(children...)
}
