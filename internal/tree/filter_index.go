package tree

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// This file prepares the elements of a subtree filter once, so that an entry
// meets only those that can match it. A filter then costs its size plus the
// data's, and not their product.

// A clause stands for the elements that name one node and have the same content match nodes.
type clause struct {
	conditions []*xmltree.Element
	// whole is set if one of them has nothing else, and so selects all of the node.
	whole    bool
	children []*xmltree.Element
	groups   map[*yang.Node]*group // of the children, made when first needed
}

// A group is the elements that name one schema node.
type group struct {
	elements []*xmltree.Element
	selects  bool // one of them is a selection node
	// values holds the content match nodes of a leaf or leaf-list, by their value.
	values map[string]*xmltree.Element

	// The clauses of an inner node are each under the rarest of their conditions, or else in unindexed.
	indexed   map[leafValue][]*clause
	unindexed []*clause
	// keys are those of the entries that can match, if all clauses give all keys.
	keys []string
}

type leafValue struct {
	leaf  *yang.Node
	value string
}

// group returns nil if none of the clause's children names s.
func (f *filterer) group(c *clause, s *yang.Node) *group {
	g, known := c.groups[s]
	if known {
		return g
	}
	if c.groups == nil {
		c.groups = map[*yang.Node]*group{}
	}
	for _, el := range c.children {
		if !matches(el, s) {
			continue
		}
		if g == nil {
			g = &group{values: map[string]*xmltree.Element{}}
		}
		g.elements, g.selects = append(g.elements, el), g.selects || isSelection(el)
		if hasValue(s) && isContentMatch(el) && !f.value(el, s).IsZero() {
			g.values[f.value(el, s).String()] = el
		}
	}
	if g != nil && isInner(s) {
		f.index(g, f.clauses(g.elements, s), s)
	}
	c.groups[s] = g
	return g
}

func (f *filterer) clauses(elements []*xmltree.Element, s *yang.Node) []*clause {
	var all []*clause
	bySignature := map[string]*clause{}
	for _, el := range elements {
		if isContentMatch(el) {
			continue
		}
		conditions := slices.DeleteFunc(slices.Clone(el.Children), func(c *xmltree.Element) bool { return !isContentMatch(c) })
		signature := f.signature(conditions, s)
		c := bySignature[signature]
		if c == nil {
			c = &clause{conditions: conditions}
			bySignature[signature], all = c, append(all, c)
		}
		c.whole, c.children = c.whole || len(conditions) == len(el.Children), append(c.children, el.Children...)
	}
	return all
}

// signature is equal for conditions that mean the same.
func (f *filterer) signature(conditions []*xmltree.Element, s *yang.Node) string {
	var parts []string
	for _, el := range conditions {
		if v, ok := f.condition(el, s); ok {
			parts = append(parts, v.leaf.Namespace(), v.leaf.Name, v.value)
		} else {
			parts = append(parts, el.String())
		}
	}
	return strings.Join(parts, "\x00") // which XML cannot hold
}

// condition returns what a content match node asks for, if that is a value of just one leaf or leaf-list of s.
func (f *filterer) condition(el *xmltree.Element, s *yang.Node) (leafValue, bool) {
	var leaf *yang.Node
	for _, child := range s.DataChildren() {
		if matches(el, child) {
			if leaf != nil || !hasValue(child) {
				return leafValue{}, false
			}
			leaf = child
		}
	}
	if leaf == nil || f.value(el, leaf).IsZero() {
		return leafValue{}, false
	}
	return leafValue{leaf, f.value(el, leaf).String()}, true
}

// possible reports whether any instance of s could satisfy a content match node.
func (f *filterer) possible(el *xmltree.Element, s *yang.Node) bool {
	return slices.ContainsFunc(s.DataChildren(), func(child *yang.Node) bool {
		return matches(el, child) && (isOpaque(child) || hasValue(child) && !f.value(el, child).IsZero())
	})
}

func (f *filterer) index(g *group, clauses []*clause, s *yang.Node) {
	clauses = slices.DeleteFunc(clauses, func(c *clause) bool {
		return slices.ContainsFunc(c.conditions, func(el *xmltree.Element) bool { return !f.possible(el, s) })
	})
	values, uses := make([][]leafValue, len(clauses)), map[leafValue]int{}
	for i, c := range clauses {
		for _, el := range c.conditions {
			if v, ok := f.condition(el, s); ok {
				values[i] = append(values[i], v)
				uses[v]++
			}
		}
	}
	g.indexed = map[leafValue][]*clause{}
	for i, c := range clauses {
		if keys := f.keys(c.conditions, s); keys != nil {
			g.keys = append(g.keys, joinKeys(keys))
		}
		if values[i] == nil {
			g.unindexed = append(g.unindexed, c)
			continue
		}
		rarest := slices.MinFunc(values[i], func(a, b leafValue) int { return uses[a] - uses[b] })
		g.indexed[rarest] = append(g.indexed[rarest], c)
	}
	if len(g.keys) < len(clauses) {
		g.keys = nil
	}
}

// keys returns those of the one list entry that conditions can match, or nil if they do not give them all.
func (f *filterer) keys(conditions []*xmltree.Element, s *yang.Node) []yang.Value {
	var keys []yang.Value
	for _, key := range s.Keys {
		i := slices.IndexFunc(conditions, func(c *xmltree.Element) bool { return matches(c, key) })
		if i < 0 {
			return nil
		}
		keys = append(keys, f.value(conditions[i], key))
	}
	return keys
}

// candidates appends the clauses that n may satisfy.
func (g *group) candidates(dst []*clause, n *Node) []*clause {
	dst = append(dst, g.unindexed...)
	for _, slot := range n.children {
		if len(g.indexed) > 0 && hasValue(slot.schema) {
			slot.each(func(leaf *Node) bool {
				dst = append(dst, g.indexed[leafValue{slot.schema, leaf.value.String()}]...)
				return true
			})
		}
	}
	return dst
}
