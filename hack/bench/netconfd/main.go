// Command netconfd benchmarks our server beside Yuma123 and any other that is
// running, and holds the figures against its targets. docs/performance.md has
// the method.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/belay-netconf/belay/internal/lab/tool"
)

type options struct {
	cpu                        bool
	dir, parts, input, program string
	other                      remote
}

func main() {
	var o options
	flag.StringVar(&o.parts, "parts", "speed,memory", "`list` of what to measure")
	flag.StringVar(&o.input, "input", "", "`text` in the names of the inputs to run in the part memory (default: all)")
	flag.BoolVar(&o.cpu, "cpu", false, "report the server's CPU time instead of elapsed time, for tuning on a busy machine")
	flag.StringVar(&o.dir, "dir", "", "`folder` for netconfd's state, on the disk to be measured (default: the temporary folder)")
	flag.StringVar(&o.program, "program", "", "`file` with the netconfd to measure (default: built from this checkout)")
	o.other.register()
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := o.run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (o *options) run(ctx context.Context) error {
	if err := o.other.check(o.cpu); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(o.dir, "belay-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if o.program == "" {
		if o.program, err = tool.Belay(ctx, "netconfd"); err != nil {
			return err
		}
	}
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	defer out.Flush()
	fmt.Fprintf(out, "%s %s/%s, %d cores\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for part := range strings.SplitSeq(o.parts, ",") {
		var targets []target
		switch part {
		case "speed":
			targets, err = o.measureSpeed(ctx, scratch, out)
		case "memory":
			targets, err = measureMemory(ctx, o.program, scratch, o.input, out)
		default:
			err = fmt.Errorf("-parts: there is no part %q; choose from speed and memory", part)
		}
		if err != nil {
			return err
		}
		printTargets(out, targets)
	}
	return nil
}

// results are the rows of a run. Ours are by size: 1,000, 10,000 and 100,000 entries.
type results struct {
	yuma, other        *row // other may be nil
	plain, constrained [3]*row
}

func (r *results) rows() []*row {
	rows := []*row{r.yuma}
	if r.other != nil {
		rows = append(rows, r.other)
	}
	return append(append(rows, r.plain[:]...), r.constrained[:]...)
}

func (o *options) measureSpeed(ctx context.Context, scratch string, out io.Writer) ([]target, error) {
	began := time.Now()
	watch := func(*server) time.Duration { return time.Since(began) }
	if o.cpu {
		watch = (*server).cpuTime
	}
	ours := netconfdLauncher(o.program, scratch)
	r := &results{yuma: &row{name: "Yuma123", launch: launchYuma, entries: 1000}}
	if o.other.address != "" {
		r.other = &row{name: o.other.name, launch: o.other.launch, entries: 10_000}
	}
	for i, entries := range []int{1000, 10_000, 100_000} {
		r.plain[i] = &row{name: "netconfd", launch: ours, entries: entries, checkpoints: true}
		r.constrained[i] = &row{name: "netconfd, with constraints", launch: ours, entries: entries, constrained: true}
	}
	for launch := range launches {
		fmt.Fprintf(os.Stderr, "round %d of %d\n", launch+1, launches)
		for _, row := range r.rows() {
			if err := row.measure(ctx, watch); err != nil {
				return nil, err
			}
		}
	}
	fmt.Fprintln(out, "Server\tEntries\tLoad ms\tCycle ms\tRead ms\tRead one ms\tPeak MB")
	for _, row := range r.rows() {
		fmt.Fprintf(out, "%s\t%d\t%.1f\t%.2f\t%.1f\t%.2f\t%.0f\n", row.name, row.entries,
			row.load.median(), row.cycle.median(), row.read.median(), row.readOne.median(), row.peak.median())
	}
	return r.targets(), nil
}

func printTargets(out io.Writer, targets []target) {
	fmt.Fprintln(out, "\nTarget\tMeasured\tBound\tVerdict")
	for _, t := range targets {
		bound, verdict := "at most", "met"
		if t.atLeast {
			bound = "at least"
		}
		if !t.met() {
			verdict = "MISSED"
		}
		fmt.Fprintf(out, "%s\t%.2f\t%s %g\t%s\n", t.name, t.measured, bound, t.bound, verdict)
	}
	fmt.Fprintln(out)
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
	var beside []target
	if r.other != nil { // the bounds are those for netopeer2
		beside = []target{
			{"Load, times as fast as " + r.other.name, ratio(r.other.load, medium.load), 12, true},
			{"Read, times as fast as " + r.other.name, ratio(r.other.read, medium.read), 5, true},
		}
	}
	return append(beside, []target{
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
	}...)
}
