package tree

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Decoder reads XML and JSON into trees. It checks what can be seen in one node: names, values, keys, repeats
// and the cases of a choice. The rest is validation's work.
//
// Its methods report every fault, and beside them return the tree of all that could be read, in which an invalid
// value stands as plain text. That lets validation go on without repeating the faults. Only malformed JSON gives no tree.
type Decoder struct {
	Schema *yang.Schema
	// State allows state data beside configuration.
	State bool
	// Loose takes any JSON scalar whose text fits the type, as YAML needs, a member without its module name
	// where only one module has it, XML attributes of any kind, and an empty container beside another case.
	Loose bool
	// Lines, if not nil, is filled with the line of each node.
	Lines Lines
	// OnVoid, if not nil, is told of each non-presence container that is given but empty, and so is not in the tree.
	OnVoid func(path Path, line int)
	// Claim is optional. If it refuses memory, that is the last fault, and the tree is not whole.
	Claim *budget.Claim

	inAnydata bool
}

// Lines holds where in their input nodes were read.
type Lines map[*Node]int

// Of returns the line of the node at a path in the tree that was decoded, or else of its nearest ancestor, or 0.
func (l Lines) Of(root *Node, path Path) int {
	line := 0
	for n := root; n != nil && len(path) > 0; path = path[1:] {
		if step := path[0]; namesEntry(step) {
			n = findStep(n.children, step)
		} else {
			n = n.Child(step.Node)
		}
		if found, ok := l[n]; ok {
			line = found
		}
	}
	return line
}

// maxErrors bounds the memory and the reply that a hopeless input can cause.
const maxErrors = 10_000

// faultSize is about the memory of one fault.
const faultSize = 512

// reader is what decoding and editing share: where they are in the data, and the faults so far.
type reader struct {
	Decoder
	path Path
	keys []yang.Value // backs the keys of path
	errs Errors
	// faults also counts those past maxErrors.
	faults int

	element    *xmltree.Element // whose value is being parsed
	namespaces yang.Namespaces  // of element; one closure serves all values

	unfolder xmltree.Unfolder
	recent   recentLeaves
	refused  bool // by the claim
}

func newReader(d Decoder, at Path) *reader {
	r := &reader{Decoder: d, path: append(make(Path, 0, len(at)+8), at...)}
	r.namespaces = func(prefix string) (string, bool) { return r.element.Namespace(prefix) }
	if s := at.Schema(); s != nil && !s.Config {
		r.State = true
	}
	return r
}

// start returns the least node at the reader's path.
func (r *reader) start() *Node {
	if len(r.path) == 0 {
		return Empty(r.Schema)
	}
	return newAt(*r.step())
}

func (r *reader) enter(s *yang.Node) { r.path = append(r.path, yang.Step{Node: s}) }

func (r *reader) step() *yang.Step { return &r.path[len(r.path)-1] }

// addKey adds a key to the last step.
func (r *reader) addKey(v yang.Value) {
	r.keys = append(r.keys, v)
	r.step().Keys = r.keys[len(r.keys)-len(r.step().Keys)-1:]
}

func (r *reader) dropKeys() {
	r.keys = r.keys[:len(r.keys)-len(r.step().Keys)]
	r.step().Keys = nil
}

func (r *reader) leave() {
	r.dropKeys()
	r.path = r.path[:len(r.path)-1]
}

// fail records a fault at the current path.
func (r *reader) fail(line int, e Error, format string, args ...any) {
	r.faults++
	switch {
	case !r.granted(r.Claim.Take(faultSize)):
	case len(r.errs) < maxErrors:
		e.Line, e.Path, e.Message = line, r.path.clone(), fmt.Sprintf(format, args...)
		r.errs = append(r.errs, &e)
	case len(r.errs) == maxErrors:
		r.errs = append(r.errs, &Error{Tag: TagTooBig, Line: line,
			Message: fmt.Sprintf("more than %d errors; the rest are not shown", maxErrors)})
	}
}

// granted reports whether the claim has given what it was asked for, and records its first refusal.
func (r *reader) granted(refusal error) bool {
	if refusal != nil && !r.refused {
		r.refused = true
		r.faults++
		r.errs = append(r.errs, &Error{Tag: TagResourceDenied, Message: refusal.Error()})
	}
	return refusal == nil
}

func (r *reader) failValue(line int, s *yang.Node, err error) {
	e := Error{Tag: TagInvalidValue, BadElement: s.Name}
	if invalid, ok := errors.AsType[*yang.ValueError](err); ok {
		e.AppTag = invalid.AppTag
	}
	r.fail(line, e, "%v", err)
}

func (r *reader) failMissingKey(line int, key *yang.Node) {
	r.dropKeys()
	r.fail(line, Error{Tag: TagMissingElement, BadElement: key.Name},
		"an entry of %s lacks its key %q", key.DataParent.Name, key.Name)
}

func (r *reader) failTwice(line int, s *yang.Node) {
	what := describe(s)
	if hasEntries(s) {
		what = "this entry of " + what
	}
	r.fail(line, Error{Tag: TagBadElement, BadElement: s.Name}, "%s is given twice: keep one", what)
}

// admits reports whether the input may have the child s.
func (r *reader) admits(line int, s *yang.Node) bool {
	if s.Config || r.State {
		return true
	}
	r.enter(s)
	defer r.leave()
	r.fail(line, Error{Tag: TagUnknownElement, BadElement: s.Name}, "%s is state data, not configuration: remove it", describe(s))
	return false
}

// chosen lists the children of one node that the input has given and that are in a choice.
type chosen []*yang.Node

// choose reports whether s can stand beside those chosen before (RFC 7950, 8.3.1), and adds it if so.
func (r *reader) choose(line int, before *chosen, s *yang.Node) bool {
	if s.Case == nil || slices.Contains(*before, s) {
		return true
	}
	for _, other := range *before {
		if choice := dividingChoice(s, other); choice != nil {
			r.fail(line, Error{Tag: TagBadElement, BadElement: s.Name},
				"%q and %q are in different cases of choice %s: keep one", other.Name, s.Name, choice.Name)
			return false
		}
	}
	*before = append(*before, s)
	return true
}

// siblings collects the children of one node while it is decoded.
type siblings struct {
	builder
	chosen chosen
	void   []*yang.Node // containers that were given but are empty
}

// enterChild is like enter, and counts the position of an entry without keys.
func (r *reader) enterChild(to *siblings, s *yang.Node) {
	r.enter(s)
	if s.Kind == yang.List && len(s.Keys) == 0 {
		r.step().Position = List{to.entries(s)}.Len() + 1
	}
}

// add adds a decoded child, unless it is nil or clashes with another.
func (r *reader) add(to *siblings, c *Node, line int) {
	switch {
	case c == nil:
	case to.counterpart(c) != nil || slices.Contains(to.void, c.schema):
		r.failTwice(line, c.schema)
	case c.isVoid():
		r.addVoid(to, c.schema, line)
	case r.choose(line, &to.chosen, c.schema):
		r.note(to.replace(nil, c), line)
	}
}

func (r *reader) addVoid(to *siblings, s *yang.Node, line int) {
	to.void = append(to.void, s)
	if (r.Loose || r.choose(line, &to.chosen, s)) && r.OnVoid != nil {
		r.OnVoid(r.path.clone(), line)
	}
}

func (r *reader) note(n *Node, line int) {
	if r.Lines != nil {
		r.Lines[n] = line
	}
}

// finish returns the node that XMLAt or JSONAt has read. The keys of an entry are those of the path.
func (r *reader) finish(to *siblings) (*Node, Errors) {
	for _, key := range r.start().children {
		if given := to.slot(key.schema); given != nil && !given.value.Equal(key.value) {
			r.fail(0, Error{Tag: TagInvalidValue, BadElement: key.schema.Name},
				"the key %s is %.80q, which is not the key in the path", key.schema.Name, given.value)
		}
		to.setSlot(key.schema, key)
	}
	return to.node(), r.errs
}

func isBlank(s string) bool { return s == "" || strings.Trim(s, whiteSpace) == "" }
