package simulation_test

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
	"github.com/belay-netconf/belay/netconfd"
)

const name = "edge-1"

// model is a kind of router.
type model struct {
	protection device.Protection
	without    []netconfd.Capability
	// habit makes it a router that Belay does not know.
	habit habit
}

type habit string

const (
	failsUnderLock habit = "fails to revert under a lock"
	keepsUndone    habit = "leaves the candidate dirty"
	// hidesEffect shows the rest of the change, and hidesAll nothing of it.
	hidesEffect habit = "hides a value"
	hidesAll    habit = "hides the whole change"
)

// hides returns the name of the element that the router does not show, if there is one.
func (h habit) hides() string {
	return map[habit]string{hidesEffect: "location", hidesAll: "system"}[h]
}

// scenario is one change, and what goes wrong at which of its steps.
type scenario struct {
	model
	effect   sim.Effect
	downtime time.Duration
	faults   map[int]sim.Fault
	shape    shape
	// hasty sets the settle time to zero.
	hasty bool
}

func (s scenario) String() string {
	return fmt.Sprintf("%s without %v %s, %s that is %q, downtime %s, faults %v", s.protection, s.without, s.habit, s.shape, s.effect, s.downtime, s.faults)
}

// run is a scenario being played, and judged.
type run struct {
	scenario
	world  *sim.World
	router *sim.Router
	final  worker.Status

	mu sync.Mutex
	// armed says that the scenario is under way, and calm that its faults are over.
	armed, calm bool
	steps       []string
	injected    []sim.Fault
	// recorded holds the sessions that a successor can recognise.
	recorded map[uint32]bool
	// rejectedAt is the router's count of changes when a rejection was first stored, or -1.
	rejectedAt int
}

// play runs a scenario until the world has come to rest.
func play(t *testing.T, s scenario, options sim.Options) *run {
	s.shape = cmp.Or(s.shape, alone)
	r := &run{scenario: s, recorded: map[uint32]bool{}, rejectedAt: -1}
	options.Inject, options.Observe, options.Stored, options.Downtime = r.inject, r.observe, r.stored, s.downtime
	synctest.Test(t, func(t *testing.T) {
		r.world = sim.New(t, options)
		r.router = r.world.AddRouter(name, s.without...)
		if s.habit != "" {
			r.router.Habits = &devicetest.Habits{TimerFailsUnderLock: s.habit == failsUnderLock, KeepsUndoneChange: s.habit == keepsUndone}
		}
		if hidden := s.habit.hides(); hidden != "" {
			r.router.Habits.Rewrite = devicetest.OnReads(devicetest.Dropping(hidden))
		}
		first := r.router.State().Interfaces
		r.prepare()
		r.arm(true)
		r.edit()
		time.Sleep(2 * time.Minute)
		if r.awaitRest() {
			r.judgeLocks()
			time.Sleep(25 * time.Minute) // for a drift check
			r.endFaults()
			time.Sleep(40 * time.Minute) // for whatever is still on its way, and any retry
			r.awaitRest()
			r.judgeEnd()
			if r.shape != alone {
				r.judgeMembers(first)
			}
		}
	})
	return r
}

func (r *run) endFaults() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.calm = true
}

func (r *run) arm(armed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.armed = armed
}

func (r *run) inject(step sim.Step) sim.Fault {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.armed || r.calm {
		return ""
	}
	fault := r.faults[len(r.steps)]
	// No read can tell what became of a hidden value, and a plain commit is answered alike after an early timer.
	if r.habit.hides() != "" && fault == sim.StrangerOverwrites || r.habit == hidesAll && r.protection == device.SessionBound && fault == sim.TimerFires {
		fault = ""
	}
	if r.steps = append(r.steps, step.Name); fault != "" {
		r.injected = append(r.injected, fault)
	}
	return fault
}

func (r *run) isArmed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.armed
}

func (r *run) met(faults ...sim.Fault) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.injected, func(f sim.Fault) bool { return slices.Contains(faults, f) })
}

// observe holds status to the truth at every moment. While a deposed leader
// still works, the new one's status can be behind; stored covers that time.
func (r *run) observe() {
	for _, config := range []string{name, other} {
		status, known := r.world.Status(config)
		if known && r.hasEffect(config, status.ObservedGeneration) && !corrects(status) &&
			(!r.met(sim.Deposed) || status.Phase != v1alpha1.PhaseRolledBack) {
			r.judgePhase(status.Phase)
		}
	}
}

// corrects reports a status that is about drift, from a revision that was confirmed before.
func corrects(status worker.Status) bool {
	return status.Revision == status.ConfirmedRevision && meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionDrifted)
}

func (r *run) judgePhase(phase v1alpha1.Phase) {
	switch truth := r.router.State(); {
	case !r.isArmed():
	case phase == v1alpha1.PhaseConfirmed && r.effect.Bad():
		r.world.Violate("status says Confirmed of a bad change")
	case phase == v1alpha1.PhaseConfirmed && (truth.Effect != r.effect || truth.Pending && truth.Confirmed != r.effect):
		r.world.Violate("status says Confirmed, but the router does not hold the change for good")
	case phase == v1alpha1.PhaseRolledBack && truth.Effect != sim.Original:
		r.world.Violate("status says RolledBack, but the router holds the change")
	}
}

func (r *run) stored(config string, b *record.Record) {
	if b.Pending == nil && b.Last != nil && r.hasEffect(config, b.Last.Generation) && len(b.Drift) == 0 {
		r.judgePhase(b.Last.Phase())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	rejected := b.Rejected
	if b.Pending != nil {
		for _, session := range b.Pending.Change.Sessions {
			r.recorded[session.ID] = session.Identity != ""
		}
		cause := b.Pending.Change.Cause
		rejected = cause != nil && cause.Reason == v1alpha1.ReasonCheckFailed
	}
	if rejected && r.rejectedAt < 0 && (config == name || b.Pending != nil) && len(b.Drift) == 0 {
		r.rejectedAt = r.router.State().Changes
	}
}

func (r *run) awaitRest() bool {
	for range 360 {
		status, known := r.world.Status(name)
		if known && !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReconciling) {
			return true
		}
		time.Sleep(20 * time.Second)
	}
	r.world.Violate("the change never came to an end")
	return false
}

// judgeLocks allows only what is not Belay's to end: a stranger's lock, and
// that of a half-open session which nothing identifies.
func (r *run) judgeLocks() {
	time.Sleep(90 * time.Second) // strangers leave
	holder, locked := r.router.LockHolder()
	r.mu.Lock()
	identified := r.recorded[holder]
	r.mu.Unlock()
	if locked && (identified || !r.met(sim.VanishesBefore, sim.VanishesAfter, sim.LateAndVanishes)) {
		r.world.Violate("a lock was left")
	}
}

func (r *run) judgeEnd() {
	r.final, _ = r.world.Status(name)
	if corrects(r.final) {
		r.final.Phase = v1alpha1.PhaseConfirmed // what is judged is the change, and not its correction
	}
	r.judgePhase(r.final.Phase)
	truth, confirmed := r.router.State(), r.final.Phase == v1alpha1.PhaseConfirmed
	reason := meta.FindStatusCondition(r.final.Conditions, v1alpha1.ConditionReady).Reason
	unrestored := reason == "Unrestored"
	if _, locked := r.router.LockHolder(); locked {
		r.world.Violate("a lock was left for good")
	}
	// Two leaders take the change from each other, and each time interrupts it.
	contested := r.met(sim.Deposed)
	excuses := map[string]bool{
		"Unrestored":               true,
		v1alpha1.ReasonAborted:     r.met(sim.PersonAborts),
		v1alpha1.ReasonInterrupted: contested || r.met(sim.PersonAborts),
		// A commit that takes most of the window looks like a slow device.
		v1alpha1.ReasonWindowTooShort: r.met(sim.Late),
		// Two failed logins in a row look like a lock-out, whatever made them fail.
		v1alpha1.ReasonLockedOut:   r.met(sim.Reboots, sim.RebootsForImpostor) || len(r.injected) > 1,
		v1alpha1.ReasonCheckFailed: r.met(sim.Reboots, sim.RebootsForImpostor) || len(r.injected) > 1,
		// The other member was aborted before they came together.
		v1alpha1.ReasonConflict: r.met(sim.PersonAborts),
	}
	switch {
	case unrestored && !r.met(sim.StrangerOverwrites):
		r.world.Violate("status says Unrestored, though nobody else touched the change")
	case !confirmed && truth.Effect != sim.Original && (!unrestored || r.effect.Bad()):
		r.world.Violate("the router kept a change that is not Confirmed")
	// The imitation cannot show the change beside a stranger's draft.
	case !confirmed && r.habit == keepsUndone && r.router.Habits.Dirty() && !r.met(sim.StrangerDrafts):
		r.world.Violate("an undone change was left in the candidate")
	case confirmed && truth.Startup != r.effect:
		r.world.Violate("a confirmed change is not in startup")
	case !confirmed && !r.effect.Bad() && !excuses[reason]:
		r.world.Violate("a healthy change was given up")
	case r.rejectedAt >= 0 && truth.Changes > max(r.rejectedAt, 1):
		r.world.Violate("a rejected change was tried again")
	case truth.Changes > 1+len(r.injected) && !contested:
		r.world.Violate("a change was tried again more often than it was interrupted")
	}
}
