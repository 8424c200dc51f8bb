package redact

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// visitPasswords calls visit for each leaf that holds a password. The schema may be nil.
func visitPasswords(read []*xmltree.Element, schema *yang.Schema, visit func(*xmltree.Element)) {
	var descend func(elements []*xmltree.Element, parent *yang.Node, above []string)
	descend = func(elements []*xmltree.Element, parent *yang.Node, above []string) {
		for _, e := range elements {
			n, names := schemaChild(parent, e), append(above, e.Name) //nolint:gocritic // siblings take turns with the spare room
			if len(e.Children) == 0 && IsPassword(n, names, e.Text) {
				visit(e)
			}
			descend(e.Children, n, names)
		}
	}
	descend(read, rootOf(schema), make([]string, 0, 32))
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
