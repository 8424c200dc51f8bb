package source

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

var errEmpty = errors.New("the configuration is empty; to take everything off the device, delete the DeviceConfig")

func readXML(text []byte, t *template) (*Document, error) {
	text = bytes.TrimSuffix(bytes.TrimRight(text, " \t\r\n"), []byte("]]>]]>"))
	elements, err := junos.ParsePasted(text)
	if fault, ok := errors.AsType[*xmltree.Error](err); ok {
		return nil, &inputError{fault.Line, fault.Message, "the XML is not well-formed"}
	} else if err != nil {
		return nil, err
	}
	doc := &Document{secret: map[*xmltree.Element]bool{}}
	if doc.Elements, err = unwrap(elements); err != nil {
		return nil, err
	}
	if len(doc.Elements) == 0 {
		return nil, errEmpty
	}
	for _, e := range doc.Elements {
		if err := doc.render(e, t); err != nil {
			return nil, err
		}
	}
	return doc, nil
}

// unwrap takes off what NETCONF puts around configuration.
func unwrap(elements []*xmltree.Element) ([]*xmltree.Element, error) {
	var content []*xmltree.Element
	for _, e := range elements {
		inner, wraps, err := contentOf(e)
		if err == nil && wraps {
			err = checkWrapper(e)
		}
		if err == nil && wraps {
			inner, err = unwrap(inner)
		}
		if err != nil {
			return nil, err
		}
		content = append(content, inner...)
	}
	return content, nil
}

func contentOf(e *xmltree.Element) (content []*xmltree.Element, wraps bool, err error) {
	if !slices.Contains(xmldiff.EnvelopeSpaces, e.Space) {
		return []*xmltree.Element{e}, false, nil
	}
	switch e.Name {
	case "config", "data":
		return e.Children, true, nil
	case "rpc-reply":
		// Junos appends <cli> to what "| display xml" prints.
		return slices.DeleteFunc(slices.Clone(e.Children), func(c *xmltree.Element) bool { return c.Name == "cli" || c.Name == "ok" }), true, nil
	case "rpc-error":
		return nil, false, ErrorAt(e.Line, "this reply holds an <rpc-error>, not configuration")
	case "rpc":
		if len(e.Children) != 1 || e.Child("edit-config") == nil {
			return nil, false, ErrorAt(e.Line, "this <rpc> is not an <edit-config>; give only configuration")
		}
		return e.Children, true, nil
	case "edit-config":
		return e.ChildrenNamed("config"), true, checkParameters(e)
	}
	return []*xmltree.Element{e}, false, nil
}

// render checks a pasted element, tidies it and fills in its values.
func (d *Document) render(e *xmltree.Element, t *template) error {
	if e.Space == wire.NSBase {
		e.Space = "" // inherited from a wrapper
	}
	e.Attrs = slices.DeleteFunc(e.Attrs, xmldiff.IsVolatile)
	if err := renderAttrs(e, t); err != nil {
		return err
	}
	text, secret, err := t.render(unfold(e), e.Line)
	if err != nil {
		return err
	}
	if e.Text = text; secret {
		d.secret[e] = true
	}
	for _, c := range e.Children {
		if strings.TrimSpace(c.Tail) == "" {
			c.Tail = ""
		}
		if err := d.render(c, t); err != nil {
			return err
		}
	}
	e.Scope = xmldiff.ScopeInUse(e)
	return nil
}

func renderAttrs(e *xmltree.Element, t *template) error {
	for i, a := range e.Attrs {
		value, _, err := t.render(a.Value, e.Line)
		if err != nil {
			return err
		}
		if a.Name == "key" && quotes(value) != quotes(a.Value) {
			return ErrorAt(e.Line, "a value in the key attribute has a quotation mark, which would end the key; order the entries without insert")
		}
		e.Attrs[i].Value = value
	}
	return checkAttrs(e)
}

func quotes(s string) int { return strings.Count(s, `'`) + strings.Count(s, `"`) }

// unfold returns the text of e without the line breaks that a formatter puts around a value.
func unfold(e *xmltree.Element) string {
	value := strings.TrimSpace(e.Text)
	before, after, _ := strings.Cut(e.Text, value)
	switch {
	case value == "" && (len(e.Children) > 0 || strings.Contains(e.Text, "\n")):
		return ""
	case strings.Contains(before, "\n") && strings.Contains(after, "\n") && !strings.Contains(value, "\n"):
		return value
	}
	return e.Text
}
