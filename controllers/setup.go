// Package controllers connects Belay to Kubernetes: resources in, status out.
// Work on devices happens in the goroutines of package worker, so that no
// reconcile ever waits for a device.
package controllers

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/jonboulle/clockwork"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/discovery"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers/internal/metrics"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/worker"
)

// +kubebuilder:rbac:groups=netconf.belay.dev,resources=devices,verbs=get;list;watch
// +kubebuilder:rbac:groups=netconf.belay.dev,resources=deviceconfigs,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=netconf.belay.dev,resources=configrollouts,verbs=get;list;watch
// +kubebuilder:rbac:groups=netconf.belay.dev,resources=devices/status;deviceconfigs/status,verbs=patch
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;list;watch;create;update;delete
// +kubebuilder:rbac:groups="",resources=configmaps,verbs=get;list;watch
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch

// Options configure the operator. The zero value is its default.
type Options struct {
	// Shard is the value of v1alpha1.ShardLabel that this operator serves. Empty
	// serves what has no such label.
	Shard string
	// DeniedCheckRanges are destinations that checks refuse. Nil means link-local.
	DeniedCheckRanges []netip.Prefix
	// AllowedCheckRPCs names the operations that a check may send besides get-….
	AllowedCheckRPCs []string
	// YANGDir is the folder in which Devices' yangFolders lie, if there is one.
	YANGDir string
	// Clock runs every timer that concerns a device. Nil means the real one.
	Clock clockwork.Clock
}

// NewManager returns a manager that runs Belay's controllers. It sets the
// scheme and the cache's transform in manager.
func NewManager(config *rest.Config, manager ctrl.Options, options Options) (ctrl.Manager, error) {
	manager.Scheme = runtime.NewScheme()
	for _, add := range []func(*runtime.Scheme) error{clientgoscheme.AddToScheme, v1alpha1.AddToScheme} {
		if err := add(manager.Scheme); err != nil {
			return nil, err
		}
	}
	manager.Cache.DefaultTransform = trimCached
	mgr, err := ctrl.NewManager(config, manager)
	if err != nil {
		return nil, err
	}
	if err := addIndexes(context.Background(), mgr.GetFieldIndexer()); err != nil {
		return nil, fmt.Errorf("watching Belay's resources (are its CRDs installed?): %w", err)
	}

	kinds, err := discovery.NewDiscoveryClientForConfigAndClient(mgr.GetConfig(), mgr.GetHTTPClient())
	if err != nil {
		return nil, err
	}
	op := newOperator(mgr, kinds.RESTClient(), options)
	configs := newDeviceConfigReconciler(op)
	for _, setup := range []func(ctrl.Manager) error{
		op.goroutines.setup,
		configs.setup,
		newRolloutReconciler(op).setup,
		newSnapshotReconciler(op).setup,
		newQualificationReconciler(op, &configs.workers).setup,
		newDeviceReconciler(op, configs.suspectDrift).setup,
	} {
		if err := setup(mgr); err != nil {
			return nil, err
		}
	}
	return mgr, nil
}

// operator is what the reconcilers share.
type operator struct {
	// Client reads from the cache, and live from the API server.
	client.Client
	live      client.Reader
	discovery rest.Interface

	shard       string
	allowedRPCs []string
	yangDir     string
	clock       clockwork.Clock
	events      recorder
	sources     *sources
	pool        *worker.Pool
	goroutines  *goroutines
}

func newOperator(mgr ctrl.Manager, discovery rest.Interface, options Options) *operator {
	clock := options.Clock
	if clock == nil {
		clock = clockwork.NewRealClock()
	}
	trace := mgr.GetLogger().WithName("trace")
	dialer := &device.Dialer{
		Clock:      clock,
		ReadBudget: readBudget(),
		ObserveRPC: observeRPC,
		Trace:      func(device, line string) { trace.Info(line, "device", device) },
	}
	prober := timedProber{health.Prober{Clock: clock, Denied: options.DeniedCheckRanges}}
	pool := worker.NewPool(clock, dialer, prober, schema.NewCache())
	pool.ShortOfCPU = shortOfCPU
	return &operator{
		Client:      mgr.GetClient(),
		live:        mgr.GetAPIReader(),
		discovery:   discovery,
		shard:       options.Shard,
		allowedRPCs: options.AllowedCheckRPCs,
		yangDir:     options.YANGDir,
		clock:       clock,
		events:      recorder{mgr.GetEventRecorder("belay"), mgr.GetLogger()},
		sources:     newSources(mgr.GetClient(), mgr.GetAPIReader()),
		pool:        pool,
		goroutines:  newGoroutines(),
	}
}

// serves reports whether an object is in this operator's shard.
func (op *operator) serves(object client.Object) bool {
	return object.GetLabels()[v1alpha1.ShardLabel] == op.shard
}

func observeRPC(operation string, took time.Duration, err error) {
	result := "ok"
	if err != nil {
		result = "error"
	}
	metrics.RPCDuration.WithLabelValues(operation, result).Observe(took.Seconds())
}

type timedProber struct{ prober health.Prober }

func (t timedProber) Round(ctx context.Context, suite *health.Suite, login func(context.Context) (*device.Session, error)) []health.Result {
	began := time.Now()
	results := t.prober.Round(ctx, suite, login)
	if _, putOff := health.PutOff(results); putOff {
		return results
	}
	outcome := "passed"
	for _, result := range results {
		if result.Blocks() {
			outcome = "failed"
		}
	}
	metrics.CheckDuration.WithLabelValues(outcome).Observe(time.Since(began).Seconds())
	return results
}
