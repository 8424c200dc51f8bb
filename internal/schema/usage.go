package schema

import (
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Usage holds the modules that are referred to, each by name or by namespace.
// True means that a node is in it, and false that a value or a ledger may use it.
type Usage map[Module]bool

// A User is something that needs modules, as a configuration or a ledger does.
type User interface {
	AddUsage(Usage)
}

// Add notes one module.
func (u Usage) Add(ref Module, required bool) {
	if section := junos.Section(ref.Namespace); section != "" {
		ref = Module{section: section}
	}
	u[ref] = u[ref] || required
}

// AddJunos notes the module, if there is one, of a statement below the <configuration> of Junos.
func (u Usage) AddJunos(section string) { u.Add(Module{section: section}, false) }

func (u Usage) sorted() []Module {
	key := func(m Module) string { return m.Name + m.Namespace + strings.TrimPrefix(m.section, junos.Root) } // the root first
	return slices.SortedFunc(maps.Keys(u), func(a, b Module) int { return strings.Compare(key(a), key(b)) })
}

// AddElements notes the modules of some XML. Only those of its top-level elements can be required.
func (u Usage) AddElements(elements []*xmltree.Element, required bool) {
	for _, top := range elements {
		u.Add(Module{Namespace: top.Space}, required)
		if junos.IsConfiguration(top) {
			for _, section := range junos.Sections(top) {
				u.AddJunos(section)
			}
		}
	}
	// What no module describes further down may be the content of anydata.
	xmltree.Walk(elements, func(e *xmltree.Element) {
		u.Add(Module{Namespace: e.Space}, false)
		for scope := e.Scope; scope != nil; scope = scope.Parent {
			u.Add(Module{Namespace: scope.URI}, false)
		}
	})
}
