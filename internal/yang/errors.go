package yang

import (
	"errors"
	"fmt"
	"strings"
)

// Error is a fault in a module.
type Error struct {
	File    string
	Line    int // 0 if the fault has no line
	Message string

	cause error // the failure of a [Source]
}

func (e *Error) Unwrap() error { return e.cause }

func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return e.File + ": " + e.Message
	default:
		return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
	}
}

// Errors is all the faults that one [Load] found.
type Errors []*Error

// Error puts each fault on a line of its own.
func (es Errors) Error() string {
	lines := make([]string, len(es))
	for i, e := range es {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Unwrap lets [errors.Is] find the error that a [Source] returned.
func (es Errors) Unwrap() []error {
	all := make([]error, len(es))
	for i, e := range es {
		all[i] = e
	}
	return all
}

// ErrTolerable matches the error of a [Load] that would succeed in lenient mode.
var ErrTolerable = errors.New("lenient mode would load these modules")

type tolerable struct{ Errors }

func (t tolerable) Unwrap() []error { return []error{t.Errors, ErrTolerable} }
