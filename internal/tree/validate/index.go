package validate

import (
	"iter"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

// separator joins texts into a map key. No YANG value contains it.
const separator = "\x00"

// indexes finds the instances of a leaf by value. An index is built when it is
// first needed, and from then on follows the tree at the cost of what changed.
type indexes struct {
	smallList int
	all       map[indexID]*index
}

// An indexID names the index of one leaf for searches below its ancestor at a depth.
type indexID struct {
	leaf  *yang.Node
	scope int
}

type index struct {
	lineage   []*yang.Node // from the top level down to the leaf
	scopeKeys int          // how many keys lead to the scope
	root      *tree.Node   // the tree that it reflects
	// buckets maps the keys of a scope and a value to the instances there. Each
	// is given by its route: the keys that lead to it from the scope.
	buckets map[string]bucket
}

type bucket map[string]struct{}

// entrySize is about the memory of one instance in an index, without its texts.
const entrySize = 384

// matches is the result of a search, valid until the next search in another tree.
type matches []bucket

func newIndexes(smallList int) *indexes {
	return &indexes{smallList: smallList, all: map[indexID]*index{}}
}

// search finds the instances of a leaf below scope that may have one of the values.
// It returns nil if one is a default, since only what is set is indexed.
func (x *indexes) search(scope *node, leaf *yang.Node, values []string) matches {
	for _, d := range leaf.Defaults {
		if slices.ContainsFunc(spellings(leaf.Type, d), func(s string) bool { return slices.Contains(values, s) }) {
			return nil
		}
	}
	if !leaf.Config {
		return nil
	}
	ix := x.current(scope, leaf)
	if ix == nil {
		return nil
	}
	keys := scope.keys()
	found := matches{}
	for _, value := range values {
		found = append(found, ix.buckets[strings.Join(append(keys, value), separator)])
	}
	return found
}

// current returns an index that reflects the tree of scope, or nil if the view has failed.
func (x *indexes) current(scope *node, leaf *yang.Node) *index {
	id := indexID{leaf, scope.depth}
	ix := x.all[id]
	if ix == nil {
		ix = &index{lineage: lineage(leaf), scopeKeys: len(scope.keys()), buckets: map[string]bucket{}}
		x.all[id] = ix
	}
	if root := scope.ancestor(0).data; root != ix.root {
		if ix.update(scope.view, ix.root, root, ix.lineage, nil); scope.view.err != nil {
			delete(x.all, id)
			return nil
		}
		ix.root = root
	}
	return ix
}

// update enters the differences between two versions of a node, either of which may be nil.
func (ix *index) update(v *view, before, after *tree.Node, below []*yang.Node, keys []string) {
	switch {
	case before == after:
	case len(below) == 0:
		size := entrySize + len(after.Value().String())
		for _, key := range keys {
			size += len(key)
		}
		v.spend(size / visitSize)
		ix.file(before, keys, false)
		ix.file(after, keys, true)
	case hasEntries(below[0]):
		for a, b := range before.List(below[0]).Unshared(after.List(below[0])) {
			entry := a
			if a == nil {
				entry = b
			}
			if ix.update(v, a, b, below[1:], appendKeys(keys, entry)); v.err != nil {
				return
			}
		}
	default:
		ix.update(v, before.Child(below[0]), after.Child(below[0]), below[1:], keys)
	}
}

// file adds or removes one instance.
func (ix *index) file(leaf *tree.Node, keys []string, add bool) {
	if leaf == nil {
		return
	}
	scope, route := slices.Clip(keys[:ix.scopeKeys]), strings.Join(keys[ix.scopeKeys:], separator)
	for _, value := range spellings(leaf.Schema().Type, leaf.Value()) {
		name := strings.Join(append(scope, value), separator)
		b := ix.buckets[name]
		switch {
		case add && b == nil:
			ix.buckets[name] = bucket{route: {}}
		case add:
			b[route] = struct{}{}
		default:
			if delete(b, route); len(b) == 0 {
				delete(ix.buckets, name)
			}
		}
	}
}

// spellings returns the texts that a value goes by: the members of a union can
// each have their own canonical form of it.
func spellings(t *yang.Type, v yang.Value) []string {
	all := []string{v.String()}
	for _, m := range t.Members {
		if !isReference(m) {
			continue
		}
		if other, err := m.Parse(v.String()); err == nil && !slices.Contains(all, other.String()) {
			all = append(all, other.String())
		}
	}
	return all
}

func (m matches) count() int {
	n := 0
	for _, b := range m {
		n += len(b)
	}
	return n
}

// routes yields the route of each match, in no order.
func (m matches) routes() iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for _, b := range m {
			for route := range b {
				if !yield(strings.Split(route, separator)) {
					return
				}
			}
		}
	}
}

// follow descends through a lineage by the keys of a route. It returns nil if that leads nowhere.
func (n *node) follow(below []*yang.Node, route []string) *node {
	for _, s := range below {
		data, count := n.data.Child(s), keyCount(s)
		if count > 0 {
			data, route = n.data.List(s).Lookup(route[:count]...), route[count:]
		}
		if data == nil {
			return nil
		}
		n = n.child(s, data)
	}
	return n
}

// keys returns the keys of all entries on the way to n.
func (n *node) keys() []string {
	if n.parent == nil {
		return nil
	}
	if keyCount(n.schema) == 0 {
		return n.parent.keys()
	}
	return appendKeys(n.parent.keys(), n.data)
}

func appendKeys(keys []string, entry *tree.Node) []string {
	for _, key := range entry.Keys() {
		keys = append(keys, key.String())
	}
	return keys
}

func keyCount(s *yang.Node) int {
	if s.Kind == yang.LeafList {
		return 1
	}
	return len(s.Keys)
}

// lineage returns the data nodes from the top level down to s. Its length is the depth of s.
func lineage(s *yang.Node) []*yang.Node {
	if s.Kind == yang.Root {
		return nil
	}
	return append(lineage(s.DataParent), s)
}
