package device

import (
	"context"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const capYANGLibrary11 = "urn:ietf:params:netconf:capability:yang-library:1.1"

// Library returns the modules in the YANG library (RFC 7895, or else RFC 8525),
// which alone has the features and deviations of YANG 1.1 modules.
func (s *Session) Library(ctx context.Context) ([]Module, error) {
	if !s.capabilities.library && !s.capabilities.library11 {
		return nil, s.notOffered("listing modules", ":yang-library")
	}
	top := "modules-state"
	if s.capabilities.library11 {
		top = "yang-library"
	}
	data, err := s.Get(ctx, []*xmltree.Element{xmltree.New(wire.NSYANGLibrary, top)})
	state := element("data", data...).Child(top)
	var modules []Module
	for _, set := range append(state.ChildrenNamed("module-set"), state) {
		for _, e := range slices.Concat(set.ChildrenNamed("module"), set.ChildrenNamed("import-only-module")) {
			modules = append(modules, moduleOf(e))
		}
	}
	return modules, err
}

func moduleOf(e *xmltree.Element) Module {
	text := func(e *xmltree.Element) string { return strings.Clone(e.Value()) }
	m := Module{
		Name: text(e.Child("name")), Revision: text(e.Child("revision")), Namespace: text(e.Child("namespace")),
		ImportOnly: e.Name == "import-only-module" || e.ChildText("conformance-type") == "import",
	}
	for _, feature := range e.ChildrenNamed("feature") {
		m.Features = append(m.Features, text(feature))
	}
	for _, deviation := range e.ChildrenNamed("deviation") {
		m.Deviations = append(m.Deviations, text(deviation)+text(deviation.Child("name")))
	}
	return m
}
