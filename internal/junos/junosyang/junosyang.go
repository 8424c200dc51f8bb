// Package junosyang fits the XML of Junos to Juniper's modules.
package junosyang

import (
	"slices"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// ForModel changes top-level elements in any form to that of a schema, for a
// server or validator that has Juniper's modules. Comments are dropped.
func ForModel(elements []*xmltree.Element, schema *yang.Schema) []*xmltree.Element {
	if !slices.ContainsFunc(schema.Root.ChildrenNamed("configuration"), func(n *yang.Node) bool { return junos.Section(n.Namespace()) != "" }) {
		return elements
	}
	elements = junos.Normalize(elements)
	for _, e := range elements {
		place(e, schema.Root, junos.Namespace)
	}
	return elements
}

// place gives e the namespace of its node. The parent is nil below what the model lacks.
func place(e *xmltree.Element, parent *yang.Node, inherited string) {
	if e.Space != junos.Namespace {
		return
	}
	var n *yang.Node
	if e.Space = inherited; parent != nil {
		named := parent.ChildrenNamed(e.Name)
		if i := slices.IndexFunc(named, func(n *yang.Node) bool { return junos.Section(n.Namespace()) != "" }); i >= 0 {
			n, e.Space = named[i], named[i].Namespace()
		}
	}
	junos.TakeComment(e)
	for _, c := range e.Children {
		place(c, n, e.Space)
	}
}
