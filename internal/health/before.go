package health

import (
	"fmt"
	"slices"
)

// Before is what the checks found before a change, as far as it bears on the
// rounds after it. It is a stored format, so that a new leader judges alike.
//
// It knows a check by its name and content. One that is edited in the window has
// no baseline, and is not ignored.
type Before struct {
	Ignored   []string               `json:"ignored,omitempty"`
	Baselines map[string]Measurement `json:"baselines,omitempty"`
}

// Since returns the suite for the rounds after a change. With nil it is that for
// [Survey], in which a check with a baseline passes if it gives a result.
// A check that a [Vetter] has found described is not suspected of a misspelling.
func (s *Suite) Since(before *Before, described ...string) *Suite {
	return &Suite{checks: s.all(), before: before, described: described}
}

// NoBaselineError says that a check could not pass after the change, having
// nothing to be compared with.
type NoBaselineError struct{ Check, Message string }

func (e *NoBaselineError) Error() string {
	return fmt.Sprintf("check %q needs a result from before the change as its baseline, and gave none: %s", e.Check, e.Message)
}

// Survey runs the checks before a change, and returns their results too. A
// failure that would switch a check off, or stop the change, is tried once more.
func Survey(round func() []Result) (Before, []Result, error) {
	results := round()
	if slices.ContainsFunc(results, func(r Result) bool { return !r.Passed && (r.ignorable || r.lacksBaseline()) }) {
		first := results
		results = round()
		for i, r := range results {
			if j := slices.IndexFunc(first, func(f Result) bool { return f.Name == r.Name && f.key == r.key }); j >= 0 && first[j].Passed && !r.Passed {
				results[i] = first[j]
			}
		}
	}

	var before Before
	for _, r := range results {
		switch {
		case !r.Passed && r.ignorable:
			before.Ignored = append(before.Ignored, r.key)
		case r.lacksBaseline():
			return Before{}, results, &NoBaselineError{r.Name, r.Message}
		}
		if r.measured != nil {
			if before.Baselines == nil {
				before.Baselines = map[string]Measurement{}
			}
			before.Baselines[r.key] = *r.measured
		}
	}
	return before, results, nil
}

func (r Result) lacksBaseline() bool { return r.needsBaseline && r.measured == nil }
