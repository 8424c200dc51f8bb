package install

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/belay-netconf/belay/internal/lab/checkout"
)

var everything = []string{"--values=testdata/everything.yaml", "--set=monitoring.serviceMonitor=true,monitoring.alerts=true"}

func render(t *testing.T, args ...string) string {
	t.Helper()
	return run(t, offline("helm"), append([]string{"template", "belay", chart, "--namespace=belay-system"}, args...)...)
}

func TestChartPassesHelmLint(t *testing.T) {
	run(t, offline("helm"), append([]string{"lint", "--strict", chart}, everything...)...)
}

// Argo CD renders again and again, without a cluster to look into.
func TestRenderingIsDeterministicAndHoldsNoSecret(t *testing.T) {
	first := render(t, everything...)
	if diff := cmp.Diff(first, render(t, append(everything, "--is-upgrade")...)); diff != "" {
		t.Errorf("two renderings differ:\n%s", diff)
	}
	for _, name := range []string{"Secret/belay-netconfd-0", "Secret/belay-netconfd-1"} {
		secret := parse(t, first)[name]
		if secret == nil || secret.Object["data"] != nil || secret.Object["stringData"] != nil {
			t.Errorf("%s = %v, want an empty Secret", name, secret)
		}
	}
}

func TestBadValuesAreRefusedByName(t *testing.T) {
	for set, want := range map[string]string{
		"netconfd.enable=true":                              "enable",
		"rbac.separateApprovers=true,crds.install=false":    "needs rbac.admissionPolicy and crds.install",
		"operator.logLevel=loud":                            "/operator/logLevel",
		"image.digest=latest":                               "/image/digest",
		`operator.podLabels.app\.kubernetes\.io/name=mine`:  "podLabels cannot set app.kubernetes.io/name",
		"operator.replicas=two":                             "/operator/replicas",
		"operator.namespaces={Not_A_Name}":                  "/operator/namespaces/0",
		"operator.deniedCheckRanges={192.0.2.1}":            "/operator/deniedCheckRanges/0",
		"netconfd.enabled=true,netconfd.yangConfigMaps={m}": "netconfd.modules",
	} {
		if _, err := offline("helm")(t.Context(), "template", chart, "--set="+set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("--set %s: got %v, want an error that names %s", set, err, want)
		}
	}
}

func TestLongestReleaseNameGivesValidNames(t *testing.T) {
	manifests := run(t, offline("helm"), "template", strings.Repeat("a.b", 17)+"cd", chart, "--set=netconfd.enabled=true")
	// A StatefulSet's name has to leave room for the hash in its pods' revision label.
	valid := map[string]*regexp.Regexp{
		"Service":     regexp.MustCompile(`^[a-z][-a-z0-9]{0,62}$`),
		"StatefulSet": regexp.MustCompile(`^[a-z][-a-z0-9]{0,51}$`),
	}
	for name, object := range parse(t, manifests) {
		if pattern := valid[object.GetKind()]; pattern != nil && !pattern.MatchString(object.GetName()) {
			t.Errorf("%s does not match %s", name, pattern)
		}
	}
}

func TestKustomizeGivesTheSameOperatorAsTheChart(t *testing.T) {
	kustomized := parse(t, run(t, offline("kubectl"), "kustomize", checkout.Path("config", "default")))
	delete(kustomized, "Namespace/belay-system") // Helm takes a flag for that.
	helmed := parse(t, render(t))
	for _, all := range []objects{kustomized, helmed} {
		for _, object := range all {
			object.SetAnnotations(nil)
			if strings.HasPrefix(object.GetKind(), "ValidatingAdmissionPolicy") {
				object.SetNamespace("") // Kustomize does not know that these have none, and the API server ignores it.
			}
			for _, label := range []string{"name", "instance", "component", "version", "managed-by"} {
				unstructured.RemoveNestedField(object.Object, "metadata", "labels", "app.kubernetes.io/"+label)
			}
			if len(object.GetLabels()) == 0 {
				object.SetLabels(nil)
			}
			for _, label := range []string{"version", "managed-by"} {
				unstructured.RemoveNestedField(object.Object, "spec", "template", "metadata", "labels", "app.kubernetes.io/"+label)
			}
		}
	}
	if diff := cmp.Diff(helmed, kustomized); diff != "" {
		t.Errorf("-chart +config/default:\n%s", diff)
	}
}
