package source

import (
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// convert turns RFC 7951 data into XML. It is lenient about the kinds of
// scalars, which YAML picks by their looks, and leaves it to the device to judge values.
func convert(root *datum, schema *yang.Schema, secret bool) (*Document, error) {
	c := converter{schema: schema, doc: &Document{secret: map[*xmltree.Element]bool{}, AllSecret: secret}}
	var err error
	c.doc.Elements, err = c.members(root, schema.Root)
	return c.doc, err
}

type converter struct {
	schema *yang.Schema
	doc    *Document
}

func (c converter) members(d *datum, parent *yang.Node) ([]*xmltree.Element, error) {
	var keys, rest []*xmltree.Element
	for _, m := range d.items {
		if name, annotates := strings.CutPrefix(m.name, "@"); annotates {
			if name == "" || d.member(name) != nil {
				continue
			}
			if !m.removes() {
				return nil, ErrorAt(m.line, "%q annotates %q, which is not there; add it, or remove the annotation", m.name, name)
			}
			m = &datum{name: name, line: m.line} // kubectl apply drops a null
		}
		n, err := childFor(m, parent)
		if err != nil {
			return nil, err
		}
		elements, err := c.instances(m, n, d.member("@"+m.name))
		if err != nil {
			return nil, err
		}
		if n.IsKey {
			keys = append(keys, elements...)
		} else {
			rest = append(rest, elements...)
		}
	}
	slices.SortFunc(keys, func(a, b *xmltree.Element) int {
		return parent.Child(a.Space, a.Name).Index - parent.Child(b.Space, b.Name).Index
	})
	return append(keys, rest...), nil
}

func childFor(m *datum, parent *yang.Node) (*yang.Node, error) {
	module, name, qualified := strings.Cut(m.name, ":")
	if !qualified {
		module, name = "", m.name
	}
	if n := parent.ChildIn(module, name); n != nil {
		return n, nil
	}
	hint := "; a node from another module needs that module's name in front, as in ietf-ip:ipv4"
	if near := parent.NearestChild(name); near != nil {
		hint = "; did you mean " + near.QualifiedName() + "?"
	}
	return nil, ErrorAt(m.line, "the model has no %q in %s%s", m.name, where(parent), Public(hint))
}

func where(n *yang.Node) Public {
	if n.Kind == yang.Root {
		return "its top level"
	}
	return Public(n.Path())
}

// instances converts one member. Its annotations (RFC 7952) may be nil.
func (c converter) instances(d *datum, n *yang.Node, annotations *datum) ([]*xmltree.Element, error) {
	items := []*datum{d}
	switch isList := n.Kind == yang.List || n.Kind == yang.LeafList; {
	case isList && d.isNothing():
		items = nil
	case isList && d.form == sequence:
		items = d.items
	}
	if err := checkAnnotated(items, n, annotations); err != nil {
		return nil, err
	}
	elements := make([]*xmltree.Element, len(items))
	for i, item := range items {
		e := &xmltree.Element{Space: n.Namespace(), Name: n.Name, Line: item.line}
		own := annotations
		if own != nil && own.form == sequence {
			if own = nil; i < len(annotations.items) {
				own = annotations.items[i]
			}
		}
		if item.form == mapping {
			own = item.member("@")
		}
		if err := c.annotate(e, own); err != nil {
			return nil, err
		}
		if err := c.fill(e, item, n); err != nil {
			return nil, err
		}
		elements[i] = e
	}
	return elements, nil
}

// checkAnnotated refuses annotations beside a member that would reach none of its instances.
func checkAnnotated(items []*datum, n *yang.Node, annotations *datum) error {
	switch {
	case annotations == nil || annotations.isNothing():
	case n.Kind == yang.List || slices.ContainsFunc(items, func(d *datum) bool { return d.form == mapping }):
		return ErrorAt(annotations.line, `the annotations of %s go inside it, as the member "@"`, where(n))
	case len(items) == 0 || annotations.form == sequence && len(annotations.items) > len(items):
		return ErrorAt(annotations.line, "%s has more annotations than values", where(n))
	}
	return nil
}

func (c converter) fill(e *xmltree.Element, d *datum, n *yang.Node) (err error) {
	switch {
	case n.Kind == yang.AnyData || n.Kind == yang.AnyXML:
		return ErrorAt(d.line, "%s is %s, which has no XML form that follows from the model; write this configuration as XML", where(n), n.Kind)
	case n.Type != nil:
		if d.secret {
			c.doc.secret[e] = true
		}
		return fillLeaf(e, d, n)
	case strings.Contains(d.text, ":\u00a0"):
		return ErrorAt(d.line, "a no-break space follows a colon in %s; replace it with a plain space", where(n))
	case d.form != mapping && d.form != null:
		return ErrorAt(d.line, "%s takes a mapping, not %s", where(n), d.form)
	}
	e.Children, err = c.members(d, n)
	return err
}

func (c converter) annotate(e *xmltree.Element, annotations *datum) error {
	if annotations == nil || annotations.isNothing() {
		return nil
	}
	if annotations.form != mapping {
		return ErrorAt(annotations.line, "annotations are a mapping, such as {ietf-netconf:operation: remove}, not %s", annotations.form)
	}
	for _, a := range annotations.items {
		module, name, _ := strings.Cut(a.name, ":")
		switch m := c.schema.Module(module); {
		case a.form != scalar && (!a.isNothing() || isOperation(a.name) || module == "yang"):
			return ErrorAt(a.line, "the annotation %q takes a value, not %s", a.name, a.form)
		case isOperation(a.name):
			e.SetAttr(wire.NSBase, "operation", a.text)
		case module == "yang" && xmltree.IsName(name):
			e.SetAttr(wire.NSYANG, name, a.text)
		case module == "ietf-origin" || module == "ietf-netconf-with-defaults":
		case m != nil && xmltree.IsName(name):
			e.SetAttr(m.Namespace, name, a.text)
		default:
			return ErrorAt(a.line, "the annotation %q is not known; the usual ones are ietf-netconf:operation and yang:insert", a.name)
		}
	}
	return checkAttrs(e)
}

func fillLeaf(e *xmltree.Element, d *datum, n *yang.Node) error {
	types := n.Type.Builtins()
	takesNothing := slices.ContainsFunc(types, func(t *yang.Type) bool { return t.Builtin == yang.Empty })
	isTrue := slices.Contains(readings(d.text), "true")
	switch {
	case d.isNothing() && (takesNothing || len(e.Attrs) > 0):
		return nil
	case takesNothing && len(types) == 1:
		if !isTrue && (d.text != "" || len(d.items) > 0) {
			return ErrorAt(d.line, "%s has no value: write true to set it, or leave it out", where(n))
		}
		return nil
	case d.form != scalar:
		return ErrorAt(d.line, `%s takes a value, not %s; write "" for empty text`, where(n), d.form)
	}
	e.Text = d.text
	for _, text := range append([]string{d.text}, readings(d.text)...) {
		if value, err := n.Type.Parse(text); err == nil {
			setValue(e, text, value)
			return nil
		}
	}
	if isTrue && takesNothing {
		e.Text = ""
	}
	return nil
}

// setValue gives e a value that the model has accepted. Only prefixes and numbers are respelled.
func setValue(e *xmltree.Element, text string, value yang.Value) {
	canonical, bindings := value.XML()
	if e.Text = text; value.Type().Builtin != yang.String {
		e.Text = canonical
	}
	for _, b := range bindings {
		e.Declare(b.Prefix, b.Namespace)
	}
}

var looseNumber = regexp.MustCompile(`^-?(\d+(\.\d*)?([eE][-+]?\d{1,2})?|0[xX][0-9a-fA-F]+)$`)

// readings gives what else a scalar may stand for, if the model refuses it as it is.
// Kubernetes reads YAML 1.1, where on and yes have become true before they get here.
func readings(text string) []string {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return []string{"true", "on", "yes"}
	case "false", "no", "off":
		return []string{"false", "off", "no"}
	}
	if looseNumber.MatchString(text) {
		if number, ok := new(big.Rat).SetString(text); ok {
			digits, _ := number.FloatPrec()
			return []string{number.FloatString(digits)}
		}
	}
	return nil
}
