// Command netconfd benchmarks our server beside Yuma123, and holds the figures
// against its targets. docs/performance.md has the method.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/belay-netconf/belay/internal/lab/tool"
)

func main() {
	cpu := flag.Bool("cpu", false, "report the server's CPU time instead of elapsed time, for tuning on a busy machine")
	dir := flag.String("dir", "", "`folder` for netconfd's state, on the disk to be measured (default: the temporary folder)")
	flag.Parse()

	began := time.Now()
	watch := func(*server) time.Duration { return time.Since(began) }
	if *cpu {
		watch = (*server).cpuTime
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *dir, watch)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// results are the rows of a run. Ours are by size: 1,000, 10,000 and 100,000 entries.
type results struct {
	yuma               *row
	plain, constrained [3]*row
}

func (r *results) rows() []*row {
	return append(append([]*row{r.yuma}, r.plain[:]...), r.constrained[:]...)
}

func run(ctx context.Context, dir string, watch stopwatch) error {
	scratch, err := os.MkdirTemp(dir, "belay-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	program, err := tool.Belay(ctx, "netconfd")
	if err != nil {
		return err
	}

	ours := netconfdLauncher(program, scratch)
	r := &results{yuma: &row{name: "Yuma123", launch: launchYuma, entries: 1000}}
	for i, entries := range []int{1000, 10_000, 100_000} {
		r.plain[i] = &row{name: "netconfd", launch: ours, entries: entries, checkpoints: true}
		r.constrained[i] = &row{name: "netconfd, with constraints", launch: ours, entries: entries, constrained: true}
	}
	for launch := range launches {
		fmt.Fprintf(os.Stderr, "round %d of %d\n", launch+1, launches)
		for _, row := range r.rows() {
			if err := row.measure(ctx, watch); err != nil {
				return err
			}
		}
	}
	return r.print()
}

func (r *results) print() error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s %s/%s, %d cores; medians\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	fmt.Fprintln(out, "Server\tEntries\tLoad ms\tCycle ms\tRead ms\tRead one ms\tPeak MB")
	for _, row := range r.rows() {
		fmt.Fprintf(out, "%s\t%d\t%.1f\t%.2f\t%.1f\t%.2f\t%.0f\n", row.name, row.entries,
			row.load.median(), row.cycle.median(), row.read.median(), row.readOne.median(), row.peak.median())
	}
	fmt.Fprintln(out, "\nTarget\tMeasured\tBound\tVerdict")
	for _, t := range r.targets() {
		bound, verdict := "at most", "met"
		if t.atLeast {
			bound = "at least"
		}
		if !t.met() {
			verdict = "MISSED"
		}
		fmt.Fprintf(out, "%s\t%.2f\t%s %g\t%s\n", t.name, t.measured, bound, t.bound, verdict)
	}
	return out.Flush()
}

type target struct {
	name            string
	measured, bound float64
	atLeast         bool
}

func (t target) met() bool {
	if t.atLeast {
		return t.measured >= t.bound
	}
	return t.measured <= t.bound
}

func (r *results) targets() []target {
	ratio := func(a, b samples) float64 { return a.median() / b.median() }
	small, medium, large := r.plain[0], r.plain[1], r.plain[2]
	return []target{
		{"Load, times as fast as Yuma123", ratio(r.yuma.load, small.load), 5, true},
		{"Cycle, times as fast as Yuma123", ratio(r.yuma.cycle, small.cycle), 50, true},
		{"Read, times as fast as Yuma123", ratio(r.yuma.read, small.read), 2, true},
		{"Cycle at 100,000 over 1,000", ratio(large.cycle, small.cycle), 2, false},
		{"The same with constraints", ratio(r.constrained[2].cycle, r.constrained[0].cycle), 2, false},
		{"Load of an entry at 100,000 over 1,000", ratio(large.load, small.load) / 100, 2, false},
		{"The same with constraints", ratio(r.constrained[2].load, r.constrained[0].load) / 100, 2, false},
		{"Read of an entry at 100,000 over 1,000", ratio(large.read, small.read) / 100, 2, false},
		{"Read one at 100,000 over 1,000", ratio(large.readOne, small.readOne), 2, false},
		{"Peak MB at 10,000", medium.peak.median(), 100, false},
		{"MB added by 10 checkpoints at 100,000", large.checkpointGrowth.median(), 1, false},
	}
}
