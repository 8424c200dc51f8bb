package simulation_test

import (
	"flag"
	"maps"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/netconfd"
)

var (
	singles = flag.Int("singles", share(), "play at most this many of the single faults")
	pairs   = flag.Int("pairs", share(), "play this many random pairs of faults")
	seed    = flag.Uint64("seed", 1, "chooses the scenarios")
)

// share keeps the default to about 15 s of CPU, and a few times that with the race detector.
func share() int {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 80
	}
	return 350
}

var (
	persistent   = model{device.Persistent, nil, ""}
	sessionBound = model{device.SessionBound, []netconfd.Capability{netconfd.ConfirmedCommit11}, ""}
	reverseEdit  = model{device.ReverseEdit, []netconfd.Capability{netconfd.Candidate, netconfd.Checkpoint}, ""}

	// Without Monitoring, a router cannot say whose a session is.
	models = []model{
		persistent,
		{device.Persistent, []netconfd.Capability{netconfd.Monitoring}, ""},
		{device.Persistent, nil, failsUnderLock},
		{device.Persistent, nil, keepsUndone},
		{device.Persistent, nil, hidesEffect},
		{device.Persistent, nil, hidesAll},
		sessionBound,
		{device.SessionBound, sessionBound.without, keepsUndone},
		{device.SessionBound, sessionBound.without, hidesAll},
		{device.SessionBound, []netconfd.Capability{netconfd.ConfirmedCommit11, netconfd.Monitoring, netconfd.Base11}, ""},
		{device.Checkpoint, []netconfd.Capability{netconfd.Candidate}, ""},
		{device.Checkpoint, []netconfd.Capability{netconfd.ConfirmedCommit}, ""},
		reverseEdit,
		{device.ReverseEdit, []netconfd.Capability{netconfd.ConfirmedCommit, netconfd.Checkpoint, netconfd.Monitoring}, ""},
	}
	effects = []sim.Effect{sim.Healthy, sim.Unhealthy, sim.LocksOutLogins, sim.CutsThePath}
	// A successor starts in the window, after the deadline, or long after.
	downtimes = []time.Duration{3 * time.Second, 3 * time.Second, sim.Window + 10*time.Second, 5 * sim.Window}
)

// singleFaults returns every fault at every step of every change, in a random order.
func singleFaults(t *testing.T, random *rand.Rand) []scenario {
	var all []scenario
	for _, s := range faultless() {
		for step := range play(t, s, sim.Options{}).steps {
			for _, fault := range sim.Faults {
				s.downtime, s.faults = pick(random, downtimes), map[int]sim.Fault{step: fault}
				all = append(all, s)
			}
		}
	}
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// faultless returns every change on every kind of router. Shared changes differ in
// their records and not on the device, so they get one router for each way to undo.
func faultless() []scenario {
	var all []scenario
	for _, effect := range effects {
		for _, m := range models {
			all = append(all, scenario{model: m, effect: effect})
		}
		for _, m := range []model{persistent, sessionBound, reverseEdit} {
			all = append(all, scenario{model: m, effect: effect, shape: together}, scenario{model: m, effect: effect, shape: renamed})
		}
	}
	return append(all, scenario{model: persistent, effect: sim.Original, shape: swapped})
}

// withSecondFault adds a fault to the recovery from the first.
func withSecondFault(s scenario, random *rand.Rand) scenario {
	const recovery = 20 // steps
	first := slices.Collect(maps.Keys(s.faults))[0]
	s.faults = map[int]sim.Fault{first: s.faults[first], first + 1 + random.IntN(1+random.IntN(recovery)): pick(random, sim.Faults)}
	return s
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// A failure shows the diary of the first run for each kind of violation.
func TestPromiseHoldsWhateverFailsAtAnyStep(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(800)) // little outlives a run
	random := rand.New(rand.NewPCG(*seed, 0))
	all := singleFaults(t, random)
	scenarios := slices.Clone(all[:min(*singles, len(all))])
	for range *pairs {
		scenarios = append(scenarios, withSecondFault(pick(random, all), random))
	}

	ends, violations, paired, shared := map[v1alpha1.Phase]int{}, map[string]int{}, 0, 0
	for _, s := range scenarios {
		r := play(t, s, sim.Options{})
		ends[r.final.Phase]++
		if s.shape != "" {
			shared++
		}
		paired += len(r.injected) / 2
		if broken := r.world.Violations(); len(broken) > 0 {
			kind := string(s.protection) + " " + string(s.shape) + ": " + strings.Join(broken, "; ")
			if violations[kind]++; violations[kind] == 1 {
				t.Errorf("%s\n%s\n%s", kind, s, r.world.Diary())
			}
		}
	}
	t.Logf("seed %d: %d runs, %d of them with two faults and %d with two DeviceConfigs, from %d single faults; ends %v; violations %v",
		*seed, len(scenarios), paired, shared, len(all), ends, violations)
}

// The steps around the first write of the record are the most delicate, so they are always played.
func TestPromiseHoldsForLateCommitsAndStaleLeaders(t *testing.T) {
	for _, m := range models {
		for _, effect := range []sim.Effect{sim.LocksOutLogins, sim.CutsThePath} {
			steps := play(t, scenario{model: m, effect: effect}, sim.Options{}).steps
			record := slices.Index(steps, sim.Save)
			for _, faults := range []map[int]sim.Fault{{record + 1: sim.Late}, {record + 1: sim.LateAndVanishes}, {record: sim.Deposed}} {
				if r := play(t, scenario{model: m, effect: effect, downtime: downtimes[0], faults: faults}, sim.Options{}); len(r.world.Violations()) > 0 {
					t.Errorf("%s\n%s", r.scenario, r.world.Diary())
				}
			}
		}
	}
}

func TestWithoutFaultsOnlyTheHealthyChangeStays(t *testing.T) {
	for _, s := range faultless() {
		r := play(t, s, sim.Options{})
		want := v1alpha1.PhaseConfirmed
		if s.effect.Bad() {
			want = v1alpha1.PhaseRolledBack
		}
		if r.final.Phase != want || r.final.Protection != v1alpha1.Protection(s.protection) || len(r.world.Violations()) > 0 ||
			(r.shape != alone) != (len(r.final.SharedWith) > 0) {
			t.Errorf("%s: %s under %s, want %s\n%s", r.scenario, r.final.Phase, r.final.Protection, want, r.world.Diary())
		}
	}
}

func TestOneWriteDecidesASharedChangeWhereverTheOperatorStops(t *testing.T) {
	for _, s := range faultless() {
		if s.shape == "" || s.protection != device.Persistent || s.effect == sim.LocksOutLogins || s.effect == sim.CutsThePath {
			continue
		}
		for step, kind := range play(t, s, sim.Options{}).steps {
			for _, fault := range []sim.Fault{sim.DiesBefore, sim.DiesAfter, sim.Deposed} {
				if s.downtime, s.faults = downtimes[0], map[int]sim.Fault{step: fault}; kind != sim.Save {
					continue
				}
				if r := play(t, s, sim.Options{}); len(r.world.Violations()) > 0 {
					t.Fatalf("%s\n%s", s, r.world.Diary())
				}
			}
		}
	}
}
