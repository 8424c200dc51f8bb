package yang

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// module is a [Module] with what the compiler knows of its text.
type module struct {
	*Module
	units       []*unit // the module's own file first, then its submodules
	definitions map[definitionKey]*statement
}

// unit is one file of a module.
type unit struct {
	root   *statement
	module *module
	// prefixes has a nil module for an import that failed.
	prefixes map[string]*module
	// namespaces is the same for XPath, with "" for the file's own module.
	namespaces map[string]string
}

// body yields the top-level statements of the module and its submodules.
func (m *module) body(yield func(*statement) bool) {
	for _, u := range m.units {
		for _, s := range u.root.Sub {
			if !yield(s) {
				return
			}
		}
	}
}

func (c *compiler) moduleOf(s *statement) *module { return c.units[s.File].module }

// offer parses a file that the caller of Load supplied.
func (c *compiler) offer(file File) {
	if parsed, err := parseFile(file); err != nil {
		c.report(err)
	} else {
		c.offerParsed(parsed)
	}
}

func (c *compiler) offerParsed(parsed *syntax.File) {
	name := parsed.Root.Arg
	for _, known := range c.files[name] {
		if known.Text == parsed.Text {
			return
		}
	}
	c.files[name] = append(c.files[name], parsed)
	c.requested = append(c.requested, parsed)
}

func parseFile(file File) (*syntax.File, *Error) {
	if file.Parsed != nil {
		return file.Parsed, nil
	}
	parsed, err := syntax.Parse(file.Name, file.Text)
	if fault, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, &Error{File: file.Name, Line: fault.Line, Message: fault.Message}
	}
	return parsed, nil
}

func (c *compiler) request(nameAndRevision string) {
	name, revision, _ := strings.Cut(nameAndRevision, "@")
	if file := c.find(name, revision, nil); file != nil {
		c.requested = append(c.requested, file)
	}
}

// requestOwners asks for the module of each submodule that was asked for.
func (c *compiler) requestOwners() {
	for _, file := range c.requested {
		if owner := file.Root.Find("belongs-to"); owner != nil {
			if found := c.find(owner.Arg, "", owner); found != nil {
				c.requested = append(c.requested, found)
			}
		}
	}
}

// find returns a module or submodule, or reports why not at the statement, if
// any, that needs it. With no revision, one that was asked for comes first.
func (c *compiler) find(name, revision string, at *statement) *syntax.File {
	for _, file := range c.files[name] {
		if revision == file.Revision() || revision == "" && slices.Contains(c.requested, file) {
			return file
		}
	}
	key := [2]string{name, revision}
	lookup, done := c.lookups[key]
	if !done {
		lookup.file, lookup.err = c.fetch(name, revision)
		c.lookups[key] = lookup
	}
	if lookup.err == nil {
		return lookup.file
	}
	if fault, ok := errors.AsType[*Error](lookup.err); ok {
		c.report(fault)
	} else if at != nil {
		c.failf(at, "%v", lookup.err)
	} else {
		c.report(&Error{Message: lookup.err.Error()})
	}
	if revision != "" && at != nil {
		return c.find(name, "", at) // better than none, for what follows
	}
	return nil
}

type lookup struct {
	file *syntax.File
	err  error
}

func (c *compiler) fetch(name, revision string) (*syntax.File, error) {
	if !syntax.IsIdentifier(name) {
		return nil, fmt.Errorf("%s is neither a module name nor the path of a .yang file", quote(name))
	}
	if len(c.lookups) >= maxModules {
		return nil, fmt.Errorf("module %q is past the limit of %d modules", name, maxModules)
	}
	failure := fmt.Errorf("module %q was not found; add the folder that holds %s.yang to the search path", name, name)
	for _, source := range c.sources {
		file, err := source(name, revision)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return nil, &Error{Message: fmt.Sprintf("module %q: %v", name, err), cause: err}
		}
		file.Name = cmp.Or(file.Name, name+".yang")
		switch parsed, fault := parseFile(file); {
		case fault != nil:
			return nil, fault
		case parsed.Root.Arg != name:
			failure = fmt.Errorf("%s holds %q and not %q; rename the file", file.Name, parsed.Root.Arg, name)
		case revision != "" && parsed.Revision() != revision:
			failure = fmt.Errorf("revision %s of %q was not found, and %s has revision %q; add that revision to the search path",
				revision, name, file.Name, parsed.Revision())
		default:
			return c.remember(parsed), nil
		}
	}
	if known := c.files[name]; revision == "" && len(known) > 0 {
		return known[0], nil
	}
	return nil, failure
}

// remember keeps one file for each revision.
func (c *compiler) remember(file *syntax.File) *syntax.File {
	name := file.Root.Arg
	for _, known := range c.files[name] {
		if known.Revision() == file.Revision() {
			return known
		}
	}
	c.files[name] = append(c.files[name], file)
	return file
}

func (c *compiler) linkRequested() {
	for _, file := range c.requested {
		if file.Root.Keyword == "module" {
			if m := c.link(file, file.Root); m != nil {
				c.implement(m, file.Root)
			}
		}
	}
	for _, file := range c.requested {
		if c.units[file] == nil {
			c.failf(file.Root, "%s %q is not included by its module; add an include statement there", file.Root.Keyword, file.Root.Arg)
		}
	}
}

// link loads a module's submodules and imports.
func (c *compiler) link(file *syntax.File, at *statement) *module {
	root := file.Root
	if !c.enter(root, at) {
		return nil
	}
	defer c.leave(root)
	if u := c.units[file]; u != nil {
		return u.module
	}
	m := &module{Module: &Module{
		Name:       root.Arg,
		Revision:   file.Revision(),
		Namespace:  root.Sub.Arg("namespace"),
		Prefix:     cmp.Or(root.Sub.Arg("prefix"), "m"),
		Version:    "1",
		Text:       file.Text,
		identities: map[string]*Identity{},
	}}
	if c.opts.Namespace != nil {
		m.Namespace = c.opts.Namespace(m.Namespace)
	}
	if file.V11 {
		m.Version = "1.1"
	}
	c.addUnit(m, root, m.Prefix)
	c.indexDefinitions(m)
	c.modules = append(c.modules, m)
	return m
}

func (c *compiler) addUnit(m *module, root *statement, ownPrefix string) {
	u := &unit{root: root, module: m, prefixes: map[string]*module{ownPrefix: m}}
	c.units[root.File] = u
	m.units = append(m.units, u)
	for _, fault := range root.File.Faults {
		c.report(&Error{File: root.File.Name, Line: fault.Line, Message: fault.Message})
	}
	for s := range root.All("import") {
		prefix := s.Sub.Arg("prefix")
		if _, taken := u.prefixes[prefix]; taken {
			c.failf(s, "the prefix %q is in use already; choose another", prefix)
			continue
		}
		u.prefixes[prefix] = c.importModule(s)
	}
	u.namespaces = map[string]string{"": m.Namespace}
	for prefix, imported := range u.prefixes {
		if imported != nil {
			u.namespaces[prefix] = imported.Namespace
		}
	}
	for s := range root.All("include") {
		c.include(m, s)
	}
}

func (c *compiler) importModule(s *statement) *module {
	revision := s.Sub.Arg("revision-date")
	file := c.find(s.Arg, revision, s)
	switch {
	case file == nil:
		return nil
	case file.Root.Keyword != "module":
		c.failf(s, "%q is a submodule; import its module instead", s.Arg)
		return nil
	case file.V11 && !s.File.V11 && revision != "":
		c.failf(s, "a YANG 1.0 module cannot import the YANG 1.1 module %q by revision (RFC 7950 section 12)", s.Arg)
	}
	return c.link(file, s)
}

func (c *compiler) include(m *module, s *statement) {
	main := m.units[0].root
	revision := s.Sub.Arg("revision-date")
	if i := slices.IndexFunc(main.Sub, func(o *statement) bool { return o.Keyword == "include" && o.Arg == s.Arg }); i >= 0 {
		revision = cmp.Or(revision, main.Sub[i].Sub.Arg("revision-date"))
	} else if main.File.V11 {
		c.failf(s, "module %q must include submodule %q too (RFC 7950 section 5.1)", m.Name, s.Arg)
	}
	file := c.find(s.Arg, revision, s)
	if file == nil {
		return
	}
	owner := file.Root.Find("belongs-to")
	if owner == nil || owner.Arg != m.Name {
		c.failf(s, "%q is not a submodule that belongs to %q", s.Arg, m.Name)
		return
	}
	if file.V11 != main.File.V11 {
		c.failf(s, "submodule %q must have the same yang-version as its module (RFC 7950 section 12)", s.Arg)
	}
	if i := slices.IndexFunc(m.Submodules, func(sub *Submodule) bool { return sub.Name == s.Arg }); i >= 0 {
		if m.Submodules[i].Revision != file.Revision() {
			c.failf(s, "submodule %q is included in two revisions; settle on one", s.Arg)
		} else if c.active[file.Root] && !file.V11 {
			c.failf(s, "submodule %q includes itself; break the circle", s.Arg)
		}
		return
	}
	if c.units[file] != nil { // another revision of m has it, and each needs its own statements
		file, _ = parseFile(File{Name: file.Name, Text: file.Text})
	}
	if c.enter(file.Root, s) {
		defer c.leave(file.Root)
		m.Submodules = append(m.Submodules, &Submodule{Name: s.Arg, Revision: file.Revision(), Text: file.Text})
		c.addUnit(m, file.Root, owner.Sub.Arg("prefix"))
	}
}

// implement queues m for the schema tree. Only one revision of a module can
// be implemented (RFC 7950 section 5.6.5).
func (c *compiler) implement(m *module, at *statement) {
	other := c.schema.byName[m.Name]
	if other == nil {
		m.Implemented = true
		c.schema.byName[m.Name] = m.Module
		c.implemented = append(c.implemented, m)
		return
	}
	if other != m.Module && at.Parent == nil {
		c.failf(at, "module %q is given twice, with revisions %q and %q; keep one", m.Name, other.Revision, m.Revision)
	}
}

// publishModules fills the schema's lists, once it is known what is implemented.
func (c *compiler) publishModules() {
	s := c.schema
	for _, m := range c.modules {
		s.Modules = append(s.Modules, m.Module)
		if other := s.byName[m.Name]; other == nil || !other.Implemented && other.Revision < m.Revision {
			s.byName[m.Name] = m.Module
		}
	}
	slices.SortFunc(s.Modules, func(a, b *Module) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Revision, b.Revision))
	})
	for _, m := range c.modules {
		if s.byName[m.Name] != m.Module {
			continue
		}
		for _, id := range m.identities {
			s.identities[id.qualified] = id
		}
		if other := s.byNamespace[m.Namespace]; other != nil {
			if root := m.units[0].root; root.Sub.Arg("namespace") == m.Namespace {
				c.failf(root, "modules %q and %q have the same namespace; each needs its own", other.Name, m.Name)
			}
			continue
		}
		s.byNamespace[m.Namespace] = m.Module
	}
}
