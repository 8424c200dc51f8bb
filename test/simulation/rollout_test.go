package simulation_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
)

var rolloutRuns = flag.Int("rollouts", 30, "how many rollouts to play of each kind; 0 is a death at every step, and as many mixed faults")

// rolloutScenario is a canary, r0, and then a wave of r1 and r2.
type rolloutScenario struct {
	model
	// last is the effect on r2. The others' is healthy.
	last     sim.Effect
	policy   v1alpha1.FailurePolicy
	downtime time.Duration
	seed     uint64
	// faults go by step. The writes of the rollout's controller are steps too, in
	// which any fault is a death.
	faults map[int]sim.Fault
	// atConfirm strikes r2's first step after the last wave decides to confirm.
	atConfirm sim.Fault
}

// rolloutRun is a rolloutScenario being played, and judged.
type rolloutRun struct {
	rolloutScenario
	cluster

	routers []*sim.Router
	// split says that the routers of the last wave were seen to differ for good.
	split bool

	mu         sync.Mutex
	steps      int
	confirming bool
}

func playRollout(t *testing.T, s rolloutScenario, decide func(rollout.Input) rollout.Output) *rolloutRun {
	r := &rolloutRun{rolloutScenario: s}
	r.rollout = rolloutOver([]sim.Effect{sim.Healthy, sim.Healthy, s.last})
	r.rollout.Spec.Waves, r.rollout.Spec.OnFailure = []intstr.IntOrString{intstr.FromInt32(1)}, s.policy
	r.random, r.decide, r.dies, r.handed = rand.New(rand.NewPCG(s.seed, 0)), decide, r.diesInWrite, map[string]*worker.Wave{}
	synctest.Test(t, func(t *testing.T) {
		r.world = sim.New(t, sim.Options{Inject: r.inject, Downtime: s.downtime})
		for _, target := range r.rollout.Spec.Targets {
			r.routers = append(r.routers, r.world.AddRouter(target.DeviceRef.Name, s.without...))
		}
		// The clock speeds up while nothing is written, until that has lasted long enough.
		began, quiet := time.Now(), time.Duration(0)
		for quiet < 15*sim.Window && time.Since(began) < 200*sim.Window {
			version, pause := r.version, min(200*time.Millisecond+quiet/4, time.Minute)
			r.tick()
			r.judgeMoment()
			if quiet += pause; r.version != version {
				quiet, pause = 0, 200*time.Millisecond
			}
			time.Sleep(pause)
		}
		r.judgeOutcome()
	})
	return r
}

func (r *rolloutRun) nextFault() sim.Fault {
	r.steps++
	return r.faults[r.steps-1]
}

func (r *rolloutRun) inject(step sim.Step) sim.Fault {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.confirming && step.Router == "r2" && r.atConfirm != "" {
		defer func() { r.atConfirm = "" }()
		return r.atConfirm
	}
	return r.nextFault()
}

// diesInWrite takes the workers down with the rollout's controller.
func (r *rolloutRun) diesInWrite() bool {
	r.mu.Lock()
	dies := r.nextFault() != ""
	r.mu.Unlock()
	if dies {
		r.world.KillOperator()
	}
	return dies
}

func keeps(router *sim.Router) bool {
	state := router.State()
	return state.Effect != sim.Original && !state.Pending
}

func carries(router *sim.Router) bool { return router.State().Effect != sim.Original }

// judgeMoment holds the stored status to the truth.
func (r *rolloutRun) judgeMoment() {
	status, wave := r.rollout.Status, r.routers[1:]
	decided := status.Wave != nil && status.Wave.Stage == v1alpha1.StageConfirm
	r.mu.Lock()
	r.confirming = r.confirming || decided && status.CurrentWave == 2
	confirming := r.confirming
	r.mu.Unlock()

	half := keeps(wave[0]) != keeps(wave[1])
	r.split = r.split || half && status.Run.Step == v1alpha1.RunStopped
	switch {
	case half && !decided && len(status.Unrestored) == 0:
		r.world.Violate("a wave is half confirmed, and status does not say so")
	case slices.ContainsFunc(wave, keeps) && !confirming:
		r.world.Violate("a router was confirmed before the decision was stored")
	case slices.ContainsFunc(wave, keeps) && r.last.Bad():
		r.world.Violate("a router was confirmed though another of its wave is not healthy")
	case status.CurrentWave < 2 && slices.ContainsFunc(wave, carries):
		r.world.Violate("a router got the change before the canary was confirmed")
	case status.Phase == v1alpha1.PhaseConfirmed && (!keeps(r.routers[0]) || !keeps(wave[0]) || !keeps(wave[1])):
		r.world.Violate("status says Confirmed, but a router does not hold the change for good")
	case status.Phase == v1alpha1.PhaseRolledBack && slices.ContainsFunc(r.routers, carries):
		r.world.Violate("status says RolledBack, but a router holds the change")
	}
}

func (r *rolloutRun) judgeOutcome() {
	status := r.rollout.Status
	if meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReconciling) {
		r.world.Violate("the rollout never came to an end")
	}
	for i, router := range r.routers {
		named := slices.ContainsFunc(status.Unrestored, func(f v1alpha1.DeviceFailure) bool { return f.Device == fmt.Sprint("r", i) })
		halted := i == 0 && r.policy == v1alpha1.FailureHalt && status.CurrentWave == 2
		switch {
		case status.Phase == v1alpha1.PhaseConfirmed:
		case halted && !keeps(router):
			r.world.Violate("the policy is Halt, but the canary lost the change")
		case !halted && carries(router) && !named:
			r.world.Violate("a router kept the change of a failed rollout, and status does not name it")
		}
	}
}

func (r *rolloutRun) outcome() string {
	return fmt.Sprint(r.rollout.Status.Phase, "/", meta.FindStatusCondition(r.rollout.Status.Conditions, v1alpha1.ConditionReady).Reason)
}

// playRollouts shows each kind of violation once, and counts the runs that split a wave.
func playRollouts(t *testing.T, scenarios []rolloutScenario, check func(*rolloutRun)) (splits int) {
	ends, violations := map[string]int{}, map[string]int{}
	for _, s := range scenarios {
		r := playRollout(t, s, rollout.Decide)
		check(r)
		if ends[r.outcome()]++; r.split {
			splits++
		}
		if kind := strings.Join(r.world.Violations(), "; "); kind != "" {
			if violations[kind]++; violations[kind] == 1 {
				t.Errorf("%s\n%+v\n%+v\n%s", kind, s, r.rollout.Status, r.world.Diary())
			}
		}
	}
	t.Logf("seed %d: %d runs, %d of them with a split wave; ends %v; violations %v", *seed, len(scenarios), splits, ends, violations)
	return splits
}

// deaths returns a death at every step of a rollout that succeeds, of one whose
// last wave fails, and of one that loses a router between confirms.
func deaths(t *testing.T, random *rand.Rand) []rolloutScenario {
	var all []rolloutScenario
	for _, m := range []model{persistent, sessionBound} {
		for _, s := range []rolloutScenario{{last: sim.Healthy}, {last: sim.Unhealthy}, {last: sim.Healthy, atConfirm: sim.Reboots}} {
			s.model, s.seed = m, random.Uint64()
			for step := range playRollout(t, s, rollout.Decide).steps {
				s.policy = pick(random, []v1alpha1.FailurePolicy{v1alpha1.FailureRollBack, v1alpha1.FailureHalt})
				s.downtime = pick(random, downtimes)
				s.faults = map[int]sim.Fault{step: pick(random, []sim.Fault{sim.DiesBefore, sim.DiesAfter, sim.VanishesBefore, sim.VanishesAfter})}
				all = append(all, s)
			}
		}
	}
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	if *rolloutRuns > 0 {
		return all[:min(*rolloutRuns, len(all))]
	}
	return all
}

func TestWaveIsNeverHalfConfirmedInSilenceWhereverTheOperatorDies(t *testing.T) {
	splits := playRollouts(t, deaths(t, rand.New(rand.NewPCG(*seed, 0))), func(r *rolloutRun) {
		if len(r.rollout.Status.Unrestored) > 0 {
			r.world.Violate("every router can be reached, but one was not restored")
		}
		// The sessions of an operator that vanished keep their locks for longer than a rollout tries.
		for _, fault := range r.faults {
			if r.rollout.Status.Run.Cause == "Interrupted" && (fault == sim.DiesBefore || fault == sim.DiesAfter) {
				r.world.Violate("one interruption made the rollout give up")
			}
		}
	})
	if splits == 0 {
		t.Error("no run split a wave, so none tested the undo")
	}
}

func TestRolloutStatusStaysTrueUnderMixedFaults(t *testing.T) {
	random := rand.New(rand.NewPCG(*seed, 1))
	faults := []sim.Fault{
		sim.DiesAfter, sim.VanishesBefore, sim.RequestLost, sim.ReplyLost, sim.FailsBefore, sim.FailsAfter,
		sim.Late, sim.Conflict, sim.Reboots, sim.TimerFires, sim.StrangerDrafts, sim.StrangerLocks,
	}
	scenarios := deaths(t, random)
	for i := range scenarios {
		s := &scenarios[i]
		if s.last.Bad() {
			s.last = pick(random, effects[1:])
		}
		for step := range s.faults {
			s.faults = map[int]sim.Fault{step: pick(random, faults), step + 1 + random.IntN(60): pick(random, faults)}
		}
	}
	playRollouts(t, scenarios, func(*rolloutRun) {})
}

func TestSimulationNoticesARolloutThatHidesASplitWave(t *testing.T) {
	r := playRollout(t, rolloutScenario{model: persistent, last: sim.Healthy, atConfirm: sim.Reboots}, func(in rollout.Input) rollout.Output {
		out := rollout.Decide(in)
		out.Status.Unrestored = nil
		return out
	})
	if got := r.world.Violations(); !slices.Contains(got, "a wave is half confirmed, and status does not say so") {
		t.Errorf("violations are %q", got)
	}
}
