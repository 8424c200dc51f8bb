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
		dc := &configs.Items[i]
		if stalledNow(dc, dc.Status.Conditions) == nil {
			continue
		}
		kind, object, conditions := "DeviceConfig", client.Object(dc), dc.Status.Conditions
		if name := rollout.OwnerOf(dc); name != "" {
			owner := &v1alpha1.ConfigRollout{}
			if err := op.Get(ctx, types.NamespacedName{Namespace: dc.Namespace, Name: name}, owner, client.UnsafeDisableDeepCopy); client.IgnoreNotFound(err) != nil {
				return nil, err
			}
			if owner.DeletionTimestamp != nil {
				kind, object, conditions = "ConfigRollout", owner, owner.Status.Conditions
			}
		}
		if why := stalledNow(object, conditions); why != nil && object.GetDeletionTimestamp() != nil {
			stuck[kind+" "+object.GetName()] = why.Message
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
func (op *operator) devicesOfStuckRollout(ctx context.Context, object client.Object) (requests []reconcile.Request) {
	ro, _ := object.(*v1alpha1.ConfigRollout)
	if ro.DeletionTimestamp == nil || stalledNow(ro, ro.Status.Conditions) == nil {
		return nil
	}
	for _, member := range op.configsBy(ctx, ro.Namespace, byRollout, ro.Name) {
		if dc := (&v1alpha1.DeviceConfig{}); op.Get(ctx, member.NamespacedName, dc, client.UnsafeDisableDeepCopy) == nil {
			requests = append(requests, deviceOfStalled(ctx, dc)...)
		}
	}
	return requests
}
