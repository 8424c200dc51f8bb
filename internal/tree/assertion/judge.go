package assertion

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A judge evaluates an expression in three-valued logic, collecting the facts
// that decide it. It keeps its first error.
type judge struct {
	ctx  context.Context
	expr *xpath.Expr
	root *node
	err  error
}

func (j *judge) eval(s xpath.Syntax) xpath.Value {
	if j.err == nil {
		j.err = j.ctx.Err()
	}
	if j.err != nil {
		return xpath.Value{}
	}
	v, err := j.expr.EvalPart(j.ctx, s, j.root)
	j.err = err
	return v
}

func verdictOf(holds bool) Verdict {
	if holds {
		return True
	}
	return False
}

// condition judges an expression whose value is used as a boolean.
func (j *judge) condition(s xpath.Syntax) (Verdict, []string) {
	if s.Type() == xpath.NodeSetType {
		return j.presence(s)
	}
	if b, ok := s.(*xpath.Binary); ok && (b.Op == xpath.And || b.Op == xpath.Or) {
		return j.junction(b)
	}
	if c, ok := s.(*xpath.Call); ok && (c.Name == "not" || c.Name == "boolean") {
		verdict, facts := j.condition(c.Args[0])
		if c.Name == "not" {
			verdict = verdict.negated()
		}
		return verdict, facts
	}
	facts, missing := j.inputs(s)
	if missing != nil {
		return NoData, missing
	}
	value := j.eval(s)
	return verdictOf(value.Bool() && value.String() != "false"), facts
}

func (j *judge) selects(s xpath.Syntax) bool { return len(j.eval(s).Nodes()) > 0 }

// junction judges "and" and "or": one side can settle it whatever the other lacks.
func (j *judge) junction(b *xpath.Binary) (Verdict, []string) {
	settles := verdictOf(b.Op == xpath.Or)
	left, leftFacts := j.condition(b.Left)
	right, rightFacts := j.condition(b.Right)
	switch {
	case left == right:
		return left, append(leftFacts, rightFacts...)
	case left == settles || (left == NoData && right != settles):
		return left, leftFacts
	default:
		return right, rightFacts
	}
}

// presence judges a node-set that is used as a boolean.
func (j *judge) presence(s xpath.Syntax) (Verdict, []string) {
	if value := j.eval(s); len(value.Nodes()) > 0 {
		fact := describe(value.Nodes())
		if value.Bool() && slices.ContainsFunc(value.Nodes(), xpath.IsFalse) {
			return NoData, []string{fact + "; select one, or count those that are false"}
		}
		return verdictOf(value.Bool()), []string{fact}
	}
	fact, modelAbsent := j.whyEmpty(s)
	if modelAbsent {
		return NoData, []string{fact}
	}
	return False, []string{fact}
}

// inputs describes the values that an expression reads, and those that it lacks.
func (j *judge) inputs(s xpath.Syntax) (facts, missing []string) {
	if s.Type() == xpath.NodeSetType {
		if nodes := j.eval(s).Nodes(); len(nodes) > 0 {
			return []string{describe(nodes)}, nil
		}
		fact, _ := j.whyEmpty(s)
		return nil, []string{fact}
	}
	var operands []xpath.Syntax
	switch s := s.(type) {
	case *xpath.Binary:
		operands = []xpath.Syntax{s.Left, s.Right}
	case *xpath.Negation:
		operands = []xpath.Syntax{s.Operand}
	case *xpath.Call:
		if s.Name == "count" {
			return []string{fmt.Sprintf("the count of %s is %s", subject(s.Args[0]), j.eval(s))}, nil
		}
		operands = s.Args
	}
	for _, operand := range operands {
		f, m := j.inputs(operand)
		facts, missing = append(facts, f...), append(missing, m...)
	}
	if word, ok := bareWord(s); ok && !j.selects(operands[1]) {
		missing = append(missing, quoteHint(word))
	}
	return facts, missing
}

// whyEmpty names the step at which a path loses its last node, and reports
// whether the device has no top-level node of that name at all.
func (j *judge) whyEmpty(s xpath.Syntax) (fact string, modelAbsent bool) {
	switch s := s.(type) {
	case *xpath.Path:
		return j.whyPathEmpty(s)
	case *xpath.Binary:
		left, leftAbsent := j.whyEmpty(s.Left)
		right, rightAbsent := j.whyEmpty(s.Right)
		return left + " and " + right, leftAbsent || rightAbsent
	case *xpath.Filter:
		if !j.selects(s.Set) {
			return j.whyEmpty(s.Set)
		}
	}
	return "nothing matches the predicate on " + subject(s), false
}

func (j *judge) whyPathEmpty(p *xpath.Path) (fact string, modelAbsent bool) {
	if p.Start != nil && !j.selects(p.Start) {
		return j.whyEmpty(p.Start)
	}
	if len(j.root.el.Children) == 0 {
		return "the device returned no data", true
	}
	upTo := func(steps ...xpath.Step) []xpath.Node {
		return j.eval(&xpath.Path{Absolute: p.Absolute, Start: p.Start, Steps: steps}).Nodes()
	}
	i := 0
	for i < len(p.Steps)-1 && len(upTo(p.Steps[:i+1]...)) > 0 {
		i++
	}
	step, before := p.Steps[i], p.Steps[:i:i]
	fact = "nothing matches " + clip(step.Source, maxPath)
	unfiltered := append(slices.Clone(before), xpath.Step{Axis: step.Axis, Test: step.Test, Name: step.Name})
	if len(upTo(unfiltered...)) == 0 {
		first := p.Start == nil && !slices.ContainsFunc(before, func(s xpath.Step) bool { return s.Test == xpath.Named })
		return fact + didYouMean(step.Name.Local, upTo(append(before, xpath.Step{Axis: step.Axis})...)), first
	}
	// Say what the first predicate that rules everything out was looking at.
	last := &unfiltered[i]
	for _, predicate := range step.Predicates {
		kept := last.Predicates
		if last.Predicates = append(last.Predicates, predicate); len(upTo(unfiltered...)) == 0 {
			last.Predicates = kept
			fact += j.candidates(p, unfiltered, predicate)
			if word, ok := bareWord(predicate); ok && len(upTo(append(unfiltered, word)...)) == 0 {
				fact += "; " + quoteHint(word)
			}
			return fact, false
		}
	}
	return fact, false
}

// candidates describes the leaf that a predicate such as [name='eth9'] compares.
func (j *judge) candidates(p *xpath.Path, steps []xpath.Step, predicate xpath.Syntax) string {
	b, ok := predicate.(*xpath.Binary)
	if !ok {
		return ""
	}
	leaf, ok := b.Left.(*xpath.Path)
	if !ok || leaf.Absolute || leaf.Start != nil {
		return ""
	}
	nodes := j.eval(&xpath.Path{Absolute: p.Absolute, Start: p.Start, Steps: slices.Concat(steps, leaf.Steps)}).Nodes()
	if len(nodes) == 0 {
		return ""
	}
	return " (" + describe(nodes) + ")"
}

// missingEntry describes a list entry that the expression picks by its key, to
// look into it, and that is not there: the eth9 of count(a[name='eth9'][down]) = 0.
func (j *judge) missingEntry() (fact string) {
	xpath.Walk(j.expr.Syntax(), func(s xpath.Syntax) {
		if p, ok := s.(*xpath.Path); ok && p.Absolute {
			for i := range p.Steps {
				fact = cmp.Or(fact, j.missingAt(p, i))
			}
		}
	})
	return fact
}

func (j *judge) missingAt(p *xpath.Path, i int) string {
	step := p.Steps[i]
	if len(step.Predicates) == 0 {
		return ""
	}
	first, looksInto := step.Predicates[0], len(step.Predicates) > 1 || i < len(p.Steps)-1
	for b, ok := first.(*xpath.Binary); ok && b.Op == xpath.And; b, ok = first.(*xpath.Binary) {
		first, looksInto = b.Left, true
	}
	key, value := comparison(first, xpath.Equal)
	if key == nil || !looksInto {
		return ""
	}
	with := func(predicates ...xpath.Syntax) []xpath.Node {
		last := xpath.Step{Axis: step.Axis, Test: step.Test, Name: step.Name, Predicates: predicates}
		return j.eval(&xpath.Path{Absolute: true, Steps: append(p.Steps[:i:i], last)}).Nodes()
	}
	entries := with()
	if len(entries) == 0 {
		return ""
	}
	if leaves := entries[0].Children(nil, xpath.Name{}); len(leaves) == 0 || !key.Steps[0].Name.Matches(leaves[0].Name()) || len(with(first)) > 0 {
		return ""
	}
	return fmt.Sprintf("no %s has the %s %q", clip(step.Name.Local, maxValue), clip(key.Steps[0].Name.Local, maxValue), clip(string(value), maxValue))
}

// bareWord returns the eth9 of name=eth9, which XPath takes for an element.
func bareWord(s xpath.Syntax) (word xpath.Step, ok bool) {
	b, ok := s.(*xpath.Binary)
	if !ok || b.Op != xpath.Equal && b.Op != xpath.NotEqual {
		return word, false
	}
	p, ok := b.Right.(*xpath.Path)
	if !ok || len(p.Steps) != 1 {
		return word, false
	}
	return p.Steps[0], p.Steps[0].Source == p.Steps[0].Name.Local
}
