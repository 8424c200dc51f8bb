package datastore

import (
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
)

// Rights say what a user may change. Everyone may read everything.
type Rights struct {
	ReadOnly bool
	// Paths, if any, are the only subtrees that may be changed.
	Paths []tree.Path
}

// Covers reports whether the node at a path, and all below it, may be changed.
func (r Rights) Covers(path tree.Path) bool {
	return !r.ReadOnly && (len(r.Paths) == 0 || slices.ContainsFunc(r.Paths, func(p tree.Path) bool { return p.Contains(path) }))
}

// authorize judges what a request would do, not how it is written. So neither
// a replace higher up nor a commit of someone else's edits gets around it.
func authorize(s *Session, before, after *tree.Node) error {
	if s.Rights.Covers(nil) {
		return nil
	}
	for c := range tree.Changes(before, after) {
		if !s.Rights.Covers(c.Path) {
			return DeniedAt(c.Path, "user "+s.User+" may not "+string(c.Kind)+" this")
		}
	}
	return nil
}

// authorizeTrial lets a session decide the fate of a pending commit only if it
// could have made the whole change itself. Knowing the persist-id is no right.
func (d *Set) authorizeTrial(s *Session) error {
	t := d.state.trial
	if t.owner == s || len(s.Rights.Paths) == 0 {
		return nil
	}
	for c := range tree.Changes(t.restore, d.state.running) {
		if !s.Rights.Covers(c.Path) {
			return DeniedAt(c.Path, "the pending commit changed this, which user "+s.User+" may not; a user who may must confirm or cancel it")
		}
	}
	return nil
}

// DeniedAt returns the error for a node that is beyond a user's rights.
func DeniedAt(path tree.Path, message string) error {
	return tree.Errors{{Tag: string(wire.TagAccessDenied), Path: slices.Clone(path), Message: message}}
}

func denied(format string, args ...any) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagAccessDenied, format, args...)
}
