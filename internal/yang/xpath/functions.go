package xpath

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// A function is an entry of the library. One that takes 0 or 1 arguments defaults to ".".
type function struct {
	result     Type
	min, max   int
	takesNodes bool // the first argument must be a node-set
	run        func(c call) Value
}

const anyNumber = math.MaxInt

// functions is XPath 1.0 section 4, and then RFC 7950 section 10.
var functions = map[string]*function{
	"last":          {NumberType, 0, 0, false, func(c call) Value { return number(float64(c.size)) }},
	"position":      {NumberType, 0, 0, false, func(c call) Value { return number(float64(c.position)) }},
	"count":         {NumberType, 1, 1, true, func(c call) Value { return number(float64(len(c.args[0].nodes))) }},
	"id":            {NodeSetType, 1, 1, false, func(call) Value { return Value{} }}, // IDs need a DTD
	"local-name":    {StringType, 0, 1, true, func(c call) Value { return text(c.firstName().Local) }},
	"namespace-uri": {StringType, 0, 1, true, func(c call) Value { return text(c.firstName().Space) }},
	"name":          {StringType, 0, 1, true, func(c call) Value { return text(c.e.qualify(c.firstName(), c.firstName().Local)) }},

	"string":           {StringType, 0, 1, false, func(c call) Value { return text(c.str(0)) }},
	"concat":           {StringType, 2, anyNumber, false, concat},
	"starts-with":      {BooleanType, 2, 2, false, func(c call) Value { return boolean(strings.HasPrefix(c.str(0), c.str(1))) }},
	"contains":         {BooleanType, 2, 2, false, func(c call) Value { return boolean(strings.Contains(c.str(0), c.str(1))) }},
	"substring-before": {StringType, 2, 2, false, substringBefore},
	"substring-after":  {StringType, 2, 2, false, substringAfter},
	"substring":        {StringType, 2, 3, false, substring},
	"string-length":    {NumberType, 0, 1, false, func(c call) Value { return number(float64(utf8.RuneCountInString(c.str(0)))) }},
	"normalize-space":  {StringType, 0, 1, false, normalizeSpace},
	"translate":        {StringType, 3, 3, false, translate},

	"boolean": {BooleanType, 1, 1, false, func(c call) Value { return boolean(c.args[0].Bool()) }},
	"not":     {BooleanType, 1, 1, false, func(c call) Value { return boolean(!c.args[0].Bool()) }},
	"true":    {BooleanType, 0, 0, false, func(call) Value { return boolean(true) }},
	"false":   {BooleanType, 0, 0, false, func(call) Value { return boolean(false) }},
	"lang":    {BooleanType, 1, 1, false, lang},

	"number":  {NumberType, 0, 1, false, func(c call) Value { return number(c.num(0)) }},
	"sum":     {NumberType, 1, 1, true, sum},
	"floor":   {NumberType, 1, 1, false, func(c call) Value { return number(math.Floor(c.num(0))) }},
	"ceiling": {NumberType, 1, 1, false, func(c call) Value { return number(math.Ceil(c.num(0))) }},
	"round":   {NumberType, 1, 1, false, func(c call) Value { return number(round(c.num(0))) }},

	"current":              {NodeSetType, 0, 0, false, func(c call) Value { return nodeSet([]Node{c.e.current}) }},
	"re-match":             {BooleanType, 2, 2, false, reMatch},
	"deref":                {NodeSetType, 1, 1, true, deref},
	"derived-from":         {BooleanType, 2, 2, true, func(c call) Value { return derivedFrom(c, false) }},
	"derived-from-or-self": {BooleanType, 2, 2, true, func(c call) Value { return derivedFrom(c, true) }},
	"enum-value":           {NumberType, 1, 1, true, enumValue},
	"bit-is-set":           {BooleanType, 2, 2, true, bitIsSet},
}

func (f *function) arity() string {
	switch {
	case f.max == anyNumber:
		return fmt.Sprintf("%d or more arguments", f.min)
	case f.min != f.max:
		return fmt.Sprintf("%d or %d arguments", f.min, f.max)
	case f.min == 1:
		return "1 argument"
	default:
		return fmt.Sprintf("%d arguments", f.min)
	}
}

// A call is what a function works with.
type call struct {
	focus
	e      *evaluator
	syntax *Call
	args   []Value
}

func (e *evaluator) call(s *Call, f focus) Value {
	args := make([]Value, len(s.Args))
	for i, arg := range s.Args {
		args[i] = e.eval(arg, f)
		if s.Name == "not" || s.Name == "boolean" {
			args[i] = boolean(args[i].Bool()) // a Flag that is false may come first
		} else if nodes := args[i].nodes; len(nodes) > 1 && (i > 0 || !s.fn.takesNodes) {
			args[i].nodes = []Node{nodes[0]} // all that a conversion looks at; the rest can be freed
		}
	}
	v := s.fn.run(call{focus: f, e: e, syntax: s, args: args})
	e.spend(len(v.str) / bytesPerWork)
	return v
}

func (c call) str(i int) string  { return c.e.string(c.args[i]) }
func (c call) num(i int) float64 { return c.e.number(c.args[i]) }

// first returns the first node of the first argument, or nil.
func (c call) first() Node {
	if nodes := c.args[0].nodes; len(nodes) > 0 {
		return nodes[0]
	}
	return nil
}

func (c call) firstName() Name {
	if n := c.first(); n != nil {
		return n.Name()
	}
	return Name{}
}

func concat(c call) Value {
	var all strings.Builder
	for i := range c.args {
		all.WriteString(c.str(i))
	}
	return text(all.String())
}

func substringBefore(c call) Value {
	if before, _, found := strings.Cut(c.str(0), c.str(1)); found {
		return text(before)
	}
	return text("")
}

func substringAfter(c call) Value {
	_, after, _ := strings.Cut(c.str(0), c.str(1))
	return text(after)
}

// substring compares positions as floats, which gives NaN and infinity their specified effects.
func substring(c call) Value {
	from, to := round(c.num(1)), math.Inf(1)
	if len(c.args) == 3 {
		to = from + round(c.num(2))
	}
	var out strings.Builder
	position := 0.0
	for _, r := range c.str(0) {
		if position++; position >= from && position < to {
			out.WriteRune(r)
		}
	}
	return text(out.String())
}

func normalizeSpace(c call) Value {
	words := strings.FieldsFunc(c.str(0), func(r rune) bool { return strings.ContainsRune(whitespace, r) })
	return text(strings.Join(words, " "))
}

func translate(c call) Value {
	from, to := []rune(c.str(1)), []rune(c.str(2))
	replacement := make(map[rune]rune)
	for i, r := range slices.Backward(from) { // the first occurrence wins
		replacement[r] = -1
		if i < len(to) {
			replacement[r] = to[i]
		}
	}
	return text(strings.Map(func(r rune) rune {
		if with, ok := replacement[r]; ok {
			return with
		}
		return r
	}, c.str(0)))
}

func lang(c call) Value {
	xmlLang := Name{Space: "http://www.w3.org/XML/1998/namespace", Local: "lang"}
	for n := c.node; n != nil; n = n.Parent() {
		for _, a := range attributes(n) {
			if value, _ := a.Text(); a.Name() == xmlLang {
				return boolean(strings.HasPrefix(strings.ToLower(value)+"-", strings.ToLower(c.str(0))+"-"))
			}
		}
	}
	return boolean(false)
}

func sum(c call) Value {
	total := 0.0
	for _, n := range c.args[0].nodes {
		total += parseNumber(c.e.stringValue(n))
	}
	return number(total)
}

// round takes halves towards positive infinity and keeps the sign of zero.
func round(f float64) float64 {
	r := math.Floor(f)
	if f-r >= 0.5 {
		r++
	}
	return math.Copysign(r, f)
}
