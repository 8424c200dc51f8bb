package source

import (
	"slices"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// IsCommandLine reports whether a node holds commands as text. Writing one merges
// lines and reading it gives the whole configuration, so it has no value to restore.
func IsCommandLine(namespace string) bool {
	return namespace == "http://cisco.com/ns/yang/Cisco-IOS-XR-cli-cfg"
}

// Unmodelled is the part of a document that a schema does not describe.
type Unmodelled struct {
	// Elements have it below its ancestors, which have only their keys.
	Elements []*xmltree.Element
	Tops     []Top
}

// Top is an unmodelled element whose parent is modelled.
type Top struct {
	*xmltree.Element
	Parents []string // their names
}

// Split divides a document into what a schema describes, and the rest.
func (d *Document) Split(root *yang.Node) (*Document, Unmodelled) {
	var rest Unmodelled
	known := *d
	known.Elements, rest.Elements = rest.split(d.Elements, root, nil)
	return &known, rest
}

func (u *Unmodelled) split(elements []*xmltree.Element, parent *yang.Node, above []string) (known, rest []*xmltree.Element) {
	for _, e := range elements {
		n := parent.Child(e.Space, e.Name)
		if n == nil || IsCommandLine(e.Space) {
			rest, u.Tops = append(rest, e), append(u.Tops, Top{e, slices.Clone(above)})
			continue
		}
		op := xmldiff.ProtocolAttr(e, wire.NSBase, "operation")
		if (n.Kind == yang.Container || n.Kind == yang.List) && op != "delete" && op != "remove" {
			if inner, innerRest := u.split(e.Children, n, append(above, e.Name)); len(innerRest) > 0 {
				way := xmltree.New(e.Space, e.Name)
				for _, key := range n.Keys {
					way.Add(e.ChildNS(key.Namespace(), key.Name))
				}
				rest, e = append(rest, way.Add(innerRest...)), new(*e)
				e.Children = inner
			}
		}
		known = append(known, e)
	}
	return known, rest
}

// Fits reports whether a schema describes all of the configuration.
func (c *Config) Fits(model schema.Schema) bool {
	doc, err := c.Document(model)
	if err != nil || model.YANG == nil {
		return false
	}
	_, rest := doc.Split(model.YANG.Root)
	return !slices.ContainsFunc(rest.Tops, func(t Top) bool { return !IsCommandLine(t.Space) })
}
