package netconfd

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/backend"
	"github.com/belay-netconf/belay/netconfd/internal/backend/simulation"
)

// newSystem returns b as the server's core sees it. Nil is the simulation.
func newSystem(b Backend, schema *yang.Schema, clock clockwork.Clock, memory *budget.Budget) backend.System {
	if b == nil {
		return simulation.New(schema, clock, memory)
	}
	if restorer, ok := b.(Restorer); ok {
		return restoringSystem{jsonSystem{b, schema}, restorer}
	}
	return jsonSystem{b, schema}
}

// restoringSystem is a backend.Restorer.
type restoringSystem struct {
	jsonSystem
	restorer Restorer
}

func (s restoringSystem) Confirm(ctx context.Context) { s.restorer.Confirm(ctx) }

// jsonSystem translates between the server's trees and a Backend's JSON.
type jsonSystem struct {
	backend Backend
	schema  *yang.Schema
}

func (s jsonSystem) Start(ctx context.Context, config *tree.Node) (*tree.Node, error) {
	data, err := s.backend.Start(ctx, treeConfig{s.schema, config})
	if err != nil {
		return nil, err
	}
	adopted, err := decodeFromBackend(tree.Decoder{Schema: s.schema}, nil, data, "adopted configuration")
	if err != nil {
		return nil, err
	}
	if merged := tree.Merge(config, adopted); !tree.Equal(merged, config) {
		return merged, nil
	}
	return config, nil
}

func (s jsonSystem) Apply(ctx context.Context, from, to *tree.Node, revert bool) (bool, error) {
	change := Change{Revert: revert, Before: treeConfig{s.schema, from}, After: treeConfig{s.schema, to}}
	for _, c := range tree.Diff(from, to) {
		change.Edits = append(change.Edits, Edit{Path: c.Path.String(), Keys: keysOf(c.Path), Before: toJSON(c.Old), After: toJSON(c.New)})
	}
	if _, restores := s.backend.(Restorer); change.Edits == nil && (!revert || !restores) {
		return false, nil
	}
	result, err := s.backend.Apply(ctx, change)
	return result.RestartRequired, err
}

func (s jsonSystem) Operational(ctx context.Context, config *tree.Node) (*tree.Node, error) {
	data, missing, err := s.observe(ctx, treeConfig{s.schema, config})
	if err != nil {
		return nil, err
	}
	for _, text := range missing {
		path, err := tree.ParsePath(s.schema, text)
		if err != nil {
			return nil, fmt.Errorf("the backend's path of missing configuration does not fit the modules: %w", err)
		}
		config = config.Delete(path)
	}
	state, err := decodeFromBackend(tree.Decoder{Schema: s.schema, State: true}, nil, data, "state")
	return tree.Merge(config, state), err
}

func (s jsonSystem) observe(ctx context.Context, config Config) (state json.RawMessage, missing []string, err error) {
	if observer, ok := s.backend.(Observer); ok {
		return observer.Observe(ctx, config)
	}
	state, err = s.backend.State(ctx, config)
	return state, nil, err
}

func (s jsonSystem) Run(ctx context.Context, path tree.Path, input *tree.Node) (*tree.Node, error) {
	op, target := path.Schema(), path[:len(path)-1]
	action := Action{Name: op.Module.Name + ":" + op.Name, Path: target.String(), Keys: keysOf(target), Input: json.RawMessage("{}")}
	if input != nil {
		action.Input = toJSON(input)
	}
	data, err := s.backend.Run(ctx, action)
	if err != nil {
		return nil, err
	}
	return decodeFromBackend(tree.Decoder{Schema: s.schema, State: true}, path.Child(op.Output), data, "output")
}

func decodeFromBackend(d tree.Decoder, at tree.Path, data json.RawMessage, what string) (*tree.Node, error) {
	if len(data) == 0 || string(data) == "null" {
		return nil, nil
	}
	d.Loose = true
	node, errs := d.JSONAt(at, data)
	if len(errs) > 0 {
		return nil, fmt.Errorf("the backend's %s does not fit the modules: %w", what, errs[0])
	}
	return node, nil
}

// treeConfig is the Config that backends get.
type treeConfig struct {
	schema *yang.Schema
	root   *tree.Node
}

func (c treeConfig) Get(text string) (json.RawMessage, error) {
	path, err := tree.ParsePath(c.schema, text)
	if err != nil {
		return nil, err
	}
	if len(path) == 0 {
		return toJSON(c.root), nil
	}
	parent, last := path[:len(path)-1], path[len(path)-1]
	if i := slices.IndexFunc(parent, isWholeList); i >= 0 {
		return nil, fmt.Errorf("%s leads through the list %s, so it must give that list's keys", text, parent[i].Node.Name)
	}
	if !isWholeList(last) {
		return toJSON(c.root.Find(path)), nil
	}
	var array []byte
	for entry := range c.root.Find(parent).Instances(last.Node) {
		array = tree.AppendJSON(append(array, ','), entry)
	}
	if array == nil {
		return nil, nil
	}
	array[0] = '['
	return append(array, ']'), nil
}

func isWholeList(step yang.Step) bool {
	return (step.Node.Kind == yang.List || step.Node.Kind == yang.LeafList) && len(step.Keys) == 0
}

func toJSON(n *tree.Node) json.RawMessage {
	if n == nil {
		return nil
	}
	return tree.AppendJSON(nil, n)
}

func keysOf(path tree.Path) []string {
	var keys []string
	for _, step := range path {
		for _, key := range step.Keys {
			keys = append(keys, key.String())
		}
	}
	return keys
}
