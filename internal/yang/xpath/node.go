package xpath

import (
	"cmp"
	"strings"
)

// A Name is an expanded name.
type Name struct{ Space, Local string }

// Matches reports whether name passes n as a test, in which an empty part matches anything.
func (n Name) Matches(name Name) bool {
	return (n.Local == "" || n.Local == name.Local) && (n.Space == "" || n.Space == name.Space)
}

// A Node is the root or an element of a tree. Nodes may be made on demand, so
// that two which differ under == are the same. The evaluator adds text and
// attribute nodes itself.
type Node interface {
	// Name is zero for the root.
	Name() Name
	// Parent is nil for the root.
	Parent() Node
	// Children appends to dst, in document order, the child elements that test matches.
	Children(dst []Node, test Name) []Node
	// Text returns the value of an element that cannot have, or has no, child elements.
	Text() (text string, isLeaf bool)
	// Compare orders the node against an element with the same parent, and
	// returns 0 if they are the same node.
	Compare(sibling Node) int
}

// Indexed is a Node that can answer list[key = ...] without a scan.
type Indexed interface {
	Node
	// Lookup returns, in document order, children called name among which are
	// all that meet the conditions; the evaluator still applies the predicates.
	// It returns false if it cannot do better than Children.
	Lookup(name Name, conditions []Condition) ([]Node, bool)
}

// A Condition asks that a node, as a rule a leaf, have one of some string-values.
type Condition struct {
	// Path leads from the entry down to that node, and is empty for the entry itself.
	Path   []Name
	Values []string
	// Numeric is set if the values are numbers, which other spellings equal too.
	Numeric bool
}

// Typed is a Node with a YANG type. Other nodes give YANG's functions nothing to find.
type Typed interface {
	Node
	// Identity returns the identity that an identityref names.
	Identity() (Name, bool)
	// DerivedFrom reports whether that identity is derived from base, and not base itself.
	DerivedFrom(base Name) bool
	// EnumValue returns the number of an enumeration's value.
	EnumValue() (int, bool)
	// BitIsSet reports whether the node is of type bits and has that bit set.
	BitIsSet(bit string) bool
	// Deref returns the nodes that a leafref or instance-identifier refers to, in document order.
	Deref() ([]Node, error)
}

// Flag is a Node that counts by its value where it is taken as a boolean. That
// departs from XPath, in which any node is true.
type Flag interface {
	Node
	IsFalse() bool
}

// IsFalse reports whether n is a [Flag] that is false, or the text of one.
func IsFalse(n Node) bool {
	flag, ok := Element(n).(Flag)
	return ok && !isAttribute(n) && flag.IsFalse()
}

// Attributed is a Node with XML attributes.
type Attributed interface {
	Node
	Attributes() []Attribute
}

// An Attribute is an XML attribute other than a namespace declaration.
type Attribute struct {
	Name  Name
	Value string
}

// A part is an attribute of an element or the text of a leaf.
type part struct {
	Attribute
	owner Node
	rank  int // negative for attributes, which come first; 0 for text
}

func (p *part) Name() Name                         { return p.Attribute.Name }
func (p *part) Parent() Node                       { return p.owner }
func (p *part) Children(dst []Node, _ Name) []Node { return dst }
func (p *part) Text() (string, bool)               { return p.Value, true }
func (p *part) Compare(sibling Node) int           { return cmp.Compare(p.rank, rank(sibling)) }

func rank(n Node) int {
	if p, ok := n.(*part); ok {
		return p.rank
	}
	return 1
}

func isAttribute(n Node) bool { return rank(n) < 0 }

// Element returns the element that a text or attribute node belongs to, and any other node itself.
func Element(n Node) Node {
	if p, ok := n.(*part); ok {
		return p.owner
	}
	return n
}

func compareSiblings(a, b Node) int {
	if _, ok := b.(*part); ok {
		return -b.Compare(a)
	}
	return a.Compare(b)
}

func depth(n Node) int {
	d := 0
	for n = n.Parent(); n != nil; n = n.Parent() {
		d++
	}
	return d
}

// documentOrder compares any two nodes of one tree.
func documentOrder(a, b Node) int {
	da, db := depth(a), depth(b)
	for range da - db {
		a = a.Parent()
	}
	for range db - da {
		b = b.Parent()
	}
	return cmp.Or(compareCousins(a, b), cmp.Compare(da, db))
}

func compareCousins(a, b Node) int {
	if a.Parent() == nil {
		return 0
	}
	if c := compareCousins(a.Parent(), b.Parent()); c != 0 {
		return c
	}
	return compareSiblings(a, b)
}

// stringValue is XPath's string-value of a node (section 5).
func (e *evaluator) stringValue(n Node) string {
	text, isLeaf := n.Text()
	if !e.spend(1 + len(text)/bytesPerWork) {
		return ""
	}
	if isLeaf {
		if id, ok := identityOf(n); ok {
			return e.qualify(id, text)
		}
		return text
	}
	var all strings.Builder
	for _, child := range n.Children(nil, Name{}) {
		all.WriteString(e.stringValue(child))
	}
	return all.String()
}

func identityOf(n Node) (Name, bool) {
	if t, ok := Element(n).(Typed); ok && !isAttribute(n) {
		return t.Identity()
	}
	return Name{}, false
}

// qualify spells an identity with the expression's own prefix (RFC 7950 section 9.10.3).
func (e *evaluator) qualify(id Name, fallback string) string {
	best := ""
	for prefix, space := range e.prefixes {
		if space == id.Space && prefix != "" && (best == "" || prefix < best) {
			best = prefix
		}
	}
	if best == "" {
		return fallback
	}
	return best + ":" + id.Local
}

// identity resolves the name of an identity. The namespace stays empty, and so
// matches any, only for a bare name in an expression that belongs to no module.
func identity(qname string, prefixes map[string]string) (Name, bool) {
	prefix, local, found := strings.Cut(qname, ":")
	if !found {
		return Name{Space: prefixes[""], Local: qname}, qname != ""
	}
	space, ok := prefixes[prefix]
	return Name{Space: space, Local: local}, ok && local != ""
}
