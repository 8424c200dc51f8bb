package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/api"
	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"

	"github.com/belay-netconf/belay/internal/tree/assertion"
)

// Prometheus passes when an instant query gives at least one value, and every
// value meets the threshold.
type Prometheus struct {
	// URL is the server's, without /api/v1.
	URL   string
	Query string
	// Comparison is <, <=, >, >=, == or !=, with the value on its left. With a
	// baseline it may be empty.
	Comparison string
	Threshold  float64
	// CA and Headers are as in [HTTP].
	CA      string            `json:"-"`
	Headers map[string]string `json:"-"`
}

var comparisons = map[string]func(value, threshold float64) bool{
	"<":  func(v, t float64) bool { return v < t },
	"<=": func(v, t float64) bool { return v <= t },
	">":  func(v, t float64) bool { return v > t },
	">=": func(v, t float64) bool { return v >= t },
	"==": func(v, t float64) bool { return v == t },
	"!=": func(v, t float64) bool { return v != t },
}

var (
	parseErrorAt = regexp.MustCompile(`\b(\d{1,5}):(\d{1,5}): parse error`)
	statusAtEnd  = regexp.MustCompile(`^(client error:|server error:|bad response code) (\d{3})$`)
)

type prometheusCheck struct {
	*endpoint
	query, comparison string
	threshold         float64
	measures          bool
}

func (c *Prometheus) compile(baseline Baseline) (probe, error) {
	switch {
	case strings.TrimSpace(c.Query) == "":
		return nil, errors.New("the query is empty")
	case c.Comparison == "" && baseline == "":
		return nil, errors.New("set a threshold or a baseline")
	case c.Comparison != "" && comparisons[c.Comparison] == nil:
		return nil, fmt.Errorf("comparison %q is not one of <, <=, >, >=, == and !=", c.Comparison)
	case math.IsNaN(c.Threshold) || math.IsInf(c.Threshold, 0):
		return nil, errors.New("the threshold is not a finite number")
	}
	e, err := newEndpoint(c.URL, c.CA, c.Headers)
	return prometheusCheck{e, c.Query, c.Comparison, c.Threshold, baseline != ""}.run, err
}

func (c prometheusCheck) run(ctx context.Context, r *round, f *finding) (string, error) {
	client, err := api.NewClient(api.Config{Address: c.url.String(), Client: keepingQuery(c.client(ctx, r))})
	if err != nil {
		return "", c.failure(ctx, err)
	}
	// With no time given, the server evaluates at its own "now", whatever our clock says.
	value, warnings, err := promv1.NewAPI(client).Query(ctx, c.query, time.Time{})
	if err != nil {
		return "", c.queryFailure(ctx, err)
	}
	// Older servers send hints on style as warnings too.
	if slices.ContainsFunc(warnings, func(w string) bool { return !strings.HasPrefix(w, "PromQL info") }) {
		return "", fmt.Errorf("%s answered with a warning, so data may be missing. Run the query there to see it", c.endpoint)
	}
	switch v := value.(type) {
	case *model.Scalar:
		return c.judge(model.Vector{{Value: v.Value, Timestamp: v.Timestamp}}, f)
	case model.Vector:
		return c.judge(v, f)
	}
	return "", errors.New("the query gives neither a scalar nor an instant vector. Reduce a range with a function such as max_over_time")
}

// keepingQuery has a client repeat its request after any redirect. After a 301,
// 302 or 303, net/http would turn the POST into a GET and drop the query.
func keepingQuery(client *http.Client) *http.Client {
	permit := client.CheckRedirect
	client.CheckRedirect = func(next *http.Request, earlier []*http.Request) (err error) {
		first := earlier[0]
		if err := permit(next, earlier); err != nil {
			return err
		}
		if first.Method == http.MethodGet { // the client's second try, where POST is not allowed
			next.URL.RawQuery = cmp.Or(next.URL.RawQuery, first.URL.RawQuery)
			return nil
		}
		next.Method, next.ContentLength, next.GetBody = first.Method, first.ContentLength, first.GetBody
		next.Header.Set("Content-Type", first.Header.Get("Content-Type"))
		next.Body, err = first.GetBody()
		return err
	}
	return client
}

func (c prometheusCheck) judge(series model.Vector, f *finding) (string, error) {
	if len(series) == 0 {
		return "", errors.New("the query returned no series")
	}
	if slices.ContainsFunc(series, func(s *model.Sample) bool { return s == nil || s.Histogram != nil || s.Timestamp == 0 }) {
		return "", errors.New("the query returned a series that is not a number")
	}
	slices.SortFunc(series, func(a, b *model.Sample) int { return strings.Compare(a.Metric.String(), b.Metric.String()) })
	if c.measures {
		var err error
		if f.measured, err = c.measure(series); err != nil || c.comparison == "" {
			return "", err
		}
	}
	return c.compare(series)
}

func (c prometheusCheck) measure(series model.Vector) (*Measurement, error) {
	if len(series) > assertion.MaxMembers {
		return nil, fmt.Errorf("the query returned %d series, and a baseline holds up to %d. Reduce them with sum or count", len(series), assertion.MaxMembers)
	}
	values := map[string]string{}
	for _, s := range series {
		if math.IsNaN(float64(s.Value)) {
			return nil, errors.New(c.describe(s) + ", which never passes")
		}
		name := ""
		if len(s.Metric) > 0 {
			name = c.hideSecrets(s.Metric.String())
		}
		if name != "" && name != s.Metric.String() { // hiding must not make two series one
			name += " " + s.Metric.Fingerprint().String()
		}
		values[name] = formatNumber(float64(s.Value))
	}
	return &Measurement{Values: values}, nil
}

func (c prometheusCheck) compare(series model.Vector) (string, error) {
	want := fmt.Sprintf("%s %g", c.comparison, c.threshold)
	failing := slices.DeleteFunc(slices.Clone(series), func(s *model.Sample) bool {
		return !math.IsNaN(float64(s.Value)) && comparisons[c.comparison](float64(s.Value), c.threshold)
	})
	switch {
	case len(failing) == 0 && len(series) == 1:
		return fmt.Sprintf("%s, which is %s", c.describe(series[0]), want), nil
	case len(failing) == 0:
		return fmt.Sprintf("all %d series are %s", len(series), want), nil
	}
	saw := fmt.Sprintf("%s, which is not %s", c.describe(failing[0]), want)
	if math.IsNaN(float64(failing[0].Value)) {
		saw = c.describe(failing[0]) + ", which never passes"
	}
	if len(series) > 1 {
		saw += fmt.Sprintf(" (%d of %d series fail)", len(failing), len(series))
	}
	return "", errors.New(saw)
}

func (c prometheusCheck) describe(s *model.Sample) string {
	const longestName = 200
	name := "the value"
	if len(s.Metric) > 0 {
		name = c.hideSecrets(s.Metric.String())
	}
	if len(name) > longestName {
		name = name[:longestName] + "…"
	}
	return fmt.Sprintf("%s is %g", name, float64(s.Value))
}

// queryFailure never repeats the server's text: the URL may not be that of a Prometheus.
func (c prometheusCheck) queryFailure(ctx context.Context, err error) error {
	answer, ok := errors.AsType[*promv1.Error](err)
	if !ok {
		if _, transport := errors.AsType[*url.Error](err); transport || ctx.Err() != nil || isTooLong(err) {
			return c.failure(ctx, err)
		}
		return fmt.Errorf("%s answered with neither a scalar nor an instant vector", c.endpoint)
	}
	if status := statusAtEnd.FindStringSubmatch(answer.Msg); status != nil {
		return fmt.Errorf("%s answered with status %s. Check the url, which has no /api/v1, and the headers", c.endpoint, status[2])
	}
	if at := parseErrorAt.FindStringSubmatch(answer.Msg); at != nil {
		return fmt.Errorf("%s cannot parse the query at line %s, column %s", c.endpoint, at[1], at[2])
	}
	switch answer.Type {
	case promv1.ErrBadData, promv1.ErrExec, promv1.ErrTimeout, promv1.ErrCanceled:
		return fmt.Errorf("%s could not run the query (%s). Run it there to see why", c.endpoint, answer.Type)
	default:
		return fmt.Errorf("%s did not answer as Prometheus does. Check the url", c.endpoint)
	}
}
