package simulation_test

import (
	"bytes"
	"context"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/record"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
)

// Each case breaks one rule from outside the product, and tries one fault at
// every step until the simulation objects. The same run must pass with the rule intact.
func TestSimulationNoticesEachBrokenRule(t *testing.T) {
	for rule, c := range map[string]struct {
		breakIt func() sim.Options
		model   model
		effect  sim.Effect
		fault   sim.Fault
		want    string
	}{
		"1 record first": {
			recordLast, reverseEdit, sim.Unhealthy, sim.DiesAfter,
			"status says Confirmed of a bad change",
		},
		"3 keep the locks": {
			takeNoLocks, persistent, sim.Healthy, sim.StrangerDrafts,
			name + ": a stranger's uncommitted edit was committed or discarded, by commit",
		},
		"4 log in afresh": {
			skipLogins, persistent, sim.LocksOutLogins, "",
			name + ": a bad change was confirmed",
		},
		"6 an ok proves nothing": {
			skipReadBack, sessionBound, sim.Healthy, sim.TimerFires,
			"status says Confirmed, but the router does not hold the change for good",
		},
	} {
		t.Run(rule, func(t *testing.T) {
			for step := range play(t, scenario{model: c.model, effect: c.effect}, sim.Options{}).steps {
				s := scenario{model: c.model, effect: c.effect, faults: map[int]sim.Fault{step: c.fault}}
				if slices.Contains(play(t, s, c.breakIt()).world.Violations(), c.want) {
					if intact := play(t, s, sim.Options{}).world; len(intact.Violations()) > 0 {
						t.Errorf("%s fails with the rule intact too:\n%s", s, intact.Diary())
					}
					return
				}
			}
			t.Errorf("no run found that %s", c.want)
		})
	}
}

func TestSimulationNoticesAGapInWhatStaysStated(t *testing.T) {
	s := scenario{model: persistent, effect: sim.Healthy, shape: renamed, hasty: true}
	if got := play(t, s, sim.Options{}).world.Violations(); !slices.Contains(got, "a commit took away what the specs stated both before and after") {
		t.Errorf("without a settle time, the deletion goes first; the simulation found %q", got)
	}
}

// recordLast stores only outcomes.
func recordLast() sim.Options {
	return sim.Options{Store: func(s worker.Store) worker.Store { return forgetfulStore{s} }}
}

type forgetfulStore struct{ worker.Store }

func (s forgetfulStore) Save(ctx context.Context, data []byte) error {
	if b, err := record.Decode(data); err != nil || b.Pending != nil {
		return err
	}
	return s.Store.Save(ctx, data)
}

// takeNoLocks answers for the router.
func takeNoLocks() sim.Options {
	return sim.Options{RPC: func(operation string, forward func() []byte) []byte {
		if operation == "lock" {
			return []byte("<rpc-reply><ok/></rpc-reply>")
		}
		return forward()
	}}
}

func skipLogins() sim.Options {
	return sim.Options{Prober: func(p worker.Prober) worker.Prober { return trustingProber{p} }}
}

type trustingProber struct{ worker.Prober }

func (p trustingProber) Round(ctx context.Context, suite *health.Suite, login func(context.Context) (*device.Session, error)) []health.Result {
	results := p.Prober.Round(ctx, suite, login)
	if login := results[0]; !login.Passed {
		return nil // and with it the checks that need its session
	}
	return results
}

var messageID = regexp.MustCompile(`message-id="\d+"`)

// skipReadBack takes the confirm's <ok/> at its word: from then on, a read
// repeats the one before.
func skipReadBack() sim.Options {
	var confirmed atomic.Bool
	var lastRead atomic.Pointer[[]byte]
	return sim.Options{RPC: func(operation string, forward func() []byte) []byte {
		if operation == "get-config" && confirmed.Load() {
			return *lastRead.Load()
		}
		reply := forward()
		if operation == "get-config" {
			lastRead.Store(new(messageID.ReplaceAll(reply, nil)))
		}
		if operation == "commit" && bytes.Contains(reply, []byte("<ok/>")) {
			confirmed.Store(true)
		}
		return reply
	}}
}

// The second spec comes while a slow request holds up the first, and the settle time is over when that returns.
func TestASlowDeviceStillWaitsForBothHalvesOfAMove(t *testing.T) {
	for step := range 6 {
		s := scenario{model: persistent, effect: sim.Original, shape: swapped, downtime: downtimes[0], faults: map[int]sim.Fault{step: sim.Late}}
		if got := play(t, s, sim.Options{}).world.Violations(); len(got) > 0 {
			t.Errorf("late at step %d: %q", step, got)
		}
	}
}
