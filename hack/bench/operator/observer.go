package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

// A milestone is a state that a device's resources reach.
type milestone string

const (
	reachable milestone = "reachable"
	healthy   milestone = "waiting for approval"
	confirmed milestone = "confirmed"
	// inWindow is a deadline in status, or the end of a window that never showed one.
	inWindow milestone = "in a window"
	// rolledOut is reached by the rollout, which has the name of device 0.
	rolledOut milestone = "rolled out"
)

type passage struct {
	name      string
	milestone milestone
}

// An observer watches a namespace, and notes when each milestone was first seen.
type observer struct {
	cache.Cache

	mu     sync.Mutex
	passed map[passage]time.Time
	// generation is the least that a DeviceConfig or a rollout must have observed to count.
	generation int64
	// unshown is the longest that a window was open before status gave its deadline.
	unshown time.Duration
	// setback is the first sign of a change that did not go straight through.
	setback error
}

// observe watches until ctx ends.
func observe(ctx context.Context, l *lab.Lab, namespace string) (*observer, error) {
	informers, err := cache.New(l.Config, cache.Options{Scheme: l.Client.Scheme(), DefaultNamespaces: map[string]cache.Config{namespace: {}}})
	if err != nil {
		return nil, err
	}
	o := &observer{Cache: informers, passed: map[passage]time.Time{}}
	handler := toolscache.ResourceEventHandlerFuncs{AddFunc: o.see, UpdateFunc: func(_, object any) { o.see(object) }}
	for _, kind := range []client.Object{&v1alpha1.Device{}, &v1alpha1.DeviceConfig{}, &v1alpha1.ConfigRollout{}} {
		informer, err := informers.GetInformer(ctx, kind)
		if err != nil {
			return nil, err
		}
		if _, err := informer.AddEventHandler(handler); err != nil {
			return nil, err
		}
	}
	go func() { _ = informers.Start(ctx) }() // it fails only if started twice
	if !informers.WaitForCacheSync(ctx) {
		return nil, errors.New("the watch did not start")
	}
	return o, nil
}

func (o *observer) see(object any) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch r := object.(type) {
	case *v1alpha1.Device:
		o.pass(r.Name, reachable, meta.IsStatusConditionTrue(r.Status.Conditions, v1alpha1.ConditionReady))
	case *v1alpha1.ConfigRollout:
		o.pass(r.Name, rolledOut, r.Status.Phase == v1alpha1.PhaseConfirmed && r.Status.ObservedGeneration >= o.generation)
	case *v1alpha1.DeviceConfig:
		if r.Status.ObservedGeneration < o.generation {
			return
		}
		o.seeWindow(r)
		ready := meta.FindStatusCondition(r.Status.Conditions, v1alpha1.ConditionReady)
		o.pass(r.Spec.DeviceRef.Name, healthy, ready != nil && ready.Reason == v1alpha1.ReasonAwaitingApproval)
		o.pass(r.Spec.DeviceRef.Name, confirmed, r.Status.Phase == v1alpha1.PhaseConfirmed)
		for _, entry := range r.Status.History {
			if entry.Outcome != v1alpha1.PhaseConfirmed && o.setback == nil {
				o.setback = fmt.Errorf("%s ended as %s: %s", r.Name, entry.Outcome, entry.Message)
			}
		}
	}
}

// seeWindow errs on the long side, as status rounds its times down to seconds.
func (o *observer) seeWindow(dc *v1alpha1.DeviceConfig) {
	name, status := dc.Spec.DeviceRef.Name, &dc.Status
	switch {
	case !o.passed[passage{name, inWindow}].IsZero():
		return
	case status.ConfirmDeadline != nil:
		o.unshown = max(o.unshown, time.Since(status.ConfirmDeadline.Add(-dc.Spec.ConfirmTimeout.Duration)))
	case len(status.History) > 0 && status.History[0].Revision == status.Revision:
		o.unshown = max(o.unshown, status.History[0].FinishedAt.Sub(status.History[0].StartedAt.Time)+time.Second)
	default:
		return
	}
	o.pass(name, inWindow, true)
}

// longestUnshown is in seconds.
func (o *observer) longestUnshown() float64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.unshown.Seconds()
}

// expect forgets what earlier generations have reached.
func (o *observer) expect(generation int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.generation, o.passed, o.unshown = generation, map[passage]time.Time{}, 0
}

func (o *observer) pass(name string, m milestone, reached bool) {
	if p := (passage{name, m}); reached && o.passed[p].IsZero() {
		o.passed[p] = time.Now()
	}
}

// await returns when each of the devices reached a milestone. A missed deadline, like any other
// change that is not confirmed, is an error.
func (o *observer) await(ctx context.Context, m milestone, numbers []int) (moments, error) {
	for {
		times, err := o.times(m, numbers)
		if err != nil || len(times) == len(numbers) {
			return times, err
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("only %d of %d are %s: %w", len(times), len(numbers), m, ctx.Err())
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (o *observer) times(m milestone, numbers []int) (moments, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var times moments
	for _, i := range numbers {
		if at, ok := o.passed[passage{nameOf(i), m}]; ok {
			times = append(times, at)
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	return times, o.setback
}

// moments are sorted.
type moments []time.Time

// percentile is in seconds since a start.
func (m moments) percentile(p int, start time.Time) float64 {
	return m[(len(m)*p+99)/100-1].Sub(start).Seconds()
}
