package simulation_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
)

// other is the router's second DeviceConfig.
const other = name + "/other"

// A shape is what people do to a router's DeviceConfigs. In each, the one that is
// called name ends up stating the scenario's effect.
type shape string

const (
	alone shape = "one new DeviceConfig"
	// Both change a value alike, and an interface moves from one to the other.
	together shape = "two that change together"
	// One is deleted, and its configuration comes back under a new name.
	renamed shape = "a rename"
	// Two interfaces change places, so that only the records change.
	swapped shape = "a swap of owners"
)

// moving is stated before and after every shared change.
const moving = "moving"

func interfaces(mtu int, names ...string) string {
	var xml strings.Builder
	for _, name := range names {
		fmt.Fprintf(&xml, "<interface><name>%s</name><mtu>%d</mtu></interface>", name, mtu)
	}
	return `<interfaces xmlns="urn:belay:device">` + xml.String() + "</interfaces>"
}

// state gives a DeviceConfig its next generation.
func (r *run) state(config, xml string) {
	next := r.world.InputsFor(config, xml)
	if r.hasty {
		next.SettleTime = 0
	}
	r.world.Update(config, func(in *worker.Inputs) {
		next.Generation, next.Requests = in.Generation+1, in.Requests
		*in = *next
	})
}

func (r *run) remove(config string) {
	r.world.Update(config, func(in *worker.Inputs) {
		if in.Generation > 0 {
			in.Generation, in.Deleting = in.Generation+1, true
		}
	})
}

// prepare has what the shape starts from confirmed, without faults.
func (r *run) prepare() {
	switch r.shape {
	case alone:
		return
	case together, swapped:
		r.state(name, sim.System(sim.Original)+interfaces(1600, moving, "common"))
		r.state(other, interfaces(1600, "second", "common"))
	case renamed:
		r.state(other, sim.System(sim.Original)+interfaces(1600, moving))
	}
	time.Sleep(30 * time.Second)
	r.router.Need(moving)
}

// edit makes the shape's edits, which do not arrive at the same moment.
func (r *run) edit() {
	const lag = 500 * time.Millisecond
	switch r.shape {
	case alone:
		r.state(name, sim.System(r.effect))
	case together:
		r.state(name, sim.System(r.effect)+interfaces(9000, "common"))
		time.Sleep(lag)
		r.state(other, interfaces(9000, "second", "common", moving))
	case swapped:
		r.state(name, sim.System(r.effect)+interfaces(1600, "second", "common"))
		time.Sleep(lag)
		r.state(other, interfaces(1600, moving, "common"))
	case renamed:
		r.remove(other)
		time.Sleep(lag)
		r.state(name, sim.System(r.effect)+interfaces(9000, moving))
	}
}

// hasEffect reports whether a generation of a DeviceConfig stands or falls with the scenario's effect.
func (r *run) hasEffect(config string, generation int64) bool {
	if r.shape == together || r.shape == swapped {
		return generation == 2 && (config == name || r.shape == together)
	}
	return config == name && generation == 1
}

// judgeMembers holds the members of a shared change to one outcome, and their
// records to what they own: deleting them all must give the first configuration back.
func (r *run) judgeMembers(first string) {
	theirs, exists := r.world.Status(other)
	confirmed := r.final.Phase == v1alpha1.PhaseConfirmed
	switch {
	case r.met(sim.PersonAborts, sim.StrangerOverwrites):
	case r.shape == together && confirmed != (theirs.Phase == v1alpha1.PhaseConfirmed), r.shape == renamed && confirmed == exists:
		r.world.Violate("the members of a change have different outcomes")
	}

	r.arm(false)
	r.router.Need("")
	for _, config := range r.world.Configs(name) {
		r.remove(config)
		r.world.Update(config, func(in *worker.Inputs) { in.Requests.Retry = "deleted" })
	}
	time.Sleep(5 * time.Minute)
	truth := r.router.State()
	if r.met(sim.StrangerOverwrites) {
		return // what is left of a change that is Unrestored is for a person to look at
	}
	if left := r.world.Configs(name); len(left) > 0 || truth.Effect != sim.Original || truth.Interfaces != first && !r.met(sim.StrangerEdits) {
		r.world.Violate("deleting every DeviceConfig did not restore the router")
	}
}
