package worker

import (
	"context"
	"slices"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/status"
)

// driftDue gives the time of the next drift check, if there is to be one.
func driftDue(rec *record.Record, in *Inputs, l live) (due time.Time, ever bool) {
	switch {
	case in.DriftPolicy == v1alpha1.DriftIgnore || in.Target == nil || rec.Ledger == nil || rec.Ledger.Limitation() != "":
		return time.Time{}, false
	case l.driftSuspected:
		return l.driftChecked, true
	default:
		return l.driftChecked.Add(in.Interval), true
	}
}

// checkDrift costs a quiet device one filtered read, and the API server nothing.
func (s *Worker) checkDrift(ctx context.Context, rec *record.Record, in *Inputs) {
	s.mu.Lock()
	now := s.pool.clock.Now()
	wholeInterval := !now.Before(s.live.driftChecked.Add(in.Interval))
	if s.live.driftSuspected = false; wholeInterval {
		s.live.driftChecked = now.Add(-jitter(in.Interval / 10))
	}
	lastError := s.live.driftError
	s.mu.Unlock()

	var hidden redactor
	hidden.hide(in, *in.Target)
	drift, err := s.readDrift(ctx, rec, in, &hidden)
	problem := ""
	if err != nil {
		problem = hidden.Scrub(err.Error())
	}
	if problem != lastError && ctx.Err() == nil {
		s.updateLive(func(l *live) { l.driftError = problem })
	}
	if err != nil {
		return
	}

	next := *rec
	next.Drift = drift
	if len(drift) == 0 && wholeInterval {
		next.Corrections = 0
	}
	if slices.Equal(drift, rec.Drift) && next.Corrections == rec.Corrections {
		return
	}
	if err := s.save(ctx, next, func(*live) {}); err != nil {
		s.recordFailure(in, recordError(err))
	} else if len(drift) > 0 {
		s.listener.Event(true, v1alpha1.ReasonDrifted, status.Drift(drift))
	}
}

func (s *Worker) readDrift(ctx context.Context, rec *record.Record, in *Inputs, hidden *redactor) ([]string, error) {
	filter := rec.Ledger.Filter()
	if len(filter) == 0 {
		return nil, nil
	}
	session, err := s.pool.dialer.Open(ctx, *in.Target)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	read, err := session.GetConfig(ctx, device.Running, filter)
	if err != nil {
		return nil, err
	}
	changes := rec.Ledger.Drift(read, in.Ignore)
	if len(changes) == 0 {
		return nil, nil
	}
	model, err := s.pool.schemas.For(ctx, schema.CatalogOf(session), in.Modules, rec.Ledger)
	if err != nil {
		return nil, err
	}
	plan.AddSecrets(&hidden.secrets, read, model.YANG, rec.Ledger)
	return status.FirstLines(hidden.lines(changes), maxDriftLines), nil
}

const maxDriftLines = 5
