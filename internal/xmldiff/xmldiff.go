// Package xmldiff tells what differs between two reads of a device. It works on
// any XML, and better with a schema.
//
// Prefixes (also inside values), white space between elements, the spelling of
// empty elements and the order of siblings with different names are never a
// difference. An attribute is one if it carries configuration (see [Setting]).
//
// Without a schema, list entries are told apart by their leading leaves, where
// RFC 7950 (7.8.5) puts the keys. That only pairs entries up for comparison.
// Nothing here produces an edit.
package xmldiff

import (
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Options say what is known about the data. The zero value works on any XML.
type Options struct {
	// Schema may be nil, or cover only part of the data.
	Schema *yang.Schema
	// Ordered makes a reordering of same-name siblings a difference where the
	// schema does not say whether their order counts.
	Ordered bool
	// Unsteady values are compared only for being there.
	Unsteady Unsteady
}

func (o Options) root() *yang.Node {
	if o.Schema == nil {
		return nil
	}
	return o.Schema.Root
}

func (o Options) ordered(n *yang.Node) bool {
	if n == nil {
		return o.Ordered
	}
	return n.UserOrdered
}

// name is the qualified name of an element.
type name struct{ space, local string }

func nameOf(e *xmltree.Element) name { return name{e.Space, e.Name} }

// in returns the schema node for the name under parent. Either may be unknown.
func (n name) in(parent *yang.Node) *yang.Node {
	if parent == nil {
		return nil
	}
	return parent.Child(n.space, n.local)
}

// isPlain reports whether n is a container that means nothing by existing (RFC 7950, 7.5.1).
func isPlain(n *yang.Node) bool { return n != nil && n.Kind == yang.Container && !n.Presence }

// siblings are the children of one name, in each of two reads.
type siblings struct {
	name  name
	sides [2][]*xmltree.Element
}

// group sorts the children of two elements by name, in order of first appearance.
func group(a, b []*xmltree.Element) []siblings {
	var groups []siblings
	index := map[name]int{}
	for side, elements := range [2][]*xmltree.Element{a, b} {
		for _, e := range elements {
			i, seen := index[nameOf(e)]
			if !seen {
				i = len(groups)
				index[nameOf(e)] = i
				groups = append(groups, siblings{name: nameOf(e)})
			}
			groups[i].sides[side] = append(groups[i].sides[side], e)
		}
	}
	return groups
}
