// Package assertion evaluates an XPath expression over XML that has no schema,
// and says in words what it saw. It is what the netconf health check runs. With
// YANG, it also finds the mistakes that would keep an expression from failing.
//
// Paths start at the children of <data>, and names without a prefix match in
// every namespace. White space around a value is ignored. A leaf that holds
// "false" is false, where XPath would call it true for being there.
package assertion

import (
	"context"
	"fmt"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A Verdict is what an assertion comes to. Only True is a pass.
type Verdict uint8

const (
	// NoData means that the answer rests on a value that is not there. XPath by
	// itself would call not(state = 'down') true of a device that reports no state.
	//
	// A test for presence, such as not(/alarms/alarm), is True or False unless
	// even its first step selects nothing, which is what a misspelt or missing
	// model looks like. count() is always taken at its word.
	//
	// Boolean leaves that disagree are neither true nor false, and so NoData too.
	NoData Verdict = iota
	// False means that the data contradicts the assertion.
	False
	// True means that the data bears it out.
	True
)

func (v Verdict) negated() Verdict {
	if v == NoData {
		return v
	}
	return verdictOf(v == False)
}

// A Result is a verdict and its grounds.
type Result struct {
	Verdict Verdict
	// Saw is one short line, such as `oper-status is "down"` or
	// `nothing matches /interfaces/interface[name='eth9']`.
	Saw string
	// Unseen is set for a True that may be an accident: it says which name of
	// the expression the data does not have at all. MissingEntry says the same of
	// a list entry, which no YANG can vouch for.
	Unseen, MissingEntry string
}

// An Assertion is a compiled expression. It is safe for concurrent use.
type Assertion struct{ expr *xpath.Expr }

// Compile parses an expression. Prefixes, which may be nil, maps the prefixes
// that it uses to namespaces. An expression that cannot fail is refused.
func Compile(source string, prefixes map[string]string) (*Assertion, error) {
	expr, err := xpath.Compile(source, xpath.Namespaces{Prefixes: prefixes})
	if err != nil {
		return nil, err
	}
	xpath.Walk(expr.Syntax(), func(s xpath.Syntax) {
		if c, ok := s.(*xpath.Call); ok && withoutYANG[c.Name] != "" {
			err = fmt.Errorf("XPath %.200q: %s() needs the device's YANG, which a check does not load; %s",
				source, c.Name, withoutYANG[c.Name])
		}
	})
	if err != nil {
		return nil, err
	}
	if err := refuseConstants(expr); err != nil {
		return nil, fmt.Errorf("XPath %.200q: %w", source, err)
	}
	return &Assertion{expr}, nil
}

// Type is the type of the expression's value.
func (a *Assertion) Type() xpath.Type { return a.expr.Syntax().Type() }

// withoutYANG has the way out for each function that needs a schema.
var withoutYANG = map[string]string{
	"deref":                "write the path to the target",
	"derived-from":         "compare the identity's name with contains()",
	"derived-from-or-self": "compare the identity's name with contains()",
	"enum-value":           "compare the enum's name",
	"bit-is-set":           "look for the bit's name with contains()",
}

// Eval evaluates the assertion over the children of data, which may be nil. It
// fails only for the reasons that [xpath.Expr.Eval] gives.
func (a *Assertion) Eval(ctx context.Context, data *xmltree.Element) (Result, error) {
	j := judge{ctx: ctx, expr: a.expr, root: newRoot(data)}
	verdict, facts := j.condition(a.expr.Syntax())
	if j.err != nil {
		return Result{}, j.err
	}
	result := Result{Verdict: verdict, Saw: summarize(facts, verdict)}
	if verdict == True {
		result.Unseen, result.MissingEntry = a.unseen(data), j.missingEntry()
	}
	return result, j.err
}
