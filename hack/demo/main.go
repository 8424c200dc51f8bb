// Command demo shows Belay's main job on a throwaway lab, and fails if any story ends otherwise
// than it should. It is what "make demo" runs.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/belay-netconf/belay/internal/lab"
)

func main() {
	binDir := flag.String("bin", "", "run the belay-operator and netconfd in this `folder` instead of building them")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, lab.Options{BinDir: *binDir}, newScreen(os.Stdout))
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "\ndemo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, options lab.Options, out *screen) (err error) {
	out.tell("Starting etcd, kube-apiserver, belay-operator and simulated devices on loopback.")
	l, err := lab.Start(ctx, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Stop()) }()
	operator, devices, err := l.StartSamples(ctx)
	if err != nil {
		return err
	}

	d := &demo{lab: l, devices: devices, out: out}
	if err := d.kubectl(ctx, "get", "devices"); err != nil {
		return err
	}
	for i, s := range stories {
		out.heading(fmt.Sprintf("%d. %s", i+1, s.title))
		out.tell(s.plot)
		if err := s.play(ctx, d); err != nil {
			return fmt.Errorf("story %d: %w\n\nThe operator's log:\n%s", i+1, err, operator.Output())
		}
	}
	out.heading("Only the good change is left on the devices.")
	out.tell(`Run "make lab" to try your own.`)
	return nil
}
