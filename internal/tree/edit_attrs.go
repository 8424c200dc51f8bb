package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// request is one element of an edit, with what its attributes ask for.
type request struct {
	element   *xmltree.Element
	schema    *yang.Node
	op        Operation
	insert    string // RFC 7950, 7.7.9 and 7.8.6
	toDefault bool   // RFC 6243, 4.5.2
}

// attrNamespaces holds the namespace of each attribute that an edit can have. It may be left out, as vendors'
// manuals do, since modelled data has no attributes of its own.
var attrNamespaces = map[string]string{
	"operation": netconfNamespace,
	"insert":    yangNamespace,
	"key":       yangNamespace,
	"value":     yangNamespace,
	"default":   defaultsNamespace,
}

// editAttr returns the value of one of those attributes.
func editAttr(el *xmltree.Element, name string) (string, bool) {
	if value, ok := el.Attr(attrNamespaces[name], name); ok {
		return value, true
	}
	return el.Attr("", name)
}

func holdsOperation(el *xmltree.Element) bool {
	if el.IsFold() {
		return slices.ContainsFunc(new(xmltree.Unfolder).Open(el), holdsOperation)
	}
	_, has := editAttr(el, "operation")
	return has || slices.ContainsFunc(el.Children, holdsOperation)
}

// isBareOperation tells an operation without its namespace from an attribute of anydata that has the same name.
func isBareOperation(a xmltree.Attr) bool {
	return a.Space == "" && a.Name == "operation" && new(request).set(a) == ""
}

// attributes completes a request, and reports whether it is valid.
func (e *editor) attributes(req *request) bool {
	el, s := req.element, req.schema
	for _, a := range el.Attrs {
		if !e.attribute(req, a) {
			return false
		}
	}
	switch writes := req.op != OpNone && !req.op.removes(); {
	case req.toDefault && (!writes || !hasValue(s) || s.IsKey):
		e.failAttr(el, TagInvalidValue, "default", "the attribute default is for a leaf that is created, merged or replaced")
	case req.insert != "" && !writes:
		e.failAttr(el, TagBadAttribute, "insert", "insert needs the operation create, merge or replace, not %s", req.op)
	default:
		return true
	}
	return false
}

func (e *editor) attribute(req *request, a xmltree.Attr) bool {
	el, s := req.element, req.schema
	value, _ := editAttr(el, a.Name)
	switch space, known := attrNamespaces[a.Name]; {
	case isOpaque(s) && (!known || a.Space != space) && !isBareOperation(a):
		return true // part of the content
	case !known:
		e.failAttr(el, TagUnknownAttribute, a.Name, "the attribute %.80q has no meaning here: remove it", a.Name)
	case a.Space != space && a.Space != "":
		e.failAttr(el, TagUnknownAttribute, a.Name, "the attribute %s needs a prefix that is bound to %q", a.Name, space)
	case a.Value != value:
		e.failAttr(el, TagBadAttribute, a.Name, "the attribute %s is given twice, as %.40q and %.40q", a.Name, value, a.Value)
	case space == yangNamespace && !s.UserOrdered:
		e.failAttr(el, TagUnknownAttribute, a.Name, "%s is not ordered by the user, so it takes no attribute %s", describe(s), a.Name)
	case space == yangNamespace && a.Name != "insert" && a.Name != anchorAttr(s):
		e.failAttr(el, TagUnknownAttribute, a.Name, "an entry of %s is named by the attribute %s, not %s", describe(s), anchorAttr(s), a.Name)
	default:
		allowed := req.set(a)
		if allowed != "" {
			e.failAttr(el, TagBadAttribute, a.Name, "the attribute %s is %.40q, but must be %s", a.Name, a.Value, allowed)
		}
		return allowed == ""
	}
	return false
}

// set takes the value of an attribute. If that is invalid it returns the values that are allowed.
func (req *request) set(a xmltree.Attr) (allowed string) {
	switch a.Name {
	case "operation":
		req.op = Operation(a.Value)
		if req.op != OpMerge && req.op != OpReplace && req.op != OpCreate && !req.op.removes() {
			return "merge, replace, create, delete or remove"
		}
	case "insert":
		req.insert = a.Value
		if a.Value != "first" && a.Value != "last" && a.Value != "before" && a.Value != "after" {
			return "first, last, before or after"
		}
	case "default":
		req.toDefault = a.Value == "true" || a.Value == "1"
		if !req.toDefault && a.Value != "false" && a.Value != "0" {
			return "true or false"
		}
	}
	return ""
}

// anchorAttr returns the attribute that names the entry to insert before or after.
func anchorAttr(s *yang.Node) string {
	if s.Kind == yang.LeafList {
		return "value"
	}
	return "key"
}

// position returns the entry that the request's must follow, if it asks for a place. Nil is the first place.
func (e *editor) position(l *level, req *request) (prev *Node, placed, ok bool) {
	if !req.schema.UserOrdered {
		return nil, false, true
	}
	list := l.entries(req.schema)
	switch req.insert {
	case "first":
		return nil, true, true
	case "before", "after":
		anchor := e.anchor(list, req)
		if anchor != nil && req.insert == "before" {
			return list.before(anchor.rank), true, true
		}
		return anchor, true, anchor != nil
	}
	// When the parent is replaced, its entries take the order of the request.
	if list != nil && (req.insert == "last" || l.op == OpReplace) {
		return list.before(rankEnd), true, true
	}
	return nil, false, true
}

func (e *editor) anchor(list *entries, req *request) *Node {
	el, name := req.element, anchorAttr(req.schema)
	text, given := editAttr(el, name)
	if !given {
		e.failAttr(el, TagMissingAttribute, name, "insert=%q needs the attribute %s to name an entry", req.insert, name)
		return nil
	}
	keys, err := e.anchorKeys(req, text)
	if err != nil {
		e.failAttr(el, TagBadAttribute, name, "the attribute %s is invalid: %v", name, err)
		return nil
	}
	anchor := list.get(joinKeys(keys))
	if anchor == nil { // RFC 7950, 15.7
		e.fail(el.Line, Error{Tag: TagBadAttribute, AppTag: "missing-instance", BadElement: el.Name, BadAttribute: name},
			"cannot insert %s %.200q, which does not exist", req.insert, text)
	}
	return anchor
}

func (e *editor) anchorKeys(req *request, text string) ([]yang.Value, error) {
	parse := func(t *yang.Type, text string) (yang.Value, error) { return e.parseXML(req.element, t, text) }
	if req.schema.Kind == yang.LeafList {
		v, err := parse(req.schema.Type, text)
		return []yang.Value{v}, err
	}
	keys, rest, err := parseKeys(req.schema, strings.Trim(text, whiteSpace), parse)
	if err == nil && rest != "" {
		err = fmt.Errorf("%.40q follows the keys", rest)
	}
	return keys, err
}
