package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
)

// chartMemory is the limit that the chart gives netconfd, in MiB.
const chartMemory = 512

// A trial is one fresh netconfd that is sent one shape of input, killed and started again.
type trial struct {
	ctx    context.Context
	daemon *daemon.Daemon
	client *bare.Client

	accepted, refused atomic.Int64
	peak, startPeak   float64 // MiB
	editSize          float64 // MiB, if there is just one edit
}

// call sends rpcs until one is refused for lack of memory, and reports whether none was. Any other failure is an error.
func (t *trial) call(client *bare.Client, rpcs ...string) (accepted bool, _ error) {
	for _, rpc := range rpcs {
		_, err := client.Call(rpc)
		if errors.Is(err, bare.ErrRefused) && strings.Contains(err.Error(), "resource-denied") {
			t.refused.Add(1)
			return false, nil
		}
		if err != nil {
			return false, err
		}
		t.accepted.Add(1)
	}
	return true, nil
}

// each sends every rpc, whether or not the one before was refused.
func (t *trial) each(client *bare.Client, rpcs ...string) error {
	for _, rpc := range rpcs {
		if _, err := t.call(client, rpc); err != nil {
			return err
		}
	}
	return nil
}

// fill commits one edit after another, until one is refused.
func (t *trial) fill(edit func(round int) string) error {
	for round := 0; ; round++ {
		if ok, err := t.call(t.client, edit(round), "<commit/>"); !ok {
			return err
		}
	}
}

// crowd logs in many times, and then has all sessions send their rpcs at once.
func (t *trial) crowd(sessions int, rpcs func(session int) []string) error {
	var group errgroup.Group
	clients := make([]*bare.Client, sessions)
	for i := range clients {
		client, err := t.daemon.Login(t.ctx)
		if err != nil {
			return err
		}
		defer client.Close()
		clients[i] = client
	}
	for i, client := range clients {
		group.Go(func() error { return t.each(client, rpcs(i)...) })
	}
	return group.Wait()
}

func (t *trial) start() (err error) {
	if err := t.daemon.Start(); err != nil {
		return err
	}
	t.client, err = t.daemon.Login(t.ctx)
	return err
}

func (t *trial) stop() {
	if t.client != nil {
		t.client.Close()
	}
	if t.daemon.Process != nil {
		t.daemon.Kill()
	}
}

func (t *trial) highWater() (float64, error) {
	megabytes, err := (&server{pid: t.daemon.PID()}).megabytes("VmHWM")
	return megabytes * 1e6 / (1 << 20), err
}

func (t *trial) run(s shape) (err error) {
	defer t.stop()
	if err := t.start(); err != nil {
		return err
	}
	if err := s.send(t); err != nil {
		return err
	}
	if t.peak, err = t.highWater(); err != nil {
		return err
	}
	t.stop()
	if err := t.start(); err != nil {
		return err
	}
	t.startPeak, err = t.highWater()
	return err
}

// measureMemory runs the shapes whose names contain only, and prints their table.
func measureMemory(ctx context.Context, program, scratch, only string, out io.Writer) ([]target, error) {
	var targets []target
	highest := 0.0
	fmt.Fprintln(out, "Input\tLimit MiB\tAccepted\tRefused\tPeak MiB\tNext start MiB")
	for _, s := range shapes {
		if !strings.Contains(s.name, only) {
			continue
		}
		fmt.Fprintln(os.Stderr, s.name)
		// A busy machine must not end a run that measures no time.
		flags, limit := append([]string{"--backend-timeout=1h"}, s.flags...), "none"
		if !s.unlimited {
			flags, limit = append(flags, fmt.Sprintf("--max-memory=%dMiB", chartMemory), "--audit-log", os.DevNull), fmt.Sprint(chartMemory)
		}
		d, err := newDaemon(program, scratch, shapesModule, flags...)
		if err != nil {
			return nil, err
		}
		t := &trial{ctx: ctx, daemon: d}
		if err := t.run(s); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		fmt.Fprintf(out, "%s\t%s\t%d\t%d\t%.0f\t%.0f\n", s.name, limit, t.accepted.Load(), t.refused.Load(), t.peak, t.startPeak)
		if s.unlimited && t.editSize > 0 {
			targets = append(targets, target{s.name + ": peak over its size", t.peak / t.editSize, 8, false})
		}
		if s.unlimited {
			targets = append(targets, target{s.name + ": next start over serving", t.startPeak / t.peak, 1, false})
		} else {
			highest = max(highest, t.peak, t.startPeak)
		}
	}
	if highest > 0 {
		targets = append(targets, target{"Highest peak under the chart's limit, MiB", highest, chartMemory, false})
	}
	return targets, nil
}
