package assertion

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

// MaxMembers bounds a node-set that is measured, since a Reading is stored.
const MaxMembers = 10_000

// maxKeys is how many leading leaves are tried as the keys of a list.
const maxKeys = 6

// A Reading is the value of an expression, in a form that can be compared with a later one.
type Reading struct {
	// Values has a node-set's members by name, such as neighbor[address='192.0.2.1']/state,
	// each with its value if it is a leaf. Any other result has the name "".
	Values map[string]string
	// Keys says how many leading leaves name an entry, by the path of its list.
	Keys map[string]int
	// Unseen is as in [Result].
	Unseen string
}

// Measure evaluates the expression for its value. To be compared with an earlier
// reading it takes that one's keys: a list that has shrunk needs fewer to tell
// its entries apart, and they would all seem renamed.
func (a *Assertion) Measure(ctx context.Context, data *xmltree.Element, keys map[string]int) (Reading, error) {
	j := judge{ctx: ctx, expr: a.expr, root: newRoot(data)}
	syntax := a.expr.Syntax()
	value := j.eval(syntax)
	reading := Reading{Values: map[string]string{}, Unseen: a.unseen(data)}
	if a.Type() == xpath.NodeSetType {
		if n := len(value.Nodes()); n > MaxMembers {
			return reading, fmt.Errorf("it selects %d nodes, and a baseline holds up to %d. Use count()", n, MaxMembers)
		}
		reading.Keys = reading.addMembers(value.Nodes(), keys)
		return reading, j.err
	}

	var facts, missing []string
	if a.Type() != xpath.BooleanType {
		facts, missing = j.inputs(syntax)
		reading.Values[""] = shorten(value.String())
	} else if verdict, grounds := j.condition(syntax); verdict == NoData {
		missing = grounds
	} else {
		reading.Values[""] = fmt.Sprint(verdict == True)
	}
	switch {
	case j.err != nil:
		return reading, j.err
	case missing != nil:
		return reading, errors.New(summarize(missing, NoData))
	case a.Type() == xpath.NumberType && math.IsNaN(value.Number()):
		return reading, fmt.Errorf("the result is not a number (%s)", summarize(facts, NoData))
	}
	return reading, nil
}

func (r *Reading) addMembers(nodes []xpath.Node, keys map[string]int) map[string]int {
	n := namer{keys: map[string]int{}, fixed: keys, counted: map[siblings]bool{}}
	maps.Copy(n.keys, keys)
	elements := make([]*node, len(nodes))
	for i, selected := range nodes {
		elements[i], _ = xpath.Element(selected).(*node)
		n.findKeys(elements[i], true)
	}
	repeats := map[string]int{}
	for i, selected := range nodes {
		name := n.name(elements[i])
		if local := selected.Name().Local; selected != xpath.Node(elements[i]) && local != "" {
			name += "/@" + local
		}
		if repeats[name]++; repeats[name] > 1 {
			name += fmt.Sprintf(" (%d)", repeats[name])
		}
		text, isLeaf := selected.Text()
		if !isLeaf {
			text = ""
		}
		r.Values[name] = shorten(text)
	}
	return n.keys
}

// shorten keeps long values apart.
func shorten(s string) string {
	short := clip(s, maxValue)
	if short == s {
		return strings.Clone(s) // s is part of a large reply
	}
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(s))
	return fmt.Sprintf("%s%08x", short, hash.Sum32())
}

// A namer names nodes by the keys of the entries that they are in. It has no
// YANG, but keys come first in an entry (RFC 7950, section 7.8.5).
type namer struct {
	keys, fixed map[string]int
	counted     map[siblings]bool
}

// siblings are the children of one element that have one name.
type siblings struct {
	parent *xmltree.Element
	name   string
}

// findKeys works out the keys of n and of its ancestors, and returns its path.
func (nm *namer) findKeys(n *node, selected bool) string {
	if n.parent == nil {
		return ""
	}
	path := nm.findKeys(n.parent, false) + "/" + n.el.Name
	group := siblings{n.parent.el, n.el.Name}
	if _, fixed := nm.fixed[path]; fixed || nm.counted[group] {
		return path
	}
	nm.counted[group] = true
	need := keysNeeded(group.parent.ChildrenNamed(group.name))
	if len(n.el.Children) > 0 && (selected || looksLikeKey(n.el.Children[0].Name)) {
		need = max(need, 1) // or one lone entry could pass for another
	}
	nm.keys[path] = max(nm.keys[path], need)
	return path
}

func looksLikeKey(name string) bool {
	lastWord := name[strings.LastIndex(name, "-")+1:]
	return slices.Contains([]string{"name", "id", "identifier", "index", "address", "prefix"}, lastWord)
}

func keysNeeded(entries []*xmltree.Element) int {
	if len(entries) < 2 {
		return 0
	}
	best, most := 1, 0
	for count := 1; count <= maxKeys && most < len(entries); count++ {
		names := map[string]bool{}
		for _, e := range entries {
			names[predicates(e, count)] = true
		}
		if len(names) > most {
			best, most = count, len(names)
		}
	}
	return best
}

// predicates gives the first leaves of an entry, or the value of a leaf-list's.
func predicates(e *xmltree.Element, count int) string {
	if count > 0 && len(e.Children) == 0 {
		return "[.='" + shorten(e.Value()) + "']"
	}
	var text strings.Builder
	for _, leaf := range e.Children[:min(count, len(e.Children))] {
		if len(leaf.Children) == 0 {
			fmt.Fprintf(&text, "[%s='%s']", clip(leaf.Name, maxValue), shorten(leaf.Value()))
		}
	}
	return text.String()
}

// name is the path of n from the outermost entry that it is in.
func (nm *namer) name(n *node) string {
	var line []*xmltree.Element
	for ; n.parent != nil; n = n.parent {
		line = append(line, n.el)
	}
	var path strings.Builder
	var steps []string
	for i, e := range slices.Backward(line) {
		path.WriteString("/" + e.Name)
		if keys := predicates(e, nm.keys[path.String()]); keys != "" || len(steps) > 0 || i == 0 {
			steps = append(steps, clip(e.Name, maxValue)+keys)
		}
	}
	return strings.Join(steps, "/")
}
