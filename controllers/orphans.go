package controllers

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// A deletion with --cascade=orphan shows on the object only until the garbage
// collector has stripped its dependents of their ownerReferences, which the
// operator may well miss. So each DeviceConfig and ConfigRollout has one dependent,
// a marker Secret, where that leaves a lasting trace. Losing a marker loses nothing.
const markerType corev1.SecretType = "netconf.belay.dev/deletion-marker"

const markerPrefix = "deletion-marker-"

// markerOf goes by the UID, so that a marker from a backup is never in the way.
func markerOf(owner client.Object) *corev1.Secret {
	return &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: owner.GetNamespace(), Name: markerPrefix + string(owner.GetUID())}}
}

// ensureMarker gives an object that is not being deleted its marker.
func (op *operator) ensureMarker(ctx context.Context, kind string, owner client.Object) error {
	marker := markerOf(owner)
	if err := op.Get(ctx, client.ObjectKeyFromObject(marker), secretKind.metadata()); !apierrors.IsNotFound(err) {
		return err
	}
	if owner.GetDeletionTimestamp() != nil {
		return nil
	}
	marker.Type, marker.Labels = markerType, map[string]string{"velero.io/exclude-from-backup": "true"}
	marker.OwnerReferences = []metav1.OwnerReference{{
		APIVersion: v1alpha1.GroupVersion.String(), Kind: kind, Name: owner.GetName(), UID: owner.GetUID(),
	}}
	if err := op.Create(ctx, marker); !apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause) {
		return client.IgnoreAlreadyExists(err)
	}
	return nil
}

func (op *operator) deleteMarker(ctx context.Context, owner client.Object) error {
	return client.IgnoreNotFound(op.Delete(ctx, markerOf(owner)))
}

// abandoned reports a deletion that is not meant to reach the devices, whatever
// deletionPolicy says: one with --cascade=orphan, or one that removes Belay itself.
func (op *operator) abandoned(ctx context.Context, object client.Object) (bool, error) {
	if object.GetDeletionTimestamp() == nil {
		return false, nil
	}
	if slices.Contains(object.GetFinalizers(), metav1.FinalizerOrphanDependents) {
		return true, nil
	}
	marker := markerOf(object)
	switch err := op.live.Get(ctx, client.ObjectKeyFromObject(marker), marker); {
	case client.IgnoreNotFound(err) != nil:
		return false, err
	case err == nil && len(marker.OwnerReferences) == 0:
		return true, nil
	}
	return op.uninstalling(ctx)
}

// uninstalling reports whether one of Belay's CRDs is being deleted or is gone.
// Discovery, which needs no rights, stops offering "create" for such a kind.
func (op *operator) uninstalling(ctx context.Context) (bool, error) {
	var served metav1.APIResourceList
	if err := op.discovery.Get().AbsPath("apis", v1alpha1.GroupVersion.String()).Do(ctx).Into(&served); err != nil {
		return false, fmt.Errorf("asking whether Belay's CRDs are being deleted: %w", err)
	}
	for _, name := range []string{"devices", "deviceconfigs", "configrollouts"} {
		if !slices.ContainsFunc(served.APIResources, func(r metav1.APIResource) bool { return r.Name == name && slices.Contains(r.Verbs, "create") }) {
			return true, nil
		}
	}
	return false, nil
}
