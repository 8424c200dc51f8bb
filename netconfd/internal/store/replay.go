package store

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// replay moves d on by the payload of a record. It holds neither the text nor its elements, so a start needs no
// more memory than the data does.
func (d *datastores) replay(schema *yang.Schema, payload io.Reader) error {
	r := replayer{schema: schema, stores: d}
	// What was acknowledged must be readable, whatever its size.
	if err := (xmltree.Options{MaxDepth: math.MaxInt32, MaxElements: math.MaxInt32, Sink: &r}).Stream(payload); err != nil {
		return err
	}
	return r.err
}

// replayer is an xmltree.Sink.
type replayer struct {
	schema *yang.Schema
	stores *datastores
	depth  int
	err    error

	part  string
	root  **tree.Node // of the part
	paths map[string]tree.Path
	set   *tree.Stream // while a <set> is open
}

const (
	partDepth = 1
	stepDepth = 2
)

func (r *replayer) Enter(e *xmltree.Element) {
	switch r.depth++; {
	case r.err != nil:
	case r.depth == partDepth:
		if r.part, r.root = e.Name, &r.stores.running; e.Name == "startup" {
			r.stores.startup, r.root = r.stores.running, &r.stores.startup
		}
	case r.depth == stepDepth:
		r.fail(r.beginStep(e))
	case r.set != nil:
		r.set.Enter(e)
	}
}

func (r *replayer) Leave(e *xmltree.Element) (keep bool) {
	switch r.depth--; {
	case r.err != nil:
	case r.depth+1 == stepDepth:
		root, err := r.endStep(*r.root, e.Name)
		*r.root, r.set = root, nil
		r.fail(err)
	case r.set != nil:
		return r.set.Leave(e)
	}
	return false
}

func (r *replayer) fail(err error) {
	if err != nil {
		r.err = fmt.Errorf("in %s, %w", r.part, err)
	}
}

func (r *replayer) beginStep(step *xmltree.Element) (err error) {
	r.paths = map[string]tree.Path{}
	for _, attr := range step.Attrs {
		// A key can end up in the tree, and must not keep the text around it alive.
		if r.paths[attr.Name], err = tree.ParsePath(r.schema, strings.Clone(attr.Value)); err != nil {
			return err
		}
	}
	if step.Name == "set" {
		r.set = tree.Decoder{Schema: r.schema}.Stream(r.paths["in"])
	}
	return nil
}

func (r *replayer) endStep(root *tree.Node, name string) (*tree.Node, error) {
	switch name {
	case "set":
		node, errs := r.set.Node()
		if len(errs) > 0 {
			errs[0].Line = 0 // of the record, which would mislead
			return nil, errs[0]
		}
		return set(root, r.paths["in"], node), nil
	case "delete":
		return root.Delete(r.paths["path"]), nil
	case "move":
		move := tree.Change{Kind: tree.Moved, Path: r.paths["path"]}
		if after := r.paths["after"]; len(after) > 0 {
			move.After = after[len(after)-1].Keys
		}
		return tree.Apply(root, []tree.Change{move})
	}
	return nil, fmt.Errorf("the step <%s> is unknown", name)
}

// set gives the node at a path the children of another. What they displace from a choice has a step of its own.
func set(root *tree.Node, in tree.Path, node *tree.Node) *tree.Node {
	if existing := root.Find(in); !existing.IsEmpty() {
		node = existing.With(slices.Collect(node.Children())...)
	}
	return root.Set(in, node)
}
