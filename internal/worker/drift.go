package worker

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// driftDue gives the time of the next drift check, if there is to be one.
func driftDue(rec *record.Record, in *Inputs, l live) (due time.Time, ever bool) {
	switch {
	case in.DriftPolicy == v1alpha1.DriftIgnore && !rec.Resync, in.Target == nil || rec.Ledger == nil || rec.Ledger.Limitation() != "":
		return time.Time{}, false
	case l.driftSuspected:
		return l.driftChecked, true
	default:
		return l.driftChecked.Add(in.Interval), true
	}
}

// spreadSuspicion passes the worker's suspicion on to its DeviceConfigs, now that it has them all.
func (w *Worker) spreadSuspicion() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	suspected := w.driftSuspected
	if w.driftSuspected = false; suspected {
		for _, c := range w.configs {
			c.live.driftSuspected = true
		}
	}
	return suspected
}

// checkDrift costs a quiet device one login and a filtered read for each
// DeviceConfig, and the API server nothing.
func (w *Worker) checkDrift(ctx context.Context, due []view) {
	leave, err := w.pool.starts.admit(ctx)
	if err != nil {
		return
	}
	defer leave()
	var session *device.Session
	open := sync.OnceValues(func() (_ *device.Session, err error) {
		if session, err = w.pool.dialer.Open(ctx, *due[0].in.Target); err == nil {
			session.QueueLargeReads()
		}
		return session, err
	})
	defer func() {
		if session != nil {
			session.Close()
		}
	}()
	found := false
	for _, v := range due {
		found = v.checkDrift(ctx, open) || found
	}
	if !found {
		return
	}
	// The others may have lost theirs too, and all must come back in one change.
	w.update(func() {
		for name, c := range w.configs {
			if _, checked := find(due, name); !checked {
				c.live.driftSuspected = true
			}
		}
	})
}

// checkDrift reports whether it found drift where there was none.
func (v view) checkDrift(ctx context.Context, open func() (*device.Session, error)) bool {
	now := v.w.pool.clock.Now()
	wholeInterval := !now.Before(v.live.driftChecked.Add(v.in.Interval))
	v.w.mu.Lock()
	if v.Config.live.driftSuspected = false; wholeInterval {
		v.Config.live.driftChecked = now.Add(-jitter(v.in.Interval / 10))
	}
	v.w.mu.Unlock()

	var hidden redactor
	hidden.hide(v.in)
	drift, err := v.readDrift(ctx, open, &hidden)
	problem := ""
	if err != nil {
		problem = hidden.Scrub(err.Error())
	}
	if problem != v.live.driftError && ctx.Err() == nil {
		v.updateLive(func(l *live) { l.driftError = problem })
	}
	if err != nil {
		return false
	}

	corrections, resync := v.rec.Corrections, v.rec.Resync && len(drift) > 0
	if len(drift) == 0 && wholeInterval {
		corrections = 0
	}
	if slices.Equal(drift, v.rec.Drift) && corrections == v.rec.Corrections && resync == v.rec.Resync {
		return false
	}
	saved := v.trySave(ctx, func(next *record.Record) { next.Drift, next.Corrections, next.Resync = drift, corrections, resync }, nil)
	if !saved {
		v.updateLive(func(l *live) { l.driftSuspected = true })
	} else if len(drift) > 0 {
		v.listener.Event(true, v1alpha1.ReasonDrifted, status.Drift(drift))
	}
	return len(drift) > 0 && len(v.rec.Drift) == 0
}

func (v view) readDrift(ctx context.Context, open func() (*device.Session, error), hidden *redactor) ([]string, error) {
	rec, in := v.rec, v.in
	read, err := rec.Ledger.Read(func(filter []*xmltree.Element) ([]*xmltree.Element, error) {
		session, err := open()
		if err != nil {
			return nil, err
		}
		return session.ReadScope(ctx, device.Running, filter)
	})
	if err != nil {
		return nil, err
	}
	var peers []*plan.Ledger
	for _, peer := range v.w.views() {
		if peer.Config != v.Config && peer.rec != nil {
			peers = append(peers, peer.rec.Ledger)
		}
	}
	changes := rec.Ledger.Drift(read, in.Ignore, peers...)
	if len(changes) == 0 {
		return nil, nil
	}
	session, _ := open() // it has been read through
	model, err := v.w.pool.schemas.For(ctx, schema.CatalogOf(session), in.Modules, rec.Ledger)
	if err != nil {
		return nil, err
	}
	plan.AddSecrets(&hidden.secrets, read, model.YANG, rec.Ledger)
	return status.FirstLines(hidden.lines(changes), maxDriftLines), nil
}

const maxDriftLines = 5
