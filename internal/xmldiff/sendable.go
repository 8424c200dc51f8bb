package xmldiff

import (
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Sendable returns a copy of a subtree from a device that is fit to be sent back.
func Sendable(e *xmltree.Element) *xmltree.Element {
	c := &xmltree.Element{Space: e.Space, Name: e.Name, Text: e.Text, Tail: e.Tail, Scope: e.Scope}
	if c.Space == wire.NSBase {
		c.Space = ""
	}
	c.Attrs = slices.DeleteFunc(slices.Clone(e.Attrs), IsVolatile)
	c.Scope = ScopeInUse(c)
	for _, child := range e.Children {
		c.Add(Sendable(child))
	}
	return c
}

// IsVolatile reports whether a device puts the attribute on what it sends, but does not take it.
func IsVolatile(a xmltree.Attr) bool {
	if strings.HasPrefix(a.Space, "http://xml.juniper.net/junos/") {
		return strings.HasPrefix(a.Name, "commit-") || strings.HasPrefix(a.Name, "changed") || a.Name == "key"
	}
	return a.Space == wire.NSDefault || a.Space == "urn:ietf:params:xml:ns:yang:ietf-origin"
}

// PrefixUse matches what may be a namespace prefix in a value.
var PrefixUse = regexp.MustCompile(`([\pL_][\pL\pN_.-]*):`)

// ScopeInUse returns only those declarations that the values of e may depend on.
func ScopeInUse(e *xmltree.Element) *xmltree.Scope {
	var scope *xmltree.Scope
	if space, _ := e.Scope.Lookup(""); e.Text != "" && space != e.Space && !slices.Contains(EnvelopeSpaces, space) {
		scope = &xmltree.Scope{Prefix: "", URI: space, Parent: &xmltree.Scope{Prefix: "own", URI: e.Space}}
	}
	text := e.Values()
	if !strings.Contains(text, ":") {
		return scope
	}
	for _, match := range PrefixUse.FindAllStringSubmatch(text, -1) {
		if _, have := scope.Lookup(match[1]); !have {
			if space, bound := e.Scope.Lookup(match[1]); bound {
				scope = &xmltree.Scope{Prefix: match[1], URI: space, Parent: scope}
			}
		}
	}
	return scope
}

// EnvelopeSpaces are the namespaces in which <config> and <data> wrap configuration and are not part of it.
var EnvelopeSpaces = []string{
	"", wire.NSBase, "urn:ietf:params:xml:ns:netconf:base:1.1", "http://tail-f.com/ns/config/1.0",
	"urn:ietf:params:xml:ns:yang:ietf-netconf-nmda", "urn:ietf:params:xml:ns:yang:ietf-restconf",
}

// ProtocolAttr reads an attribute of the protocol, which people often write without its namespace.
func ProtocolAttr(e *xmltree.Element, space, name string) string {
	value, ok := e.Attr(space, name)
	if !ok {
		value, _ = e.Attr("", name)
	}
	return value
}

// IdentityLike matches a value that may be an identity with its prefix or module.
var IdentityLike = regexp.MustCompile(`^([\pL_][\pL\pN_.-]*):[\pL_][\pL\pN_.-]*$`)
