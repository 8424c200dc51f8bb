package store

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/tree"
)

func manyItems(t *testing.T, count int) *tree.Node {
	var items strings.Builder
	for i := range count {
		fmt.Fprintf(&items, "<item><name>%d</name><text>%0100d</text></item>", i, i)
	}
	return edit(t, empty, items.String())
}

// A long record takes several writes, and its prefix comes last.
func TestLongRecordIsKeptOrDroppedWhole(t *testing.T) {
	s, big := mustOpen(t, t.TempDir()), manyItems(t, 5000)
	before := contents(t, s)
	check(t, s.Save(big, empty))
	record := contents(t, s)[len(before):]
	expect(t, slices.Concat(before, record), big)
	expect(t, slices.Concat(before, make([]byte, prefixSize), record[prefixSize:]), empty)
	expect(t, slices.Concat(before, record[:writeSize]), empty)

	for from := 1; from <= 5; from++ {
		var d disk
		s, err := open(t.TempDir(), schema, quiet, d.open)
		check(t, err)
		d = disk{failFrom: from, failTo: from}
		if s.Save(big, empty) == nil {
			t.Errorf("the failure of operation %d went unseen", from)
		}
		expect(t, contents(t, s), empty)
		check(t, s.Close())
	}
}

func allocated(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestStartAllocatesLittleButTheData(t *testing.T) {
	dir, big := t.TempDir(), manyItems(t, 20_000)
	s := mustOpen(t, dir)
	check(t, s.Save(big, big))
	check(t, s.Close())
	if got := allocated(func() { s = mustOpen(t, dir) }); got > 2*big.Size() || !tree.Equal(s.Startup(), big) {
		t.Errorf("a start allocated %d bytes for data of %d", got, big.Size())
	}
}
