package yang

import (
	"encoding/base64"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// flavour is the notation that a value is written in.
type flavour uint8

const (
	plainFlavour  flavour = iota // module names for prefixes
	jsonFlavour                  // the same, and the JSON kind must fit
	xmlFlavour                   // XML prefixes
	moduleFlavour                // import prefixes, and integers in hexadecimal and octal too
)

// lexicon is the context that gives a value's text its meaning.
type lexicon struct {
	flavour    flavour
	kind       JSONKind
	namespaces Namespaces
	home       *Module
	// trusted admits identities of modules that are not implemented.
	trusted bool
	// quiet saves building messages while a union tries its members.
	quiet bool
}

var errQuiet = &ValueError{}

// refuse says that text is wrong for the reason that the parts spell out.
func (lx *lexicon) refuse(text string, parts ...string) error {
	if lx.quiet {
		return errQuiet
	}
	return &ValueError{Message: quote(text) + " " + strings.Join(parts, "")}
}

// violate is like refuse, in the module's own words if it has any.
func (lx *lexicon) violate(r ValueError, text string, parts ...string) error {
	if lx.quiet {
		return errQuiet
	}
	if r.Message == "" {
		r.Message = lx.refuse(text, parts...).Error()
	}
	return &ValueError{Message: r.Message, AppTag: r.AppTag}
}

// quote shows a value whole or not at all, because a client cannot recognise
// and mask a part of its secret.
func quote(text string) string {
	if len(text) > 200 {
		return "the value of " + strconv.Itoa(len(text)) + " bytes"
	}
	return strconv.Quote(text)
}

// hasOwnPrefixes reports whether prefixes are declared, and not module names.
func (lx *lexicon) hasOwnPrefixes() bool { return lx.flavour >= xmlFlavour }

// module returns the module that a prefix, which may be empty, stands for.
func (lx *lexicon) module(s *Schema, prefix string) *Module {
	switch {
	case lx.namespaces != nil:
		if namespace, ok := lx.namespaces(prefix); ok {
			return s.byNamespace[namespace]
		}
		if prefix != "" {
			return nil
		}
		return lx.home
	case prefix == "":
		return lx.home
	case lx.hasOwnPrefixes():
		return nil
	default:
		return s.byName[prefix]
	}
}

func (lx *lexicon) refusePrefix(text, prefix string) error {
	if !lx.hasOwnPrefixes() {
		return lx.refuse(text, "names the module ", quote(prefix), ", which is not loaded")
	}
	if lx.namespaces != nil {
		if namespace, ok := lx.namespaces(prefix); ok {
			return lx.refuse(text, "refers to the namespace ", quote(namespace), ", which no loaded module has")
		}
	}
	return lx.refuse(text, "has the prefix ", quote(prefix), ", which is not declared")
}

func trimSpace(s string) string {
	if s != "" && s[0] > ' ' && s[len(s)-1] > ' ' {
		return s
	}
	return strings.Trim(s, " \t\r\n")
}

func isSpace(r rune) bool { return r == ' ' || r == '\t' || r == '\r' || r == '\n' }

func (t *Type) parse(text string, lx *lexicon) (Value, error) {
	switch t.Builtin {
	case Leafref:
		return t.Target.Type.parse(text, lx)
	case Union:
		return t.parseUnion(text, lx)
	}
	if want := t.Builtin.jsonKind(); lx.flavour == jsonFlavour && lx.kind != want {
		return Value{}, lx.refuse(text, "has the wrong JSON type: write ", t.Builtin.String(), " as ", want.describe())
	}
	canonical, err := t.canonical(text, lx)
	if err != nil {
		return Value{}, err
	}
	return Value{canonical, t}, nil
}

func (t *Type) canonical(text string, lx *lexicon) (string, error) {
	switch t.Builtin {
	case String:
		return t.parseString(text, lx)
	case Boolean:
		return parseBoolean(text, lx)
	case Enumeration:
		return t.parseEnum(text, lx)
	case Bits:
		return t.parseBits(text, lx)
	case Binary:
		return t.parseBinary(text, lx)
	case Empty:
		if trimSpace(text) != "" {
			return "", lx.refuse(text, "is not allowed: a leaf of type empty has no value")
		}
		return "", nil
	case Identityref:
		return t.parseIdentity(trimSpace(text), lx)
	case InstanceIdentifier:
		steps, err := t.schema.parseSteps(trimSpace(text), lx)
		return formatSteps(steps), err
	default:
		return t.parseNumber(trimSpace(text), lx)
	}
}

// parseUnion takes the first member that accepts text (RFC 7950 section 9.12).
func (t *Type) parseUnion(text string, lx *lexicon) (Value, error) {
	trial := *lx
	trial.quiet = true
	for _, member := range t.Members {
		if v, err := member.parse(text, &trial); err == nil {
			return v, nil
		}
	}
	if lx.quiet {
		return Value{}, errQuiet
	}
	var names []string
	for _, member := range t.Members {
		name := member.Name
		switch {
		case name == member.Builtin.String() && member.Builtin.isNumber():
			name += " " + member.bounds.text
		case name == "string" && len(member.patterns) > 0:
			name += " with a pattern"
		case name == "enumeration" && len(member.Enums) <= fewEnums:
			name = strings.Join(member.enumNames(), ", ")
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	union, hint := "the union's types", ""
	if t.Name != t.Builtin.String() {
		union = "the types of " + t.Name
	}
	if trial.flavour == jsonFlavour {
		trial.flavour = plainFlavour
		if v, err := t.parseUnion(text, &trial); err == nil {
			hint = "; in JSON write it as " + v.JSONKind().describe()
		}
	}
	return Value{}, lx.refuse(text, "fits none of ", union, " (", strings.Join(names, ", "), ")", hint)
}

func (t *Type) parseString(text string, lx *lexicon) (string, error) {
	if i := syntax.IndexIllegal(text); i >= 0 {
		return "", lx.refuse(text, "has a character that YANG does not allow, at byte ", strconv.Itoa(i+1))
	}
	if t.bounds != nil {
		if n := utf8.RuneCountInString(text); !t.bounds.contain(uint64(n)) {
			return "", lx.violate(t.bounds.custom, text, "has ", strconv.Itoa(n), " characters, but the length must be ", t.bounds.text)
		}
	}
	for _, p := range t.patterns {
		if p.MatchString(text) == p.inverted {
			return "", t.violatePattern(p, text, lx)
		}
	}
	switch {
	case t.normalize != nil:
		return t.normalize(text), nil
	case t.isXPath && lx.hasOwnPrefixes():
		return t.schema.xpathFromXML(text, lx), nil
	default:
		return text, nil
	}
}

func (t *Type) violatePattern(p *patternRule, text string, lx *lexicon) error {
	verb := "must match"
	if p.inverted {
		verb = "must not match"
	}
	return lx.violate(p.custom, text, "is not a valid ", t.Name, ": it ", verb, " the pattern '", p.String(), "'")
}

func parseBoolean(text string, lx *lexicon) (string, error) {
	// The constants let go of the caller's buffer.
	switch text {
	case "true":
		return "true", nil
	case "false":
		return "false", nil
	default:
		return "", lx.refuse(text, "is not a boolean: write true or false")
	}
}

// fewEnums is how many names a message lists.
const fewEnums = 12

func (t *Type) enumNames() []string {
	names := make([]string, len(t.Enums))
	for i, e := range t.Enums {
		names[i] = e.Name
	}
	return names
}

func (t *Type) parseEnum(text string, lx *lexicon) (string, error) {
	if i, ok := t.enumIndex[text]; ok {
		return t.Enums[i].Name, nil
	}
	return "", t.refuseName(text, lx)
}

func (t *Type) refuseName(name string, lx *lexicon) error {
	if lx.quiet {
		return errQuiet
	}
	names := t.enumNames()
	if len(names) > fewEnums || len(names) == 0 {
		return lx.refuse(name, "is not a name in ", t.Name, suggest(name, names))
	}
	return lx.refuse(name, "is not one of ", strings.Join(names, ", "), suggest(name, names))
}

func (t *Type) parseBits(text string, lx *lexicon) (string, error) {
	set := make([]string, len(t.Enums))
	for name := range strings.FieldsFuncSeq(text, isSpace) {
		i, ok := t.enumIndex[name]
		if !ok {
			return "", t.refuseName(name, lx)
		}
		if set[i] != "" {
			return "", lx.refuse(text, "names the bit ", name, " twice")
		}
		set[i] = t.Enums[i].Name
	}
	return strings.Join(slices.DeleteFunc(set, func(name string) bool { return name == "" }), " "), nil
}

func (t *Type) parseBinary(text string, lx *lexicon) (string, error) {
	// Certificates and keys come wrapped and indented.
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.FieldsFunc(text, isSpace), ""))
	if err != nil {
		return "", lx.refuse(text, "is not base64")
	}
	if t.bounds != nil && !t.bounds.contain(uint64(len(data))) {
		return "", lx.violate(t.bounds.custom, text, "holds ", strconv.Itoa(len(data)), " bytes, but the length must be ", t.bounds.text)
	}
	return base64.StdEncoding.EncodeToString(data), nil
}

// parseIdentity follows RFC 7950 sections 9.10.2 and 9.10.3.
func (t *Type) parseIdentity(text string, lx *lexicon) (string, error) {
	prefix, name := syntax.SplitName(text)
	m := lx.module(t.schema, prefix)
	if m == nil {
		return "", lx.refusePrefix(text, prefix)
	}
	switch id := m.identities[name]; {
	case id == nil && lx.quiet:
		return "", errQuiet
	case id == nil:
		return "", lx.refuse(text, "is not an identity of module ", m.Name, t.suggestIdentity(name))
	case t.missingBase(id) != nil:
		return "", lx.refuse(text, "is not derived from the identity ", t.missingBase(id).qualified)
	case id.disabled:
		return "", lx.refuse(text, "is an identity of a feature that is switched off")
	case !m.Implemented && !lx.trusted && !t.schema.lenient:
		return "", lx.refuse(text, "is an identity of module ", m.Name, ", which is only imported; add it to the modules to load")
	default:
		return id.qualified, nil
	}
}

func (t *Type) missingBase(id *Identity) *Identity {
	for _, base := range t.Bases {
		if !id.DerivedFrom(base) {
			return base
		}
	}
	return nil
}

func (t *Type) suggestIdentity(name string) string {
	valid := map[string]*Identity{}
	for _, id := range t.schema.identities {
		if other := valid[id.Name]; !id.disabled && t.missingBase(id) == nil && (other == nil || id.qualified < other.qualified) {
			valid[id.Name] = id
		}
	}
	id := valid[name]
	if id == nil {
		id = valid[Nearest(name, slices.Sorted(maps.Keys(valid)))]
	}
	if id == nil {
		return ""
	}
	return `; did you mean "` + id.Name + `" of module ` + id.Module.Name + "?"
}
