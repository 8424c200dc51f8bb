package controllers

import (
	"context"
	"reflect"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/worker"
)

// reconcileWorkers is enough because a reconcile waits only for the API server.
const reconcileWorkers = 16

// deviceConfigReconciler hands each DeviceConfig's inputs to the worker of its
// Device, and publishes its status.
type deviceConfigReconciler struct {
	*operator
	trigger trigger
	handles registry[configHandle]
	workers workers
}

func newDeviceConfigReconciler(op *operator) *deviceConfigReconciler {
	return &deviceConfigReconciler{operator: op}
}

func (r *deviceConfigReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	dc := &v1alpha1.DeviceConfig{}
	if err := r.Get(ctx, req.NamespacedName, dc); apierrors.IsNotFound(err) {
		r.stop(req.NamespacedName)
		return requeueOnConflict(ctrl.Result{}, r.releaseStrayRecord(ctx, req.NamespacedName))
	} else if err != nil {
		return ctrl.Result{}, err
	}

	d, ours, err := r.deviceOf(ctx, dc)
	if err != nil {
		return ctrl.Result{}, err
	}
	if !ours || letGo(dc) {
		// A move to another shard is a change of leader: the next one takes over from the record.
		r.stop(req.NamespacedName)
		return ctrl.Result{}, nil
	}
	if p := r.handles.get(req.NamespacedName); p != nil && p.overwritten == dc.ResourceVersion {
		return ctrl.Result{}, nil // the cache is behind our own write, whose event is on its way
	}

	cached := dc.ResourceVersion
	if dc.DeletionTimestamp == nil {
		if err := r.setFinalizer(ctx, dc, true); err != nil {
			return requeueOnConflict(ctrl.Result{}, err)
		}
	}
	presence, err := r.trackRecord(ctx, dc)
	if err != nil {
		return requeueOnConflict(ctrl.Result{}, err)
	}
	last := &worker.Inputs{}
	if p := r.handles.get(req.NamespacedName); p != nil && p.uid == dc.UID {
		last = p.last
	}
	in, err := r.inputs(ctx, dc, d, last)
	if err != nil {
		return ctrl.Result{}, err
	}
	in.Record = presence
	p := r.handOver(ctx, dc, in)
	if p.last = in; dc.ResourceVersion != cached {
		p.overwritten = cached
	}

	status, known := p.config.Load().Status()
	switch {
	case !known:
		return ctrl.Result{}, nil
	case status.Released:
		if in.Orphan && status.ConfirmedRevision != "" {
			p.Event(false, v1alpha1.ReasonOrphaned, "The configuration stays on the device, and Belay no longer looks after it.")
		}
		r.stop(req.NamespacedName)
		return requeueOnConflict(ctrl.Result{}, r.finishDeletion(ctx, dc))
	case status.Recheck > 0:
		return ctrl.Result{RequeueAfter: status.Recheck}, nil
	default:
		return requeueOnConflict(r.publish(ctx, dc, p, status))
	}
}

// deviceOf returns the Device, or nil, and whether the DeviceConfig is in this
// shard. It follows its Device. Without one, the device's DeviceConfigs must still
// have one worker, so they all follow the last of their own labels.
func (r *deviceConfigReconciler) deviceOf(ctx context.Context, dc *v1alpha1.DeviceConfig) (d *v1alpha1.Device, ours bool, err error) {
	d = &v1alpha1.Device{}
	key := types.NamespacedName{Namespace: dc.Namespace, Name: dc.Spec.DeviceRef.Name}
	if err := r.Get(ctx, key, d); !apierrors.IsNotFound(err) {
		return d, r.serves(d), err
	}
	siblings, err := r.configsOf(ctx, key)
	shard := dc.Labels[v1alpha1.ShardLabel]
	for i := range siblings {
		shard = max(shard, siblings[i].Labels[v1alpha1.ShardLabel])
	}
	return nil, shard == r.shard, err
}

// handOver gives the Device's worker a DeviceConfig's inputs.
func (r *deviceConfigReconciler) handOver(ctx context.Context, dc *v1alpha1.DeviceConfig, in *worker.Inputs) *configHandle {
	key := client.ObjectKeyFromObject(dc)
	if p := r.handles.get(key); p != nil && p.uid == dc.UID {
		p.version.Store(new(dc.ResourceVersion))
		p.config.Load().Update(in)
		return p
	}
	r.stop(key)
	p := &configHandle{r: r, key: key, uid: dc.UID, device: dc.Spec.DeviceRef.Name}
	p.version.Store(new(dc.ResourceVersion))
	p.config.Store(r.addToWorker(ctx, p, in))
	r.handles.put(key, p)
	return p
}

func (r *deviceConfigReconciler) stop(key types.NamespacedName) {
	if p := r.handles.take(key); p != nil {
		r.removeFromWorker(p)
		p.forgetMetrics()
	}
}

func (r *deviceConfigReconciler) setup(mgr ctrl.Manager) error {
	waveMoved := predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
		before, _ := e.ObjectOld.(*v1alpha1.ConfigRollout)
		after, _ := e.ObjectNew.(*v1alpha1.ConfigRollout)
		return !reflect.DeepEqual(before.Status.Wave, after.Status.Wave)
	}}
	return ctrl.NewControllerManagedBy(mgr).
		For(&v1alpha1.DeviceConfig{}).
		Watches(&v1alpha1.DeviceConfig{}, windowsFirst).
		Watches(&v1alpha1.DeviceConfig{}, handler.EnqueueRequestsFromMapFunc(r.relatives)).
		Watches(&v1alpha1.Device{}, handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, d client.Object) []reconcile.Request {
			return r.configsBy(ctx, d.GetNamespace(), byDevice, d.GetName())
		})).
		Watches(&v1alpha1.ConfigRollout{}, handler.EnqueueRequestsFromMapFunc(r.waveMembers), builder.WithPredicates(waveMoved)).
		Watches(&v1alpha1.ConfigRollout{}, r.noLongerRetained()).
		WatchesMetadata(&corev1.Secret{}, r.usersOf(secretKind)).
		WatchesMetadata(&corev1.ConfigMap{}, r.usersOf(configMapKind)).
		WatchesRawSource(&r.trigger).
		WithOptions(controller.Options{MaxConcurrentReconciles: reconcileWorkers}).
		Complete(r)
}

// relatives are a DeviceConfig's dependents, and while it is being deleted, its dependencies.
// Its shard label may bear on all DeviceConfigs of its device.
func (r *deviceConfigReconciler) relatives(ctx context.Context, object client.Object) []reconcile.Request {
	requests := r.configsBy(ctx, object.GetNamespace(), byDependency, object.GetName())
	dc, _ := object.(*v1alpha1.DeviceConfig)
	if dc.Labels[v1alpha1.ShardLabel] != "" {
		requests = append(requests, r.configsBy(ctx, dc.Namespace, byDevice, dc.Spec.DeviceRef.Name)...)
	}
	if dc.DeletionTimestamp != nil {
		for _, ref := range dc.Spec.DependsOn {
			requests = append(requests, reconcile.Request{NamespacedName: types.NamespacedName{Namespace: dc.Namespace, Name: ref.Name}})
		}
	}
	return requests
}

func (r *deviceConfigReconciler) waveMembers(ctx context.Context, object client.Object) []reconcile.Request {
	if rollout, ok := object.(*v1alpha1.ConfigRollout); ok && rollout.Status.Wave != nil {
		return r.configsBy(ctx, rollout.Namespace, byWave, waveKey(rollout.Name, rollout.Status.Wave.ID))
	}
	return nil
}

// usersOf leads from a Secret or ConfigMap to the DeviceConfigs that use it,
// directly or through their Device, and from a record or a marker to its own.
func (r *deviceConfigReconciler) usersOf(kind sourceKind) handler.EventHandler {
	return handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, source client.Object) []reconcile.Request {
		namespace := source.GetNamespace()
		requests := r.configsBy(ctx, namespace, bySource, sourceRef{kind, source.GetName()}.String())
		for _, d := range r.devicesUsing(ctx, kind, source) {
			requests = append(requests, r.configsBy(ctx, namespace, byDevice, d.Name)...)
		}
		if name, ok := strings.CutPrefix(source.GetName(), record.SecretName("")); ok && kind == secretKind {
			// A long name is cut short in its record's, so only the index leads back to it.
			owners := r.configsBy(ctx, namespace, byRecord, source.GetName())
			if requests = append(requests, owners...); len(owners) == 0 {
				requests = append(requests, reconcile.Request{NamespacedName: types.NamespacedName{Namespace: namespace, Name: name}})
			}
		}
		for _, owner := range source.GetOwnerReferences() {
			if isOurs(owner, "DeviceConfig") {
				requests = append(requests, reconcile.Request{NamespacedName: types.NamespacedName{Namespace: namespace, Name: owner.Name}})
			}
		}
		return requests
	})
}
