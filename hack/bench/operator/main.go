// Command operator benchmarks belay-operator on a real API server and a fleet of devices, and holds
// the figures against its targets. docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/belay-netconf/belay/internal/lab"
)

// A part is one experiment.
type part struct {
	name string
	run  func(*bench, context.Context) error
}

var parts = []part{
	{"changes", (*bench).changes},
	{"hanging", (*bench).hanging},
	{"rollout", (*bench).rollout},
	{"overload", (*bench).overload},
	{"windows", (*bench).windows},
	{"rest", (*bench).rest},
	{"large", (*bench).large},
	{"whole", (*bench).whole},
	{"spec", (*bench).longSpec},
	{"key", (*bench).key},
	{"fleet", (*bench).fleet},
}

func main() {
	log.SetLogger(logr.Discard())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if len(os.Args) > 1 && os.Args[1] == farmCommand {
		err = serveFarm(ctx, os.Args[2:])
	} else {
		err = run(ctx)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// A bench is one run.
type bench struct {
	lab                        *lab.Lab
	devices, routers, switches int
	profiles                   string

	// undisturbed is the large run of the part "changes", once that has been made.
	undisturbed *outcome
	rows        []string
	targets     []target
}

// A target is a figure with an upper bound.
type target struct {
	name            string
	measured, bound float64
}

func run(ctx context.Context) (err error) {
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	b := &bench{}
	flag.IntVar(&b.devices, "devices", 1000, "`number` of devices; the small runs have a tenth")
	flag.IntVar(&b.routers, "routers", 16, "`number` of devices in the parts large, whole and key")
	flag.IntVar(&b.switches, "switches", 10_000, "`number` of devices in the part fleet")
	flag.StringVar(&b.profiles, "profiles", "", "`folder` for the operator's CPU and heap profiles, which slow it a little")
	binaries := flag.String("bin", "", "`folder` with a belay-operator to run in place of this checkout's")
	only := flag.String("parts", strings.Join(names, ","), "`names` of the parts to run")
	flag.Parse()
	chosen := strings.Split(*only, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("-parts: there is no part %q. Choose from %s", name, strings.Join(names, ", "))
		}
	}
	if b.devices < 10 || b.switches < 1 || b.routers < 1 {
		return errors.New("-devices must be at least 10, and -routers and -switches at least 1")
	}

	if b.lab, err = lab.Start(ctx, lab.Options{BinDir: *binaries}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.lab.Stop(), b.print()) }()
	for _, p := range parts {
		if slices.Contains(chosen, p.name) {
			if err := p.run(b, ctx); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	return nil
}

func (b *bench) hold(name string, measured, bound float64) {
	b.targets = append(b.targets, target{name, measured, bound})
}

// note tells of progress, and of the details behind a figure.
func note(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func (b *bench) print() error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s %s/%s, %d cores\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	fmt.Fprintln(out, "Run\tDevices\tSeconds\tFloor s\tMedian s\t99th s\tOperator CPU s\tPeak MB\tWrites each")
	for _, row := range b.rows {
		fmt.Fprintln(out, row)
	}
	fmt.Fprintln(out, "\nTarget\tMeasured\tAt most\tVerdict")
	for _, t := range b.targets {
		verdict := "MISSED"
		if t.measured <= t.bound {
			verdict = "met"
		}
		fmt.Fprintf(out, "%s\t%.2f\t%g\t%s\n", t.name, t.measured, t.bound, verdict)
	}
	return out.Flush()
}
