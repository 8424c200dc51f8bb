package plan

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// A remark is a sentence about a path. It may name the stated and the shown value.
type remark string

// Why a value is unverified.
const (
	notShown    remark = "the device does not show it"
	maskShown   remark = "the device shows a mask"
	neverAlike  remark = "the device shows another value on every read"
	sameHash    remark = "the device shows the hash that it had before"
	otherText   remark = "the device shows {shown} for {stated}"
	otherKey    remark = "the device shows this for the key {stated}"
	ambiguous   remark = "without YANG, Belay cannot tell which of the device's entries this is"
	stillShown  remark = "the device still shows {shown}, which may be its default"
	notFound    remark = "Belay did not find it on the device, so it sent a removal that it cannot check, and could not restore an earlier value"
	notRestored remark = "the device hid the value that it had before, so Belay could not restore it"
	notTracked  remark = "the device's modules do not describe it, so it stays unless Belay removed the entry around it"
)

// How the device contradicts an edit.
const (
	oldValue   remark = "is {shown} and not {stated}. If the two mean the same, write it as the device does"
	notSet     remark = "is {shown} and not {stated}"
	notRemoved remark = "is still there, although it was removed"
	notKept    remark = "is gone, although the edit did not remove it"
	dropped    remark = "was in the candidate, but is not in running"
	misplaced  remark = "is not in the stated order. If the device ignores insert, put replace on the parent"
)

// finding is a remark with its path and values.
type finding struct {
	path          xmldiff.Path
	remark        remark
	stated, shown string
	secret        bool
}

// maxQuoted is the number of characters of a value that a finding quotes.
const maxQuoted = 80

func (f finding) render(secrets *redact.Redactor) (path, sentence string) {
	if secrets == nil {
		secrets = &redact.Redactor{}
	}
	c := secrets.Changes([]xmldiff.Change{{Kind: xmldiff.Changed, Path: f.path, Old: f.shown, New: f.stated}})[0]
	secretKey := f.remark == otherKey && c.Path.String() != f.path.String()
	quote := func(value string) string {
		if f.secret || secretKey || c.Old == redact.Hidden || c.New == redact.Hidden {
			return redact.Hidden
		}
		if runes := []rune(value); len(runes) > maxQuoted {
			return strconv.Quote(string(runes[:maxQuoted])) + "..."
		}
		return strconv.Quote(value)
	}
	return c.Path.String(), strings.NewReplacer("{shown}", quote(c.Old), "{stated}", quote(c.New)).Replace(string(f.remark))
}

func (f finding) asError(secrets *redact.Redactor) error {
	path, sentence := f.render(secrets)
	return errors.New("the device accepted the change, but " + path + " " + sentence)
}

// report is what was found of one member.
type report struct {
	contradiction *finding
	// unverified is about what the member states, and unreverted about what it has given up.
	unverified, unreverted []finding
	// earlier is what an earlier change left unreverted, while the spec stays the same.
	earlier []string

	unseen, irreversible bool
	unseenChanges        []xmldiff.Change
}

func (r *report) contradict(f finding) {
	if r.contradiction == nil {
		r.contradiction = &f
	}
}

// wroteUnseen notes a write of which the device shows nothing.
func (r *report) wroteUnseen(kind xmldiff.Kind, f finding) {
	c := xmldiff.Change{Kind: kind, Path: f.path, New: f.stated}
	if f.secret && c.New != "" {
		c.New = redact.Hidden
	}
	r.unseen, r.unseenChanges = true, append(r.unseenChanges, c)
}

// addUnreverted notes what left the spec while the device hid it.
func (r *report) addUnreverted(all []unreverted, running, result *node) {
	for _, u := range settle(all, running, result) {
		r.unreverted = append(r.unreverted, u.finding)
		if u.parent != nil {
			r.wroteUnseen(xmldiff.Removed, u.finding)
			r.irreversible = true
		}
	}
}

// maxFindings is the number of findings of each kind that a ledger keeps.
const maxFindings = 20

// enter returns the ledger with the report in it.
func (r *report) enter(l *Ledger, secrets *redact.Redactor) *Ledger {
	lines := func(findings []finding) (all []string) {
		for _, f := range findings[:min(len(findings), maxFindings)] {
			path, sentence := f.render(secrets)
			all = append(all, path+": "+sentence)
		}
		if more := len(findings) - maxFindings; more > 0 {
			all = append(all, fmt.Sprintf("… and %d more", more))
		}
		return all
	}
	next := *l
	next.stored.Unverified, next.stored.Unreverted = lines(r.unverified), lines(r.unreverted)
	if len(r.unreverted) == 0 {
		next.stored.Unreverted = r.earlier
	}
	return &next
}

// Unverified lists, without secrets, what the device did not let Belay check at the last change. It accepts a nil receiver.
func (l *Ledger) Unverified() []string {
	if l == nil {
		return nil
	}
	return slices.Concat(l.stored.Unreverted, l.stored.Unverified)
}

// Unreverted is the part of Unverified that is about what left the spec.
func (l *Ledger) Unreverted() []string {
	if l == nil {
		return nil
	}
	return l.stored.Unreverted
}
