package yang

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/belay-netconf/belay/internal/yang/pattern"
	"github.com/belay-netconf/belay/internal/yang/syntax"
)

type statement = syntax.Statement

// Limits that keep a hostile module from exhausting the stack or the memory.
const (
	maxNesting = 512       // of imports, of definitions that refer to others, of the schema tree
	maxNodes   = 2_000_000 // nodes and uses, after expanding groupings
	maxModules = 10_000
	maxMembers = 1024 // of a union, after flattening
	maxErrors  = 1000
)

// compiler holds the state of one Load. It goes on after an error, with the
// faulty part left out, which gives both all errors at once and lenient mode.
type compiler struct {
	opts    Options
	sources []Source
	schema  *Schema

	errors   Errors
	reported map[string]bool
	// tolerated counts the files of a folder that lenient mode goes on without.
	tolerated int
	// incomplete says that a source failed or a limit was reached. What is
	// missing is then not the modules' fault, so even lenient mode gives up.
	incomplete bool

	requested []*syntax.File
	files     map[string][]*syntax.File // by module or submodule name
	lookups   map[[2]string]lookup      // by name and revision
	modules   []*module                 // each after its imports
	units     map[*syntax.File]*unit

	implemented []*module
	active      map[*statement]bool // definitions being resolved
	types       map[*statement]*derivation
	identities  map[*statement]*Identity
	features    map[*statement]bool // of feature and if-feature statements
	expanded    map[*statement]bool // groupings used at least once
	sizes       map[*statement]int  // of groupings, in nodes
	patterns    map[patternKey]*pattern.Pattern
	expressions map[expressionKey]*Expression
	nodes       int
	detached    bool // compiling a grouping that has no place in the tree

	// The rest is for deferred containers, which keep the compiler alive.
	outlines  map[*statement]outline
	checked   map[setting]bool
	typesKept int
	loaded    bool       // Load has returned
	opening   sync.Mutex // guards the whole compiler from then on
}

func newCompiler(opts Options) *compiler {
	return &compiler{
		opts:    opts,
		sources: slices.Clone(opts.Sources),
		schema: &Schema{
			Root:        &Node{Kind: Root, Config: true, draft: &draft{}},
			byName:      map[string]*Module{},
			byNamespace: map[string]*Module{},
			identities:  map[string]*Identity{},
			lenient:     opts.Lenient,
		},
		reported:    map[string]bool{},
		files:       map[string][]*syntax.File{},
		lookups:     map[[2]string]lookup{},
		units:       map[*syntax.File]*unit{},
		active:      map[*statement]bool{},
		types:       map[*statement]*derivation{},
		identities:  map[*statement]*Identity{},
		features:    map[*statement]bool{},
		expanded:    map[*statement]bool{},
		sizes:       map[*statement]int{},
		patterns:    map[patternKey]*pattern.Pattern{},
		outlines:    map[*statement]outline{},
		checked:     map[setting]bool{},
		expressions: map[expressionKey]*Expression{},
	}
}

// compile runs the passes over the offered files and the named modules.
func (c *compiler) compile(names []string) (*Schema, error) {
	for _, name := range names {
		c.request(name)
	}
	c.requestOwners()
	if len(c.errors) > c.tolerated {
		return nil, c.sortedErrors()
	}
	c.linkRequested()
	for _, m := range c.modules {
		c.selectFeatures(m)
		c.defineIdentities(m)
	}
	c.checkFeatureOptions()

	root := c.schema.Root
	c.buildTree()
	c.applyDeviations()
	c.publishModules()
	for _, m := range c.modules {
		c.checkDefinitions(m)
	}
	if c.incomplete {
		return nil, c.sortedErrors()
	}
	c.finishChildren(root)
	c.connect(root)
	walk(root, c.resolveLeafrefs)
	walk(root, c.breakLeafrefCycles)
	walk(root, c.parseDefaults)
	c.checkWhenCycles()
	walk(root, dropDraft)
	c.forgetTypes()
	c.loaded, c.checked, c.sources = true, nil, nil

	if len(c.errors) > 0 && !c.opts.Lenient {
		return nil, tolerable{c.sortedErrors()}
	}
	c.schema.Warnings = slices.Clone(c.sortedErrors())
	return c.schema, nil
}

// walk visits n and everything below it, parents first.
func walk(n *Node, visit func(*Node)) {
	visit(n)
	for c := range n.schemaChildren {
		walk(c, visit)
	}
}

// schemaChildren yields every node whose Parent is n.
func (n *Node) schemaChildren(yield func(*Node) bool) {
	for _, group := range [...][]*Node{n.children, n.Operations, {n.Input, n.Output}} {
		for _, c := range group {
			if c != nil && !yield(c) {
				return
			}
		}
	}
}

func (c *compiler) failf(at *statement, format string, args ...any) {
	c.report(&Error{File: at.File.Name, Line: int(at.Line), Message: fmt.Sprintf(format, args...)})
}

// report records a fault once, however often its grouping is used.
func (c *compiler) report(e *Error) {
	c.incomplete = c.incomplete || e.cause != nil
	if text := e.Error(); !c.reported[text] && len(c.errors) < maxErrors {
		c.reported[text] = true
		c.errors = append(c.errors, e)
		if len(c.errors) == maxErrors {
			c.errors = append(c.errors, &Error{Message: fmt.Sprintf("only the first %d faults are listed", maxErrors)})
		}
	}
}

func (c *compiler) sortedErrors() Errors {
	slices.SortStableFunc(c.errors, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return c.errors
}

// enter starts to resolve def for the statement at, unless that would recurse.
// If it returns true, the caller must call leave.
func (c *compiler) enter(def, at *statement) bool {
	switch {
	case c.active[def]:
		c.failf(at, "%s %q depends on itself; break the circle", def.Keyword, def.Arg)
		return false
	case len(c.active) >= maxNesting:
		c.failf(at, "definitions nest deeper than the limit of %d", maxNesting)
		return false
	}
	c.active[def] = true
	return true
}

func (c *compiler) leave(def *statement) { delete(c.active, def) }

func position(s *statement) string { return fmt.Sprintf("%s:%d", s.File.Name, s.Line) }
