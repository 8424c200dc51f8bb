package datastore

import (
	"context"
	"fmt"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
)

// startShare is the percentage of the budget that running and startup may take together. It is judged by their
// Size, and not by the memory in use, because what they share now may be apart after a start.
const startShare = 65

// checkRoom refuses content for a datastore that there is no memory to keep. Less content is always taken.
func (d *Set) checkRoom(name Name, before, after *tree.Node) error {
	if after.Size() < before.Size() || after == before || name == Candidate && after == d.state.running {
		return nil
	}
	if name == Startup {
		// A pending commit may yet be confirmed or reverted.
		return d.checkSize(max(d.state.running.Size(), d.state.confirmed().Size()) + after.Size())
	}
	if err := d.checkSize(after.Size()); err != nil {
		return err
	}
	return d.config.Budget.Check()
}

// checkStartable refuses a running configuration that the next start could not load beside startup. A start
// repeats the change, and at worst holds all that it adds before it drops anything.
func (d *Set) checkStartable(running *tree.Node) error {
	stored := d.state.confirmed()
	held := stored.Size() + d.state.startup.Size()
	if running == d.state.running || d.checkSize(held+running.Size()) == nil {
		return nil
	}
	added := 0
	for c := range tree.Changes(stored, running) {
		if c.Kind != tree.Moved {
			added += c.New.Size()
		}
	}
	if added == 0 {
		return nil
	}
	return d.checkSize(max(held+added, running.Size()+d.state.startup.Size()))
}

func (d *Set) checkSize(size int) error {
	memory := d.config.Budget.Size()
	if limit := memory / 100 * startShare; memory > 0 && size > limit {
		return fmt.Errorf("%w: the configuration would take %d MiB to load, and a server with %d MiB keeps at most %d; "+
			"delete some of running or startup first, or give the server more memory", budget.ErrExceeded, size>>20+1, memory>>20, limit>>20)
	}
	return nil
}

// storedFaults validates a stored configuration as far as the memory goes. All of it was valid when it was stored, but
// each change needed only its own indexes, and those of all changes together may not fit.
func (d *Set) storedFaults(config *tree.Node) tree.Errors {
	claim := d.config.Budget.Claim()
	defer claim.Release()
	faults := d.config.Validator.Full(claim.Context(context.Background()), config)
	if claim.Err() == nil {
		return faults
	}
	d.config.Log.Warn("there is not enough memory to validate all of the stored configuration; if the modules have changed, start once with more")
	return faults[:len(faults)-1] // the last is the refusal
}
