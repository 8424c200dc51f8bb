package plan

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// setting is a stated attribute that carries configuration, such as Junos's inactive.
// It is owned like a leaf: written, checked for drift, and restored when it leaves the spec.
type setting struct {
	Space string `json:"ns,omitempty"`
	Name  string `json:"name"`
	Value string `json:"value"`
	// Found is the setting's value before Belay, as xmldiff.Setting gives it.
	Found string `json:"found,omitempty"`
	// Hidden says that the device accepted it and shows something else, or nothing.
	Hidden bool `json:"hidden,omitempty"`

	written bool
}

func (s *setting) attr() xmltree.Attr {
	return xmltree.Attr{Space: s.Space, Name: s.Name, Value: s.Value}
}

func (s *setting) meaning() (name, value string) { return xmldiff.Setting(s.attr()) }

func settingsOf(attrs []xmltree.Attr) (all []setting) {
	for _, a := range attrs {
		if name, _ := xmldiff.Setting(a); name != "" {
			all = append(all, setting{Space: a.Space, Name: a.Name, Value: a.Value})
		}
	}
	return all
}

// setting returns the first of the claims' settings of that name, or nil.
func (cs claims) setting(name string) *setting {
	for _, c := range cs {
		for i := range c.Settings {
			if have, _ := c.Settings[i].meaning(); have == name {
				return &c.Settings[i]
			}
		}
	}
	return nil
}

// settings accepts a nil receiver.
func (n *node) settings() map[string]string {
	if n == nil {
		return nil
	}
	return xmldiff.Settings(n.source)
}

// set gives the setting that an attribute belongs to a value.
func (n *node) set(like xmltree.Attr, value string) {
	name, _ := xmldiff.Setting(like)
	source := *n.source
	source.Attrs = slices.DeleteFunc(slices.Clone(source.Attrs), func(a xmltree.Attr) bool { have, _ := xmldiff.Setting(a); return have == name })
	if a, ok := xmldiff.SettingAs(like, value); ok {
		source.Attrs = append(source.Attrs, a)
	} else {
		n.bare = true
	}
	n.source = &source
}

// inactiveFlag returns the attribute that deactivates n, if there is one.
func (n *node) inactiveFlag() (xmltree.Attr, bool) {
	if n != nil {
		for _, a := range n.source.Attrs {
			if name, value := xmldiff.Setting(a); name == xmldiff.Inactive && value != "" {
				return a, true
			}
		}
	}
	return xmltree.Attr{}, false
}

// attributes gives the target's nodes the attributes that one member states, once their content is settled.
type attributes struct {
	own     claims
	desired *claim // may be nil
	// others are all claims that stay, the desired one among them, and known all that any ledger has.
	others, known claims
	ignore        Ignore
}

func (a attributes) children(running, target *node) {
	all := a.own
	if a.desired != nil {
		all = append(claims{a.desired}, all...)
	}
	for group := range all.children {
		id := group[0].id()
		if n := target.get(id); n != nil {
			inner := attributes{a.own.child(id), a.desired.child(id), a.others.child(id), a.known.child(id), a.ignore.below(id)}
			inner.release(n)
			if inner.desired != nil {
				inner.apply(running.get(id), n)
			}
			if id.shape.hasChildren() {
				inner.children(running.get(id), n)
			}
		}
	}
}

// release restores the settings that have left the spec.
func (a attributes) release(n *node) {
	for _, c := range a.own {
		for _, s := range c.Settings {
			name, _ := s.meaning()
			if a.others.setting(name) == nil && n.settings()[name] != s.Found {
				n.set(s.attr(), s.Found)
			}
		}
	}
}

func (a attributes) apply(was, n *node) {
	c, earlier := a.desired, a.own.first()
	isNew := c.Attrs != "" && (earlier == nil || earlier.Attrs != c.Attrs)
	for i := range c.Settings {
		s := &c.Settings[i]
		name, value := s.meaning()
		s.Found = a.found(name, was)
		if before := a.own.setting(name); before != nil && before.attr() == s.attr() {
			s.Hidden = before.Hidden
		}
		if s.written = was.settings()[name] != value && !s.Hidden && (isNew || !a.ignore.All()); s.written {
			n.set(s.attr(), value)
		}
	}
	if isNew {
		// These are instructions that only the device understands, so they are sent once.
		for _, attr := range c.source.Attrs {
			if name, _ := xmldiff.Setting(attr); name == "" && !slices.Contains(n.source.Attrs, attr) {
				source := *n.source
				source.Attrs = append(slices.Clone(source.Attrs), attr)
				n.source, n.forced = &source, true
			}
		}
	}
	flag, inactive := was.inactiveFlag()
	if inactive && earlier != nil && !earlier.Inactive && !a.ignore.All() && a.others.setting(xmldiff.Inactive) == nil {
		n.set(flag, "")
		inactive = false
	}
	c.Inactive = inactive || n.settings()[xmldiff.Inactive] != ""
}

// found returns the value that a setting had before Belay.
func (a attributes) found(name string, was *node) string {
	if s := a.known.setting(name); s != nil {
		return s.Found
	}
	// A ledger of the first format has only a hash of the attributes that it sent.
	if was == nil || slices.ContainsFunc(a.known, func(c *claim) bool { return c.Attrs != "" && c.Attrs == hashAttrs(was.source.Attrs) }) {
		return ""
	}
	return was.settings()[name]
}

// settings judges the attributes of a claim. A device that takes a flag shows it; any other it may hide.
func (v verifier) settings(c *claim, at views) {
	have := at.now.settings()
	c.Inactive = have[xmldiff.Inactive] != ""
	for i := range c.Settings {
		s := &c.Settings[i]
		name, value := s.meaning()
		if v.ignore.All() && !s.written {
			continue
		}
		if s.Hidden = have[name] != value; !s.Hidden {
			continue
		}
		f := finding{path: v.path.path().To(xmldiff.SettingStep(name)), remark: otherText, stated: value, shown: have[name]}
		if f.shown == "" {
			f.remark = notShown
		}
		if old := f.shown == at.was.settings()[name]; s.written && old && at.now != nil && (xmldiff.IsFlag(s.attr()) || f.shown != "") {
			f.remark = notSet
			v.contradict(f)
			continue
		}
		if v.unverified = append(v.unverified, f); s.written {
			v.wroteUnseen(xmldiff.Added, f)
		}
	}
}

// settings reports a stated attribute that has changed, and a stated node that somebody has deactivated.
func (d *drift) settings(c *claim, n *node, t *trail) {
	have := n.settings()
	for _, s := range c.Settings {
		if name, value := s.meaning(); have[name] != value && !s.Hidden {
			d.changes = append(d.changes, xmldiff.SettingChange(t.path(), name, value, have[name]))
		}
	}
	if value := have[xmldiff.Inactive]; value != "" && !c.Inactive && append(t.in(d.peers()), c).setting(xmldiff.Inactive) == nil {
		d.changes = append(d.changes, xmldiff.SettingChange(t.path(), xmldiff.Inactive, "", value))
	}
}

// in follows the trail from other roots.
func (t *trail) in(roots claims) claims {
	if t == nil {
		return roots
	}
	return t.parent.in(roots).child(t.claim.id())
}

// attrs returns the attributes of an edit that leads from one node to another.
// With bare, there is one that only a replace can take off.
func (ed editor) attrs(was, n *node) (attrs []xmltree.Attr, bare bool) {
	if len(was.source.Attrs)+len(n.source.Attrs) == 0 {
		return nil, false
	}
	have, want := was.settings(), n.settings()
	for _, a := range n.source.Attrs {
		if name, value := xmldiff.Setting(a); name == "" && n.forced && !xmldiff.IsVolatile(a) || name != "" && (ed.whole || have[name] != value) {
			attrs = append(attrs, a)
		}
	}
	// Going forward, an attribute that is not mentioned stays as it is.
	for _, a := range was.source.Attrs {
		if name, value := xmldiff.Setting(a); ed.reverse && value != "" && want[name] == "" {
			if off, ok := xmldiff.SettingAs(a, ""); ok {
				attrs = append(attrs, off)
			} else {
				bare = true
			}
		}
	}
	return attrs, bare || n.bare
}
