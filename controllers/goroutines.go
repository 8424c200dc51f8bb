package controllers

import (
	"context"
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// goroutines runs the code that talks to devices. They end with the
// leadership, and the manager waits for them before it gives up the lease.
type goroutines struct {
	mu      sync.Mutex
	stopped bool
	running map[*goroutine]struct{}
}

// goroutine is one such goroutine.
type goroutine struct {
	cancel context.CancelFunc
	done   chan struct{}
}

func newGoroutines() *goroutines { return &goroutines{running: map[*goroutine]struct{}{}} }

func (gs *goroutines) setup(mgr ctrl.Manager) error {
	return mgr.Add(manager.RunnableFunc(func(ctx context.Context) error {
		<-ctx.Done()
		gs.stopAll()
		return nil
	}))
}

// start runs work with the values of ctx, but beyond its end.
func (gs *goroutines) start(ctx context.Context, work func(context.Context)) *goroutine {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	w := &goroutine{cancel: cancel, done: make(chan struct{})}
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if gs.stopped {
		cancel()
	}
	gs.running[w] = struct{}{}
	go func() {
		defer close(w.done)
		work(ctx)
		gs.mu.Lock()
		defer gs.mu.Unlock()
		delete(gs.running, w)
	}()
	return w
}

func (gs *goroutines) stopAll() {
	gs.mu.Lock()
	gs.stopped = true
	var all []*goroutine
	for w := range gs.running {
		w.cancel()
		all = append(all, w)
	}
	gs.mu.Unlock()
	for _, w := range all {
		<-w.done
	}
}

// trigger lets a goroutine ask for a reconcile without blocking. It is a
// controller's source, and so has its queue before the first reconcile.
type trigger struct {
	queue workqueue.TypedRateLimitingInterface[reconcile.Request]
}

func (d *trigger) Start(_ context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
	d.queue = queue
	return nil
}

func (d *trigger) String() string { return "workers" }

func (d *trigger) enqueue(key types.NamespacedName) {
	d.queue.Add(reconcile.Request{NamespacedName: key})
}

// addFirst puts a key ahead of all that were added in the usual way.
func addFirst(queue requestQueue, key types.NamespacedName) {
	request := reconcile.Request{NamespacedName: key}
	if ranked, ok := queue.(priorityqueue.PriorityQueue[reconcile.Request]); ok {
		ranked.AddWithOpts(priorityqueue.AddOpts{Priority: new(1)}, request)
	} else {
		queue.Add(request)
	}
}

// registry holds what a reconciler keeps for each object. The controller never
// reconciles one key twice at once, so only the map needs a lock.
type registry[T any] struct {
	mu      sync.Mutex
	entries map[types.NamespacedName]*T
}

func (r *registry[T]) get(key types.NamespacedName) *T {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.entries[key]
}

func (r *registry[T]) put(key types.NamespacedName, entry *T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.entries == nil {
		r.entries = map[types.NamespacedName]*T{}
	}
	r.entries[key] = entry
}

func (r *registry[T]) take(key types.NamespacedName) *T {
	r.mu.Lock()
	defer r.mu.Unlock()
	entry := r.entries[key]
	delete(r.entries, key)
	return entry
}
