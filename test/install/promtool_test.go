//go:build interop

package install

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func promtool(t *testing.T, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), peer.Require(t, "promtool", "prometheus"), args...).CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, out)
	}
}

func checkRules(t *testing.T, rules []byte) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "rules.yaml")
	check(t, os.WriteFile(file, rules, 0o600))
	promtool(t, "check", "rules", file)
}

func TestInteropRenderedAlertsPassPromtoolAndFireWhenTheyShould(t *testing.T) {
	rules, err := yaml.Marshal(parse(t, render(t, everything...))["PrometheusRule/belay-monitoring"].Object["spec"])
	check(t, err)
	checkRules(t, rules)
	promtool(t, "test", "rules", "testdata/alerts_test.yaml")
}

func TestInteropReleaseMissesItsOwnLeaderThoughOthersLead(t *testing.T) {
	rules, err := yaml.Marshal(parse(t, render(t, everything...))["PrometheusRule/belay-monitoring"].Object["spec"])
	check(t, err)
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "rules.yaml"), rules, 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "test.yaml"), []byte(`
rule_files: [rules.yaml]
tests:
- interval: 1m
  input_series:
  - {series: 'leader_election_master_status{name="belay-operator-east", namespace="belay-system"}', values: 1+0x20}
  - {series: 'leader_election_master_status{name="belay-operator-west", namespace="elsewhere"}', values: 1+0x20}
  - {series: 'leader_election_master_status{name="belay-operator-west", namespace="belay-system"}', values: _x10 1+0x10}
  promql_expr_test:
  - {expr: 'count by (name) (ALERTS{alertstate="firing"})', eval_time: 8m, exp_samples: [{labels: '{name="belay-operator-west"}', value: 1}]}
  - {expr: ALERTS, eval_time: 15m, exp_samples: []}
`), 0o600))
	promtool(t, "test", "rules", filepath.Join(dir, "test.yaml"))
}

func TestInteropDashboardsQueriesArePromQL(t *testing.T) {
	rules := []byte("groups:\n- name: dashboard\n  rules:\n")
	for i, q := range dashboardQueries(t) {
		rules = fmt.Appendf(rules, "  - {record: query%d, expr: %q}\n", i, strings.ReplaceAll(q.Expr, "$__rate_interval", "5m"))
	}
	checkRules(t, rules)
}
