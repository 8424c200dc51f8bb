package controllers

import (
	"context"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
)

// byRollout indexes DeviceConfigs by possibleOwner.
const byRollout = "rollout"

// coalesceFor is how long events about devices gather before one reconcile
// serves them all. A reconcile looks at every device, so one for each event
// would cost the square of their number.
const coalesceFor = 100 * time.Millisecond

type requestQueue = workqueue.TypedRateLimitingInterface[reconcile.Request]

func (r *rolloutReconciler) setup(mgr ctrl.Manager) error {
	err := index(context.Background(), mgr.GetFieldIndexer(), &v1alpha1.DeviceConfig{}, byRollout, func(dc *v1alpha1.DeviceConfig) []string {
		if owner := possibleOwner(dc); owner != "" {
			return []string{owner}
		}
		return nil
	})
	if err != nil {
		return err
	}
	waveMoved := predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
		before, _ := e.ObjectOld.(*v1alpha1.ConfigRollout)
		after, _ := e.ObjectNew.(*v1alpha1.ConfigRollout)
		return before.Status.Run.Opened != after.Status.Run.Opened || (before.Status.Wave == nil) != (after.Status.Wave == nil)
	}}
	retagged := predicate.Or[client.Object](predicate.LabelChangedPredicate{}, predicate.AnnotationChangedPredicate{})
	return ctrl.NewControllerManagedBy(mgr).
		For(&v1alpha1.ConfigRollout{}).
		Watches(&v1alpha1.DeviceConfig{}, coalesced(owningRollout)).
		Watches(&v1alpha1.Device{}, coalesced(r.rolloutsBeside), builder.WithPredicates(predicate.Or(retagged, availabilityChanged))).
		Watches(&v1alpha1.ConfigRollout{}, coalesced(r.rolloutsBeside), builder.WithPredicates(waveMoved)).
		WatchesRawSource(&r.trigger).
		WithOptions(controller.Options{MaxConcurrentReconciles: reconcileWorkers}).
		Complete(r)
}

// availabilityChanged passes an update of a Device that may let a wave start.
var availabilityChanged = predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
	before, _ := e.ObjectOld.(*v1alpha1.Device)
	after, _ := e.ObjectNew.(*v1alpha1.Device)
	return rollout.IsUnreachable(before) != rollout.IsUnreachable(after) || !slices.Equal(before.Spec.MaintenanceWindows, after.Spec.MaintenanceWindows)
}}

func owningRollout(_ context.Context, object client.Object) []reconcile.Request {
	dc, _ := object.(*v1alpha1.DeviceConfig)
	if owner := possibleOwner(dc); owner != "" {
		return []reconcile.Request{{NamespacedName: types.NamespacedName{Namespace: dc.Namespace, Name: owner}}}
	}
	return nil
}

// rolloutsBeside are all the rollouts of an object's namespace.
func (r *rolloutReconciler) rolloutsBeside(ctx context.Context, object client.Object) []reconcile.Request {
	var rollouts v1alpha1.ConfigRolloutList
	if err := r.List(ctx, &rollouts, client.InNamespace(object.GetNamespace()), client.UnsafeDisableDeepCopy); err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot list ConfigRollouts")
	}
	requests := make([]reconcile.Request, len(rollouts.Items))
	for i := range rollouts.Items {
		requests[i].NamespacedName = client.ObjectKeyFromObject(&rollouts.Items[i])
	}
	return requests
}

// coalesced is handler.EnqueueRequestsFromMapFunc with a delay of coalesceFor.
func coalesced(requests handler.MapFunc) handler.EventHandler {
	add := func(ctx context.Context, q requestQueue, objects ...client.Object) {
		for _, object := range objects {
			for _, request := range requests(ctx, object) {
				q.AddAfter(request, coalesceFor)
			}
		}
	}
	return handler.Funcs{
		CreateFunc: func(ctx context.Context, e event.CreateEvent, q requestQueue) { add(ctx, q, e.Object) },
		UpdateFunc: func(ctx context.Context, e event.UpdateEvent, q requestQueue) { add(ctx, q, e.ObjectOld, e.ObjectNew) },
		DeleteFunc: func(ctx context.Context, e event.DeleteEvent, q requestQueue) { add(ctx, q, e.Object) },
	}
}

// noLongerRetained leads from a rollout to its DeviceConfigs, when it arrives, has its
// status back after a restore, or lets go.
func (op *operator) noLongerRetained() handler.EventHandler {
	add := func(ctx context.Context, q requestQueue, ro client.Object) {
		for _, request := range op.configsBy(ctx, ro.GetNamespace(), byRollout, ro.GetName()) {
			q.Add(request)
		}
	}
	return handler.Funcs{
		CreateFunc: func(ctx context.Context, e event.CreateEvent, q requestQueue) { add(ctx, q, e.Object) },
		UpdateFunc: func(ctx context.Context, e event.UpdateEvent, q requestQueue) {
			before, _ := e.ObjectOld.(*v1alpha1.ConfigRollout)
			after, _ := e.ObjectNew.(*v1alpha1.ConfigRollout)
			if letGo(after) || rollout.AwaitsStatus(before) != rollout.AwaitsStatus(after) {
				add(ctx, q, after)
			}
		},
		DeleteFunc: func(ctx context.Context, e event.DeleteEvent, q requestQueue) { add(ctx, q, e.Object) },
	}
}
