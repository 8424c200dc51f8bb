package source

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/redact"
)

// inputError is a fault at one place in a source.
type inputError struct {
	line    int
	message string
	// harmless says what is wrong without quoting the source.
	harmless string
}

func (e *inputError) Error() string {
	if e.line == 0 {
		return e.message
	}
	return fmt.Sprintf("line %d: %s", e.line, e.message)
}

// Public is an argument of ErrorAt that does not come from the source.
type Public string

// ErrorAt returns an inputError. Arguments of type string count as quotations from the source.
func ErrorAt(line int, format string, args ...any) error {
	harmless := slices.Clone(args)
	for i, arg := range args {
		if _, quoted := arg.(string); quoted {
			harmless[i] = redact.Hidden
		}
	}
	return &inputError{line, fmt.Sprintf(format, args...), fmt.Sprintf(format, harmless...)}
}

// WithoutSecrets keeps the text of a secret source out of an error.
func WithoutSecrets(err error, secret bool) error {
	if fault, ok := errors.AsType[*inputError](err); ok && secret {
		return &inputError{line: fault.line, message: cmp.Or(fault.harmless, fault.message)}
	}
	return err
}
