package yang

import (
	"slices"
	"strings"
)

// fewChildren is how many names a linear search beats a map for.
const fewChildren = 8

// connect drops the disabled nodes below n, and links the rest as data.
func (c *compiler) connect(n *Node) {
	disabled := func(child *Node) bool { return child.draft.disabled }
	for _, parameters := range []*Node{n.Input, n.Output} {
		if parameters != nil && disabled(parameters) {
			parameters.DataParent, parameters.children, parameters.Operations, parameters.Must = n, nil, nil, nil
		}
	}
	n.children = slices.DeleteFunc(n.children, disabled)
	if len(n.Operations) > 0 { // others may be reading this field of a deferred container
		n.Operations = slices.DeleteFunc(n.Operations, disabled)
	}
	for child := range n.schemaChildren {
		c.connect(child)
	}
	if n.Kind == Choice || n.Kind == Case || len(n.children) == 0 {
		return
	}
	n.dataChildren = appendDataChildren(append(make([]*Node, 0, len(n.children)), n.Keys...), n)
	if len(n.dataChildren) > fewChildren {
		n.byName = make(map[string]*Node, len(n.dataChildren))
	}
	for i, child := range n.dataChildren {
		child.Index = i
		if last := n.lookUp(child.Name); last != nil && last != child {
			for last.homonym != nil {
				last = last.homonym
			}
			last.homonym = child
		} else if n.byName != nil {
			n.byName[child.Name] = child
		}
	}
}

func appendDataChildren(data []*Node, parent *Node) []*Node {
	for _, n := range parent.children {
		switch {
		case n.Kind == Choice || n.Kind == Case:
			data = appendDataChildren(data, n)
		case !n.IsKey:
			data = append(data, n)
		}
	}
	return data
}

// parseDefaults follows RFC 7950 sections 7.6.1 and 7.7.2.
func (c *compiler) parseDefaults(n *Node) {
	if n.Type == nil {
		return
	}
	n.Defaults = nil // a container that a leafref opens is visited twice
	properties := n.draft.properties
	required := n.IsKey || n.Mandatory || n.MinElements > 0
	given := slices.Collect(properties.All("default"))
	if len(given) == 0 && !required && (n.Kind == Leaf || n.Module.Version != "1") {
		if inherited := c.typeOf(properties.Find("type")).byDefault; inherited != nil {
			given = append(given, inherited)
		}
	}
	for _, s := range given {
		switch v := c.parseDefault(n.Type, s, n.draft.stmt); {
		case v.IsZero() || required:
		case n.Config && slices.ContainsFunc(n.Defaults, v.Equal):
			c.failf(s, "%s has the default %s twice", describe(n), quote(s.Arg))
		default:
			n.Defaults = append(n.Defaults, v)
		}
	}
}

// parseDefault parses the default statement s for the leaf or typedef user. It
// returns the zero Value after reporting a fault.
func (c *compiler) parseDefault(t *Type, s, user *statement) Value {
	lx := &lexicon{flavour: moduleFlavour, trusted: true, namespaces: func(prefix string) (string, bool) {
		namespace, ok := c.units[s.File].namespaces[prefix]
		return namespace, ok
	}}
	v, err := t.parse(s.Arg, lx)
	switch {
	case t.Builtin == Empty:
		c.failf(s, "type empty cannot have a default")
	case err == nil && v.isConditional():
		c.failf(s, "the default %s depends on a feature; choose one that has no if-feature", quote(s.Arg))
	case err == nil:
		return v
	case s.Parent.Keyword == "typedef" && s.Parent != user:
		c.failf(user, "%s %q needs a default of its own, as that of its type does not fit: %v", user.Keyword, user.Arg, err)
	default:
		c.failf(s, "the default is not valid: %v", err)
	}
	return Value{}
}

func (v Value) isConditional() bool {
	return slices.ContainsFunc(v.typ.conditional, func(name string) bool {
		return name == v.text || v.is(Bits) && slices.Contains(strings.Fields(v.text), name)
	})
}
