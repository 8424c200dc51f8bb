package source

import (
	"cmp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Many devices ignore an attribute that they do not know, and so would create
// what a misspelt operation was meant to delete.

// editAttr is an attribute that steers an edit: RFC 6241 (7.2) and RFC 7950 (7.7.9, 7.8.6).
type editAttr struct {
	space, name string
	values      []string // nil if it takes any
}

var (
	operationAttr = editAttr{wire.NSBase, "operation", []string{"merge", "replace", "create", "delete", "remove"}}
	editAttrs     = []editAttr{
		operationAttr,
		{wire.NSYANG, "insert", []string{"first", "last", "before", "after"}},
		{wire.NSYANG, "key", nil},
		{wire.NSYANG, "value", nil},
	}
)

// is accepts the attribute without its namespace, as vendors' manuals write it.
func (k editAttr) is(a xmltree.Attr) bool {
	return a.Name == k.name && (a.Space == k.space || a.Space == "")
}

// resembles reports whether a was probably meant to be k. In another namespace that
// takes one of k's values too, as the name alone may be a vendor's own.
func (k editAttr) resembles(a xmltree.Attr) bool {
	name := strings.TrimPrefix(a.Name, "default-")
	return (name == k.name || yang.Nearest(name, []string{k.name}) != "") &&
		(isProtocolSpace(a.Space) || slices.Contains(k.values, strings.ToLower(strings.TrimSpace(a.Value))))
}

func isProtocolSpace(space string) bool { return space == wire.NSBase || space == wire.NSYANG }

// checkAttrs refuses what looks like an attribute of the protocol and is none. Any other is for the device.
func checkAttrs(e *xmltree.Element) error {
	for i, a := range e.Attrs {
		known := slices.IndexFunc(editAttrs, func(k editAttr) bool { return k.is(a) })
		if known < 0 {
			if err := checkUnknownAttr(e, a); err != nil {
				return err
			}
			continue
		}
		if slices.ContainsFunc(e.Attrs[:i], func(b xmltree.Attr) bool { return editAttrs[known].is(b) && b.Value != a.Value }) {
			return ErrorAt(e.Line, "<%s> has two %s attributes that differ; keep one", e.Name, Public(a.Name))
		}
		if operationAttr.is(a) && a.Value != "" && !slices.Contains(operationAttr.values, a.Value) {
			return ErrorAt(e.Line, "operation %q is not one of merge, replace, create, delete and remove", a.Value)
		}
	}
	return nil
}

func checkUnknownAttr(e *xmltree.Element, a xmltree.Attr) error {
	for _, k := range editAttrs {
		switch {
		case !k.resembles(a):
		case a.Name == k.name:
			return ErrorAt(e.Line, "the attribute %s of <%s> is in the namespace %q; NETCONF's is in %q", Public(k.name), e.Name, a.Space, Public(k.space))
		default:
			return ErrorAt(e.Line, "<%s> has the attribute %q, which NETCONF does not have; did you mean %s?", e.Name, a.Name, Public(k.name))
		}
	}
	if isProtocolSpace(a.Space) {
		return ErrorAt(e.Line, "<%s> has the attribute %q, which NETCONF does not have; it has operation, insert, key and value", e.Name, a.Name)
	}
	return nil
}

// checkWrapper refuses what a wrapper says beyond its content, as that goes with the wrapper.
func checkWrapper(e *xmltree.Element) error {
	const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"
	for _, a := range e.Attrs {
		// Devices put attributes of their own on replies, and clients on an <rpc>.
		unknown := e.Name == "config" && a.Space != schemaInstance
		if (unknown || operationAttr.resembles(a)) && (!operationAttr.is(a) || a.Value != "merge") {
			return ErrorAt(e.Line, "the attribute %q of <%s> would be lost with that wrapper; put it on the elements that need it", a.Name, Public(e.Name))
		}
	}
	if HasText(e) {
		return ErrorAt(e.Line, "<%s> holds text beside its elements; remove it, or make it a comment", Public(e.Name))
	}
	return nil
}

// HasText reports whether an element holds text, before or between its children.
func HasText(e *xmltree.Element) bool {
	text := e.Text
	for _, c := range e.Children {
		text = cmp.Or(strings.TrimSpace(text), c.Tail)
	}
	return strings.TrimSpace(text) != ""
}

// checkParameters refuses the parameters of an <edit-config> that would ask for something else than Belay does.
func checkParameters(edit *xmltree.Element) error {
	for _, p := range edit.Children {
		switch {
		case p.Name == "default-operation" && p.Value() != "merge":
			return ErrorAt(p.Line, "<default-operation> can only be merge; remove it, and put operation attributes on the elements that need them")
		case p.Name == "test-option" && p.Value() == "test-only":
			return ErrorAt(p.Line, "Belay would commit this in spite of test-only; remove <test-option>, and set spec.dryRun")
		case !slices.Contains([]string{"config", "target", "default-operation", "test-option", "error-option"}, p.Name):
			return ErrorAt(p.Line, "<%s> in <edit-config> would be lost; configuration goes in <config>", p.Name)
		}
	}
	return nil
}
