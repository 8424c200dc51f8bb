package worker

import (
	"slices"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/status"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// redactor keeps secrets out of messages.
type redactor struct {
	secrets redact.Redactor
	// searched holds the configurations whose secrets it has, by the present paths. An
	// open window gets new inputs with each reconcile, and must not parse them each time.
	searched []*source.Config
	paths    []string
}

func (r *redactor) hide(in *Inputs) {
	r.secrets.Add(in.Secrets...)
	if in.Target != nil {
		r.hideLogin(*in.Target)
	}
	if !slices.Contains(r.searched, in.Config) {
		in.Config.AddSecrets(&r.secrets)
		r.searched = append(r.searched, in.Config)
	}
}

func (r *redactor) hideLogin(target device.Target) {
	r.secrets.Add(target.Secrets()...)
	r.secrets.SetPaths(secretPathsOf(target))
	if !slices.Equal(r.paths, target.SecretPaths) {
		r.searched, r.paths = nil, target.SecretPaths
	}
}

func secretPathsOf(target device.Target) xmldiff.PathSet {
	paths, _ := xmldiff.ParsePaths(target.SecretPaths) // a Device with a faulty one gives no target
	return paths
}

// Scrub makes a message fit for status.
func (r *redactor) Scrub(message string) string {
	return status.Line(r.secrets.Scrub(message), status.MaxMessage)
}

// maxDiff is how many lines of a diff the record keeps.
const maxDiff = 2000

// lines renders changes without their secrets, and then what stays although it left the spec.
func (r *redactor) lines(changes []xmldiff.Change, left ...plan.Leftover) []string {
	shown := changes[:min(len(changes), maxDiff)]
	lines := make([]string, 0, len(shown)+1)
	for _, c := range r.secrets.Changes(shown) {
		lines = append(lines, status.Line(c.String(), status.MaxLine))
	}
	for _, l := range left[:min(len(left), maxDiff-len(lines))] {
		lines = append(lines, status.Line(l.String(), status.MaxLine))
	}
	if hidden := len(changes) + len(left) - len(lines); hidden > 0 {
		lines = append(lines, status.More(hidden))
	}
	return lines
}
