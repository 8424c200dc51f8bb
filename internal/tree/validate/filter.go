package validate

import (
	"context"
	"fmt"

	"github.com/belay-netconf/belay/internal/budget"
	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// Filter returns what an XPath filter selects from root (RFC 6241 section 8.9):
// each selected node whole, with its ancestors and their keys. The expression
// sees root as it is, state included and without defaults. The claim may be nil.
func Filter(ctx context.Context, schema *yang.Schema, root *tree.Node, expr *xpath.Expr, claim *budget.Claim) (*tree.Node, error) {
	if t := expr.Syntax().Type(); t != xpath.NodeSetType {
		return nil, fmt.Errorf("XPath %.200q gives a %s, but a filter must select nodes", expr, t)
	}
	view := &view{ctx: claim.Context(ctx), schema: schema, state: true, defaults: noDefaults}
	value, err := expr.Eval(ctx, view.root(root))
	if view.fail(err); view.err != nil {
		return nil, view.err
	}
	const selectionSize = 640 // about the memory of a path and of what it selects
	if err := claim.Take(selectionSize * len(value.Nodes())); err != nil {
		return nil, err
	}
	paths := make([]tree.Path, len(value.Nodes()))
	for i, n := range value.Nodes() {
		paths[i] = xpath.Element(n).(*node).path()
	}
	return root.Select(paths...), nil
}
