package health

import (
	"maps"
	"reflect"
	"slices"
)

// Merge returns the checks of several DeviceConfigs, by their names, as one
// suite. A check that several have runs once, and is ignored only if all of them
// would ignore it. Where different checks have one name, each gets that of its
// DeviceConfig in front.
func Merge(suites map[string]*Suite) *Suite {
	merged := &Suite{}
	var owners []string
	uses := map[string]int{}
	for _, owner := range slices.Sorted(maps.Keys(suites)) {
		for _, c := range suites[owner].all() {
			if i := slices.IndexFunc(merged.checks, c.sameAs); i >= 0 {
				have := &merged.checks[i].source
				have.IgnoreIfFailing = have.IgnoreIfFailing && c.source.IgnoreIfFailing
				continue
			}
			merged.checks, owners = append(merged.checks, c), append(owners, owner)
			uses[c.name]++
		}
	}
	for i := range merged.checks {
		if c := &merged.checks[i]; uses[c.name] > 1 {
			c.name = owners[i] + "/" + c.name
		}
	}
	return merged
}

func (c compiled) sameAs(other compiled) bool {
	other.source.IgnoreIfFailing = c.source.IgnoreIfFailing
	return reflect.DeepEqual(c.source, other.source)
}
