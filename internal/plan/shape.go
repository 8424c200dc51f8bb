package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/yang"
)

// kind is what a ledger needs to know of a node's YANG statement.
type kind string

const (
	container kind = "container" // without presence
	presence  kind = "presence"
	list      kind = "list"
	leaf      kind = "leaf"
	leafList  kind = "leaf-list"
	anydata   kind = "anydata"
)

// need says why an entry or a presence container is invalid without a leaf.
type need string

const (
	needAlways need = "always" // it is mandatory, or a key refers to it
	needChoice need = "choice" // it satisfies a mandatory choice
)

// shape is the little of a schema node that editing takes. A ledger carries
// the shapes of what it states, so that it can do without the schema.
type shape struct {
	Space     string   `json:"ns,omitempty"` // stored only where it differs from the parent's
	Name      string   `json:"name,omitempty"`
	Kind      kind     `json:"kind,omitempty"`
	Keys      []string `json:"keys,omitempty"`
	Ordered   bool     `json:"ordered,omitempty"`
	Prefixed  bool     `json:"prefixed,omitempty"`  // a key can hold a prefix
	PlainKeys []string `json:"plainKeys,omitempty"` // if so, those that cannot
	Need      need     `json:"need,omitempty"`
	Cases     []branch `json:"cases,omitempty"`
	Children  []*shape `json:"children,omitempty"` // only in stored form

	schema *yang.Node // nil if known only from a ledger
	known  map[qname]*shape
}

// branch is one case of a choice.
type branch struct {
	Choice string `json:"choice"`
	Case   string `json:"case"`
}

type qname struct{ space, name string }

func rootShape(schema *yang.Schema) *shape {
	root := &shape{Kind: container, known: map[qname]*shape{}}
	if schema != nil {
		root.schema = schema.Root
	}
	return root
}

// child returns the shape of a child, or nil if neither the schema nor a ledger has it.
func (s *shape) child(space, name string) *shape {
	c, ok := s.known[qname{space, name}]
	if !ok && s.schema != nil {
		if n := s.schema.Child(space, name); n != nil && n.Config {
			c = shapeOf(n)
			s.known[qname{space, name}] = c
		}
	}
	return c
}

func shapeOf(n *yang.Node) *shape {
	s := &shape{Space: n.Namespace(), Name: n.Name, Ordered: n.UserOrdered, Need: needOf(n), schema: n, known: map[qname]*shape{}}
	switch {
	case n.Kind == yang.List:
		s.Kind = list
	case n.Kind == yang.Leaf:
		s.Kind = leaf
	case n.Kind == yang.LeafList:
		s.Kind = leafList
	case n.Presence:
		s.Kind = presence
	case n.Kind == yang.Container:
		s.Kind = container
	default:
		s.Kind = anydata
	}
	for _, k := range n.Keys {
		s.Keys = append(s.Keys, k.Name)
	}
	s.Prefixed = slices.ContainsFunc(n.Keys, takesPrefixes) || s.Kind == leafList && takesPrefixes(n)
	for _, k := range n.Keys {
		if s.Prefixed && !takesPrefixes(k) {
			s.PlainKeys = append(s.PlainKeys, k.Name)
		}
	}
	for c := n.Case; c != nil; c = c.Parent.Case {
		s.Cases = append(s.Cases, branch{Choice: c.Parent.Module.Name + ":" + c.Parent.Name, Case: c.Name})
	}
	return s
}

func takesPrefixes(n *yang.Node) bool {
	return slices.ContainsFunc(n.Type.Builtins(), func(t *yang.Type) bool {
		return t.Builtin == yang.Identityref || t.Builtin == yang.InstanceIdentifier
	})
}

func needOf(n *yang.Node) need {
	if n.Kind != yang.Leaf || len(n.When) > 0 {
		return ""
	}
	owner := n.DataParent
	for owner.Kind == yang.Container && !owner.Presence {
		if owner.Case != nil || len(owner.When) > 0 {
			return ""
		}
		owner = owner.DataParent
	}
	switch {
	case n.Case != nil && n.Case.Parent.Mandatory && (n.Mandatory || len(n.Case.Children()) == 1):
		return needChoice
	case n.Case == nil && n.Mandatory, slices.ContainsFunc(owner.Keys, func(k *yang.Node) bool { return k.Type.Target == n }):
		return needAlways
	}
	return ""
}

// adopt makes a stored shape and all below it known. It returns nil if the model has since changed what the node is.
func (s *shape) adopt(stored *shape) *shape {
	space := stored.Space
	if space == "" {
		space = s.Space
	}
	c := s.child(space, stored.Name)
	if c == nil {
		c = new(*stored)
		c.Space, c.Children, c.known = space, nil, map[qname]*shape{}
		s.known[qname{space, c.Name}] = c
	}
	if c.Kind != stored.Kind || !slices.Equal(c.Keys, stored.Keys) {
		return nil
	}
	for _, child := range stored.Children {
		c.adopt(child)
	}
	return c
}

func (s *shape) hasChildren() bool {
	return s.Kind == container || s.Kind == presence || s.Kind == list
}

func (s *shape) hasValue() bool { return s.Kind == leaf || s.Kind == anydata }

func (s *shape) isKey(child *shape) bool {
	return child != nil && child.Space == s.Space && slices.Contains(s.Keys, child.Name)
}

// rivals reports whether two siblings are in different cases of one choice, so that one displaces the other.
func (s *shape) rivals(other *shape) bool {
	return s != nil && other != nil && slices.ContainsFunc(s.Cases, func(a branch) bool {
		return slices.ContainsFunc(other.Cases, func(b branch) bool { return a.Choice == b.Choice && a.Case != b.Case })
	})
}

// modelled returns the children that the schema or a ledger gives, in a stable order.
func (s *shape) modelled() []*shape {
	if s.schema != nil {
		for _, n := range s.schema.DataChildren() {
			s.child(n.Namespace(), n.Name)
		}
	}
	children := make([]*shape, 0, len(s.known))
	for _, c := range s.known {
		children = append(children, c)
	}
	slices.SortFunc(children, func(a, b *shape) int { return slices.Compare([]string{a.Name, a.Space}, []string{b.Name, b.Space}) })
	return children
}

// extract collects the shapes that one ledger needs.
type extract struct {
	shape    *shape
	children []*extract
	index    map[*shape]int
}

// add returns the position and the extract of a child.
func (x *extract) add(child *shape) (int, *extract) {
	i, ok := x.index[child]
	if !ok {
		if x.index == nil {
			x.index = map[*shape]int{}
		}
		i, x.index[child] = len(x.children), len(x.children)
		x.children = append(x.children, &extract{shape: child})
	}
	return i, x.children[i]
}

// stored returns the children in stored form. It adds those that a release has
// to recognise in other people's data: keys, needed leaves and rival cases.
func (x *extract) stored() []*shape {
	stated := slices.Clone(x.children)
	for _, c := range x.shape.modelled() {
		rival := slices.ContainsFunc(stated, func(s *extract) bool { return s.shape.rivals(c) })
		if rival || x.shape.isKey(c) || x.shape.Name != "" && c.needed() {
			x.add(c)
		}
	}
	var stored []*shape
	for _, c := range x.children {
		s := new(*c.shape)
		if s.Space == x.shape.Space {
			s.Space = ""
		}
		s.Children, s.schema, s.known = c.stored(), nil, nil
		stored = append(stored, s)
	}
	return stored
}

func (s *shape) needed() bool {
	deferred := s.schema != nil && s.schema.Deferred() // so nothing in it is mandatory
	return s.Need == needAlways || s.Kind == container && !deferred && slices.ContainsFunc(s.modelled(), (*shape).needed)
}
