package controllers

import (
	"context"
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/worker"
)

// workers holds a worker for each Device that has DeviceConfigs, whether or not the Device exists.
type workers struct {
	mu       sync.Mutex
	byDevice map[types.NamespacedName]runningWorker
}

type runningWorker struct {
	*worker.Worker

	goroutine *goroutine
}

func (r *deviceConfigReconciler) addToWorker(ctx context.Context, p *configHandle, in *worker.Inputs) *worker.Config {
	r.workers.mu.Lock()
	defer r.workers.mu.Unlock()
	device := p.deviceKey()
	w, running := r.workers.byDevice[device]
	if !running {
		w.Worker = r.pool.New(device.Name, func() ([]worker.Listed, error) { return r.list(context.WithoutCancel(ctx), device) })
		w.goroutine = r.goroutines.start(ctx, w.Run)
		if r.workers.byDevice == nil {
			r.workers.byDevice = map[types.NamespacedName]runningWorker{}
		}
		r.workers.byDevice[device] = w
	}
	return w.Add(p.key.Name, string(p.uid), &recordStore{op: r.operator, owner: p.key}, p, in)
}

func (r *deviceConfigReconciler) removeFromWorker(p *configHandle) {
	r.workers.mu.Lock()
	defer r.workers.mu.Unlock()
	if p.config.Load().Remove() == 0 {
		r.workers.byDevice[p.deviceKey()].goroutine.cancel()
		delete(r.workers.byDevice, p.deviceKey())
	}
}

// suspectDrift has a device's DeviceConfigs check for drift at once.
func (r *deviceConfigReconciler) suspectDrift(device types.NamespacedName) {
	r.workers.mu.Lock()
	defer r.workers.mu.Unlock()
	if w, running := r.workers.byDevice[device]; running {
		w.SuspectDrift()
	}
}

// configsOf returns a device's DeviceConfigs. They are the cache's own, and not to be changed.
func (op *operator) configsOf(ctx context.Context, device types.NamespacedName) ([]v1alpha1.DeviceConfig, error) {
	var list v1alpha1.DeviceConfigList
	err := op.List(ctx, &list, client.InNamespace(device.Namespace), client.MatchingFields{byDevice: device.Name}, client.UnsafeDisableDeepCopy)
	return list.Items, err
}

// list names the DeviceConfigs that a device's worker is to be given.
func (op *operator) list(ctx context.Context, device types.NamespacedName) ([]worker.Listed, error) {
	configs, err := op.configsOf(ctx, device)
	var listed []worker.Listed
	for i := range configs {
		if dc := &configs[i]; !letGo(dc) {
			listed = append(listed, worker.Listed{Name: dc.Name, UID: string(dc.UID), Generation: dc.Generation})
		}
	}
	return listed, err
}

// of returns nil while the device has no DeviceConfig.
func (ws *workers) of(device types.NamespacedName) *worker.Worker {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return ws.byDevice[device].Worker
}
