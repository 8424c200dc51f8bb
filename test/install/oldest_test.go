package install

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/checkout"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

// oldestServerVerdict has the CRD validation of an old API server judge the files.
func oldestServerVerdict(t *testing.T, files ...string) error {
	t.Helper()
	checkout.DependOn("hack/crdcheck")
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"run", tool.QuickCompile, "."}, files...)...)
	cmd.Dir, cmd.Env = checkout.Path("hack", "crdcheck"), append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
}

func TestOldestKubernetesThatTheChartClaimsAcceptsTheCRDs(t *testing.T) {
	t.Parallel()
	claimed := regexp.MustCompile(`kubeVersion: ">=1\.(\d+)\.`).FindStringSubmatch(readFile(t, filepath.Join(chart, "Chart.yaml")))
	if claimed == nil || !strings.Contains(readFile(t, checkout.Path("hack", "crdcheck", "go.mod")), "k8s.io/apiextensions-apiserver v0."+claimed[1]+".") {
		t.Fatalf("hack/crdcheck does not pin the version that Chart.yaml claims: %v", claimed)
	}
	crds, err := filepath.Glob(filepath.Join(chart, "files", "crds", "*.yaml"))
	if err != nil || len(crds) == 0 {
		t.Fatalf("the chart has no CRDs: %v", err)
	}
	check(t, oldestServerVerdict(t, crds...))

	// Newer servers take this rule, so its refusal shows that the judge is an old one.
	if err := oldestServerVerdict(t, checkout.Path("test", "install", "testdata", "costly-crd.yaml")); err == nil || !strings.Contains(err.Error(), "exceeds budget") {
		t.Errorf("a rule that costs too much got %v", err)
	}
}
