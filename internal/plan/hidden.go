package plan

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// unreverted is a node that left a spec, and that the device hides.
type unreverted struct {
	finding
	// parent is in the target. It is nil unless the node is removed without having been seen.
	parent *node
	shape  *shape
}

// hiddenRelease completes a release where the device hides what the leaving claims state.
// Known is running, to which it adds those nodes, so that the edit removes them.
type hiddenRelease struct {
	leaving, staying claims
	// known and target give a node, and put it and its ancestors there if need be.
	known, target func() *node
	// inHidden is set within an entry that the device does not show.
	inHidden bool
	ownsAll  bool
	path     *trail
}

// from takes the node as running and as the target have it. Either may be nil.
func (h hiddenRelease) from(running, target *node) (all []unreverted) {
	for group := range h.leaving.children {
		c := group[0]
		if c.Op == remove {
			continue
		}
		was, next, inner := running.get(c.id()), target.get(c.id()), h.into(group)
		hidden := was == nil && c.shape.Kind != container && (h.inHidden || c.Unverified && c.Stored == unstored && (c.Created || h.ownsAll))
		leaves := len(inner.staying) == 0
		switch {
		case leaves && hidden && next == nil:
			all = append(all, inner.removeUnseen(h, c))
		case leaves && c.Unverified && c.shape.Kind == leaf && next != nil && xmldiff.LooksMasked(next.source.Text):
			// What was found here is a mask, which must not become the value.
			if c.shape.Need == "" {
				target.drop(c.id())
			}
			all = append(all, unreverted{finding: finding{path: inner.path.path(), remark: notRestored}})
		case c.shape.hasChildren() && (hidden || next != nil || was == nil && c.shape.Kind == container):
			inner.inHidden = hidden || h.inHidden && was == nil
			all = append(all, inner.from(was, next)...)
		}
	}
	return all
}

func (h hiddenRelease) into(group claims) hiddenRelease {
	c := group[0]
	assume := func(parent func() *node) func() *node {
		return func() *node {
			if n := parent().get(c.id()); n != nil {
				return n
			}
			return parent().put(c.id(), c.keysElement())
		}
	}
	return hiddenRelease{group, h.staying.child(c.id()).keeping(), assume(h.known), assume(h.target), h.inHidden, h.ownsAll, h.path.to(c)}
}

func (h hiddenRelease) removeUnseen(parent hiddenRelease, c *claim) unreverted {
	f := finding{path: h.path.path(), remark: notFound}
	if c.shape.Need != "" && !slices.ContainsFunc(parent.staying, func(s *claim) bool { return s.hasRival(c.shape) }) {
		f.remark = notRestored // its entry stays, and is invalid without it
		return unreverted{finding: f}
	}
	h.known()
	return unreverted{f, parent.target(), c.shape}
}

// keysElement returns the node of a claim with nothing in it but what identifies it, as the spec had that.
func (c *claim) keysElement() *xmltree.Element {
	value := func(name, key string) *xmltree.Element {
		e := xmltree.NewText(c.shape.Space, name, key)
		if c.shape.Prefixed {
			prefix := ""
			e.Text = namespaceInValue.ReplaceAllStringFunc(key, func(space string) string {
				prefix += "p"
				e.Declare(prefix, space[1:len(space)-1])
				return prefix + ":"
			})
		}
		return e
	}
	if c.shape.Kind == leafList {
		return value(c.shape.Name, c.asked())
	}
	e := xmltree.New(c.shape.Space, c.shape.Name)
	for i, key := range strings.SplitN(c.asked(), keySeparator, len(c.shape.Keys)) {
		e.Add(value(c.shape.Keys[i], key))
	}
	return e
}

// settle looks at the lists from which entries were removed unseen. Entries that
// have gone from them are those, under the device's own keys. It returns what is
// still in doubt.
func settle(all []unreverted, running, result *node) (doubts []unreverted) {
	type list struct {
		parent *node
		shape  *shape
	}
	sent := map[list]int{}
	for _, u := range all {
		if u.parent != nil {
			sent[list{u.parent, u.shape}]++
		}
	}
	for l := range sent {
		was, now := running.find(l.parent), result.find(l.parent)
		for _, k := range l.parent.children() {
			if k.shape == l.shape && k.key != "" && now.get(k.ident) == nil && was.get(k.ident) != nil {
				l.parent.drop(k.ident)
				sent[l]--
			}
		}
		if (views{target: l.parent, now: now}).hasNew(l.shape) {
			sent[l]++
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(u unreverted) bool { return u.parent != nil && sent[list{u.parent, u.shape}] == 0 })
}

// find returns the node of this tree that has the place of other in its own, or nil.
func (n *node) find(other *node) *node {
	if other.parent == nil {
		return n
	}
	return n.find(other.parent).get(other.ident)
}

// masks takes out of an edit the passwords that the device showed as masks, which would overwrite the real ones.
type masks struct {
	// stated holds the texts that look like masks, and that a spec asks for all the same.
	stated map[string]bool
	// lost holds the paths at which the device is left without a password.
	lost []xmldiff.Path
}

func (m *masks) strip(edit []*xmltree.Element, from *node, s *shape, path xmldiff.Path) []*xmltree.Element {
	return slices.DeleteFunc(edit, func(e *xmltree.Element) bool {
		var child *shape
		id, step := ident{}, xmldiff.Step{Space: e.Space, Name: e.Name}
		if len(e.Children) == 0 && (!xmldiff.LooksMasked(e.Text) || m.stated[e.Text] || operationOf(e) == remove) {
			return false
		}
		if s != nil {
			if id = identOf(s, e); id.shape != nil {
				child, step = id.shape, id.step()
			}
		}
		if len(e.Children) > 0 {
			e.Children = m.strip(e.Children, from.get(id), child, path.To(step))
			return false
		}
		if s != nil && s.isKey(child) || !redact.IsPassword(schemaOf(child), namesOf(path.To(step)), e.Text) {
			return false
		}
		if kept := from.get(id); kept == nil || kept.forced {
			m.lost = append(m.lost, path.To(step))
		}
		return true
	})
}

func schemaOf(s *shape) *yang.Node {
	if s == nil {
		return nil
	}
	return s.schema
}

func (p *planner) masks() *masks {
	m := &masks{stated: map[string]bool{}}
	for _, member := range p.members {
		xmltree.Walk(member.doc.Elements, func(e *xmltree.Element) {
			if len(e.Children) == 0 && xmldiff.LooksMasked(e.Text) {
				m.stated[e.Text] = true
			}
		})
	}
	return m
}
