package controllers

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"strings"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/worker"
)

// snapshotLife is how long a request stays if whoever made it does not remove it.
const snapshotLife = 10 * time.Minute

// snapshotReconciler answers "kubectl belay import" and "twin". See snapshot.Type.
type snapshotReconciler struct {
	*operator
	trigger  trigger
	readings registry[reading]
}

// reading is the work on one request.
type reading struct {
	uid types.UID
	// records are those of the device's DeviceConfigs when it began.
	records   map[string][]byte
	goroutine *goroutine
	result    atomic.Pointer[snapshot.Snapshot]
}

func newSnapshotReconciler(op *operator) *snapshotReconciler {
	return &snapshotReconciler{operator: op}
}

func (r *snapshotReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	request := &corev1.Secret{}
	if err := r.live.Get(ctx, req.NamespacedName, request); apierrors.IsNotFound(err) || err == nil && request.Type != snapshot.Type {
		r.stop(req.NamespacedName)
		return ctrl.Result{}, nil
	} else if err != nil {
		return ctrl.Result{}, err
	}

	left := r.clock.Until(request.CreationTimestamp.Add(snapshotLife))
	if left <= 0 {
		return requeueOnConflict(ctrl.Result{}, r.Delete(ctx, request, client.Preconditions{UID: &request.UID}))
	}
	untilExpiry := ctrl.Result{RequeueAfter: left}
	if _, answered := request.Data[snapshot.AnswerKey]; answered {
		r.stop(req.NamespacedName)
		return untilExpiry, nil
	}

	taken, err := r.snapshot(ctx, request)
	if problem, ok := errors.AsType[*change.Cause](err); ok {
		taken, err = &snapshot.Snapshot{Problem: problem.Message}, nil
	}
	switch {
	case apierrors.IsNotFound(err):
		return ctrl.Result{RequeueAfter: time.Second}, nil // the cache may not have a new Device yet
	case err != nil:
		return ctrl.Result{}, err
	case taken == nil:
		return untilExpiry, nil
	}
	if request.Data[snapshot.AnswerKey], err = taken.Encode(); err != nil {
		return ctrl.Result{}, err
	}
	return requeueOnConflict(untilExpiry, r.Update(ctx, request))
}

// snapshot returns nil while the device is being read, or if it is another shard's.
func (r *snapshotReconciler) snapshot(ctx context.Context, request *corev1.Secret) (*snapshot.Snapshot, error) {
	key := client.ObjectKeyFromObject(request)
	begun := r.readings.get(key)
	if begun != nil && begun.uid != request.UID {
		r.stop(key)
		begun = nil
	}
	if begun != nil && begun.result.Load() == nil {
		return nil, nil
	}

	d := &v1alpha1.Device{}
	err := r.Get(ctx, types.NamespacedName{Namespace: key.Namespace, Name: string(request.Data[snapshot.DeviceKey])}, d)
	if err != nil || !r.serves(d) {
		return nil, err
	}
	records, err := r.recordsOf(ctx, d)
	if err != nil {
		return nil, err
	}
	// A large read may wait long for its turn. After a change meanwhile it could hold
	// values that nobody confirmed, or secrets that the earlier records do not mark.
	if begun != nil && maps.EqualFunc(begun.records, records, bytes.Equal) {
		return begun.result.Load(), nil
	}
	r.stop(key)

	var in worker.Inputs
	if err := r.resolveDevice(ctx, &in, &v1alpha1.DeviceConfig{}, d); err != nil {
		return nil, err
	}
	order := worker.SnapshotRequest{
		Target: *in.Target, Modules: in.Modules, Records: records, Filter: request.Data[snapshot.FilterKey], Model: request.Data[snapshot.ModelKey],
	}
	begun = &reading{uid: request.UID, records: records}
	begun.goroutine = r.goroutines.start(ctx, func(ctx context.Context) {
		if taken := r.pool.Snapshot(ctx, order); ctx.Err() == nil {
			begun.result.Store(&taken)
			r.trigger.enqueue(key)
		}
	})
	r.readings.put(key, begun)
	return nil, nil
}

func (r *snapshotReconciler) stop(key types.NamespacedName) {
	if begun := r.readings.take(key); begun != nil {
		begun.goroutine.cancel()
	}
}

func (r *snapshotReconciler) setup(mgr ctrl.Manager) error {
	// The cache knows little more of a Secret than its name.
	named := predicate.NewPredicateFuncs(func(secret client.Object) bool {
		return strings.HasPrefix(secret.GetName(), snapshot.Prefix)
	})
	return ctrl.NewControllerManagedBy(mgr).
		Named("snapshot").
		For(&corev1.Secret{}, builder.OnlyMetadata, builder.WithPredicates(named)).
		WatchesRawSource(&r.trigger).
		Complete(r)
}
