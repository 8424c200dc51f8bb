package worker

import (
	"fmt"
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/packed"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
)

// Inputs is a DeviceConfig with every reference resolved. It is not changed
// once it has been handed to a Worker.
type Inputs struct {
	Generation int64
	// Problem says why the inputs are incomplete. No change starts then.
	Problem *change.Cause
	// Held says why nothing may start, not even a revert. Paused is why Suspend is
	// set, if the Device is the cause.
	Held, Paused *change.Cause
	// Record is what the cluster knows of the record.
	Record Presence
	// Blocked keeps a change from starting, as a dependency that is not ready does.
	Blocked *change.Cause
	// WaitsFor names all the DeviceConfigs that are behind Blocked, if nothing else is.
	WaitsFor []string

	// Target is nil when the Device or its Secret is missing.
	Target *device.Target
	// Modules are those that the user supplied.
	Modules schema.Supplied

	// Config is the configuration. Digest covers all that makes a revision; it is
	// empty if there is a Problem.
	Config *source.Config
	Digest string
	// Settings is a digest of the rest of the spec, as far as it bears on a change.
	Settings string
	// Warnings name what is used as it is, but is probably not what was meant.
	Warnings []string
	// Stated says that what leaves the spec leaves the device, whoever put it there.
	Stated bool
	// Manifest is the spec as JSON, for the history.
	Manifest packed.Text

	Policy change.Policy
	// SlowestCheck is the longest timeout of a check.
	SlowestCheck time.Duration
	// Batch and SettleTime are the Device's.
	Batch      bool
	SettleTime time.Duration
	// Checks judge the spec's revision. DeviceChecks alone judge a change away
	// from it, which the spec's own checks would be bound to reject.
	Checks, DeviceChecks *health.Suite
	// Secrets are values to hide, beyond those in Target and Config.
	Secrets []string

	Manual, DryRun, Suspend bool
	// PlanFor names the DeviceConfig that a dry run stands in for, and PlanWith
	// the dry runs that it is planned with.
	PlanWith         []string
	PlanFor          string
	Deleting, Orphan bool

	Interval     time.Duration
	DriftPolicy  v1alpha1.DriftPolicy
	Ignore       plan.Ignore
	HistoryLimit int

	Control Control
	// Approved is the revision that a person approved.
	Approved string
	Requests v1alpha1.Requests

	// Gated says that a rollout decides when a new revision is committed. Wave is
	// its open wave, if this DeviceConfig is a member.
	Gated bool
	Wave  *Wave
}

// Presence tells a record that was never written from one that is missing.
type Presence int

// The presences.
const (
	NoRecordYet Presence = iota
	RecordExists
	RecordMissing
)

// pause says why the device is left alone, if it is.
func (in *Inputs) pause() *change.Cause {
	if in.Suspend && in.Paused == nil {
		return &change.Cause{Reason: v1alpha1.ReasonSuspended, Message: "spec.suspend is set, so the device is left alone."}
	}
	return in.Paused
}

// Wave is a rollout's order to take a revision, as far as Stage allows.
type Wave struct {
	ID, Revision string
	Stage        v1alpha1.WaveStage
	// Undo says that it takes earlier waves back, and so waits for no maintenance window.
	Undo bool
	// GoesPastUnreachable says that the rollout has spec.maxUnreachable.
	GoesPastUnreachable bool
}

// maxExtension matches the longest confirmTimeout.
const maxExtension = 168 * time.Hour

// parseExtension reads the value of the extend annotation.
func parseExtension(value string) (change.Extension, error) {
	text, _, _ := strings.Cut(value, "@")
	d, err := time.ParseDuration(strings.TrimSpace(text))
	if err != nil || d <= 0 || d > maxExtension {
		return change.Extension{}, fmt.Errorf("%s is %.40q, not a duration of up to %s such as \"15m\" or \"15m@2\"",
			v1alpha1.ExtendAnnotation, value, maxExtension)
	}
	return change.Extension{ID: value, For: d}, nil
}

func (in *Inputs) settings() record.Settings {
	return record.Settings{Requests: in.Requests, Minimum: in.Policy.Minimum, HistoryLimit: in.HistoryLimit}
}
