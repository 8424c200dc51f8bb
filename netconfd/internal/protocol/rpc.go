package protocol

import (
	"errors"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

// call is one rpc and its reply. A handler that sets nothing answers <ok/>.
type call struct {
	*session
	rpc *xmltree.Element // nil if the message has no readable start
	op  *xmltree.Element

	data       *dataset           // the content of <data>
	body       []*xmltree.Element // any other content
	errors     []*wire.Error
	setID      string // asks for the next page
	afterReply func()
}

type name struct{ space, local string }

type operation struct {
	needs  Feature
	handle func(*call) error
}

var operations = map[name]operation{
	{wire.NSBase, "get"}:                         {always, get},
	{wire.NSBase, "get-config"}:                  {always, getConfig},
	{wire.NSBase, "edit-config"}:                 {always, editConfig},
	{wire.NSBase, "copy-config"}:                 {always, copyConfig},
	{wire.NSBase, "delete-config"}:               {always, deleteConfig},
	{wire.NSBase, "lock"}:                        {always, lock},
	{wire.NSBase, "unlock"}:                      {always, unlock},
	{wire.NSBase, "close-session"}:               {always, closeSession},
	{wire.NSBase, "kill-session"}:                {always, killSession},
	{wire.NSBase, "commit"}:                      {candidate, commit},
	{wire.NSBase, "discard-changes"}:             {candidate, discardChanges},
	{wire.NSBase, "cancel-commit"}:               {confirmedCommit11, cancelCommit},
	{wire.NSBase, "validate"}:                    {validation, validateConfig},
	{wire.NSBase, "checkpoint"}:                  {checkpoints, checkpoint},
	{wire.NSBase, "rollback"}:                    {checkpoints, rollback},
	{wire.NSBase, "discard-checkpoint"}:          {checkpoints, discardCheckpoint},
	{wire.NSMonitoring, "get-schema"}:            {monitoring, getSchema},
	{wire.NSNotification, "create-subscription"}: {notifications, createSubscription},
	{wire.NSHuawei, "get-next"}:                  {paging, getNext},
	{wire.NSHuawei, "execute-action"}:            {executeAction, wrappedAction},
	{wire.NSYANG, "action"}:                      {always, yangAction},
}

func (s *session) handle(message []byte) *call {
	start := time.Now()
	c := &call{session: s}
	label := "other" // clients must not be able to invent metric labels
	err := c.read(message)
	if err != nil {
		s.count(inBadRPCs)
	} else {
		s.count(inRPCs)
		op, known := operations[c.operationName()]
		if known {
			label = c.op.Name
		} else {
			op = operation{always, yangRPC}
		}
		err = c.perform(op)
	}
	if err != nil {
		c.fail(err)
		c.server.audit.refusal(c, err)
		s.log.Debug("rpc failed", "operation", label, "tag", c.errors[0].Tag)
	}
	s.server.metrics.observe(label, err == nil, time.Since(start))
	return c
}

// perform keeps a bug in one rpc from ending the process, whose timer another
// session may be relying on.
func (c *call) perform(op operation) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.log.Error("internal error", "operation", c.op.Name, "panic", cause, "stack", string(debug.Stack()))
			err = errors.New("internal error; see the server's log")
		}
	}()
	if err := c.require(op.needs, "<"+c.op.Name+">"); err != nil {
		return err
	}
	if c.profile.junos {
		c.junosInput()
	}
	return op.handle(c)
}

// read checks the envelope (RFC 6241, 4.1).
func (c *call) read(message []byte) error {
	if err := c.Claim.Err(); err != nil { // the message is only its start, which may have the message-id
		_, cut := xmltree.Options{MaxElements: 1}.Parse(message)
		if bad, ok := errors.AsType[*xmltree.Error](cut); ok {
			c.rpc = bad.Root
		}
		return err
	}
	root, err := c.parse(message)
	bad, failed := errors.AsType[*xmltree.Error](err)
	if c.rpc = root; failed {
		c.rpc = bad.Root
	}
	if c.rpc != nil && c.Claim != nil && tagSize(c.rpc) > maxEnvelope {
		c.rpc = nil
		return wire.Errorf(wire.TypeRPC, wire.TagTooBig, "the attributes of <rpc> can have %d KiB, since the reply repeats them", maxEnvelope>>10)
	}
	if failed {
		return c.malformed(bad)
	}
	if !root.Is(wire.NSBase, "rpc") && !root.Is("", "rpc") {
		return wire.Errorf(wire.TypeRPC, wire.TagUnknownElement, "a request must be <rpc> in the namespace %s", wire.NSBase).
			WithInfo("bad-element", root.Name)
	}
	// A bare <rpc>, as Juniper's manuals write it, has neither a namespace nor a message-id.
	if _, ok := root.Attr("", "message-id"); !ok && root.Space != "" && !c.profile.junos {
		return wire.Errorf(wire.TypeRPC, wire.TagMissingAttribute, "<rpc> needs a message-id").
			WithInfo("bad-attribute", "message-id").WithInfo("bad-element", "rpc")
	}
	switch len(root.Children) {
	case 0:
		return wire.Errorf(wire.TypeProtocol, wire.TagMissingElement, "<rpc> holds no operation").WithInfo("bad-element", "rpc")
	case 1:
		c.op = root.Children[0]
		return nil
	default:
		return wire.Errorf(wire.TypeProtocol, wire.TagUnknownElement, "<rpc> can hold only one operation").
			WithInfo("bad-element", root.Children[1].Name)
	}
}

func (c *call) malformed(err *xmltree.Error) error {
	tag := wire.TagMalformedMessage
	switch {
	case err.TooBig:
		tag = wire.TagTooBig
	case !c.chunked:
		tag = wire.TagOperationFailed // RFC 6241, Appendix A: malformed-message is not for 1.0 clients
	}
	return wire.Errorf(wire.TypeRPC, tag, "cannot read the message: %v", err)
}

// operationName gives an operation that has no namespace the only one that it can mean.
func (c *call) operationName() name {
	if _, isBase := operations[name{wire.NSBase, c.op.Name}]; isBase && c.op.Space == "" {
		return name{wire.NSBase, c.op.Name}
	}
	if c.op.Space == "" {
		if spaces := c.namespacesOf(c.op.Name); len(spaces) == 1 {
			return name{spaces[0], c.op.Name}
		}
	}
	return name{c.op.Space, c.op.Name}
}

// require refuses what needs a feature that the server is without.
func (c *call) require(f Feature, what string) error {
	if c.profile.has(f) {
		return nil
	}
	return wire.Errorf(wire.TypeProtocol, wire.TagOperationNotSupported, "%s needs the capability %s, which this server does not offer", what, f)
}

// accept refuses parameters other than those named, and repeated ones. It lets
// them be in the base namespace or in none, as many clients write them.
func (c *call) accept(names ...string) error {
	if err := checkNoEditAttrs(c.op); err != nil {
		return err
	}
	for _, p := range c.op.Children {
		switch own := p.Name == "with-defaults" && p.Space == wire.NSWithDefaults; {
		case !slices.Contains(names, p.Name):
			hint := ""
			if near := yang.Nearest(p.Name, names); near != "" {
				hint = "; did you mean <" + near + ">?"
			}
			return wire.Errorf(wire.TypeProtocol, wire.TagUnknownElement, "<%s> has no parameter <%s>%s", c.op.Name, p.Name, hint).
				WithInfo("bad-element", p.Name)
		case !own && p.Space != c.op.Space && p.Space != wire.NSBase && p.Space != "":
			return wire.Errorf(wire.TypeProtocol, wire.TagUnknownNamespace, "<%s> must be in the namespace of <%s>", p.Name, c.op.Name).
				WithInfo("bad-element", p.Name).WithInfo("bad-namespace", p.Space)
		case c.op.Child(p.Name) != p:
			return wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<%s> is given twice", p.Name).WithInfo("bad-element", p.Name)
		}
		if err := checkNoEditAttrs(p); err != nil {
			return err
		}
	}
	return nil
}

// choice returns a parameter that has one of some values. The first is its default.
func (c *call) choice(param string, values ...string) (string, error) {
	p := c.op.Child(param)
	if p == nil {
		return values[0], nil
	}
	if !slices.Contains(values, p.Value()) {
		return "", invalid(param, "<%s> cannot be %.40q; choose from %q", param, p.Value(), values)
	}
	return p.Value(), nil
}

func (c *call) uint32(param string, fallback uint32) (uint32, error) {
	p := c.op.Child(param)
	if p == nil {
		return fallback, nil
	}
	n, err := strconv.ParseInt(p.Value(), 10, 64)
	if err != nil || n < 0 || n > 1<<32-1 {
		return 0, invalid(param, "<%s> must be a whole number up to 4294967295, not %.40q", param, p.Value())
	}
	return uint32(n), nil
}

// datastore returns the datastore that a source or target parameter names.
func (c *call) datastore(param string) (datastore.Name, error) {
	p := c.op.Child(param)
	switch {
	case p == nil:
		return 0, missing(param, c.op)
	case len(p.Children) == 0:
		return 0, wire.Errorf(wire.TypeProtocol, wire.TagMissingElement, "<%s> must name a datastore, such as <running/>", param).
			WithInfo("bad-element", param)
	case len(p.Children) > 1:
		return 0, wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<%s> can name only one datastore", param).WithInfo("bad-element", param)
	}
	if err := checkNoEditAttrs(p.Children[0]); err != nil {
		return 0, err
	}
	switch named := p.Children[0].Name; named {
	case "running":
		return datastore.Running, nil
	case "candidate":
		return datastore.Candidate, c.require(candidate, "<candidate>")
	case "startup":
		return datastore.Startup, c.require(startup, "<startup>")
	case "url":
		return 0, errNoURL()
	default:
		return 0, wire.Errorf(wire.TypeProtocol, wire.TagUnknownElement, "there is no datastore <%s>", named).WithInfo("bad-element", named)
	}
}

func errNoURL() error {
	return wire.Errorf(wire.TypeProtocol, wire.TagOperationNotSupported, "this server does not offer the capability url; send the configuration in <config>")
}

func missing(param string, parent *xmltree.Element) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagMissingElement, "<%s> needs <%s>", parent.Name, param).WithInfo("bad-element", param)
}

func invalid(param, format string, args ...any) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagInvalidValue, format, args...).WithInfo("bad-element", param)
}

func (c *call) schema() *yang.Schema { return c.server.config.Datastores.Schema }

func (c *call) validator() *validate.Validator { return c.server.config.Datastores.Validator }

func (c *call) running() *tree.Node { return c.server.stores.Snapshot().Root(datastore.Running) }
