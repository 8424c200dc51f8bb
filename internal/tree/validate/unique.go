package validate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

// uniqueLeaves returns an entry's instances of the leaves of a unique statement,
// defaults included, or nil if it lacks one and so is exempt.
func uniqueLeaves(entry *node, u yang.Unique) []*node {
	leaves := make([]*node, len(u.Leaves))
	for i, s := range u.Leaves {
		if leaves[i] = entry.descendant(s); leaves[i] == nil {
			return nil
		}
	}
	return leaves
}

// descendant returns the instance of a node below n with no list in between, or nil.
func (n *node) descendant(s *yang.Node) *node {
	if s.DataParent != n.schema {
		if n = n.descendant(s.DataParent); n == nil {
			return nil
		}
	}
	return n.first(s)
}

func tuple(leaves []*node) string {
	values := make([]string, len(leaves))
	for i, leaf := range leaves {
		values[i] = leaf.value().String()
	}
	return strings.Join(values, separator)
}

// checkUnique checks a whole list. It blames each entry that repeats an earlier one.
func (r *run) checkUnique(parent *node, list *yang.Node, u yang.Unique) {
	if r.view.pruning {
		return
	}
	first := map[string]*node{}
	for entry := range parent.instances(list) {
		leaves := uniqueLeaves(entry, u)
		if leaves == nil {
			continue
		}
		values := tuple(leaves)
		if !r.view.spend(4 + len(values)/visitSize) {
			return
		}
		earlier := first[values]
		if earlier == nil {
			first[values] = entry
			continue
		}
		e := &tree.Error{
			Tag: tagOperationFailed, AppTag: "data-not-unique", Path: entry.path(),
			Message: fmt.Sprintf("%s must be unique, and %s has the same", quote(u.Text), earlier.path()),
		}
		for _, leaf := range leaves {
			e.NonUnique = append(e.NonUnique, leaf.path())
		}
		r.report(e)
	}
}

// checkUniqueEntry checks one new or changed entry. Unless an index shows that it
// repeats no other, it checks the whole list, to blame the same entries as Full.
func (r *run) checkUniqueEntry(rl *rule, entry *node, u yang.Unique) {
	wholeList := taskFor(rl, entry.parent)
	wholeList.depth = -1 // apart from the task of waking each entry
	if r.view.pruning || r.done[wholeList] {
		return
	}
	if leaves := uniqueLeaves(entry, u); leaves != nil && !r.isSurelyUnique(entry, leaves, u) && r.once(wholeList) {
		r.checkUnique(entry.parent, entry.schema, u)
	}
}

func (r *run) isSurelyUnique(entry *node, leaves []*node, u yang.Unique) bool {
	parent, list := entry.parent, entry.schema
	demands := make([]demand, len(leaves))
	for i, leaf := range leaves {
		demands[i] = demand{leaf.schema, []string{leaf.value().String()}}
	}
	rivals, ok := parent.keysIndexed(list, demands)
	// Once many entries have each been compared with many, one pass over the list is cheaper.
	if r.uniqueWork += len(rivals); !ok || r.uniqueWork > parent.data.List(list).Len() {
		return false
	}
	return !slices.ContainsFunc(rivals, func(keys []string) bool {
		rival := parent.follow([]*yang.Node{list}, keys)
		theirs := uniqueLeaves(rival, u)
		return !rival.is(entry) && theirs != nil && tuple(theirs) == tuple(leaves)
	})
}
