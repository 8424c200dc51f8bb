package controllers

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/rollout"
)

// storedSpec is the last one that a rollout's history is known to have.
type storedSpec struct {
	revision   string
	generation int64
	confirmed  bool
}

// keepSpec stores the spec of a revision that is being applied, for "kubectl belay
// undo". No wave waits for that: a failure is logged, and the next reconcile tries again.
func (r *rolloutReconciler) keepSpec(ctx context.Context, ro *v1alpha1.ConfigRollout, notes *rolloutNotes, next *v1alpha1.ConfigRolloutStatus) {
	present := storedSpec{next.Revision, ro.Generation, next.Phase == v1alpha1.PhaseConfirmed}
	applying := next.Wave != nil && next.Wave.Purpose == v1alpha1.PurposeApply && next.Wave.Generation == ro.Generation
	if present == notes.stored || !applying && !present.confirmed {
		return
	}
	spec := record.RolloutSpec{Revision: present.revision, Confirmed: present.confirmed, Spec: ro.Spec}
	if err := r.storeSpec(ctx, ro, spec, present.revision == notes.restored); err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot store the spec for undo", "revision", present.revision)
		return
	}
	notes.stored = present
}

// storeSpec makes no Secret for a revision from a backup: it would be in the way of the backup's own.
func (r *rolloutReconciler) storeSpec(ctx context.Context, ro *v1alpha1.ConfigRollout, spec record.RolloutSpec, restored bool) error {
	secret, exists, err := r.specsSecret(ctx, ro)
	if err != nil || restored && !exists {
		return err
	}
	var specs record.RolloutSpecs
	if exists {
		if specs, err = record.DecodeRolloutSpecs(secret.Data[record.RolloutKey]); err != nil {
			return err
		}
	}
	data, err := specs.With(spec, rollout.HistoryLimit(ro)).Encode()
	if err != nil {
		return err
	}
	if secret.Data = map[string][]byte{record.RolloutKey: data}; exists {
		return r.Update(ctx, secret)
	}
	return r.Create(ctx, secret)
}

// dropSpecs removes the Secret of a rollout that is about to go. It has no
// ownerReference, which after a restore would hand it to the garbage collector.
func (r *rolloutReconciler) dropSpecs(ctx context.Context, ro *v1alpha1.ConfigRollout) error {
	secret, exists, err := r.specsSecret(ctx, ro)
	if !exists {
		return err
	}
	return client.IgnoreNotFound(r.Delete(ctx, secret))
}

// specsSecret takes someone else's Secret of that name for none, so it is neither overwritten nor deleted.
func (r *rolloutReconciler) specsSecret(ctx context.Context, ro *v1alpha1.ConfigRollout) (secret *corev1.Secret, exists bool, err error) {
	empty := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: ro.Namespace, Name: record.RolloutSecretName(ro.Name)}, Type: record.RolloutType}
	secret = &corev1.Secret{}
	err = r.live.Get(ctx, client.ObjectKeyFromObject(empty), secret)
	if apierrors.IsNotFound(err) || err == nil && secret.Type != record.RolloutType {
		return empty, false, nil
	}
	return secret, err == nil, err
}
