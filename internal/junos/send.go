package junos

import (
	"cmp"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Form is how a device takes Junos configuration. The zero value is Junos's own
// XML without a namespace, as Juniper's manuals write requests in either mode.
type Form struct {
	// Modules has the namespace of each section, for another server with Juniper's YANG.
	Modules map[string]string
}

// Edit returns top-level elements as the device takes them in an edit.
func (f Form) Edit(elements []*xmltree.Element) []*xmltree.Element { return f.all(elements, false) }

// Filter returns a subtree filter as the device takes it. It may select more.
func (f Form) Filter(elements []*xmltree.Element) []*xmltree.Element { return f.all(elements, true) }

func (f Form) all(elements []*xmltree.Element, filter bool) []*xmltree.Element {
	elements = slices.Clone(elements)
	for i, e := range elements {
		if IsConfiguration(e) {
			elements[i] = f.copy(e, f.Modules[Root], true, filter)
		}
	}
	return elements
}

// copy is told whether the children of e are sections.
func (f Form) copy(e *xmltree.Element, space string, sections, filter bool) *xmltree.Element {
	if !isOwn(e.Space) {
		return e
	}
	c := &xmltree.Element{Space: space, Name: e.Name, Attrs: slices.Clone(e.Attrs), Text: e.Text}
	native := f.Modules == nil
	if native && filter && e.Child(choiceIdent) != nil {
		return c // <orlonger/> would select that element, and not its entry
	}
	for _, child := range e.Children {
		inner := space
		if sections {
			inner = cmp.Or(f.Modules[child.Name], space)
		}
		next := f.copy(child, inner, sections && child.Name == "groups", filter)
		if next != child {
			if text, found := TakeComment(next); found && native {
				// Junos knows the element by this very prefix.
				c.Add(xmltree.NewText("", "junos:comment", text).Declare("junos", NSAttributes))
			}
		}
		c.Add(next)
	}
	if native {
		removeChoiceKeys(c)
	}
	return c
}
