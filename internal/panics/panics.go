// Package panics turns a panic into an error, so that one device's data cannot
// end the process in which other devices' windows are open.
package panics

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/go-logr/logr"
)

// Error is a panic that was caught. Its value may hold a device's data.
type Error struct{ value string }

func (e *Error) Error() string { return "a fault in Belay itself: " + e.value }

// Catch runs work, and returns an *Error if it panics. The stack goes to the log of ctx.
func Catch(ctx context.Context, work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = &Error{fmt.Sprint(value)}
			logr.FromContextOrDiscard(ctx).Error(nil, "Recovered from a panic. Please report it", "stack", string(debug.Stack()))
		}
	}()
	return work()
}
