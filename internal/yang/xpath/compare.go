package xpath

import (
	"math"
	"slices"
)

// compare applies an equality or relational operator (XPath 1.0 section 3.4).
func (e *evaluator) compare(op Op, a, b Value) bool {
	equality := op == Equal || op == NotEqual
	if e.habits.SRLinux && equality && a.typ == NodeSetType && b.typ != NodeSetType {
		if b.typ == BooleanType {
			isTrue := func(n Node) bool { return e.stringValue(n) != "false" }
			a = boolean(slices.ContainsFunc(a.nodes, isTrue))
		} else if len(a.nodes) == 0 {
			return op == NotEqual
		}
	}
	if a.typ == BooleanType || b.typ == BooleanType {
		if equality || a.typ == NodeSetType || b.typ == NodeSetType {
			a, b = boolean(a.Bool()), boolean(b.Bool())
		}
		return compareNumbers(op, e.number(a), e.number(b))
	}
	if !equality {
		// Some pair is in order exactly if the extremes are.
		less := op == Less || op == LessEqual
		return compareNumbers(op, e.extreme(a, less), e.extreme(b, !less))
	}
	if a.typ != NodeSetType {
		a, b = b, a
	}
	switch {
	case a.typ != NodeSetType && (a.typ == NumberType || b.typ == NumberType):
		return compareNumbers(op, e.number(a), e.number(b))
	case a.typ != NodeSetType:
		return (a.str == b.str) == (op == Equal)
	case b.typ == NodeSetType:
		return e.compareSets(op, a.nodes, b.nodes)
	default:
		return slices.ContainsFunc(a.nodes, func(n Node) bool { return e.equals(n, b) == (op == Equal) })
	}
}

func compareNumbers(op Op, a, b float64) bool {
	switch op {
	case Equal:
		return a == b
	case NotEqual:
		return a != b
	case Less:
		return a < b
	case LessEqual:
		return a <= b
	case Greater:
		return a > b
	default:
		return a >= b
	}
}

// extreme returns the least or greatest number in v, or NaN if there is none.
func (e *evaluator) extreme(v Value, least bool) float64 {
	if v.typ != NodeSetType {
		return e.number(v)
	}
	best := math.NaN()
	for _, n := range v.nodes {
		if f := parseNumber(e.stringValue(n)); math.IsNaN(best) || (least && f < best) || (!least && f > best) {
			best = f
		}
	}
	return best
}

// equals compares a node with a number or a string. An identityref equals any
// spelling of its identity, since published models leave out their own prefix.
func (e *evaluator) equals(n Node, v Value) bool {
	if v.typ == NumberType {
		return parseNumber(e.stringValue(n)) == v.num
	}
	if id, ok := identityOf(n); ok {
		if want, ok := identity(v.str, e.prefixes); ok {
			return want.Matches(id) || e.habits.BareIdentities && v.str == id.Local
		}
	}
	return e.stringValue(n) == v.str
}

// compareSets applies = or != to two node-sets in linear time.
func (e *evaluator) compareSets(op Op, a, b []Node) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	values := make(map[string]bool)
	for _, n := range b {
		values[e.stringValue(n)] = true
	}
	if op == NotEqual && len(values) != 1 {
		return len(values) > 1
	}
	return slices.ContainsFunc(a, func(n Node) bool { return values[e.stringValue(n)] == (op == Equal) })
}
