package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// launches is the number of fresh servers behind each row. The rows take
	// turns, so that a slow spell of the machine falls on all of them.
	launches = 5
	// A step is repeated on one server until either of these is reached.
	maxRepeats = 100
	stepBudget = 500 * time.Millisecond

	checkpoints = 10
)

// samples are the measurements of one quantity.
type samples []float64

func (s samples) median() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(s))[len(s)/2]
}

// A row is one server with one workload, and what was measured.
type row struct {
	name        string
	launch      launcher
	entries     int
	constrained bool
	checkpoints bool

	load, cycle, read, readOne samples // milliseconds
	peak, checkpointGrowth     samples // megabytes
}

// stopwatch returns a reading of the clock that steps are timed by.
type stopwatch func(*server) time.Duration

// measure adds the samples of one fresh server.
func (r *row) measure(ctx context.Context, watch stopwatch) error {
	s, err := r.launch(ctx, r.constrained)
	if err != nil {
		return err
	}
	defer s.stop()
	defer s.client.Close()
	defer context.AfterFunc(ctx, s.client.Close)()

	w := &workload{entries: r.entries, constrained: r.constrained, client: s.client}
	config := w.config()
	if _, err := s.client.Call("<discard-changes/>"); err != nil { // so that the load is not the session's first rpc
		return err
	}
	for _, step := range []struct {
		into    *samples
		repeats int
		run     func() error
	}{
		{&r.load, 1, func() error { return w.load(config) }},
		{&r.cycle, maxRepeats, w.cycle},
		{&r.read, maxRepeats, w.read},
		{&r.readOne, maxRepeats, w.readOne},
	} {
		for i, began := 0, time.Now(); i < step.repeats && time.Since(began) < stepBudget; i++ {
			before := watch(s)
			err := step.run()
			*step.into = append(*step.into, (watch(s)-before).Seconds()*1000)
			if err = cmp.Or(err, w.check()); err != nil {
				return fmt.Errorf("%s with %d entries: %w", r.name, r.entries, err)
			}
		}
	}
	if s.pid == 0 {
		return nil
	}
	peak, err := s.megabytes("VmHWM")
	if r.peak = append(r.peak, peak); err != nil || !r.checkpoints {
		return err
	}
	return r.measureCheckpoints(s, w)
}

func (r *row) measureCheckpoints(s *server, w *workload) error {
	before, beforeErr := s.megabytes("VmRSS")
	for range checkpoints {
		if err := w.checkpoint(); err != nil {
			return err
		}
	}
	after, err := s.megabytes("VmRSS")
	r.checkpointGrowth = append(r.checkpointGrowth, max(0, after-before))
	return errors.Join(beforeErr, err)
}
