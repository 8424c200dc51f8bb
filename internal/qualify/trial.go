package qualify

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/timeout"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

var (
	errNoTimer      = errors.New("the device offers no confirmed commit")
	errNoChange     = errors.New("the device already holds the change, or does not show it. Give one that changes a visible value")
	errIrreversible = errors.New("writing the old values back would not leave the device as it was. Give a simpler change")
	errForeignEdits = errors.New("the candidate holds someone else's uncommitted edits")
	errPending      = errors.New("someone else's confirmed commit may be pending")
	errOverwritten  = errors.New("it holds neither the old values nor the new ones, so someone else may have changed them")
	errNotShown     = errors.New("running did not show the change as the candidate had it. Give a simpler one")
)

// trial is the state of one run, and the moves that its cases are made of.
type trial struct {
	clock   clockwork.Clock
	subject Subject

	offers  device.Capabilities
	dialect device.Dialect
	edit    Edit
	witness *xmldiff.Witness
	// slowest is the longest that staging or a commit has taken.
	slowest time.Duration

	// sessions are those of the present case, and token is that of its commit.
	sessions []*device.Session
	token    string
	// touched says that the device may not be as it was, and saved says so of startup.
	touched, saved bool
}

// prepare learns the change, and what the device makes of it.
func (t *trial) prepare(ctx context.Context) error {
	s, err := t.open(ctx)
	if err != nil {
		return err
	}
	t.offers, t.dialect = s.Capabilities(), s.Dialect()
	if p := s.Protection(); p != device.Persistent && p != device.SessionBound {
		return errNoTimer
	}
	if t.edit, err = t.subject.Plan(ctx, s); err != nil {
		return err
	}
	if len(t.edit.Forward) == 0 {
		return errNoChange
	}
	if err := t.claim(ctx, s); err != nil {
		return err
	}
	ctx, cancel := t.outlasting(ctx)
	defer cancel()
	return errors.Join(t.rehearse(ctx, s), s.DiscardChanges(ctx))
}

// rehearse makes the change and takes it back in the candidate, so that nothing is
// committed that could not be undone.
func (t *trial) rehearse(ctx context.Context, s *device.Session) error {
	edited := func(edit []*xmltree.Element) ([]*xmltree.Element, error) {
		if err := s.EditConfig(ctx, device.Candidate, edit); err != nil {
			return nil, err
		}
		return s.GetConfig(ctx, device.Candidate, t.scope())
	}
	before, err := s.GetConfig(ctx, device.Running, t.scope())
	if err != nil {
		return err
	}
	again, err := s.GetConfig(ctx, device.Running, t.scope())
	if err != nil {
		return err
	}
	compare := xmldiff.Options{Schema: t.edit.Schema, Ordered: true, Unsteady: xmldiff.Unsteady{}.And(before, again)}

	began := t.clock.Now()
	after, err := edited(t.edit.Forward)
	if t.slowest = t.clock.Since(began); err != nil {
		return err
	}
	if compare.Equal(before, after) {
		return errNoChange
	}
	if err := t.edit.Verify(ctx); err != nil {
		return err
	}
	t.witness = compare.Witness(before, after)
	undone, err := edited(t.edit.Undo)
	if err == nil && !compare.Equal(before, undone) {
		return errIrreversible
	}
	return err
}

// scope selects the top-level nodes that the change touches.
func (t *trial) scope() []*xmltree.Element { return device.TopLevel(t.edit.Forward) }

func (t *trial) open(ctx context.Context) (*device.Session, error) {
	s, err := t.subject.Open(ctx)
	if err == nil {
		t.sessions = append(t.sessions, s)
	}
	return s, err
}

func (t *trial) hangUp() {
	for _, s := range t.sessions {
		s.Close()
	}
	t.sessions = nil
}

// claim locks the candidate, provided that nobody else has anything under way.
func (t *trial) claim(ctx context.Context, s *device.Session) error {
	if slices.Contains(s.LockOrder(), device.Running) {
		if err := tryLock(ctx, s, device.Running); err != nil && !s.HasNoSuchLock(device.Running, err) {
			return err
		}
	}
	if err := s.Lock(ctx, device.Candidate); err != nil {
		return err
	}
	if pending, err := s.PendingCommit(ctx); pending != "" {
		return errPending
	} else if err != nil {
		return err
	}
	return t.checkCandidate(ctx, s)
}

// tryLock takes a lock and gives it back.
func tryLock(ctx context.Context, s *device.Session, store device.Datastore) error {
	if err := s.Lock(ctx, store); err != nil {
		return err
	}
	return s.Unlock(ctx, store)
}

// stage returns a new session that has the change in its locked candidate.
func (t *trial) stage(ctx context.Context) (*device.Session, error) {
	s, err := t.open(ctx)
	if err != nil {
		return nil, err
	}
	if err := t.claim(ctx, s); err != nil {
		return nil, err
	}
	t.touched = true
	return s, s.EditConfig(ctx, device.Candidate, t.edit.Forward)
}

// shortTimer is as short as the device's pace allows.
func (t *trial) shortTimer() time.Duration {
	return t.dialect.ConfirmTimeout(10*time.Second + 4*t.slowest)
}

// longTimer does not fire before a case has ended.
func (t *trial) longTimer() time.Duration { return t.dialect.ConfirmTimeout(time.Minute + 8*t.slowest) }

// commit makes a confirmed commit of what s has staged, sees that it is in
// effect, and returns when its timer will have run out.
func (t *trial) commit(ctx context.Context, s *device.Session, timer time.Duration) (expiry time.Time, err error) {
	if t.offers.ConfirmedCommit11 {
		t.token = rand.Text()
	}
	began := t.clock.Now()
	if err := s.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: timer, Persist: t.token}); err != nil {
		return expiry, err
	}
	t.slowest, expiry = max(t.slowest, t.clock.Since(began)), t.clock.Now().Add(timer)
	seen, err := t.look(ctx, s, device.Running)
	if err == nil && seen != xmldiff.New {
		err = errNotShown
	}
	return expiry, err
}

// start is stage and commit.
func (t *trial) start(ctx context.Context, timer time.Duration) (*device.Session, time.Time, error) {
	s, err := t.stage(ctx)
	if err != nil {
		return nil, time.Time{}, err
	}
	expiry, err := t.commit(ctx, s, timer)
	return s, expiry, err
}

func (t *trial) look(ctx context.Context, s *device.Session, store device.Datastore) (xmldiff.Verdict, error) {
	read, err := s.GetConfig(ctx, store, t.scope())
	return t.witness.Judge(read), err
}

// lookEvery leaves the device idle in between: Yuma123's timer does not fire otherwise.
const lookEvery = 3 * time.Second

// reverts watches from a new session, between two times, whether the old configuration comes back.
func (t *trial) reverts(ctx context.Context, from, until time.Time) (bool, error) {
	if err := timeout.Sleep(ctx, t.clock, t.clock.Until(from)); err != nil {
		return false, err
	}
	s, err := t.open(ctx)
	for err == nil {
		var seen xmldiff.Verdict
		last := !t.clock.Now().Before(until)
		if seen, err = t.look(ctx, s, device.Running); err == nil && (seen == xmldiff.Old || last) {
			return seen == xmldiff.Old, nil
		}
		if err == nil {
			err = timeout.Sleep(ctx, t.clock, lookEvery)
		}
	}
	return false, err
}

// restore makes one try at leaving the device as it was, with no timer and nothing in the candidate.
func (t *trial) restore(ctx context.Context) error {
	s, err := t.open(ctx)
	if err != nil {
		return err
	}
	if t.token != "" {
		if err := s.CancelCommit(ctx, t.token); err != nil && (!refused(err) || locked(err)) {
			return err
		}
		t.token = ""
	}
	if err := t.reclaim(ctx, s); errors.Is(err, errOnlyTheirs) && !t.saved {
		return nil
	} else if err != nil {
		return err
	}
	seen, err := t.look(ctx, s, device.Running)
	if err == nil && seen == xmldiff.New {
		if err = s.EditConfig(ctx, device.Candidate, t.edit.Undo); err == nil {
			err = s.Commit(ctx, device.CommitOptions{})
		}
		if err != nil {
			return errors.Join(err, s.DiscardChanges(ctx))
		}
		seen, err = t.look(ctx, s, device.Running)
	}
	switch {
	case err != nil:
		return err
	case seen == xmldiff.Neither:
		return errOverwritten
	case seen == xmldiff.New:
		return errors.New("a reverse edit did not undo it")
	case t.saved:
		err = s.SaveToStartup(ctx)
		t.saved = err != nil
	}
	return err
}

// errOnlyTheirs says that the change is in neither datastore, and that the candidate is someone else's.
var errOnlyTheirs = errors.New("someone else has edited the candidate")

// reclaim locks the candidate, and takes our change out of it.
func (t *trial) reclaim(ctx context.Context, s *device.Session) error {
	lockErr := s.Lock(ctx, device.Candidate)
	if refusal, ok := errors.AsType[*device.RefusedError](lockErr); lockErr != nil && (!ok || refusal.LockHolder() != 0) {
		return lockErr
	}
	if err := t.checkCandidate(ctx, s); !errors.Is(err, errForeignEdits) {
		return errors.Join(err, lockErr)
	}
	if running, err := t.look(ctx, s, device.Running); running != xmldiff.Old || err != nil {
		return cmp.Or(err, errForeignEdits)
	}
	switch candidate, err := t.look(ctx, s, device.Candidate); {
	case err != nil:
		return err
	case candidate != xmldiff.New:
		return errOnlyTheirs
	}
	if err := s.EditConfig(ctx, device.Candidate, t.edit.Undo); err != nil {
		return err
	}
	if err := t.checkCandidate(ctx, s); errors.Is(err, errForeignEdits) {
		return errOnlyTheirs
	} else if err != nil {
		return err
	}
	// It equals running, but still counts as modified.
	if err := s.DiscardChanges(ctx); err != nil || lockErr == nil {
		return err
	}
	return s.Lock(ctx, device.Candidate)
}

func refused(err error) bool {
	_, ok := errors.AsType[*device.RefusedError](err)
	return ok
}

func locked(err error) bool {
	refusal, ok := errors.AsType[*device.RefusedError](err)
	return ok && refusal.Locked()
}

// checkCandidate returns errForeignEdits unless the candidate equals running.
func (t *trial) checkCandidate(ctx context.Context, s *device.Session) error {
	clean, err := change.CandidateIsClean(ctx, s, t.edit.Forward)
	if err == nil && !clean {
		return errForeignEdits
	}
	return err
}
