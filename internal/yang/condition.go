package yang

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/pattern"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// Expression is an XPath expression of a module.
type Expression struct {
	Text string
	// XPath is never nil: a lenient schema drops what does not compile.
	XPath *xpath.Expr
}

// Must is a must statement. Its context node is the node that has it; for
// input and output, that is the operation's node.
type Must struct {
	Expression
	ErrorMessage string // "" if the module gives none
	ErrorAppTag  string // "" if the module gives none
}

// When is a when statement (RFC 7950 section 7.21.5).
type When struct {
	Expression
	// OnParent says that the context node is the data parent, as for the when
	// of an augment, uses, choice or case. Otherwise it is the node itself.
	// Nodes that come from one such statement share the *When.
	OnParent bool
}

// expressionKey has all that an expression's meaning depends on: its prefixes
// are those of its file, and its other names are in the module that uses it.
type expressionKey struct {
	stmt *statement
	ns   *Module
}

// expression compiles the argument of s. It returns nil after reporting a fault.
func (c *compiler) expression(s *statement, ns *Module) *Expression {
	key := expressionKey{s, ns}
	e, known := c.expressions[key]
	if known {
		return e
	}
	compiled, err := xpath.Compile(s.Arg, xpath.Namespaces{Prefixes: c.units[s.File].namespaces, Default: ns.Namespace})
	if err != nil {
		c.failf(s, "%s: %v", s.Keyword, err)
	} else {
		if c.opts.Lenient {
			srLinux := strings.HasPrefix(ns.Namespace, "urn:nokia.com:srlinux:") || strings.HasPrefix(ns.Namespace, "urn:srl_nokia")
			compiled = compiled.With(xpath.Habits{BareIdentities: true, SRLinux: srLinux})
		}
		e = &Expression{Text: s.Arg, XPath: compiled}
	}
	c.expressions[key] = e
	return e
}

func (c *compiler) must(s *statement, n *Node) *Must {
	e := c.expression(s, n.Module)
	if e == nil {
		return nil
	}
	custom := customError(s)
	return &Must{Expression: *e, ErrorMessage: custom.Message, ErrorAppTag: custom.AppTag}
}

// when compiles a when statement, which may be missing.
func (c *compiler) when(s *statement, ns *Module, onParent bool) *When {
	if s == nil {
		return nil
	}
	e := c.expression(s, ns)
	if e == nil {
		return nil
	}
	return &When{Expression: *e, OnParent: onParent}
}

// patternRule is a pattern statement.
type patternRule struct {
	*pattern.Pattern
	inverted bool
	custom   ValueError
}

func (c *compiler) patternRule(s *statement) *patternRule {
	key := patternKey{s.Arg, c.hasAnchors(s)}
	compiled := c.patterns[key]
	if compiled == nil {
		compile := pattern.Compile
		if key.anchors {
			compile = pattern.CompileAnchored
		}
		var err error
		if compiled, err = compile(s.Arg); err != nil {
			c.failf(s, "%v", err)
			return nil
		}
		c.patterns[key] = compiled
	}
	return &patternRule{Pattern: compiled, inverted: s.Find("modifier") != nil, custom: customError(s)}
}

type patternKey struct {
	text    string
	anchors bool
}

// hasAnchors reports whether ^ and $ in a pattern are POSIX's anchors. OpenConfig
// wrote them so until 2020, and from 2017 said so with an extension.
func (c *compiler) hasAnchors(s *statement) bool {
	if !strings.HasPrefix(strings.TrimLeft(s.Arg, "("), "^") && !strings.HasSuffix(s.Arg, "$") {
		return false
	}
	posix := func(s *statement) bool { return strings.HasSuffix(s.Keyword, ":regexp-posix") }
	return c.opts.Lenient && strings.HasPrefix(s.Arg, "^") ||
		slices.ContainsFunc(s.File.Root.Sub, posix) || slices.ContainsFunc(c.moduleOf(s).units[0].root.Sub, posix)
}
