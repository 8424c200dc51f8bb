package record

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Basis holds digests of what a change was made of. Its revision covers more, such
// as the Device's address and all of its checks.
type Basis struct {
	// Config is the rendered configuration, and Settings the rest of the DeviceConfig's own spec.
	Config   string `json:"config,omitempty"`
	Settings string `json:"settings,omitempty"`
	// Checks are by name.
	Checks map[string]string `json:"checks,omitempty"`
}

// RejectionCovers is rule 7: it reports whether the last change was rejected, and
// what is asked for now differs in nothing that the rejection was about.
func (r *Record) RejectionCovers(now *Basis) bool {
	was := r.Basis
	if !r.Rejected || r.Last == nil || was == nil || was.Config != now.Config || was.Settings != now.Settings {
		return false
	}
	return r.Last.Cause == nil || r.Last.Cause.Reason != v1alpha1.ReasonCheckFailed || !slices.ContainsFunc(r.Last.Checks, func(c v1alpha1.CheckStatus) bool {
		name := c.Name[strings.LastIndex(c.Name, "/")+1:] // in a shared change, a DeviceConfig's name may be in front
		return !c.Passed && !c.Ignored && was.Checks[name] != now.Checks[name]
	})
}

// Inherit takes over the Record of an earlier DeviceConfig of the same name, as
// after a restore from backup. Generations start again, so the newest that the
// Record knows becomes the given one. If the spec differs, so does the revision.
func Inherit(r *Record, owner, device string, generation int64) *Record {
	switch {
	case r.Device != device:
		return New(owner, device)
	case r.Owner == owner:
		return r
	}
	var goals []*Goal
	if r.Pending != nil {
		goals = append(goals, &r.Pending.Goal)
	}
	for _, e := range []*Entry{r.Last, r.Plan} {
		if e != nil {
			goals = append(goals, &e.Goal)
		}
	}
	var newest int64
	for _, g := range goals {
		newest = max(newest, g.Generation)
	}
	for _, g := range goals {
		if g.Generation == newest {
			g.Generation = generation
		} else {
			g.Generation = 0
		}
	}
	r.Owner, r.Generation, r.Restored = owner, 0, true
	return r
}
