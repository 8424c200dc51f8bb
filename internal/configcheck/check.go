package configcheck

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/junos/junosyang"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

type checker struct {
	schema     *yang.Schema
	validator  *validate.Validator
	partial    bool
	operations bool // XML may have the attributes of <edit-config>
}

// check returns the data of one file, and all its faults in the order of their lines.
func (c checker) check(ctx context.Context, data []byte) (*tree.Node, tree.Errors) {
	// The tree keeps no empty non-presence container, yet a false when forbids
	// one too (RFC 7950 section 8.3.1).
	var voids tree.Errors
	decoder := tree.Decoder{Schema: c.schema, Lines: tree.Lines{}, OnVoid: func(path tree.Path, line int) {
		if len(path.Schema().When) > 0 {
			voids = append(voids, &tree.Error{Path: path, Line: line, Message: "the container is empty, and its when is false: remove it"})
		}
	}}
	root, errs := c.decode(decoder, data)
	for _, e := range errs {
		c.suggestFlag(e)
	}
	if root != nil && !c.partial {
		for _, e := range c.validator.Full(ctx, root) {
			// What is missing at the top has no line of its own.
			e.Line = max(1, decoder.Lines.Of(root, e.Path))
			errs = append(errs, e)
		}
		holds := c.validator.When(ctx, root)
		errs = append(errs, slices.DeleteFunc(voids, func(e *tree.Error) bool { return holds(e.Path) })...)
	}
	slices.SortStableFunc(errs, func(a, b *tree.Error) int { return cmp.Compare(a.Line, b.Line) })
	return root, errs
}

// suggestFlag gives a fault the way out that only the command line has.
func (c checker) suggestFlag(e *tree.Error) {
	switch {
	case e.Tag == tree.TagUnknownNamespace && strings.HasSuffix(e.Message, "?"):
		e.Message += " If not, add its module with --module"
	case e.Tag == tree.TagUnknownNamespace:
		e.Message += "; add its module with --module"
	case !c.operations && (e.BadAttribute == "operation" || e.BadAttribute == "insert"):
		e.Message = fmt.Sprintf("the attribute %q makes this an edit: check it with --partial, and without --convert, which cannot carry it", e.BadAttribute)
	}
}

// decode goes by the content, as standard input has no name to go by.
func (c checker) decode(decoder tree.Decoder, data []byte) (*tree.Node, tree.Errors) {
	text, err := xmltree.ToUTF8(data)
	if err != nil {
		return nil, malformed(err)
	}
	switch content := bytes.TrimSpace(text); {
	case len(data) == 0:
		return nil, tree.Errors{{Line: 1, Message: "the file is empty; write {} or <config/> if you mean no configuration"}}
	case len(content) == 0:
	case content[0] == '{':
		return decoder.JSON(text)
	case content[0] != '<':
		blank, _, _ := bytes.Cut(text, content[:1])
		line := 1 + bytes.Count(blank, []byte("\n"))
		return nil, tree.Errors{{Line: line, Message: fmt.Sprintf(
			`the file is neither XML nor a JSON object: it starts with %.12q, not with "<" or "{"`, content[:min(len(content), 64)])}}
	}
	elements, err := junos.ParsePasted(data)
	if err != nil {
		return nil, malformed(err)
	}
	if elements = junosyang.ForModel(c.unwrap(elements), c.schema); slices.ContainsFunc(elements, junos.IsConfiguration) {
		elements = inEffect(elements)
	}
	if !c.operations {
		return decoder.XML(elements)
	}
	root, errs := tree.Edit(c.schema, tree.Empty(c.schema), elements, tree.EditOptions{ContinueOnError: true})
	// What the edit deletes or inserts next to may well be on the device.
	return root, slices.DeleteFunc(errs, func(e *tree.Error) bool {
		return e.Tag == tree.TagDataMissing || e.AppTag == "missing-instance"
	})
}

func malformed(err error) tree.Errors {
	if fault, ok := errors.AsType[*xmltree.Error](err); ok {
		return tree.Errors{{Line: fault.Line, Message: fault.Message}}
	}
	return tree.Errors{{Message: err.Error()}}
}

// unwrap takes off the elements that NETCONF puts around configuration.
func (c checker) unwrap(elements []*xmltree.Element) []*xmltree.Element {
	if len(elements) != 1 || elements[0].Space != "" && elements[0].Space != wire.NSBase {
		return elements
	}
	switch wrapper := elements[0]; wrapper.Name {
	case "config", "data":
		return wrapper.Children
	case "rpc", "rpc-reply":
		// Junos appends <cli> to what "| display xml" prints.
		return c.unwrap(slices.DeleteFunc(slices.Clone(wrapper.Children), func(e *xmltree.Element) bool { return e.Name == "cli" && e.Space == wrapper.Space }))
	case "edit-config":
		if config := wrapper.Child("config"); config != nil {
			return config.Children
		}
	}
	return elements
}

// describe has the form file:line: that editors and CI systems link to.
func describe(file string, e *tree.Error) string {
	if e.Line > 0 {
		file += ":" + strconv.Itoa(e.Line)
	}
	// A module's error-message is often wrapped over several lines.
	message := strings.ReplaceAll(e.Message, "\n", " ")
	if e.AppTag != "" {
		message += " [" + e.AppTag + "]"
	}
	if len(e.Path) > 0 {
		message = e.Path.String() + ": " + message
	}
	return file + ": " + message
}
