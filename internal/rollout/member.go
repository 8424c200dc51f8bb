package rollout

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// member is one of the rollout's DeviceConfigs.
type member struct {
	*v1alpha1.DeviceConfig

	// target is nil if the device is no longer targeted.
	target     *v1alpha1.RolloutTarget
	assignment assignment
	undoPoint  undoPoint
	// mark is set while the run is stopped, once it has been stored.
	mark *stopMark
	// skipped says that the run goes on without it, and paused that Belay leaves its device alone.
	skipped, paused bool
	// ready is its Ready condition, whose reason and message explain any state.
	ready metav1.Condition
}

// assignment is v1alpha1.WaveAnnotation, and undoPoint is v1alpha1.UndoAnnotation. The
// wave is 0 if there is none.
type (
	assignment struct {
		wave     int64
		revision string
	}
	undoPoint struct {
		wave          int64
		before, taken string
	}
)

func (d *decision) newMember(dc *v1alpha1.DeviceConfig) *member {
	m := &member{DeviceConfig: dc, mark: d.markOf(dc)}
	if device := d.devices[m.device()]; device != nil {
		_, m.skipped = device.Annotations[v1alpha1.SkipAnnotation]
		_, m.paused = device.Annotations[v1alpha1.PauseAnnotation]
	}
	id, revision, _ := strings.Cut(dc.Annotations[v1alpha1.WaveAnnotation], "/")
	m.assignment = assignment{d.waveNumber(id), revision}
	id, revisions, _ := strings.Cut(dc.Annotations[v1alpha1.UndoAnnotation], "/")
	before, taken, _ := strings.Cut(revisions, "/")
	m.undoPoint = undoPoint{d.waveNumber(id), before, taken}
	if ready := meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionReady); ready != nil {
		m.ready = *ready
	}
	return m
}

// idPrefix keeps a rollout that was made anew, and so counts from 1 again, from
// repeating an id that its DeviceConfigs remember.
func (d *decision) idPrefix() string { return d.run.ID + "-" }

func (d *decision) waveID(number int64) string { return d.idPrefix() + strconv.FormatInt(number, 10) }

func (d *decision) waveNumber(id string) int64 {
	digits, ours := strings.CutPrefix(id, d.idPrefix())
	number, err := strconv.ParseInt(digits, 10, 64)
	if !ours || err != nil {
		return 0
	}
	return number
}

func (m *member) device() string { return m.Spec.DeviceRef.Name }

// observed reports whether its status is about its spec, and knows of the rollout.
func (m *member) observed() bool {
	return m.Status.ObservedGeneration == m.Generation && m.ready.Reason != v1alpha1.ReasonRolloutNotFound
}

func (m *member) takesPart() bool { return !m.skipped }

// revision is what the run gives it, or was giving it when it stopped.
func (m *member) revision() string {
	if m.mark != nil && m.mark.Revision != "" {
		return m.mark.Revision
	}
	return m.Status.Revision
}

func (m *member) isReady() bool { return m.observed() && m.ready.Status == metav1.ConditionTrue }

func (m *member) stalled() bool {
	return meta.IsStatusConditionTrue(m.Status.Conditions, v1alpha1.ConditionStalled)
}

func (m *member) planned() bool { return m.Status.Phase == v1alpha1.PhasePlanned }

// incomplete reports whether something that it refers to is missing or invalid.
func (m *member) incomplete() bool { return m.Status.Revision == "" }

func (m *member) confirmed() string { return cmp.Or(m.Status.ConfirmedRevision, v1alpha1.RevisionNone) }

// inWindow reports whether it has a change whose outcome is open.
func (m *member) inWindow() bool {
	phase := m.Status.Phase
	return phase == v1alpha1.PhaseApplying || phase == v1alpha1.PhaseAwaitingConfirm || phase == v1alpha1.PhaseRollingBack
}

// obstructed reports whether it has tried to go on, and could not.
func (m *member) obstructed() bool {
	return m.stalled() || m.Status.Phase == v1alpha1.PhasePending && m.ready.Reason != v1alpha1.ReasonProgressing && !m.awaitsWave()
}

func (m *member) awaitsWave() bool { return m.ready.Reason == v1alpha1.ReasonAwaitingWave }

func (m *member) damaged() bool { return m.ready.Reason == v1alpha1.ReasonUnrestored }

// interruptions are the reasons that say nothing about the change itself.
var interruptions = []string{
	v1alpha1.ReasonInterrupted, v1alpha1.ReasonDeviceBusy, v1alpha1.ReasonUnreachable,
	v1alpha1.ReasonWaveCancelled, v1alpha1.ReasonSuperseded, v1alpha1.ReasonRecordError,
}

// rejects reports whether it has judged its last change, which is then not
// tried again unless someone asks.
func (m *member) rejects() bool {
	return (m.stalled() || m.Status.Phase == v1alpha1.PhaseRollingBack) && !slices.Contains(interruptions, m.ready.Reason)
}

func (m *member) failsChecks() bool {
	return slices.ContainsFunc(m.Status.Checks, func(c v1alpha1.CheckStatus) bool { return !c.Passed && !c.Ignored })
}

// deadlines returns the first and the last, or zero if no timer runs.
func deadlines(members []*member) (first, last time.Time) {
	for _, m := range members {
		if t := m.Status.ConfirmDeadline; t != nil {
			if first.IsZero() || t.Time.Before(first) {
				first = t.Time
			}
			if t.After(last) {
				last = t.Time
			}
		}
	}
	return first, last
}

func filter(members []*member, keep func(*member) bool) []*member {
	var kept []*member
	for _, m := range members {
		if keep(m) {
			kept = append(kept, m)
		}
	}
	return kept
}

func not(is func(*member) bool) func(*member) bool { return func(m *member) bool { return !is(m) } }

func all(members []*member, is func(*member) bool) bool {
	return !slices.ContainsFunc(members, not(is))
}
