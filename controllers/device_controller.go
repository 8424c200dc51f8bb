package controllers

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"sync/atomic"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers/internal/metrics"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/maintenance"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/worker"
)

// +kubebuilder:rbac:groups=netconf.belay.dev,resources=devices,verbs=patch

// deviceReconciler keeps a monitor for each Device, and publishes what it sees.
type deviceReconciler struct {
	*operator
	trigger  trigger
	monitors registry[monitor]
	// edited is told when a device may have lost its configuration, or reports a change.
	edited func(types.NamespacedName)
}

type monitor struct {
	uid       types.UID
	target    device.Target
	subscribe bool
	goroutine *goroutine
	seen      atomic.Pointer[worker.Login]
}

func newDeviceReconciler(op *operator, edited func(types.NamespacedName)) *deviceReconciler {
	return &deviceReconciler{operator: op, edited: edited}
}

func (r *deviceReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	d := &v1alpha1.Device{}
	if err := r.Get(ctx, req.NamespacedName, d); apierrors.IsNotFound(err) || err == nil && !r.serves(d) {
		r.stop(req.NamespacedName)
		metrics.Reachable.DeleteLabelValues(req.Namespace, req.Name)
		return ctrl.Result{}, nil
	} else if err != nil {
		return ctrl.Result{}, err
	}

	target, err := r.target(ctx, d)
	if problem, ok := errors.AsType[*change.Cause](err); ok {
		r.stop(req.NamespacedName)
		return requeueOnConflict(ctrl.Result{}, r.publish(ctx, d, &worker.Login{Cause: problem}))
	} else if err != nil {
		return ctrl.Result{}, err
	}
	seen := r.ensureRunning(ctx, d, target).seen.Load()
	if seen == nil {
		return ctrl.Result{}, nil
	}
	if _, err := maintenance.Parse(d.Spec.MaintenanceWindows); err != nil && seen.Cause == nil {
		seen = new(*seen)
		seen.Cause = &change.Cause{Reason: v1alpha1.ReasonInvalidDevice, Message: status.Sentence("No change starts, because of " + err.Error()), NeedsHelp: true}
	}
	return requeueOnConflict(ctrl.Result{}, r.publish(ctx, d, seen))
}

// ensureRunning returns the Device's monitor, a new one if the way to log in has changed.
func (r *deviceReconciler) ensureRunning(ctx context.Context, d *v1alpha1.Device, target *device.Target) *monitor {
	key := client.ObjectKeyFromObject(d)
	if l := r.monitors.get(key); l != nil && l.uid == d.UID && l.subscribe == d.Spec.Subscribe && reflect.DeepEqual(l.target, *target) {
		return l
	}
	r.stop(key)
	l := &monitor{uid: d.UID, target: *target, subscribe: d.Spec.Subscribe}
	l.goroutine = r.goroutines.start(ctx, func(ctx context.Context) {
		orders := worker.Monitor{Target: l.target, LoggedIn: func(seen worker.Login) {
			l.seen.Store(&seen)
			r.trigger.enqueue(key)
		}}
		if l.subscribe {
			orders.Edited = func() { r.edited(key) }
		}
		r.pool.Watch(ctx, orders)
	})
	r.monitors.put(key, l)
	return l
}

func (r *deviceReconciler) stop(key types.NamespacedName) {
	if l := r.monitors.take(key); l != nil {
		l.goroutine.cancel()
	}
}

func (r *deviceReconciler) publish(ctx context.Context, d *v1alpha1.Device, seen *worker.Login) error {
	metrics.Reachable.WithLabelValues(d.Namespace, d.Name).Set(metrics.Bool(seen.Cause == nil))
	var pin string
	if d.Spec.TrustOnFirstUse && len(d.Spec.HostKeys) == 0 {
		pin = cmp.Or(pinOf(d), seen.Fingerprint)
	}
	if err := r.setAnnotation(ctx, d, v1alpha1.PinnedHostKeyAnnotation, pin); err != nil {
		return err
	}
	before := d.DeepCopy()
	timerFails := d.Status.Qualification != nil && d.Status.Qualification.Unprotected
	state := status.Reachable(seen.Protection, device.Protection(d.Spec.MinimumProtection), timerFails, seen.Unsubscribed)
	if seen.Cause != nil {
		state = status.Unreachable(seen.Cause)
	}
	conditions := append(state.Conditions(), status.Paused(status.Pause(d))...)
	if seen.Cause == nil {
		stuck, err := r.stuckDeletions(ctx, d)
		if err != nil {
			return err
		}
		conditions = append(conditions, stuck...)
	}
	if timerFails {
		conditions = append(conditions, status.Unprotected())
	}
	s := &d.Status
	s.ObservedGeneration = d.Generation
	s.Conditions = status.Carry(s.Conditions, conditions, d.Generation, r.clock.Now())
	if seen.Fingerprint != "" {
		s.Fingerprint = seen.Fingerprint
	}
	if seen.Cause == nil {
		s.Protection, s.Dialect, s.SoftwareID = v1alpha1.Protection(seen.Protection), seen.Dialect, seen.SoftwareID
	}
	s.PinnedHostKey = pin
	if equality.Semantic.DeepEqual(before.Status, *s) {
		return nil
	}
	if seen.Cause == nil && mayBeBlank(&before.Status, s) {
		r.edited(client.ObjectKeyFromObject(d))
	}
	if err := r.Status().Patch(ctx, d, lockedPatch(before)); err != nil {
		return err
	}
	ready, old := conditions[0], meta.FindStatusCondition(before.Status.Conditions, v1alpha1.ConditionReady)
	if old == nil && seen.Cause != nil || old != nil && old.Reason != ready.Reason {
		r.events.emit(d, seen.Cause != nil, ready.Reason, ready.Message)
	}
	return nil
}

// mayBeBlank reports a login to a device that may have been replaced, upgraded or
// wiped since the last: it has another host key or other software, or it was away.
func mayBeBlank(before, now *v1alpha1.DeviceStatus) bool {
	return before.Fingerprint != "" && (before.Fingerprint != now.Fingerprint ||
		before.SoftwareID != "" && before.SoftwareID != now.SoftwareID ||
		meta.IsStatusConditionFalse(before.Conditions, v1alpha1.ConditionReady))
}

func (r *deviceReconciler) setup(mgr ctrl.Manager) error {
	return ctrl.NewControllerManagedBy(mgr).
		For(&v1alpha1.Device{}).
		WatchesMetadata(&corev1.Secret{}, handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, secret client.Object) []reconcile.Request {
			return r.devicesUsing(ctx, secretKind, secret)
		})).
		Watches(&v1alpha1.DeviceConfig{}, handler.EnqueueRequestsFromMapFunc(deviceOfStalled)).
		Watches(&v1alpha1.ConfigRollout{}, handler.EnqueueRequestsFromMapFunc(devicesOfStuckRollout)).
		WatchesRawSource(&r.trigger).
		WithOptions(controller.Options{MaxConcurrentReconciles: reconcileWorkers}).
		Complete(r)
}
