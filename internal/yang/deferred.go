package yang

import (
	"maps"
	"sync/atomic"
)

// Junos uses its groupings in so many places that its tree has a million nodes,
// of which a router's configuration uses a few thousand. So a large container
// with no constraint that reaches outside it is expanded on first use.

// minDeferred is the number of nodes from which deferring a container pays.
var minDeferred = 24

// deferral is what a container needs to be expanded later.
type deferral struct {
	compiler *compiler
	opened   atomic.Bool
}

// Deferred reports whether n is a container whose content is compiled on first
// use. That content has no must, when, unique, reference, mandatory node, config
// statement or operation. A walk over the whole schema should not enter it.
func (n *Node) Deferred() bool { return n.deferral != nil }

// open compiles the content of a deferred container.
func (n *Node) open() {
	d := n.deferral
	if d == nil || d.opened.Load() {
		return
	}
	c := d.compiler
	c.opening.Lock()
	defer c.opening.Unlock()
	if d.opened.Load() {
		return
	}
	c.complete(n)
	if c.loaded {
		for _, child := range n.children {
			walk(child, dropDraft)
		}
		d.opened.Store(true)
	} else {
		n.deferral = nil // a leafref or a when reads it
	}
}

func dropDraft(n *Node) {
	if n.deferral == nil {
		n.draft = nil
	}
}

// outline is what can be told of a subtree without expanding it.
type outline struct {
	nodes, height int
	constrained   bool
}

func (o *outline) add(inner outline, depth int) {
	o.nodes = min(o.nodes+inner.nodes+1, maxNodes)
	o.height = max(o.height, inner.height+depth)
	o.constrained = o.constrained || inner.constrained
}

// outlineOf describes what is below a statement.
func (c *compiler) outlineOf(parent *statement) outline {
	o, known := c.outlines[parent]
	if known {
		return o
	}
	for _, s := range parent.Sub {
		switch s.Keyword {
		case "container", "list", "choice", "case", "leaf", "leaf-list", "anydata", "anyxml", "augment", "refine":
			o.add(c.outlineOf(s), 1)
		case "uses":
			used := c.outlineOfGrouping(s)
			used.add(c.outlineOf(s), used.height)
			o.add(used, 0)
		case "type":
			o.constrained = o.constrained || c.refers(s)
		case "must", "when", "unique", "mandatory", "min-elements", "config", "action", "notification":
			o.constrained = true
		}
	}
	if o.nodes >= minDeferred || parent.Keyword == "grouping" {
		c.outlines[parent] = o
	}
	return o
}

// outlineOfGrouping counts a faulty uses as a constraint, so that it is expanded and reported at once.
func (c *compiler) outlineOfGrouping(uses *statement) outline {
	grouping := c.resolve(uses, "grouping", uses.Arg)
	if grouping == nil || c.active[grouping] || len(c.active) >= maxNesting {
		return outline{constrained: true}
	}
	c.active[grouping], c.expanded[grouping] = true, true
	defer c.leave(grouping)
	return c.outlineOf(grouping)
}

// refers reports whether the values of a type can name other nodes.
func (c *compiler) refers(s *statement) bool {
	switch s.Arg {
	case "string", "empty", "enumeration", "boolean", "int32", "uint8", "uint16", "uint32", "uint64":
		return false // the commonest, which need not be compiled to tell
	case "union":
		for member := range s.All("type") {
			if c.refers(member) {
				return true
			}
		}
		return false
	}
	return c.typeOf(s).has(Leafref, InstanceIdentifier)
}

// tryDefer reports whether it has put off the content of a new container.
func (c *compiler) tryDefer(n *Node) bool {
	o := c.outlineOf(n.draft.stmt)
	if o.constrained || o.nodes < minDeferred || c.nodes+o.nodes >= maxNodes || n.draft.depth+2*o.height >= maxNesting {
		return false
	}
	c.nodes += o.nodes
	n.deferral = &deferral{compiler: c}
	return true
}

// unfold expands a deferred container whose content an augment, refine, deviation or unique names.
func (c *compiler) unfold(n *Node) {
	if n.deferral == nil {
		return
	}
	n.deferral = nil
	c.expandDeferred(n)
	if n.DataParent != nil { // it has had its turn
		c.finishChildren(n)
	}
}

func (c *compiler) expandDeferred(n *Node) {
	counted := c.nodes // with this content
	c.nodes = 0
	c.expand(n, n.draft.stmt, n.Module)
	c.nodes = counted
}

// complete runs all passes over the content of a deferred container.
func (c *compiler) complete(n *Node) {
	c.expandDeferred(n)
	c.finishChildren(n)
	if !c.detached {
		c.connect(n)
	}
	if c.detached || !isDisabled(n) {
		walk(n, c.resolveLeafrefs)
		walk(n, c.parseDefaults)
	}
}

// setting is all that the faults in a deferred container depend on.
type setting struct {
	stmt                       *statement
	module                     *Module
	status                     status
	config, detached, disabled bool
}

// checkDeferred finds the faults in a deferred container, on a copy that it does not keep.
func (c *compiler) checkDeferred(n *Node) {
	key := setting{n.draft.stmt, n.Module, n.draft.status, n.Config, c.detached, isDisabled(n)}
	if c.loaded || c.opts.SkipChecks || c.checked[key] {
		return
	}
	c.checked[key] = true
	c.complete(&Node{Kind: n.Kind, Name: n.Name, Module: n.Module, Parent: n.Parent, DataParent: n.DataParent, Config: n.Config, draft: n.draft})
	if len(c.types) > c.typesKept+4096 {
		c.forgetTypes()
	}
}

// forgetTypes frees the types of leaves that were only checked.
func (c *compiler) forgetTypes() {
	maps.DeleteFunc(c.types, func(s *statement, _ *derivation) bool { return s.Keyword == "type" })
	c.typesKept = len(c.types)
}
