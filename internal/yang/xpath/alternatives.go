package xpath

import (
	"fmt"
	"slices"
	"strings"
)

// fewAlternatives is the number up to which trying each beats looking them up.
const fewAlternatives = 4

// alternatives indexes the operands of a long "or" by the constants that they
// ask for. In list[name='a' or name='b' or ...] each entry then meets only the
// operand that has its name, so the cost follows the names plus the entries.
type alternatives struct {
	paths []*pathIndex
	rest  []Syntax // that ask for no constant
}

// A pathIndex holds the operands that need a node at the end of one path to equal a constant.
type pathIndex struct {
	path     *Path
	byText   map[string][]Syntax
	byNumber map[float64][]Syntax
	// byLocal has the same as byText, by the text after a prefix, since an identity has many spellings.
	byLocal map[string][]Syntax
}

// A constantTest is path = constant.
type constantTest struct {
	path     *Path
	names    string
	constant Syntax
}

func (t constantTest) key() [2]string { return [2]string{t.names, fmt.Sprint(t.constant)} }

// flatten appends the operands of a chain of one operator.
func flatten(dst []Syntax, s Syntax, op Op) []Syntax {
	if b, ok := s.(*Binary); ok && b.Op == op {
		return flatten(flatten(dst, b.Left, op), b.Right, op)
	}
	return append(dst, s)
}

// constantTests returns tests that must all hold if s does.
func constantTests(s Syntax) []constantTest {
	var tests []constantTest
	for _, term := range flatten(nil, s, And) {
		b, ok := term.(*Binary)
		if !ok || b.Op != Equal {
			continue
		}
		for _, sides := range [][2]Syntax{{b.Left, b.Right}, {b.Right, b.Left}} {
			_, isLiteral := sides[1].(Literal)
			_, isNumber := sides[1].(Number)
			if names, ok := descent(sides[0]); ok && (isLiteral || isNumber) {
				tests = append(tests, constantTest{sides[0].(*Path), fmt.Sprintf("%q", names), sides[1]})
			}
		}
	}
	return tests
}

// indexAlternatives returns nil for an "or" that is too short to gain from it.
func indexAlternatives(or *Binary) *alternatives {
	operands := flatten(nil, or, Or)
	if len(operands) <= fewAlternatives {
		return nil
	}
	tests, uses := make([][]constantTest, len(operands)), map[[2]string]int{}
	for i, operand := range operands {
		tests[i] = constantTests(operand)
		for _, t := range tests[i] {
			uses[t.key()]++
		}
	}
	a, byNames := &alternatives{}, map[string]*pathIndex{}
	for i, operand := range operands {
		if tests[i] == nil {
			a.rest = append(a.rest, operand)
			continue
		}
		rarest := slices.MinFunc(tests[i], func(s, t constantTest) int { return uses[s.key()] - uses[t.key()] })
		index := byNames[rarest.names]
		if index == nil {
			index = &pathIndex{rarest.path, map[string][]Syntax{}, map[float64][]Syntax{}, map[string][]Syntax{}}
			byNames[rarest.names], a.paths = index, append(a.paths, index)
		}
		index.add(rarest.constant, operand)
	}
	return a
}

func (x *pathIndex) add(constant, operand Syntax) {
	switch c := constant.(type) {
	case Number:
		x.byNumber[float64(c)] = append(x.byNumber[float64(c)], operand)
	case Literal:
		local := string(c[strings.Index(string(c), ":")+1:])
		x.byText[string(c)], x.byLocal[local] = append(x.byText[string(c)], operand), append(x.byLocal[local], operand)
	}
}

// anyOf evaluates an indexed "or". XPath has no side effects, so the order is free.
func (e *evaluator) anyOf(a *alternatives, f focus) bool {
	holds := func(operands []Syntax) bool {
		return slices.ContainsFunc(operands, func(s Syntax) bool { return e.eval(s, f).Bool() })
	}
	for _, index := range a.paths {
		for _, n := range e.path(index.path, f, nil) {
			value := e.stringValue(n)
			if holds(index.byText[value]) || len(index.byNumber) > 0 && holds(index.byNumber[parseNumber(value)]) {
				return true
			}
			if id, ok := identityOf(n); ok && holds(index.byLocal[id.Local]) {
				return true
			}
		}
	}
	return holds(a.rest)
}

// union sorts once, however many node-sets are joined.
func (e *evaluator) union(b *Binary, f focus) Value {
	var nodes []Node
	for _, operand := range flatten(nil, b, Union) {
		nodes = append(nodes, e.eval(operand, f).nodes...)
	}
	return nodeSet(e.normalize(nodes))
}
