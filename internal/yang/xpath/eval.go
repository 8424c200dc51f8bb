package xpath

import (
	"context"
	"math"
	"slices"
)

const (
	// bytesPerWork is how much text costs as much to handle as one node.
	bytesPerWork = 8
	// pollInterval is the work between two looks at the context.
	pollInterval = 4096
)

// An evaluator is the state of one evaluation. It keeps its first error, after
// which everything yields the empty node-set at once.
type evaluator struct {
	ctx      context.Context
	prefixes map[string]string
	habits   Habits
	current  Node
	memo     Memo // or nil
	work     int
	polled   int
	err      error
}

// A focus is XPath's context node, position and size.
type focus struct {
	node           Node
	position, size int
}

// spend accounts for work and reports whether to go on.
func (e *evaluator) spend(work int) bool {
	if e.work += work; e.work-e.polled >= pollInterval {
		e.polled = e.work
		if e.work > maxWork {
			e.fail(ErrTooCostly)
		}
		e.fail(e.ctx.Err())
	}
	return e.err == nil
}

func (e *evaluator) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

func (e *evaluator) eval(s Syntax, f focus) Value {
	if !e.spend(1) {
		return Value{}
	}
	switch s := s.(type) {
	case Literal:
		e.spend(len(s) / bytesPerWork)
		return text(string(s))
	case Number:
		return number(float64(s))
	case *Negation:
		return number(-e.number(e.eval(s.Operand, f)))
	case *Binary:
		return e.remember(s, s.reach, func() Value { return e.binary(s, f) })
	case *Call:
		return e.remember(s, s.reach, func() Value { return e.call(s, f) })
	case *Filter:
		return nodeSet(e.filter(e.eval(s.Set, f).nodes, s.Predicates))
	case *Path:
		return nodeSet(e.path(s, f, nil))
	}
	return Value{}
}

func (e *evaluator) binary(b *Binary, f focus) Value {
	if path, value := b.Search(); path != nil {
		v := e.eval(value, f)
		wanted := e.equalTo(v)
		return boolean(e.compare(Equal, nodeSet(e.path(path, f, &wanted)), v))
	}
	if b.alternatives != nil {
		return boolean(e.anyOf(b.alternatives, f))
	}
	if b.Op == Union {
		return e.union(b, f)
	}
	left := e.eval(b.Left, f)
	switch b.Op {
	case Or:
		return boolean(left.Bool() || e.eval(b.Right, f).Bool())
	case And:
		return boolean(left.Bool() && e.eval(b.Right, f).Bool())
	case Add, Subtract, Multiply, Divide, Modulo:
		return number(arithmetic(b.Op, e.number(left), e.number(e.eval(b.Right, f))))
	default:
		return boolean(e.compare(b.Op, left, e.eval(b.Right, f)))
	}
}

func arithmetic(op Op, a, b float64) float64 {
	switch op {
	case Add:
		return a + b
	case Subtract:
		return a - b
	case Multiply:
		return a * b
	case Divide:
		return a / b
	default:
		return math.Mod(a, b)
	}
}

// filter keeps, in place, the nodes that pass each predicate in turn.
func (e *evaluator) filter(nodes []Node, predicates []Syntax) []Node {
	for _, p := range predicates {
		kept := nodes[:0]
		for i, n := range nodes {
			v := e.eval(p, focus{node: n, position: i + 1, size: len(nodes)})
			if v.typ == NumberType {
				v = boolean(v.num == float64(i+1))
			}
			if v.Bool() {
				kept = append(kept, n)
			}
		}
		nodes = kept
	}
	return nodes
}

// normalize puts nodes in document order, each once.
func (e *evaluator) normalize(nodes []Node) []Node {
	order := func(a, b Node) int {
		if !e.spend(2) {
			return 0
		}
		return documentOrder(a, b)
	}
	slices.SortFunc(nodes, order)
	return slices.CompactFunc(nodes, func(a, b Node) bool { return order(a, b) == 0 })
}
