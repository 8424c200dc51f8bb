package xpath

import (
	"context"
	"math"
	"strconv"
	"strings"
)

// A Type is one of XPath's four types.
type Type uint8

// The types of XPath 1.0 section 1.
const (
	NodeSetType Type = iota
	BooleanType
	NumberType
	StringType
)

func (t Type) String() string { return [...]string{"node-set", "boolean", "number", "string"}[t] }

// A Value is the result of an expression. The zero Value is the empty node-set.
type Value struct {
	typ   Type
	num   float64 // a number, or a boolean as 0 or 1
	str   string
	nodes []Node // in document order, each once
}

func nodeSet(nodes []Node) Value { return Value{nodes: nodes} }
func number(f float64) Value     { return Value{typ: NumberType, num: f} }
func text(s string) Value        { return Value{typ: StringType, str: s} }

func boolean(b bool) Value {
	if b {
		return Value{typ: BooleanType, num: 1}
	}
	return Value{typ: BooleanType}
}

// Nodes returns a node-set in document order, and nil for any other type.
// See [Element] for the text and attribute nodes that may be among them.
func (v Value) Nodes() []Node { return v.nodes }

// Bool converts the value as boolean() does.
func (v Value) Bool() bool {
	for _, n := range v.nodes {
		if !IsFalse(n) {
			return true
		}
	}
	return v.str != "" || (v.num != 0 && !math.IsNaN(v.num))
}

// Number converts the value as number() does.
func (v Value) Number() float64 {
	e := evaluator{ctx: context.Background()}
	return e.number(v)
}

// String converts the value as string() does.
func (v Value) String() string {
	e := evaluator{ctx: context.Background()}
	return e.string(v)
}

func (e *evaluator) string(v Value) string {
	switch {
	case v.typ == BooleanType:
		return strconv.FormatBool(v.num != 0)
	case v.typ == NumberType:
		return formatNumber(v.num)
	case len(v.nodes) > 0:
		return e.stringValue(v.nodes[0])
	default:
		return v.str
	}
}

func (e *evaluator) number(v Value) float64 {
	if v.typ == NumberType || v.typ == BooleanType {
		return v.num
	}
	return parseNumber(e.string(v))
}

// parseNumber takes no exponent, plus sign or "Infinity" (XPath 1.0 section 4.4).
func parseNumber(s string) float64 {
	s = strings.Trim(s, whitespace)
	if digits := strings.TrimPrefix(s, "-"); digits == "" || numberLength(digits) != len(digits) {
		return math.NaN()
	}
	f, _ := strconv.ParseFloat(s, 64) // out of range gives infinity, as IEEE 754 asks
	return f
}

func formatNumber(f float64) string {
	switch {
	case f == 0:
		return "0"
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	default:
		return strconv.FormatFloat(f, 'f', -1, 64)
	}
}
