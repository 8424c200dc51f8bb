// Package backend keeps a real or simulated system in step with the running
// datastore. Its Driver bounds every call in time, undoes what a failed commit
// left behind, and retries a revert until it has worked.
package backend

import (
	"context"

	"github.com/belay-netconf/belay/internal/tree"
)

// System is netconfd.Backend on trees, and has the same rules.
type System interface {
	// Start returns config, with anything that was adopted merged into it.
	Start(ctx context.Context, config *tree.Node) (*tree.Node, error)
	// Apply leads from one configuration to another.
	Apply(ctx context.Context, from, to *tree.Node, revert bool) (restartRequired bool, err error)
	// Operational returns config with the state data merged into it.
	Operational(ctx context.Context, config *tree.Node) (*tree.Node, error)
	// Run performs the rpc or action that path ends in. The output may be nil.
	Run(ctx context.Context, path tree.Path, input *tree.Node) (output *tree.Node, err error)
}

// Restorer is netconfd.Restorer on trees.
type Restorer interface {
	System
	Confirm(ctx context.Context)
}
