package main

import (
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/go-logr/logr"
)

// tuneCollector keeps Go's heap within nine tenths of the container's memory. GOGC and GOMEMLIMIT in
// the environment win. It must run before the controllers are made, which size large reads by the limit.
func tuneCollector(container memlimit.Provider, log logr.Logger) {
	// An open window is mostly goroutine stacks, which the default would pad with as much heap again.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	if _, err := memlimit.Set(memlimit.WithProvider(container)); err != nil {
		log.V(1).Info("Found no limit on memory", "reason", err.Error())
	}
}
