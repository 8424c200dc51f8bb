package controllers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
)

// blockedBy says what a DeviceConfig must wait for, and names all DeviceConfigs
// that it waits for. A change waits for what it depends on; a revert waits for its
// dependents that are being deleted too.
func (op *operator) blockedBy(ctx context.Context, dc *v1alpha1.DeviceConfig) (first *change.Cause, names []string, err error) {
	cycle, err := op.cycleFrom(ctx, dc, []string{dc.Name}, map[string]bool{})
	switch {
	case err != nil:
		return nil, nil, err
	case dc.DeletionTimestamp != nil && cycle != nil:
		return nil, nil, nil
	case dc.DeletionTimestamp != nil:
		return op.awaitDependents(ctx, dc)
	case cycle != nil:
		message := "spec.dependsOn forms a cycle: " + strings.Join(cycle, " → ")
		return &change.Cause{Reason: v1alpha1.ReasonDependencyCycle, Message: message, NeedsHelp: true}, nil, nil
	}

	for _, ref := range dc.Spec.DependsOn {
		dependency, err := op.sibling(ctx, dc, ref.Name)
		switch {
		case err != nil:
			return nil, nil, err
		case dependency == nil:
			first, names = cmp.Or(first, waitingFor(ref.Name, "which does not exist")), append(names, ref.Name)
		case !isReady(dependency):
			first, names = cmp.Or(first, waitingFor(ref.Name, "which is not Ready")), append(names, ref.Name)
		}
	}
	return first, names, nil
}

func (op *operator) awaitDependents(ctx context.Context, dc *v1alpha1.DeviceConfig) (*change.Cause, []string, error) {
	var leaving []string
	for _, request := range op.configsBy(ctx, dc.Namespace, byDependency, dc.Name) {
		dependent, err := op.sibling(ctx, dc, request.Name)
		if err != nil {
			return nil, nil, err
		}
		if dependent != nil && dependent.DeletionTimestamp != nil {
			leaving = append(leaving, dependent.Name)
		}
	}
	if len(leaving) == 0 {
		return nil, nil, nil
	}
	return waitingFor(slices.Min(leaving), "which depends on this one and is reverted first"), leaving, nil
}

// cycleFrom returns a path of dependencies that leads back to path[0], if there is one.
func (op *operator) cycleFrom(ctx context.Context, dc *v1alpha1.DeviceConfig, path []string, seen map[string]bool) ([]string, error) {
	for _, ref := range dc.Spec.DependsOn {
		longer := append(slices.Clip(path), ref.Name)
		if ref.Name == path[0] {
			return longer, nil
		}
		if seen[ref.Name] {
			continue
		}
		seen[ref.Name] = true
		dependency, err := op.sibling(ctx, dc, ref.Name)
		if err != nil {
			return nil, err
		}
		if dependency == nil {
			continue
		}
		if cycle, err := op.cycleFrom(ctx, dependency, longer, seen); cycle != nil || err != nil {
			return cycle, err
		}
	}
	return nil, nil
}

// sibling returns another DeviceConfig from the cache, not to be changed, or nil.
func (op *operator) sibling(ctx context.Context, dc *v1alpha1.DeviceConfig, name string) (*v1alpha1.DeviceConfig, error) {
	other := &v1alpha1.DeviceConfig{}
	if err := op.Get(ctx, types.NamespacedName{Namespace: dc.Namespace, Name: name}, other, client.UnsafeDisableDeepCopy); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return other, nil
}

func isReady(dc *v1alpha1.DeviceConfig) bool {
	return dc.Status.ObservedGeneration == dc.Generation && meta.IsStatusConditionTrue(dc.Status.Conditions, v1alpha1.ConditionReady)
}

func waitingFor(name, why string) *change.Cause {
	return &change.Cause{Reason: v1alpha1.ReasonDependencyNotReady, Message: fmt.Sprintf("Waiting for DeviceConfig %s, %s", name, why)}
}
