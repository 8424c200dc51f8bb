package budget

import (
	"errors"
	"runtime"
	"testing"
)

const mib = 1 << 20

// process stands for the heap.
type process struct{ live, garbage, collections int }

func (p *process) budget(size int) *Budget {
	return &Budget{
		size:    size,
		inUse:   func() int { return p.live + p.garbage },
		collect: func() { p.garbage, p.collections = 0, p.collections+1 },
	}
}

func wantRefused(t *testing.T, err error, want bool) {
	t.Helper()
	if errors.Is(err, ErrExceeded) != want {
		t.Fatalf("got %v, want refused to be %t", err, want)
	}
}

func TestGarbageIsCollectedOnlyWhenItIsInTheWay(t *testing.T) {
	p := process{live: 10 * mib, garbage: 60 * mib}
	c := p.budget(100 * mib).Claim()
	for i, size := range []int{10 * mib, 50 * mib} {
		if wantRefused(t, c.Take(size), false); p.collections != i {
			t.Fatalf("%d collections after taking %d", p.collections, size)
		}
	}
}

func TestClaimsCannotBePromisedTheSameMemory(t *testing.T) {
	b := new(process).budget(100 * mib)
	first, second := b.Claim(), b.Claim()
	wantRefused(t, first.Take(50*mib), false)
	wantRefused(t, second.Take(50*mib), true)
	first.Release()
	wantRefused(t, second.Take(1), true)
	second.Release()
	wantRefused(t, second.Take(50*mib), false)
}

func TestSmallStepsAreRefusedWhenTheyAddUp(t *testing.T) {
	var p process
	c := p.budget(100 * mib).Claim()
	for c.Take(100) == nil {
		p.live += 100
	}
	if p.live < 75*mib || p.live > 85*mib {
		t.Errorf("refused at %d MiB", p.live/mib)
	}
}

func TestSmallRequestIsServedWhenNothingIsLeft(t *testing.T) {
	b := (&process{live: 99 * mib}).budget(100 * mib)
	c := b.Claim()
	wantRefused(t, c.Take(step), false)
	wantRefused(t, b.Check(), true)
	wantRefused(t, c.Context(t.Context()).Err(), true)
}

func TestCachesAreDroppedBeforeARefusal(t *testing.T) {
	p := process{live: 70 * mib}
	b := p.budget(100 * mib)
	b.AddCache(func() { p.live = 0 })
	c := b.Claim()
	if wantRefused(t, c.Take(mib), false); p.live == 0 {
		t.Fatal("the cache was dropped with room to spare")
	}
	wantRefused(t, c.Take(50*mib), false)
}

func TestWhatCanNeverFitIsRefusedWithoutACollection(t *testing.T) {
	var p process
	b := p.budget(160 * mib)
	wantRefused(t, b.Claim().TakeWhole(10*mib), false)
	wantRefused(t, b.Claim().TakeWhole(10*mib+1), true)
	if wantRefused(t, b.Claim().Take(150*mib), true); p.collections > 0 {
		t.Errorf("%d collections", p.collections)
	}
}

func TestTheRealHeapIsMeasured(t *testing.T) {
	b := New(256 * mib)
	held := make([]byte, 150*mib)
	wantRefused(t, b.Claim().Take(100*mib), true)
	runtime.KeepAlive(held)
	wantRefused(t, b.Claim().Take(100*mib), false)
}
