// Package program is netconfd's exec backend: it hands each call to a program
// of the user's, as JSON on standard input. docs/reference/backends.md has the protocol.
package program

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"sync/atomic"

	"github.com/belay-netconf/belay/netconfd"
)

const protocolVersion = 1

type request struct {
	Version   int              `json:"version"`
	Operation string           `json:"operation"`
	Edits     []netconfd.Edit  `json:"edits,omitempty"`
	Config    json.RawMessage  `json:"config,omitempty"`
	Action    *netconfd.Action `json:"action,omitempty"`
}

type reply struct {
	Adopted         json.RawMessage `json:"adopted"`
	ReportsState    bool            `json:"reportsState"`
	RunsActions     bool            `json:"runsActions"`
	RestartRequired bool            `json:"restartRequired"`
	State           json.RawMessage `json:"state"`
	Output          json.RawMessage `json:"output"`
}

// backend runs the program once for each call.
type backend struct {
	path string
	args []string
	// A program is asked for state and actions only if it offered them at the
	// start, so the simplest one can take every call for a change.
	reportsState, runsActions atomic.Bool
}

// New returns a Backend for the program, which gets args as they are.
func New(program string, args ...string) (netconfd.Backend, error) {
	path, err := exec.LookPath(program)
	if err != nil {
		return nil, fmt.Errorf("the backend program cannot be run: %w. Give the path of an executable file, without arguments", err)
	}
	return &backend{path: path, args: args}, nil
}

func (b *backend) Start(ctx context.Context, config netconfd.Config) (json.RawMessage, error) {
	r, err := b.callWith(ctx, request{Operation: "start"}, config)
	if err != nil {
		return nil, err
	}
	b.reportsState.Store(r.ReportsState)
	b.runsActions.Store(r.RunsActions)
	return r.Adopted, nil
}

func (b *backend) Apply(ctx context.Context, change netconfd.Change) (netconfd.Result, error) {
	req := request{Operation: "apply", Edits: change.Edits}
	if change.Revert {
		req.Operation = "revert"
	}
	r, err := b.callWith(ctx, req, change.After)
	return netconfd.Result{RestartRequired: r.RestartRequired}, err
}

func (b *backend) State(ctx context.Context, config netconfd.Config) (json.RawMessage, error) {
	if !b.reportsState.Load() {
		return nil, nil
	}
	r, err := b.callWith(ctx, request{Operation: "state"}, config)
	return r.State, err
}

func (b *backend) Run(ctx context.Context, action netconfd.Action) (json.RawMessage, error) {
	if !b.runsActions.Load() {
		return nil, fmt.Errorf("%w: the backend program did not offer runsActions when it started", errors.ErrUnsupported)
	}
	r, err := b.call(ctx, request{Operation: "run", Action: &action})
	return r.Output, err
}

func (b *backend) callWith(ctx context.Context, req request, config netconfd.Config) (_ reply, err error) {
	if req.Config, err = config.Get("/"); err != nil {
		return reply{}, err
	}
	return b.call(ctx, req)
}
