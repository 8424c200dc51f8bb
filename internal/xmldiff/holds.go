package xmldiff

import (
	"regexp"
	"slices"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Holds reports whether an edit is fully in effect in a read, spelling included.
// The edit is the content of a <config> for default-operation merge, in which
// list entries have their keys, a removed leaf has no text, and entries come in
// the order in which they are to end up.
func Holds(edit, read []*xmltree.Element) bool {
	for _, g := range group(edit, read) {
		if len(g.sides[0]) > 0 && !siblingsHold(g.sides[0], g.sides[1]) {
			return false
		}
	}
	return true
}

func siblingsHold(edit, read []*xmltree.Element) bool {
	index := map[string]map[string][]*xmltree.Element{}
	var tail []*xmltree.Element
	for _, want := range edit {
		candidates := lookUp(index, want, read)
		at := slices.IndexFunc(candidates, func(e *xmltree.Element) bool { return matches(want, e) })
		insert, _ := want.Attr(wire.NSYANG, "insert")
		switch {
		case removes(want) != (at < 0) && !onlyRemoves(want, candidates):
			return false
		case at < 0:
		case insert == "last" || len(tail) > 0:
			tail = append(tail, candidates[at])
		case insert != "" && !placed(want, insert, read, slices.Index(read, candidates[at])):
			return false
		}
	}
	return len(tail) <= len(read) && slices.Equal(tail, read[len(read)-len(tail):])
}

// placed reports whether read[at] is where the insert attribute of want puts it.
func placed(want *xmltree.Element, insert string, read []*xmltree.Element, at int) bool {
	if insert == "first" {
		return at == 0
	}
	if at--; insert == "before" {
		at += 2
	}
	key, _ := want.Attr(wire.NSYANG, "key")
	value, _ := want.Attr(wire.NSYANG, "value")
	return 0 <= at && at < len(read) && matches(Anchor(want, key, value), read[at])
}

var keyPredicate = regexp.MustCompile(`\[\s*(?:[^\s:=\]]+:)?([^\s:=\]]+)\s*=\s*('[^']*'|"[^"]*")\s*\]`)

// Anchor returns the sibling that the key or value attribute of e names (RFC 7950, 7.7.9 and 7.8.6).
func Anchor(e *xmltree.Element, key, value string) *xmltree.Element {
	anchor := &xmltree.Element{Space: e.Space, Name: e.Name, Text: value, Scope: e.Scope}
	for _, match := range keyPredicate.FindAllStringSubmatch(key, -1) {
		anchor.Add(&xmltree.Element{Space: e.Space, Name: match[1], Text: match[2][1 : len(match[2])-1], Scope: e.Scope})
	}
	return anchor
}

// lookUp narrows a long list down to the entries that have the first leaf of want.
func lookUp(index map[string]map[string][]*xmltree.Element, want *xmltree.Element, read []*xmltree.Element) []*xmltree.Element {
	id, key := identity{ByContent: true}, Self
	if len(want.Children) > 0 {
		key = want.Children[0].Name
		id = identity{Keys: []string{key}}
		want := want.Children[0]
		if removes(want) || Text(want) == "" {
			return read
		}
	} else if Text(want) == "" {
		return read
	}
	if index[key] == nil {
		index[key] = map[string][]*xmltree.Element{}
		for _, e := range read {
			for _, value := range values(id, e) {
				index[key][value] = append(index[key][value], e)
			}
		}
	}
	return index[key][id.of(want)]
}

// values is like id.of, for a first leaf that may be one of a leaf-list.
func values(id identity, e *xmltree.Element) []string {
	if id.ByContent {
		return []string{id.of(e)}
	}
	var all []string
	for _, c := range e.ChildrenNamed(id.Keys[0]) {
		all = append(all, Text(c))
	}
	return all
}

func operation(e *xmltree.Element) string {
	op, _ := e.Attr(wire.NSBase, "operation")
	return op
}

func removes(e *xmltree.Element) bool { return operation(e) == "remove" || operation(e) == "delete" }

// onlyRemoves reports whether want is a container that has gone with the last thing that the edit removes from it.
func onlyRemoves(want *xmltree.Element, candidates []*xmltree.Element) bool {
	return len(candidates) == 0 && len(want.Children) > 0 && Holds(want.Children, nil)
}

func matches(want, e *xmltree.Element) bool {
	switch {
	case !removes(want) && !settingsHold(want, e):
		return false
	case operation(want) == "replace":
		return Text(want) == Text(e) && Options{}.Equal(want.Children, e.Children)
	case len(want.Children) > 0:
		return Holds(want.Children, e.Children)
	}
	return Text(want) == Text(e) || removes(want) && Text(want) == ""
}
