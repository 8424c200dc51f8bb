// Package linux is netconfd's backend for the Linux kernel. It applies the
// interfaces and static routes of belay-device over netlink, to the interfaces
// that it is told to manage.
//
// Its rule is that after a revert the kernel is as it was, or else the change is
// refused beforehand. The configuration is not enough for that: with a link or
// an address the kernel drops leases, other people's routes, and the addresses of
// a bridge above. So a revert does not go by the configuration at all.
//
//	snapshot.go  reads what the kernel has, as messages that can be sent back
//	plan.go      turns a configuration into a goal; refuse.go says when it must not
//	undo.go      notes what a change took and added, and turns that into a goal
//	converge.go  brings the kernel to a goal
//	journal.go   keeps the notes across a crash
package linux

import "log/slog"

// Options configure the backend.
type Options struct {
	// Interfaces are the names of those to manage.
	Interfaces []string
	// StateDir is the server's. Without one, a revert does not survive a crash.
	StateDir string
	// Logger is told what is not adopted, and what cannot be applied.
	Logger *slog.Logger
}
