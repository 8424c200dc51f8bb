package health

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/printable"
)

// Baseline is how a check's result must relate to that from before the change.
type Baseline string

// The baselines. The empty one is none.
const (
	Same      Baseline = "Same"
	NotLower  Baseline = "NotLower"
	NotHigher Baseline = "NotHigher"
)

// Measurement is the result of a check with a baseline. It is a stored format.
type Measurement struct {
	// Values holds series or nodes by name. A single value has the name "".
	Values map[string]string `json:"values,omitempty"`
	// Keys is how the nodes were named; see assertion.Reading.
	Keys map[string]int `json:"keys,omitempty"`
}

// compare passes by saying what it saw.
func (b Baseline) compare(before, now Measurement) (string, error) {
	var missing, added, moved []string
	for _, name := range slices.Sorted(maps.Keys(before.Values)) {
		was := before.Values[name]
		if is, ok := now.Values[name]; !ok {
			missing = append(missing, name)
		} else if !b.allows(was, is) {
			moved = append(moved, movement(name, was, is))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(now.Values)) {
		if _, ok := before.Values[name]; !ok {
			added = append(added, name)
		}
	}

	count := movement("the count", strconv.Itoa(len(before.Values)), strconv.Itoa(len(now.Values)))
	switch {
	case b == Same:
		return now.summary("the same as"), faults(listed("missing: ", missing), listed("", moved), listed("new: ", added))
	case before.numeric():
		// What is new counts as having been 0: it may be a first error.
		added = slices.DeleteFunc(added, func(name string) bool { return b == NotLower || b.allows("0", now.Values[name]) })
		saw := now.summary(map[Baseline]string{NotLower: "no lower than", NotHigher: "no higher than"}[b])
		if was, single := before.Values[""]; single {
			saw = movement("", was, now.Values[""])
		}
		return saw, faults(listed("missing: ", missing), listed("", moved), listed("new: ", added))
	// What has no number of its own is counted.
	case b == NotLower && len(now.Values) < len(before.Values):
		return "", faults(count, listed("missing: ", missing))
	case b == NotHigher && len(now.Values) > len(before.Values):
		return "", faults(count, listed("new: ", added))
	}
	return count, nil
}

func (b Baseline) allows(was, is string) bool {
	if b == Same {
		return was == is
	}
	old, now := parseNumber(was), parseNumber(is)
	return old != nil && now != nil && (b == NotLower && now.Cmp(old) >= 0 || b == NotHigher && now.Cmp(old) <= 0)
}

var decimal = regexp.MustCompile(`^[-+]?([0-9]+(\.[0-9]+)?|Inf)$`)

// parseNumber keeps every digit of a 64-bit counter. It returns nil for other text.
func parseNumber(text string) *big.Float {
	if !decimal.MatchString(text) {
		return nil
	}
	f, _ := new(big.Float).SetPrec(128).SetString(text)
	return f
}

func formatNumber(f float64) string {
	if f == 0 {
		f = math.Abs(f) // -0 is the same
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

func (m Measurement) numeric() bool {
	for _, value := range m.Values {
		if parseNumber(value) == nil {
			return false
		}
	}
	return len(m.Values) > 0
}

func (m Measurement) summary(relation string) string {
	if len(m.Values) == 1 {
		for name, value := range m.Values {
			return fmt.Sprintf("%s is %s, %s before the change", subject(name), shown(value), relation)
		}
	}
	return fmt.Sprintf("%d results, %s before the change", len(m.Values), relation)
}

func movement(name, was, is string) string {
	return fmt.Sprintf("%s is %s, and was %s before the change", subject(name), shown(is), shown(was))
}

func subject(name string) string {
	if name == "" {
		return "the value"
	}
	return printable.Cut(name, 200)
}

func shown(value string) string {
	switch {
	case value == "":
		return "present"
	case parseNumber(value) != nil:
		return value
	}
	return strconv.Quote(value)
}

func listed(heading string, items []string) string {
	const most = 3
	if len(items) == 0 {
		return ""
	}
	var names []string
	for _, item := range items[:min(len(items), most)] {
		names = append(names, subject(item))
	}
	if len(items) > most {
		return fmt.Sprintf("%s%s and %d more", heading, strings.Join(names, ", "), len(items)-most)
	}
	return heading + strings.Join(names, ", ")
}

func faults(parts ...string) error {
	if parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" }); len(parts) == 0 {
		return nil
	}
	return errors.New(strings.Join(parts, "; "))
}
