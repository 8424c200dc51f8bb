package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/semaphore"
)

// A Dialer's sessions share one budget for the memory that large reads take.
//
// Nobody knows how large a reply is before it comes. So it is charged as it grows,
// and one that finds no room is read to its end and dropped. The session then waits
// for room of that size, with no rpc outstanding and no timeout running, and asks again.
const (
	defaultReadBudget = 256 << 20
	// largeReply is the size up to which a reply is never charged and never waits.
	largeReply = 512 << 10
	// unknownSize is assumed of a paged reply, which is not read to its end.
	unknownSize = 8 << 20
	// scanCost and treeCost are the bytes of memory for a byte of reply. A change
	// holds the trees of running, of the candidate and of running again.
	scanCost = 4
	treeCost = 32
	// largePlan is the size of stated configuration up to which planning never waits,
	// and planCost the bytes of memory that planning takes for each byte of it.
	largePlan = 64 << 10
	planCost  = 128
	// maxParsers is how many large replies outside the budget are parsed at a time.
	// That is a wait for the CPU alone, never for a device.
	maxParsers = 2
)

var errNoRoom = errors.New("the budget has no room for the reply")

type budget struct {
	size int64
	// A session takes room in plans before it takes any in room, so that no two wait for each other.
	plans, room *semaphore.Weighted
	parsers     *semaphore.Weighted
}

func (d *Dialer) readBudget() *budget {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.budget == nil {
		size := cmp.Or(d.ReadBudget, defaultReadBudget)
		d.budget = &budget{
			size: size, plans: semaphore.NewWeighted(size), room: semaphore.NewWeighted(size), parsers: semaphore.NewWeighted(maxParsers),
		}
	}
	return d.budget
}

// A share is one session's part of the budget.
type share struct {
	*budget

	mu sync.Mutex
	// queues says that large reads wait their turn.
	queues bool
	// held is its room for reads, and planning that for a plan.
	held, planning int64
	// cost is that of the read in flight, if it may be refused. refused is its size, once it has been.
	cost, refused int64
	// lastScan is the size of the last scan that had to wait. The next is likely to be the same.
	lastScan int64
}

// QueueLargeReads makes large reads of configuration wait until the Dialer's budget
// has room. The session keeps that room until ReleaseReads, or its end.
func (s *Session) QueueLargeReads() {
	s.share.setQueues(true)
	context.AfterFunc(s.transport.life, s.ReleaseReads)
}

// StopQueueing lets every later read go at once. Call it before a window opens.
func (s *Session) StopQueueing() { s.share.setQueues(false) }

// AwaitRoomToPlan waits its turn to plan a change of so many bytes of stated configuration.
// Call it once, before any read. The session keeps that room as it keeps that for reads.
func (s *Session) AwaitRoomToPlan(ctx context.Context, stated int) error {
	if stated <= largePlan {
		return nil
	}
	sh := s.share
	need := min(int64(stated)*planCost, sh.size)
	if !s.acquire(ctx, sh.plans, need) {
		if ctx.Err() == nil {
			return nil // the session has ended, which its next call reports
		}
		return fmt.Errorf("%s: the change was still waiting behind other large ones: %w", s.name, context.Cause(ctx))
	}
	sh.mu.Lock()
	sh.planning += need
	sh.mu.Unlock()
	context.AfterFunc(s.transport.life, s.ReleaseReads)
	return nil
}

// ReleaseReads says that what was read and planned is no longer needed.
func (s *Session) ReleaseReads() {
	sh := s.share
	sh.release()
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.plans.Release(sh.planning)
	sh.planning = 0
}

func (sh *share) release() {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.room.Release(sh.held)
	sh.held = 0
}

// acquire gives up when ctx or the session ends.
func (s *Session) acquire(ctx context.Context, from *semaphore.Weighted, need int64) bool {
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(s.transport.life, stop)()
	return from.Acquire(waiting, need) == nil
}

func (sh *share) setQueues(queues bool) {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.queues = queues
}

// readInBudget is inTurn for a read, each byte of whose reply takes cost bytes of memory.
func (s *Session) readInBudget(ctx context.Context, operation string, cost int64, talk func(context.Context) error) error {
	sh := s.share
	sh.mu.Lock()
	// A session that holds room must not wait for more: two could wait for each other.
	charged, size := sh.queues && sh.held == 0 && operation == "get-config", int64(0)
	if cost == scanCost {
		size = sh.lastScan
	}
	sh.mu.Unlock()
	if !charged {
		return s.inTurn(ctx, operation, talk)
	}

	if size == 0 {
		err := s.inTurn(ctx, operation, func(ctx context.Context) error {
			sh.charge(cost)
			err := talk(ctx)
			if refused := sh.charge(0); errors.Is(err, errNoRoom) {
				size, err = refused, nil
			}
			return err
		})
		if size == 0 || err != nil {
			s.releaseIfDone(cost, err)
			return err
		}
	}
	err := s.awaitRoom(ctx, size, cost)
	if err != nil {
		return fmt.Errorf("%s: <%s> was still waiting behind other large reads: %w", s.name, operation, err)
	}
	err = s.inTurn(ctx, operation, talk)
	s.releaseIfDone(cost, err)
	return err
}

// releaseIfDone gives room back after a read that has left no tree.
func (s *Session) releaseIfDone(cost int64, err error) {
	if cost == scanCost || err != nil || s.transport.err() != nil {
		s.share.release()
	}
}

// charge sets the cost of the read in flight, and returns the size of the last if that was refused.
func (sh *share) charge(cost int64) (refused int64) {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	refused, sh.cost, sh.refused = sh.refused, cost, 0
	return refused
}

// awaitRoom returns early if the session ends, so that the read fails as any other would.
func (s *Session) awaitRoom(ctx context.Context, size, cost int64) error {
	sh := s.share
	need := min(size*cost, sh.size)
	if !s.acquire(ctx, sh.room, need) {
		return context.Cause(ctx)
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.held += need; cost == scanCost {
		sh.lastScan = size
	}
	return nil
}

// fits reports whether there is room for a reply that has grown to size, and takes it.
// If not, it gives back what the reply had.
func (sh *share) fits(size int) bool {
	if size <= largeReply {
		return true
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	more := min(int64(size)*sh.cost, sh.size) - sh.held
	if more <= 0 || sh.room.TryAcquire(more) {
		sh.held += max(more, 0)
		return true
	}
	sh.room.Release(sh.held)
	sh.held = 0
	return false
}

// refuse notes the size of a reply that did not fit.
func (sh *share) refuse(size int) error {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	sh.refused = int64(size)
	return errNoRoom
}

// pagesFit is fits for the pages of a reply so far. A scan keeps none of them, and
// cannot begin again once its Visitor has seen one.
func (sh *share) pagesFit(size int) bool {
	sh.mu.Lock()
	if sh.cost == scanCost {
		sh.cost = 0
	}
	sh.mu.Unlock()
	return sh.fits(size)
}

// parse runs the parser of a message. A tree is ten times as large as its text, so
// the windows of a wave must not all build theirs at once.
func (sh *share) parse(ctx context.Context, size int, parse func()) {
	sh.mu.Lock()
	outside := size > largeReply && sh.held == 0
	sh.mu.Unlock()
	if outside && sh.parsers.Acquire(ctx, 1) == nil {
		defer sh.parsers.Release(1)
	}
	parse()
}
