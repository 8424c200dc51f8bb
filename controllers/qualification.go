package controllers

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/maintenance"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/worker"
)

// qualificationReconciler answers v1alpha1.QualifyAnnotation, and keeps a Device's status.qualification.
type qualificationReconciler struct {
	*operator
	workers *workers
	trigger trigger
	runs    registry[qualificationRun]
}

// qualificationRun is the last run that this process began for a Device.
type qualificationRun struct {
	uid       types.UID
	goroutine *goroutine
	state     atomic.Pointer[v1alpha1.Qualification]
}

func newQualificationReconciler(op *operator, workers *workers) *qualificationReconciler {
	return &qualificationReconciler{operator: op, workers: workers}
}

func (r *qualificationReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	d := &v1alpha1.Device{}
	err := r.Get(ctx, req.NamespacedName, d)
	if client.IgnoreNotFound(err) != nil {
		return ctrl.Result{}, err
	}
	gone := err != nil || !r.serves(d)
	run := r.runs.get(req.NamespacedName)
	if run != nil && (gone || run.uid != d.UID) {
		r.runs.take(req.NamespacedName).goroutine.cancel()
		run = nil
	}
	if gone {
		return ctrl.Result{}, nil
	}
	return requeueOnConflict(ctrl.Result{}, r.advance(ctx, d, run))
}

func (r *qualificationReconciler) advance(ctx context.Context, d *v1alpha1.Device, run *qualificationRun) error {
	request, stored := d.Annotations[v1alpha1.QualifyAnnotation], d.Status.Qualification
	_, paused := d.Annotations[v1alpha1.PauseAnnotation]
	running := stored != nil && stored.Phase == v1alpha1.QualificationRunning
	switch {
	case running && run != nil && run.state.Load().Request == stored.Request:
		if request != stored.Request || paused {
			run.goroutine.cancel()
		}
		return r.publish(ctx, d, run.state.Load())
	case running:
		q := stored.DeepCopy()
		q.Phase, q.Message = v1alpha1.QualificationIncomplete, "The operator stopped in the run. Look at the device, which may still hold the change."
		return r.publish(ctx, d, q)
	case request == "" || stored != nil && stored.Request == request:
		return nil
	}

	q := &v1alpha1.Qualification{
		Request: request, Phase: v1alpha1.QualificationRunning, Message: "Waiting for the device.",
		StartedAt: new(status.Time(r.clock.Now())), Unprotected: stored != nil && stored.Unprotected,
	}
	in, err := r.harmless(ctx, d, request, paused)
	if problem, ok := errors.AsType[*change.Cause](err); ok {
		q.Phase, q.Message = v1alpha1.QualificationIncomplete, status.Sentence("Nothing was committed: "+status.Line(problem.Message, status.MaxMessage))
		return r.publish(ctx, d, q)
	}
	if err != nil {
		return err
	}
	w := r.workers.of(client.ObjectKeyFromObject(d))
	if w == nil {
		return fmt.Errorf("DeviceConfig %s has not been reconciled yet", request)
	}
	if err := r.publish(ctx, d, q); err != nil { // first, so that no request is played twice
		return err
	}
	r.start(ctx, d, w, in, *q)
	return nil
}

// harmless resolves the change that a request names. What the user must fix is a *change.Cause.
func (r *qualificationReconciler) harmless(ctx context.Context, d *v1alpha1.Device, request string, paused bool) (*worker.Inputs, error) {
	if paused {
		return nil, &change.Cause{Message: "the Device is paused"}
	}
	if windows, err := maintenance.Parse(d.Spec.MaintenanceWindows); err != nil || !windows.Open(r.clock.Now()) {
		return nil, &change.Cause{Message: "none of the Device's maintenance windows is open"}
	}
	dc := &v1alpha1.DeviceConfig{}
	err := r.live.Get(ctx, types.NamespacedName{Namespace: d.Namespace, Name: request}, dc)
	if len(validation.IsDNS1123Subdomain(request)) > 0 || apierrors.IsNotFound(err) || err == nil && (!dc.Spec.DryRun || dc.Spec.DeviceRef.Name != d.Name) {
		return nil, &change.Cause{Message: fmt.Sprintf("%s must name a DeviceConfig for this Device that has spec.dryRun", v1alpha1.QualifyAnnotation)}
	}
	if err != nil {
		return nil, err
	}
	in := &worker.Inputs{}
	if err := r.resolveDevice(ctx, in, dc, d); err != nil {
		return nil, err
	}
	src, err := r.source(ctx, dc, d)
	if err != nil {
		return nil, err
	}
	if in.Config, err = source.Read(src); err != nil {
		return nil, invalid(v1alpha1.ReasonInvalidConfig, err)
	}
	return in, nil
}

func (r *qualificationReconciler) start(ctx context.Context, d *v1alpha1.Device, w *worker.Worker, in *worker.Inputs, q v1alpha1.Qualification) {
	key, run := client.ObjectKeyFromObject(d), &qualificationRun{uid: d.UID}
	run.state.Store(q.DeepCopy())
	progress := func(now v1alpha1.Qualification) {
		run.state.Store(&now)
		r.trigger.enqueue(key)
	}
	run.goroutine = r.goroutines.start(ctx, func(ctx context.Context) { progress(w.Qualify(ctx, in, q, progress)) })
	r.runs.put(key, run)
}

func (r *qualificationReconciler) publish(ctx context.Context, d *v1alpha1.Device, q *v1alpha1.Qualification) error {
	if equality.Semantic.DeepEqual(d.Status.Qualification, q) {
		return nil
	}
	before := d.DeepCopy()
	d.Status.Qualification = q.DeepCopy()
	if err := r.Status().Patch(ctx, d, lockedPatch(before)); err != nil {
		return err
	}
	if q.Phase != v1alpha1.QualificationRunning {
		r.events.emit(d, q.Phase != v1alpha1.QualificationPassed, v1alpha1.ReasonQualificationEnded, q.Message)
	}
	return nil
}

func (r *qualificationReconciler) setup(mgr ctrl.Manager) error {
	return ctrl.NewControllerManagedBy(mgr).Named("qualification").For(&v1alpha1.Device{}).WatchesRawSource(&r.trigger).Complete(r)
}
