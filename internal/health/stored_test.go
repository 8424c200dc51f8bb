package health

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestStoredChecksComeBackWhole(t *testing.T) {
	headers := map[string]string{"Authorization": "Bearer token"}
	checks := []Check{
		{Name: "tcp", Timeout: time.Second, IgnoreIfFailing: true, TCP: &TCP{Address: "192.0.2.1:22"}},
		{Name: "http", HTTP: &HTTP{URL: "https://example.net/", Status: 204, Body: "ok", Headers: headers}},
		{Name: "icmp", ICMP: &ICMP{Host: "192.0.2.1"}},
		{Name: "metric", Prometheus: &Prometheus{URL: "https://example.net/", Query: "up", Comparison: ">", Threshold: 0.5, Headers: headers}},
		{Name: "state", NETCONF: &NETCONF{XPath: "//state = 'up'", RPC: `<show-state xmlns="urn:example"/>`}},
	}
	suite, err := Compile(checks, "show-state")
	if err != nil {
		t.Fatal(err)
	}
	var stored []Stored
	if text, err := json.Marshal(suite.Store()); err != nil || json.Unmarshal(text, &stored) != nil {
		t.Fatalf("%s: %v", text, err)
	}
	if suite, err = Load(stored); err != nil || len(suite.checks) != len(checks) {
		t.Fatal(suite, err)
	}
	for i, c := range suite.checks {
		if diff := cmp.Diff(checks[i], c.source); diff != "" {
			t.Error(diff)
		}
	}
}
