package worker_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	sim "github.com/belay-netconf/belay/internal/testkit/simulation"
	"github.com/belay-netconf/belay/internal/worker"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// fragileProber panics at a router whose configuration has the word "poison".
type fragileProber struct{ worker.Prober }

func (p fragileProber) Round(ctx context.Context, suite *health.Suite, login func(context.Context) (*device.Session, error)) []health.Result {
	if session, err := login(ctx); err == nil {
		running, _ := session.GetConfig(ctx, device.Running, nil)
		if session.Close(); strings.Contains(string(xmltree.Append(nil, running...)), "poison") {
			panic("index out of range")
		}
	}
	return p.Prober.Round(ctx, suite, login)
}

func TestAPanicEndsOneDevicesChangeAndNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := sim.New(t, sim.Options{Prober: func(p worker.Prober) worker.Prober { return fragileProber{p} }})
		for _, c := range []struct {
			router string
			effect sim.Effect
			phase  v1alpha1.Phase
			reason string
			holds  sim.Effect
		}{
			{"in-window", "poison", v1alpha1.PhaseRolledBack, v1alpha1.ReasonInternalError, sim.Original},
			{"poison-before", sim.Healthy, v1alpha1.PhaseFailed, v1alpha1.ReasonInternalError, sim.Original},
			{"bystander", sim.Healthy, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed, sim.Healthy},
		} {
			router := w.AddRouter(c.router)
			w.Update(c.router, func(in *worker.Inputs) { *in = *w.Inputs(c.router, c.effect) })
			defer func() {
				status, _ := w.Status(c.router)
				_, locked := router.LockHolder()
				if truth := router.State(); status.Phase != c.phase || status.Conditions[0].Reason != c.reason || truth.Effect != c.holds || truth.Changes > 1 || locked {
					t.Errorf("%s is %+v, locked %t, with %s %v\n%s", c.router, truth, locked, status.Phase, status.Conditions, w.Diary())
				}
			}()
		}
		time.Sleep(sim.Window / 2) // so it was not the timer that undid the change
	})
}
