package protocol

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

func editConfig(c *call) error {
	if err := c.accept("target", "default-operation", "test-option", "error-option", "config", "url"); err != nil {
		return err
	}
	target, err := c.writableTarget()
	if err != nil {
		return err
	}
	if target == datastore.Startup {
		return invalid("target", "startup cannot be edited; edit another datastore and use <copy-config>")
	}
	options, testOnly, err := c.editOptions()
	if err != nil {
		return err
	}
	if c.op.Child("url") != nil {
		return errNoURL()
	}
	config := c.op.Child("config")
	if err := checkConfig(config, c.op); err != nil {
		return err
	}
	var skipped tree.Errors // by continue-on-error
	err = c.write(datastore.Write{Operation: c.op.Name, Target: target, TestOnly: testOnly,
		Content: func(s *datastore.Snapshot) (*tree.Node, error) {
			before := s.Root(target)
			after, faults := tree.Edit(c.schema(), before, config.Children, options)
			if len(faults) > 0 && (!options.ContinueOnError || c.Claim.Err() != nil) {
				return nil, faults
			}
			skipped = faults
			after, faults = c.validator().Prune(c.Claim.Context(c.ctx), before, after)
			return after, faults.Err()
		}})
	if err == nil {
		return skipped.Err()
	}
	c.errors = c.rpcErrors(skipped)
	return err
}

// editOptions reads the parameters of RFC 6241, 7.2. An edit that stops is
// always rolled back, and no test-option lets invalid data into running.
func (c *call) editOptions() (options tree.EditOptions, testOnly bool, err error) {
	operation, err := c.choice("default-operation", "merge", "replace", "none")
	if err != nil {
		return options, false, err
	}
	onError, err := c.choice("error-option", "stop-on-error", "continue-on-error", "rollback-on-error")
	if err == nil && onError == "rollback-on-error" {
		err = c.require(rollbackOnError, onError)
	}
	if err != nil {
		return options, false, err
	}
	test, err := c.choice("test-option", "test-then-set", "set", "test-only")
	if err == nil && c.op.Child("test-option") != nil {
		err = c.require(validation, "<test-option>")
	}
	options = tree.EditOptions{DefaultOperation: tree.Operation(operation), ContinueOnError: onError == "continue-on-error",
		NoneOnlyChecks: c.profile.huawei, Claim: c.Claim}
	return options, test == "test-only", err
}

// checkConfig refuses a <config> with text or attributes. Ignoring them would
// pass for an empty configuration, or make a merge of what was meant as a deletion.
func checkConfig(config, parent *xmltree.Element) error {
	switch {
	case config == nil:
		return missing("config", parent)
	case config.Value() != "" || slices.ContainsFunc(config.Children, func(e *xmltree.Element) bool { return strings.TrimSpace(e.Tail) != "" }):
		return wire.Errorf(wire.TypeProtocol, wire.TagBadElement, "<config> must hold elements, not text; is the XML escaped?").
			WithInfo("bad-element", "config")
	}
	for _, a := range config.Attrs {
		if !strings.HasPrefix(a.Space, "http://www.w3.org/") { // such as xml:lang and xsi:schemaLocation
			return misplacedAttr(config, a)
		}
	}
	return nil
}

// checkNoEditAttrs refuses the attributes of an edit on an element of the protocol, where they do nothing.
func checkNoEditAttrs(e *xmltree.Element) error {
	for _, a := range e.Attrs {
		if a.Name == "operation" || a.Space == wire.NSYANG {
			return misplacedAttr(e, a)
		}
	}
	return nil
}

func misplacedAttr(e *xmltree.Element, a xmltree.Attr) error {
	return wire.Errorf(wire.TypeProtocol, wire.TagUnknownAttribute, "the attribute %.80q has no meaning on <%.80s>; "+
		"put an operation on the data that it is for, or use <default-operation>", a.Name, e.Name).
		WithInfo("bad-attribute", a.Name).WithInfo("bad-element", e.Name)
}

func (c *call) writableTarget() (datastore.Name, error) {
	target, err := c.datastore("target")
	if err == nil && target == datastore.Running {
		err = c.require(writableRunning, "writing to <running>")
	}
	return target, err
}

func (c *call) write(w datastore.Write) error {
	if w.Target == datastore.Running {
		c.afterReply = c.server.dropDenied
	}
	return c.server.stores.Write(c.Session, w)
}

// inlineSource returns the configuration that <source> holds, or nil if it names a datastore.
func (c *call) inlineSource() (*tree.Node, error) {
	source := c.op.Child("source")
	config := source.Child("config")
	if config == nil || len(source.Children) > 1 {
		return nil, nil
	}
	if err := checkConfig(config, source); err != nil {
		return nil, err
	}
	root, faults := tree.Decoder{Schema: c.schema(), Claim: c.Claim}.XML(config.Children)
	if len(faults) == 0 {
		root, faults = c.validator().Prune(c.Claim.Context(c.ctx), tree.Empty(c.schema()), root)
	}
	return root, faults.Err()
}

func copyConfig(c *call) error {
	if err := c.accept("target", "source", "with-defaults"); err != nil {
		return err
	}
	target, err := c.writableTarget()
	if err != nil {
		return err
	}
	// RFC 6243, 4.5.2: between datastores, the mode has no effect.
	if _, err := c.defaultsMode(); err != nil {
		return err
	}
	if config, err := c.inlineSource(); err != nil {
		return err
	} else if config != nil {
		return c.overwrite(target, config)
	}
	source, err := c.datastore("source")
	if err != nil {
		return err
	}
	if source == target {
		return invalid("target", "cannot copy %s to itself", source)
	}
	return c.write(datastore.Copy(source, target))
}

func (c *call) overwrite(target datastore.Name, config *tree.Node) error {
	return c.write(datastore.Write{Operation: c.op.Name, Target: target,
		Content: func(*datastore.Snapshot) (*tree.Node, error) { return config, nil }})
}

func deleteConfig(c *call) error {
	target, err := c.onlyTarget()
	if err != nil {
		return err
	}
	if target != datastore.Startup {
		return invalid("target", "only startup can be deleted, not %s", target)
	}
	return c.overwrite(target, tree.Empty(c.schema()))
}

func validateConfig(c *call) error {
	if err := c.accept("source"); err != nil {
		return err
	}
	config, err := c.inlineSource()
	if err != nil {
		return err
	}
	if config == nil {
		source, err := c.datastore("source")
		if err != nil {
			return err
		}
		config = c.server.stores.Snapshot().Root(source)
	}
	if err := c.server.stores.Validate(c.Session, config); err != nil || !c.profile.junos {
		return err
	}
	// On Junos, a commit check during the window confirms.
	return c.server.stores.ConfirmOnly(c.Session)
}

func (c *call) onlyTarget() (datastore.Name, error) {
	if err := c.accept("target"); err != nil {
		return 0, err
	}
	return c.datastore("target")
}

func lock(c *call) error {
	target, err := c.onlyTarget()
	if err != nil {
		return err
	}
	return c.server.stores.Lock(c.Session, target)
}

func unlock(c *call) error {
	target, err := c.onlyTarget()
	if err != nil {
		return err
	}
	return c.server.stores.Unlock(c.Session, target)
}
