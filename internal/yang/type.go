package yang

import "slices"

// Builtin is one of YANG's built-in types.
type Builtin uint8

// The built-in types (RFC 7950 section 4.2.4).
const (
	String Builtin = iota
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Decimal64
	Boolean
	Enumeration
	Bits
	Binary
	Empty
	Union
	Leafref
	Identityref
	InstanceIdentifier
)

var builtinNames = [...]string{
	"string", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64",
	"decimal64", "boolean", "enumeration", "bits", "binary", "empty", "union",
	"leafref", "identityref", "instance-identifier",
}

// String returns the YANG name.
func (b Builtin) String() string { return builtinNames[b] }

// Type is a built-in type with all the restrictions of its derivation.
type Type struct {
	Builtin Builtin
	// Name is "module:typedef" for the nearest typedef, or the built-in name.
	Name string

	Enums   []Enum      // of an enumeration, or the bits by position
	Members []*Type     // of a union, with nested unions flattened
	Bases   []*Identity // of an identityref

	// Path and Target are the path of a leafref and the leaf or leaf-list it
	// names. In a lenient schema a leafref that does not resolve is a string.
	Path   *Expression
	Target *Node
	// RequireInstance is set for a leafref or instance-identifier. Parsing a
	// value does not check it, as that takes the data tree.
	RequireInstance bool

	schema *Schema
	// home is the module of the leaf, which an identity without a prefix is in.
	home *Module

	bounds         *bounds // the range of a number, or else the length
	patterns       []*patternRule
	fractionDigits int
	enumIndex      map[string]int // into Enums
	conditional    []string       // the enums or bits that have an if-feature
	// normalize gives the canonical form that a standard typedef describes in prose.
	normalize func(string) string
	isXPath   bool // derived from yang:xpath1.0
}

// Enum is an enum and its value, or a bit and its position.
type Enum struct {
	Name  string
	Value int64
}

// Namespaces resolves the XML prefixes in scope at an element. The empty
// prefix stands for the default namespace.
type Namespaces func(prefix string) (namespace string, ok bool)

// JSONKind is the kind of JSON value that holds a YANG value.
type JSONKind uint8

// The kinds of RFC 7951 section 6. JSONEmpty is [null].
const (
	JSONString JSONKind = iota
	JSONNumber
	JSONBool
	JSONEmpty
)

func (k JSONKind) describe() string {
	return [...]string{"a string in quotes", "a number without quotes", "true or false without quotes", "[null]"}[k]
}

// ParseXML parses the text of an XML element. It calls namespaces, which may be
// nil, only for a type that has prefixes, and does not keep it.
//
// Like the other Parse methods it returns errors of type [*ValueError], and
// keeps text without a copy when that is already canonical.
func (t *Type) ParseXML(text string, namespaces Namespaces) (Value, error) {
	return t.parse(text, &lexicon{flavour: xmlFlavour, namespaces: namespaces, home: t.home})
}

// ParseJSON parses an RFC 7951 value, and refuses one of the wrong kind. The
// text is a string's content, a number or boolean as written, or "" for [null].
func (t *Type) ParseJSON(text string, kind JSONKind) (Value, error) {
	return t.parse(text, &lexicon{flavour: jsonFlavour, kind: kind, home: t.home})
}

// Parse parses text that has module names for prefixes but no JSON kind: what
// [Value.String] returned, a key in a path, or a loosely typed YAML scalar.
func (t *Type) Parse(text string) (Value, error) {
	return t.parse(text, &lexicon{flavour: plainFlavour, home: t.home})
}

// Builtins returns the built-in types behind unions and leafrefs.
func (t *Type) Builtins() []*Type {
	var found []*Type
	for queue, i := []*Type{t}, 0; i < len(queue); i++ {
		next := queue[i].Members
		if queue[i].Target != nil {
			next = []*Type{queue[i].Target.Type}
		} else if len(next) == 0 {
			found = append(found, queue[i])
		}
		for _, t := range next {
			if !slices.Contains(queue, t) {
				queue = append(queue, t)
			}
		}
	}
	return found
}
