package device

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// LockOrder returns the datastores to lock for a change, in order. Unlock them in reverse.
func (s *Session) LockOrder() []Datastore {
	c := s.capabilities
	if c.Candidate && s.dialect.candidateLockOnly {
		return []Datastore{Candidate}
	}
	order := []Datastore{Running}
	if c.Startup && c.Protection() == Checkpoint {
		order = append(order, Startup)
	}
	if c.Candidate {
		order = append(order, Candidate)
	}
	return order
}

// WindowLocks returns those of LockOrder that may be held while the device's timer runs.
func (s *Session) WindowLocks() []Datastore {
	return slices.DeleteFunc(s.LockOrder(), func(d Datastore) bool { return d == Running && !s.dialect.RevertsUnderLock })
}

// HasNoSuchLock reports whether a refused Lock means that the device does not
// lock running at all, so that the candidate's lock has to do.
func (s *Session) HasNoSuchLock(d Datastore, err error) bool {
	refusal, refused := errors.AsType[*RefusedError](err)
	switch {
	case !refused || d != Running || !s.capabilities.Candidate || refusal.LockHolder() != 0:
		return false
	case s.dialect.mayRefuseRunningLock, refusal.HasTag(wire.TagOperationNotSupported):
		return true
	}
	return !s.capabilities.WritableRunning && !refusal.HasTag(wire.TagLockDenied) && !refusal.HasTag(wire.TagInUse)
}

// Lock locks a datastore until Unlock or the end of the session. Where the
// dialect says that the device takes its own lock after a write, it waits that out.
func (s *Session) Lock(ctx context.Context, d Datastore) error {
	giveUp := s.clock.Now().Add(s.dialect.ownLockHold)
	for {
		err := s.command(ctx, element("lock", datastore("target", d)))
		refusal, refused := errors.AsType[*RefusedError](err)
		if !refused || !refusal.Locked() || !s.clock.Now().Before(giveUp) || timeout.Sleep(ctx, s.clock, time.Second) != nil {
			return err
		}
	}
}

// Unlock releases a lock. For the candidate, that discards its changes.
func (s *Session) Unlock(ctx context.Context, d Datastore) error {
	return s.command(ctx, element("unlock", datastore("target", d)))
}

// EditConfig merges config, the top-level nodes, into a datastore, obeying their
// operation attributes. An edit of running is all or nothing where the device offers that.
func (s *Session) EditConfig(ctx context.Context, d Datastore, config []*xmltree.Element) error {
	request := element("edit-config", datastore("target", d))
	if d == Running && s.capabilities.RollbackOnError {
		request.Add(leaf("error-option", "rollback-on-error"))
	}
	config = unwrap(config, "config", "data")
	return s.command(ctx, request.Add(element("config", s.junosForm(config).Edit(config)...)))
}

// unwrap removes a protocol wrapper that was pasted along with the content. We
// write our own, since devices reject one in no namespace.
func unwrap(nodes []*xmltree.Element, wrappers ...string) []*xmltree.Element {
	for _, name := range wrappers {
		if len(nodes) == 1 && (nodes[0].Is(wire.NSBase, name) || nodes[0].Is("", name)) {
			return nodes[0].Children
		}
	}
	return nodes
}

// Validate has the device check a datastore.
func (s *Session) Validate(ctx context.Context, d Datastore) error {
	switch {
	case !s.capabilities.Validate:
		return s.notOffered("<validate>", ":validate")
	case s.dialect.ValidateConfirms && s.mayBeInWindow():
		return s.unsupported("<validate> during a confirmed commit", "on "+s.dialect.Name+" it would confirm it")
	}
	return s.command(ctx, element("validate", datastore("source", d)))
}

// DiscardChanges resets the candidate to running. It discards everybody's
// edits, so call it only while holding the candidate's lock.
func (s *Session) DiscardChanges(ctx context.Context) error {
	return s.command(ctx, element("discard-changes"))
}

// Checkpoint saves running, for as long as this session lasts.
func (s *Session) Checkpoint(ctx context.Context) error {
	return s.checkpointCommand(ctx, element("checkpoint"))
}

// Rollback restores the newest checkpoint and forgets it. A warning may ask for a restart.
func (s *Session) Rollback(ctx context.Context) error {
	return s.checkpointCommand(ctx, element("rollback"))
}

// DiscardCheckpoints forgets all checkpoints of this session.
func (s *Session) DiscardCheckpoints(ctx context.Context) error {
	return s.checkpointCommand(ctx, element("discard-checkpoint", leaf("count", "0")))
}

func (s *Session) checkpointCommand(ctx context.Context, request *xmltree.Element) error {
	if !s.capabilities.Checkpoint {
		return s.notOffered("<"+request.Name+">", "#rollback")
	}
	return s.command(ctx, request)
}
