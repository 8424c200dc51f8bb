package netconfd

import (
	"context"
	"encoding/json"
)

// A Backend puts configuration into effect on a real system.
//
// Data is JSON and paths are instance identifiers, both as in RFC 7951. Leaves
// that were not set are absent, also if they have a default.
//
// Calls of Start and Apply never overlap; State and Run may come at any time
// after the first Start. Each call's context ends after Limits.BackendTimeout.
// The text of an error goes to the client.
type Backend interface {
	// Start makes the system match config, whatever it holds now: a server that
	// was killed may have left a commit behind that was never confirmed. It is
	// called when the server starts or restarts, which an error prevents.
	//
	// Start may return a document of configuration that it found in effect and
	// left so. The server merges that into the running configuration.
	Start(ctx context.Context, config Config) (adopted json.RawMessage, err error)

	// Apply puts a valid change into effect. An error or a timeout fails the
	// commit, and the server then applies the opposite change as a revert, so
	// Apply need not clean up after itself.
	Apply(ctx context.Context, change Change) (Result, error)

	// State returns a document of state data for <get>, or nil.
	State(ctx context.Context, config Config) (json.RawMessage, error)

	// Run performs an rpc or action, and returns the members of its output as
	// an object, or nil. For one that it does not implement, it returns an
	// error that wraps errors.ErrUnsupported.
	Run(ctx context.Context, action Action) (output json.RawMessage, err error)
}

// A Restorer is a Backend whose changes can disturb more than the configuration
// holds, so that it keeps notes of its own to revert them.
//
// It also gets the reverts that have no Edits, as when a follow-up has already
// led back to the first configuration. One of those follows each Start, so that
// the server retries and reports whatever Start could not yet put back.
type Restorer interface {
	Backend
	// Confirm says that the changes applied so far are stored, and will not be
	// reverted. It never overlaps with Start or Apply. After a crash it may not
	// have been called for the configuration that Start gets.
	Confirm(ctx context.Context)
}

// An Observer is a Backend that can tell which of the configuration is in effect.
type Observer interface {
	Backend
	// Observe is called in place of State. <get> leaves out the configuration at
	// the missing paths, and then merges state over it, so state can also give
	// the values that the system has in place of the configured ones.
	Observe(ctx context.Context, config Config) (state json.RawMessage, missing []string, err error)
}

// Config is a configuration. It never changes, and costs nothing until it is read.
type Config interface {
	// Get returns the value at a path such as
	// /belay-device:interfaces/interface[name='eth0']/mtu, or nil if it is not
	// set. A list without keys gives the array of its entries, and "/" the
	// whole document.
	Get(path string) (json.RawMessage, error)
}

// Change leads from one configuration to another.
type Change struct {
	// Revert is set when the change undoes a commit that failed, was cancelled
	// or timed out. Any of its edits may be in effect already. If it fails, the
	// server reports that to clients and tries again until it succeeds.
	Revert bool
	// Edits are the differences between Before and After.
	Edits         []Edit
	Before, After Config
}

// Edit is one node that was created, changed, moved or deleted, with all below it.
type Edit struct {
	Path string `json:"path"`
	// Keys are the values in Path's predicates, outermost first.
	Keys []string `json:"keys,omitempty"`
	// Before is nil for a node that is created, and After for one that is
	// deleted. They are equal for an entry that moved in a user-ordered list;
	// Change.After has the new order.
	Before json.RawMessage `json:"before,omitempty"`
	After  json.RawMessage `json:"after,omitempty"`
}

// Result is the outcome of a change that a Backend accepted.
type Result struct {
	// RestartRequired says that part of the change takes effect only at the
	// next Start.
	RestartRequired bool
}

// Action is a call of a YANG rpc or action.
type Action struct {
	// Name includes the module, as in belay-device:clear-counters.
	Name string `json:"name"`
	// Path is the node that an action is called on, and "/" for an rpc.
	Path string `json:"path"`
	// Keys are the values in Path's predicates, outermost first.
	Keys []string `json:"keys,omitempty"`
	// Input is an object with the members of the input.
	Input json.RawMessage `json:"input"`
}
