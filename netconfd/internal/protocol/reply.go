package protocol

import (
	"errors"
	"io"
	"slices"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// dataset is the content of <data>. The tree is written as it is walked, so a
// large reply is never in memory.
type dataset struct {
	tree     *tree.Node
	elements []*xmltree.Element
}

func (d *dataset) writeTo(w io.Writer) error {
	if err := tree.WriteXML(w, d.tree); err != nil {
		return err
	}
	_, err := w.Write(xmltree.Append(nil, d.elements...))
	return err
}

// envelope returns an empty reply with every attribute of the request (RFC 6241, 4.2).
func envelope(rpc *xmltree.Element) *xmltree.Element {
	reply := xmltree.New(wire.NSBase, "rpc-reply")
	if rpc != nil {
		reply.Attrs, reply.Scope = slices.Clone(rpc.Attrs), rpc.Scope
	}
	return reply
}

// reply returns the reply to c, but for its data.
func (c *call) reply() *xmltree.Element {
	reply := envelope(c.rpc)
	if c.setID != "" {
		reply.SetAttr("", "set-id", c.setID)
	}
	for _, e := range c.errors {
		reply.Add(e.Element())
	}
	if c.profile.junos && c.op != nil && c.op.Name == "commit" {
		reply.Children = junosCommitResults(reply.Children)
	}
	// While this lasts, no client may take running for the truth.
	if fault := c.server.fault(); fault != nil {
		warning := wire.Error{Type: wire.TypeApplication, Tag: wire.TagRollbackFailed, Warning: true, Message: fault.Error()}
		reply.Add(warning.Element())
	}
	if c.data == nil && len(c.body) == 0 && len(c.errors) == 0 {
		return reply.Add(xmltree.New(wire.NSBase, "ok"))
	}
	return reply.Add(c.body...)
}

func (s *session) send(c *call) error {
	if len(c.errors) > 0 {
		s.count(outRPCErrors)
	}
	reply := c.reply()
	if s.profile.junos {
		if c.data != nil {
			reply.Add(xmltree.New(wire.NSBase, "data", c.data.elements...))
		}
		return s.out.WriteMessage(xmltree.Append(nil, prefixed(reply)))
	}
	if c.data == nil {
		return s.out.WriteMessage(xmltree.Append(nil, reply))
	}
	return s.out.Stream(func(w io.Writer) error {
		head := append(xmltree.Append(xmltree.AppendStart(nil, reply), reply.Children...), "<data>"...)
		if _, err := w.Write(head); err != nil {
			return err
		}
		if err := c.data.writeTo(w); err != nil {
			return err
		}
		_, err := w.Write(xmltree.AppendEnd([]byte("</data>"), reply))
		return err
	})
}

func (c *call) rpcErrors(err error) []*wire.Error {
	if single, ok := errors.AsType[*wire.Error](err); ok {
		return []*wire.Error{single}
	}
	if faults, ok := errors.AsType[tree.Errors](err); ok {
		return c.dataErrors(faults)
	}
	tag := wire.TagOperationFailed
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		tag = wire.TagOperationNotSupported
	case errors.Is(err, budget.ErrExceeded):
		tag = wire.TagResourceDenied
	}
	return []*wire.Error{wire.Errorf(wire.TypeApplication, tag, "%v", err)}
}

const (
	// maxErrorBytes is about how much of a reply the faults in data may take.
	maxErrorBytes = 512 << 10
	// maxNonUnique bounds the paths in one error.
	maxNonUnique = 100
)

// dataErrors returns the first faults, and then one that counts the rest.
func (c *call) dataErrors(faults tree.Errors) []*wire.Error {
	var all []*wire.Error
	size := 0
	for i, fault := range faults {
		if size > maxErrorBytes {
			return append(all, wire.Errorf(wire.TypeApplication, wire.TagTooBig, "%d more errors are not shown; correct these and try again", len(faults)-i))
		}
		if c.Claim.Take(replyCost*faultSize(fault)) != nil {
			return nil
		}
		all = append(all, dataError(fault))
		size += len(all[i].Element().String())
	}
	return all
}

// dataError gives a fault in data its path and the error-info of RFC 6241,
// Appendix A and RFC 7950, section 15.
func dataError(fault *tree.Error) *wire.Error {
	e := &wire.Error{Type: wire.TypeApplication, Tag: wire.Tag(fault.Tag), AppTag: fault.AppTag, Message: fault.Message}
	if len(fault.Path) > 0 {
		path := pathElement("", "", fault.Path)
		e.Path, e.PathScope = path.Text, path.Scope
	}
	for _, info := range [][2]string{
		{"bad-attribute", fault.BadAttribute}, {"bad-element", fault.BadElement}, {"bad-namespace", fault.BadNamespace},
	} {
		if info[1] != "" {
			e = e.WithInfo(info[0], info[1])
		}
	}
	for _, path := range fault.NonUnique[:min(len(fault.NonUnique), maxNonUnique)] {
		e.Info = append(e.Info, pathElement(wire.NSYANG, "non-unique", path))
	}
	if fault.MissingChoice != "" {
		e.Info = append(e.Info, xmltree.NewText(wire.NSYANG, "missing-choice", fault.MissingChoice))
	}
	return e
}

func pathElement(space, name string, path tree.Path) *xmltree.Element {
	var bindings []yang.Binding
	e := xmltree.New(space, name)
	e.Text, bindings = path.XPath()
	for _, b := range bindings {
		e.Declare(b.Prefix, b.Namespace)
	}
	return e
}
