package tree

import (
	"cmp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// The content of anydata and anyxml is kept as text in both encodings. The one it came in is exact. The other is
// exact for data of the loaded modules; RFC 7951 (5.5, 5.6) defines none for the rest, which is mapped by its shape.

func newOpaque(s *yang.Node, el *xmltree.Element, json []byte) *Node {
	return &Node{schema: s, value: yang.Text(el.String() + keySeparator + string(json))}
}

func (n *Node) opaqueForms() (xml, json string) {
	xml, json, _ = strings.Cut(n.value.String(), keySeparator)
	return xml, json
}

// contentDecoder returns the decoder to try on content. Anydata within anydata gets none, or each level of it
// would read all below it again.
func (r *reader) contentDecoder(s *yang.Node) (Decoder, bool) {
	return Decoder{Schema: r.Schema, State: true, inAnydata: true}, s.Kind == yang.AnyData && !r.inAnydata
}

func (r *reader) opaqueFromXML(el *xmltree.Element, s *yang.Node) *Node {
	if s.Kind == yang.AnyData && !r.checkNoText(el, s) {
		return nil
	}
	if r.Claim != nil && !r.granted(r.Claim.TakeWhole(contentCost(el))) {
		return nil
	}
	el = xmltree.Unfold(el)
	el.Attrs = slices.DeleteFunc(slices.Clone(el.Attrs), func(a xmltree.Attr) bool { return a.Space == netconfNamespace })
	dropUnusedPrefixes(el)
	if _, err := ownXML.ParseAll(xmltree.Append(nil, el)); err != nil { // writing can add namespace declarations
		r.fail(el.Line, Error{Tag: TagTooBig}, "the content of %s cannot be kept: %v", describe(s), err)
		return nil
	}
	if d, ok := r.contentDecoder(s); ok {
		if known, errs := d.XML(el.Children); errs == nil && !known.IsEmpty() {
			return newOpaque(s, el, AppendJSON(nil, known))
		}
	}
	v := r.shapeAsJSON(el)
	if s.Kind == yang.AnyData {
		v.kind = jsonObject
	}
	return newOpaque(s, el, v.append(nil))
}

// contentCost is about the most memory that content takes on its way into a node, or out of it.
func contentCost(el *xmltree.Element) int {
	const elementCost = 768 // as parsed, copied, parsed again and in JSON
	cost := 0
	if el.IsFold() {
		for _, c := range new(xmltree.Unfolder).Open(el) {
			cost += contentCost(c)
		}
		return cost
	}
	values := el.Values()
	text := len(el.Space) + len(el.Name) + len(values) + len(el.Tail)
	for _, a := range el.Attrs {
		text += len(a.Space) + len(a.Name) + word
	}
	for d := el.Scope; d != nil; d = d.Parent {
		if strings.Contains(values, d.Prefix+":") {
			text += len(d.Prefix) + len(d.URI) + word
		}
	}
	for _, c := range el.Children {
		cost += contentCost(c)
	}
	return cost + elementCost + textCost*text
}

// dropUnusedPrefixes makes equal content equal text, whatever the message around it declared.
func dropUnusedPrefixes(el *xmltree.Element) {
	values := el.Values()
	for _, c := range el.Children {
		dropUnusedPrefixes(c)
	}
	scope := el.Scope
	el.Scope = nil
	for d := scope; d != nil; d = d.Parent {
		if _, shadowed := el.Scope.Lookup(d.Prefix); !shadowed && (d.Prefix == "" || strings.Contains(values, d.Prefix+":")) {
			el.Declare(d.Prefix, d.URI)
		}
	}
}

func (r *reader) shapeAsJSON(el *xmltree.Element) *jsonValue {
	if len(el.Children) == 0 {
		return &jsonValue{kind: jsonString, text: el.Text}
	}
	object := &jsonValue{kind: jsonObject}
	members := map[string]*jsonValue{}
	for _, c := range el.Children {
		name := c.Name
		if m := r.Schema.ModuleByNamespace(c.Space); c.Space != el.Space && m != nil {
			name = m.Name + ":" + name
		} else if c.Space != el.Space && c.Space != "" {
			name = c.Space + ":" + name
		}
		if members[name] == nil {
			members[name] = &jsonValue{kind: jsonArray, name: name}
			object.items = append(object.items, members[name])
		}
		members[name].items = append(members[name].items, r.shapeAsJSON(c))
	}
	for i, array := range object.items {
		if len(array.items) == 1 {
			object.items[i] = array.items[0]
			object.items[i].name = array.name
		}
	}
	return object
}

func (r *reader) opaqueFromJSON(v *jsonValue, s *yang.Node) *Node {
	if s.Kind == yang.AnyData && !r.expect(v, jsonObject, s) {
		return nil
	}
	json := v.append(nil)
	if d, ok := r.contentDecoder(s); ok {
		if known, errs := d.JSON(json); errs == nil && !known.IsEmpty() {
			return newOpaque(s, xmltree.New(s.Namespace(), s.Name, Elements(known)...), json)
		}
	}
	return newOpaque(s, r.shapeAsXML(s.Namespace(), s.Name, v), json)
}

func (r *reader) shapeAsXML(space, name string, v *jsonValue) *xmltree.Element {
	el := xmltree.NewText(space, name, v.text)
	if _, scalar := v.scalar(); v.kind == jsonArray && !scalar {
		el.Text = string(v.append(nil))
	}
	if v.kind != jsonObject {
		return el
	}
	for _, m := range v.items {
		module, local := splitName(m.name)
		if strings.HasPrefix(m.name, "@") {
			continue
		}
		if !xmltree.IsName(local) || module == xmlnsNamespace {
			r.fail(m.line, Error{Tag: TagBadElement, BadElement: name}, "the member %.80q cannot be the name of an XML element", m.name)
			continue
		}
		childSpace := cmp.Or(module, space)
		if known := r.Schema.Module(module); known != nil {
			childSpace = known.Namespace
		}
		instances := []*jsonValue{m}
		if m.kind == jsonArray {
			instances = m.items
		}
		for _, instance := range instances {
			el.Add(r.shapeAsXML(childSpace, local, instance))
		}
	}
	return el
}

// xmlnsNamespace is the one namespace that no element may have.
const xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
