package main

import (
	"math"
	"runtime/debug"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/go-logr/logr"
)

func TestGoMemoryLimitFollowsTheContainerUnlessTheEnvironmentSetsOne(t *testing.T) {
	failing := func(err error) memlimit.Provider { return func() (uint64, error) { return 0, err } }
	for name, c := range map[string]struct {
		environment string
		container   memlimit.Provider
		want        int64
	}{
		"a limit":    {"", memlimit.Limit(1000 << 20), 900 << 20},
		"no limit":   {"", failing(memlimit.ErrNoLimit), math.MaxInt64},
		"no cgroup":  {"", failing(memlimit.ErrNoCgroup), math.MaxInt64},
		"GOMEMLIMIT": {"off", memlimit.Limit(1000 << 20), math.MaxInt64},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("GOMEMLIMIT", c.environment)
			defer debug.SetGCPercent(debug.SetGCPercent(100))
			defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
			tuneCollector(c.container, logr.Discard())
			if got := debug.SetMemoryLimit(-1); got != c.want {
				t.Errorf("Go's limit is %d, want %d", got, c.want)
			}
		})
	}
}
