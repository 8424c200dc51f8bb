package datastore

import (
	"iter"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
)

// Write is a change to one datastore.
type Write struct {
	// Operation names the rpc, for the audit log.
	Operation string
	Target    Name
	// Content computes the target's new content from the present state.
	Content func(*Snapshot) (*tree.Node, error)
	// TestOnly makes every check, and changes nothing.
	TestOnly bool
}

// Write changes a datastore, wholly or not at all. Running and startup must be
// valid afterwards; the candidate need not be until it is committed (RFC 7950, 8.3.3).
func (d *Set) Write(s *Session, w Write) error {
	return d.turn(s, func() error {
		if err := d.checkWritable(s, w.Target); err != nil {
			return err
		}
		after, err := w.Content(&d.state)
		if err != nil {
			return err
		}
		before := d.state.Root(w.Target)
		if err := authorize(s, before, after); err != nil {
			return err
		}
		if err := d.checkRoom(w.Target, before, after); err != nil {
			return err
		}
		// Deleting startup is a return to the factory state, which is empty.
		if w.Target == Running || w.Target == Startup && !after.IsEmpty() {
			if err := d.validate(s.Claim, d.state.running, after); err != nil {
				return err
			}
		}
		if w.TestOnly {
			return nil
		}
		if err := d.replace(w.Target, after); err != nil {
			return err
		}
		d.report(s, w.Operation, w.Target, before, after)
		return nil
	})
}

// checkWritable also keeps others off running during a confirmed commit, whose
// revert would silently take their acknowledged change with it.
func (d *Set) checkWritable(s *Session, name Name) error {
	if t := d.state.trial; name == Running && t != nil && t.owner != s {
		return inUse("cannot change running: %s", t)
	}
	return d.checkUnlocked(s, name)
}

func (d *Set) replace(name Name, content *tree.Node) (err error) {
	switch name {
	case Running:
		_, err = d.activate(content, d.state.trial == nil)
	case Candidate:
		d.state.candidate = content
	case Startup:
		if err = d.save(d.state.confirmed(), content); err == nil {
			d.state.startup = content
		}
	}
	return err
}

// Copy returns the Write of <copy-config> between two datastores.
func Copy(source, target Name) Write {
	return Write{Operation: "copy-config", Target: target, Content: func(s *Snapshot) (*tree.Node, error) {
		// RFC 6241, 8.4.1: a reboot must undo a pending commit.
		if target == Startup && s.trial != nil {
			return nil, inUse("cannot save %s to startup: %s; confirm it first", source, s.trial)
		}
		return s.Root(source), nil
	}}
}

// Discard returns the Write of <discard-changes>.
func Discard() Write {
	w := Copy(Running, Candidate)
	w.Operation = "discard-changes"
	return w
}

// activate makes a valid configuration the running one: first in the backend,
// which may refuse it, then on disk if it is final. After an error, both and
// running are as they were.
func (d *Set) activate(config *tree.Node, final bool) (restartRequired bool, err error) {
	before := d.state.running
	if err := d.checkStartable(config); err != nil {
		return false, err
	}
	if restartRequired, err = d.config.Driver.Commit(before, config); err != nil {
		d.config.Log.Warn("the backend refused a change", "reason", err)
		return false, wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "%v", err)
	}
	if final {
		if err := d.save(config, d.state.startup); err != nil {
			_ = d.config.Driver.Revert(config, before) // the driver reports a failure, and retries
			return false, err
		}
		d.config.Driver.Confirm()
	}
	if restartRequired {
		d.config.Log.Warn("part of this change takes effect only after a restart")
	}
	d.state.running = config
	return restartRequired, nil
}

// Rollback makes an earlier running configuration the running one again. It is
// refused whenever a commit or an edit of running would be.
func (d *Set) Rollback(s *Session, checkpoint *tree.Node) (restartRequired bool, err error) {
	err = d.turn(s, func() error {
		if err := d.checkWritable(s, Running); err != nil {
			return err
		}
		if err := d.checkUnlocked(s, Candidate); err != nil {
			return err
		}
		before := d.state.running
		if err := authorize(s, before, checkpoint); err != nil {
			return err
		}
		if restartRequired, err = d.activate(checkpoint, d.state.trial == nil); err != nil {
			return err
		}
		d.rebaseCandidate(before)
		d.report(s, "rollback", Running, before, checkpoint)
		return nil
	})
	return restartRequired, err
}

// rebaseCandidate follows an undo of running. The candidate keeps its own
// changes but not the undone ones, which its next commit would bring back.
func (d *Set) rebaseCandidate(undone *tree.Node) {
	if d.state.candidate != nil {
		d.state.candidate = replay(tree.Changes(undone, d.state.candidate), d.state.running)
	}
}

// replay makes changes on another tree than their own. It leaves out those
// inside a node that is not there.
func replay(changes iter.Seq[tree.Change], root *tree.Node) *tree.Node {
	for c := range changes {
		switch exists := root.Find(c.Path) != nil; {
		case c.Kind == tree.Created && exists:
			root = root.Set(c.Path, c.New)
			continue
		case c.Kind == tree.Updated && !exists:
			c.Kind = tree.Created
		}
		next, err := tree.Apply(root, []tree.Change{c})
		if err != nil && c.Kind == tree.Created && c.After != nil {
			// The entry that it followed is gone.
			c.After = nil
			next, err = tree.Apply(root, []tree.Change{c})
		}
		if err == nil {
			root = next
		}
	}
	return root
}
