package worker

import (
	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/record"
)

// action is one kind of work.
type action int

const (
	rest        action = iota // nothing, not even drift checks
	watch                     // only drift checks
	acknowledge               // act on a request annotation
	resume                    // finish the pending change
	validate                  // make a dry run
	apply                     // make a change
)

// task is the work that the record and the inputs call for.
type task struct {
	action action
	goal   record.Goal
}

func (t task) needsDevice() bool { return t.action == validate || t.action == apply }

// watchesDrift reports whether drift is checked while this is due. A change waits
// for a check that was asked for, to learn whether it is one of several that restore.
func (t task) watchesDrift(l live) bool {
	return t.action == watch || t.action == apply && t.goal.Purpose != record.Revert && t.goal.Wave == "" && l.driftSuspected
}

// maxCorrections is how often in a row drift is corrected before Belay stops
// fighting whatever causes it.
const maxCorrections = 3

// decide gives the work that is due and may start.
func decide(rec *record.Record, in *Inputs) task { return holdBack(rec, in, dueTask(rec, in)) }

// dueTask reads top to bottom: an open change, requests, deletion, reasons to
// keep still, and then the work.
func dueTask(rec *record.Record, in *Inputs) task {
	goal := record.Goal{Revision: in.revision(rec), Purpose: record.Apply, Generation: in.Generation}
	switch {
	case in.Generation < rec.Generation:
		return task{action: rest}
	case rec.Pending != nil:
		return task{resume, rec.Pending.Goal}
	case in.Deleting && (in.Orphan || !rec.OwnsAnything()):
		return task{action: rest}
	case in.Requests != rec.Handled:
		return task{acknowledge, goal}
	case in.Suspend, heldBy(rec, in) != nil:
		return task{action: rest}
	case in.Deleting:
		goal.Purpose = record.Revert
		return when(!in.DryRun && in.Blocked == nil && !rec.IsRejected(goal.Revision), task{apply, goal}, task{action: rest})
	case in.Wave != nil:
		return inWave(rec, in, goal)
	case in.Problem != nil:
		return task{action: rest}
	case in.DryRun:
		return when(!rec.IsPlanned(goal), task{validate, goal}, task{action: rest})
	case in.Gated && !rec.Holds(goal.Revision) && !rec.IsPlanned(goal) && rec.Confirmed.Revision != goal.Revision:
		return task{validate, goal}
	case in.Gated || rec.Holds(goal.Revision):
		return maintain(rec, in, goal)
	case rec.IsRejected(goal.Revision) || in.Blocked != nil:
		return task{action: watch}
	case rec.Confirmed.Revision == goal.Revision && len(rec.Drift) > 0:
		goal.Purpose = record.Correct
	}
	return task{apply, goal}
}

// maintain looks after the confirmed revision.
func maintain(rec *record.Record, in *Inputs, goal record.Goal) task {
	current := rec.Confirmed.Revision == goal.Revision
	if !current && rec.Confirmed.Source == nil {
		return task{action: watch}
	}
	goal.Revision, goal.Purpose = rec.Confirmed.Revision, record.Correct
	drifted := len(rec.Drift) > 0 && in.DriftPolicy == v1alpha1.DriftCorrect && rec.Corrections < maxCorrections
	unsaved := rec.Holds(goal.Revision) && rec.Last.Unsaved != ""
	// What is not tracked cannot be checked, so a resync sends it again.
	resync := rec.Resync && (len(rec.Drift) > 0 || rec.Ledger.Limitation() != "")
	// It inherited something for a spec that has since been taken back.
	unwanted := current && len(rec.Inherited) > 0 && rec.Ledger.Limitation() == ""
	return when((drifted || unsaved || resync || unwanted) && !rec.IsRejected(goal.Revision), task{apply, goal}, task{action: watch})
}

// inWave does what the rollout's stage asks, once for each wave.
func inWave(rec *record.Record, in *Inputs, goal record.Goal) task {
	if in.Wave.Revision != goal.Revision {
		goal.Revision, goal.Purpose = in.Wave.Revision, record.Revert
	}
	goal.Wave = in.Wave.ID
	switch {
	case waveRefusal(rec, in) != nil, in.Wave.Stage == v1alpha1.StageCancel, rec.Last != nil && rec.Last.Wave == goal.Wave:
		return task{action: rest}
	case goal.Purpose == record.Apply && in.Blocked != nil:
		return task{action: rest}
	case in.Wave.Stage == v1alpha1.StageValidate:
		return when(rec.Plan == nil || rec.Plan.Wave != goal.Wave, task{validate, goal}, task{action: rest})
	default:
		return task{apply, goal}
	}
}

// waveRefusal says why the wave's revision cannot be taken at all.
func waveRefusal(rec *record.Record, in *Inputs) *change.Cause {
	switch revision := in.Wave.Revision; {
	case in.DryRun:
		return superseded("the DeviceConfig is a dry run")
	case revision == in.revision(rec):
		return nil
	case in.Target == nil && rec.Access == nil:
		return in.Problem
	case revision == v1alpha1.RevisionNone, rec.SourceOf(revision) != nil:
		return nil
	case in.Problem != nil:
		return in.Problem
	default:
		return superseded("the inputs changed after the wave opened")
	}
}

func when(condition bool, then, otherwise task) task {
	if condition {
		return then
	}
	return otherwise
}
