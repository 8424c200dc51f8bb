//go:build interop

package health

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/belay-netconf/belay/internal/fill"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func TestInteropPrometheus(t *testing.T) {
	dir := t.TempDir()
	address, err := child.FreeAddress()
	must(t, err)
	config := filepath.Join(dir, "prometheus.yml")
	must(t, os.WriteFile(config, []byte("global: {}\n"), 0o600))
	server, err := child.Start(child.Command{
		Path: peer.Require(t, "prometheus", "prometheus"), Log: filepath.Join(dir, "log"),
		Args: []string{"--config.file=" + config, "--storage.tsdb.path=" + filepath.Join(dir, "data"), "--web.listen-address=" + address},
	})
	must(t, err)
	defer server.Stop()
	must(t, server.Await(t.Context(), func() error {
		if ready := runOne(t, Prober{}, Check{HTTP: &HTTP{URL: "http://" + address + "/-/ready", Body: "Ready"}}); !ready.Passed {
			return errors.New(ready.Message)
		}
		return nil
	}))

	run := func(path, query string) Result {
		return runOne(t, Prober{}, Check{Prometheus: &Prometheus{URL: "http://" + address + path, Query: query, Comparison: "<", Threshold: 1}})
	}
	wantResult(t, run("", "0.5"), pass, "the value is 0.5, which is < 1")
	wantResult(t, run("/", "vector(1) - 1"), pass, "the value is 0")
	wantResult(t, run("/api/v1", "0"), fail, "status 404")
	moved := httptest.NewServer(http.RedirectHandler("http://"+address+"/api/v1/query", http.StatusMovedPermanently))
	defer moved.Close()
	wantResult(t, runOne(t, Prober{}, Check{Prometheus: &Prometheus{URL: moved.URL, Query: "0.5", Comparison: "<", Threshold: 1}}), pass, "0.5")

	// Prometheus is the judge of whether a value stayed one value.
	for _, value := range []string{`"} or vector(1) #`, "a\\b'`\nc", ".*", "$1", "é|x"} {
		filler := fill.Filler{Values: map[string]source.Value{"v": {Text: value}}}
		query, err := filler.PromQL(`label_replace(label_replace(vector(0), "a", '${v}', "", ""), "b", "<${0}>", "a", ` + "`${v}`)")
		must(t, err)
		wantResult(t, run("", query), pass, fmt.Sprintf("{a=%q, b=%q} is 0", value, "<"+value+">"))
	}
	for query, says := range map[string]string{
		`vector(0) or label_replace(vector(2), "link", "a&b=+", "", "")`: `{link="a&b=+"} is 2, which is not < 1 (1 of 2 series fail)`,
		"no_such_metric":   "no series",
		"vector(0) / 0":    "NaN, which never passes",
		"vector(0)[5m:1m]": "neither a scalar nor an instant vector",
		`"text"`:           "neither a scalar nor an instant vector",
		"rate(":            "cannot parse the query at line 1, column 6",
		`label_replace(vector(0), "a", "", "", "(")`: "could not run the query (execution)",
	} {
		wantResult(t, run("", query), fail, says)
	}
}
