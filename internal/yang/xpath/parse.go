package xpath

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/yang/pattern"
)

// precedence lists the binary operators, loosest first. Union binds tighter than unary minus.
var precedence = [][]Op{
	{Or},
	{And},
	{Equal, NotEqual},
	{Less, LessEqual, Greater, GreaterEqual},
	{Add, Subtract},
	{Multiply, Divide, Modulo},
}

var axes = map[string]Axis{
	"ancestor": Ancestor, "ancestor-or-self": AncestorOrSelf, "attribute": AttributeAxis, "child": Child,
	"descendant": Descendant, "descendant-or-self": DescendantOrSelf, "following": Following,
	"following-sibling": FollowingSibling, "namespace": NamespaceAxis, "parent": Parent,
	"preceding": Preceding, "preceding-sibling": PrecedingSibling, "self": Self,
}

var nodeTests = map[string]Test{"node": AnyNode, "text": TextNode, "comment": NoNode, "processing-instruction": NoNode}

// A parser keeps its first error and from then on sees only the end of the
// input, so that every rule returns without checking for errors.
type parser struct {
	source string
	ns     Namespaces
	tokens []token
	next   int
	depth  int
	err    *SyntaxError
}

func parse(source string, ns Namespaces) (Syntax, error) {
	if len(source) > maxLength {
		return nil, errorAt(source, maxLength, fmt.Sprintf("longer than the limit of %d bytes", maxLength))
	}
	tokens, err := lex(source)
	if err != nil {
		return nil, err
	}
	p := parser{source: source, ns: ns, tokens: tokens}
	s := p.expression()
	if t := p.peek(0); t.kind != endToken {
		p.fail(t, "expected an operator, found %s", t)
	}
	if p.err != nil {
		return nil, p.err
	}
	markReach(s)
	return s, nil
}

func (p *parser) fail(at token, format string, args ...any) {
	if p.err == nil {
		p.err = errorAt(p.source, at.start, fmt.Sprintf(format, args...)+p.unclosed(at, "[", "]")+p.unclosed(at, "(", ")"))
	}
	p.next = len(p.tokens) - 1
}

// unclosed names the last bracket before a mistake that is never closed. That is
// the likely cause, though the parser only stumbles further on.
func (p *parser) unclosed(mistake token, opening, closing string) string {
	closers := 0
	for _, t := range slices.Backward(p.tokens) {
		switch {
		case t.text == closing:
			closers++
		case t.text != opening:
		case closers > 0:
			closers--
		case t.start < mistake.start:
			return fmt.Sprintf("; the %q at character %d is never closed", opening, utf8.RuneCountInString(p.source[:t.start])+1)
		}
	}
	return ""
}

func (p *parser) peek(n int) token { return p.tokens[min(p.next+n, len(p.tokens)-1)] }

func (p *parser) take() token {
	t := p.peek(0)
	p.next = min(p.next+1, len(p.tokens)-1)
	return t
}

func (p *parser) accept(text string) bool {
	if p.peek(0).text != text {
		return false
	}
	p.take()
	return true
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.fail(p.peek(0), "expected %q, found %s", text, p.peek(0))
	}
}

// since returns the source from a token up to the next one.
func (p *parser) since(first token) string {
	return strings.TrimRight(p.source[first.start:p.peek(0).start], whitespace)
}

// nested runs a rule that can lead back to itself.
func (p *parser) nested(rule func() Syntax) Syntax {
	if p.depth == maxDepth {
		p.fail(p.peek(0), "nested more than %d deep", maxDepth)
		return Number(0)
	}
	p.depth++
	defer func() { p.depth-- }()
	return rule()
}

func (p *parser) expression() Syntax {
	return p.nested(func() Syntax { return p.binary(0) })
}

func (p *parser) binary(level int) Syntax {
	if level == len(precedence) {
		return p.unary()
	}
	left := p.binary(level + 1)
	for slices.Contains(precedence[level], Op(p.peek(0).text)) {
		op := Op(p.take().text)
		left = &Binary{Op: op, Left: left, Right: p.binary(level + 1)}
	}
	if or, ok := left.(*Binary); ok && or.Op == Or && level == 0 && or.alternatives == nil {
		or.alternatives = indexAlternatives(or)
	}
	return left
}

func (p *parser) unary() Syntax {
	if p.accept("-") {
		return &Negation{Operand: p.nested(p.unary)}
	}
	left := p.path()
	for bar := p.peek(0); p.accept("|"); bar = p.peek(0) {
		right := p.path()
		p.needNodes(left, bar)
		p.needNodes(right, bar)
		left = &Binary{Op: Union, Left: left, Right: right}
	}
	return left
}

func (p *parser) needNodes(s Syntax, user token) {
	if s.Type() != NodeSetType {
		p.fail(user, "%s needs a node-set, not a %s", user, s.Type())
	}
}

func (p *parser) atSlash() bool { return p.peek(0).text == "/" || p.peek(0).text == "//" }

func (p *parser) atStep(n int) bool {
	t := p.peek(n)
	return t.kind == nameToken || t.text == "." || t.text == ".." || t.text == "*" || t.text == "@"
}

func (p *parser) atCall() bool {
	_, isTest := nodeTests[p.peek(0).text]
	return p.peek(0).kind == nameToken && p.peek(1).text == "(" && !isTest
}

func (p *parser) path() Syntax {
	first := p.peek(0)
	path := &Path{Absolute: p.atSlash()}
	switch {
	case first.text == "/" && !p.atStep(1):
		p.take()
		return path
	case path.Absolute:
	case p.atStep(0) && !p.atCall():
		path.Steps = append(path.Steps, p.step(first))
	default:
		if path.Start = p.filter(); !p.atSlash() {
			return path.Start
		}
		p.needNodes(path.Start, p.peek(0))
	}
	for p.atSlash() {
		if p.take().text == "//" {
			path.Steps = append(path.Steps, Step{Axis: DescendantOrSelf, Test: AnyNode, Source: p.since(first)})
		}
		path.Steps = append(path.Steps, p.step(first))
	}
	path.plan()
	return path
}

func (p *parser) step(first token) Step {
	var s Step
	switch {
	case p.accept("."):
		s = Step{Axis: Self, Test: AnyNode}
	case p.accept(".."):
		s = Step{Axis: Parent, Test: AnyNode}
	default:
		s.Axis = p.axis()
		p.nodeTest(&s)
		s.Predicates = p.predicates()
		s.plan()
	}
	s.Source = p.since(first)
	return s
}

func (p *parser) axis() Axis {
	if p.accept("@") {
		return AttributeAxis
	}
	if p.peek(1).text != "::" {
		return Child
	}
	name := p.take()
	axis, ok := axes[name.text]
	if !ok {
		p.fail(name, "%s is not an axis", name)
	}
	p.take()
	return axis
}

func (p *parser) nodeTest(s *Step) {
	t := p.take()
	test, isTest := nodeTests[t.text]
	switch {
	case t.text == "*":
	case t.kind != nameToken:
		p.fail(t, "expected a name, found %s", t)
	case isTest && p.accept("("):
		s.Test = test
		if t.text == "processing-instruction" && p.peek(0).kind == literalToken {
			p.take()
		}
		p.expect(")")
	default:
		p.resolve(s, t)
	}
}

func (p *parser) resolve(s *Step, t token) {
	prefix, local, found := strings.Cut(t.text, ":")
	if !found {
		s.Name.Local = t.text
		if s.Axis != AttributeAxis {
			s.Name.Space = p.ns.Default
		}
		return
	}
	space, ok := p.ns.Prefixes[prefix]
	if !ok {
		p.fail(t, "the prefix %q is not declared", prefix)
	}
	s.Prefix, s.Name = prefix, Name{Space: space, Local: strings.TrimSuffix(local, "*")}
}

func (p *parser) predicates() []Syntax {
	var all []Syntax
	for p.accept("[") {
		all = append(all, p.expression())
		p.expect("]")
	}
	return all
}

func (p *parser) filter() Syntax {
	s := p.primary()
	if p.peek(0).text != "[" {
		return s
	}
	p.needNodes(s, p.peek(0))
	return &Filter{Set: s, Predicates: p.predicates()}
}

func (p *parser) primary() Syntax {
	switch t := p.take(); {
	case t.kind == literalToken:
		return Literal(t.text[1 : len(t.text)-1])
	case t.kind == numberToken:
		return Number(parseNumber(t.text))
	case t.kind == nameToken:
		return p.call(t)
	case t.text == "(":
		s := p.expression()
		p.expect(")")
		return s
	default:
		p.fail(t, "expected a path, a value or a function, found %s", t)
		return Number(0)
	}
}

func (p *parser) call(name token) Syntax {
	c := &Call{Name: name.text, fn: functions[name.text]}
	if c.fn == nil {
		p.fail(name, "%s is not a function of XPath 1.0 or YANG", name)
		return Number(0)
	}
	p.expect("(")
	for more := p.peek(0).text != ")"; more; more = p.accept(",") {
		c.Args = append(c.Args, p.expression())
	}
	p.expect(")")
	if len(c.Args) < c.fn.min || len(c.Args) > c.fn.max {
		p.fail(name, "%s() takes %s, not %d", c.Name, c.fn.arity(), len(c.Args))
		return Number(0)
	}
	if len(c.Args) == 0 && c.fn.max == 1 {
		c.Args = []Syntax{&Path{Steps: []Step{{Axis: Self, Test: AnyNode, Source: "."}}}}
	}
	if c.fn.takesNodes {
		p.needNodes(c.Args[0], name)
	}
	if c.Name == "re-match" {
		p.compilePattern(c, name)
	}
	return c
}

func (p *parser) compilePattern(c *Call, at token) {
	source, ok := c.Args[1].(Literal)
	if !ok {
		return
	}
	var err error
	if c.pattern, err = pattern.Compile(string(source)); err != nil {
		p.fail(at, "%v", err)
	}
}
