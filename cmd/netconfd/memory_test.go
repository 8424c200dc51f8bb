package main

import (
	"errors"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
)

func TestMaxMemoryLimitsRequestsAndTheCollector(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "")
	before := debug.SetMemoryLimit(-1)
	t.Cleanup(func() { debug.SetMemoryLimit(before) })
	_, err := serveAsAdmin(t, "--max-memory", "100MiB").admin().Call(
		bare.Edit(`<system xmlns="urn:belay:device"><hostname>` + strings.Repeat("x", 1<<20) + `</hostname></system>`))
	if !errors.Is(err, bare.ErrRefused) || !strings.Contains(err.Error(), "100 MiB") {
		t.Errorf("got %v", err)
	}
	if got := debug.SetMemoryLimit(-1); got != 90<<20 {
		t.Errorf("Go's limit is %d", got)
	}
}
