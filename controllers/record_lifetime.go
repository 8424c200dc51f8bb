package controllers

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/worker"
)

// cachedRecord returns the metadata of a DeviceConfig's record, or nil.
func (op *operator) cachedRecord(ctx context.Context, key types.NamespacedName) (*metav1.PartialObjectMetadata, error) {
	secret := secretKind.metadata()
	if err := op.Get(ctx, types.NamespacedName{Namespace: key.Namespace, Name: record.SecretName(key.Name)}, secret); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return secret, nil
}

// trackRecord notes on a DeviceConfig that it has a record, so that the loss of one
// is noticed, and a restored DeviceConfig waits for its own.
func (op *operator) trackRecord(ctx context.Context, dc *v1alpha1.DeviceConfig) (worker.Presence, error) {
	key, name := client.ObjectKeyFromObject(dc), record.SecretName(dc.Name)
	cached, err := op.cachedRecord(ctx, key)
	if _, temporary := dc.Labels[v1alpha1.TemporaryLabel]; err != nil || temporary {
		return worker.NoRecordYet, err
	}
	exists := cached != nil && (slices.Contains(cached.Finalizers, v1alpha1.Finalizer) || dc.Annotations[v1alpha1.RecordAnnotation] == name)
	if exists && dc.DeletionTimestamp == nil {
		if err := op.ensureMarker(ctx, "DeviceConfig", dc); err != nil {
			return worker.NoRecordYet, err
		}
		if err := op.disownRecord(ctx, key, cached); err != nil {
			return worker.NoRecordYet, err
		}
	}
	if exists || dc.Status.ConfirmedRevision != "" {
		err = op.setAnnotation(ctx, dc, v1alpha1.RecordAnnotation, name)
	}
	switch {
	case exists:
		return worker.RecordExists, err
	case dc.Annotations[v1alpha1.RecordAnnotation] == name:
		return worker.RecordMissing, err
	}
	return worker.NoRecordYet, err
}

// disownRecord takes the ownerReference off a record of the first release. After a
// restore the garbage collector may have deleted it for that reference already, and
// only its finalizer holds it. A deletion cannot be taken back, so it is made anew.
func (op *operator) disownRecord(ctx context.Context, key types.NamespacedName, cached client.Object) error {
	if len(cached.GetOwnerReferences()) == 0 {
		return nil
	}
	secret, err := op.getRecord(ctx, key.Namespace, key.Name)
	if secret == nil || len(secret.OwnerReferences) == 0 {
		return ignoreProblem(err)
	}
	if secret.OwnerReferences = nil; secret.DeletionTimestamp == nil {
		return op.Update(ctx, secret)
	}
	fresh := &corev1.Secret{Type: secret.Type, Data: secret.Data, ObjectMeta: metav1.ObjectMeta{
		Namespace: secret.Namespace, Name: secret.Name, Labels: secret.Labels, Annotations: secret.Annotations, Finalizers: []string{v1alpha1.Finalizer},
	}}
	switch err := op.Create(ctx, fresh.DeepCopy(), client.DryRunAll); {
	case apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause):
		return op.Update(ctx, secret)
	case !apierrors.IsAlreadyExists(err):
		return err
	}
	secret.Finalizers = nil
	if err := op.Update(ctx, secret); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx) // the record is now only in memory
	return retry.OnError(retry.DefaultBackoff, func(err error) bool { return !apierrors.IsAlreadyExists(err) }, func() error {
		return op.Create(ctx, fresh)
	})
}

func ignoreProblem(err error) error {
	if isProblem(err) {
		return nil
	}
	return err
}

// finishDeletion lets a DeviceConfig go. Its record is deleted first and released
// last, so that after a crash neither is left without the other. One that is
// abandoned leaves its record, for a DeviceConfig of the same name to take over.
func (op *operator) finishDeletion(ctx context.Context, dc *v1alpha1.DeviceConfig) error {
	abandoned, err := op.abandoned(ctx, dc)
	if err != nil {
		return err
	}
	secret, err := op.getRecord(ctx, dc.Namespace, dc.Name)
	if ignoreProblem(err) != nil {
		return err
	}
	if secret != nil && !abandoned {
		if err := op.Delete(ctx, secret, client.Preconditions{UID: &secret.UID}); client.IgnoreNotFound(err) != nil {
			return err
		}
	}
	if err := op.setFinalizer(ctx, dc, false); err != nil {
		return err
	}
	if err := op.deleteMarker(ctx, dc); err != nil || secret == nil {
		return err
	}
	return op.releaseRecord(ctx, client.ObjectKeyFromObject(dc))
}

func (op *operator) releaseRecord(ctx context.Context, key types.NamespacedName) error {
	secret, err := op.getRecord(ctx, key.Namespace, key.Name)
	if secret == nil || !controllerutil.RemoveFinalizer(secret, v1alpha1.Finalizer) {
		return ignoreProblem(err)
	}
	secret.OwnerReferences = nil
	return client.IgnoreNotFound(op.Update(ctx, secret))
}

// releaseStrayRecord lets go of a deleted record whose DeviceConfig has gone. One that
// nobody has deleted stays: a restore may bring the Secret before its DeviceConfig.
func (op *operator) releaseStrayRecord(ctx context.Context, key types.NamespacedName) error {
	cached, err := op.cachedRecord(ctx, key)
	if cached == nil || len(op.configsBy(ctx, key.Namespace, byRecord, cached.Name)) > 0 {
		return err
	}
	if len(cached.OwnerReferences) > 0 || cached.DeletionTimestamp == nil {
		return op.disownRecord(ctx, key, cached)
	}
	if err := op.live.Get(ctx, key, &v1alpha1.DeviceConfig{}); !apierrors.IsNotFound(err) {
		return err
	}
	return op.releaseRecord(ctx, key)
}
