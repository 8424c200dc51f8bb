// Package metrics defines the operator's Prometheus metrics. Their names and
// labels are public, and no label carries configuration.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"
)

var factory = promauto.With(ctrlmetrics.Registry)

var (
	latencyBuckets = prometheus.ExponentialBuckets(0.001, 4, 9)
	windowBuckets  = []float64{1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600}
	perConfig      = []string{"namespace", "name", "device"}
)

// The metrics.
var (
	Changes = factory.NewCounterVec(prometheus.CounterOpts{
		Name: "belay_changes_total",
		Help: "Changes that ended, by outcome: Confirmed, RolledBack or Failed.",
	}, []string{"outcome"})

	ChangeDuration = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "belay_change_duration_seconds",
		Help:    "Time from the commit to the outcome.",
		Buckets: windowBuckets,
	}, []string{"outcome"})

	ConfirmSpare = factory.NewHistogram(prometheus.HistogramOpts{
		Name:    "belay_confirm_spare_seconds",
		Help:    "Time that was left until the deadline when a change was confirmed.",
		Buckets: windowBuckets,
	})

	ConfirmDeadline = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_confirm_deadline_timestamp_seconds",
		Help: "When the device undoes a pending change, in Unix time. Present only while its timer runs.",
	}, perConfig)

	SharedChange = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_deviceconfig_shared_change",
		Help: "1 while the DeviceConfig is in the window of a shared change. All its members have the same label change.",
	}, []string{"namespace", "name", "device", "change"})

	Stalled = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_deviceconfig_stalled",
		Help: "1 if the DeviceConfig was rolled back or failed, and waits for a person.",
	}, perConfig)

	Drifted = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_deviceconfig_drifted",
		Help: "1 if the device differs from what was confirmed.",
	}, perConfig)

	Paused = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_deviceconfig_paused",
		Help: "1 if the DeviceConfig is suspended, or its Device is paused.",
	}, perConfig)

	Reachable = factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "belay_device_reachable",
		Help: "1 if the last login to the Device succeeded.",
	}, []string{"namespace", "name"})

	CheckDuration = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "belay_check_round_duration_seconds",
		Help:    "Time that one round of checks took, by result: passed or failed.",
		Buckets: latencyBuckets,
	}, []string{"result"})

	RPCDuration = factory.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "belay_rpc_duration_seconds",
		Help:    "Time that a NETCONF rpc took, by operation and result: ok or error.",
		Buckets: latencyBuckets,
	}, []string{"operation", "result"})
)

// A counter that first appears at 1 shows no increase.
func init() {
	for _, outcome := range []string{"Confirmed", "RolledBack", "Failed"} {
		Changes.WithLabelValues(outcome)
	}
}

// Bool is a gauge's value for a fact.
func Bool(fact bool) float64 {
	if fact {
		return 1
	}
	return 0
}
