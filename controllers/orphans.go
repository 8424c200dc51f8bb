package controllers

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// A deletion with --cascade=orphan shows on the object only until the garbage
// collector has stripped its dependents of their ownerReferences, which the
// operator may well miss. So each DeviceConfig and ConfigRollout has one dependent,
// a marker Secret, where that leaves a lasting trace. Losing a marker loses nothing.
const (
	markerType   corev1.SecretType = "netconf.belay.dev/deletion-marker"
	markerPrefix                   = "deletion-marker-"
	// markerKey holds the owner's UID, since a restore may strip ownerReferences too.
	markerKey = "uid"
)

func markerOf(kind string, owner client.Object) types.NamespacedName {
	return types.NamespacedName{
		Namespace: owner.GetNamespace(), Name: fmt.Sprintf("%s%.10x", markerPrefix, sha256.Sum256([]byte(kind+"/"+owner.GetName()))),
	}
}

// ensureMarker gives an object that is not being deleted its marker.
func (op *operator) ensureMarker(ctx context.Context, kind string, owner client.Object) error {
	if owner.GetDeletionTimestamp() != nil {
		return nil
	}
	key, cached := markerOf(kind, owner), secretKind.metadata()
	err := op.Get(ctx, key, cached)
	if client.IgnoreNotFound(err) != nil || len(cached.OwnerReferences) > 0 && cached.OwnerReferences[0].UID == owner.GetUID() {
		return err
	}
	marker := &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: key.Namespace, Name: key.Name, OwnerReferences: []metav1.OwnerReference{{
			APIVersion: v1alpha1.GroupVersion.String(), Kind: kind, Name: owner.GetName(), UID: owner.GetUID(),
		}}},
		Type: markerType, Data: map[string][]byte{markerKey: []byte(owner.GetUID())},
	}
	if err != nil {
		err = op.Create(ctx, marker)
		if apierrors.IsAlreadyExists(err) || apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause) {
			return nil
		}
		return err
	}
	// The cache may show the stripped marker before it shows the owner's deletion.
	stored := &corev1.Secret{}
	if err := op.live.Get(ctx, key, stored); err != nil || string(stored.Data[markerKey]) == string(owner.GetUID()) {
		return err
	}
	marker.ResourceVersion = stored.ResourceVersion
	return op.Update(ctx, marker)
}

func (op *operator) deleteMarker(ctx context.Context, kind string, owner client.Object) error {
	key := markerOf(kind, owner)
	return client.IgnoreNotFound(op.Delete(ctx, &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: key.Namespace, Name: key.Name}}))
}

// abandoned reports a deletion that is not meant to reach the devices, whatever
// deletionPolicy says: one with --cascade=orphan, or one that removes Belay itself.
func (op *operator) abandoned(ctx context.Context, kind string, object client.Object) (bool, error) {
	if object.GetDeletionTimestamp() == nil {
		return false, nil
	}
	if slices.Contains(object.GetFinalizers(), metav1.FinalizerOrphanDependents) {
		return true, nil
	}
	marker := &corev1.Secret{}
	if err := op.live.Get(ctx, markerOf(kind, object), marker); client.IgnoreNotFound(err) != nil {
		return false, err
	}
	if len(marker.OwnerReferences) == 0 && string(marker.Data[markerKey]) == string(object.GetUID()) {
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
