package controllers

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
)

const (
	// childWriters is how many of one rollout's writes are in flight at once.
	childWriters = 16
	// cacheLag is how long to wait for the cache to show a batch of writes.
	cacheLag = 5 * time.Second
	// retryRefusalAfter paces writes that the API server has refused.
	retryRefusalAfter = 15 * time.Second
)

// children returns those of a rollout's DeviceConfigs that have a key in an
// index. They are the cache's own, and not to be changed.
func (op *operator) children(ctx context.Context, ro *v1alpha1.ConfigRollout, index, key string) ([]v1alpha1.DeviceConfig, error) {
	var list v1alpha1.DeviceConfigList
	err := op.List(ctx, &list, client.InNamespace(ro.Namespace), client.MatchingFields{index: key}, client.UnsafeDisableDeepCopy)
	return slices.DeleteFunc(list.Items, func(dc v1alpha1.DeviceConfig) bool { return !op.belongs(ctx, ro, &dc) }), err
}

// possibleOwner names the only rollout that a DeviceConfig can belong to, if there is one.
func possibleOwner(dc *v1alpha1.DeviceConfig) string {
	if owner := rollout.OwnerOf(dc); owner != "" {
		return owner
	}
	if name, ok := strings.CutSuffix(dc.Name, "-"+dc.Spec.DeviceRef.Name); ok {
		return name
	}
	return ""
}

func (op *operator) belongs(ctx context.Context, ro *v1alpha1.ConfigRollout, dc *v1alpha1.DeviceConfig) bool {
	if owner := rollout.OwnerOf(dc); owner != "" {
		return owner == ro.Name
	}
	var d v1alpha1.Device
	err := op.Get(ctx, types.NamespacedName{Namespace: dc.Namespace, Name: dc.Spec.DeviceRef.Name}, &d, client.UnsafeDisableDeepCopy)
	return err == nil && rollout.Claims(ro, dc, &d)
}

// rolloutOf returns a DeviceConfig's rollout from the cache, not to be changed, or nil.
func (op *operator) rolloutOf(ctx context.Context, dc *v1alpha1.DeviceConfig) (*v1alpha1.ConfigRollout, error) {
	key, ro := types.NamespacedName{Namespace: dc.Namespace, Name: possibleOwner(dc)}, &v1alpha1.ConfigRollout{}
	if key.Name == "" {
		return nil, nil
	}
	err := op.Get(ctx, key, ro, client.UnsafeDisableDeepCopy)
	if err == nil && dc.DeletionTimestamp != nil && ro.DeletionTimestamp == nil {
		// The cache may show the DeviceConfig's deletion before the rollout's.
		ro = &v1alpha1.ConfigRollout{}
		err = op.live.Get(ctx, key, ro)
	}
	if err != nil || !op.belongs(ctx, ro, dc) {
		return nil, client.IgnoreNotFound(err)
	}
	return ro, nil
}

// writeChildren makes every write that it can, and returns the first error. It
// then waits for the cache, or the next reconcile would make them all again.
func (op *operator) writeChildren(ctx context.Context, writes []rollout.Write) error {
	var group errgroup.Group
	group.SetLimit(childWriters)
	made := make([]bool, len(writes))
	for i, w := range writes {
		group.Go(func() error {
			err := op.writeChild(ctx, w)
			made[i] = err == nil
			return err
		})
	}
	err := group.Wait()

	next := 0
	_ = wait.PollUntilContextTimeout(ctx, 10*time.Millisecond, cacheLag, true, func(ctx context.Context) (bool, error) {
		for next < len(writes) && (!made[next] || op.cacheShows(ctx, writes[next])) {
			next++
		}
		return next == len(writes), nil
	})
	return err
}

// writeChild takes a DeviceConfig that has changed or gone for no failure: its
// event brings another reconcile.
func (op *operator) writeChild(ctx context.Context, w rollout.Write) error {
	var err error
	switch {
	case w.Before == nil:
		err = op.Create(ctx, w.After)
		if apierrors.IsAlreadyExists(err) {
			return fmt.Errorf("%w, and is not this rollout's. Delete it, or give the rollout another name", err)
		}
		return err
	case w.Replace:
		err = op.replaceChild(ctx, w)
	case w.After == nil:
		err = op.Delete(ctx, w.Before.DeepCopy(), client.Preconditions{UID: &w.Before.UID, ResourceVersion: &w.Before.ResourceVersion})
	default:
		err = op.patchChild(ctx, w)
	}
	if apierrors.IsConflict(err) {
		return nil
	}
	return client.IgnoreNotFound(err)
}

func (op *operator) cacheShows(ctx context.Context, w rollout.Write) bool {
	var cached v1alpha1.DeviceConfig
	if w.Before == nil {
		return op.Get(ctx, client.ObjectKeyFromObject(w.After), &cached, client.UnsafeDisableDeepCopy) == nil
	}
	err := op.Get(ctx, client.ObjectKeyFromObject(w.Before), &cached, client.UnsafeDisableDeepCopy)
	if w.Replace {
		return err == nil && cached.UID != w.Before.UID
	}
	return err != nil || cached.ResourceVersion != w.Before.ResourceVersion
}

// isRefusal reports an error that a person must look into.
func isRefusal(err error) bool {
	return apierrors.IsAlreadyExists(err) || apierrors.IsInvalid(err) || apierrors.IsForbidden(err) || apierrors.IsBadRequest(err)
}

// patchChild sends a new spec whole. To a merge patch, a null in config.data would
// mean "leave this out", and the DeviceConfig would never match its rollout.
func (op *operator) patchChild(ctx context.Context, w rollout.Write) error {
	if equality.Semantic.DeepEqual(w.Before.Spec, w.After.Spec) {
		return op.Patch(ctx, w.After, lockedPatch(w.Before))
	}
	type operation struct {
		Op    string `json:"op"`
		Path  string `json:"path"`
		Value any    `json:"value"`
	}
	patch, err := json.Marshal([]operation{
		{"replace", "/metadata/resourceVersion", w.Before.ResourceVersion},
		{"replace", "/spec", w.After.Spec},
	})
	if err != nil {
		return err
	}
	return op.Patch(ctx, w.After, client.RawPatch(types.JSONPatchType, patch))
}

// replaceChild leaves the record in place, for the new DeviceConfig to take over.
func (op *operator) replaceChild(ctx context.Context, w rollout.Write) error {
	old := w.Before.DeepCopy()
	if err := op.setFinalizer(ctx, old, false); err != nil {
		return err
	}
	if err := op.Delete(ctx, old, client.Preconditions{UID: &old.UID}); client.IgnoreNotFound(err) != nil {
		return err
	}
	return op.Create(ctx, w.After)
}
