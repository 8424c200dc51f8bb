package device

import (
	"context"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Visitor is shown the configuration in a reply, an element at a time. Leave gets one without its children.
type Visitor interface {
	Enter(e *xmltree.Element)
	Leave(e *xmltree.Element)
}

// Scan is GetConfig for a read that is too large to keep. It builds no tree.
func (s *Session) Scan(ctx context.Context, d Datastore, filter []*xmltree.Element, v Visitor) error {
	request := element("get-config", datastore("source", d), subtree(filter))
	return s.readInBudget(ctx, request.Name, scanCost, func(ctx context.Context) error {
		s.transport.visitor.Store(&v)
		defer s.transport.visitor.Store(nil)
		_, err := s.readPages(ctx, request)
		return err
	})
}

// dataSink hands what is in a reply's <data> to a Visitor, and keeps the rest of the message.
type dataSink struct {
	visitor Visitor
	depth   int
	data    *xmltree.Element
	// taking says that the open child of data is configuration, and not an error.
	taking bool
}

func (s *dataSink) Enter(e *xmltree.Element) {
	switch s.depth++; {
	case s.depth == 2 && e.Name == "data":
		s.data = e
	case s.depth == 3 && s.data != nil:
		s.taking = !e.Is(s.data.Space, "rpc-error")
	}
	if s.taking {
		s.visitor.Enter(e)
	}
}

func (s *dataSink) Leave(e *xmltree.Element) (keep bool) {
	if keep = !s.taking; !keep {
		s.visitor.Leave(e)
	}
	if s.depth--; s.depth == 2 {
		s.taking = false
	} else if s.depth == 1 {
		s.data = nil
	}
	return keep
}

// parse reads a message. If a Visitor is waiting, that gets the data.
func (t *transport) parse(message []byte) (root *xmltree.Element, err error) {
	parser := t.parser
	if v := t.visitor.Load(); v != nil {
		parser.Sink = &dataSink{visitor: *v}
	}
	t.share.parse(t.life, len(message), func() { root, err = parser.Parse(message) })
	return root, err
}
