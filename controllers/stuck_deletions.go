package controllers

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
	"github.com/belay-netconf/belay/internal/status"
)

// stuckDeletions returns a Stalled condition for a Device that keeps configuration whose deletion
// is stalled. Argo CD and Flux do not read the status of what they have pruned, but do read the Device's.
func (op *operator) stuckDeletions(ctx context.Context, d *v1alpha1.Device) ([]metav1.Condition, error) {
	var configs v1alpha1.DeviceConfigList
	if err := op.List(ctx, &configs, client.InNamespace(d.Namespace), client.MatchingFields{byDevice: d.Name}, client.UnsafeDisableDeepCopy); err != nil {
		return nil, err
	}
	stuck := map[string]string{}
	for i := range configs.Items {
		name, why, err := op.stuckDeletionOf(ctx, &configs.Items[i])
		if err != nil {
			return nil, err
		}
		if why != nil {
			stuck[name] = why.Message
		}
	}
	if len(stuck) == 0 {
		return nil, nil
	}
	names := slices.Sorted(maps.Keys(stuck))
	message := fmt.Sprintf("%s is deleted, but its configuration is still on the device. %s", names[0], stuck[names[0]])
	if len(names) > 1 {
		message += " Also stuck: " + status.Names(names[1:]) + "."
	}
	return []metav1.Condition{status.Condition(v1alpha1.ConditionStalled, metav1.ConditionTrue, v1alpha1.ReasonDeletionStalled, message)}, nil
}

// stuckDeletionOf names what is deleted, the DeviceConfig or its rollout, and gives the condition
// if that is stalled on this device. A rollout's DeviceConfig is Ready again once the wave has closed.
func (op *operator) stuckDeletionOf(ctx context.Context, dc *v1alpha1.DeviceConfig) (name string, why *metav1.Condition, _ error) {
	owner := &v1alpha1.ConfigRollout{}
	if name := rollout.OwnerOf(dc); name != "" {
		if err := op.Get(ctx, types.NamespacedName{Namespace: dc.Namespace, Name: name}, owner, client.UnsafeDisableDeepCopy); client.IgnoreNotFound(err) != nil {
			return "", nil, err
		}
	}
	switch {
	case owner.DeletionTimestamp != nil:
		if slices.ContainsFunc(owner.Status.Failures, func(f v1alpha1.DeviceFailure) bool { return f.Device == dc.Spec.DeviceRef.Name }) {
			return "ConfigRollout " + owner.Name, stalledNow(owner, owner.Status.Conditions), nil
		}
	case dc.DeletionTimestamp != nil:
		return "DeviceConfig " + dc.Name, stalledNow(dc, dc.Status.Conditions), nil
	}
	return "", nil, nil
}

// stalledNow returns the Stalled condition if it is about the present generation, which a deletion raises.
func stalledNow(object client.Object, conditions []metav1.Condition) *metav1.Condition {
	if c := meta.FindStatusCondition(conditions, v1alpha1.ConditionStalled); c != nil && c.ObservedGeneration == object.GetGeneration() {
		return c
	}
	return nil
}

// deviceOfStalled leads from a DeviceConfig that is or was stalled to its Device.
func deviceOfStalled(_ context.Context, object client.Object) []reconcile.Request {
	dc, _ := object.(*v1alpha1.DeviceConfig)
	if stalledNow(dc, dc.Status.Conditions) == nil {
		return nil
	}
	return []reconcile.Request{{NamespacedName: types.NamespacedName{Namespace: dc.Namespace, Name: dc.Spec.DeviceRef.Name}}}
}

// devicesOfStuckRollout leads from a rollout whose deletion is or was stalled to the Devices that may show it.
func devicesOfStuckRollout(_ context.Context, object client.Object) (requests []reconcile.Request) {
	ro, _ := object.(*v1alpha1.ConfigRollout)
	if ro.DeletionTimestamp == nil || stalledNow(ro, ro.Status.Conditions) == nil {
		return nil
	}
	for _, failure := range ro.Status.Failures {
		requests = append(requests, reconcile.Request{NamespacedName: types.NamespacedName{Namespace: ro.Namespace, Name: failure.Device}})
	}
	return requests
}
