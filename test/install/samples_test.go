package install

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
)

// onItsPorts changes the sample Devices' addresses to those of this lab, which runs beside others.
func (l sampleLab) onItsPorts(t *testing.T, manifests string) string {
	t.Helper()
	for _, device := range parse(t, readFile(t, lab.Sample("devices.yaml"))) {
		address, _, _ := unstructured.NestedString(device.Object, "spec", "address")
		manifests = strings.ReplaceAll(manifests, address, l.devices[device.GetName()].Address)
	}
	return manifests
}

// sampleOutcomes says how each sample ends, as its comment promises.
var sampleOutcomes = map[string]v1alpha1.Phase{
	"DeviceConfig/uplink":        v1alpha1.PhaseConfirmed,
	"DeviceConfig/wrong-port":    v1alpha1.PhaseRolledBack,
	"DeviceConfig/lock-out":      v1alpha1.PhaseRolledBack,
	"DeviceConfig/default-route": v1alpha1.PhaseConfirmed,
	"ConfigRollout/ntp":          v1alpha1.PhaseConfirmed,
	"ConfigRollout/canary":       v1alpha1.PhaseRolledBack,
}

// A difference would show in Argo CD as out of sync for ever.
func TestSamplesEndAsTheySayAndThenShowNoDifference(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	files, err := filepath.Glob(lab.Sample("*"))
	check(t, err)
	var all []string
	for _, file := range files {
		all = append(all, l.onItsPorts(t, readFile(t, file)))
	}
	manifests := strings.Join(all, "\n---\n")
	file := filepath.Join(t.TempDir(), "samples.yaml")
	check(t, os.WriteFile(file, []byte(manifests), 0o600))
	run(t, l.Kubectl, "apply", "--server-side", "--filename", file)

	// All in each round, since one that waits for approval holds up others on its device.
	samples := parse(t, manifests)
	eventually(t, func() (err error) {
		for name, object := range samples {
			if object.GetKind() != "Device" {
				object.SetNamespace("default")
				err = errors.Join(err, approveAndExpect(t, l, object, sampleOutcomes[name]))
			}
		}
		return err
	})

	// The operator may write a status between kubectl's two reads.
	eventually(t, func() error {
		if diff, err := l.Kubectl(t.Context(), "diff", "--server-side", "--filename", file); err != nil {
			return fmt.Errorf("%w\n%s", err, diff)
		}
		return nil
	})
}

func approveAndExpect(t *testing.T, l sampleLab, object *unstructured.Unstructured, want v1alpha1.Phase) error {
	t.Helper()
	check(t, l.Client.Get(t.Context(), client.ObjectKeyFromObject(object), object))
	phase, _, _ := unstructured.NestedString(object.Object, "status", "phase")
	if phase != "" && phase == string(want) {
		return nil
	}
	a := newArgo(t)
	if approve, ok := a.offered(object)["approve"]; ok {
		check(t, l.Client.Patch(t.Context(), a.act(approve, object), client.MergeFrom(object)))
	}
	return fmt.Errorf("%s is not %q: %v", object.GetName(), want, object.Object["status"])
}
