package yang

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/yang/syntax"
)

// finishChildren turns the properties of all nodes below parent, which refine
// and deviate are done with, into their fields. It also checks disabled nodes,
// so that switching a feature on never reveals a faulty module.
func (c *compiler) finishChildren(parent *Node) {
	for n := range parent.schemaChildren {
		if !n.draft.unsupported {
			c.finish(n)
		}
	}
	if parent.Kind != Choice && parent.Kind != Case && len(parent.children)+len(parent.Operations) > 0 {
		c.checkNames(parent, map[nodeName]*Node{})
	}
}

func (c *compiler) finish(n *Node) {
	d := n.draft
	d.status = max(d.status, n.Parent.draft.status)
	n.DataParent = n.Parent
	if n.Parent.Kind == Choice || n.Parent.Kind == Case {
		n.DataParent, n.Case, n.When = n.Parent.DataParent, n.Parent.Case, slices.Clip(n.Parent.When)
	}
	if n.Parent.Kind == Case {
		n.Case = n.Parent
	}
	n.When = append(n.When, d.conditions...)
	n.Config = n.Parent.Config && !n.Kind.isOperation()
	for _, s := range d.properties {
		c.setProperty(n, s)
	}
	if n.MaxElements > 0 && n.MinElements > n.MaxElements {
		c.failf(d.stmt, "%s has min-elements above its max-elements", describe(n))
	}
	if n.Kind == List {
		c.keepKeys(n)
	}
	if n.Deferred() {
		c.checkDeferred(n)
	}
	c.finishChildren(n)
	switch n.Kind {
	case Leaf, LeafList:
		c.finishLeaf(n)
	case List:
		c.finishKeys(n)
		for s := range d.properties.All("unique") {
			c.finishUnique(n, s)
		}
	case Choice:
		c.finishChoice(n)
	case Action, Notification:
		c.checkOperationPlace(n)
	}
	if d.addedBy != nil && n.Config && isMandatory(n) {
		c.failf(d.addedBy, "the augment adds the mandatory %s to another module, so it needs a when (RFC 7950 section 7.17)", describe(n))
	}
}

func (c *compiler) setProperty(n *Node, s *statement) {
	switch s.Keyword {
	case "config":
		if s.Arg == "true" && !n.Parent.Config && operationOf(n) == nil {
			c.failf(s, "%s cannot be config true below a node that is config false", describe(n))
		}
		n.Config = n.Config && s.Arg != "false"
	case "status":
		if around := n.Parent.draft.status; ownStatus(s.Parent) < around {
			c.failf(s, "%s cannot be %s inside a node that is %s", describe(n), s.Arg, statusNames[around])
		}
	case "description":
		if n.Kind == Leaf || n.Kind == LeafList {
			n.Description = s.Arg
		}
	case "mandatory":
		n.Mandatory = s.Arg == "true"
	case "presence":
		n.Presence = true
	case "ordered-by":
		n.UserOrdered = s.Arg == "user"
	case "min-elements":
		n.MinElements = intArg(s)
	case "max-elements":
		n.MaxElements = intArg(s)
	case "must":
		if must := c.must(s, n); must != nil {
			n.Must = append(n.Must, must)
		}
	case "when":
		if when := c.when(s, n.Module, n.Kind == Choice || n.Kind == Case); when != nil {
			n.When = append(n.When, when)
		}
	default:
		if prefix, name := syntax.SplitName(s.Keyword); prefix != "" {
			if m := c.prefixed(s, prefix); m != nil {
				n.Extensions = append(n.Extensions, Extension{Module: m.Name, Name: name, Argument: s.Arg})
			}
		}
	}
}

// operationOf returns the rpc, action or notification that n is part of, or nil.
func operationOf(n *Node) *Node {
	for n != nil && !n.Kind.isOperation() {
		n = n.Parent
	}
	return n
}

// isMandatory is the "mandatory node" of RFC 7950 section 3.
func isMandatory(n *Node) bool {
	if n.draft.disabled {
		return false
	}
	return n.Mandatory || n.MinElements > 0 ||
		n.Kind == Container && !n.Presence && slices.ContainsFunc(n.children, isMandatory)
}

type nodeName struct {
	module *Module
	name   string
}

// checkNames keeps the names in a node unique, through its choices and cases
// (RFC 7950 section 6.2.1).
func (c *compiler) checkNames(parent *Node, seen map[nodeName]*Node) {
	claimed := seen
	if parent.Kind == Choice {
		claimed = map[nodeName]*Node{} // cases have a namespace of their own
	}
	for n := range parent.schemaChildren {
		if n.draft.unsupported {
			continue
		}
		if first := claimed[nodeName{n.Module, n.Name}]; first != nil {
			c.failf(n.draft.stmt, "%s has the name of the %s at %s, in %s; rename one",
				describe(n), first.Kind, position(first.draft.stmt), describe(parent))
			n.draft.disabled = true
			continue
		}
		claimed[nodeName{n.Module, n.Name}] = n
		if n.Kind == Choice || n.Kind == Case {
			c.checkNames(n, seen)
		}
	}
}

func (c *compiler) finishLeaf(n *Node) {
	s := n.draft.properties.Find("type")
	d := c.typeOf(s)
	n.Type = d.Type
	c.checkTypeStatus(s, n.draft.status)
	if n.Kind == LeafList && d.Builtin == Empty && !s.File.V11 {
		c.failf(s, "a leaf-list of type empty needs yang-version 1.1")
	}
	if given := n.draft.properties.Find("default"); given != nil && (n.Mandatory || n.MinElements > 0) {
		c.failf(given, "%s is mandatory, so it cannot have a default", describe(n))
	}
}

// finishKeys follows RFC 7950 section 7.8.2. A list gets all its keys or none.
func (c *compiler) finishKeys(list *Node) {
	s := list.draft.properties.Find("key")
	names := strings.Fields(list.draft.properties.Arg("key"))
	if len(names) == 0 {
		if s != nil || list.Config && !c.detached {
			c.failf(list.draft.stmt, "%s needs a key, or config false and no key statement", describe(list))
		}
		return
	}
	var keys []*Node
	for _, name := range names {
		key, why := c.findTarget(s, name, place{parent: list, among: list.children, ns: list.Module})
		switch {
		case key == nil && why == nil:
			return
		case key == nil:
			c.failf(s, "the key %s was not found: %s", quote(name), why())
			return
		case key.Kind != Leaf || key.Parent != list:
			c.failf(s, "the key %q must be a leaf directly in the list", name)
			return
		case slices.Contains(keys, key):
			c.failf(s, "the key %q is named twice", name)
		default:
			c.checkKey(s, key)
			c.checkStatus(s, list.draft.status, key.draft.stmt)
			keys = append(keys, key)
		}
	}
	list.Keys = keys
	for _, key := range keys {
		key.IsKey, key.Mandatory = true, false
	}
}

// keepKeys undoes the removal of a key, without which a list's entries could not be told apart.
func (c *compiler) keepKeys(list *Node) {
	s := list.draft.properties.Find("key")
	for name := range strings.FieldsSeq(list.draft.properties.Arg("key")) {
		key, _ := c.findTarget(s, name, place{parent: list, among: list.children, ns: list.Module})
		if key != nil && (key.draft.unsupported || key.draft.disabled && !isDisabled(list)) {
			c.failf(s, "the key %q is removed by a deviation or a feature, but its list is not", name)
			key.draft.unsupported, key.draft.disabled = false, false
		}
	}
}

func isDisabled(n *Node) bool {
	return n != nil && n.draft != nil && (n.draft.disabled || isDisabled(n.Parent))
}

func (c *compiler) checkKey(s *statement, key *Node) {
	properties := key.draft.properties
	switch {
	case key.Config != key.Parent.Config:
		c.failf(s, "the key %q must have the same config as its list", key.Name)
	case !s.File.V11 && key.Type.Builtin == Empty && key.Module.Version == "1":
		c.failf(s, "the key %q is of type empty, which needs yang-version 1.1", key.Name)
	case s.File.V11 && (len(key.When) > 0 || properties.Find("if-feature") != nil):
		c.failf(s, "the key %q cannot have a when or an if-feature", key.Name)
	}
}

// finishUnique follows RFC 7950 section 7.8.3.
func (c *compiler) finishUnique(list *Node, s *statement) {
	unique := Unique{Text: s.Arg}
	for path := range strings.FieldsSeq(s.Arg) {
		leaf, why := c.findTarget(s, path, place{parent: list, among: list.children, ns: list.Module})
		if leaf == nil {
			if why != nil {
				c.failf(s, "the unique leaf %s was not found: %s", quote(path), why())
			}
			return
		}
		if leaf.Kind != Leaf {
			c.failf(s, "unique names %s, which is not a leaf", describe(leaf))
			return
		}
		for n := leaf; n != list; n = n.Parent {
			if n.Kind == List || n.Kind.isOperation() {
				c.failf(s, "unique cannot reach into %s", describe(n))
				return
			}
			if n.draft.disabled {
				return // the constraint binds only entries that have all its leaves
			}
		}
		if len(unique.Leaves) > 0 && leaf.Config != unique.Leaves[0].Config {
			c.failf(s, "unique mixes configuration and state leaves")
			return
		}
		c.checkStatus(s, list.draft.status, leaf.draft.stmt)
		unique.Leaves = append(unique.Leaves, leaf)
	}
	if len(unique.Leaves) == 0 {
		c.failf(s, "unique names no leaf")
		return
	}
	list.Unique = append(list.Unique, unique)
}

// finishChoice follows RFC 7950 section 7.9.3.
func (c *compiler) finishChoice(choice *Node) {
	s := choice.draft.properties.Find("default")
	if s == nil {
		return
	}
	branch, why := c.findTarget(s, s.Arg, place{parent: choice, among: choice.children, ns: choice.Module})
	switch {
	case choice.Mandatory:
		c.failf(s, "%s is mandatory, so it cannot have a default", describe(choice))
	case branch == nil && why == nil:
	case branch == nil:
		c.failf(s, "the default case was not found: %s", why())
	case branch.Parent != choice:
		c.failf(s, "the default %q is not a case of %s", s.Arg, describe(choice))
	case slices.ContainsFunc(branch.children, isMandatory):
		c.failf(s, "the default case %q cannot hold a mandatory node", s.Arg)
	case !branch.draft.disabled:
		choice.DefaultCase = branch
	}
}

// checkOperationPlace follows RFC 7950 sections 7.15 and 7.16.
func (c *compiler) checkOperationPlace(op *Node) {
	for n := op.Parent; n != nil; n = n.Parent {
		if n.Kind.isOperation() {
			c.failf(op.draft.stmt, "%s cannot be inside %s", describe(op), describe(n))
		} else if n.Kind == List && n.draft.properties.Find("key") == nil {
			c.failf(op.draft.stmt, "%s cannot be inside %s, which has no key", describe(op), describe(n))
		}
	}
}
