package install

import "testing"

func TestArgoCDShowsAPause(t *testing.T) {
	t.Parallel()
	a := newArgo(t)
	for ready, want := range map[string]string{"True": "Healthy", "False": "Suspended"} {
		for _, object := range parse(t, `
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: uplink, generation: 1}
spec: {}
status:
  observedGeneration: 1
  conditions:
  - {type: Ready, status: "`+ready+`", message: As it was.}
  - {type: Paused, status: "True", message: It is paused.}
`) {
			if got, message := a.health(object); got != want || message != "As it was. It is paused." {
				t.Errorf("with Ready %s, health is %s (%q), want %s", ready, got, message, want)
			}
		}
	}
}
