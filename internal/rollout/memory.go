package rollout

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/status"
)

// memory is v1alpha1.RunAnnotation: the part of status that cannot be worked out
// again, kept where a backup keeps it.
type memory struct {
	// Name keeps a copy of the rollout under another name from taking the run over.
	Name string `json:"name"`

	v1alpha1.ConfigRolloutStatus
}

// remember returns the value for v1alpha1.RunAnnotation, which is empty before the first run.
func (d *decision) remember() string {
	s := d.Status
	if s.Run.Step == "" {
		return ""
	}
	kept := v1alpha1.ConfigRolloutStatus{
		Revision: s.Revision, CurrentWave: s.CurrentWave, TotalWaves: s.TotalWaves, Handled: s.Handled, Wave: s.Wave, Run: s.Run,
		History: s.History,
	}
	if s.Run.Cause != "" || s.Run.Step == v1alpha1.RunRejected {
		kept.Failures, kept.Devices.Failed = s.Failures, s.Devices.Failed
	}
	text, _ := json.Marshal(memory{d.Rollout.Name, kept}) //nolint:errchkjson // plain data
	return string(text)
}

func remembered(r *v1alpha1.ConfigRollout) (s v1alpha1.ConfigRolloutStatus, ok bool) {
	var m memory
	if r.Status.Run.Step != "" || json.Unmarshal([]byte(r.Annotations[v1alpha1.RunAnnotation]), &m) != nil {
		return s, false
	}
	// The admission policy knows names by this spelling, and JSON has others.
	if !strings.Contains(r.Annotations[v1alpha1.RunAnnotation], `By":"`) {
		m.Run.People = v1alpha1.People{}
		for i := range m.History {
			m.History[i].People = v1alpha1.People{}
		}
	}
	return m.ConfigRolloutStatus, m.Name == r.Name && m.Run.Step != ""
}

// AwaitsStatus reports a restored rollout whose status does not show its run yet. A new
// one also has the annotation a moment before the status, but it has conditions by then.
func AwaitsStatus(r *v1alpha1.ConfigRollout) bool {
	_, ok := remembered(r)
	return ok && len(r.Status.Conditions) == 0
}

// recall starts the decision from status, or after a restore from the annotation.
func (d *decision) recall() {
	d.Status, d.run = *d.Rollout.Status.DeepCopy(), &d.Status.Run
	if s, ok := remembered(d.Rollout); ok {
		d.Status = s
		d.run.Restoring = true
		if s.Wave != nil {
			s.Wave.Generation = 0 // generations start again
			if !d.edited() {
				s.Wave.Generation = d.Rollout.Generation
			}
		}
	}
	d.Status.Approval, d.Status.NextWindow = "", nil
	if d.run.ID == "" {
		d.run.ID, _, _ = strings.Cut(string(d.Rollout.UID), "-")
	}
	if d.run.Spec == "" {
		d.run.Spec = digest(d.spec)
	}
}

// awaitRestore keeps a restored rollout still until its DeviceConfigs are back,
// with their records and Devices. It would otherwise make them anew, without what
// they own, or take a Device that is yet to come for one that has left.
func (d *decision) awaitRestore() (st status.State, waiting bool) {
	if !d.run.Restoring {
		return st, false
	}
	back := filter(slices.Concat(d.members, d.leaving), func(m *member) bool { return m.observed() && !m.incomplete() })
	if len(back) < int(d.run.Size) && !d.deleting() && !take(d.requests().Retry, &d.Status.Handled.Retry) {
		return pending(reconciling, v1alpha1.ReasonRestoring, fmt.Sprintf(
			"The rollout is from a backup, and %d of its %d DeviceConfigs are back with all that they need. "+
				"To go on without the rest, set a new value in the annotation %s.", len(back), d.run.Size, v1alpha1.RetryAnnotation)), true
	}
	d.run.Restoring = false
	if wave := d.Status.Wave; wave != nil {
		d.enter(wave.Stage)
	}
	return st, false
}

// inherited reports a rollout that has no memory, and DeviceConfigs that an earlier
// one of its name has steered. Whether that one was stopped is unknown.
func (d *decision) inherited() bool {
	return d.run.Step == "" && !d.deleting() && slices.ContainsFunc(d.members, func(m *member) bool {
		return m.Annotations[v1alpha1.WaveAnnotation] != "" || m.Annotations[v1alpha1.StoppedAnnotation] != ""
	})
}

func digest[T any](value T) string {
	text, _ := json.Marshal(value) //nolint:errchkjson // parts of a spec
	return fmt.Sprintf("%.6x", sha256.Sum256(text))
}
