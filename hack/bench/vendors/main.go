// Command vendors measures the memory that all modules of Junos cost the operator and
// netconfd. docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"text/tabwriter"

	"github.com/go-logr/logr"
	"github.com/prometheus/procfs"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

func main() {
	log.SetLogger(logr.Discard())
	devices := flag.Int("devices", 100, "`number` of routers to add to the first")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *devices)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// A bench is one run.
type bench struct {
	lab      *lab.Lab
	folder   string // of the modules
	operator *lab.Operator
	pprof    string
	out      *tabwriter.Writer
}

func run(ctx context.Context, devices int) error {
	corpus, err := peer.FindCorpus()
	if err != nil {
		return err
	}
	b := &bench{folder: filepath.Join(corpus, "vendors/juniper/yang"), out: tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	if b.pprof, err = child.FreeAddress(); err != nil {
		return err
	}
	if b.lab, err = lab.Start(ctx, lab.Options{}); err != nil {
		return err
	}
	return errors.Join(b.measure(ctx, devices), b.lab.Stop(), b.out.Flush())
}

func (b *bench) measure(ctx context.Context, devices int) error {
	sections, err := statements(b.folder)
	if err != nil {
		return err
	}
	if b.operator, err = b.lab.StartOperator(ctx, "--pprof-bind-address="+b.pprof); err != nil {
		return err
	}
	fmt.Fprintln(b.out, "Process\tPeak MB\tLive heap MB")
	if err := b.reportOperator(ctx, "Operator, idle"); err != nil {
		return err
	}
	first, err := b.firstRouter(ctx, sections)
	if err == nil {
		err = b.reportOperator(ctx, "Operator, one router with eleven DeviceConfigs")
	}
	if err == nil {
		err = b.fleet(ctx, devices, sections)
	}
	if err == nil {
		err = b.reportOperator(ctx, fmt.Sprintf("Operator, %d more routers at once", devices))
	}
	if err != nil {
		return err
	}
	peak, err := peakOf(first.PID())
	fmt.Fprintf(b.out, "netconfd, as the first router\t%.0f\n", peak)
	return err
}

var heapAlloc = regexp.MustCompile(`# HeapAlloc = (\d+)`)

// reportOperator gives the heap after a collection too, in which a second schema would show.
func (b *bench) reportOperator(ctx context.Context, name string) error {
	peak, err := peakOf(b.operator.PID())
	if err != nil {
		return err
	}
	profile, err := lab.Get(ctx, b.pprof, "/debug/pprof/heap?gc=1&debug=1")
	found := heapAlloc.FindStringSubmatch(profile)
	if found == nil {
		return errors.Join(err, errors.New("the operator gives no heap profile"))
	}
	live, err := strconv.ParseFloat(found[1], 64)
	fmt.Fprintf(b.out, "%s\t%.0f\t%.0f\n", name, peak, live/1e6)
	return err
}

func peakOf(pid int) (megabytes float64, err error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return 0, err
	}
	status, err := process.NewStatus()
	return float64(status.VmHWM) / 1e6, err
}
