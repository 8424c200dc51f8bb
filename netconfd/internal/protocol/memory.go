package protocol

import (
	"bytes"
	"math"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// This file takes from a call's claim for the replies that are built whole. Most are written as they are walked.

const (
	// maxEnvelope bounds the start tag of <rpc> where there is a budget: an rpc that is refused is answered too.
	maxEnvelope = 8 << 10
	// replyCost is the most bytes that one byte of text takes, escaped and in a buffer that grows.
	replyCost = 16
)

func (s *Server) memory() *budget.Budget { return s.config.Datastores.Budget }

// fail makes the reply to c an error. If the claim has refused anything, that is the only one: others may be its effects.
func (c *call) fail(err error) {
	c.data, c.body = nil, nil
	c.errors = append(c.errors, c.rpcErrors(err)...)
	size := 0
	for _, e := range c.errors {
		size += len(e.Message) + len(e.Path)
		xmltree.Walk(e.Info, func(info *xmltree.Element) { size += len(info.Text) })
	}
	if refusal := c.Claim.Take(replyCost * size); refusal != nil {
		c.errors = c.rpcErrors(refusal)
	}
}

func tagSize(e *xmltree.Element) (size int) {
	for _, a := range e.Attrs {
		size += len(a.Name) + len(a.Value)
	}
	for d := e.Scope; d != nil; d = d.Parent {
		size += len(d.Prefix) + len(d.URI)
	}
	return size
}

// faultSize is about the length of the rpc-error for a fault.
func faultSize(fault *tree.Error) int {
	size := len(fault.Message) + pathSize(fault.Path)
	for _, path := range fault.NonUnique[:min(len(fault.NonUnique), maxNonUnique)] {
		size += pathSize(path)
	}
	return size
}

// pathSize is about the length of a path as text.
func pathSize(path tree.Path) (size int) {
	const punctuation = 12 // with the prefix
	for _, step := range path {
		size += punctuation + len(step.Node.Name)
		for _, key := range step.Keys {
			size += punctuation + len(key.String())
		}
	}
	return size
}

// toElements puts all of data into its elements, and takes the memory to write them in one piece.
func (c *call) toElements(data *dataset) error {
	counter := &allowance{left: math.MaxInt}
	_ = tree.WriteXML(counter, data.tree) // it cannot run out
	size := math.MaxInt - counter.left
	if err := c.Claim.Take(size); err != nil {
		return err
	}
	text := bytes.NewBuffer(make([]byte, 0, size))
	_ = tree.WriteXML(text, data.tree) // a Buffer takes everything
	elements, err := xmltree.Options{MaxDepth: math.MaxInt, MaxElements: math.MaxInt, Borrow: true, Claim: c.Claim}.ParseAll(text.Bytes())
	if err != nil {
		return wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "cannot build the reply: %v", err)
	}
	data.tree, data.elements = nil, append(elements, data.elements...)
	return c.Claim.Take(3 * size)
}
