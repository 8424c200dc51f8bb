// Package record is what Belay stores about one DeviceConfig: the format, and how
// the end of a change alters it.
package record

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"
	"unicode/utf8"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/packed"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/source"
)

// Record is all that is remembered of one DeviceConfig. Status is derived from
// it, never the other way round. It holds secrets, and is a stored format (see
// format.go). A Record is copied to be changed: what it points to is immutable.
type Record struct {
	Version int `json:"version"`
	// Salt keeps revisions, which are public, from giving away secret values.
	Salt string `json:"salt"`
	// Owner is the UID of the DeviceConfig, and Device the name of its Device.
	Owner  string `json:"owner"`
	Device string `json:"device"`
	// Restored says that Owner was another until now. It is not stored.
	Restored bool `json:"-"`
	// Generation is the newest that a change was made for. Older inputs are stale.
	Generation int64 `json:"generation,omitempty"`

	// Ledger is what the DeviceConfig owns on the device.
	Ledger *plan.Ledger `json:"ledger,omitempty"`
	// Inherited is what other DeviceConfigs gave up while this one stated it and
	// could not be applied. Its next change takes that into the Ledger, or removes it.
	Inherited []*plan.Ledger `json:"inherited,omitempty"`
	// Access, Minimum and Checks are from the Device as it last was, so that a revert
	// still works, and is judged, when the Device or its Secret was deleted first.
	Access  *device.Target    `json:"access,omitempty"`
	Minimum device.Protection `json:"minimum,omitempty"`
	Checks  []health.Stored   `json:"checks,omitempty"`

	Confirmed Kept `json:"confirmed,omitzero"`
	Previous  Kept `json:"previous,omitzero"`

	// Pending is the change whose outcome is not known yet.
	Pending *Attempt `json:"pending,omitempty"`
	// Decided is the end of the last shared change that this record decided, for the
	// other members to copy. Fence only changes, so that a stale write is refused.
	Decided *Decision `json:"decided,omitempty"`
	Fence   int       `json:"fence,omitempty"`
	// Last is the last change that ended, and Plan the last dry run.
	Last *Entry `json:"last,omitempty"`
	Plan *Entry `json:"plan,omitempty"`
	// Rejected says that Last's revision is not to be tried again (rule 7).
	Rejected bool `json:"barred,omitempty"`
	// Basis is what the rejected change was made of.
	Basis *Basis `json:"basis,omitempty"`
	// Unconfirmed says that a change ended as Unrestored, and none has been confirmed since.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// Interruptions counts commits in a row that were undone without a verdict.
	Interruptions int `json:"interruptions,omitempty"`

	// Drift is how the device differed at the last check.
	Drift []string `json:"drift,omitempty"`
	// Corrections counts those since the device last stayed put for an interval.
	Corrections int `json:"corrections,omitempty"`
	// Resync says that a person has asked for drift to be corrected, whatever the policy.
	Resync bool `json:"resync,omitempty"`

	Handled v1alpha1.Requests `json:"handled,omitzero"`
	// History is newest first.
	History []Entry `json:"history,omitempty"`
}

// Kept is a revision that the device kept. Its Source is remembered only for a
// rollout, which may have to go back to it.
type Kept struct {
	Revision string  `json:"revision,omitempty"`
	Source   *Source `json:"source,omitempty"`
	// Config and Settings are as in Basis.
	Config   string `json:"config,omitempty"`
	Settings string `json:"settings,omitempty"`
	// At is when a change of this DeviceConfig was last confirmed.
	At time.Time `json:"at,omitzero"`
	// Manifest is set if the revision changed nothing, and so is not in History.
	Manifest packed.Text `json:"manifest,omitzero"`
}

// Purpose is why a change is made.
type Purpose string

// The purposes.
const (
	Apply   Purpose = "Apply"
	Correct Purpose = "Correct"
	Revert  Purpose = "Revert"
)

// Goal is what a change sets out to do.
type Goal struct {
	Revision   string  `json:"revision"`
	Purpose    Purpose `json:"purpose"`
	Generation int64   `json:"generation"`
	Wave       string  `json:"wave,omitempty"`
}

// Attempt is a change, with what the Record becomes if it is confirmed.
type Attempt struct {
	Goal

	Change   change.Record `json:"record"`
	Access   device.Target `json:"access"`
	Ledger   *plan.Ledger  `json:"ledger,omitempty"`
	Source   *Source       `json:"source,omitempty"`
	Diff     []string      `json:"diff,omitempty"`
	Manifest packed.Text   `json:"manifest,omitzero"`
	Basis    *Basis        `json:"basis,omitempty"`
	// UsesInherited says that Ledger takes the place of the record's Inherited too.
	UsesInherited bool `json:"usesInherited,omitempty"`
	// Shared is set if the change has other members. Only the first member keeps
	// Change up to date.
	Shared *Shared `json:"shared,omitempty"`
}

// Entry is a change or a dry run that has ended. It holds no secret values,
// except those that the user wrote into the spec in Manifest.
type Entry struct {
	Goal

	Result     change.Result          `json:"result"`
	Cause      *change.Cause          `json:"cause,omitempty"`
	Protection device.Protection      `json:"protection,omitempty"`
	Started    time.Time              `json:"started"`
	Finished   time.Time              `json:"finished"`
	Checks     []v1alpha1.CheckStatus `json:"checks,omitempty"`
	Warnings   change.Warnings        `json:"warnings,omitzero"`
	// Unvalidated and Unsaved are as in change.Outcome.
	Unvalidated bool     `json:"unvalidated,omitempty"`
	Unsaved     string   `json:"unsaved,omitempty"`
	Diff        []string `json:"diff,omitempty"`
	// People decided on it.
	People v1alpha1.People `json:"people,omitzero"`
	// HandEdited says that nothing was sent, because only a hand edit would have been undone.
	HandEdited bool `json:"handEdited,omitempty"`
	// SharedWith names the change's other members.
	SharedWith []string `json:"sharedWith,omitempty"`
	// Unreverted is what a revert could not restore or check, because the device hid it.
	Unreverted []string `json:"unreverted,omitempty"`
	// Manifest is the spec as JSON. Only History has it, while there is room.
	Manifest packed.Text `json:"manifest,omitzero"`
}

// Kept reports whether the device held the revision afterwards. It accepts a nil receiver.
func (e *Entry) Kept() bool {
	return e != nil && (e.Result == change.Confirmed || e.Result == change.Unchanged)
}

// Source is a source.Source in stored form.
type Source struct {
	// Text compresses far better than Binary, which is for other encodings.
	Text         string            `json:"text,omitempty"`
	Binary       []byte            `json:"binary,omitempty"`
	Format       source.Format     `json:"format,omitempty"`
	Secret       bool              `json:"secret,omitempty"`
	Values       map[string]string `json:"values,omitempty"`
	SecretValues map[string]string `json:"secretValues,omitempty"`
}

// StoreSource returns a source in stored form.
func StoreSource(src source.Source) *Source {
	s := &Source{Format: src.Format, Secret: src.Secret, Values: map[string]string{}, SecretValues: map[string]string{}}
	if utf8.Valid(src.Text) {
		s.Text = string(src.Text)
	} else {
		s.Binary = src.Text
	}
	for name, value := range src.Values {
		if value.Secret {
			s.SecretValues[name] = value.Text
		} else {
			s.Values[name] = value.Text
		}
	}
	return s
}

// Read parses and renders the source.
func (s *Source) Read() (*source.Config, error) {
	src := source.Source{Text: append([]byte(s.Text), s.Binary...), Format: s.Format, Secret: s.Secret, Values: map[string]source.Value{}}
	for name, text := range s.Values {
		src.Values[name] = source.Value{Text: text}
	}
	for name, text := range s.SecretValues {
		src.Values[name] = source.Value{Text: text, Secret: true}
	}
	return source.Read(src)
}

// New returns the Record of a DeviceConfig, by its UID, that has had no change.
func New(owner, device string) *Record {
	return &Record{Version: formatVersion, Salt: rand.Text(), Owner: owner, Device: device}
}

// Revision is the public name of the inputs that have this digest.
func (r *Record) Revision(digest string) string {
	mac := hmac.New(sha256.New, []byte(r.Salt))
	mac.Write([]byte(digest))
	return hex.EncodeToString(mac.Sum(nil)[:6])
}

// SourceOf finds an earlier revision.
func (r *Record) SourceOf(revision string) *Source {
	for _, kept := range []Kept{r.Confirmed, r.Previous} {
		if kept.Revision == revision {
			return kept.Source
		}
	}
	return nil
}

// Holds reports whether the last thing known of the device is that it kept revision.
func (r *Record) Holds(revision string) bool {
	return r.Last.Kept() && r.Last.Revision == revision
}

// IsRejected reports whether revision is not to be tried again (rule 7).
func (r *Record) IsRejected(revision string) bool {
	return r.Rejected && r.Last != nil && r.Last.Revision == revision
}

// IsPlanned reports whether the last dry run was for this goal.
func (r *Record) IsPlanned(goal Goal) bool {
	return r.Plan != nil && r.Plan.Revision == goal.Revision && r.Plan.Generation == goal.Generation
}

// OwnsAnything reports whether there may be something to revert.
func (r *Record) OwnsAnything() bool { return r.Ledger != nil || len(r.Inherited) > 0 }

// RefusedByDevice reports whether all that stops the last revision is that the
// device refused it. Another DeviceConfig may yet bring what it lacks.
func (r *Record) RefusedByDevice() bool {
	return r.Rejected && r.Last != nil && r.Last.Result == change.Refused && r.Last.Cause.Reason == v1alpha1.ReasonDeviceRejected
}
