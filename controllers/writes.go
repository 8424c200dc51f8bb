package controllers

import (
	"context"
	"strings"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/tools/events"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// lockedPatch sends only what differs from before, so a user's spec is never
// written, and fails if the object has changed since it was read.
func lockedPatch(before client.Object) client.Patch {
	return client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{})
}

// setFinalizer adds or removes Belay's finalizer.
func (op *operator) setFinalizer(ctx context.Context, object client.Object, present bool) error {
	if controllerutil.ContainsFinalizer(object, v1alpha1.Finalizer) == present {
		return nil
	}
	before, _ := object.DeepCopyObject().(client.Object)
	if present {
		controllerutil.AddFinalizer(object, v1alpha1.Finalizer)
	} else {
		controllerutil.RemoveFinalizer(object, v1alpha1.Finalizer)
	}
	return op.Patch(ctx, object, lockedPatch(before))
}

// setAnnotation sets one of Belay's own annotations, or removes it if value is empty.
func (op *operator) setAnnotation(ctx context.Context, object client.Object, key, value string) error {
	if object.GetAnnotations()[key] == value {
		return nil
	}
	before, _ := object.DeepCopyObject().(client.Object)
	annotations := labels.Merge(object.GetAnnotations(), labels.Set{key: value})
	if value == "" {
		delete(annotations, key)
	}
	object.SetAnnotations(annotations)
	return op.Patch(ctx, object, lockedPatch(before))
}

// requeueOnConflict turns the error of a write into a reconcile's result. An object that
// has changed or gone is no failure: the watch brings the news.
func requeueOnConflict(result ctrl.Result, err error) (ctrl.Result, error) {
	switch {
	case apierrors.IsConflict(err), apierrors.IsNotFound(err):
		return ctrl.Result{RequeueAfter: time.Second}, nil
	case err != nil:
		return ctrl.Result{}, err
	}
	return result, nil
}

// recorder tells of something in an event and in the log.
type recorder struct {
	events events.EventRecorder
	log    logr.Logger
}

// maxEventNote is the API server's limit.
const maxEventNote = 1024

func (r recorder) emit(about client.Object, warning bool, reason, message string) {
	r.log.Info(message, "reason", reason, "namespace", about.GetNamespace(), "name", about.GetName())
	kind := corev1.EventTypeNormal
	if warning {
		kind = corev1.EventTypeWarning
	}
	note := strings.ToValidUTF8(message[:min(len(message), maxEventNote)], "")
	r.events.Eventf(about, nil, kind, reason, "Reconcile", "%s", note)
}
