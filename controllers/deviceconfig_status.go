package controllers

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers/internal/metrics"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/worker"
)

// configHandle passes what a worker reports on to Kubernetes.
type configHandle struct {
	r      *deviceConfigReconciler
	key    types.NamespacedName
	uid    types.UID
	device string
	// config is nil until the worker has it, which may already be reporting.
	config atomic.Pointer[worker.Config]
	// version is the DeviceConfig's latest resourceVersion. Events that differ only
	// in their message are merged unless it differs too.
	version atomic.Pointer[string]
	// showsDeadline says that the stored status is that of an open window.
	showsDeadline atomic.Bool

	// last is the inputs that the worker was last given.
	last *worker.Inputs
	// firstMember is the label of its series in metrics.SharedChange, if it has one.
	firstMember string
	// overwritten is the resourceVersion that our last write replaced.
	overwritten string
	// unwritten is the phase that status has yet to show, and since when. These
	// times pace API writes, so they are the wall clock's.
	unwritten      v1alpha1.Phase
	unwrittenSince time.Time
}

func (p *configHandle) deviceKey() types.NamespacedName {
	return types.NamespacedName{Namespace: p.key.Namespace, Name: p.device}
}

// Changed puts an open window ahead of a flood of changes, from its commit to its outcome.
func (p *configHandle) Changed() {
	if config := p.config.Load(); p.showsDeadline.Load() || config != nil && config.InWindow() {
		addFirst(p.r.trigger.queue, p.key)
	} else {
		p.r.trigger.enqueue(p.key)
	}
}

func (p *configHandle) Event(warning bool, reason, message string) {
	about := &v1alpha1.DeviceConfig{ObjectMeta: metav1.ObjectMeta{
		Namespace: p.key.Namespace, Name: p.key.Name, UID: p.uid, ResourceVersion: *p.version.Load(),
	}}
	p.r.events.emit(about, warning, reason, message)
}

func (p *configHandle) Ended(e record.Entry, spare time.Duration) {
	if e.Result == change.Unchanged {
		return
	}
	outcome := string(e.Phase())
	metrics.Changes.WithLabelValues(outcome).Inc()
	metrics.ChangeDuration.WithLabelValues(outcome).Observe(e.Finished.Sub(e.Started).Seconds())
	if e.Result == change.Confirmed && spare > 0 {
		metrics.ConfirmSpare.Observe(spare.Seconds())
	}
}

// windowsFirst keeps an approval or an abort from waiting behind a flood of new changes.
var windowsFirst = handler.Funcs{UpdateFunc: func(_ context.Context, e event.UpdateEvent, queue requestQueue) {
	if dc, ok := e.ObjectNew.(*v1alpha1.DeviceConfig); ok && dc.Status.ConfirmDeadline != nil {
		addFirst(queue, client.ObjectKeyFromObject(dc))
	}
}}

// publish writes status, unless it is the same or will soon be out of date.
func (r *deviceConfigReconciler) publish(ctx context.Context, dc *v1alpha1.DeviceConfig, p *configHandle, current worker.Status) (ctrl.Result, error) {
	defer func() { p.showsDeadline.Store(dc.Status.ConfirmDeadline != nil) }()
	wanted := current.DeviceConfigStatus
	wanted.Conditions = status.Carry(dc.Status.Conditions, wanted.Conditions, dc.Generation, r.clock.Now())
	p.setMetrics(&wanted)

	var result ctrl.Result
	if wanted.ConfirmDeadline != nil {
		// The deadline must leave status on time, even if the worker is stuck in an rpc.
		result.RequeueAfter = max(r.clock.Until(wanted.ConfirmDeadline.Time), 0) + time.Second
	}
	if saysTheSame(dc.Status, wanted) {
		p.unwritten = ""
		return result, nil
	}
	if p.unwritten != wanted.Phase {
		p.unwritten, p.unwrittenSince = wanted.Phase, time.Now()
	}
	if wait := writeDelay(dc, &wanted, current.Transient) - time.Since(p.unwrittenSince); wait > 0 {
		return ctrl.Result{RequeueAfter: wait}, nil
	}

	before := dc.DeepCopy()
	dc.Status = wanted
	if err := r.Status().Patch(ctx, dc, lockedPatch(before)); err != nil {
		return ctrl.Result{}, err
	}
	if p.unwritten = ""; dc.ResourceVersion != before.ResourceVersion {
		p.overwritten = before.ResourceVersion
	}
	return result, nil
}

// saysTheSame lets the answer to a wave that has closed stay until the next write. It
// names its wave, and so remains true.
func saysTheSame(stored, wanted v1alpha1.DeviceConfigStatus) bool {
	if wanted.Wave == nil && stored.Wave != nil && stored.Wave.State == v1alpha1.WaveConfirmed {
		stored.Wave = nil
	}
	return equality.Semantic.DeepEqual(stored, wanted)
}

// readingsPace limits writes that only bring a check's latest reading.
const readingsPace = 10 * time.Second

// writeDelay is how long the stored status may stand in for the wanted one.
func writeDelay(dc *v1alpha1.DeviceConfig, wanted *v1alpha1.DeviceConfigStatus, transient time.Duration) time.Duration {
	stored := dc.Status
	atRest := !meta.IsStatusConditionTrue(stored.Conditions, v1alpha1.ConditionReconciling)
	if stored.ObservedGeneration == dc.Generation && atRest {
		return 0 // it claims an outcome for this very spec
	}
	if !equality.Semantic.DeepEqual(stored.Wave, wanted.Wave) && wanted.Wave != nil && wanted.Wave.State != v1alpha1.WaveWaiting {
		return 0 // a whole wave is waiting for it
	}
	samePasses := slices.EqualFunc(stored.Checks, wanted.Checks, func(a, b v1alpha1.CheckStatus) bool {
		return a.Name == b.Name && a.Passed == b.Passed
	})
	if stored.Checks = wanted.Checks; samePasses && equality.Semantic.DeepEqual(stored, *wanted) {
		return readingsPace
	}
	return transient
}

func (p *configHandle) labels() []string { return []string{p.key.Namespace, p.key.Name, p.device} }

func (p *configHandle) setMetrics(current *v1alpha1.DeviceConfigStatus) {
	labels := p.labels()
	metrics.Stalled.WithLabelValues(labels...).Set(metrics.Bool(meta.IsStatusConditionTrue(current.Conditions, v1alpha1.ConditionStalled)))
	metrics.Drifted.WithLabelValues(labels...).Set(metrics.Bool(meta.IsStatusConditionTrue(current.Conditions, v1alpha1.ConditionDrifted)))
	p.showSharing(current)
	metrics.Paused.WithLabelValues(labels...).Set(metrics.Bool(meta.IsStatusConditionTrue(current.Conditions, v1alpha1.ConditionPaused)))
	if current.ConfirmDeadline == nil {
		metrics.ConfirmDeadline.DeleteLabelValues(labels...)
		return
	}
	metrics.ConfirmDeadline.WithLabelValues(labels...).Set(float64(current.ConfirmDeadline.Unix()))
}

func (p *configHandle) forgetMetrics() {
	metrics.Stalled.DeleteLabelValues(p.labels()...)
	metrics.Drifted.DeleteLabelValues(p.labels()...)
	metrics.Paused.DeleteLabelValues(p.labels()...)
	p.showSharing(&v1alpha1.DeviceConfigStatus{})
	metrics.ConfirmDeadline.DeleteLabelValues(p.labels()...)
}

// showSharing gives the members of one open change the same label: the first of their names.
func (p *configHandle) showSharing(current *v1alpha1.DeviceConfigStatus) {
	first := ""
	if open := current.Phase == v1alpha1.PhaseAwaitingConfirm || current.Phase == v1alpha1.PhaseRollingBack; open && len(current.SharedWith) > 0 {
		first = min(p.key.Name, slices.Min(current.SharedWith))
		metrics.SharedChange.WithLabelValues(append(p.labels(), first)...).Set(1)
	}
	if p.firstMember != "" && p.firstMember != first {
		metrics.SharedChange.DeleteLabelValues(append(p.labels(), p.firstMember)...)
	}
	p.firstMember = first
}
