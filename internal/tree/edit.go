package tree

import (
	"cmp"
	"slices"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// Operation is an operation of <edit-config> (RFC 6241, 7.2), spelt as on the wire.
type Operation string

// The operations. OpNone is only a default operation.
const (
	OpMerge   Operation = "merge"
	OpReplace Operation = "replace"
	OpCreate  Operation = "create"
	OpDelete  Operation = "delete"
	OpRemove  Operation = "remove"
	OpNone    Operation = "none"
)

func (op Operation) removes() bool { return op == OpDelete || op == OpRemove }

// EditOptions are the parameters of <edit-config>.
type EditOptions struct {
	// DefaultOperation is OpMerge, which is also the default, OpReplace or OpNone.
	DefaultOperation Operation
	// ContinueOnError leaves out each element that fails, applies the rest and reports every fault. Otherwise the
	// first fault ends the edit and nothing is applied, which serves both stop-on-error and rollback-on-error.
	ContinueOnError bool
	// NoneOnlyChecks lets OpNone name what does not exist, if nothing inside it has an operation. It is checked
	// against the schema and left out.
	NoneOnlyChecks bool
	// Claim is optional. If it refuses memory, that is the one fault, and nothing is applied.
	Claim *budget.Claim
}

// Edit applies the children of a <config> element to a root, in order. It returns root itself if nothing changes.
// It does not evaluate when statements or any constraint that validation checks.
func Edit(schema *yang.Schema, root *Node, config []*xmltree.Element, opts EditOptions) (*Node, Errors) {
	e := editor{reader: newReader(Decoder{Schema: schema, Claim: opts.Claim}, nil), EditOptions: opts}
	edited := e.inner(schema.Root, root, config, cmp.Or(opts.DefaultOperation, OpMerge))
	if e.refused {
		return root, e.errs[len(e.errs)-1:]
	}
	if e.stopped() {
		return root, e.errs[:1]
	}
	return edited, e.errs
}

type editor struct {
	*reader
	EditOptions
	// spare holds the emptied chosen lists of finished levels, so that each entry need not allocate its own.
	spare []chosen
}

func (e *editor) stopped() bool { return len(e.errs) > 0 && !e.ContinueOnError || e.refused }

// level is an inner node while its children are edited.
type level struct {
	builder
	op     Operation
	chosen chosen
	// named holds the children that the edit has named, when it replaces a node that exists.
	named map[childID]bool
}

type childID struct {
	schema *yang.Node
	key    string
}

// inner applies elements to the children of old, which is nil if the node does not exist yet.
func (e *editor) inner(s *yang.Node, old *Node, elements []*xmltree.Element, op Operation) *Node {
	l := level{builder: rebuild(s, old), op: op}
	l.room = min(len(l.children)+len(elements), len(s.DataChildren()))
	if op == OpReplace && old != nil {
		l.named = make(map[childID]bool, len(elements))
	}
	for i, key := range s.Keys {
		if old == nil {
			l.setSlot(key, NewLeaf(key, e.step().Keys[i]))
		}
	}
	if last := len(e.spare) - 1; last >= 0 {
		l.chosen, e.spare = e.spare[last], e.spare[:last]
	}
	if e.children(&l, elements); cap(l.chosen) > 0 {
		e.spare = append(e.spare, l.chosen[:0])
	}
	if e.stopped() {
		return nil
	}
	if l.named == nil {
		return l.node()
	}
	l.removeUnnamed()
	if n := l.node(); !Equal(old, n) {
		return n
	}
	return old
}

func (e *editor) children(l *level, elements []*xmltree.Element) {
	for _, el := range elements {
		switch {
		case e.stopped():
			return
		case el.IsFold():
			e.children(l, e.unfolder.Open(el))
		default:
			e.child(l, el)
		}
	}
}

func (l *level) removeUnnamed() {
	for c := range l.base.Children() {
		id := childID{schema: c.schema}
		if hasEntries(c.schema) {
			id.key = c.key()
		}
		if !l.named[id] && !c.schema.IsKey {
			l.remove(l.counterpart(c))
		}
	}
}

// displaced reports whether a child existed until this edit chose another case, so that deleting it is no mistake.
func (l *level) displaced(step yang.Step) bool {
	return findStep(l.base.slots(), step) != nil &&
		slices.ContainsFunc(l.chosen, func(s *yang.Node) bool { return dividingChoice(s, step.Node) != nil })
}

func (e *editor) child(l *level, el *xmltree.Element) {
	s := e.resolve(l.schema, el)
	if s == nil {
		return
	}
	e.enter(s)
	defer e.leave()
	if !e.identify(el, s) {
		return
	}
	old := l.find(*e.step())
	repeated := old != nil
	if l.named != nil {
		id := childID{s, joinKeys(e.step().Keys)}
		repeated, l.named[id] = l.named[id], true
	}
	inherited := l.op
	if inherited == OpReplace && repeated {
		inherited = OpMerge // the second half of what replaces a node must not replace the first
	}
	switch req := (&request{element: el, schema: s, op: inherited}); {
	case !e.attributes(req):
	case s.IsKey:
		e.checkKey(l, req)
	case req.op == OpCreate && old != nil:
		e.fail(el.Line, Error{Tag: TagDataExists}, "cannot create what exists already: use merge or replace")
	case req.op == OpDelete && old == nil && !l.displaced(*e.step()):
		e.fail(el.Line, Error{Tag: TagDataMissing}, "cannot delete what does not exist: use remove to allow that")
	case req.op.removes():
		l.remove(old)
	case req.op == OpNone && old == nil && isInner(s) && e.NoneOnlyChecks && !holdsOperation(el):
		e.content(req, nil)
	case req.op == OpNone && old == nil && isInner(s) && !isStructural(s):
		e.fail(el.Line, Error{Tag: TagDataMissing}, "this does not exist, and the operation none does not create it: use merge or create")
	default:
		e.write(l, req, old)
	}
}

// identify adds the keys of an entry to the path, and reports whether they are valid.
func (e *editor) identify(el *xmltree.Element, s *yang.Node) bool {
	if s.Kind == yang.LeafList {
		v, ok := e.xmlValue(el, s)
		e.addKey(v)
		return ok
	}
	if len(s.Keys) == 0 {
		return true
	}
	before := e.faults
	e.xmlKeys(el, s)
	return e.faults == before
}

// checkKey looks at the element of a key, whose value the entry has already.
func (e *editor) checkKey(l *level, req *request) {
	el, s := req.element, req.schema
	switch entry := e.path[len(e.path)-2]; {
	case req.op.removes():
		e.failAttr(el, TagBadAttribute, "operation", "a key cannot be deleted: put the operation on <%s>", entry.Node.Name)
	case slices.Contains(l.chosen, s):
		e.failTwice(el.Line, s)
	case len(el.Children) > 0:
		e.xmlValue(el, s)
	}
	l.chosen = append(l.chosen, s)
}

// write applies a request that leaves its node in existence.
func (e *editor) write(l *level, req *request, old *Node) {
	el, s := req.element, req.schema
	if req.op != OpNone && !isStructural(s) && !e.choose(el.Line, &l.chosen, s) {
		return
	}
	prev, placed, ok := e.position(l, req)
	if !ok {
		return
	}
	n, ok := e.content(req, old)
	switch {
	case !ok:
		return
	case req.toDefault || n.isVoid():
		l.remove(old)
		return
	case isStructural(s) && (n != old || req.op != OpNone) && !e.choose(el.Line, &l.chosen, s):
		return
	case placed:
		l.place(old, n, prev)
	default:
		l.replace(old, n)
	}
	l.removeRivals(s)
}

// content returns what a request makes of its node.
func (e *editor) content(req *request, old *Node) (n *Node, ok bool) {
	el, s := req.element, req.schema
	switch {
	case isInner(s):
		if !e.checkNoText(el, s) {
			return nil, false
		}
		n = e.inner(s, old, el.Children, req.op)
		return n, n != nil
	case isOpaque(s):
		content := *el
		content.Attrs = slices.DeleteFunc(slices.Clone(el.Attrs), isBareOperation)
		n = e.opaqueFromXML(&content, s)
	case s.Kind == yang.LeafList:
		n = NewLeaf(s, e.step().Keys[0])
	default:
		if leaf, valid := e.xmlLeaf(el, s); valid {
			n = leaf
		}
	}
	switch {
	case n == nil:
		return nil, false
	case req.toDefault && !slices.ContainsFunc(s.Defaults, n.value.Equal):
		e.fail(el.Line, Error{Tag: TagInvalidValue, BadElement: s.Name}, "the value is marked as the default, but the schema has no such default")
		return nil, false
	case req.op == OpNone || Equal(old, n):
		return old, true
	}
	return n, true
}
