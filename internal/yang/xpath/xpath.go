// Package xpath is XPath 1.0 with the functions of YANG (RFC 7950 section 10).
//
// An expression is compiled once and evaluated against any tree that implements
// [Node]. YANG and NETCONF bind no variables, so every type is known, and every
// type error found, at compile time. Their trees have no comment, processing
// instruction or namespace nodes: tests for those are legal and select nothing.
package xpath

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Limits on an expression and on one evaluation of it.
const (
	maxLength = 64 << 10
	maxDepth  = 100
	maxWork   = 20_000_000 // nodes visited and compared, roughly
)

// ErrTooCostly ends an evaluation that would take more than a few seconds.
var ErrTooCostly = errors.New("the expression visits too many nodes; select list entries by key and avoid nesting // in predicates")

// Namespaces says what the names in an expression mean.
type Namespaces struct {
	// Prefixes maps each prefix to its namespace. The empty prefix gives the
	// namespace of an identity named without one: in YANG, that of the module
	// in which the expression is written. The map is kept and must not change.
	Prefixes map[string]string
	// Default is the namespace of element names without a prefix: in YANG, that
	// of the schema node which carries the expression (RFC 7950 section 6.4.1).
	// If it is empty, such names match in every namespace.
	Default string
}

// An Expr is a compiled expression. It is safe for concurrent use.
type Expr struct {
	source   string
	syntax   Syntax
	prefixes map[string]string
	habits   Habits
}

// Habits are departures from XPath that vendors' models rely on.
type Habits struct {
	// BareIdentities lets an identity without a prefix be of any module.
	BareIdentities bool
	// SRLinux has an absent leaf differ from every value, and compares a leaf with true() or false() by its value.
	SRLinux bool
}

// With returns the expression as a device with these habits evaluates it.
func (x *Expr) With(habits Habits) *Expr {
	with := *x
	with.habits = habits
	return &with
}

// A SyntaxError says what is wrong with an expression, and where.
type SyntaxError struct {
	Source string
	Column int // in characters, from 1
	Reason string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("XPath %.200q, at character %d: %s", e.Source, e.Column, e.Reason)
}

// Compile parses and checks an expression. Its error is a [*SyntaxError].
func Compile(source string, ns Namespaces) (*Expr, error) {
	syntax, err := parse(source, ns)
	if err != nil {
		return nil, err
	}
	return &Expr{source: source, syntax: syntax, prefixes: ns.Prefixes}, nil
}

// String returns the expression as it was written.
func (x *Expr) String() string { return x.source }

// Syntax returns the syntax tree, which must not be changed.
func (x *Expr) Syntax() Syntax { return x.syntax }

// Eval evaluates the expression with at as the context node and as current().
// It fails when ctx ends, with [ErrTooCostly], or when re-match() is handed a
// pattern that does not compile.
func (x *Expr) Eval(ctx context.Context, at Node) (Value, error) {
	return x.EvalPart(ctx, x.syntax, at)
}

// EvalPart is Eval for a part of the expression's syntax tree.
func (x *Expr) EvalPart(ctx context.Context, part Syntax, at Node) (Value, error) {
	return x.eval(ctx, part, at, nil)
}

func (x *Expr) eval(ctx context.Context, part Syntax, at Node, memo Memo) (Value, error) {
	e := evaluator{ctx: ctx, prefixes: x.prefixes, habits: x.habits, current: at, memo: memo}
	v := e.eval(part, focus{node: at, position: 1, size: 1})
	if e.err != nil {
		return Value{}, e.err
	}
	return v, nil
}

// Find returns the leaves that a path selects and whose Text is value, by lookup
// where the tree can. This is how a leafref finds its targets.
func (x *Expr) Find(ctx context.Context, at Node, value string) ([]Node, error) {
	path, ok := x.syntax.(*Path)
	if !ok {
		return nil, fmt.Errorf("XPath %.200q is not a path", x.source)
	}
	e := evaluator{ctx: ctx, prefixes: x.prefixes, current: at}
	nodes := e.path(path, focus{node: at, position: 1, size: 1}, &Condition{Values: []string{value}})
	return slices.DeleteFunc(nodes, func(n Node) bool {
		text, isLeaf := n.Text()
		return !isLeaf || text != value
	}), e.err
}
