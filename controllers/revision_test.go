package controllers

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/fake"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/worker"
)

// A revision is a salted hash of this digest. If one of these changes, an upgrade
// starts a change on every router.
func TestRevisionsOfReleasedSpecsNeverChange(t *testing.T) {
	t.Parallel()
	want := map[string]string{
		"defaults":   "9ba16b482d36cb18aa4721de6d42dfbd2c2d44e740afc38416b10b2c1d4e8121",
		"data":       "2b800caf0fdc8d45112ab7a99013f70de5073b7e22c571dba5c7255b3ce490eb",
		"everything": "c2ae911d943963fc79975104c9a6a4ffb56a5d13fdbec24f0e99506d1f99a491",
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	scheme := runtime.NewScheme()
	must(clientgoscheme.AddToScheme(scheme))
	must(v1alpha1.AddToScheme(scheme))
	text, err := os.ReadFile("testdata/revisions.yaml")
	must(err)
	var objects []runtime.Object
	for document := range strings.SplitSeq(string(text), "\n---\n") {
		object, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode([]byte(document), nil, nil)
		must(err)
		objects = append(objects, object)
	}
	cluster := fake.NewClientBuilder().WithScheme(scheme).WithRuntimeObjects(objects...).Build()
	op := &operator{Client: cluster, live: cluster, sources: newSources(cluster, cluster)}

	got := map[string]string{}
	for name := range want {
		dc, d := &v1alpha1.DeviceConfig{}, &v1alpha1.Device{}
		must(cluster.Get(t.Context(), client.ObjectKey{Name: name}, dc))
		must(cluster.Get(t.Context(), client.ObjectKey{Name: dc.Spec.DeviceRef.Name}, d))
		in, err := op.inputs(t.Context(), dc, d, &worker.Inputs{})
		must(err)
		if in.Problem != nil {
			t.Fatalf("%s: %v", name, in.Problem)
		}
		got[name] = in.Digest
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
