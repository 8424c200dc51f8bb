package configcheck

import (
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Read returns as much of a configuration file as the modules describe, and the
// faults of the rest. It checks no constraint. The tree is nil if the file is malformed.
func Read(schema *yang.Schema, data []byte) (*tree.Node, tree.Errors) {
	root, faults := checker{schema: schema}.decode(tree.Decoder{Schema: schema}, data)
	if root != nil && len(faults) > 0 {
		// The decoder keeps an invalid value as text, and an edit leaves it out.
		root, _ = tree.Edit(schema, tree.Empty(schema), tree.Elements(root), tree.EditOptions{ContinueOnError: true})
	}
	return root, faults
}

// inEffect leaves out the statements that Junos keeps deactivated, and the flags of the rest.
func inEffect(elements []*xmltree.Element) []*xmltree.Element {
	return slices.DeleteFunc(elements, func(e *xmltree.Element) bool {
		inactive := xmldiff.Settings(e)[xmldiff.Inactive] != ""
		e.Attrs, e.Children = slices.DeleteFunc(e.Attrs, xmldiff.IsFlag), inEffect(e.Children)
		return inactive
	})
}
