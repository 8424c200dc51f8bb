package store

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// datastores is all that a store holds.
//
// A record leads from one such pair to the next. Its payload is XML, with up to
// two elements. <running> has the steps from the previous running to the new one.
// <startup> has those from the new running to the new startup, which are none
// after the usual copy, and lets the two share memory again when they are read.
//
//	<set in="PATH">CHILDREN</set>
//	<delete path="PATH"/>
//	<move path="PATH" after="PATH"/>
type datastores struct {
	running, startup *tree.Node
}

// delta returns the sealed record that leads to next, or nil if none is needed.
func (d datastores) delta(next datastores) []byte {
	record := newRecord()
	if changes := tree.Diff(d.running, next.running); len(changes) > 0 {
		record = append(appendSteps(append(record, "<running>"...), changes), "</running>"...)
	}
	if next.startup != d.startup {
		record = next.appendStartup(record)
	}
	if len(record) == prefixSize {
		return nil
	}
	return seal(record)
}

// snapshot returns the sealed record that leads from nothing to d.
func (d datastores) snapshot() []byte {
	buf := bytes.NewBuffer(append(newRecord(), `<running><set in="/">`...))
	_ = tree.WriteXML(buf, d.running) // A Buffer takes everything.
	record := append(buf.Bytes(), "</set></running>"...)
	if !d.startup.IsEmpty() {
		record = d.appendStartup(record)
	}
	return seal(record)
}

func (d datastores) appendStartup(dst []byte) []byte {
	return append(appendSteps(append(dst, "<startup>"...), tree.Diff(d.running, d.startup)), "</startup>"...)
}

func appendSteps(dst []byte, changes []tree.Change) []byte {
	for len(changes) > 0 {
		c, n := changes[0], 1
		switch c.Kind {
		case tree.Deleted:
			dst = append(appendPath(append(dst, "<delete"...), "path", c.Path), "/>"...)
		case tree.Created, tree.Updated:
			for n < len(changes) && sharesSet(c, changes[n]) {
				n++
			}
			dst = appendSet(dst, changes[:n])
		}
		if isPlaced(c) {
			dst = appendMove(dst, c)
		}
		changes = changes[n:]
	}
	return dst
}

func isPlaced(c tree.Change) bool { return c.Kind != tree.Deleted && c.Path.Schema().UserOrdered }

// sharesSet lets a bulk load spell its path once, not once an entry.
func sharesSet(a, b tree.Change) bool {
	return b.New != nil && !isPlaced(a) && !isPlaced(b) && len(a.Path) == len(b.Path) && parent(a.Path).Contains(b.Path)
}

func appendSet(dst []byte, siblings []tree.Change) []byte {
	dst = append(appendPath(append(dst, "<set"...), "in", parent(siblings[0].Path)), '>')
	for _, c := range siblings {
		if cap(dst)-len(dst) < len(dst)/8 { // append alone grows by a quarter, and would copy a bulk load five times
			dst = slices.Grow(dst, len(dst))
		}
		dst = tree.AppendElement(dst, c.New)
	}
	return append(dst, "</set>"...)
}

func appendMove(dst []byte, c tree.Change) []byte {
	dst = appendPath(append(dst, "<move"...), "path", c.Path)
	if c.After != nil {
		dst = appendPath(dst, "after", parent(c.Path).Child(c.Path.Schema(), c.After...))
	}
	return append(dst, "/>"...)
}

func appendPath(dst []byte, attr string, path tree.Path) []byte {
	dst = append(append(append(dst, ' '), attr...), `="`...)
	return append(xmltree.AppendAttrValue(dst, path.String()), '"')
}

func parent(path tree.Path) tree.Path { return slices.Clip(path[:len(path)-1]) }

// replay returns the datastores that a record's payload leads to.
func (d datastores) replay(schema *yang.Schema, payload []byte) (datastores, error) {
	// What was acknowledged must be readable, whatever its size.
	parts, err := xmltree.Options{MaxDepth: math.MaxInt32, MaxElements: math.MaxInt32}.ParseAll(payload)
	if err != nil {
		return d, err
	}
	for _, part := range parts {
		root := d.running
		for _, step := range part.Children {
			if root, err = replayStep(schema, root, step); err != nil {
				return d, fmt.Errorf("in %s, %w", part.Name, err)
			}
		}
		if part.Name == "startup" {
			d.startup = root
		} else {
			d.running = root
		}
	}
	return d, nil
}

func replayStep(schema *yang.Schema, root *tree.Node, step *xmltree.Element) (*tree.Node, error) {
	paths := map[string]tree.Path{}
	for _, attr := range step.Attrs {
		path, err := tree.ParsePath(schema, attr.Value)
		if err != nil {
			return nil, err
		}
		paths[attr.Name] = path
	}
	switch step.Name {
	case "set":
		return replaySet(schema, root, paths["in"], step.Children)
	case "delete":
		return root.Delete(paths["path"]), nil
	case "move":
		move := tree.Change{Kind: tree.Moved, Path: paths["path"]}
		if after := paths["after"]; len(after) > 0 {
			move.After = after[len(after)-1].Keys
		}
		return tree.Apply(root, []tree.Change{move})
	}
	return nil, fmt.Errorf("the step <%s> is unknown", step.Name)
}

func replaySet(schema *yang.Schema, root *tree.Node, in tree.Path, children []*xmltree.Element) (*tree.Node, error) {
	node, errs := tree.Decoder{Schema: schema}.XMLAt(in, children)
	if len(errs) > 0 {
		errs[0].Line = 0 // of the record, which would mislead
		return nil, errs[0]
	}
	for c := range node.Children() {
		if !c.Schema().IsKey {
			root = root.Set(append(slices.Clip(in), c.Step()), c)
		}
	}
	return root, nil
}
