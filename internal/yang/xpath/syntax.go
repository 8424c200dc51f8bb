package xpath

import (
	"slices"

	"github.com/belay-netconf/belay/internal/yang/pattern"
)

// Syntax is a node of the syntax tree: a [*Binary], [*Negation], [Literal],
// [Number], [*Call], [*Filter] or [*Path].
type Syntax interface {
	// Type is the type of the value that it evaluates to.
	Type() Type
}

// An Op is a binary operator, as it is written.
type Op string

// The binary operators.
const (
	Or           Op = "or"
	And          Op = "and"
	Equal        Op = "="
	NotEqual     Op = "!="
	Less         Op = "<"
	LessEqual    Op = "<="
	Greater      Op = ">"
	GreaterEqual Op = ">="
	Add          Op = "+"
	Subtract     Op = "-"
	Multiply     Op = "*"
	Divide       Op = "div"
	Modulo       Op = "mod"
	Union        Op = "|"
)

// Binary is Left Op Right.
type Binary struct {
	Op          Op
	Left, Right Syntax

	reach        int           // see markReach
	alternatives *alternatives // of the last operator of a long "or"
}

// Negation is -Operand.
type Negation struct{ Operand Syntax }

// Literal is a quoted string.
type Literal string

// Number is a numeric constant.
type Number float64

// Call is a function call. Where a function defaults to the context node, as
// string() does, Args holds the path ".".
type Call struct {
	Name string
	Args []Syntax

	fn      *function
	pattern *pattern.Pattern // of re-match(), if it is a literal
	reach   int              // see markReach
}

// Filter is a node-set with predicates, as in (a|b)[1].
type Filter struct {
	Set        Syntax
	Predicates []Syntax
}

// Path is a location path. It starts at the root if Absolute, else at the
// node-set Start, such as current(), or at the context node if Start is nil.
type Path struct {
	Absolute bool
	Start    Syntax
	Steps    []Step
}

// Step is one step of a path, with abbreviations written out: ".." is the
// Parent axis with the test AnyNode.
type Step struct {
	Axis Axis
	Test Test
	// Name is what the test Named matches, its prefix resolved. See [Name.Matches].
	Name Name
	// Prefix is the prefix of Name as it was written.
	Prefix     string
	Predicates []Syntax
	// Source is the text of the path from its start to the end of this step.
	Source string

	equalities []Equality
	// onward names the rest of the path, if a condition on its end can narrow this step.
	onward []Name
}

// An Axis is the direction of a step.
type Axis uint8

// The axes of XPath 1.0 section 2.2.
const (
	Child Axis = iota
	Parent
	Self
	Descendant
	DescendantOrSelf
	Ancestor
	AncestorOrSelf
	FollowingSibling
	PrecedingSibling
	Following
	Preceding
	AttributeAxis
	NamespaceAxis
)

// A Test is the kind of node that a step selects.
type Test uint8

// The node tests of XPath 1.0 section 2.3.
const (
	Named    Test = iota // a name, prefix:* or *
	AnyNode              // node()
	TextNode             // text()
	NoNode               // comment() or processing-instruction()
)

// Type implements [Syntax].
func (b *Binary) Type() Type {
	switch b.Op {
	case Union:
		return NodeSetType
	case Add, Subtract, Multiply, Divide, Modulo:
		return NumberType
	default:
		return BooleanType
	}
}

// Type implements [Syntax].
func (*Negation) Type() Type { return NumberType }

// Type implements [Syntax].
func (Literal) Type() Type { return StringType }

// Type implements [Syntax].
func (Number) Type() Type { return NumberType }

// Type implements [Syntax].
func (c *Call) Type() Type { return c.fn.result }

// Type implements [Syntax].
func (*Filter) Type() Type { return NodeSetType }

// Type implements [Syntax].
func (*Path) Type() Type { return NodeSetType }

// Walk calls visit for s and everything in it, predicates included, parents first.
func Walk(s Syntax, visit func(Syntax)) {
	visit(s)
	for _, part := range slices.Concat(operands(s), predicates(s)) {
		Walk(part, visit)
	}
}

// predicates returns, in a new slice, those of a filter or of all steps of a path.
func predicates(s Syntax) []Syntax {
	var all []Syntax
	switch s := s.(type) {
	case *Filter:
		all = append(all, s.Predicates...)
	case *Path:
		for _, step := range s.Steps {
			all = append(all, step.Predicates...)
		}
	}
	return all
}

// operands returns the parts of s that are evaluated in the same context as s.
func operands(s Syntax) []Syntax {
	switch s := s.(type) {
	case *Binary:
		return []Syntax{s.Left, s.Right}
	case *Negation:
		return []Syntax{s.Operand}
	case *Call:
		return s.Args
	case *Filter:
		return []Syntax{s.Set}
	case *Path:
		if s.Start != nil {
			return []Syntax{s.Start}
		}
	}
	return nil
}
