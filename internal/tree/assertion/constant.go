package assertion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// refuseConstants finds what makes an expression pass whatever the device says.
func refuseConstants(expr *xpath.Expr) error {
	conditions := []xpath.Syntax{expr.Syntax()}
	xpath.Walk(expr.Syntax(), func(s xpath.Syntax) { conditions = append(conditions, conditionsIn(s)...) })
	for _, s := range conditions {
		switch {
		case readsData(s):
		case s.Type() == xpath.StringType && s == expr.Syntax():
			return errors.New("it is a constant string, which says nothing about the device. Remove the quotes around it")
		case s.Type() == xpath.StringType:
			return fmt.Errorf("the constant string %q stands where a condition belongs. Compare something with it",
				clip(constant(expr, s).String(), maxValue))
		case s.Type() == xpath.NumberType:
			return fmt.Errorf("the constant number %s stands where a condition belongs. Compare something with it", constant(expr, s))
		}
	}
	if fold(expr, expr.Syntax()) == True {
		return errors.New("it is true whatever the device says, so it cannot fail")
	}
	return nil
}

// conditionsIn returns the direct parts of s that are taken as true or false.
func conditionsIn(s xpath.Syntax) []xpath.Syntax {
	var predicates []xpath.Syntax
	switch s := s.(type) {
	case *xpath.Binary:
		if s.Op == xpath.And || s.Op == xpath.Or {
			return []xpath.Syntax{s.Left, s.Right}
		}
	case *xpath.Call:
		if s.Name == "not" || s.Name == "boolean" {
			return s.Args
		}
	case *xpath.Filter:
		predicates = slices.Clone(s.Predicates)
	case *xpath.Path:
		for _, step := range s.Steps {
			predicates = append(predicates, step.Predicates...)
		}
	}
	// A number in a predicate is a position.
	return slices.DeleteFunc(predicates, func(p xpath.Syntax) bool { return p.Type() == xpath.NumberType })
}

func readsData(s xpath.Syntax) (reads bool) {
	xpath.Walk(s, func(part xpath.Syntax) { reads = reads || part.Type() == xpath.NodeSetType })
	return reads || calls(s, "position", "last", "lang")
}

func calls(s xpath.Syntax, functions ...string) (found bool) {
	xpath.Walk(s, func(part xpath.Syntax) {
		call, ok := part.(*xpath.Call)
		found = found || ok && slices.Contains(functions, call.Name)
	})
	return found
}

// constant evaluates a part that reads no data. One that fails, as re-match()
// can, fails again in every round.
func constant(expr *xpath.Expr, s xpath.Syntax) xpath.Value {
	v, _ := expr.EvalPart(context.Background(), s, newRoot(nil))
	return v
}

// fold returns the verdict that a condition has on any data, or else NoData.
func fold(expr *xpath.Expr, s xpath.Syntax) Verdict {
	if !readsData(s) {
		return verdictOf(constant(expr, s).Bool())
	}
	switch s := s.(type) {
	case *xpath.Path:
		if s.Start == nil && !slices.ContainsFunc(s.Steps, func(step xpath.Step) bool { return step.Source != "." }) {
			return True // the root
		}
	case *xpath.Call:
		switch s.Name {
		case "boolean":
			return fold(expr, s.Args[0])
		case "not":
			return fold(expr, s.Args[0]).negated()
		}
	case *xpath.Binary:
		if s.Op != xpath.And && s.Op != xpath.Or {
			return foldCount(expr, s)
		}
		settles, left, right := verdictOf(s.Op == xpath.Or), fold(expr, s.Left), fold(expr, s.Right)
		if left == settles || right == settles || s.Op == xpath.Or && alwaysOneDiffers(s.Left, s.Right) {
			return settles
		} else if left == right {
			return left
		}
	}
	return NoData
}

// foldCount is fold for a comparison such as count(…) >= 0.
func foldCount(expr *xpath.Expr, b *xpath.Binary) Verdict {
	trial := xpath.Binary{Op: b.Op, Left: b.Left, Right: b.Right}
	count, bound := &trial.Left, b.Right
	if readsData(bound) {
		count, bound = &trial.Right, b.Left
	}
	call, ok := (*count).(*xpath.Call)
	if !ok || call.Name != "count" && call.Name != "string-length" || b.Type() != xpath.BooleanType || readsData(bound) {
		return NoData
	}
	// The comparison can change its result only at the bound.
	at := math.Floor(constant(expr, bound).Number())
	if !(at > 0) {
		at = 0
	}
	var verdicts []Verdict
	for _, n := range []float64{0, at, at + 1} {
		*count = xpath.Number(n)
		verdicts = append(verdicts, verdictOf(constant(expr, &trial).Bool()))
	}
	if len(slices.Compact(verdicts)) > 1 {
		return NoData
	}
	return verdicts[0]
}

// alwaysOneDiffers recognises the sides of x != 'a' or x != 'b', where "and" was meant.
func alwaysOneDiffers(left, right xpath.Syntax) bool {
	leftPath, a := comparison(left, xpath.NotEqual)
	rightPath, b := comparison(right, xpath.NotEqual)
	return leftPath != nil && rightPath != nil && a != b &&
		leftPath.Steps[len(leftPath.Steps)-1].Source == rightPath.Steps[len(rightPath.Steps)-1].Source
}

// comparison takes path op 'literal' apart. The path is nil for anything else.
func comparison(s xpath.Syntax, op xpath.Op) (*xpath.Path, xpath.Literal) {
	if b, ok := s.(*xpath.Binary); ok && b.Op == op {
		path, isPath := b.Left.(*xpath.Path)
		if literal, isLiteral := b.Right.(xpath.Literal); isPath && isLiteral && len(path.Steps) > 0 {
			return path, literal
		}
	}
	return nil, ""
}
