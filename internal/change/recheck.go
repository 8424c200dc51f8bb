package change

import (
	"context"

	"github.com/belay-netconf/belay/internal/device"
)

// recheck opens a window on a device that already holds the configuration,
// without a commit. Its checks and its approval then decide, as for any change,
// whether that counts as confirmed.
func (c *change) recheck(ctx context.Context) error {
	if c.conn.edited {
		if err := c.conn.discard(ctx); err != nil {
			return err
		}
	}
	c.r.Protection, c.r.Sessions = device.None, []SessionRef{c.conn.ref(ctx)}
	c.r.Started = c.clock.Now()
	c.r.Deadline = c.r.Started.Add(c.r.Policy.Timeout)
	c.r.mayRunUntil(c.r.Deadline)
	if err := c.record(ctx); err != nil {
		return err
	}
	c.o.Link = FirstSession
	c.o.see(SeenNew, c.r.Started)
	return nil
}
