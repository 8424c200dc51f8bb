package tree

import (
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/internal/yang"
)

// The error tags of RFC 6241, Appendix A, that reading and editing data can give.
const (
	TagBadAttribute     = "bad-attribute"
	TagBadElement       = "bad-element"
	TagDataExists       = "data-exists"
	TagDataMissing      = "data-missing"
	TagInvalidValue     = "invalid-value"
	TagMalformedMessage = "malformed-message"
	TagMissingAttribute = "missing-attribute"
	TagMissingElement   = "missing-element"
	TagResourceDenied   = "resource-denied"
	TagTooBig           = "too-big"
	TagUnknownAttribute = "unknown-attribute"
	TagUnknownElement   = "unknown-element"
	TagUnknownNamespace = "unknown-namespace"
)

// Error is a fault in data, with what an rpc-error of type application needs.
type Error struct {
	Tag     string
	AppTag  string
	Message string
	Path    Path // of the node at fault, or of its parent if the schema has no such node
	Line    int  // in the input, or 0

	// The error-info of RFC 6241, Appendix A.
	BadElement, BadAttribute, BadNamespace string
	// The error-info of RFC 7950, section 15, which validation fills.
	NonUnique     []Path
	MissingChoice string
}

func (e *Error) Error() string {
	text := e.Message
	if len(e.Path) > 0 {
		text = e.Path.String() + ": " + text
	}
	if e.Line > 0 {
		text = fmt.Sprintf("line %d: %s", e.Line, text)
	}
	return text
}

// Errors is all the faults that were found in one input.
type Errors []*Error

// Error returns one fault a line.
func (errs Errors) Error() string {
	lines := make([]string, len(errs))
	for i, e := range errs {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Err returns errs as an error that is nil if there are none.
func (errs Errors) Err() error {
	if len(errs) == 0 {
		return nil
	}
	return errs
}

// unknownMember says that parent has no child with a name, and which was probably meant. The module may be empty.
func unknownMember(parent *yang.Node, module, name string) string {
	written := strings.TrimPrefix(module+":"+name, ":")
	text := fmt.Sprintf("%s has no node %.80q", describe(parent), written)
	if near := parent.NearestChild(name); near != nil {
		text += fmt.Sprintf("; did you mean %q?", near.QualifiedName())
	}
	return text
}

func describe(s *yang.Node) string {
	switch s.Kind {
	case yang.Root:
		return "the top level"
	case yang.Input, yang.Output:
		return "the " + s.Kind.String() + " of " + s.DataParent.Name
	default:
		return s.Kind.String() + " " + s.Name
	}
}
