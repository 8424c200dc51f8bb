package tree

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// naive is the reference for edits: plain slices that are searched and changed in place. It is also an edit.
type naive struct {
	schema     *yang.Node
	value      string
	children   []*naive
	op, insert string
	anchor     *naive
}

func (n *naive) id() string {
	id := n.schema.Path()
	if n.schema.Kind == yang.LeafList {
		id += " " + n.value
	}
	for i := range n.schema.Keys {
		id += " " + n.children[i].value
	}
	return id
}

func (n *naive) index(like *naive) int {
	return slices.IndexFunc(n.children, func(c *naive) bool { return c.id() == like.id() })
}

func (n *naive) clone() *naive {
	c := &naive{schema: n.schema, value: n.value}
	for _, child := range n.children {
		c.children = append(c.children, child.clone())
	}
	return c
}

// edit applies the children of an edit, and returns the tag of the first error.
func (n *naive) edit(edit *naive, op string) string {
	if op == "replace" {
		defer func() {
			n.children = slices.DeleteFunc(n.children, func(c *naive) bool { return edit.index(c) < 0 })
		}()
	}
	for _, e := range edit.children[len(edit.schema.Keys):] {
		if tag := n.editChild(e, op); tag != "" {
			return tag
		}
	}
	return ""
}

func (n *naive) editChild(e *naive, parentOp string) string {
	op, i := cmp.Or(e.op, parentOp), n.index(e)
	switch {
	case op == "create" && i >= 0:
		return TagDataExists
	case i < 0 && (op == "delete" || op == "none" && isInner(e.schema) && !isStructural(e.schema)):
		return TagDataMissing
	case op == "delete" || op == "remove":
		n.children = slices.DeleteFunc(n.children, func(c *naive) bool { return c.id() == e.id() })
		return ""
	case op == "none" && hasValue(e.schema):
		return ""
	case e.anchor != nil && n.index(e.anchor) < 0:
		return TagBadAttribute
	}
	if i < 0 {
		i, n.children = len(n.children), append(n.children, &naive{schema: e.schema, children: slices.Clone(e.children[:len(e.schema.Keys)])})
	}
	c := n.children[i]
	c.value = e.value
	if tag := c.edit(e, op); tag != "" {
		return tag
	}
	n.children = slices.Delete(n.children, i, i+1)
	switch {
	case isStructural(c.schema) && len(c.children) == 0:
		return ""
	case e.insert == "first":
		i = len(n.schema.Keys)
	case e.anchor != nil && e.anchor.id() == c.id():
	case e.insert == "before":
		i = n.index(e.anchor)
	case e.insert == "after":
		i = n.index(e.anchor) + 1
	case e.insert == "last" || parentOp == "replace":
		i = len(n.children)
	}
	n.children = slices.Insert(n.children, i, c)
	n.children = slices.DeleteFunc(n.children, func(o *naive) bool { return slices.Contains(rivals[c.schema.Name], o.schema.Name) })
	return ""
}

var rivals = map[string][]string{
	"udp-port": {"tcp-port", "plain", "tls"}, "tcp-port": {"udp-port"}, "plain": {"udp-port", "tls"}, "tls": {"udp-port", "plain"},
}

func (n *naive) content() string {
	var xml strings.Builder
	for _, c := range n.children {
		attrs := ""
		if c.op != "" {
			attrs += fmt.Sprintf(" nc:operation=%q", c.op)
		}
		if c.insert != "" {
			attrs += fmt.Sprintf(" yang:insert=%q", c.insert)
		}
		if a := c.anchor; a != nil && a.schema.Kind == yang.LeafList {
			attrs += fmt.Sprintf(" yang:value=%q", a.value)
		} else if a != nil {
			attrs += fmt.Sprintf(` yang:key="[chain='%s'][number='%s']"`, a.children[0].value, a.children[1].value)
		}
		fmt.Fprintf(&xml, "<%s xmlns=%q%s>%s%s</%[1]s>", c.schema.Name, c.schema.Namespace(), attrs, c.value, c.content())
	}
	return xml.String()
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomInstance returns a node with its keys or its value, from a range so small that edits meet.
func randomInstance(r *rand.Rand, s *yang.Node) *naive {
	n := &naive{schema: s}
	if hasValue(s) {
		switch s.Type.Builtin {
		case yang.Empty:
		case yang.Identityref:
			n.value = pick(r, "s:copper", "m:radio")
		case yang.InstanceIdentifier:
			n.value = pick(r, "/s:top/s:name", "/s:top/s:port[s:id='a']/m:note")
		case yang.String:
			n.value = pick(r, "a", "b", "c9", "c10")
		default:
			n.value = pick(r, "70", "100")
		}
	}
	for _, key := range s.Keys {
		n.children = append(n.children, randomInstance(r, key))
	}
	return n
}

func randomEdit(r *rand.Rand, n *naive, op string) *naive {
	inChoice := false
	for _, s := range n.schema.DataChildren() {
		if s.IsKey || !s.Config || isOpaque(s) || s.Case != nil && inChoice {
			continue
		}
		for tries := pick(r, 0, 0, 1, 3); tries > 0; tries-- {
			c := randomInstance(r, s)
			if n.index(c) >= 0 {
				continue
			}
			if r.IntN(6) == 0 {
				c.op = pick(r, "merge", "merge", "replace", "replace", "remove", "remove", "create", "delete")
			}
			childOp := cmp.Or(c.op, op)
			if s.UserOrdered && r.IntN(2) == 0 && childOp != "none" && childOp != "delete" && childOp != "remove" {
				if c.insert = pick(r, "first", "last", "before", "after"); c.insert == "before" || c.insert == "after" {
					c.anchor = randomInstance(r, s)
				}
			}
			inChoice = inChoice || s.Case != nil
			n.children = append(n.children, randomEdit(r, c, childOp))
		}
	}
	return n
}

func TestRandomEditsAgreeWithANaiveModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	model, root := &naive{schema: sample().Root}, Empty(sample())
	history, outcomes := []*Node{root}, map[string]int{}
	for range 4000 {
		op := pick(r, "merge", "merge", "merge", "merge", "merge", "merge", "none", "replace")
		edit := randomEdit(r, &naive{schema: sample().Root}, op)
		text, next := root.String(), model.clone()
		wantTag, gotTag := next.edit(edit, op), ""
		if outcomes[wantTag]++; wantTag == "" {
			model = next
		}
		got, errs := Edit(sample(), root, elements(t, edit.content()), EditOptions{DefaultOperation: Operation(op)})
		if errs != nil {
			gotTag = errs[0].Tag
		}
		want, errs := Decoder{Schema: sample()}.XML(elements(t, model.content()))
		if errs != nil || gotTag != wantTag || got.String() != want.String() || root.String() != text {
			t.Fatalf("%s of %s\non %s\ngot %q %s\nwant %q %s (%v)", op, edit.content(), text, gotTag, got, wantTag, want, errs)
		}
		checkCodecs(t, got)
		expect(t, got.Size(), want.Size())
		checkDiff(t, root, got)
		checkDiff(t, want, pick(r, history...))
		root, history = got, append(history, got)
	}
	for _, tag := range []string{"", TagDataExists, TagDataMissing, TagBadAttribute} {
		if outcomes[tag] < 50 {
			t.Errorf("the edits are too tame to prove much: %v", outcomes)
		}
	}
}

func checkCodecs(t *testing.T, root *Node) {
	t.Helper()
	d := Decoder{Schema: sample(), State: true}
	if back, errs := d.XML(Elements(root)); errs != nil || !Equal(back, root) {
		t.Fatalf("%s reads back as %s (%v)", root, back, errs)
	}
	stream := d.Stream(nil)
	err := xmltree.Options{Sink: stream}.Stream(strings.NewReader(root.String()))
	if back, errs := stream.Node(); err != nil || errs != nil || !Equal(back, root) {
		t.Fatalf("%s streams back as %s (%v, %v)", root, back, err, errs)
	}
	if back, errs := d.JSON(AppendJSON(nil, root)); errs != nil || !Equal(back, root) {
		t.Fatalf("%s reads back as %s (%v)", AppendJSON(nil, root), back, errs)
	}
}

func checkDiff(t *testing.T, before, after *Node) []Change {
	t.Helper()
	changes := Diff(before, after)
	got, err := Apply(before, changes)
	if want := after.String(); err != nil || got.String() != want {
		t.Fatalf("from %s\nto %s\nthe changes %v\ngive %s (%v)", before, after, changes, got, err)
	} else if same := before.String() == want; same != (len(changes) == 0) || same != Equal(before, after) {
		t.Fatalf("%s and %s: Equal says %t, and the changes are %v", before, after, Equal(before, after), changes)
	}
	return changes
}
