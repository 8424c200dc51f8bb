package main

import (
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

const redrawInterval = 200 * time.Millisecond

// progress is what the demo shows of a status.
type progress struct {
	phase    v1alpha1.Phase
	message  string
	deadline time.Time // zero unless a device's timer runs
}

func progressOf(object runtime.Object) progress {
	switch o := object.(type) {
	case *v1alpha1.DeviceConfig:
		return newProgress(o.Status.Phase, o.Status.Conditions, o.Status.ConfirmDeadline)
	case *v1alpha1.ConfigRollout:
		return newProgress(o.Status.Phase, o.Status.Conditions, o.Status.ConfirmDeadline)
	default:
		return progress{}
	}
}

func newProgress(phase v1alpha1.Phase, conditions []metav1.Condition, deadline *metav1.Time) progress {
	p := progress{phase: phase}
	if ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady); ready != nil {
		p.message = ready.Message
	}
	if deadline != nil {
		p.deadline = deadline.Time
	}
	return p
}

func (p progress) final() bool {
	return p.phase == v1alpha1.PhaseConfirmed || p.phase == v1alpha1.PhaseRolledBack || p.phase == v1alpha1.PhaseFailed
}

// follow shows the status of the named object, of the list's kind, until it reaches the phase.
func (d *demo) follow(ctx context.Context, kind client.ObjectList, name string, until v1alpha1.Phase) error {
	ctx, cancel := context.WithTimeout(ctx, lab.WaitLimit)
	defer cancel()
	events, err := d.lab.Client.Watch(ctx, kind, client.InNamespace(metav1.NamespaceDefault), client.MatchingFields{"metadata.name": name})
	if err != nil {
		return err
	}
	defer events.Stop()
	redraw := time.NewTicker(redrawInterval)
	defer redraw.Stop()

	var now progress
	for now.phase != until {
		if now.final() {
			return fmt.Errorf("%s ended as %s, not %s: %s", name, now.phase, until, now.message)
		}
		select {
		case event, open := <-events.ResultChan():
			if !open {
				return fmt.Errorf("%s did not become %s: it is %s: %s", name, until, now.phase, now.message)
			}
			now = progressOf(event.Object)
		case <-redraw.C:
		}
		d.out.show(now, time.Now())
	}
	return nil
}
