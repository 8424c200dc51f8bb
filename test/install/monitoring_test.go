package install

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

var alertsFile = filepath.Join(chart, "files", "alerts.yaml")

type query struct {
	Expr string `json:"expr"`
}

func alertQueries(t *testing.T) []query {
	t.Helper()
	var file struct{ Groups []struct{ Rules []query } }
	check(t, yaml.Unmarshal([]byte(readFile(t, alertsFile)), &file))
	return file.Groups[0].Rules
}

func dashboardQueries(t *testing.T) (queries []query) {
	t.Helper()
	var dashboard struct{ Panels []struct{ Targets []query } }
	check(t, json.Unmarshal([]byte(readFile(t, filepath.Join(chart, "files", "dashboard.json"))), &dashboard))
	for _, panel := range dashboard.Panels {
		queries = append(queries, panel.Targets...)
	}
	return queries
}

var (
	// Of PromQL's words with an underscore, only functions are followed by a bracket.
	metricInQuery  = regexp.MustCompile(`\b([a-z]+(?:_[a-z]+)+)\b(?:[^(]|$)`)
	metricInScrape = regexp.MustCompile(`(?m)^[a-z_]+`)
)

func TestEveryMetricInAlertsAndDashboardIsExported(t *testing.T) {
	t.Parallel()
	var missing []string
	for _, q := range append(alertQueries(t), dashboardQueries(t)...) {
		found := metricInQuery.FindAllStringSubmatch(q.Expr, -1)
		if found == nil {
			t.Errorf("found no metric in %s", q.Expr)
		}
		for _, match := range found {
			missing = append(missing, match[1])
		}
	}
	l := sharedLab(t)
	scrape := func() {
		for _, address := range []string{l.operator.MetricsAddress, l.devices["edge-2"].HTTPAddress} {
			body, err := lab.Get(t.Context(), address, "/metrics")
			check(t, err)
			exported := metricInScrape.FindAllString(body, -1)
			missing = slices.DeleteFunc(missing, func(name string) bool { return slices.Contains(exported, name) })
		}
	}

	// Some exist only during a change, and some only after one.
	ownDevice(t, "metrics")
	w := newWitness(t, manualChange("metrics"))
	w.until(func() bool { return w.field("status", "confirmDeadline") != "" })
	scrape()
	w.click("approve")
	w.reach(v1alpha1.PhaseConfirmed)
	scrape()
	if len(missing) > 0 {
		t.Errorf("nothing exports %v", missing)
	}
}
