package device

import (
	"slices"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// junosForm says how the device takes the Junos configuration among some
// elements. A server that only has Juniper's modules needs their namespaces.
func (s *Session) junosForm(elements []*xmltree.Element) junos.Form {
	var form junos.Form
	if s.dialect.ownJunosXML || !slices.ContainsFunc(elements, junos.IsConfiguration) {
		return form
	}
	for _, m := range s.capabilities.Modules() {
		if section := junos.Section(m.Namespace); section != "" {
			if form.Modules == nil {
				form.Modules = map[string]string{}
			}
			form.Modules[section] = m.Namespace
		}
	}
	return form
}
