package plan

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
)

// Ignore is a set of paths, each with all that is below it. The zero value is empty.
type Ignore struct {
	paths []xmldiff.Path // what is left of each at the current node
	all   bool           // one of them ends at or above the current node
}

var (
	ignoreStep = regexp.MustCompile(`^/(?:[\pL_][\pL\pN_.-]*:)?(\*|[\pL_][\pL\pN_.-]*)`)
	ignoreKey  = regexp.MustCompile(`^\[\s*(?:[\pL_][\pL\pN_.-]*:)?(\.|[\pL_][\pL\pN_.-]*)\s*=\s*('[^']*'|"[^"]*")\s*\]`)
)

// ParseIgnore reads paths such as /interfaces/interface[name='eth0']/description.
// A step without keys matches every entry, * matches any name, and a prefix is skipped.
func ParseIgnore(paths []string) (Ignore, error) {
	var ignore Ignore
	for _, text := range paths {
		path, rest := parsePath(strings.TrimSpace(text))
		if rest != "" || path == nil {
			return Ignore{}, fmt.Errorf("cannot read the path %q at %q; write it like /interfaces/interface[name='eth0']/description", text, rest)
		}
		ignore.paths = append(ignore.paths, path)
	}
	return ignore, nil
}

func parsePath(text string) (path xmldiff.Path, rest string) {
	for m := ignoreStep.FindStringSubmatch(text); m != nil; m = ignoreStep.FindStringSubmatch(text) {
		step := xmldiff.Step{Name: m[1]}
		text = text[len(m[0]):]
		for m := ignoreKey.FindStringSubmatch(text); m != nil; m = ignoreKey.FindStringSubmatch(text) {
			step.Keys = append(step.Keys, xmldiff.Key{Name: m[1], Value: m[2][1 : len(m[2])-1]})
			text = text[len(m[0]):]
		}
		path = append(path, step)
	}
	return path, text
}

func (ig Ignore) any() bool { return ig.all || len(ig.paths) > 0 }

// below returns what is ignored at a child.
func (ig Ignore) below(id ident) Ignore {
	if ig.all || len(ig.paths) == 0 {
		return ig
	}
	return ig.step(id.step())
}

// belowNode is below for a child that may have no shape.
func (ig Ignore) belowNode(n *node) Ignore {
	if n.shape != nil || ig.all {
		return ig.below(n.ident)
	}
	return ig.step(xmldiff.StepTo(n.source, nil))
}

func (ig Ignore) step(at xmldiff.Step) Ignore {
	var inner Ignore
	for _, path := range ig.paths {
		if stepMatches(path[0], at) {
			if len(path) == 1 {
				return Ignore{all: true}
			}
			inner.paths = append(inner.paths, path[1:])
		}
	}
	return inner
}

func stepMatches(pattern, at xmldiff.Step) bool {
	return (pattern.Name == "*" || pattern.Name == at.Name) && !slices.ContainsFunc(pattern.Keys, func(want xmldiff.Key) bool {
		_, identity, _ := strings.Cut(want.Value, ":")
		return !slices.Contains(at.Keys, want) && (!xmldiff.IdentityLike.MatchString(want.Value) || !slices.Contains(at.Keys, xmldiff.Key{Name: want.Name, Value: identity}))
	})
}
