package controllers_test

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

// tape is a backend that keeps what a router held after each commit and each revert.
type tape struct {
	mu   sync.Mutex
	held []string
}

func (*tape) Start(context.Context, netconfd.Config) (json.RawMessage, error) { return nil, nil }
func (*tape) State(context.Context, netconfd.Config) (json.RawMessage, error) { return nil, nil }

func (*tape) Run(context.Context, netconfd.Action) (json.RawMessage, error) {
	return nil, errors.ErrUnsupported
}

func (t *tape) Apply(_ context.Context, c netconfd.Change) (netconfd.Result, error) {
	var all []byte
	for _, top := range []string{"system", "interfaces", "routing"} {
		part, _ := c.After.Get("/belay-device:" + top)
		all = append(all, part...)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.held = append(t.held, string(all))
	return netconfd.Result{}, nil
}

// take returns what was recorded since it was last called.
func (t *tape) take() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	held := t.held
	t.held = nil
	return held
}

// taped is a world with the router "edge", whose every commit is recorded.
type taped struct {
	*world.World
	*tape

	edge *world.Router
}

func newTaped(t *testing.T, tweaks ...func(*v1alpha1.Device)) *taped {
	t.Helper()
	t.Parallel()
	s := &taped{World: world.New(t), tape: &tape{}}
	s.edge = s.Router("edge", netconfd.Options{Backend: s.tape}, tweaks...)
	return s
}

// apply gives DeviceConfigs to one "kubectl apply".
func (s *taped) apply(configs ...*v1alpha1.DeviceConfig) {
	s.T.Helper()
	var manifests []string
	for _, dc := range configs {
		manifest := &v1alpha1.DeviceConfig{ObjectMeta: s.Meta(dc.Name), Spec: dc.Spec}
		manifest.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("DeviceConfig"))
		manifests = append(manifests, world.YAML(manifest))
	}
	_, err := s.Lab.Apply(s.T.Context(), []byte(strings.Join(manifests, "---\n")))
	s.Must(err)
}

// confirm applies DeviceConfigs and waits until all are Confirmed.
func (s *taped) confirm(configs ...*v1alpha1.DeviceConfig) {
	s.T.Helper()
	s.apply(configs...)
	for _, dc := range configs {
		s.Await(dc, v1alpha1.PhaseConfirmed, "")
	}
}

// wantCommits judges what the router has held since the tape was last taken.
func (s *taped) wantCommits(count int, alwaysThere ...string) {
	s.T.Helper()
	held := s.take()
	lacks := func(state string) bool {
		return slices.ContainsFunc(alwaysThere, func(text string) bool { return !strings.Contains(state, text) })
	}
	if len(held) != count || slices.ContainsFunc(held, lacks) {
		s.T.Fatalf("want %d commits that all have %q, but the router held:\n%s", count, alwaysThere, strings.Join(held, "\n"))
	}
}

func (s *taped) wantShared(dc *v1alpha1.DeviceConfig, others ...string) {
	s.T.Helper()
	if !slices.Equal(dc.Status.SharedWith, others) {
		s.T.Errorf("%s shares its change with %q, want %q", dc.Name, dc.Status.SharedWith, others)
	}
}

func (s *taped) removeAll(configs ...*v1alpha1.DeviceConfig) {
	s.T.Helper()
	for _, dc := range configs {
		s.Remove(dc)
	}
	for _, dc := range configs {
		s.AwaitGone(dc)
	}
}
