package controllers

import (
	"context"
	"time"

	"github.com/jonboulle/clockwork"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
	"github.com/belay-netconf/belay/internal/status"
)

// +kubebuilder:rbac:groups=netconf.belay.dev,resources=configrollouts;configrollouts/status,verbs=patch
// +kubebuilder:rbac:groups=netconf.belay.dev,resources=deviceconfigs,verbs=create;delete

// rolloutReconciler gathers what package rollout decides on, stores the
// decision, and then makes its writes.
type rolloutReconciler struct {
	*operator

	trigger trigger
	notes   registry[rolloutNotes]
}

// rolloutNotes is what is kept between reconciles. Losing it is harmless.
type rolloutNotes struct {
	started time.Time
	// refusal is why the last writes to DeviceConfigs failed.
	refusal string
	// restored is the revision that the rollout had in a backup.
	restored string
	// published is when status was last written, by the wall clock.
	published time.Time
	alarm     clockwork.Timer
	stored    storedSpec
}

func newRolloutReconciler(op *operator) *rolloutReconciler {
	return &rolloutReconciler{operator: op}
}

func (r *rolloutReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	ro := &v1alpha1.ConfigRollout{}
	err := r.Get(ctx, req.NamespacedName, ro)
	switch {
	case client.IgnoreNotFound(err) != nil:
		return ctrl.Result{}, err
	case err != nil, letGo(ro), !r.serves(ro):
		r.forget(req.NamespacedName)
		return ctrl.Result{}, nil
	}
	if err := r.setFinalizer(ctx, ro, true); err != nil {
		return requeueOnConflict(ctrl.Result{}, err)
	}
	if err := r.ensureMarker(ctx, "ConfigRollout", ro); err != nil {
		return requeueOnConflict(ctrl.Result{}, err)
	}
	return requeueOnConflict(r.advance(ctx, ro))
}

// letGo reports a deleted rollout that Belay has finished with.
func letGo(ro client.Object) bool {
	return ro.GetDeletionTimestamp() != nil && !controllerutil.ContainsFinalizer(ro, v1alpha1.Finalizer)
}

func (r *rolloutReconciler) advance(ctx context.Context, ro *v1alpha1.ConfigRollout) (ctrl.Result, error) {
	key := client.ObjectKeyFromObject(ro)
	notes := r.notes.get(key)
	if notes == nil {
		notes = &rolloutNotes{started: r.clock.Now()}
		r.notes.put(key, notes)
	}
	in, err := r.gatherInput(ctx, ro)
	if err != nil {
		return ctrl.Result{}, err
	}
	in.Started, in.Refusal = notes.started, notes.refusal
	out := rollout.Decide(in)
	r.wakeAt(key, notes, out.Wake)
	if rollout.AwaitsStatus(ro) {
		notes.restored = out.Status.Revision
	}

	if out.Memory != "" {
		if err := r.setAnnotation(ctx, ro, v1alpha1.RunAnnotation, out.Memory); err != nil {
			return ctrl.Result{}, err
		}
	}
	r.keepSpec(ctx, ro, notes, &out.Status)
	result, err := r.publishRollout(ctx, ro, notes, out.Status)
	switch {
	case err != nil:
		return ctrl.Result{}, err
	case out.Released:
		if err := r.dropSpecs(ctx, ro); err != nil {
			return ctrl.Result{}, err
		}
		if err := r.setFinalizer(ctx, ro, false); err != nil {
			return ctrl.Result{}, err
		}
		return ctrl.Result{}, r.deleteMarker(ctx, ro)
	case len(out.Writes) == 0:
		notes.refusal = ""
		return result, nil
	}

	// The writes rest on this version of the rollout, and the cache may be behind.
	latest := &metav1.PartialObjectMetadata{}
	latest.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("ConfigRollout"))
	if err := r.live.Get(ctx, key, latest); err != nil || latest.ResourceVersion != ro.ResourceVersion {
		return result, err
	}
	err = r.writeChildren(ctx, out.Writes)
	if notes.refusal = ""; isRefusal(err) {
		notes.refusal = err.Error()
		if in.Refusal == "" {
			return ctrl.Result{RequeueAfter: coalesceFor}, nil // to show it in next
		}
		return ctrl.Result{RequeueAfter: retryRefusalAfter}, nil
	}
	return result, err
}

// gatherInput reads from the cache without copying, so none of it may be changed.
func (r *rolloutReconciler) gatherInput(ctx context.Context, ro *v1alpha1.ConfigRollout) (rollout.Input, error) {
	in := rollout.Input{Rollout: ro, Warnings: rolloutNulls(ro), Now: r.clock.Now()}
	namespace := client.InNamespace(ro.Namespace)

	var devices v1alpha1.DeviceList
	if err := r.List(ctx, &devices, namespace, client.UnsafeDisableDeepCopy); err != nil {
		return in, err
	}
	in.Devices = devices.Items

	var err error
	if in.Abandoned, err = r.abandoned(ctx, ro); err != nil {
		return in, err
	}
	if in.Children, err = r.children(ctx, ro, byRollout, ro.Name); err != nil {
		return in, err
	}

	var rollouts v1alpha1.ConfigRolloutList
	if err := r.List(ctx, &rollouts, namespace, client.UnsafeDisableDeepCopy); err != nil {
		return in, err
	}
	for i := range rollouts.Items {
		other := &rollouts.Items[i]
		if other.Name == ro.Name || other.Status.Wave == nil {
			continue
		}
		members, err := r.children(ctx, other, byWave, waveKey(other.Name, other.Status.Wave.ID))
		if err != nil {
			return in, err
		}
		rival := rollout.Rival{Name: other.Name, Wave: *other.Status.Wave}
		for i := range members {
			rival.Devices = append(rival.Devices, members[i].Spec.DeviceRef.Name)
		}
		in.Rivals = append(in.Rivals, rival)
	}
	return in, nil
}

// tallyPace limits writes that only bring new counts.
const tallyPace = 2 * time.Second

// publishRollout writes a decision at once, and mere progress at a pace.
func (r *rolloutReconciler) publishRollout(
	ctx context.Context, ro *v1alpha1.ConfigRollout, notes *rolloutNotes, next v1alpha1.ConfigRolloutStatus,
) (ctrl.Result, error) {
	if equality.Semantic.DeepEqual(ro.Status, next) {
		return ctrl.Result{}, nil
	}
	if wait := tallyPace - time.Since(notes.published); wait > 0 && equality.Semantic.DeepEqual(withoutProgress(ro.Status), withoutProgress(next)) {
		return ctrl.Result{RequeueAfter: wait}, nil
	}
	before := ro.DeepCopy()
	ro.Status = next
	if err := r.Status().Patch(ctx, ro, lockedPatch(before)); err != nil {
		return ctrl.Result{}, err
	}
	notes.published = time.Now()
	r.announce(ro, &before.Status)
	return ctrl.Result{}, nil
}

// withoutProgress is a status without what changes with every device's progress.
func withoutProgress(next v1alpha1.ConfigRolloutStatus) v1alpha1.ConfigRolloutStatus {
	reason := status.Ready(next.Conditions).Reason
	next.Conditions = []metav1.Condition{{Reason: reason}}
	next.Devices, next.ConfirmDeadline, next.Failures, next.Unrestored, next.Unreachable = v1alpha1.DeviceCounts{}, nil, nil, nil, nil
	return next
}

// announce tells of each new phase and wave, and of a wait for a person.
func (r *rolloutReconciler) announce(ro *v1alpha1.ConfigRollout, before *v1alpha1.ConfigRolloutStatus) {
	now := &ro.Status
	if now.Phase == before.Phase && now.CurrentWave == before.CurrentWave && now.Approval == before.Approval && now.NextWindow.Equal(before.NextWindow) {
		return
	}
	ready := status.Ready(now.Conditions)
	warning := now.Phase == v1alpha1.PhaseRollingBack || meta.IsStatusConditionTrue(now.Conditions, v1alpha1.ConditionStalled)
	r.events.emit(ro, warning, ready.Reason, ready.Message+status.People(now.Run.People))
}

// wakeAt runs on the devices' clock, which a requeue does not.
func (r *rolloutReconciler) wakeAt(key types.NamespacedName, notes *rolloutNotes, when time.Time) {
	if notes.alarm != nil {
		notes.alarm.Stop()
	}
	if !when.IsZero() {
		notes.alarm = r.clock.AfterFunc(r.clock.Until(when), func() { r.trigger.enqueue(key) })
	}
}

func (r *rolloutReconciler) forget(key types.NamespacedName) {
	if notes := r.notes.take(key); notes != nil {
		r.wakeAt(key, notes, time.Time{})
	}
}
