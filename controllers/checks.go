package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/fill"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/worker"
)

func endpointOf(check v1alpha1.Check) v1alpha1.Endpoint {
	switch {
	case check.HTTP != nil:
		return check.HTTP.Endpoint
	case check.Prometheus != nil:
		return check.Prometheus.Endpoint
	}
	return v1alpha1.Endpoint{}
}

// deviceChecks returns a Device's checks with its values filled in. They take no
// DeviceConfig's, as they also judge shared changes and reverts.
func deviceChecks(d *v1alpha1.Device) ([]v1alpha1.Check, error) {
	filler := &fill.Filler{Values: map[string]source.Value{}, Where: "the Device's spec.values, as the check is the Device's"}
	for name, text := range d.Spec.Values {
		filler.Values[name] = source.Value{Text: text}
	}
	return fillChecks(filler, d.Spec.Checks)
}

// resolveDeviceChecks sets the checks for a change away from the spec.
func (op *operator) resolveDeviceChecks(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device) error {
	checks, err := deviceChecks(d)
	if err == nil {
		in.DeviceChecks, err = op.suite(ctx, in, dc, checks)
	}
	return err
}

// resolveChecks sets the checks for the spec, and returns them with their values filled in.
func (op *operator) resolveChecks(
	ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, d *v1alpha1.Device, values map[string]source.Value,
) ([]v1alpha1.Check, error) {
	checks, err := deviceChecks(d)
	if err != nil {
		return nil, err
	}
	filler := &fill.Filler{Values: values, Where: "the values"}
	own, err := fillChecks(filler, dc.Spec.Health.Checks)
	if err != nil {
		return nil, err
	}
	checks, in.Secrets = slices.Concat(checks, own), append(in.Secrets, filler.Secrets...)
	in.Checks, err = op.suite(ctx, in, dc, checks)
	return checks, err
}

func fillChecks(filler *fill.Filler, checks []v1alpha1.Check) ([]v1alpha1.Check, error) {
	filled := make([]v1alpha1.Check, len(checks))
	for i := range checks {
		checks[i].DeepCopyInto(&filled[i])
		for _, field := range fillable(filler, &filled[i]) {
			var err error
			if *field.text, err = field.fill(*field.text); err != nil {
				return nil, invalid(v1alpha1.ReasonInvalidChecks, fmt.Errorf("check %q, %s: %w", checks[i].Name, field.name, err))
			}
		}
	}
	return filled, nil
}

// A checkField is a field that takes values.
type checkField struct {
	name string
	text *string
	fill func(string) (string, error)
}

func fillable(f *fill.Filler, c *v1alpha1.Check) []checkField {
	switch {
	case c.TCP != nil:
		return []checkField{{"address", &c.TCP.Address, f.Address}}
	case c.HTTP != nil:
		return []checkField{{"url", &c.HTTP.URL, f.URL}, {"body", &c.HTTP.Body, f.Body}}
	case c.ICMP != nil:
		return []checkField{{"host", &c.ICMP.Host, f.Host}}
	case c.Prometheus != nil:
		return []checkField{{"url", &c.Prometheus.URL, f.URL}, {"query", &c.Prometheus.Query, f.PromQL}}
	case c.NETCONF != nil:
		return []checkField{{"xpath", &c.NETCONF.XPath, f.XPath}, {"filter", &c.NETCONF.Filter, f.XML}, {"rpc", &c.NETCONF.RPC, f.XML}}
	}
	return nil
}

// suite makes checks ready to run, and adds the secrets that they hold to the inputs.
func (op *operator) suite(ctx context.Context, in *worker.Inputs, dc *v1alpha1.DeviceConfig, checks []v1alpha1.Check) (*health.Suite, error) {
	var resolved []health.Check
	for _, check := range checks {
		ca, headers, err := op.endpointMaterial(ctx, dc.Namespace, endpointOf(check))
		if err != nil {
			return nil, err
		}
		for _, value := range headers {
			in.Secrets = append(in.Secrets, value)
		}
		converted, err := convertCheck(check, ca, headers)
		if err != nil {
			return nil, invalid(v1alpha1.ReasonInvalidChecks, err)
		}
		converted.IgnoreIfFailing = dc.Spec.Health.AlreadyFailing == v1alpha1.AlreadyFailingIgnore
		resolved = append(resolved, converted)
	}
	suite, err := health.Compile(resolved, op.allowedRPCs...)
	if err != nil {
		var secrets redact.Redactor // the error may quote an expression, with its values
		secrets.Add(in.Secrets...)
		return nil, invalid(v1alpha1.ReasonInvalidChecks, errors.New(secrets.Scrub(err.Error())))
	}
	return suite, nil
}

func (op *operator) endpointMaterial(ctx context.Context, namespace string, e v1alpha1.Endpoint) (ca string, headers map[string]string, err error) {
	if e.CA != nil {
		pem, err := op.sources.readKey(ctx, namespace, e.CA)
		if err != nil {
			return "", nil, err
		}
		ca = string(pem)
	}
	if e.HeadersRef != nil {
		data, err := op.sources.read(ctx, namespace, sourceRef{secretKind, e.HeadersRef.Name})
		if err != nil {
			return "", nil, err
		}
		headers = map[string]string{}
		for name, value := range data {
			headers[name] = strings.TrimSpace(string(value))
		}
	}
	return ca, headers, nil
}

func convertCheck(c v1alpha1.Check, ca string, headers map[string]string) (health.Check, error) {
	check := health.Check{Name: c.Name, Timeout: durationOf(c.Timeout)}
	switch {
	case c.TCP != nil:
		check.TCP = &health.TCP{Address: c.TCP.Address}
	case c.HTTP != nil:
		check.HTTP = &health.HTTP{URL: c.HTTP.URL, Status: int(c.HTTP.Status), Body: c.HTTP.Body, CA: ca, Headers: headers}
	case c.ICMP != nil:
		check.ICMP = &health.ICMP{Host: c.ICMP.Host}
	case c.NETCONF != nil:
		check.NETCONF = &health.NETCONF{XPath: c.NETCONF.XPath, Namespaces: c.NETCONF.Namespaces, Filter: c.NETCONF.Filter, RPC: c.NETCONF.RPC}
		check.Baseline = health.Baseline(c.NETCONF.Baseline)
	case c.Prometheus != nil:
		p := c.Prometheus
		number := strings.TrimLeft(p.Threshold, "<>=!")
		threshold, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil && p.Threshold != "" {
			return check, fmt.Errorf("check %q: threshold %q is not a comparison and a number", c.Name, p.Threshold)
		}
		check.Baseline = health.Baseline(p.Baseline)
		check.Prometheus = &health.Prometheus{
			URL: p.URL, Query: p.Query, Comparison: strings.TrimSuffix(p.Threshold, number), Threshold: threshold, CA: ca, Headers: headers,
		}
	}
	return check, nil
}

// invalid marks an error as the user's to fix.
func invalid(reason string, err error) *change.Cause {
	return &change.Cause{Reason: reason, Message: err.Error(), NeedsHelp: true}
}

// isProblem tells what a user must fix or wait for from a failure of the API server.
func isProblem(err error) bool {
	_, ok := errors.AsType[*change.Cause](err)
	return ok
}
