package assertion

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// Known is what is known of the replies that an assertion will judge. Every field is optional.
type Known struct {
	// Schema holds some or all of the device's modules. Model is its node for
	// the reply: the root, or an rpc's output.
	Schema *yang.Schema
	Model  *yang.Node
	// Complete says that no other module can add to the Schema.
	Complete bool
	// Data is one reply. What it shows exists, whatever the YANG says.
	Data *xmltree.Element
	// Filter holds the top-level nodes of the request's subtree filter.
	Filter []*xmltree.Element
}

// A Review says whether an assertion asks for what a reply can hold.
type Review struct {
	// Mistake is the first name, namespace or value that no reply can hold.
	// Unless the schema is complete, that takes a near miss.
	Mistake error
	// Found says that every name is in the YANG or in the data, and Described
	// that every name is in the YANG.
	Found, Described bool
	// Namespaces are those that the assertion and the filter name or lead through.
	Namespaces []string
}

// Review compares the assertion and the filter with what is known.
func (a *Assertion) Review(known Known) Review {
	r := newReviewer(known)
	gaps := slices.Concat(r.filter([]*place{r.root}, known.Filter), r.gapsIn(a.expr.Syntax()))
	review := Review{Found: !r.missed, Described: !r.missed && !r.undescribed, Namespaces: slices.Sorted(maps.Keys(r.namespaces))}
	if i := slices.IndexFunc(gaps, func(g gap) bool { return g.mistake != "" }); i >= 0 {
		review.Mistake = errors.New(gaps[i].mistake)
	}
	return review
}

// unseen names the first thing that the assertion looks for and the data lacks altogether.
func (a *Assertion) unseen(data *xmltree.Element) string {
	if gaps := newReviewer(Known{Data: data}).gapsIn(a.expr.Syntax()); len(gaps) > 0 {
		return gaps[0].unseen
	}
	return ""
}

// A gap is something that an expression or a filter asks for and the outline lacks.
type gap struct {
	unseen string
	// mistake is set where it is known that no reply will have it.
	mistake  string
	nearMiss bool
}

type reviewer struct {
	Known
	root *place

	missed, undescribed bool
	namespaces          map[string]bool
}

func newReviewer(known Known) *reviewer {
	root := &place{model: known.Model}
	if known.Data != nil {
		root.seen = []*xmltree.Element{known.Data}
	}
	if len(known.Filter) > 0 {
		root.filter = known.Filter
	}
	return &reviewer{Known: known, root: root, namespaces: map[string]bool{}}
}

func (r *reviewer) gapsIn(s xpath.Syntax) []gap {
	_, gaps := r.visit(s, []*place{r.root})
	return gaps
}

// visit returns the places that s may select from a context, and its gaps.
// From no places, nothing more can be said.
func (r *reviewer) visit(s xpath.Syntax, at []*place) (selected []*place, gaps []gap) {
	switch s := s.(type) {
	case *xpath.Path:
		return r.path(s, at)
	case *xpath.Binary:
		return r.binary(s, at)
	case *xpath.Filter:
		selected, gaps = r.visit(s.Set, at)
		return selected, append(gaps, r.each(s.Predicates, selected)...)
	case *xpath.Negation:
		return r.visit(s.Operand, at)
	case *xpath.Call:
		if s.Name == "current" {
			return []*place{r.root}, nil
		}
		return nil, r.each(s.Args, at)
	}
	return nil, nil
}

func (r *reviewer) each(parts []xpath.Syntax, at []*place) (gaps []gap) {
	for _, part := range parts {
		_, more := r.visit(part, at)
		gaps = append(gaps, more...)
	}
	return gaps
}

func (r *reviewer) binary(b *xpath.Binary, at []*place) ([]*place, []gap) {
	left, leftGaps := r.visit(b.Left, at)
	right, rightGaps := r.visit(b.Right, at)
	switch b.Op {
	case xpath.Union:
		return slices.Concat(left, right), alternatives(leftGaps, rightGaps)
	case xpath.Or:
		// With not() or count(), the side that has no data may be the one that passes.
		if (leftGaps == nil || !calls(b.Left, "not", "count")) && (rightGaps == nil || !calls(b.Right, "not", "count")) {
			return nil, alternatives(leftGaps, rightGaps)
		}
	case xpath.Equal, xpath.NotEqual:
		if word, ok := bareWord(b); ok && len(rightGaps) == 1 && rightGaps[0].mistake != "" {
			rightGaps[0].mistake += "; " + quoteHint(word)
		}
		return nil, slices.Concat(leftGaps, rightGaps, r.value(left, b.Right), r.value(right, b.Left))
	default:
	}
	return nil, slices.Concat(leftGaps, rightGaps)
}

// alternatives lets one check serve devices with different models: if one
// alternative is sound, the others may be lacking, but not misspelt.
func alternatives(each ...[]gap) []gap {
	all := slices.Concat(each...)
	if slices.ContainsFunc(each, func(gaps []gap) bool { return len(gaps) == 0 }) {
		all = slices.DeleteFunc(all, func(g gap) bool { return !g.nearMiss })
	}
	if len(all) == 0 {
		return nil
	}
	return all
}

func (r *reviewer) path(p *xpath.Path, at []*place) (_ []*place, gaps []gap) {
	if p.Absolute {
		at = []*place{r.root}
	} else if p.Start != nil {
		at, gaps = r.visit(p.Start, at)
	}
	from := at
	for i, step := range p.Steps {
		var more []gap
		switch {
		case len(at) == 0 || step.Axis == xpath.AttributeAxis || step.Axis == xpath.NamespaceAxis:
			return nil, gaps
		case step.Test == xpath.Named:
			at, more = r.pick(from, along(step.Axis, at), step.Name, "the xpath")
		case step.Test == xpath.AnyNode && step.Axis != xpath.Child:
			at = along(step.Axis, at)
		case step.Test == xpath.TextNode && step.Axis == xpath.Child && i == len(p.Steps)-1:
			return at, gaps // a leaf's text has the leaf's values
		default:
			return nil, gaps
		}
		if step.Axis != xpath.DescendantOrSelf {
			from = at // a search with // counts as one from where it starts
		}
		gaps = slices.Concat(gaps, more, r.each(step.Predicates, at))
	}
	return at, gaps
}

// pick returns the candidates that have a name, or else the gap. user is who asks for it.
func (r *reviewer) pick(from, candidates []*place, name xpath.Name, user string) ([]*place, []gap) {
	named := slices.DeleteFunc(slices.Clone(candidates), func(p *place) bool { return !name.Matches(p.name) })
	picked := slices.DeleteFunc(slices.Clone(named), func(p *place) bool { return p.unread })
	r.note(name.Space)
	for _, p := range named {
		r.note(p.name.Space)
		r.undescribed = r.undescribed || p.model == nil
	}
	if len(picked) > 0 {
		return picked, nil
	}

	r.missed = true
	local := clip(cmp.Or(name.Local, "*"), maxValue)
	hint, nearMiss := r.nearest(name, candidates)
	skipped := skippedStep(name, candidates)
	if !nearMiss && skipped != "" {
		hint = " (did you mean " + skipped + "?)"
	}
	g := gap{unseen: fmt.Sprintf("the reply has no %s%s", local, hint), nearMiss: nearMiss}
	switch {
	case len(named) > 0:
		g.mistake = fmt.Sprintf("the filter leaves out %s, which the xpath needs", local)
	case slices.ContainsFunc(from, func(p *place) bool { return !p.described() }):
	case r.Complete || nearMiss || skipped != "":
		if name.Space != "" {
			local += fmt.Sprintf(" of namespace %q", clip(name.Space, maxPath))
		}
		g.mistake = fmt.Sprintf("%s names %s, which the device's YANG does not have %s%s", user, local, where(from[0]), hint)
	}
	return nil, []gap{g}
}

func (r *reviewer) note(namespace string) {
	if namespace != "" {
		r.namespaces[namespace] = true
	}
}

func where(p *place) string {
	if p.parent == nil {
		return "at the top"
	}
	return "in " + clip(p.name.Local, maxValue)
}

// nearest suggests what was meant, and reports whether that is near enough to call name a slip.
func (r *reviewer) nearest(name xpath.Name, candidates []*place) (hint string, nearMiss bool) {
	var names, spaces []string
	for _, p := range candidates {
		if p.name.Local == name.Local {
			spaces = append(spaces, p.name.Space)
		} else if name.Space == "" || name.Space == p.name.Space {
			names = append(names, p.name.Local)
		}
	}
	if len(spaces) > 0 {
		near := yang.Nearest(name.Space, spaces)
		loaded := r.Schema != nil && r.Schema.ModuleByNamespace(name.Space) != nil
		return fmt.Sprintf(" (did you mean the namespace %q?)", clip(cmp.Or(near, spaces[0]), maxPath)), near != "" || loaded
	}
	if near := yang.Nearest(name.Local, names); near != "" {
		return " (did you mean " + clip(near, maxValue) + "?)", true
	}
	return "", false
}

// skippedStep returns the path to a name that is one level further down, as
// OpenConfig's state/oper-status is.
func skippedStep(name xpath.Name, candidates []*place) string {
	for _, p := range candidates {
		if slices.ContainsFunc(p.children(), func(c *place) bool { return name.Matches(c.name) }) {
			return clip(p.name.Local+"/"+name.Local, maxPath)
		}
	}
	return ""
}

// value finds a comparison with what an enumeration or a boolean never holds.
func (r *reviewer) value(leaves []*place, s xpath.Syntax) []gap {
	literal, ok := s.(xpath.Literal)
	if !ok || len(leaves) == 0 {
		return nil
	}
	var values []string
	for _, leaf := range leaves {
		if values = leaf.values(); values == nil || slices.Contains(values, string(literal)) {
			return nil
		}
	}
	r.missed = true
	near := yang.Nearest(string(literal), values)
	hint := "it is one of " + clip(strings.Join(values, ", "), maxPath)
	if near != "" {
		hint = fmt.Sprintf("did you mean %q?", near)
	}
	return []gap{{nearMiss: near != "", mistake: fmt.Sprintf("by the device's YANG, %s is never %q (%s)",
		leaves[0].name.Local, clip(string(literal), maxValue), hint)}}
}

// filter reviews sibling elements of a subtree filter.
func (r *reviewer) filter(from []*place, elements []*xmltree.Element) []gap {
	var required []gap
	var selections [][]gap
	for _, e := range elements {
		at, gaps := r.pick(from, along(xpath.Child, from), filterName(e), "the filter")
		switch {
		case isContentMatch(e):
			required = slices.Concat(required, gaps, r.value(at, xpath.Literal(e.Value())))
		case len(at) > 0:
			selections = append(selections, r.filter(at, e.Children))
		default:
			selections = append(selections, gaps)
		}
	}
	return append(required, alternatives(selections...)...)
}
