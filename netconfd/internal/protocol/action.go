package protocol

import (
	"fmt"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
	"github.com/belay-netconf/belay/netconfd/internal/model"
)

// yangRPC handles every operation that is not the protocol's own.
func yangRPC(c *call) error {
	if op := c.schema().Root.Operation(c.op.Space, c.op.Name); op == nil || op.Kind != yang.RPC {
		return c.unknownOperation()
	}
	return c.invoke(c.op)
}

func (c *call) unknownOperation() error {
	text := fmt.Sprintf("there is no operation <%s> in the namespace %.200q", c.op.Name, c.op.Space)
	if c.op.Space == "" {
		text = fmt.Sprintf("there is no operation <%s> without a namespace", c.op.Name)
	}
	if space := c.namespaceOf(c.op.Name); space != "" {
		text += fmt.Sprintf("; did you mean <%s xmlns=%q>?", c.op.Name, space)
	} else if c.profile.junos {
		text += "; Junos's own rpcs are not imitated, so use the standard ones, such as <edit-config> and <commit>"
	}
	return wire.Errorf(wire.TypeProtocol, wire.TagOperationNotSupported, "%s", text)
}

// namespaceOf returns the namespace in which the server has an operation, or "".
func (c *call) namespaceOf(local string) string {
	for known, op := range operations {
		if known.local == local && c.profile.has(op.needs) {
			return known.space
		}
	}
	for _, op := range c.schema().Root.Operations {
		if op.Name == local && op.Kind == yang.RPC {
			return op.Module.Namespace
		}
	}
	return ""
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
	path, input, faults := tree.Decoder{Schema: c.schema()}.Operation(request)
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
	if err := c.validator().Input(c.ctx, running, path, input).Err(); err != nil {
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
