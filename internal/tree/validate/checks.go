package validate

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

// tagOperationFailed is an error tag that package tree has no use for.
const tagOperationFailed = "operation-failed"

// report records a fault once, since a rule can be reached both by the walk and by a watch.
func (r *run) report(e *tree.Error) {
	if text := e.Error(); r.view.err == nil && !r.reported[text] {
		r.reported[text] = true
		r.errs = append(r.errs, e)
		r.view.spend(8 + len(text)/visitSize)
	}
}

func (r *run) result() tree.Errors {
	if err := r.view.err; err != nil {
		return append(r.errs, &tree.Error{Tag: tree.TagResourceDenied, Message: "validation stopped: " + err.Error()})
	}
	return r.errs
}

// oneLine undoes the folding of a text in a module.
func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func quote(expression string) string { return `"` + oneLine(expression) + `"` }

// checkNode checks the constraints that each instance has for itself.
func (r *run) checkNode(n *node) {
	if r.view.pruning {
		return
	}
	if needsInstance(n.schema) {
		r.checkReference(n)
	}
	for _, m := range n.schema.Must {
		r.checkMust(n, m)
	}
}

func (r *run) checkMust(n *node, m *yang.Must) {
	if r.view.holds(m.XPath, n, r.view.memo) {
		return
	}
	message := "the condition " + quote(m.Text) + " must hold, and does not"
	if n.origin == implicit && hasValue(n.schema) {
		message += fmt.Sprintf(" for the default %.80q", n.value())
	}
	r.report(&tree.Error{
		Tag: tagOperationFailed, AppTag: cmp.Or(m.ErrorAppTag, "must-violation"),
		Path: n.path(), Message: cmp.Or(oneLine(m.ErrorMessage), message),
	})
}

// checkChild checks that a child is there only if it may be, and is there if it has to be.
func (r *run) checkChild(parent *node, s *yang.Node) {
	switch {
	case parent.data.Child(s) != nil:
		if w := parent.falseWhen(s); w != nil {
			r.report(&tree.Error{
				Tag: tree.TagUnknownElement, BadElement: s.Name, Path: parent.path().Child(s),
				Message: fmt.Sprintf("%s %s is allowed only when %s, which is false here", s.Kind, s.Name, quote(w.Text)),
			})
			return
		}
		r.checkCount(parent, s)
	case !s.Mandatory && s.MinElements == 0, !r.applies(parent, s):
	case s.MinElements > 0:
		r.checkCount(parent, s)
	default:
		e := &tree.Error{
			Tag: tree.TagDataMissing, Path: parent.path().Child(s),
			Message: fmt.Sprintf("the mandatory %s %s is missing", s.Kind, s.Name),
		}
		if !s.Config {
			e.Tag, e.BadElement = tree.TagMissingElement, s.Name
		}
		r.report(e)
	}
}

// applies reports whether an absent child or choice is held to its constraints: not
// if another case is chosen, or if a when rules it out (RFC 7950 section 8.1).
func (r *run) applies(parent *node, s *yang.Node) bool {
	return !r.view.pruning && parent.data.DefaultsApply(s) && parent.falseWhen(s) == nil
}

// checkCount checks min-elements and max-elements.
func (r *run) checkCount(parent *node, s *yang.Node) {
	if !hasEntries(s) || r.view.pruning {
		return
	}
	var appTag, bound string
	count := parent.data.List(s).Len()
	switch {
	case count < s.MinElements:
		appTag, bound = "too-few-elements", fmt.Sprintf("needs at least %d", s.MinElements)
	case s.MaxElements > 0 && count > s.MaxElements:
		appTag, bound = "too-many-elements", fmt.Sprintf("takes at most %d", s.MaxElements)
	default:
		return
	}
	if parent.falseWhen(s) != nil {
		return // that it is there at all is the fault
	}
	entries := "entries"
	if count == 1 {
		entries = "entry"
	}
	r.report(&tree.Error{
		Tag: tagOperationFailed, AppTag: appTag, Path: parent.path().Child(s),
		Message: fmt.Sprintf("%s %s has %d %s and %s", s.Kind, s.Name, count, entries, bound),
	})
}

func (r *run) checkChoices(n *node, pl *plan) {
	for _, choice := range pl.choices {
		r.checkChoice(n, choice)
	}
}

// checkChoice checks that a choice has at most one case, and one if it is mandatory.
func (r *run) checkChoice(n *node, choice *yang.Node) {
	if r.view.pruning {
		return
	}
	chosen := n.data.ActiveCase(choice)
	if chosen == nil && choice.Mandatory && r.applies(n, choice) {
		var cases []string
		for _, c := range choice.Children() {
			cases = append(cases, c.Name)
		}
		r.report(&tree.Error{
			Tag: tree.TagDataMissing, AppTag: "missing-choice", MissingChoice: choice.Name, Path: n.path(),
			Message: fmt.Sprintf("the mandatory choice %s needs one of its cases: %s", choice.Name, strings.Join(cases, ", ")),
		})
	}
	for s := range n.data.ChildSchemas() {
		for c := s.Case; c != nil; c = c.Parent.Case {
			if c.Parent == choice && c != chosen {
				r.report(&tree.Error{
					Tag: tree.TagBadElement, BadElement: s.Name, Path: n.path().Child(s),
					Message: fmt.Sprintf("choice %s has data for both case %s and case %s; keep one", choice.Name, chosen.Name, c.Name),
				})
			}
		}
	}
}
