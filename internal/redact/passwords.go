package redact

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// visitPasswords calls visit for each leaf that holds a password. The schema may be nil.
func visitPasswords(read []*xmltree.Element, schema *yang.Schema, visit func(*xmltree.Element)) {
	(&place{node: rootOf(schema)}).visitPasswords(read, visit)
}

// A place is a path of names. All entries of a list share theirs, so each is judged once.
type place struct {
	node      *yang.Node
	names     []string
	suspicion *suspicion
	below     map[[2]string]*place
}

func (p *place) visitPasswords(elements []*xmltree.Element, visit func(*xmltree.Element)) {
	for _, e := range elements {
		at := p.of(e)
		if len(e.Children) > 0 {
			at.visitPasswords(e.Children, visit)
			continue
		}
		if at.suspicion == nil {
			at.suspicion = new(suspicionOf(at.node, at.names))
		}
		if at.suspicion.holds(at.node, e.Text) {
			visit(e)
		}
	}
}

func (p *place) of(e *xmltree.Element) *place {
	name := [2]string{e.Space, e.Name}
	at := p.below[name]
	if at == nil {
		if p.below == nil {
			p.below = map[[2]string]*place{}
		}
		at = &place{node: schemaChild(p.node, e), names: append(slices.Clip(p.names), e.Name)}
		p.below[name] = at
	}
	return at
}

func rootOf(schema *yang.Schema) *yang.Node {
	if schema == nil {
		return nil
	}
	return schema.Root
}

func schemaChild(parent *yang.Node, e *xmltree.Element) *yang.Node {
	if parent == nil {
		return nil
	}
	return parent.Child(e.Space, e.Name)
}

// StripPasswords returns a copy of a read without passwords, volatile attributes
// and the given secret elements, and the paths that it left out. The
// schema may be nil.
func StripPasswords(read []*xmltree.Element, schema *yang.Schema, secrets ...*xmltree.Element) (stripped []*xmltree.Element, paths []string) {
	s := stripper{passwords: map[*xmltree.Element]bool{}}
	visitPasswords(read, schema, func(e *xmltree.Element) { s.passwords[e] = true })
	for _, e := range secrets {
		s.passwords[e] = true
	}
	return s.strip(read, rootOf(schema), nil), s.paths
}

type stripper struct {
	passwords map[*xmltree.Element]bool
	paths     []string
}

func (s *stripper) strip(elements []*xmltree.Element, parent *yang.Node, path xmldiff.Path) []*xmltree.Element {
	var kept []*xmltree.Element
	for _, e := range elements {
		n := schemaChild(parent, e)
		step := xmldiff.StepTo(e, n)
		// An entry cannot do without its key, as an SNMP community cannot without its name.
		if s.passwords[e] || slices.ContainsFunc(step.Keys, func(k xmldiff.Key) bool { return s.passwords[e.Child(k.Name)] }) {
			s.paths = append(s.paths, path.To(xmldiff.Step{Name: e.Name}).String())
			continue
		}
		c := xmldiff.Sendable(&xmltree.Element{Space: e.Space, Name: e.Name, Attrs: e.Attrs, Text: e.Text, Tail: e.Tail, Scope: e.Scope})
		if c.Children = s.strip(e.Children, n, path.To(step)); len(c.Children) > 0 || len(e.Children) == 0 {
			kept = append(kept, c)
		}
	}
	return kept
}
