package yang

import (
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

func (c *compiler) selectFeatures(m *module) {
	for s := range m.body {
		if s.Keyword == "feature" && c.featureIsOn(s, s) {
			m.Features = append(m.Features, s.Arg)
		}
	}
}

// checkFeatureOptions refuses a misspelt feature, which would silently stay on.
func (c *compiler) checkFeatureOptions() {
	var known []string
	loaded := map[string]bool{}
	for _, m := range c.modules {
		loaded[m.Name] = true
		known = append(known, m.Name+":*")
		for s := range m.body {
			if s.Keyword == "feature" {
				known = append(known, m.Name+":"+s.Arg)
			}
		}
	}
	named := slices.Clone(c.opts.DisabledFeatures)
	for _, module := range slices.Sorted(maps.Keys(c.opts.Features)) {
		for _, feature := range c.opts.Features[module] {
			if loaded[module] {
				named = append(named, module+":"+feature)
			}
		}
	}
	for _, name := range named {
		if !slices.Contains(known, name) {
			c.report(&Error{Message: "no loaded module has the feature " + quote(name) + " (written MODULE:FEATURE)" + suggest(name, known)})
			c.incomplete = c.incomplete || slices.Contains(c.opts.DisabledFeatures, name) // the user's slip, and not a module's
		}
	}
}

func (c *compiler) featureIsOn(def, at *statement) bool {
	on, known := c.features[def]
	if known || !c.enter(def, at) {
		return on
	}
	defer c.leave(def)
	module := c.moduleOf(def).Name
	only, limited := c.opts.Features[module]
	on = c.isSupported(def) &&
		(!limited || slices.Contains(only, def.Arg)) &&
		!slices.Contains(c.opts.DisabledFeatures, module+":"+def.Arg) &&
		!slices.Contains(c.opts.DisabledFeatures, module+":*")
	c.features[def] = on
	return on
}

// isSupported reports whether all if-feature statements of s hold.
func (c *compiler) isSupported(s *statement) bool {
	supported := true
	for condition := range s.All("if-feature") {
		holds, known := c.features[condition]
		if !known {
			holds = c.evaluateIfFeature(condition)
			c.features[condition] = holds
		}
		supported = supported && holds
	}
	return supported
}

// evaluateIfFeature takes a faulty expression as true, so that a lenient schema
// keeps the node.
func (c *compiler) evaluateIfFeature(s *statement) bool {
	if !s.File.V11 && !syntax.IsReference(s.Arg) {
		c.failf(s, "if-feature %s is not a feature name; an expression needs yang-version 1.1", quote(s.Arg))
	}
	if strings.Count(s.Arg, "(") > maxNesting {
		c.failf(s, "if-feature has more parentheses than the limit of %d", maxNesting)
		return true
	}
	p := featureExpression{scanner: scanner{s.Arg}, c: c, at: s}
	holds := p.or() || p.undecided
	if p.malformed || !p.done() {
		c.failf(s, `if-feature %s is not valid: join feature names with "and", "or", "not" and parentheses`, quote(s.Arg))
		return true
	}
	return holds
}

// featureExpression evaluates the grammar of RFC 7950 section 7.20.2 as it
// parses. It never short-circuits, so that every name is checked.
type featureExpression struct {
	scanner
	c         *compiler
	at        *statement
	malformed bool
	undecided bool // it names a feature that may be on or off
}

func (p *featureExpression) or() bool {
	holds := p.and()
	for p.keyword("or") {
		holds = p.and() || holds
	}
	return holds
}

func (p *featureExpression) and() bool {
	holds := p.factor()
	for p.keyword("and") {
		holds = p.factor() && holds
	}
	return holds
}

func (p *featureExpression) factor() bool {
	negated := false
	for p.at.File.V11 && p.keyword("not") {
		negated = !negated
	}
	if p.accept("(") {
		holds := p.or()
		p.malformed = !p.accept(")") || p.malformed
		return holds != negated
	}
	name := p.reference()
	if name == "" {
		p.malformed = true
		return true
	}
	def := p.c.resolve(p.at, "feature", name)
	if def == nil {
		return true
	}
	if _, known := p.c.opts.Features[p.c.moduleOf(def).Name]; !known && p.c.opts.OtherFeaturesUnknown {
		p.undecided = true
	}
	return p.c.featureIsOn(def, p.at) != negated
}
