package controllers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func TestGoroutinesThatWaitForACoreCountAsShortOfCPU(t *testing.T) {
	var busy sync.WaitGroup
	var done atomic.Bool
	for range 20 * runtime.GOMAXPROCS(0) {
		busy.Go(func() {
			for !done.Load() {
				runtime.Gosched()
			}
		})
	}
	short := shortOfCPU()
	done.Store(true)
	if busy.Wait(); !short {
		t.Error("twenty busy goroutines for each core did not count")
	}
}
