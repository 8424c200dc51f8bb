package datastore

import (
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
)

// Lock is the lock of one datastore. Holder is nil while it is free.
type Lock struct {
	Holder *Session
	Since  time.Time
}

// Lock returns the lock of a datastore.
func (s *Snapshot) Lock(name Name) Lock { return s.locks[name] }

// Lock takes the lock of a datastore (RFC 6241, 7.5).
func (d *Set) Lock(s *Session, name Name) error {
	return d.turn(s, func() error {
		holder, t := d.state.locks[name].Holder, d.state.trial
		switch {
		case holder != nil:
			return lockDenied(holder, name, describe(holder)+" holds the lock")
		case name == Candidate && d.state.candidate != nil:
			return lockDenied(nil, name, "it has uncommitted changes; commit or discard them")
		case name == Running && t != nil && t.owner != s:
			return lockDenied(t.owner, name, t.String())
		}
		d.state.locks[name] = Lock{Holder: s, Since: d.now()}
		return nil
	})
}

func lockDenied(by *Session, name Name, reason string) error {
	id := "0"
	if by != nil && !by.left {
		id = strconv.FormatUint(uint64(by.ID), 10)
	}
	return wire.Errorf(wire.TypeProtocol, wire.TagLockDenied, "cannot lock %s: %s", name, reason).WithInfo("session-id", id)
}

// Unlock releases a lock that the session holds (RFC 6241, 7.6).
func (d *Set) Unlock(s *Session, name Name) error {
	return d.turn(s, func() error {
		switch holder := d.state.locks[name].Holder; holder {
		case s:
			d.release(name)
			return nil
		case nil:
			return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "cannot unlock %s: it is not locked", name)
		default:
			return wire.Errorf(wire.TypeProtocol, wire.TagOperationFailed, "cannot unlock %s: %s holds the lock", name, describe(holder))
		}
	})
}

// release frees a lock. The candidate's changes go with it (RFC 6241, 8.3.5.2).
func (d *Set) release(name Name) {
	if name == Candidate && d.state.candidate != nil {
		d.report(d.state.locks[name].Holder, "unlock", Candidate, d.state.candidate, d.state.running)
		d.state.candidate = nil
	}
	d.state.locks[name] = Lock{}
}

// checkUnlocked refuses if another session has locked one of the datastores.
func (d *Set) checkUnlocked(s *Session, names ...Name) error {
	for _, name := range names {
		if holder := d.state.locks[name].Holder; holder != nil && holder != s {
			return inUse("%s is locked by %s; try again when it has finished", name, describe(holder))
		}
	}
	return nil
}

func inUse(format string, args ...any) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagInUse, format, args...)
}

func describe(s *Session) string {
	return "session " + strconv.FormatUint(uint64(s.ID), 10) + " (user " + s.User + ")"
}
