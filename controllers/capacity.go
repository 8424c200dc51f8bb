package controllers

import (
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// readBudget gives large reads a quarter of the process's memory limit. Without one, the dialer has a default.
func readBudget() int64 {
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 {
		return limit / 4
	}
	return 0
}

// maxRunnable is how many goroutines may wait for each core before the process counts as behind.
const maxRunnable = 2

// shortOfCPU tells an operator that is behind from devices that are slow: work that waits for a device is not runnable.
func shortOfCPU() bool {
	runnable := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(runnable)
	return float64(runnable[0].Value.Uint64()) > maxRunnable*float64(runtime.GOMAXPROCS(0))
}
