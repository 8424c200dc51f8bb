package wire

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/printable"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// ErrorType is the layer in which an error occurred (RFC 6241, 4.3).
type ErrorType string

// The layers.
const (
	TypeTransport   ErrorType = "transport"
	TypeRPC         ErrorType = "rpc"
	TypeProtocol    ErrorType = "protocol"
	TypeApplication ErrorType = "application"
)

// Tag names an error condition.
type Tag string

// The tags of RFC 6241, Appendix A, but for the obsolete partial-operation.
const (
	TagInUse                 Tag = "in-use"
	TagInvalidValue          Tag = "invalid-value"
	TagTooBig                Tag = "too-big"
	TagMissingAttribute      Tag = "missing-attribute"
	TagBadAttribute          Tag = "bad-attribute"
	TagUnknownAttribute      Tag = "unknown-attribute"
	TagMissingElement        Tag = "missing-element"
	TagBadElement            Tag = "bad-element"
	TagUnknownElement        Tag = "unknown-element"
	TagUnknownNamespace      Tag = "unknown-namespace"
	TagAccessDenied          Tag = "access-denied"
	TagLockDenied            Tag = "lock-denied"
	TagResourceDenied        Tag = "resource-denied"
	TagRollbackFailed        Tag = "rollback-failed"
	TagDataExists            Tag = "data-exists"
	TagDataMissing           Tag = "data-missing"
	TagOperationNotSupported Tag = "operation-not-supported"
	TagOperationFailed       Tag = "operation-failed"
	TagMalformedMessage      Tag = "malformed-message"
)

// TagRestartRequired warns that a change is complete only after a restart. It
// belongs to CapRollback.
const TagRestartRequired Tag = "RESTART_REQUIRED"

// Error is one <rpc-error>.
type Error struct {
	Type    ErrorType
	Tag     Tag
	Warning bool // the severity is warning, not error
	AppTag  string
	Message string
	// Path is the XPath of the node at fault, and PathScope binds its prefixes.
	Path      string
	PathScope *xmltree.Scope
	// Info holds the children of <error-info>.
	Info []*xmltree.Element
}

// Errorf returns an error with a formatted message.
func Errorf(layer ErrorType, tag Tag, format string, args ...any) *Error {
	return &Error{Type: layer, Tag: tag, Message: fmt.Sprintf(format, args...)}
}

// WithInfo adds an <error-info> child in the base namespace, such as
// bad-element or session-id, and returns e.
func (e *Error) WithInfo(name, text string) *Error {
	e.Info = append(e.Info, xmltree.NewText(NSBase, name, text))
	return e
}

// InfoText returns the text of the <error-info> child of that name, or "".
func (e *Error) InfoText(name string) string {
	return (&xmltree.Element{Children: e.Info}).ChildText(name)
}

// Holder returns the session that holds a denied lock, or 0 if none is named.
func (e *Error) Holder() uint32 {
	id, err := strconv.ParseUint(e.InfoText("session-id"), 10, 32)
	if err != nil {
		return 0
	}
	return uint32(id)
}

// Error describes e on one line and without control characters, since the
// text is a peer's and ends up in logs and terminals.
func (e *Error) Error() string {
	var details []string
	add := func(label, value string) {
		if value != "" {
			details = append(details, label+value)
		}
	}
	text := e.Message
	if text == "" {
		text = string(e.Tag)
	} else {
		add("", string(e.Tag))
	}
	if text == "" {
		text = "an rpc-error without a tag or a message"
	}
	add("", e.AppTag)
	add("at ", e.Path)
	add("element ", e.InfoText("bad-element"))
	add("attribute ", e.InfoText("bad-attribute"))
	if id := e.Holder(); id != 0 {
		add("session ", strconv.FormatUint(uint64(id), 10))
	}
	if len(details) > 0 {
		text += " (" + strings.Join(details, ", ") + ")"
	}
	return printable.Words(text)
}

// Element returns e as <rpc-error>, with its children in the order that the
// schema of RFC 6241, Appendix B demands.
func (e *Error) Element() *xmltree.Element {
	severity := "error"
	if e.Warning {
		severity = "warning"
	}
	el := xmltree.New(NSBase, "rpc-error",
		xmltree.NewText(NSBase, "error-type", string(e.Type)),
		xmltree.NewText(NSBase, "error-tag", string(e.Tag)),
		xmltree.NewText(NSBase, "error-severity", severity))
	if e.AppTag != "" {
		el.Add(xmltree.NewText(NSBase, "error-app-tag", e.AppTag))
	}
	if e.Path != "" {
		el.Add(&xmltree.Element{Space: NSBase, Name: "error-path", Text: e.Path, Scope: e.PathScope})
	}
	if e.Message != "" {
		el.Add(xmltree.NewText(NSBase, "error-message", e.Message).SetAttr(xmltree.XMLNamespace, "lang", "en"))
	}
	if len(e.Info) > 0 {
		el.Add(xmltree.New(NSBase, "error-info", e.Info...))
	}
	return el
}

// ReplyErrors returns the errors and warnings of an <rpc-reply>, in order.
//
// It takes them as devices write them: in any namespace, with any part missing
// or padded, and at any depth, as inside Junos's <commit-results>. Only <data>
// is not searched, for there an rpc-error is somebody's data. A severity other
// than warning counts as an error, so that no failure passes for a success.
func ReplyErrors(reply *xmltree.Element) []*Error {
	var found []*Error
	for _, c := range reply.Children {
		switch c.Name {
		case "rpc-error":
			found = append(found, decodeError(c))
		case "data":
		default:
			found = append(found, ReplyErrors(c)...)
		}
	}
	return found
}

func decodeError(el *xmltree.Element) *Error {
	e := &Error{
		Type:    ErrorType(el.ChildText("error-type")),
		Tag:     Tag(el.ChildText("error-tag")),
		Warning: strings.EqualFold(el.ChildText("error-severity"), "warning"),
		AppTag:  el.ChildText("error-app-tag"),
		Message: el.ChildText("error-message"),
	}
	if path := el.Child("error-path"); path != nil {
		e.Path, e.PathScope = path.Value(), path.Scope
	}
	if info := el.Child("error-info"); info != nil {
		e.Info = info.Children
	}
	return e
}
