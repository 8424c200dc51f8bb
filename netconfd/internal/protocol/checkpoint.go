package protocol

import (
	"errors"
	"slices"
	"strconv"

	"github.com/belay-netconf/belay/internal/wire"
)

// checkpoint saves running in the session's ring. That is one pointer.
func checkpoint(c *call) error {
	if err := c.accept(); err != nil {
		return err
	}
	if err := c.server.memory().Check(); err != nil { // it keeps what later changes would free
		return err
	}
	if len(c.checkpoints) == c.server.config.RollbackDepth {
		c.checkpoints = slices.Delete(c.checkpoints, 0, 1)
	}
	c.checkpoints = append(c.checkpoints, c.running())
	return nil
}

func rollback(c *call) error {
	if len(c.checkpoints) == 0 && len(c.op.Children) == 0 {
		return errNoCheckpoint() // and not that the default count is too high
	}
	count, err := c.checkpointCount()
	if err != nil {
		return err
	}
	if count == 0 {
		return errNoCheckpoint()
	}
	restartRequired, err := c.server.stores.Rollback(c.Session, c.checkpoints[len(c.checkpoints)-count])
	if err != nil {
		return err
	}
	c.popCheckpoints(count)
	c.afterReply = c.server.dropDenied
	if restartRequired {
		c.errors = append(c.errors, &wire.Error{Type: wire.TypeApplication, Tag: wire.TagRestartRequired, Warning: true,
			Message: "the configuration is restored, but part of it takes effect only after a restart"})
	}
	return nil
}

func errNoCheckpoint() error {
	return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "this session has no checkpoint to roll back to")
}

func discardCheckpoint(c *call) error {
	count, err := c.checkpointCount()
	if err == nil {
		c.popCheckpoints(count)
	}
	return err
}

// checkpointCount returns how many of the newest checkpoints an operation is about.
// A <count> is 1 by default, and 0 means all.
func (c *call) checkpointCount() (int, error) {
	if err := c.accept("count"); err != nil {
		return 0, err
	}
	text, saved := "1", len(c.checkpoints)
	if p := c.op.Child("count"); p != nil {
		text = p.Value()
	}
	// A number that is out of range comes back as the nearest in range.
	switch count, err := strconv.Atoi(text); {
	case count < 0 || errors.Is(err, strconv.ErrSyntax):
		return 0, invalid("count", "<count> must be a whole number, not %.40q", text)
	case count > saved:
		return 0, wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<%s> asks for %.40s checkpoints, and this session has %d", c.op.Name, text, saved).
			WithInfo("bad-element", "count")
	case count == 0:
		return saved, nil
	default:
		return count, nil
	}
}

func (s *session) popCheckpoints(n int) {
	s.checkpoints = slices.Delete(s.checkpoints, len(s.checkpoints)-n, len(s.checkpoints))
}
