package devicetest

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Send has the server behind answer an operation. It returns the <rpc-reply>, or nil if the session has ended.
type Send func(operation *xmltree.Element) *xmltree.Element

// Rewrite returns the <rpc-reply> to an operation, or nil to hang up. It may change both.
type Rewrite func(operation *xmltree.Element, send Send) *xmltree.Element

func (r Rewrite) around(exchange func(request []byte) []byte) func(request []byte) []byte {
	return func(request []byte) []byte {
		rpc, err := xmltree.Parse(request)
		if err != nil || len(rpc.Children) == 0 {
			return exchange(request)
		}
		reply := r(rpc.Children[0], func(operation *xmltree.Element) *xmltree.Element {
			rpc.Children = []*xmltree.Element{operation}
			reply, _ := xmltree.Parse(exchange(xmltree.Append(nil, rpc)))
			return reply
		})
		if reply == nil {
			return nil
		}
		reply.Attrs = rpc.Attrs
		return xmltree.Append(nil, reply)
	}
}

// OnReads changes each element of the configuration that the device returns, and <data> itself.
func OnReads(change func(*xmltree.Element)) Rewrite {
	return func(operation *xmltree.Element, send Send) *xmltree.Element {
		reply := send(operation)
		if operation.Name == "get-config" {
			xmltree.Walk(reply.ChildrenNamed("data"), change)
		}
		return reply
	}
}

// OnEdits changes each element of an edit before the device gets it.
func OnEdits(change func(*xmltree.Element)) Rewrite {
	return func(operation *xmltree.Element, send Send) *xmltree.Element {
		xmltree.Walk(operation.ChildrenNamed("config"), change)
		return send(operation)
	}
}

// Dropping is a change that takes away the children with a name.
func Dropping(name string) func(*xmltree.Element) {
	return func(e *xmltree.Element) {
		e.Children = slices.DeleteFunc(e.Children, func(c *xmltree.Element) bool { return c.Name == name })
	}
}
