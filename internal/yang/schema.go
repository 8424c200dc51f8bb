// Package yang compiles YANG 1.0 and 1.1 modules (RFC 6020, RFC 7950) into a
// schema tree, and parses the values of its leaves.
//
// [Load] resolves everything that can be resolved ahead of time: groupings are
// expanded, augments and deviations applied, and nodes of disabled features
// removed. Only large containers without constraints wait for their first use.
// What it returns is safe for concurrent use. Callers must treat its exported fields as read-only.
package yang

import "slices"

// Schema is a set of modules compiled together.
type Schema struct {
	// Root is the parent of the top-level nodes of all implemented modules.
	Root *Node
	// Modules holds implemented and import-only modules, by name and revision.
	Modules []*Module
	// Warnings holds what [Options.Lenient] let through.
	Warnings Errors

	byName      map[string]*Module
	byNamespace map[string]*Module
	identities  map[string]*Identity // by "module:name"
	lenient     bool
}

// Module returns the module with that name, or nil. Of several revisions it
// returns the implemented one, or else the newest.
func (s *Schema) Module(name string) *Module { return s.byName[name] }

// ModuleByNamespace is like [Schema.Module] for an XML namespace.
func (s *Schema) ModuleByNamespace(namespace string) *Module { return s.byNamespace[namespace] }

// Identity returns the identity written as "module:name", or nil.
func (s *Schema) Identity(qualified string) *Identity { return s.identities[qualified] }

// Module is one revision of a module.
type Module struct {
	Name      string
	Revision  string // the newest revision date, or ""
	Namespace string
	Prefix    string
	Version   string // "1" or "1.1"
	Text      string // the source, as <get-schema> returns it

	// Implemented is false for a module that only lends its definitions to
	// others (RFC 7950 section 5.6.5).
	Implemented bool
	// Features names the enabled features.
	Features []string
	// DeviatedBy lists the modules whose deviations change this one.
	DeviatedBy []*Module
	Submodules []*Submodule

	identities map[string]*Identity
}

// Submodule is a submodule that a [Module] includes.
type Submodule struct {
	Name     string
	Revision string
	Text     string
}

// Identity is an identity statement.
type Identity struct {
	Name   string
	Module *Module
	Bases  []*Identity

	qualified string
	ancestors []string // the qualified names of all bases, direct or not
	xml       string
	bindings  []Binding
	disabled  bool // by if-feature
}

// String returns "module:name".
func (id *Identity) String() string { return id.qualified }

// DerivedFrom reports whether base is a direct or indirect base of id. No
// identity is derived from itself.
func (id *Identity) DerivedFrom(base *Identity) bool {
	return base != nil && slices.Contains(id.ancestors, base.qualified)
}

// Extension is one use of an extension statement.
type Extension struct {
	Module   string // the name of the module that defines it
	Name     string
	Argument string
}
