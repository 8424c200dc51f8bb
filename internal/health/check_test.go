package health

import (
	"math"
	"strings"
	"testing"
)

func TestMistakesAreFoundBeforeAnythingRuns(t *testing.T) {
	const url = "https://user:SECRET@web.test/"
	tcp := &TCP{Address: "peer.test:179"}
	for says, c := range map[string]Check{
		"set exactly one":         {},
		"exactly one of tcp":      {TCP: tcp, ICMP: &ICMP{Host: "peer.test"}},
		"timeout is negative":     {TCP: tcp, Timeout: -1},
		`"peer.test" is not`:      {TCP: &TCP{Address: "peer.test"}},
		`":179" is not`:           {TCP: &TCP{Address: ":179"}},
		`"peer.test:0" is not`:    {TCP: &TCP{Address: "peer.test:0"}},
		"without port":            {ICMP: &ICMP{Host: "peer.test:7"}},
		"url is not of the form":  {HTTP: &HTTP{URL: "ftp://user:SECRET@web.test"}},
		"not of the form http":    {HTTP: &HTTP{URL: "http://user:SECRET@web.test:x"}},
		"status 101":              {HTTP: &HTTP{URL: url, Status: 101}},
		"holds no certificate":    {HTTP: &HTTP{URL: url, CA: "SECRET"}},
		"not a header name":       {HTTP: &HTTP{URL: url, Headers: map[string]string{"a b": "SECRET"}}},
		"has a line break":        {HTTP: &HTTP{URL: url, Headers: map[string]string{"A": "SECRET\r\nB: c"}}},
		"query is empty":          {Prometheus: &Prometheus{URL: url, Comparison: "<"}},
		`comparison "="`:          {Prometheus: &Prometheus{URL: url, Query: "up", Comparison: "="}},
		"not a finite number":     {Prometheus: &Prometheus{URL: url, Query: "up", Comparison: "!=", Threshold: math.NaN()}},
		"threshold or a baseline": {Prometheus: &Prometheus{URL: url, Query: "up"}},
		"only a prometheus or":    {TCP: tcp, Baseline: Same},
		"with no comparison":      {NETCONF: &NETCONF{XPath: "count(/a) > 1"}, Baseline: NotLower},
		"Remove the quotes":       {NETCONF: &NETCONF{XPath: `"/a = 'up'"`}},
		"not both":                {NETCONF: &NETCONF{XPath: "/a", Filter: "<a/>", RPC: "<get-a/>"}},
		"at character 4":          {NETCONF: &NETCONF{XPath: "/a["}},
		"prefix":                  {NETCONF: &NETCONF{XPath: "/if:a"}},
		"filter is not XML":       {NETCONF: &NETCONF{XPath: "/a", Filter: "<a>"}},
		"Give a subtree filter":   {NETCONF: &NETCONF{XPath: "/a", Filter: `<filter type="xpath" select="/a"/>`}},
	} {
		c.Name = "uplink"
		_, err := Compile([]Check{c})
		if err == nil || !strings.HasPrefix(err.Error(), `check "uplink": `) || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got %v, want %q and no secret", err, says)
		}
	}
	for says, names := range map[string][]string{"check 2 has no name": {"a", ""}, "built-in": {"a", "login"}, "two checks": {"a", "a"}} {
		if _, err := Compile([]Check{{Name: names[0], TCP: tcp}, {Name: names[1], TCP: tcp}}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
