package controllers

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/health"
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

// suite makes checks ready to run. It also returns the secrets that they hold.
func (op *operator) suite(ctx context.Context, namespace string, checks []v1alpha1.Check) (*health.Suite, []string, error) {
	var resolved []health.Check
	var secrets []string
	for _, check := range checks {
		ca, headers, err := op.endpointMaterial(ctx, namespace, endpointOf(check))
		if err != nil {
			return nil, nil, err
		}
		for _, value := range headers {
			secrets = append(secrets, value)
		}
		converted, err := convertCheck(check, ca, headers)
		if err != nil {
			return nil, nil, invalid(v1alpha1.ReasonInvalidChecks, err)
		}
		resolved = append(resolved, converted)
	}
	suite, err := health.Compile(resolved)
	if err != nil {
		return nil, nil, invalid(v1alpha1.ReasonInvalidChecks, err)
	}
	return suite, secrets, nil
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
		check.NETCONF = &health.NETCONF{XPath: c.NETCONF.XPath, Namespaces: c.NETCONF.Namespaces, Filter: c.NETCONF.Filter}
	case c.Prometheus != nil:
		p := c.Prometheus
		number := strings.TrimLeft(p.Threshold, "<>=!")
		threshold, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil {
			return check, fmt.Errorf("check %q: threshold %q is not a comparison and a number", c.Name, p.Threshold)
		}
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
