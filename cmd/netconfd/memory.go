package main

import (
	"errors"
	"log/slog"
	"math"
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/belay-netconf/belay/netconfd"
)

// leastMemory is the least limit that package netconfd takes.
const leastMemory = 64 << 20

// limitMemory takes the limit from the cgroup, unless the flag gave one, and tells Go's collector of it.
// GOMEMLIMIT in the environment overrides the latter.
func limitMemory(limits *netconfd.Limits, cgroup memlimit.Provider, log *slog.Logger) {
	limit := uint64(limits.Memory) //nolint:gosec // the flag is positive
	if limit == 0 {
		var err error
		if limit, err = cgroup(); err != nil {
			if !errors.Is(err, memlimit.ErrNoLimit) {
				log.Debug("found no limit on memory", "reason", err)
			}
			return
		}
		limits.Memory = int(min(max(limit, leastMemory), math.MaxInt)) //nolint:gosec // it is in range
	}
	if _, err := memlimit.Set(memlimit.WithProvider(memlimit.Limit(limit))); err != nil {
		log.Warn("cannot set Go's memory limit", "error", err)
	}
}

// ballast returns memory that is never touched, and so never resident. While it is kept, the collector lets a small
// heap grow by as much again. Otherwise it would run again and again during a first load, and find little garbage.
func ballast(limit int) []byte {
	const size, share = 12 << 20, 32
	if limit > 0 && limit < share*size { // it counts against the limit
		return nil
	}
	return make([]byte, size)
}

// start collects garbage more often while the store is read. Nearly all that a start allocates stays, so the
// collector's usual pace would let it peak above the process that wrote the store.
func start(opts netconfd.Options) (*netconfd.Server, error) {
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(10))
	}
	return netconfd.New(opts)
}
