package validate

import (
	"slices"

	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// A place is a node-set in the abstract: some instances of a schema node.
type place struct {
	schema *yang.Node
	depth  int
	// anchor is the depth of the highest node on the way here from the context
	// node. So the instances lie below the context node's ancestor at that depth.
	anchor int
	joins  []join
}

// A join is a condition that all instances of a place meet: a leaf at or near
// them equals a literal, or equals a leaf near the context node. In
// /interface[name = current()]/mtu, a change of one interface's mtu matters only
// to the context nodes that hold that interface's name.
type join struct {
	leaf    *yang.Node
	owner   int // the depth of the node that the leaf speaks for: its parent, or itself
	literal string
	source  *place // or nil for the literal
}

// A watch wakes a rule when an instance of a place changes.
type watch struct {
	place
	rule        *rule
	removalOnly bool
}

// A reader finds what a rule reads, by evaluating its expressions over the schema.
// It errs towards more: a watch too many costs time, one too few lets a fault through.
type reader struct {
	plans *plans
	root  *yang.Node
	rule  *rule
	// removalOnly is set for references, which nothing that is added can break.
	removalOnly bool
	visited     func(*yang.Node) // or nil
}

// A scene is the abstract context of an expression.
type scene struct {
	context, current []place
	inPredicate      bool
}

func placeOf(s *yang.Node) place {
	depth := len(lineage(s))
	return place{schema: s, depth: depth, anchor: depth}
}

func sceneAt(p place) scene { return scene{context: []place{p}, current: []place{p}} }

func (p place) down(s *yang.Node) place {
	p.schema, p.depth = s, p.depth+1
	return p
}

func (p place) up() place {
	p.schema, p.depth = p.schema.DataParent, p.depth-1
	p.anchor = min(p.anchor, p.depth)
	p.joins = slices.DeleteFunc(slices.Clone(p.joins), func(j join) bool { return j.owner > p.depth })
	return p
}

func (p place) with(j join) place {
	p.joins = append(slices.Clip(p.joins), j)
	return p
}

func (r *reader) condition(x *xpath.Expr, at place) { r.presence(x.Syntax(), sceneAt(at)) }

func (r *reader) when(s *yang.Node, w *yang.When) {
	r.visited = func(read *yang.Node) {
		if slices.Contains(read.When, w) {
			r.plans.watched(s).seesAlteration = true
		}
	}
	at := s
	if w.OnParent {
		at = s.DataParent
	}
	r.condition(w.XPath, placeOf(at))
}

func (r *reader) reference(s *yang.Node) {
	r.removalOnly = true
	r.targets(placeOf(s))
}

// targets watches and returns what the leafrefs at a place refer to.
func (r *reader) targets(from place) []place {
	if !hasValue(from.schema) {
		return nil
	}
	var all []place
	for _, t := range members(from.schema.Type) {
		switch {
		case t.Builtin == yang.Leafref:
			for _, target := range r.nodes(t.Path.XPath.Syntax(), sceneAt(from)) {
				all = append(all, target.with(join{leaf: target.schema, owner: ownerOf(target), source: &from}))
			}
		case t.Builtin != yang.InstanceIdentifier:
		case r.removalOnly:
			r.plans.watched(r.root).pointers = appendOnce(r.plans.watched(r.root).pointers, r.rule)
		default:
			r.watchEverything()
		}
	}
	r.watchAll(all)
	return all
}

// ownerOf returns the depth of the node that a leaf speaks for. An entry of a
// leaf-list says nothing about its siblings.
func ownerOf(leaf place) int {
	if leaf.schema.Kind == yang.Leaf {
		return leaf.depth - 1
	}
	return leaf.depth
}

func appendOnce(rules []*rule, rl *rule) []*rule {
	if slices.Contains(rules, rl) {
		return rules
	}
	return append(rules, rl)
}

func (r *reader) watchEverything() {
	r.plans.watched(r.root).always = appendOnce(r.plans.watched(r.root).always, r.rule)
	if r.visited == nil {
		return
	}
	// Only siblings share a when, and a router's whole schema is too large to walk for each.
	parent := r.root
	if len(r.rule.lineage) > 0 {
		parent = r.rule.subject()
	}
	r.children(placeOf(parent), xpath.Name{})
}

func (r *reader) watchAll(places []place) {
	for _, p := range places {
		r.watch(p)
	}
}

func (r *reader) watch(p place) {
	// The context node and its ancestors outlive the rule's instance, and a dummy has nothing in it.
	if p.depth == p.anchor || p.anchor > len(r.rule.lineage) {
		return
	}
	p.joins = slices.DeleteFunc(slices.Clone(p.joins), func(j join) bool { return j.source != nil && j.source.anchor <= p.anchor })
	pl := r.plans.watched(p.schema)
	pl.watches = append(pl.watches, &watch{place: p, rule: r.rule, removalOnly: r.removalOnly})
}

// presence reads an expression for which only the existence of nodes matters.
func (r *reader) presence(s xpath.Syntax, sc scene) {
	if s.Type() == xpath.NodeSetType {
		r.watchAll(r.nodes(s, sc))
		return
	}
	r.value(s, sc)
}

// value reads an expression with the values of its nodes, which it returns.
func (r *reader) value(s xpath.Syntax, sc scene) []place {
	if s.Type() == xpath.NodeSetType {
		places := r.nodes(s, sc)
		r.watchValues(places)
		return places
	}
	switch s := s.(type) {
	case *xpath.Negation:
		r.value(s.Operand, sc)
	case *xpath.Binary:
		r.binary(s, sc)
	case *xpath.Call:
		for _, arg := range s.Args {
			if slices.Contains([]string{"not", "boolean", "count", "name", "local-name", "namespace-uri"}, s.Name) {
				r.presence(arg, sc)
			} else {
				r.value(arg, sc)
			}
		}
	}
	return nil
}

// watchValues watches string-values, which take in all descendants.
func (r *reader) watchValues(places []place) {
	for _, p := range places {
		r.watch(p)
		r.watchAll(r.descendants(p))
	}
}

func (r *reader) binary(b *xpath.Binary, sc scene) {
	path, wanted := b.Search()
	switch {
	case b.Op == xpath.And || b.Op == xpath.Or:
		r.presence(b.Left, sc)
		r.presence(b.Right, sc)
	case path != nil && !sc.inPredicate:
		// In a predicate, the step's own join may run the other way. Two sides that
		// each count on the other to stay as it was would miss a change of both.
		found := r.nodes(path, sc)
		sources := r.value(wanted, sc)
		for i, p := range found {
			if j, ok := newJoin(p.schema, p.depth, wanted, sources); ok {
				found[i] = p.with(j)
			}
		}
		r.watchValues(found)
	default:
		r.value(b.Left, sc)
		r.value(b.Right, sc)
	}
}

// newJoin makes a join of leaf = value, if that compares plain texts.
func newJoin(leaf *yang.Node, owner int, value xpath.Syntax, sources []place) (join, bool) {
	isText := func(s *yang.Node) bool { return textLeaf(s, xpath.Condition{}) != nil }
	if literal, ok := value.(xpath.Literal); ok {
		return join{leaf: leaf, owner: owner, literal: string(literal)}, isText(leaf)
	}
	if len(sources) != 1 {
		return join{}, false
	}
	return join{leaf: leaf, owner: owner, source: &sources[0]}, isText(leaf) && isText(sources[0].schema)
}
