package xmldiff

import (
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// maxKeys is how many leading leaves are tried as the keys of a list without a schema.
const maxKeys = 6

// identity tells same-name siblings apart. The zero value is for a node that has none.
type identity struct {
	Keys []string `json:"keys,omitempty"`
	// ByContent is for the entries of a leaf-list, and for entries that no leaves tell apart.
	ByContent bool `json:"byContent,omitempty"`
}

func (id identity) single() bool { return !id.ByContent && len(id.Keys) == 0 }

func (id identity) of(e *xmltree.Element) string {
	switch {
	case id.ByContent && len(e.Children) == 0:
		return Text(e)
	case id.ByContent:
		return "\x00" + strconv.FormatUint(uint64(unorderedContent(e)), 36)
	case len(id.Keys) == 1:
		return Text(e.Child(id.Keys[0]))
	}
	var b strings.Builder
	for _, k := range id.Keys {
		b.WriteString(Text(e.Child(k)))
		b.WriteByte(0)
	}
	return b.String()
}

func (id identity) step(e *xmltree.Element) Step {
	s := Step{Space: e.Space, Name: e.Name}
	if id.ByContent && len(e.Children) == 0 {
		s.Keys = []Key{{Self, e.Text}}
	}
	for _, k := range id.Keys {
		if leaf := e.Child(k); leaf != nil {
			s.Keys = append(s.Keys, Key{k, leaf.Text})
		}
	}
	return s
}

// identify finds an identity that is unique within each of the groups. The schema node may be nil.
func identify(n *yang.Node, groups ...[]*xmltree.Element) identity {
	var id identity
	if n != nil {
		id.ByContent = n.Kind == yang.LeafList
		for _, k := range n.Keys {
			id.Keys = append(id.Keys, k.Name)
		}
		if id.ByContent || id.unique(groups) {
			return id
		}
	}
	i := slices.IndexFunc(groups, func(g []*xmltree.Element) bool { return len(g) > 1 })
	if i < 0 {
		return identity{}
	}
	leaves := leadingLeaves(groups[i][0])
	for k := range leaves {
		if id := (identity{Keys: leaves[:k+1]}); id.unique(groups) {
			return id
		}
	}
	return identity{ByContent: true}
}

func (id identity) unique(groups [][]*xmltree.Element) bool {
	for _, g := range groups {
		if len(g) < 2 {
			continue
		}
		seen := make(map[string]bool, len(g))
		for _, e := range g {
			seen[id.of(e)] = true
		}
		if len(seen) < len(g) {
			return false
		}
	}
	return true
}

// leadingLeaves names the children of e that could be its keys.
func leadingLeaves(e *xmltree.Element) []string {
	var names []string
	for _, c := range e.Children {
		if len(c.Children) > 0 || Text(c) == "" || len(names) == maxKeys {
			break
		}
		if slices.Contains(names, c.Name) {
			return names[:slices.Index(names, c.Name)]
		}
		names = append(names, c.Name)
	}
	return names
}

// StepTo returns the step that names e, for a reader. The schema node may be nil.
func StepTo(e *xmltree.Element, n *yang.Node) Step { return readable(identify(n), n, e).step(e) }

// readable gives a lone element without a schema the key that it seems to have.
func readable(id identity, n *yang.Node, e *xmltree.Element) identity {
	if n != nil || !id.single() {
		return id
	}
	if leaves := leadingLeaves(e); len(leaves) > 0 && slices.Contains([]string{"name", "id", "index"}, leaves[0]) {
		return identity{Keys: leaves[:1]}
	}
	return id
}
