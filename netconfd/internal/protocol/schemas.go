package protocol

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// source is a module or submodule whose text the server has.
type source struct{ name, revision, namespace, text string }

// sourcesOf returns the texts of the modules. Those of the built-in ones, and of
// what they import, are taken from the folders without being compiled.
func sourcesOf(modules []*yang.Module, folders []yang.Source) []source {
	var all []source
	for _, m := range modules {
		if m.Text != "" {
			all = append(all, source{m.Name, m.Revision, m.Namespace, m.Text})
		}
		for _, sub := range m.Submodules {
			// Two revisions of a module can include the same submodule.
			if s := (source{sub.Name, sub.Revision, m.Namespace, sub.Text}); !slices.Contains(all, s) {
				all = append(all, s)
			}
		}
	}
	for _, m := range modules {
		if m.Text == "" {
			all = appendFound(all, folders, m.Name, m.Revision)
		}
	}
	return all
}

func (s source) is(name, revision string) bool {
	return s.name == name && (revision == "" || s.revision == revision)
}

// appendFound adds a module and its imports, unless they are there already or cannot be found.
func appendFound(all []source, folders []yang.Source, name, revision string) []source {
	if slices.ContainsFunc(all, func(s source) bool { return s.is(name, revision) }) {
		return all
	}
	for _, find := range folders {
		file, err := find(name, revision)
		if err != nil {
			continue
		}
		parsed, err := syntax.Parse(file.Name, file.Text)
		if err != nil {
			continue
		}
		found := source{parsed.Root.Arg, parsed.Revision(), parsed.Root.Sub.Arg("namespace"), parsed.Text}
		if !found.is(name, revision) {
			continue
		}
		all = append(all, found)
		for imported := range parsed.Root.All("import") {
			all = appendFound(all, folders, imported.Arg, imported.Sub.Arg("revision-date"))
		}
		break
	}
	return all
}

func (s *Server) schemasState() *xmltree.Element {
	state := monitor.node("schemas")
	for _, source := range s.sources() {
		state.Add(monitor.node("schema",
			monitor.leaf("identifier", source.name), monitor.leaf("version", source.revision), monitor.leaf("format", "yang"),
			monitor.leaf("namespace", source.namespace), monitor.leaf("location", "NETCONF")))
	}
	return state
}

func getSchema(c *call) error {
	if err := c.accept("identifier", "version", "format"); err != nil {
		return err
	}
	if c.op.Child("identifier") == nil {
		return missing("identifier", c.op)
	}
	if format := c.op.ChildText("format"); format != "" && format != "yang" && !strings.HasSuffix(format, ":yang") {
		return invalid("format", "schemas are only served in the format yang")
	}
	identifier, version := c.op.ChildText("identifier"), c.op.ChildText("version")
	found := slices.DeleteFunc(slices.Clone(c.server.sources()), func(s source) bool { return !s.is(identifier, version) })
	switch len(found) {
	case 0:
		return c.noSchema(identifier, version)
	case 1:
		c.body = []*xmltree.Element{monitor.leaf("data", found[0].text)}
		return nil
	default:
		err := wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "there are %d revisions of %s; give a <version>", len(found), identifier)
		err.AppTag = "data-not-unique"
		return err
	}
}

// builtInImports are the modules that the built-in ones import.
var builtInImports = []string{"ietf-inet-types", "ietf-yang-types", "ietf-datastores"}

func (c *call) noSchema(identifier, version string) error {
	const supply = "netconfd does not ship the IETF's modules. To serve %s, start it with a --yang-dir that holds %s"
	for _, m := range c.server.catalog().modules {
		if m.Name == identifier && m.Text == "" && (version == "" || version == m.Revision) {
			return invalid("identifier", supply, m.Name, m.Name+".yang of revision "+m.Revision+", and what that imports")
		}
	}
	if slices.Contains(builtInImports, identifier) && version == "" {
		return invalid("identifier", supply, identifier, identifier+".yang and the NETCONF modules that import it")
	}
	return invalid("identifier", "this server has no text of %.200q; /netconf-state/schemas lists what it has",
		strings.TrimSuffix(identifier+"@"+version, "@"))
}
