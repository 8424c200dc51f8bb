package xmldiff

import (
	"maps"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Inactive names the setting of a node that is kept but has no effect.
const Inactive = "inactive"

const nsJunosMetadata = "http://yang.juniper.net/junos/jcmd"

// A flag is a setting that is on or off, in one of its spellings.
type flag struct {
	setting string
	on, off xmltree.Attr
}

// Junos has each flag in its own XML, and as an RFC 7952 annotation.
var flags = []flag{
	{Inactive, xmltree.Attr{Name: "inactive", Value: "inactive"}, xmltree.Attr{Name: "active", Value: "active"}},
	{Inactive, xmltree.Attr{Space: nsJunosMetadata, Name: "active", Value: "false"}, xmltree.Attr{Space: nsJunosMetadata, Name: "active", Value: "true"}},
	{"protect", xmltree.Attr{Name: "protect", Value: "protect"}, xmltree.Attr{Name: "unprotect", Value: "unprotect"}},
	{"protect", xmltree.Attr{Space: nsJunosMetadata, Name: "protect", Value: "true"}, xmltree.Attr{Space: nsJunosMetadata, Name: "protect", Value: "false"}},
}

func flagOf(a xmltree.Attr) *flag {
	if i := slices.IndexFunc(flags, func(f flag) bool { return a == f.on || a == f.off }); i >= 0 {
		return &flags[i]
	}
	return nil
}

// IsFlag reports whether an attribute switches something on or off. A device that takes a flag shows it.
func IsFlag(a xmltree.Attr) bool { return flagOf(a) != nil }

// Setting returns what an attribute configures, in one spelling. The value is
// empty for one that switches its setting off. The name is empty for one that is
// no configuration: a part of the protocol, or the device's remark on a node.
func Setting(a xmltree.Attr) (name, value string) {
	switch f := flagOf(a); {
	case f != nil && a == f.on:
		return f.setting, f.setting
	case f != nil:
		return f.setting, ""
	case IsVolatile(a), a.Space == wire.NSBase, a.Space == wire.NSYANG, a.Space == xmltree.XMLNamespace,
		a.Space == "junos", strings.HasPrefix(a.Space, "http://xml.juniper.net/junos/"):
		return "", ""
	case a.Space != "":
		return "{" + a.Space + "}" + a.Name, a.Value
	case slices.Contains([]string{"operation", "insert", "delete", "replace", "rename"}, a.Name):
		return "", ""
	}
	return a.Name, a.Value
}

// SettingAs returns the attribute, spelled like a, that gives a's setting a value.
// Only a flag can be switched off by an attribute.
func SettingAs(a xmltree.Attr, value string) (_ xmltree.Attr, ok bool) {
	switch f := flagOf(a); {
	case f == nil:
		a.Value = value
		return a, value != ""
	case value == "":
		return f.off, true
	default:
		return f.on, true
	}
}

// Settings returns the configuration in the attributes of e, which may be nil.
func Settings(e *xmltree.Element) map[string]string {
	if e == nil {
		return nil
	}
	var settings map[string]string
	for _, a := range e.Attrs {
		if name, value := Setting(a); value != "" {
			if settings == nil {
				settings = map[string]string{}
			}
			settings[name] = value
		}
	}
	return settings
}

// SettingStep names a setting in a path.
func SettingStep(name string) Step { return Step{Name: "@" + name[strings.LastIndex(name, "}")+1:]} }

func sameSettings(a, b *xmltree.Element) bool {
	return len(a.Attrs)+len(b.Attrs) == 0 || maps.Equal(Settings(a), Settings(b))
}

// settingsHold reports whether e has the settings that the attributes of an edit ask for.
func settingsHold(want, e *xmltree.Element) bool {
	have := Settings(e)
	return !slices.ContainsFunc(want.Attrs, func(a xmltree.Attr) bool {
		name, value := Setting(a)
		return name != "" && have[name] != value
	})
}

// withSettings leaves d as it is for an element that has none.
func (d digest) withSettings(e *xmltree.Element) digest {
	if len(e.Attrs) == 0 {
		return d
	}
	settings := Settings(e)
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		d = d.with(name, settings[name])
	}
	return d
}

// settings lists how the settings of two elements differ. Either may be nil.
func (d *differ) settings(path Path, a, b *xmltree.Element) {
	was, is := Settings(a), Settings(b)
	if len(was)+len(is) == 0 {
		return
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if was[name] != is[name] {
			d.changes = append(d.changes, SettingChange(path, name, was[name], is[name]))
		}
	}
}

// SettingChange describes a setting of the node at path that has gone from one value to another.
func SettingChange(path Path, name, was, is string) Change {
	c := Change{Kind: Changed, Path: path.To(SettingStep(name)), Old: was, New: is}
	if was == "" {
		c.Kind = Added
	} else if is == "" {
		c.Kind = Removed
	}
	return c
}
