package yang

import (
	"slices"

	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// checkWhenCycles refuses when expressions that wait for each other (RFC 7950
// section 7.21.5). It follows only paths that name their nodes, so it never
// refuses a sound module.
func (c *compiler) checkWhenCycles() {
	const (
		open = iota + 1
		closed
	)
	state := map[*Node]int{}
	var visit func(*Node)
	visit = func(n *Node) {
		if len(n.When) == 0 || n.Kind == Choice || n.Kind == Case || state[n] != 0 {
			return
		}
		state[n] = open
		for _, other := range whenDependencies(n, n.When...) {
			if state[other] == open {
				c.failf(n.draft.stmt, "the when of %s and that of %s depend on each other; break the circle", describe(n), describe(other))
				n.When = slices.DeleteFunc(slices.Clone(n.When), func(w *When) bool { return slices.Contains(whenDependencies(n, w), other) })
			}
			visit(other)
		}
		state[n] = closed
	}
	walk(c.schema.Root, visit)
}

// whenDependencies returns the conditional nodes that n's conditions read. Those
// that the same condition governs do not count, as they are absent meanwhile.
func whenDependencies(n *Node, conditions ...*When) []*Node {
	var read []*Node
	for _, when := range conditions {
		r := pathReader{current: n, visit: func(other *Node) {
			if len(other.When) > 0 && !slices.Contains(other.When, when) && !isAncestor(other, n) {
				read = append(read, other)
			}
		}}
		if when.OnParent {
			r.current = n.DataParent
		}
		r.read(when.XPath.Syntax(), r.current)
	}
	return read
}

func isAncestor(ancestor, n *Node) bool {
	for n != nil && n != ancestor {
		n = n.Parent
	}
	return n != nil
}

// pathReader visits the schema nodes that an expression steps down to.
type pathReader struct {
	current *Node
	visit   func(*Node)
}

// read returns the node that s selects, or nil if that is not one known node.
func (r *pathReader) read(s xpath.Syntax, context *Node) *Node {
	switch s := s.(type) {
	case *xpath.Binary:
		r.read(s.Left, context)
		r.read(s.Right, context)
	case *xpath.Negation:
		r.read(s.Operand, context)
	case *xpath.Call:
		for _, arg := range s.Args {
			r.read(arg, context)
		}
		if s.Name == "current" {
			return r.current
		}
	case *xpath.Path:
		return r.follow(s, context)
	}
	return nil
}

func (r *pathReader) follow(path *xpath.Path, n *Node) *Node {
	if path.Start != nil {
		n = r.read(path.Start, n)
	}
	for path.Absolute && n.Kind != Root {
		n = n.Parent
	}
	for _, step := range path.Steps {
		switch {
		case n == nil:
		case step.Axis == xpath.Parent:
			n = accessibleParent(n)
		case step.Axis == xpath.Child && step.Test == xpath.Named:
			if n = n.Child(step.Name.Space, step.Name.Local); n != nil {
				r.visit(n)
			}
		case step.Axis != xpath.Self:
			n = nil
		}
		if n == nil {
			return nil
		}
		for _, predicate := range step.Predicates {
			r.read(predicate, n)
		}
	}
	return n
}
