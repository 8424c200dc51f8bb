package protocol

import (
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
	"github.com/belay-netconf/belay/netconfd/internal/model"
)

// yangRPC handles every operation that is not the protocol's own.
func yangRPC(c *call) error {
	meant := c.operationName()
	if op := c.schema().Root.Operation(meant.space, meant.local); op == nil || op.Kind != yang.RPC {
		return c.unknownOperation()
	}
	inherit(c.op, meant.space)
	return c.invoke(c.op)
}

// inherit puts an element that has no namespace into one, as if it had declared it.
func inherit(e *xmltree.Element, space string) {
	if e.Space == "" {
		e.Space = space
		for _, child := range e.Children {
			inherit(child, space)
		}
	}
}

func (c *call) unknownOperation() error {
	text := fmt.Sprintf("there is no operation <%s> in the namespace %.200q", c.op.Name, c.op.Space)
	if c.op.Space == "" {
		text = fmt.Sprintf("there is no operation <%s> without a namespace", c.op.Name)
	}
	if spaces := c.namespacesOf(c.op.Name); spaces != nil {
		text += fmt.Sprintf("; did you mean <%s xmlns=%q>?", c.op.Name, spaces[0])
	} else if c.profile.junos {
		text += "; Junos's own rpcs are not imitated, so use the standard ones, such as <edit-config> and <commit>"
	}
	return wire.Errorf(wire.TypeProtocol, wire.TagOperationNotSupported, "%s", text)
}

// namespacesOf returns those in which the server has an operation.
func (c *call) namespacesOf(local string) []string {
	var spaces []string
	for known, op := range operations {
		if known.local == local && c.profile.has(op.needs) {
			spaces = append(spaces, known.space)
		}
	}
	for _, op := range c.schema().Root.Operations {
		if op.Name == local && op.Kind == yang.RPC && !slices.Contains(spaces, op.Module.Namespace) {
			spaces = append(spaces, op.Module.Namespace)
		}
	}
	return spaces
}

// yangAction handles <action> (RFC 7950, 7.15.2).
func yangAction(c *call) error { return c.invokeChild(c.op) }

// wrappedAction handles Huawei's <execute-action>, which can hold an rpc or an action.
func wrappedAction(c *call) error {
	if err := c.accept("action"); err != nil {
		return err
	}
	action := c.op.Child("action")
	if action == nil {
		return missing("action", c.op)
	}
	return c.invokeChild(action)
}

func (c *call) invokeChild(action *xmltree.Element) error {
	if len(action.Children) != 1 {
		return wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<action> must hold exactly one call").WithInfo("bad-element", "action")
	}
	return c.invoke(action.Children[0])
}

func (c *call) invoke(request *xmltree.Element) error {
	path, input, faults := tree.Decoder{Schema: c.schema(), Claim: c.Claim}.Operation(request)
	if len(faults) > 0 {
		return faults
	}
	op := path.Schema()
	if op == nil || op.Kind == yang.Notification {
		return wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<%s> leads to no rpc or action", request.Name).WithInfo("bad-element", request.Name)
	}
	if !c.Rights.Covers(path) {
		return datastore.DeniedAt(path, fmt.Sprintf("user %q may not run %s", c.User, path))
	}
	running := c.running()
	if err := checkInstance(running, path); err != nil {
		return err
	}
	if err := c.validator().Input(c.Claim.Context(c.ctx), running, path, input).Err(); err != nil {
		return err
	}
	c.server.audit.record(c.Session, auditEntry{Operation: "action", Action: path.String()})
	if model.IsRestart(op) {
		c.afterReply = func() { _ = c.server.Restart() } // which logs its failure
		return nil
	}
	output, err := c.server.config.Datastores.Driver.Run(path, input)
	c.body = tree.Elements(output)
	return err
}

// checkInstance refuses an action inside a list entry or presence container
// that is not configured. Whether state data exists, only the backend knows.
func checkInstance(running *tree.Node, path tree.Path) error {
	for i, step := range path {
		if n := step.Node; n.Config && (n.Kind == yang.List || n.Presence) && running.Find(path[:i+1]) == nil {
			return tree.Errors{{Tag: tree.TagDataMissing, Path: path[:i+1], Message: "cannot run an action on what is not in the running configuration"}}
		}
	}
	return nil
}
