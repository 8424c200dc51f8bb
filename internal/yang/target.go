package yang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// place is where a schema node identifier starts (RFC 7950 section 6.5).
type place struct {
	parent *Node
	// among and ns are set for a descendant identifier: the nodes that its
	// first step chooses from, and the namespace that its own module stands for.
	among []*Node
	ns    *Module
}

func (c *compiler) namespaceAt(s *statement, from place) *Module {
	if from.ns != nil {
		return from.ns
	}
	return c.moduleOf(s).Module
}

// findTarget resolves a schema node identifier that s holds. If there is no
// such node it says why, unless that has been reported already.
func (c *compiler) findTarget(s *statement, path string, from place) (target *Node, why func() string) {
	path, absolute := strings.CutPrefix(trimSpace(path), "/")
	switch {
	case absolute && from.ns != nil:
		return nil, func() string { return `it must not start with "/" here` }
	case !absolute && from.ns == nil:
		return nil, func() string { return `it must start with "/" here` }
	}
	target = from.parent
	for step := range strings.SplitSeq(path, "/") {
		prefix, name := syntax.SplitName(trimSpace(step))
		m := c.prefixed(s, prefix)
		if m == nil {
			return nil, nil
		}
		module := m.Name
		if m == c.moduleOf(s) {
			module = c.namespaceAt(s, from).Name
		}
		if target != from.parent {
			c.unfold(target)
		}
		candidates := target.schemaChildren
		if target == from.parent && !absolute {
			candidates = slices.Values(from.among)
		}
		parent := target
		target = nil
		for n := range candidates {
			if n.Name == name && n.Module.Name == module {
				target = n
				break
			}
		}
		if target == nil {
			return nil, func() string { return noSuchStep(parent, slices.Collect(candidates), module, name) }
		}
	}
	return target, nil
}

func noSuchStep(parent *Node, candidates []*Node, module, name string) string {
	var names []string
	for _, n := range candidates {
		if n.Name == name {
			return fmt.Sprintf("%q is in module %s and not in %s; correct its prefix", name, n.Module.Name, module)
		}
		names = append(names, n.Name)
	}
	return fmt.Sprintf("there is no %s in %s%s", quote(name), describe(parent), suggest(name, names))
}

func (c *compiler) reportTarget(s *statement, from place) {
	if _, why := c.findTarget(s, s.Arg, from); why != nil && !c.incomplete {
		c.failf(s, "the target of %s %q was not found: %s", s.Keyword, s.Arg, why())
	}
}
