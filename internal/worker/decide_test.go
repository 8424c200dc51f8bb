package worker

import (
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
)

var noon = time.Date(2027, 1, 5, 12, 0, 0, 0, time.UTC)

// situation is what a Worker knows. It starts as a new DeviceConfig.
type situation struct {
	rec *record.Record
	in  *Inputs
	l   live
	now time.Time
}

// given is one thing that has happened since.
type given func(*situation)

type all = []given

func situationAfter(givens all) *situation {
	s := &situation{rec: record.New("", ""), now: noon, in: &Inputs{
		Generation: 1, Digest: "first", Target: &device.Target{}, DriftPolicy: v1alpha1.DriftCorrect, HistoryLimit: 3,
	}}
	for _, happen := range givens {
		happen(s)
	}
	return s
}

func (s *situation) attempt() *record.Attempt {
	return &record.Attempt{Goal: decide(s.rec, s.in).goal, Ledger: &plan.Ledger{}, Source: &record.Source{}, Change: change.Record{
		Policy: change.Policy{SuccessThreshold: 1}, Protection: device.Persistent, Started: noon, Deadline: noon.Add(time.Minute),
	}}
}

// ends makes the change that is due.
func ends(result change.Result, cause *change.Cause) given {
	return func(s *situation) {
		a := s.attempt()
		s.rec.Close(a, withGoal(record.NewEntry(noon, noon, change.Outcome{Result: result, Cause: cause}), a.Goal), s.in.settings())
	}
}

func times(n int, givens ...given) given {
	return func(s *situation) {
		for range n {
			for _, happen := range givens {
				happen(s)
			}
		}
	}
}

func wave(stage v1alpha1.WaveStage) given {
	return func(s *situation) {
		s.in.Gated, s.in.Wave = true, &Wave{ID: "w", Revision: s.in.revision(s.rec), Stage: stage}
	}
}

var (
	checkFailed = &change.Cause{Reason: v1alpha1.ReasonCheckFailed, Message: "the check failed", Final: true}

	confirmed   = ends(change.Confirmed, nil)
	rejected    = ends(change.RolledBack, checkFailed)
	interrupted = ends(change.RolledBack, &change.Cause{Reason: v1alpha1.ReasonInterrupted})
	unrestored  = ends(change.Unrestored, &change.Cause{Reason: v1alpha1.ReasonInterrupted})

	recorded   given = func(s *situation) { s.rec.Pending = s.attempt() }
	validated  given = func(s *situation) { s.rec.Plan = &record.Entry{Goal: decide(s.rec, s.in).goal, Result: change.Planned} }
	edited     given = func(s *situation) { s.in.Generation, s.in.Digest = s.in.Generation+1, s.in.Digest+"+" }
	retuned    given = func(s *situation) { s.in.Generation++ }
	stale      given = func(s *situation) { s.rec.Generation = s.in.Generation + 1 }
	suspended  given = func(s *situation) { s.in.Suspend = true }
	dryRun     given = func(s *situation) { s.in.DryRun = true }
	manual     given = func(s *situation) { s.in.Manual = true }
	deleted    given = func(s *situation) { s.in.Deleting = true }
	orphaned   given = func(s *situation) { s.in.Deleting, s.in.Orphan = true, true }
	blocked    given = func(s *situation) { s.in.Blocked = &change.Cause{Reason: "DependencyNotReady"} }
	invalid    given = func(s *situation) { s.in.Problem, s.in.Digest = &change.Cause{Reason: "Invalid", NeedsHelp: true}, "" }
	retryAsked given = func(s *situation) { s.in.Requests.Retry = "1" }
	drifted    given = func(s *situation) { s.rec.Drift = []string{"~ /system"} }
	reportOnly given = func(s *situation) { s.in.DriftPolicy = v1alpha1.DriftReport }
	unsaved    given = func(s *situation) { s.rec.Last.Unsaved = "the disk is full" }
	inRollout  given = func(s *situation) { s.in.Gated = true }
)

func TestDecide(t *testing.T) {
	actions := map[action]string{rest: "rest", watch: "watch", acknowledge: "acknowledge", resume: "resume", validate: "plan", apply: "make"}
	for _, c := range []struct {
		name  string
		given all
		want  string
	}{
		{"a new revision is applied", nil, "make Apply"},
		{"a confirmed one is only watched", all{confirmed}, "watch"},
		{"also in a new generation", all{confirmed, retuned}, "watch"},
		{"incomplete inputs start nothing", all{invalid}, "rest"},
		{"nor does a dependency that is not ready", all{blocked}, "watch"},
		{"nor a suspended DeviceConfig", all{suspended}, "rest"},
		{"a dry run is planned", all{dryRun}, "plan"},
		{"once for each generation", all{dryRun, validated}, "rest"},
		{"and again for the next", all{dryRun, validated, retuned}, "plan"},

		{"rule 1: inputs from a stale cache start nothing", all{stale}, "rest"},
		{"rule 2: an open change comes before a new revision", all{recorded, edited}, "resume"},
		{"rule 2: and before suspension and deletion", all{recorded, suspended, orphaned}, "resume"},

		{"rule 7: a rejected revision is not tried again", all{rejected}, "watch"},
		{"rule 7: not even in a new generation", all{rejected, retuned}, "watch"},
		{"rule 7: a new revision is", all{rejected, edited}, "make Apply"},
		{"rule 7: a person can ask", all{rejected, retryAsked}, "acknowledge"},
		{"rule 7: an interruption is retried", all{times(record.MaxInterruptions-1, interrupted)}, "make Apply"},
		{"rule 7: but not for ever", all{times(record.MaxInterruptions, interrupted)}, "watch"},
		{"rule 7: what stayed unconfirmed is not passed off as unchanged", all{unrestored}, "watch"},
		{"rule 7: a rejected correction is not tried again", all{confirmed, drifted, rejected}, "watch"},
		{"rule 7: nor is a rejected revert", all{confirmed, deleted, rejected}, "rest"},

		{"rule 8: a failed save to startup is made up for", all{confirmed, unsaved}, "make Correct"},

		{"rule 10: a deletion reverts", all{confirmed, deleted}, "make Revert"},
		{"rule 10: also what stayed unconfirmed", all{unrestored, deleted}, "make Revert"},
		{"rule 10: but not what was rolled back", all{rejected, deleted}, "rest"},
		{"rule 10: nor what is orphaned", all{confirmed, orphaned}, "rest"},

		{"drift is corrected", all{confirmed, drifted}, "make Correct"},
		{"or only reported", all{confirmed, drifted, reportOnly}, "watch"},
		{"and not fought for ever", all{confirmed, times(maxCorrections, drifted, confirmed), drifted}, "watch"},

		{"a rollout's member plans by itself", all{inRollout}, "plan"},
		{"and then waits", all{inRollout, validated}, "watch"},
		{"a wave validates first", all{wave(v1alpha1.StageValidate)}, "plan"},
		{"then commits", all{wave(v1alpha1.StageCommit)}, "make Apply"},
		{"only once", all{wave(v1alpha1.StageCommit), interrupted}, "rest"},
		{"and only its own revision", all{wave(v1alpha1.StageCommit), edited}, "rest"},
		{"a cancelled wave starts nothing", all{wave(v1alpha1.StageCancel)}, "rest"},
	} {
		s := situationAfter(c.given)
		task := decide(s.rec, s.in)
		got := []string{actions[task.action]}
		if task.action == apply {
			got = append(got, string(task.goal.Purpose))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestNewGenerationHasDriftCheckedAtOnce(t *testing.T) {
	for _, c := range []struct {
		given all
		want  time.Time
	}{{all{confirmed, drifted}, noon}, {all{confirmed}, noon.Add(time.Hour)}} {
		s := situationAfter(c.given)
		config := (&Pool{clock: clockwork.NewFakeClock()}).New("", nil).Add("", "", nil, nil, s.in)
		config.rec, config.live.driftChecked = s.rec, noon
		next := *s.in
		next.Generation, next.Interval = 2, time.Hour
		config.Update(&next)
		if due, _ := driftDue(config.rec, config.in, config.live); !due.Equal(c.want) {
			t.Errorf("with the drift %v, the check is due at %s", s.rec.Drift, due)
		}
	}
}

func withGoal(e record.Entry, goal record.Goal) record.Entry {
	e.Goal = goal
	return e
}
