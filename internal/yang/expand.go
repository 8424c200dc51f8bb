package yang

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// draft is what a node has while it is being compiled.
type draft struct {
	stmt *statement // the definition, or the nearest thing for an implied node
	// properties starts as the substatements of the definition. Refine and
	// deviate replace the slice, and never write to it.
	properties syntax.Statements
	// conditions holds the when of each uses and augment that placed the node.
	conditions []*When
	// addedBy is the augment of another module's node that put this one there.
	addedBy     *statement
	status      status
	depth       int
	disabled    bool // by if-feature or by a deviation
	unsupported bool // by a deviation
}

var kindByKeyword = map[string]Kind{
	"container": Container, "list": List, "leaf": Leaf, "leaf-list": LeafList,
	"anydata": AnyData, "anyxml": AnyXML, "choice": Choice, "case": Case,
	"rpc": RPC, "action": Action, "notification": Notification,
}

func (k Kind) isOperation() bool { return k == RPC || k == Action || k == Notification }

// buildTree expands the implemented modules. Their augments, deviations and
// leafrefs can make more modules implemented as it goes.
func (c *compiler) buildTree() {
	var pending []*statement
	for done := 0; done < len(c.implemented); {
		for ; done < len(c.implemented); done++ {
			m := c.implemented[done]
			for _, u := range m.units {
				c.expand(c.schema.Root, u.root, m.Module)
			}
			for s := range m.body {
				switch s.Keyword {
				case "augment":
					pending = append(pending, s)
					c.implementPath(s)
				case "deviation":
					c.implementPath(s)
					for deviate := range s.All("deviate") {
						c.implementTargets(c.typeOf(deviate.Find("type")))
					}
				}
			}
		}
		pending = c.augmentAll(pending, place{parent: c.schema.Root})
	}
	for _, s := range pending {
		c.reportTarget(s, place{parent: c.schema.Root})
	}
}

// implementPath implements each module in the target of an augment or deviation.
func (c *compiler) implementPath(s *statement) {
	for step := range strings.SplitSeq(s.Arg, "/") {
		prefix, _ := syntax.SplitName(trimSpace(step))
		if m := c.prefixed(s, prefix); m != nil {
			c.implement(m, s)
		}
	}
}

// expand adds to parent the nodes that the substatements of from define, in the
// namespace of ns, and returns them.
func (c *compiler) expand(parent *Node, from *statement, ns *Module) []*Node {
	var added []*Node
	for _, s := range from.Sub {
		kind, isNode := kindByKeyword[s.Keyword]
		switch {
		case s.Keyword == "uses" && c.withinLimits(parent, s):
			added = append(added, c.use(parent, s, ns)...)
		case isNode && c.withinLimits(parent, s) && c.canHold(parent, kind, s):
			added = append(added, c.define(parent, kind, s, ns))
		}
	}
	return added
}

func (c *compiler) withinLimits(parent *Node, s *statement) bool {
	switch c.nodes++; {
	case c.incomplete:
	case c.nodes+c.sizeOfUse(s) > maxNodes:
		c.failf(s, "the schema expands to more than the limit of %d nodes; load fewer modules", maxNodes)
		c.incomplete = true
	case parent.draft.depth >= maxNesting:
		c.failf(s, "the schema tree is deeper than the limit of %d", maxNesting)
	default:
		return true
	}
	return false
}

// sizeOfUse counts the nodes that s stands for if it is a uses. Groupings that
// double at each level are thus refused before they fill the memory.
func (c *compiler) sizeOfUse(s *statement) int {
	if s.Keyword != "uses" {
		return 0
	}
	grouping := c.resolve(s, "grouping", s.Arg)
	size, known := c.sizes[grouping]
	if grouping == nil || known || !c.enter(grouping, s) {
		return size
	}
	defer c.leave(grouping)
	c.sizes[grouping] = c.sizeBelow(grouping)
	return c.sizes[grouping]
}

func (c *compiler) sizeBelow(parent *statement) (size int) {
	for _, s := range parent.Sub {
		if _, isNode := kindByKeyword[s.Keyword]; isNode || s.Keyword == "uses" || s.Keyword == "augment" {
			size = min(size+1+c.sizeOfUse(s)+c.sizeBelow(s), maxNodes)
		}
	}
	return size
}

// canHold checks what the grammar cannot: the content of a grouping or augment
// against the place where it lands.
func (c *compiler) canHold(parent *Node, kind Kind, s *statement) bool {
	ok := true
	switch kind {
	case Case:
		ok = parent.Kind == Choice
	case Action:
		ok = parent.Kind == Container || parent.Kind == List
	case Notification:
		ok = parent.Kind == Container || parent.Kind == List || parent.Kind == Root
	}
	if !ok {
		c.failf(s, "%s %q cannot be placed in %s", kind, s.Arg, describe(parent))
	}
	return ok
}

func describe(n *Node) string {
	if n.Kind == Root {
		return "the top level of a module"
	}
	return n.Kind.String() + ` "` + n.Name + `"`
}

func newNode(parent *Node, kind Kind, name string, s *statement, ns *Module) *Node {
	n := &Node{Kind: kind, Name: name, Module: ns, Parent: parent, draft: &draft{stmt: s, depth: parent.draft.depth + 1}}
	switch {
	case kind == Input:
		parent.Input = n
	case kind == Output:
		parent.Output = n
	case kind.isOperation():
		parent.Operations = append(parent.Operations, n)
	default:
		parent.children = append(parent.children, n)
	}
	return n
}

// define adds the node of s with all below it, and returns parent's new child.
func (c *compiler) define(parent *Node, kind Kind, s *statement, ns *Module) *Node {
	if parent.Kind == Choice && kind != Case { // RFC 7950 section 7.9.2
		shorthand := newNode(parent, Case, s.Arg, s, ns)
		shorthand.draft.disabled = c.define(shorthand, kind, s, ns).draft.disabled
		return shorthand
	}
	n := newNode(parent, kind, s.Arg, s, ns)
	n.draft.properties, n.draft.status, n.draft.disabled = s.Sub, ownStatus(s), !c.isSupported(s)
	switch kind {
	case Leaf, LeafList:
		if !n.draft.disabled {
			c.implementTargets(c.typeOf(s.Find("type")))
		}
	case RPC, Action:
		for _, side := range []Kind{Input, Output} {
			parameters := newNode(n, side, side.String(), s, ns)
			if given := s.Find(side.String()); given != nil {
				parameters.draft.stmt, parameters.draft.properties = given, given.Sub
				c.expand(parameters, given, ns)
			}
		}
	default:
		if kind != Container || !c.tryDefer(n) {
			c.expand(n, s, ns)
		}
	}
	return n
}

// use expands a uses statement (RFC 7950 section 7.13).
func (c *compiler) use(parent *Node, uses *statement, ns *Module) []*Node {
	grouping := c.resolve(uses, "grouping", uses.Arg)
	if grouping == nil || !c.enter(grouping, uses) {
		return nil
	}
	c.checkStatus(uses, 0, grouping)
	c.expanded[grouping] = true
	added := c.expand(parent, grouping, ns)
	c.leave(grouping)

	c.impose(uses, added, ns)
	here := place{parent: parent, among: added, ns: ns}
	for _, s := range c.augmentAll(slices.Collect(uses.All("augment")), here) {
		c.reportTarget(s, here)
	}
	for s := range uses.All("refine") {
		if target, _ := c.findTarget(s, s.Arg, here); target != nil {
			c.refine(target, s)
		} else {
			c.reportTarget(s, here)
		}
	}
	return added
}

// impose passes the if-feature, when and status of a uses or augment on to the
// nodes that it added.
func (c *compiler) impose(s *statement, added []*Node, ns *Module) {
	supported, st, when := c.isSupported(s), ownStatus(s), c.when(s.Find("when"), ns, true)
	for _, n := range added {
		n.draft.disabled = n.draft.disabled || !supported
		n.draft.status = max(n.draft.status, st)
		if when != nil {
			n.draft.conditions = append(n.draft.conditions, when)
		}
	}
}

// augmentAll applies augments, which may build on each other in any order, and
// returns those whose target does not exist.
func (c *compiler) augmentAll(augments []*statement, from place) []*statement {
	for before := 0; len(augments) != before; {
		before = len(augments)
		augments = slices.DeleteFunc(augments, func(s *statement) bool {
			target, _ := c.findTarget(s, s.Arg, from)
			if target != nil {
				c.augment(target, s, c.namespaceAt(s, from))
			}
			return target != nil
		})
	}
	return augments
}

// augment follows RFC 7950 section 7.17.
func (c *compiler) augment(target *Node, s *statement, ns *Module) {
	switch target.Kind {
	case Container, List, Choice, Case, Input, Output, Notification:
	default:
		c.failf(s, "%s cannot be augmented: the target must be a container, list, choice, case, input, output or notification", describe(target))
		return
	}
	if uses := s.Find("uses"); uses != nil && target.Kind == Choice {
		c.failf(uses, "uses cannot be placed directly in %s; put it in a case", describe(target))
	}
	c.unfold(target)
	added := c.expand(target, s, ns)
	c.impose(s, added, ns)
	if target.Module != ns && s.Find("when") == nil {
		for _, n := range added {
			n.draft.addedBy = s
		}
	}
}

// checkUnusedGrouping compiles a grouping outside the tree. Paths and config
// depend on the place of use, so they go unchecked.
func (c *compiler) checkUnusedGrouping(m *module, grouping *statement) {
	if c.opts.SkipChecks || !c.enter(grouping, grouping) {
		return
	}
	defer c.leave(grouping)
	c.detached = true
	defer func() { c.detached = false }()
	holder := &Node{Kind: Container, Name: grouping.Arg, Module: m.Module, Config: true, draft: &draft{status: statusOf(grouping)}}
	c.expand(holder, grouping, m.Module)
	c.finishChildren(holder)
	walk(holder, func(n *Node) {
		if n.Kind == Leaf || n.Kind == LeafList {
			if d := c.typeOf(n.draft.properties.Find("type")); !d.has(Leafref, InstanceIdentifier) {
				c.parseDefaults(n)
			}
		}
	})
}
