package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// migrate changes a ledger of an earlier release, which had Junos in the
// namespaces of its modules, and took commands as text for an ordinary leaf.
func (l *storedLedger) migrate() {
	normalizeShapes(l.Shapes)
	if l.Root != nil {
		isCommandLine := func(c *claim) bool { return source.IsCommandLine(l.Shapes[c.Shape].Space) }
		l.Root.Children = slices.DeleteFunc(l.Root.Children, isCommandLine)
		found, _ := parseSaved(l.Root.Found) // it was found sound
		l.Root.Found = string(xmltree.Append(nil, slices.DeleteFunc(found, func(e *xmltree.Element) bool { return source.IsCommandLine(e.Space) })...))
	}
}

func normalizeShapes(shapes []*shape) {
	for _, s := range shapes {
		s.Space = junos.Normal(s.Space)
		normalizeShapes(s.Children)
	}
}

// migrateSaved does the same for stored XML.
func migrateSaved(elements []*xmltree.Element) {
	for _, e := range elements {
		if junos.Section(e.Space) != "" || junos.IsConfiguration(e) {
			junos.NormalizePart(e)
		}
	}
}
