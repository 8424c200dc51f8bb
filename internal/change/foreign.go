package change

import (
	"context"
	"errors"
	"fmt"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// errForeignEdits is rule 3's stop: any commit would take those edits along.
var errForeignEdits = &Cause{
	Reason:  v1alpha1.ReasonDeviceBusy,
	Message: "the device's candidate holds someone else's uncommitted edits, which Belay neither commits nor discards",
}

// errBrokenRead is a read of everything that ended the session.
var errBrokenRead = errors.New("a read of the whole configuration broke off")

// maxBrokenReads tells a device that cannot be read whole from a connection that happened to fail.
const maxBrokenReads = 2

// checkCandidate returns errForeignEdits unless the candidate equals running. Of a
// device that cannot be read whole, it compares the top-level nodes that are touched,
// and leaves the rest to the lock (RFC 6241, 7.5).
func (c *change) checkCandidate(ctx context.Context, touched []*xmltree.Element) error {
	locked := c.conn.holds(device.Candidate)
	if !c.conn.hasCandidate() || c.conn.compared || locked && c.conn.Dialect().LockProvesCleanCandidate {
		return nil
	}
	if c.r.BrokenReads < maxBrokenReads {
		switch err := c.conn.compareStores(ctx, nil); {
		case is[*device.ReplyError](err), is[*device.RefusedError](err) && !busy(err):
		case is[*device.NoReplyError](err) && ctx.Err() == nil:
			return fmt.Errorf("%w: %w", errBrokenRead, err)
		default:
			c.conn.compared = locked && err == nil
			return err
		}
	}
	return c.conn.compareStores(ctx, device.TopLevel(touched))
}

// CandidateIsClean makes a change's own test of the candidate, for a caller that is not one.
func CandidateIsClean(ctx context.Context, s *device.Session, touched []*xmltree.Element) (bool, error) {
	err := (&change{conn: &conn{Session: s}}).checkCandidate(ctx, touched)
	if errors.Is(err, errForeignEdits) {
		return false, nil
	}
	return err == nil, err
}

func (c *conn) compareStores(ctx context.Context, filter []*xmltree.Element) error {
	var running, candidate, again xmldiff.Summary
	if err := c.Scan(ctx, device.Running, filter, &running); err != nil {
		return err
	}
	if err := c.Scan(ctx, device.Candidate, filter, &candidate); err != nil || len(running.Differences(&candidate, &running)) == 0 {
		return err
	}
	// Some devices encrypt their secrets afresh for each read.
	if err := c.Scan(ctx, device.Running, filter, &again); err != nil || len(running.Differences(&candidate, &again)) == 0 {
		return err
	}
	return errForeignEdits
}
