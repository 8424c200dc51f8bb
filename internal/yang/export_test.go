package yang

import "testing"

// DeferAll has a test defer every container that can be, however small.
func DeferAll(tb testing.TB) {
	usual := minDeferred
	minDeferred = 1
	tb.Cleanup(func() { minDeferred = usual })
}
