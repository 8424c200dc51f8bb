// Package junos gives the configuration of Junos one form.
//
// Junos writes it in no namespace, in one for everything, or in those of its
// modules, depending on who asks and on the router's settings. Its XML also
// differs from its own YANG in keys, comments and hidden statements. The normal
// form has the structure of the YANG, and everything in [Namespace]. It takes no
// schema to reach, so drift can be checked without one.
package junos

import (
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

const (
	// Namespace is that of the normal form, and of a router's replies by default.
	Namespace = "http://xml.juniper.net/xnm/1.1/xnm"
	// NSAttributes is what Juniper's scripts bind the prefix junos to. A router puts its release in place of the star.
	NSAttributes = "http://xml.juniper.net/junos/*/junos"

	nsMetadata = "http://yang.juniper.net/junos/jcmd"
	top        = "configuration"
	// Root is the section of the module that defines <configuration>.
	Root = "root"
)

// Section returns the statement below <configuration> that the module with this
// namespace defines, or [Root]. It is empty if that is not Junos configuration.
func Section(namespace string) string {
	rest, ok := strings.CutPrefix(namespace, "http://yang.juniper.net/")
	switch _, section, _ := strings.Cut(rest, "/conf/"); {
	case namespace == Namespace, ok && (rest == "yang/1.1/jc" || strings.HasPrefix(rest, "yang/1.1/jc/")): // before 17.2, one module
		return Root
	case ok && strings.HasPrefix(rest, "junos"):
		return section
	}
	return ""
}

// Normal returns the namespace that the normal form has for this one.
func Normal(namespace string) string {
	if Section(namespace) != "" {
		return Namespace
	}
	return namespace
}

func isOwn(space string) bool { return space == "" || space == wire.NSBase || Section(space) != "" }

// IsConfiguration reports whether a top-level element is the configuration of Junos.
func IsConfiguration(e *xmltree.Element) bool { return e.Name == top && isOwn(e.Space) }

// Sections returns the names below <configuration> and its groups, each of which may have a module.
func Sections(configuration *xmltree.Element) []string {
	var names []string
	for _, e := range configuration.Children {
		names = append(names, e.Name)
		if e.Name == "groups" {
			names = append(names, Sections(e)...)
		}
	}
	return names
}

// Normalize changes top-level elements to the normal form, and leaves other devices' alone.
func Normalize(elements []*xmltree.Element) []*xmltree.Element {
	if !slices.ContainsFunc(elements, IsConfiguration) {
		return elements
	}
	for _, e := range elements {
		if IsConfiguration(e) {
			NormalizePart(e)
		}
	}
	// The command line appends its banner to what "| display xml" prints.
	return slices.DeleteFunc(elements, func(e *xmltree.Element) bool { return e.Name == "cli" && isOwn(e.Space) })
}

// NormalizePart is Normalize for an element at any depth of a Junos configuration.
func NormalizePart(e *xmltree.Element) {
	if !isOwn(e.Space) {
		return // from a YANG package that the user installed
	}
	e.Space, e.Scope = Namespace, nil
	e.Attrs = slices.DeleteFunc(e.Attrs, func(a xmltree.Attr) bool { return isRemark(a.Space) })
	if slices.ContainsFunc(e.Children, func(c *xmltree.Element) bool { return isComment(c) || c.Name == "undocumented" }) {
		e.Children = attachComments(unwrapHidden(e.Children))
	}
	if e.Value() == "" && strings.Contains(e.Text, "\n") {
		e.Text = "" // an empty container is printed on two lines
	}
	addChoiceKeys(e)
	for _, c := range e.Children {
		NormalizePart(c)
	}
}

// isRemark reports whether a namespace is that of the prefix junos, which marks what is said about configuration.
func isRemark(space string) bool {
	return space == "junos" || strings.HasPrefix(space, "http://xml.juniper.net/junos/")
}

func isComment(e *xmltree.Element) bool { return e.Name == "comment" && isRemark(e.Space) }

// unwrapHidden takes off the element in which Junos prints a statement that its help does not show.
func unwrapHidden(elements []*xmltree.Element) []*xmltree.Element {
	var shown []*xmltree.Element
	for _, e := range elements {
		if e.Name == "undocumented" && isOwn(e.Space) {
			shown = append(shown, unwrapHidden(e.Children)...)
		} else {
			shown = append(shown, e)
		}
	}
	return shown
}

// attachComments makes each comment the annotation that Juniper's YANG has for it, on the element that follows.
func attachComments(elements []*xmltree.Element) []*xmltree.Element {
	for i, e := range elements[:max(len(elements)-1, 0)] {
		if isComment(e) && e.Value() != "" {
			elements[i+1].SetAttr(nsMetadata, "comment", e.Value())
		}
	}
	return slices.DeleteFunc(elements, isComment)
}

// TakeComment removes the comment of an element in the normal form.
func TakeComment(e *xmltree.Element) (text string, found bool) {
	text, found = e.Attr(nsMetadata, "comment")
	e.Attrs = slices.DeleteFunc(e.Attrs, func(a xmltree.Attr) bool { return a.Space == nsMetadata && a.Name == "comment" })
	return text, found
}
