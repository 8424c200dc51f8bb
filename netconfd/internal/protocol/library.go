package protocol

import (
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	library      = namespace(wire.NSYANGLibrary)
	nsDatastores = "urn:ietf:params:xml:ns:yang:ietf-datastores"
	onlySchema   = "all"
)

// modulesState is the YANG library of RFC 7895, which RFC 7950 refers to.
func modulesState(s *Server) *xmltree.Element {
	c := s.catalog()
	return library.node("modules-state", library.leaf("module-set-id", c.contentID)).Add(c.legacyModules()...)
}

func (c *catalog) legacyModules() []*xmltree.Element {
	named := func(kind, name, revision string) *xmltree.Element {
		return library.node(kind, library.leaf("name", name), library.leaf("revision", revision))
	}
	var entries []*xmltree.Element
	for _, m := range c.modules {
		entry := named("module", m.Name, m.Revision).Add(library.leaf("namespace", m.Namespace))
		entry.Add(library.leaves("feature", m.Features)...)
		for _, d := range m.DeviatedBy {
			entry.Add(named("deviation", d.Name, d.Revision))
		}
		conformance := "import"
		if m.Implemented {
			conformance = "implement"
		}
		entry.Add(library.leaf("conformance-type", conformance))
		for _, sub := range m.Submodules {
			entry.Add(named("submodule", sub.Name, sub.Revision))
		}
		entries = append(entries, entry)
	}
	return entries
}

// libraryState is the YANG library of RFC 8525.
func libraryState(s *Server) *xmltree.Element {
	c := s.catalog()
	state := library.node("yang-library", c.moduleSet(),
		library.node("schema", library.leaf("name", onlySchema), library.leaf("module-set", onlySchema)))
	for _, name := range s.datastores() {
		state.Add(library.node("datastore",
			library.leaf("name", "ds:"+name.String()).Declare("ds", nsDatastores), library.leaf("schema", onlySchema)))
	}
	return state.Add(library.leaf("content-id", c.contentID))
}

func (c *catalog) moduleSet() *xmltree.Element {
	var implemented, imported []*xmltree.Element
	for _, m := range c.modules {
		name, space := library.leaf("name", m.Name), library.leaf("namespace", m.Namespace)
		var submodules []*xmltree.Element
		for _, sub := range m.Submodules {
			submodules = append(submodules, library.node("submodule", library.leaf("name", sub.Name), library.optional("revision", sub.Revision)))
		}
		if !m.Implemented {
			imported = append(imported, library.node("import-only-module", name, library.leaf("revision", m.Revision), space).Add(submodules...))
			continue
		}
		implemented = append(implemented, library.node("module", name, library.optional("revision", m.Revision), space).
			Add(submodules...).
			Add(library.leaves("feature", m.Features)...).
			Add(library.leaves("deviation", moduleNames(m.DeviatedBy))...))
	}
	return library.node("module-set", library.leaf("name", onlySchema)).Add(implemented...).Add(imported...)
}
