//go:build linux

package linux

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/belay-netconf/belay/netconfd"
)

type backend struct {
	managed []string
	log     *slog.Logger
	journal journal // only for Start, Apply and Confirm, which take turns

	mu      sync.Mutex
	cleared map[int]counters // by interface index: the kernel's counters when last cleared
}

var (
	_ netconfd.Restorer = (*backend)(nil)
	_ netconfd.Observer = (*backend)(nil)
)

// New returns a backend for interfaces of the process's network namespace.
func New(opts Options) (netconfd.Backend, error) {
	if len(opts.Interfaces) == 0 {
		return nil, errors.New("the linux backend has no interface to manage. Name each with --interface")
	}
	var caps [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0]); err != nil {
		return nil, fmt.Errorf("read the process's capabilities: %w", err)
	}
	if caps[0].Effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		return nil, errors.New("the linux backend needs CAP_NET_ADMIN. Grant that capability, or run as root")
	}
	nl.EnableErrorMessageReporting = true // The kernel then says why it refuses.
	b := &backend{managed: slices.Compact(slices.Sorted(slices.Values(opts.Interfaces))), log: opts.Logger, cleared: map[int]counters{}}
	b.journal = newJournal(opts.StateDir)
	return b, nil
}

// Start undoes what a crash left unconfirmed, applies what it can of the
// configuration, and adopts each managed interface that has no entry. Entries
// cannot be deleted, so that happens only when an interface is first managed.
func (b *backend) Start(ctx context.Context, config netconfd.Config) (json.RawMessage, error) {
	want, err := readDocument(config)
	if err != nil {
		return nil, err
	}
	if err := b.journal.load(); err != nil {
		b.log.Warn("the notes of an unconfirmed commit cannot be read, so only the configuration is restored", "error", err)
	}
	// A start that stands in for a revert does no more than a revert.
	reverts := len(b.journal.notes) > 0 && b.journal.notes[0].Base == want.digest()
	if len(b.journal.notes) > 0 {
		b.log.Warn("undoing a commit that was not confirmed when netconfd last ran")
		_ = b.undo(ctx, b.journal.take(0), want) // The server tries again, and reports a failure.
	}
	kernel, err := readSnapshot()
	if err != nil {
		return nil, err
	}
	known := filter(b.managed, func(name string) bool { return want.iface(name) != nil })
	adopted, err := b.adopt(kernel, want)
	if err != nil {
		return nil, err
	}
	if !reverts {
		g, err := plan(kernel, want, want, known, nil)
		failed, tolerated := g.converge(ctx)
		b.warn(errors.Join(err, failed, tolerated))
	}
	return json.Marshal(adopted)
}

func (b *backend) warn(err error) {
	if err != nil {
		b.log.Warn("the kernel does not have all that it should", "reason", err)
	}
}

func (b *backend) Apply(ctx context.Context, change netconfd.Change) (netconfd.Result, error) {
	if change.Revert {
		return netconfd.Result{}, b.revert(ctx, change.After)
	}
	if !slices.ContainsFunc(change.Edits, concernsKernel) {
		return netconfd.Result{}, nil
	}
	before, err := readDocument(change.Before)
	if err != nil {
		return netconfd.Result{}, err
	}
	after, err := readDocument(change.After)
	if err != nil {
		return netconfd.Result{}, err
	}
	return netconfd.Result{}, b.commit(ctx, before, after)
}

func (b *backend) commit(ctx context.Context, before, after *document) error {
	if err := b.check(before, after); err != nil {
		return err
	}
	kernel, err := readSnapshot()
	if err != nil {
		return err
	}
	g, err := plan(kernel, before, after, filter(b.managed, func(name string) bool { return differs(before, after, name) }), b.managed)
	if err != nil {
		return err
	}
	if err := checkRevertible(kernel, g, b.journal.notes); err != nil {
		return err
	}
	n, err := newNote(before.digest(), kernel, g)
	if err != nil {
		return err
	}
	if err := b.journal.push(n); err != nil {
		b.journal.notes = b.journal.notes[:len(b.journal.notes)-1]
		return fmt.Errorf("the change was not made, because it could not be undone after a crash: %w", err)
	}
	failed, tolerated := g.converge(ctx)
	if failed == nil {
		b.warn(tolerated)
	}
	// Should either of these fail, the note as it is still undoes the change.
	if result, err := readSnapshot(); err == nil {
		n.narrow(kernel, result)
		_ = b.journal.save()
	}
	return failed
}

// revert undoes the changes since the kernel first had the configuration to.
func (b *backend) revert(ctx context.Context, to netconfd.Config) error {
	if len(b.journal.notes) == 0 {
		return nil
	}
	want, err := readDocument(to)
	if err != nil {
		return err
	}
	base := want.digest()
	first := slices.IndexFunc(b.journal.notes, func(n *note) bool { return n.Base == base && !n.Owed })
	if first < 0 {
		first = len(b.journal.notes)
	}
	return b.undo(ctx, b.journal.take(first), want)
}

// undo takes over notes. What it cannot put back goes into the journal again, as owed.
func (b *backend) undo(ctx context.Context, notes []*note, to *document) error {
	if len(notes) == 0 {
		return nil
	}
	kernel, err := readSnapshot()
	if err != nil {
		b.journal.notes = append(b.journal.notes, notes...)
		return err
	}
	g := undo(kernel, notes)
	owed := g.owed(to.digest())
	_ = b.journal.push(owed) // A revert needs no disk. The notes that are there still undo the change.
	failed, tolerated := g.converge(ctx)
	b.warn(tolerated)
	if failed == nil {
		b.journal.notes = b.journal.notes[:len(b.journal.notes)-1]
	} else if result, err := readSnapshot(); err == nil {
		owed.Intact = intact(owed.Before, result)
		for _, o := range owed.Before.objects() {
			owed.Intact[o.id()] = owed.Intact[o.id()] || !g.required[o.id()]
		}
	}
	b.saveJournal()
	return failed
}

// Confirm forgets how to undo the changes so far. What a revert still owes is
// given up where one of them has been, since it may no longer be wanted there.
func (b *backend) Confirm(context.Context) {
	if len(b.journal.notes) == 0 {
		return
	}
	confirmed := newScope()
	for _, n := range b.journal.notes {
		if !n.Owed {
			confirmed.add(n.Scope)
		}
	}
	b.journal.notes = filter(b.journal.notes, func(n *note) bool {
		superseded := slices.ContainsFunc(n.Before.Links, func(l *link) bool { return confirmed.Links[l.Index] })
		if n.Owed && superseded {
			b.log.Warn("giving up the rest of a failed revert, because a later commit on those interfaces is confirmed")
		}
		return n.Owed && !superseded
	})
	b.saveJournal()
}

func (b *backend) saveJournal() {
	if err := b.journal.save(); err != nil {
		b.log.Warn("the notes for a revert could not be updated, so the next start undoes the old ones before it applies the configuration", "error", err)
	}
}

func concernsKernel(e netconfd.Edit) bool {
	return strings.HasPrefix(e.Path, interfacesPath) || strings.HasPrefix(e.Path, routingPath)
}

func differs(a, b *document, name string) bool {
	return !reflect.DeepEqual(a.iface(name), b.iface(name)) || !slices.Equal(a.routesOn(name), b.routesOn(name))
}

// check refuses what would be stored but not be true of the kernel.
func (b *backend) check(before, after *document) error {
	for _, name := range b.managed {
		if after.iface(name) == nil {
			return fmt.Errorf("interface %s is managed, so its entry cannot be deleted. To shut it down, set enabled to false", name)
		}
	}
	for _, i := range after.Interfaces.Interface {
		if !slices.Contains(b.managed, i.Name) && differs(before, after, i.Name) {
			return fmt.Errorf("interface %s is not managed, only %s. Start netconfd with --interface %[1]s to change it or its routes",
				i.Name, strings.Join(b.managed, ", "))
		}
	}
	for _, r := range after.Routing.Route {
		if r.Prefix.Prefix != r.Prefix.Masked() {
			return fmt.Errorf("route %s has host bits set. Write it as %s", r.Prefix, r.Prefix.Masked())
		}
	}
	for _, name := range b.managed {
		// A fault that is stored already must not stop every commit.
		if err := after.iface(name).fault(); err != nil && before.iface(name).fault() == nil {
			return fmt.Errorf("interface %s: %w", name, err)
		}
	}
	return nil
}
