package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang"
)

// JSON reads an RFC 7951 document into a root.
func (d Decoder) JSON(data []byte) (*Node, Errors) { return d.JSONAt(nil, data) }

// JSONAt is like XMLAt for an object whose members are the children.
func (d Decoder) JSONAt(at Path, data []byte) (*Node, Errors) {
	v, err := parseJSON(data)
	if err != nil {
		return nil, Errors{err}
	}
	r := newReader(d, at)
	to := siblings{builder: rebuild(r.start().schema, nil)}
	if r.expect(v, jsonObject, to.schema) {
		r.jsonMembers(&to, v)
	}
	return r.finish(&to)
}

func (r *reader) expect(v *jsonValue, kind jsonKind, s *yang.Node) bool {
	if v.kind != kind {
		r.fail(v.line, Error{Tag: TagBadElement, BadElement: s.Name}, "%s takes %s here, not %s", describe(s), kind, v.kind)
	}
	return v.kind == kind
}

func (r *reader) jsonMembers(to *siblings, object *jsonValue) {
	for _, v := range object.items {
		s := r.resolveMember(to.schema, v)
		if s == nil {
			continue
		}
		instances := []*jsonValue{v}
		if hasEntries(s) {
			instances = r.jsonEntries(to, v, s)
		}
		for _, instance := range instances {
			r.enterChild(to, s)
			r.add(to, r.jsonNode(instance, s), instance.line)
			r.leave()
		}
	}
}

func (r *reader) jsonEntries(to *siblings, v *jsonValue, s *yang.Node) []*jsonValue {
	r.enter(s)
	defer r.leave()
	if to.slot(s) != nil {
		r.fail(v.line, Error{Tag: TagBadElement, BadElement: s.Name}, "%s is given twice: put all entries in one array", describe(s))
	}
	if !r.expect(v, jsonArray, s) {
		return nil
	}
	return v.items
}

func (r *reader) resolveMember(parent *yang.Node, v *jsonValue) *yang.Node {
	module, name := splitName(v.name)
	s := parent.ChildIn(module, name)
	if r.Loose {
		s = member(parent, v.name)
	}
	switch {
	case s != nil:
		if r.admits(v.line, s) {
			return s
		}
	case len(r.errs) > maxErrors:
	case strings.HasPrefix(v.name, "@"):
		r.fail(v.line, Error{Tag: TagUnknownAttribute, BadAttribute: v.name}, "the annotation %.80q has no meaning here: remove it", v.name)
	case module != "" && r.Schema.Module(module) == nil:
		r.fail(v.line, Error{Tag: TagUnknownNamespace, BadElement: name, BadNamespace: module},
			"module %.80q is not loaded, so %s", module, unknownMember(parent, module, name))
	default:
		r.fail(v.line, Error{Tag: TagUnknownElement, BadElement: name}, "%s", unknownMember(parent, module, name))
	}
	return nil
}

func (r *reader) jsonNode(v *jsonValue, s *yang.Node) *Node {
	switch {
	case isOpaque(s):
		return r.opaqueFromJSON(v, s)
	case hasValue(s):
		value, err := r.parseJSON(v, s)
		if err != nil {
			r.failValue(v.line, s, err)
		}
		if s.Kind == yang.LeafList {
			r.addKey(value)
		}
		return NewLeaf(s, value)
	case r.Loose && v.kind == jsonNull: // what YAML makes of "ipv4:"
	case !r.expect(v, jsonObject, s):
		return nil
	}
	complete := r.jsonKeys(v, s)
	to := siblings{builder: rebuild(s, nil)}
	to.room = min(len(v.items), len(s.DataChildren()))
	r.jsonMembers(&to, v)
	if !complete {
		return nil
	}
	return to.node()
}

// jsonKeys adds the keys of a list entry to the path, and reports whether it has them all.
func (r *reader) jsonKeys(entry *jsonValue, s *yang.Node) bool {
	for _, key := range s.Keys {
		i := slices.IndexFunc(entry.items, func(v *jsonValue) bool { return s.ChildIn(splitName(v.name)) == key })
		if i < 0 {
			r.failMissingKey(entry.line, key)
			return false
		}
		value, _ := r.parseJSON(entry.items[i], key) // a fault is reported in the member's turn
		r.addKey(value)
	}
	return true
}

// parseJSON parses the value of a leaf. Beside an error it returns the text as it is.
func (r *reader) parseJSON(v *jsonValue, s *yang.Node) (yang.Value, error) {
	kind, ok := v.scalar()
	if !ok && (!r.Loose || v.kind != jsonNull) {
		return yang.Text(""), fmt.Errorf("%s takes a value, not %s", describe(s), v.kind)
	}
	value, err := s.Type.ParseJSON(v.text, kind)
	if err != nil && r.Loose && kind != yang.JSONEmpty {
		value, err = s.Type.Parse(v.text)
	}
	if err != nil {
		return yang.Text(v.text), err
	}
	return value, nil
}
