package xmltree

import (
	"math"
	"slices"
)

// An element takes about five times the memory of its text, and an empty one thirty. So a large message is kept
// as text: the parser checks all of it, and puts a fold in place of each run of siblings. Whoever reads the
// tree parses one fold at a time. Folds do not nest, since an element that has one is never folded.

// foldSize is the length of text from which a run of siblings is folded.
const foldSize = 16 << 10

// IsFold reports whether e stands for a run of elements. See [Options.Fold].
func (e *Element) IsFold() bool { return e.Name == "" && e.Text != "" }

// run is the latest children of an element that are neither folded nor large.
type run struct {
	first int // index in pending
	start int // of the first one's tag; 0 if the run is empty
	marks marks
}

// fold is called when a child of the top frame is complete.
func (p *parser) fold(child *frame) {
	f := p.top()
	if child.large {
		f.large, f.run = true, run{}
		return
	}
	if f.run.start == 0 {
		f.run = run{first: len(p.pending) - 1, start: child.start, marks: child.marks}
	}
	if p.pos-f.run.start < foldSize || f.element == nil {
		return
	}
	r := f.run
	if f.large, f.run = true, (run{}); f.hasText || !p.Fold(p.ancestors()) {
		return
	}
	line := p.pending[r.first].Line
	p.rewind(r.marks)
	e := &p.elements.take(1)[0]
	*e = Element{Space: f.defaultSpace, Text: p.src[r.start:p.pos], Line: line, Scope: f.scope}
	p.pending = append(p.pending[:r.first], e)
}

func (p *parser) ancestors() []*Element {
	all := make([]*Element, len(p.open)-1)
	for i := range all {
		all[i] = p.open[i+1].element
	}
	return all
}

// An Unfolder parses folds, one after another in the same memory. The zero value is ready for use.
type Unfolder struct{ p *parser }

// Open returns the elements that a fold stands for. They are valid until the next call; their strings stay valid.
func (u *Unfolder) Open(fold *Element) []*Element {
	if u.p == nil {
		u.p = &parser{Options: Options{Lenient: true, MaxDepth: math.MaxInt, MaxElements: math.MaxInt}}
		u.p.allowRewind()
	}
	p := u.p
	p.rewind(marks{})
	p.src, p.pos, p.line, p.linePos, p.pending = fold.Text, 0, fold.Line, 0, p.pending[:0]
	p.open = append(p.open[:0], frame{}, frame{element: fold, scope: fold.Scope, defaultSpace: fold.Space})
	if err := p.scan(); err != nil {
		panic("xmltree: cannot read a fold again: " + err.Error())
	}
	p.pending[len(p.pending)-1].Tail = fold.Tail
	return p.pending
}

// Unfold returns a copy of e as it would have been parsed without folds. The two share attributes.
func Unfold(e *Element) *Element {
	whole := *e
	whole.Children = nil
	for _, c := range e.Children {
		if c.IsFold() {
			whole.Add(new(Unfolder).Open(c)...)
		} else {
			whole.Add(Unfold(c))
		}
	}
	if isBlank(whole.Text) && !slices.ContainsFunc(whole.Children, func(c *Element) bool { return !isBlank(c.Tail) }) {
		for _, c := range whole.Children {
			c.Tail = ""
		}
	}
	return &whole
}
