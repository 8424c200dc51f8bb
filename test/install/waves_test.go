package install

import (
	"fmt"
	"strings"
	"testing"
)

func TestWavesAreCountsOrPercentages(t *testing.T) {
	t.Parallel()
	l := sharedLab(t)
	apply := func(waves string) error {
		_, err := l.Apply(t.Context(), fmt.Appendf(nil, `
apiVersion: netconf.belay.dev/v1alpha1
kind: ConfigRollout
metadata: {name: waves}
spec: {targets: [{selector: {}}], template: {spec: {config: {xml: <a/>}}}, waves: [%s]}`, waves), "--dry-run=server")
		return err
	}
	check(t, apply(`1, 100000, "1%", "9%", "10%", "99%", "100%"`))

	bad := []string{`0`, `-1`, `""`, `"%"`, `"25"`, `"0%"`, `"05%"`, `"101%"`, `"half"`, `"x%"`, `"-1%"`}
	err := apply(strings.Join(bad, ", "))
	for i, wave := range bad {
		if err == nil || !strings.Contains(err.Error(), fmt.Sprintf("spec.waves[%d]", i)) {
			t.Errorf("the wave %s is not refused: %v", wave, err)
		}
	}
	if err := apply(`"150%"`); err == nil || !strings.Contains(err.Error(), "a percentage from 1% to 100%") {
		t.Errorf("the refusal does not say what a wave is: %v", err)
	}
}
