package device

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"

	"github.com/belay-netconf/belay/internal/printable"
	"github.com/belay-netconf/belay/internal/wire"
)

// ErrUnsupported is wrapped by the error for a call that the device's hello or
// dialect rules out. Nothing was sent.
var ErrUnsupported = errors.New("not supported")

// RefusedError says that the device answered no. The session lives.
type RefusedError struct {
	Device, Operation string
	// Errors has at least one entry, and no warnings.
	Errors []*wire.Error
}

func (e *RefusedError) Error() string {
	const shown = 3
	var causes []string
	for _, cause := range e.Errors[:min(len(e.Errors), shown)] {
		causes = append(causes, excerpt(cause.Error()))
	}
	if more := len(e.Errors) - shown; more > 0 {
		causes = append(causes, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("%s refused <%s>: %s", e.Device, e.Operation, strings.Join(causes, "; "))
}

// HasTag reports whether any of the errors has the tag.
func (e *RefusedError) HasTag(tag wire.Tag) bool {
	return slices.ContainsFunc(e.Errors, func(cause *wire.Error) bool { return cause.Tag == tag })
}

// Locked reports whether someone's lock, pending commit or uncommitted edit is
// in the way. Devices tag that in many ways, so any refusal of a lock counts,
// but for those that waiting cannot cure.
func (e *RefusedError) Locked() bool {
	if e.HasTag(wire.TagLockDenied) || e.HasTag(wire.TagInUse) {
		return true
	}
	return e.Operation == "lock" && (e.HasTag(wire.TagResourceDenied) || e.HasTag(wire.TagOperationFailed) || e.HasTag(""))
}

// LockHolder returns the id of the session in the way, or 0 if the device names none.
func (e *RefusedError) LockHolder() uint32 {
	for _, cause := range e.Errors {
		if id := cause.Holder(); id != 0 {
			return id
		}
	}
	return 0
}

// NoReplyError says that no usable answer came. The session is dead.
type NoReplyError struct {
	Device, Operation string
	// Sent is false only if the device cannot have seen the request. Otherwise
	// the outcome is unknown.
	Sent bool
	Err  error
}

func (e *NoReplyError) Error() string {
	if !e.Sent {
		return fmt.Sprintf("%s: the session ended before <%s>: %s", e.Device, e.Operation, describe(e.Err))
	}
	return fmt.Sprintf("%s: no reply to <%s>: %s", e.Device, e.Operation, describe(e.Err))
}

func (e *NoReplyError) Unwrap() error { return e.Err }

// ReplyError says that a read was answered, but not with all that it asked for.
// The session lives.
type ReplyError struct {
	Device, Operation string

	problem string
}

func (e *ReplyError) Error() string {
	return fmt.Sprintf("%s: the reply to <%s> %s", e.Device, e.Operation, e.problem)
}

// Warning is an rpc-error of severity warning, made fit to show.
type Warning struct {
	Tag           wire.Tag
	Path, Message string
}

// RestartRequired reports whether the change takes full effect only after a restart.
func (w Warning) RestartRequired() bool {
	return strings.EqualFold(string(w.Tag), string(wire.TagRestartRequired))
}

func (w Warning) String() string {
	parts := []string{string(w.Tag), w.Path, w.Message}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ": ")
}

// describe words a network error without the addresses, whose ports differ each
// time and would make every repeat of a failure look new.
func describe(err error) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return "looking up the name: " + dns.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return "the device closed the connection in the middle of a message"
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return "the device closed the connection"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "connection refused"
	case err == context.DeadlineExceeded: //nolint:errorlint // Our own timeouts are also one, and say more.
		return "no answer in time"
	}
	return excerpt(fmt.Sprint(err))
}

// excerpt makes a device's text short and safe to show.
func excerpt(s string) string {
	return strings.Clone(printable.Words(printable.Cut(s, 500))) // s may be part of a large reply
}
