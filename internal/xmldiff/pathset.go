package xmldiff

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// PathSet is a set of paths, each with all that is below it, as seen from one node. The zero value is empty.
type PathSet struct {
	paths []Path // what is left of each
	all   bool
}

var (
	pathStep = regexp.MustCompile(`^/(?:[\pL_][\pL\pN_.-]*:)?(\*|[\pL_][\pL\pN_.-]*)`)
	pathKey  = regexp.MustCompile(`^\[\s*(?:[\pL_][\pL\pN_.-]*:)?(\.|[\pL_][\pL\pN_.-]*)\s*=\s*('[^']*'|"[^"]*")\s*\]`)
)

// ParsePaths reads paths such as /interfaces/interface[name='eth0']/description.
// A step without keys matches every entry, * matches any name, and a prefix is skipped.
func ParsePaths(texts []string) (PathSet, error) {
	var set PathSet
	for _, text := range texts {
		path, rest := parsePath(strings.TrimSpace(text))
		if rest != "" || path == nil {
			return PathSet{}, fmt.Errorf("cannot read the path %q at %q; write it like /interfaces/interface[name='eth0']/description", text, rest)
		}
		set.paths = append(set.paths, path)
	}
	return set, nil
}

func parsePath(text string) (path Path, rest string) {
	for m := pathStep.FindStringSubmatch(text); m != nil; m = pathStep.FindStringSubmatch(text) {
		step := Step{Name: m[1]}
		text = text[len(m[0]):]
		for m := pathKey.FindStringSubmatch(text); m != nil; m = pathKey.FindStringSubmatch(text) {
			step.Keys = append(step.Keys, Key{Name: m[1], Value: m[2][1 : len(m[2])-1]})
			text = text[len(m[0]):]
		}
		path = append(path, step)
	}
	return path, text
}

// All reports whether a path ends at or above this node.
func (s PathSet) All() bool { return s.all }

// Any reports whether the set has this node or may have one below it.
func (s PathSet) Any() bool { return s.all || len(s.paths) > 0 }

// Below returns the set as seen from a child.
func (s PathSet) Below(at Step) PathSet {
	inner := PathSet{all: s.all}
	for _, path := range s.paths {
		if stepMatches(path[0], at) {
			if len(path) == 1 {
				return PathSet{all: true}
			}
			inner.paths = append(inner.paths, path[1:])
		}
	}
	return inner
}

func stepMatches(pattern, at Step) bool {
	return (pattern.Name == "*" || pattern.Name == at.Name) && !slices.ContainsFunc(pattern.Keys, func(want Key) bool {
		_, identity, _ := strings.Cut(want.Value, ":")
		return !slices.Contains(at.Keys, want) && (!IdentityLike.MatchString(want.Value) || !slices.Contains(at.Keys, Key{Name: want.Name, Value: identity}))
	})
}

// Select returns the topmost elements that are in the set. It needs no schema, so any child can stand for a key.
func (s PathSet) Select(elements []*xmltree.Element) (selected []*xmltree.Element) {
	if !s.Any() {
		return nil
	}
	for _, e := range elements {
		at := Step{Name: e.Name, Keys: []Key{{Name: Self, Value: e.Value()}}}
		for _, c := range e.Children {
			if len(c.Children) == 0 {
				at.Keys = append(at.Keys, Key{Name: c.Name, Value: c.Value()})
			}
		}
		if inner := s.Below(at); inner.all {
			selected = append(selected, e)
		} else {
			selected = append(selected, inner.Select(e.Children)...)
		}
	}
	return selected
}
