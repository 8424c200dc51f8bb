package validate

import (
	"slices"
	"sync"

	"github.com/belay-netconf/belay/internal/yang"
)

// plans holds a plan for each node of the configuration and of the operations' inputs.
type plans struct {
	// ahead lacks what is inside deferred containers, except for what a rule reads and the way to that.
	ahead map[*yang.Node]*plan
	later sync.Map // the rest, as data reaches it
}

// of returns the plan for a node.
func (p *plans) of(s *yang.Node) *plan {
	if pl := p.ahead[s]; pl != nil {
		return pl
	}
	stored, _ := p.later.Load(s)
	pl, known := stored.(*plan)
	if !known {
		pl = &plan{children: s.DataChildren(), choices: appendChoices(nil, s)}
		p.later.Store(s, pl)
	}
	return pl
}

// watched returns the plan for a node that a rule reads, while the plans are made.
func (p *plans) watched(s *yang.Node) *plan {
	if p.ahead[s] == nil {
		p.watched(s.DataParent)
		p.ahead[s] = &plan{choices: appendChoices(nil, s)}
	}
	return p.ahead[s]
}

// isIdle reports whether nothing at or below a child needs a look while it has no data.
func (p *plans) isIdle(s *yang.Node) bool { return p.ahead[s] == nil }

// isPlainValue reports whether s is a leaf or leaf-list whose values no rule checks or reads.
func (p *plans) isPlainValue(s *yang.Node) bool {
	return hasValue(s) && len(s.Must) == 0 && !needsInstance(s) && len(p.of(s).watches) == 0
}

func appendChoices(choices []*yang.Node, s *yang.Node) []*yang.Node {
	for _, c := range s.Children() {
		if c.Kind == yang.Choice && (c.Config || isInput(c)) {
			choices = append(choices, c)
		}
		if c.Kind == yang.Choice || c.Kind == yang.Case {
			choices = appendChoices(choices, c)
		}
	}
	return choices
}

// A plan is what the walk has to do at the instances of a schema node.
type plan struct {
	// children are the data children with anything to check or to watch at or below them.
	children []*yang.Node
	// conditional are those of them that have a when, or are read by one, at or below them.
	conditional []*yang.Node
	// choices are those between the node and its data children, nested ones too.
	choices []*yang.Node
	uniques []*rule
	// watches fire when an instance appears, disappears or changes its value; moves, when it moves.
	watches, moves []*watch
	// seesAlteration says that a when of the node reads what its evaluation hides.
	seesAlteration bool

	// The root's plan also has the rules that no single schema node can stand for.
	always   []*rule // woken by every change
	pointers []*rule // instance-identifiers, woken by the removal of what they name
}

// A rule is a constraint that reads other nodes than the one it is checked at.
type rule struct {
	lineage []*yang.Node // of the schema node that it is checked at
	isWhen  bool
	check   func(r *run, at *node)
}

func (rl *rule) subject() *yang.Node { return rl.lineage[len(rl.lineage)-1] }

func newPlans(root *yang.Node) *plans {
	p := &plans{ahead: map[*yang.Node]*plan{}}
	var config []*yang.Node
	p.create(root, &config)
	for _, s := range config {
		p.addRules(root, s)
	}
	p.selectChildren(root, len(p.ahead[root].pointers) > 0)
	return p
}

// create makes empty plans at and below s, and lists the nodes of the configuration.
func (p *plans) create(s *yang.Node, config *[]*yang.Node) {
	if s.Deferred() && len(s.When)+len(s.Must) == 0 {
		return
	}
	p.ahead[s] = &plan{}
	if s.Config {
		*config = append(*config, s)
	}
	if s.Kind != yang.Choice && s.Kind != yang.Case {
		p.ahead[s].choices = appendChoices(nil, s)
	}
	for _, c := range s.Children() {
		p.create(c, config)
	}
	for _, op := range s.Operations {
		if op.Input != nil {
			p.create(op.Input, config)
		}
	}
}

func isInput(s *yang.Node) bool {
	for s != nil && s.Kind != yang.Input {
		s = s.Parent
	}
	return s != nil
}

// addRules makes the rules of a configuration node, and has them watch what they read.
func (p *plans) addRules(root, s *yang.Node) {
	if s.Kind == yang.Root || s.Kind == yang.Case {
		return
	}
	read := func(rl *rule) *reader { return &reader{plans: p, root: root, rule: rl} }
	if len(s.When) > 0 {
		rl := &rule{lineage: lineage(s.DataParent), isWhen: true, check: func(r *run, parent *node) { r.whenChanged(parent, s) }}
		for _, w := range s.When {
			read(rl).when(s, w)
		}
	}
	for _, m := range s.Must {
		read(&rule{lineage: lineage(s), check: func(r *run, n *node) { r.checkMust(n, m) }}).condition(m.XPath, placeOf(s))
	}
	if needsInstance(s) {
		read(&rule{lineage: lineage(s), check: (*run).checkReference}).reference(s)
	}
	for _, u := range s.Unique {
		rl := &rule{lineage: lineage(s)}
		rl.check = func(r *run, entry *node) { r.checkUniqueEntry(rl, entry, u) }
		p.ahead[s].uniques = append(p.ahead[s].uniques, rl)
		for _, leaf := range u.Leaves {
			read(rl).watch(place{schema: leaf, depth: len(lineage(leaf)), anchor: len(rl.lineage)})
		}
	}
}

// selectChildren fills in the children of the plans at and below s. If all is
// set, it selects every child, since any can be what an instance-identifier names.
func (p *plans) selectChildren(s *yang.Node, all bool) {
	pl := p.ahead[s]
	for _, c := range s.DataChildren() {
		if !c.Config && !isInput(c) {
			continue
		}
		if p.isIdle(c) {
			pl.children = append(pl.children, c) // it may have choices and max-elements
			continue
		}
		p.selectChildren(c, all)
		if all || p.hasWork(c) {
			pl.children = append(pl.children, c)
		}
		if p.bearsOnWhen(c) {
			pl.conditional = append(pl.conditional, c)
		}
	}
	for _, op := range s.Operations {
		if op.Input != nil {
			p.selectChildren(op.Input, false)
		}
	}
}

func (p *plans) hasWork(s *yang.Node) bool {
	pl := p.ahead[s]
	constrained := s.Mandatory || s.MinElements > 0 || s.MaxElements > 0 || needsInstance(s) ||
		len(s.Must) > 0 || len(s.When) > 0 || len(s.Unique) > 0 || len(pl.choices) > 0
	return constrained || len(pl.children) > 0 || len(pl.watches) > 0 || len(pl.moves) > 0
}

func (p *plans) bearsOnWhen(s *yang.Node) bool {
	pl := p.ahead[s]
	byWhen := func(w *watch) bool { return w.rule.isWhen }
	return len(s.When) > 0 || len(pl.conditional) > 0 ||
		slices.ContainsFunc(pl.watches, byWhen) || slices.ContainsFunc(pl.moves, byWhen)
}
