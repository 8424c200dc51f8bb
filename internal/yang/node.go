package yang

import "strings"

// Kind is the statement that defines a [Node].
type Kind uint8

// The kinds of node. Root stands for the datastore itself.
const (
	Root Kind = iota
	Container
	List
	Leaf
	LeafList
	AnyData
	AnyXML
	Choice
	Case
	RPC
	Action
	Input
	Output
	Notification
)

var kindNames = [...]string{
	"root", "container", "list", "leaf", "leaf-list", "anydata", "anyxml",
	"choice", "case", "rpc", "action", "input", "output", "notification",
}

// String returns the YANG keyword.
func (k Kind) String() string { return kindNames[k] }

// Node is a node of the schema tree. Parent and Children give that tree, with
// its choices and cases. DataParent and DataChildren give the shape of instance
// data, which has neither.
type Node struct {
	Kind   Kind
	Name   string
	Module *Module // whose namespace the node is in; nil for the root

	Parent *Node

	// DataParent is the nearest ancestor that is not a choice or a case.
	DataParent *Node
	// Index is the position of a data node in DataParent.DataChildren().
	Index int
	// Case is the innermost case between this node and DataParent, or nil.
	// Case.Parent is the choice, and Case.Parent.Case the next case outwards.
	// Shorthand cases are made explicit.
	Case *Node

	// Operations holds the rpcs and notifications of the root, or the actions
	// and notifications of a container or list. They are not among Children.
	Operations []*Node
	// Input and Output are never nil for an rpc or action.
	Input, Output *Node

	// Config is false for state data and within operations.
	Config bool
	// Mandatory is the mandatory statement of a leaf, choice, anydata or anyxml.
	Mandatory   bool
	Presence    bool
	UserOrdered bool
	// IsKey is true for a key leaf, whose Index is also its position in Keys.
	IsKey bool

	Keys        []*Node
	Unique      []Unique
	MinElements int
	MaxElements int // 0 means unbounded

	Type *Type
	// Defaults holds the default of a leaf or those of a leaf-list, its own or
	// its type's. It is empty for keys and mandatory nodes.
	Defaults    []Value
	DefaultCase *Node

	Must []*Must
	// When holds every condition on the node's existence: its own, and those of
	// the uses, augments, cases and choices between it and DataParent.
	When []*When

	Extensions []Extension
	// Description is that of a leaf or leaf-list.
	Description string

	children, dataChildren []*Node

	byName map[string]*Node // of DataChildren, when there are many
	// homonym is the next data sibling of the same name, from another module.
	homonym  *Node
	draft    *draft // nil once compiled, unless deferred
	deferral *deferral
}

// Children returns the data nodes, choices and cases directly below n.
func (n *Node) Children() []*Node {
	n.open()
	return n.children
}

// DataChildren is in encoding order: a list's keys first, in key order, then
// the rest as defined. It is nil for a choice or a case.
func (n *Node) DataChildren() []*Node {
	n.open()
	return n.dataChildren
}

// Unique is a unique statement.
type Unique struct {
	Text   string
	Leaves []*Node // descendants of the list, with no other list in between
}

// Namespace returns the XML namespace of the node, or "" for the root.
func (n *Node) Namespace() string {
	if n.Module == nil {
		return ""
	}
	return n.Module.Namespace
}

// Child returns the data child with that XML namespace and name, or nil.
func (n *Node) Child(namespace, name string) *Node {
	c := n.firstNamed(name)
	for c != nil && c.Module.Namespace != namespace {
		c = c.homonym
	}
	return c
}

// ChildIn returns the data child with that module name and name, or nil. An
// empty module means n's own, as in RFC 7951.
func (n *Node) ChildIn(module, name string) *Node {
	if module == "" && n.Module != nil {
		module = n.Module.Name
	}
	c := n.firstNamed(name)
	for c != nil && c.Module.Name != module {
		c = c.homonym
	}
	return c
}

// ChildrenNamed returns the data children with that name in any module.
func (n *Node) ChildrenNamed(name string) []*Node {
	var all []*Node
	for c := n.firstNamed(name); c != nil; c = c.homonym {
		all = append(all, c)
	}
	return all
}

func (n *Node) firstNamed(name string) *Node {
	n.open()
	return n.lookUp(name)
}

func (n *Node) lookUp(name string) *Node {
	if n.byName != nil {
		return n.byName[name]
	}
	for _, c := range n.dataChildren {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Operation returns the rpc, action or notification of n with that XML
// namespace and name, or nil.
func (n *Node) Operation(namespace, name string) *Node {
	for _, op := range n.Operations {
		if op.Name == name && op.Module.Namespace == namespace {
			return op
		}
	}
	return nil
}

// HasExtension reports whether the node carries that module's extension.
func (n *Node) HasExtension(module, name string) bool {
	for _, e := range n.Extensions {
		if e.Module == module && e.Name == name {
			return true
		}
	}
	return false
}

// Path returns the node's data path without keys, with a module name wherever
// the module changes: "/ietf-interfaces:interfaces/interface/ietf-ip:ipv4".
func (n *Node) Path() string {
	if n.Kind == Root {
		return "/"
	}
	return strings.TrimSuffix(n.DataParent.Path(), "/") + "/" + n.QualifiedName()
}

// QualifiedName returns the node's member name in RFC 7951: "module:name" if
// its module is not its data parent's, or else "name".
func (n *Node) QualifiedName() string {
	if n.Kind == Root || n.Module == n.DataParent.Module {
		return n.Name
	}
	return n.Module.Name + ":" + n.Name
}
