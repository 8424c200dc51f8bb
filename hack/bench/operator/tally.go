package main

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/prometheus/procfs"
	"k8s.io/client-go/rest"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab/child"
)

// The kinds of API write.
const (
	objectWrite = "object"
	statusWrite = "status"
	secretWrite = "secret"
	eventWrite  = "event"
)

// counts are by the kind of write, or by an rpc's operation.
type counts map[string]int

func (c counts) minus(earlier counts) counts {
	rest := counts{}
	for key, n := range c {
		if n > earlier[key] {
			rest[key] = n - earlier[key]
		}
	}
	return rest
}

// per spells the counts out for one of n devices.
func (c counts) per(n int) string {
	var words []string
	for _, key := range slices.Sorted(maps.Keys(c)) {
		words = append(words, fmt.Sprintf("%.2f %s", float64(c[key])/float64(n), key))
	}
	return strings.Join(words, ", ")
}

// A tally is work that has been done.
type tally struct {
	// writes are as the API server counts them, whoever sent them and refused or not.
	writes counts
	rpcs   counts
	// cpu is the operator's, in seconds.
	cpu float64
	// sent and read are bytes to and from the devices, SSH included.
	sent, read float64
}

func (t tally) minus(earlier tally) tally {
	return tally{t.writes.minus(earlier.writes), t.rpcs.minus(earlier.rpcs), t.cpu - earlier.cpu, t.sent - earlier.sent, t.read - earlier.read}
}

// each is the CPU and the bytes of one of n changes.
func (t tally) each(n int) tally {
	return tally{cpu: t.cpu / float64(n), sent: t.sent / float64(n), read: t.read / float64(n)}
}

func (t tally) traffic() float64 { return t.sent + t.read }

func (t tally) String() string {
	return fmt.Sprintf("%.3f s of CPU, %.1f KB sent, %.1f KB read", t.cpu, t.sent/1e3, t.read/1e3)
}

func (t tally) writesWithoutEvents() int {
	return t.writes[objectWrite] + t.writes[statusWrite] + t.writes[secretWrite]
}

// during returns the work that was done while something ran.
func (f *fleet) during(ctx context.Context, run func() error) (tally, error) {
	before, err := f.tally(ctx)
	if err != nil {
		return tally{}, err
	}
	if err := run(); err != nil {
		return tally{}, err
	}
	after, err := f.tally(ctx)
	return after.minus(before), err
}

func (f *fleet) tally(ctx context.Context) (tally, error) {
	t := tally{writes: counts{}, rpcs: counts{}}
	operator, err := scrape(ctx, http.DefaultClient, "http://"+f.operator.MetricsAddress)
	if err != nil {
		return t, err
	}
	for _, m := range operator["belay_rpc_duration_seconds"].GetMetric() {
		t.rpcs[label(m, "operation")] += int(m.GetHistogram().GetSampleCount())
	}
	for _, m := range operator["process_cpu_seconds_total"].GetMetric() {
		t.cpu = m.GetCounter().GetValue()
	}

	// A farm reads and writes nothing but its connections.
	for _, farm := range []*child.Process{f.most, f.tenth} {
		process, err := procfs.NewProc(farm.PID())
		if err != nil {
			return t, err
		}
		traffic, err := process.IO()
		if err != nil {
			return t, err
		}
		t.sent, t.read = t.sent+float64(traffic.RChar), t.read+float64(traffic.WChar)
	}

	admin, err := rest.HTTPClientFor(f.lab.Config)
	if err != nil {
		return t, err
	}
	server, err := scrape(ctx, admin, f.lab.Config.Host)
	for _, m := range server["apiserver_request_total"].GetMetric() {
		if kind := kindOfWrite(m); kind != "" {
			t.writes[kind] += int(m.GetCounter().GetValue())
		}
	}
	return t, err
}

// kindOfWrite is empty for a read, and for the API server's own housekeeping.
func kindOfWrite(m *dto.Metric) string {
	switch {
	case slices.Contains([]string{"GET", "LIST", "WATCH"}, label(m, "verb")):
		return ""
	case label(m, "resource") == "secrets":
		return secretWrite
	case label(m, "resource") == "events":
		return eventWrite
	case label(m, "group") != v1alpha1.GroupVersion.Group:
		return ""
	case label(m, "subresource") == "status":
		return statusWrite
	}
	return objectWrite
}

func scrape(ctx context.Context, client *http.Client, server string) (map[string]*dto.MetricFamily, error) {
	text, err := fetch(ctx, client, strings.TrimSuffix(server, "/")+"/metrics")
	if err != nil {
		return nil, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	return parser.TextToMetricFamilies(bytes.NewReader(text))
}

func label(m *dto.Metric, name string) string {
	for _, pair := range m.GetLabel() {
		if pair.GetName() == name {
			return pair.GetValue()
		}
	}
	return ""
}
