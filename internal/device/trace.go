package device

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	sent     = "sent"
	received = "received"

	maxTraceLine = 4 << 10
)

// A trace shows a value only if it is one of these protocol fields, outside any
// payload. Listing what is safe cannot miss a secret; listing secrets could.
var (
	tracedFields = []string{
		"confirm-timeout", "count", "datastore", "error-option", "error-severity", "error-tag",
		"error-type", "eventTime", "identifier", "session-id", "version",
	}
	tracedAttributes = []string{"message-id", "set-id"}
	// protocolParents are the only elements whose children can be protocol fields.
	protocolParents = []string{
		"changed-by", "commit", "commit-results", "discard-checkpoint", "edit-config", "error-info", "get-next",
		"get-schema", "kill-session", "netconf-config-change", "notification", "routing-engine", "rpc-error", "rpc-reply",
	}
	editOperations = []string{"create", "delete", "merge", "remove", "replace"}
)

func (s *Session) traceLine(format string, args ...any) {
	if s.trace != nil {
		s.trace(s.name, fmt.Sprintf("session %d ", s.id)+fmt.Sprintf(format, args...))
	}
}

func (s *Session) traceHello(uris []string) {
	if s.trace == nil {
		return
	}
	var line outline
	modules := 0
	for _, uri := range uris {
		if strings.Contains(uri, "module=") {
			modules++
		} else if !line.full() {
			line.WriteString(excerpt(uri) + " ")
		}
	}
	s.traceLine("received hello, dialect %s: %sand %d modules", s.dialect.Name, line.String(), modules)
}

func (s *Session) traceMessage(direction string, message *xmltree.Element) {
	if s.trace == nil {
		return
	}
	var line outline
	line.element(message, true)
	if line.full() {
		fmt.Fprintf(&line, " (cut; %d elements in all)", countElements(message))
	}
	s.traceLine("%s %s", direction, line.String())
}

func (s *Session) traceFailure(err error) {
	if syntax, ok := errors.AsType[*xmltree.Error](err); ok { // its message may quote the input
		s.traceLine("ended: XML that cannot be read, at line %d", syntax.Line)
		return
	}
	s.traceLine("ended: %s", describe(err))
}

// outline writes XML with "…" in place of values.
type outline struct{ strings.Builder }

func (o *outline) full() bool { return o.Len() > maxTraceLine }

func (o *outline) element(e *xmltree.Element, protocol bool) {
	name := excerpt(e.Name)
	o.WriteString("<" + name)
	for _, a := range e.Attrs {
		safe := protocol && slices.Contains(tracedAttributes, a.Name) || a.Name == "operation" && slices.Contains(editOperations, a.Value)
		if !o.full() {
			fmt.Fprintf(o, " %s=%q", excerpt(a.Name), shownIf(safe, a.Value))
		}
	}
	if isLeaf(e) && e.Value() == "" {
		o.WriteString("/>")
		return
	}
	o.WriteString(">")
	if isLeaf(e) {
		o.WriteString(shownIf(protocol && slices.Contains(tracedFields, e.Name), e.Value()))
	}
	for _, child := range e.Children {
		if o.full() {
			return
		}
		o.element(child, protocol && slices.Contains(protocolParents, e.Name))
	}
	o.WriteString("</" + name + ">")
}

func shownIf(safe bool, value string) string {
	if safe {
		return excerpt(value)
	}
	return "…"
}
