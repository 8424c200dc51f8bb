// Package approval reads and writes the annotations in which people approve,
// abort and override, and those that say who did.
package approval

import (
	"strings"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/printable"
)

// authors pairs each request with the annotation that names its author. The
// chart's admission policy has the same pairs.
var authors = map[string]string{
	v1alpha1.StartAnnotation:    v1alpha1.StartedByAnnotation,
	v1alpha1.ApproveAnnotation:  v1alpha1.ApprovedByAnnotation,
	v1alpha1.AbortAnnotation:    v1alpha1.AbortedByAnnotation,
	v1alpha1.OverrideAnnotation: v1alpha1.OverriddenByAnnotation,
}

// Signed returns the annotations that make a request in a user's name. Without
// a user, they clear the name that an earlier request left.
func Signed(annotation, value, user string) map[string]string {
	by := ""
	if user != "" {
		by = user + " for " + value
	}
	return map[string]string{annotation: value, authors[annotation]: by}
}

// Request is an annotation's value and, if it is known, who set it.
type Request struct{ Value, By string }

// read takes a name only if it was given for this value, so that a request made
// with the annotation alone does not pass for the last author's.
func read(annotations map[string]string, annotation string) Request {
	r := Request{Value: annotations[annotation]}
	if user, ok := strings.CutSuffix(annotations[authors[annotation]], " for "+r.Value); ok {
		r.By = printable.Cut(printable.Words(user), 256)
	}
	return r
}

// Requests are what people have asked of a DeviceConfig or a ConfigRollout.
type Requests struct{ Start, Approve, Abort, Override Request }

// Of reads a resource's annotations.
func Of(annotations map[string]string) Requests {
	return Requests{
		Start: read(annotations, v1alpha1.StartAnnotation), Approve: read(annotations, v1alpha1.ApproveAnnotation),
		Abort: read(annotations, v1alpha1.AbortAnnotation), Override: read(annotations, v1alpha1.OverrideAnnotation),
	}
}

// Starts reports whether the start of a revision is approved, and by whom. Where
// the spec asks for no later approval, there is no mistaking what a plain one means.
func (r Requests) Starts(revision string, asksAgain bool) (by string, approved bool) {
	switch {
	case revision == "":
	case r.Start.Value == revision:
		return r.Start.By, true
	case r.Approve.Value == revision && !asksAgain:
		return r.Approve.By, true
	}
	return "", false
}

// Overrides reports whether maintenance windows are set aside at a time.
func (r Requests) Overrides(now time.Time) bool {
	until, err := time.Parse(time.RFC3339, r.Override.Value)
	return err == nil && now.Before(until)
}

// OverrideHint says how to set maintenance windows aside, or why the attempt failed.
func (r Requests) OverrideHint() string {
	if _, err := time.Parse(time.RFC3339, r.Override.Value); err != nil && r.Override.Value != "" {
		return "The annotation " + v1alpha1.OverrideAnnotation + " is ignored: it must be a time such as 2027-01-31T15:00:00Z."
	}
	return `To start sooner, use "kubectl belay override".`
}
