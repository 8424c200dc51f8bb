package record

import (
	"strings"
	"testing"
)

func TestRolloutKeepsAConfirmedSpecToGoBackToPastItsLimit(t *testing.T) {
	var specs RolloutSpecs
	// A capital letter is a revision that was confirmed.
	for _, step := range [][2]string{{"A", "A"}, {"b", "bA"}, {"B", "BA"}, {"c", "cBA"}, {"d", "dcBA"}, {"e", "edBA"}, {"E", "EdB"}, {"b", "BE"}} {
		revision := strings.ToLower(step[0])
		data, err := specs.With(RolloutSpec{Revision: revision, Confirmed: revision != step[0]}, 2).Encode()
		must(t, err)
		specs, err = DecodeRolloutSpecs(data)
		must(t, err)
		var got strings.Builder
		for _, spec := range specs {
			if spec.Confirmed {
				spec.Revision = strings.ToUpper(spec.Revision)
			}
			got.WriteString(spec.Revision)
		}
		if got.String() != step[1] {
			t.Fatalf("after %s it keeps %s, want %s", step[0], &got, step[1])
		}
	}
}
