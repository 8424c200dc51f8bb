package main

import (
	"errors"
	"log/slog"
	"math"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/netconfd"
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

func TestLimitComesFromTheCgroupUnlessTheFlagGivesOne(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "")
	before := debug.SetMemoryLimit(-1)
	t.Cleanup(func() { debug.SetMemoryLimit(before) })
	unlimited := func() (uint64, error) { return 0, memlimit.ErrNoLimit }
	for name, c := range map[string]struct {
		flag      int
		cgroup    memlimit.Provider
		requests  int
		collector int64
	}{
		"the cgroup":     {0, memlimit.Limit(500 << 20), 500 << 20, 450 << 20},
		"the flag":       {100 << 20, memlimit.Limit(500 << 20), 100 << 20, 90 << 20},
		"a small cgroup": {0, memlimit.Limit(50 << 20), leastMemory, 45 << 20},
		"neither":        {0, unlimited, 0, math.MaxInt64},
	} {
		debug.SetMemoryLimit(math.MaxInt64)
		limits := netconfd.Limits{Memory: c.flag}
		limitMemory(&limits, c.cgroup, slog.New(slog.DiscardHandler))
		if collector := debug.SetMemoryLimit(-1); limits.Memory != c.requests || collector != c.collector {
			t.Errorf("with %s, requests have %d bytes and the collector %d", name, limits.Memory, collector)
		}
	}
}

func TestBallastTakesLittleOfALimit(t *testing.T) {
	for limit, want := range map[int]int{0: 12 << 20, leastMemory: 0, 256 << 20: 0, 512 << 20: 12 << 20} {
		if got := len(ballast(limit)); got != want {
			t.Errorf("a limit of %d has a ballast of %d", limit, got)
		}
	}
}
