package tree

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// A Stream is [Decoder.XMLAt] as an [xmltree.Sink]. It keeps no element but the content of anydata, until that ends.
type Stream struct {
	r    *reader
	open []siblings
	// buffers gather the children at each depth, since their number is known only at the end.
	buffers [][]*Node
	// inside counts the open elements from a leaf or anydata down, or from one that the schema lacks.
	inside  int
	unknown bool
}

// Stream starts reading the children of the inner node at a path.
func (d Decoder) Stream(at Path) *Stream {
	r := newReader(d, at)
	return &Stream{r: r, open: []siblings{{builder: rebuild(r.start().schema, nil)}}}
}

// Node returns what was read.
func (s *Stream) Node() (*Node, Errors) { return s.r.finish(&s.open[0]) }

func (s *Stream) top() *siblings { return &s.open[len(s.open)-1] }

// Enter implements [xmltree.Sink].
func (s *Stream) Enter(el *xmltree.Element) {
	if s.inside > 0 {
		s.inside++
		return
	}
	schema := s.r.resolve(s.top().schema, el)
	if s.unknown = schema == nil; s.unknown || !isInner(schema) {
		s.inside = 1
		return
	}
	s.r.enterChild(s.top(), schema)
	s.r.checkNoAttrs(el)
	if len(s.open) > len(s.buffers) {
		s.buffers = append(s.buffers, make([]*Node, 0, 32))
	}
	s.open = append(s.open, siblings{builder: builder{schema: schema, children: s.buffers[len(s.open)-1], copied: true}})
}

// Leave implements [xmltree.Sink].
func (s *Stream) Leave(el *xmltree.Element) (keep bool) {
	if s.inside == 0 {
		s.leaveInner(el)
		return false
	}
	if s.inside--; s.inside > 0 || s.unknown {
		return !s.unknown
	}
	r, to := s.r, s.top()
	r.xmlChild(to, el)
	if keys := to.schema.Keys; len(s.open) > 1 && len(r.step().Keys) < len(keys) { // for the paths of faults
		if key := to.slot(keys[len(r.step().Keys)]); key != nil {
			r.addKey(key.value)
		}
	}
	return false
}

func (s *Stream) leaveInner(el *xmltree.Element) {
	r, done := s.r, s.top()
	s.open = s.open[:len(s.open)-1]
	defer r.leave()
	r.checkNoText(el, done.schema)
	for _, key := range done.schema.Keys {
		if done.slot(key) == nil {
			r.failMissingKey(el.Line, key)
			return
		}
	}
	done.children = slices.Clone(done.children)
	r.add(s.top(), done.node(), el.Line)
}
