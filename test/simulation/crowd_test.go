package simulation_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
)

func TestHangingDevicesDelayNoOther(t *testing.T) {
	const hanging = 40 // more than may start at once
	for _, stuckIn := range []string{sim.Login, "edit-config", "commit confirmed", "commit"} {
		synctest.Test(t, func(t *testing.T) {
			w := sim.New(t, sim.Options{Inject: func(step sim.Step) sim.Fault {
				if step.Router != name && step.Name == stuckIn {
					return sim.RequestLost
				}
				return ""
			}})
			change := func(router string) {
				w.AddRouter(router)
				w.Update(router, func(in *worker.Inputs) { *in = *w.Inputs(router, sim.Healthy) })
			}
			for i := range hanging {
				change(fmt.Sprint("hanging-", i))
			}
			synctest.Wait()
			change(name)

			time.Sleep(7 * time.Second) // two rounds five seconds apart, and at most one second in the queue
			if status, _ := w.Status(name); status.Phase != v1alpha1.PhaseConfirmed {
				t.Errorf("with the others stuck in %s, the phase is %q", stuckIn, status.Phase)
			}
			if status, _ := w.Status("hanging-0"); status.Phase == v1alpha1.PhaseConfirmed {
				t.Errorf("a device that is stuck in %s is Confirmed", stuckIn)
			}
		})
	}
}

// starvedProber is an operator whose CPU suffices for only so many rounds at once.
type starvedProber struct {
	worker.Prober
	running *atomic.Int32
}

func (p starvedProber) Round(ctx context.Context, suite *health.Suite, login func(context.Context) (*device.Session, error)) []health.Result {
	const capacity = 128
	defer p.running.Add(-1)
	overloaded := p.running.Add(1) > capacity
	time.Sleep(4 * time.Second)
	if overloaded {
		return []health.Result{{Name: health.LoginName, Message: "no answer"}}
	}
	return p.Prober.Round(ctx, suite, login)
}

func TestRoundsWaitTheirTurnRatherThanTimeEachOtherOut(t *testing.T) {
	const routers = 140
	synctest.Test(t, func(t *testing.T) {
		w := sim.New(t, sim.Options{Prober: func(p worker.Prober) worker.Prober { return starvedProber{p, new(atomic.Int32)} }})
		for i := range routers {
			router := fmt.Sprint("edge-", i)
			w.AddRouter(router)
			w.Update(router, func(in *worker.Inputs) {
				*in = *w.Inputs(router, sim.Healthy)
				in.Policy.FailureThreshold = 1
			})
		}
		time.Sleep(sim.Window / 2)
		for i := range routers {
			if status, _ := w.Status(fmt.Sprint("edge-", i)); status.Phase != v1alpha1.PhaseConfirmed {
				t.Fatalf("edge-%d is %s: %v", i, status.Phase, status.Conditions)
			}
		}
	})
}
