package rollout

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// stopMark is v1alpha1.StoppedAnnotation: what a member was to get when the run
// stopped. A member's revision also changes with edits to its Device that have no
// bearing on what was rejected, so rule 7 needs the parts.
type stopMark struct {
	Run      string `json:"run"`
	Revision string `json:"revision"`
	Config   string `json:"config"`
	Settings string `json:"settings"`
	// Checks holds a digest of each check that failed.
	Checks map[string]string `json:"checks,omitempty"`
}

// stop ends the run, until stopLifted or someone asks for a retry.
func (d *decision) stop(cause string) {
	d.run.Step, d.run.Cause, d.run.Setbacks, d.run.NotBefore = v1alpha1.RunStopped, cause, 0, nil
}

// stopping reports a run that has stopped, or will when its wave is cancelled.
func (d *decision) stopping() bool {
	cancelling := d.Status.Wave != nil && d.Status.Wave.Stage == v1alpha1.StageCancel
	verdict := d.run.Cause == v1alpha1.ReasonAborted || d.run.Cause == v1alpha1.ReasonNotApproved || d.run.Cause == v1alpha1.ReasonWaveFailed
	return !d.deleting() && (d.run.Step == v1alpha1.RunStopped || cancelling && verdict)
}

func (d *decision) runID() string { return fmt.Sprintf("%s-%d", d.run.ID, d.run.Restarts) }

// markOf returns nil unless a DeviceConfig is marked for the present stop.
func (d *decision) markOf(dc *v1alpha1.DeviceConfig) *stopMark {
	mark := &stopMark{}
	if !d.stopping() || json.Unmarshal([]byte(dc.Annotations[v1alpha1.StoppedAnnotation]), mark) != nil || mark.Run != d.runID() {
		return nil
	}
	return mark
}

// markStopped marks the members of a stopped run, and reports whether any needs it.
// A device that joins later is marked too: the no covers what it would get.
func (d *decision) markStopped() bool {
	if !d.stopping() {
		return false
	}
	for _, m := range filter(d.members, (*member).observed) {
		completed := m.mark != nil && m.mark.Config == "" && m.Status.ConfigRevision != "" && !d.edited()
		if m.mark != nil && !completed {
			continue
		}
		mark := stopMark{Run: d.runID(), Revision: m.Status.Revision, Config: m.Status.ConfigRevision, Settings: m.settings(), Checks: map[string]string{}}
		for _, check := range m.Status.Checks {
			if definition := d.checkDefinition(m, check.Name); !check.Passed && !check.Ignored && definition != "" && d.failureOf(m) >= 0 {
				mark.Checks[check.Name] = definition
			}
		}
		text, _ := json.Marshal(mark) //nolint:errchkjson // plain data
		d.annotate(m, map[string]string{v1alpha1.StoppedAnnotation: string(text)})
	}
	return len(d.Writes) > 0
}

func (m *member) settings() string { return Settings(m.Spec.ChangeSpec) }

// Settings is a digest of a spec without the configuration, and without what has
// no bearing on a change.
func Settings(s v1alpha1.ChangeSpec) string {
	s.Config, s.Values, s.ValuesFrom, s.DependsOn, s.DriftIgnore = nil, nil, nil, nil, nil
	s.DryRun, s.Suspend, s.Interval, s.DriftPolicy, s.DeletionPolicy, s.HistoryLimit = false, false, nil, "", "", nil
	return digest(s)
}

// checkDefinition is a digest of one of a member's checks or its Device's, with the
// values that it names in their specs. It is empty if there is no such check.
func (d *decision) checkDefinition(m *member, name string) string {
	device := d.devices[m.device()]
	if device == nil {
		return ""
	}
	checks := slices.Concat(device.Spec.Checks, m.Spec.Health.Checks)
	i := slices.IndexFunc(checks, func(c v1alpha1.Check) bool { return c.Name == name })
	if i < 0 {
		return ""
	}
	sources := []map[string]string{device.Spec.Values}
	if i >= len(device.Spec.Checks) {
		sources = append(sources, m.Spec.Values)
	}
	text, _ := json.Marshal(checks[i]) //nolint:errchkjson // part of a spec
	parts := map[string]string{"": string(text)}
	for _, values := range sources {
		for key, value := range values {
			if strings.Contains(string(text), "${"+key+"}") {
				parts[key] = value
			}
		}
	}
	return digest(parts)
}

// edited reports whether the rollout's spec differs from the one that the run had.
func (d *decision) edited() bool { return digest(d.spec) != d.run.Spec }

// stopLifted is rule 7 for a rollout. A change to what the spec gives any member
// lifts a stop. So does a new rendering, but after a person's no only if every
// member has one: one Device's value must not send the others what was refused.
func (d *decision) stopLifted() bool {
	marked := filter(d.members, func(m *member) bool { return m.mark != nil && m.target != nil })
	revised := filter(marked, func(m *member) bool { return !m.incomplete() && m.Status.Revision != m.mark.Revision })
	rendered := filter(revised, func(m *member) bool { return m.mark.Config != "" && m.mark.Config != m.Status.ConfigRevision })
	respecified := slices.ContainsFunc(revised, func(m *member) bool { return m.mark.Config == "" || m.mark.Settings != m.settings() })
	switch {
	case (respecified || len(rendered) > 0) && d.edited():
		return true
	case d.stoppedByPerson():
		return len(rendered) > 0 && len(rendered) == len(marked)
	}
	return len(rendered) > 0 || slices.ContainsFunc(revised, d.failedCheckChanged)
}

func (d *decision) stoppedByPerson() bool {
	switch d.run.Cause {
	case v1alpha1.ReasonAborted, v1alpha1.ReasonNotApproved, v1alpha1.ReasonRecordLost:
		return true
	}
	return slices.ContainsFunc(d.Status.Failures, func(f v1alpha1.DeviceFailure) bool { return f.Reason == v1alpha1.ReasonAborted })
}

func (d *decision) failedCheckChanged(m *member) bool {
	for name, definition := range m.mark.Checks {
		if d.checkDefinition(m, name) != definition {
			return true
		}
	}
	return false
}
