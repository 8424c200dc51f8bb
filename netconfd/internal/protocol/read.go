package protocol

import (
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
	"github.com/belay-netconf/belay/netconfd/internal/excerpt"
)

func getConfig(c *call) error {
	if err := c.accept("source", "filter", "with-defaults"); err != nil {
		return err
	}
	source, err := c.datastore("source")
	if err != nil {
		return err
	}
	q, err := c.query()
	if err != nil {
		return err
	}
	selected, err := c.selectTree(q, c.server.stores.Snapshot().Root(source), false)
	if err != nil {
		return err
	}
	data := &dataset{tree: selected}
	if c.profile.junos {
		if err := c.toElements(data); err != nil {
			return err
		}
		c.server.junosStamp(data.elements)
	}
	return c.answer(data)
}

func get(c *call) error {
	if err := c.accept("filter", "with-defaults"); err != nil {
		return err
	}
	q, err := c.query()
	if err != nil {
		return err
	}
	var data dataset
	if data.elements, err = c.selectOwnState(q.filter); err != nil {
		return err
	}
	// The server can be asked about itself even while its backend is broken.
	if q.subtree != nil && !slices.ContainsFunc(q.subtree.Children, func(e *xmltree.Element) bool { return !isOwnState(e.Space) }) {
		return c.answer(&data)
	}
	operational, err := c.server.config.Datastores.Driver.Operational(c.running())
	if err != nil {
		return err
	}
	if data.tree, err = c.selectTree(q, operational, true); err != nil {
		return err
	}
	// If the modules of the server's own state are loaded, their defaults must not come out a second time.
	for _, part := range ownState {
		if node := c.schema().Root.Child(part.space, part.local); node != nil {
			data.tree = data.tree.Delete(tree.Path{}.Child(node))
		}
	}
	return c.answer(&data)
}

// filter has at most one of its fields. With none, it selects everything.
type filter struct {
	subtree *xmltree.Element
	xpath   *xpath.Expr
}

type query struct {
	filter
	defaults tree.DefaultsMode
}

func (c *call) query() (q query, err error) {
	if q.filter, err = c.filter(); err != nil {
		return q, err
	}
	if q.xpath != nil && q.xpath.Syntax().Type() != xpath.NodeSetType {
		return q, invalid("filter", "the XPath of a filter must select nodes, not give a number, string or boolean")
	}
	q.defaults, err = c.defaultsMode()
	return q, err
}

func (c *call) defaultsMode() (tree.DefaultsMode, error) {
	if c.op.Child("with-defaults") == nil {
		return tree.Explicit, nil
	}
	if err := c.require(withDefaults, "<with-defaults>"); err != nil {
		return "", err
	}
	mode, err := c.choice("with-defaults", string(tree.Explicit), string(tree.Trim), string(tree.ReportAll), string(tree.ReportAllTagged))
	return tree.DefaultsMode(mode), err
}

func (c *call) filter() (filter, error) {
	e := c.op.Child("filter")
	switch kind, given := filterAttr(e, "type"); {
	case !given || kind == "subtree":
		if _, ok := filterAttr(e, "select"); ok && !given {
			return filter{}, badFilter(wire.TagMissingAttribute, "type", `a filter with select needs type="xpath"`)
		}
		return filter{subtree: e}, nil
	case kind != "xpath":
		return filter{}, badFilter(wire.TagBadAttribute, "type", "the type of a filter is subtree or xpath")
	}
	if err := c.require(xpathFilters, "an XPath filter"); err != nil {
		return filter{}, err
	}
	source, ok := filterAttr(e, "select")
	if !ok {
		return filter{}, badFilter(wire.TagMissingAttribute, "select", "an XPath filter needs the attribute select")
	}
	const syntaxCost = 64 // bytes for one of the source
	if err := c.Claim.Take(syntaxCost * len(source)); err != nil {
		return filter{}, err
	}
	expr, err := xpath.Compile(source, xpath.Namespaces{Prefixes: prefixesOf(e)})
	if err != nil {
		return filter{}, badFilter(wire.TagBadAttribute, "select", err.Error())
	}
	return filter{xpath: expr}, nil
}

// filterAttr also takes the prefixed attributes of RFC 5277's examples.
func filterAttr(e *xmltree.Element, name string) (string, bool) {
	if value, ok := e.Attr("", name); ok {
		return value, true
	}
	return e.Attr(wire.NSBase, name)
}

func badFilter(tag wire.Tag, attribute, message string) error {
	return wire.Errorf(wire.TypeProtocol, tag, "%s", message).WithInfo("bad-attribute", attribute).WithInfo("bad-element", "filter")
}

func prefixesOf(e *xmltree.Element) map[string]string {
	prefixes := map[string]string{}
	for s := e.Scope; s != nil; s = s.Parent {
		if s.Prefix != "" {
			prefixes[s.Prefix], _ = e.Scope.Lookup(s.Prefix)
		}
	}
	return prefixes
}

func (c *call) selectTree(q query, root *tree.Node, state bool) (*tree.Node, error) {
	view := tree.View{Defaults: q.defaults, State: state, When: c.validator().When(c.ctx, root), Claim: c.Claim}
	switch {
	case q.subtree != nil:
		return view.Filter(root, q.subtree.Children), c.Claim.Err()
	case q.xpath != nil:
		selected, err := validate.Filter(c.ctx, c.schema(), view.Of(root), q.xpath, c.Claim)
		return selected, costly(err)
	default:
		return view.Of(root), c.Claim.Err()
	}
}

func (c *call) selectOwnState(f filter) ([]*xmltree.Element, error) {
	var all []*xmltree.Element
	for _, part := range ownState {
		if c.profile.has(part.needs) && (f.subtree == nil || f.subtree.Child(part.local) != nil) {
			all = append(all, part.build(c.server))
			xmltree.Walk(all[len(all)-1:], func(e *xmltree.Element) { _ = c.Claim.Take(256 + 3*len(e.Text)) })
			if err := c.Claim.Err(); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case f.subtree != nil:
		return tree.FilterElements(all, f.subtree.Children), nil
	case f.xpath != nil:
		selected, err := excerpt.XPath(c.Claim.Context(c.ctx), all, f.xpath, c.keys)
		return selected, costly(err)
	default:
		return all, nil
	}
}

func costly(err error) error {
	if err == nil {
		return nil
	}
	return wire.Errorf(wire.TypeApplication, wire.TagResourceDenied, "cannot evaluate the filter: %v", err)
}

// keys is an excerpt.Keys for all that a reply can hold.
func (c *call) keys(path []*xmltree.Element) int {
	last := path[len(path)-1]
	if isOwnState(path[0].Space) {
		return ownKeys(path)
	}
	node := c.schema().Root
	for _, e := range path {
		if node = node.Child(e.Space, e.Name); node == nil {
			return 0 // inside anydata
		}
	}
	return min(len(node.Keys), len(last.Children))
}
