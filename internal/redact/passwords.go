package redact

import (
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

var (
	// passwordName matches the name of a leaf that holds a password, or of a container of such leaves.
	passwordName = regexp.MustCompile(`(?i)(password|passwd|passphrase|secret|psk|token|key-?string|pwd|` +
		`(auth\w*|priv\w*|shared|secret|encrypt\w*|clear\w*|symmetric|md5|sha\d*|hmac)-?key)(-?(hash(ed)?|value|text|data|string))?$`)
	// aboutPassword matches the name of a leaf beside a password that only says what kind it is.
	aboutPassword = regexp.MustCompile(`(?i)(type|name|id|index|level|format|algorithm|encryption|mode|length|time|policy|ref)$`)
	// keyHolder matches the name of a node in which a leaf called key is a password.
	keyHolder  = regexp.MustCompile(`(?i)tacacs|tacplus|radius|auth|md5|digest|priv`)
	secretMark = regexp.MustCompile(`(?i)default-deny-all|secret|password|crypt-hash|hashed-value|sensitive`)
)

// IsPassword judges a leaf by its value, its schema node (which may be nil) and the names on its path.
func IsPassword(n *yang.Node, names []string, value string) bool {
	if value = strings.TrimSpace(value); value == "" || value == "true" || value == "false" || len(names) == 0 {
		return false
	}
	if xmldiff.LooksHashed(value) || strings.Contains(value, "PRIVATE KEY-----") {
		return true
	}
	if n != nil && n.Type != nil {
		if !slices.ContainsFunc(n.Type.Builtins(), func(t *yang.Type) bool { return t.Builtin == yang.String || t.Builtin == yang.Binary }) {
			return false
		}
		if marked(n) || secretMark.MatchString(n.Type.Name) || !n.IsKey && marked(n.DataParent) {
			return true
		}
	}
	return namedLikePassword(names[len(names)-1], names[:len(names)-1])
}

func marked(n *yang.Node) bool {
	return slices.ContainsFunc(n.Extensions, func(e yang.Extension) bool { return secretMark.MatchString(e.Name) })
}

func namedLikePassword(name string, above []string) bool {
	parent := ""
	if len(above) > 0 {
		parent = above[len(above)-1]
	}
	inSNMP := func() bool {
		return slices.ContainsFunc(above, func(s string) bool { return strings.Contains(s, "snmp") })
	}
	switch {
	case strings.Contains(name, "community") || strings.HasPrefix(parent, "community") && strings.HasSuffix(name, "name"):
		return strings.Contains(name, "snmp") || inSNMP()
	case name == "key" || parent == "key" && name == "value":
		return slices.ContainsFunc(above, keyHolder.MatchString)
	}
	return isPasswordName(name) || isPasswordName(parent) && !aboutPassword.MatchString(name)
}

// isPasswordName spares most names the regular expression, which is slow for a whole device.
func isPasswordName(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc([]string{"pass", "secret", "psk", "token", "key", "pwd"}, func(word string) bool {
		return strings.Contains(name, word)
	}) && passwordName.MatchString(name)
}

// visitPasswords calls visit for each leaf that holds a password. The schema may be nil.
func visitPasswords(read []*xmltree.Element, schema *yang.Schema, visit func(*xmltree.Element)) {
	var descend func(elements []*xmltree.Element, parent *yang.Node, above []string)
	descend = func(elements []*xmltree.Element, parent *yang.Node, above []string) {
		for _, e := range elements {
			n, names := schemaChild(parent, e), append(above, e.Name) //nolint:gocritic // siblings take turns with the spare room
			if len(e.Children) == 0 && IsPassword(n, names, e.Text) {
				visit(e)
			}
			descend(e.Children, n, names)
		}
	}
	descend(read, rootOf(schema), make([]string, 0, 32))
}

func rootOf(schema *yang.Schema) *yang.Node {
	if schema == nil {
		return nil
	}
	return schema.Root
}

func schemaChild(parent *yang.Node, e *xmltree.Element) *yang.Node {
	if parent == nil {
		return nil
	}
	return parent.Child(e.Space, e.Name)
}

// StripPasswords returns a copy of a read without passwords, volatile attributes
// and the given secret elements, and the paths that it left out. The
// schema may be nil.
func StripPasswords(read []*xmltree.Element, schema *yang.Schema, secrets ...*xmltree.Element) (stripped []*xmltree.Element, paths []string) {
	s := stripper{passwords: map[*xmltree.Element]bool{}}
	visitPasswords(read, schema, func(e *xmltree.Element) { s.passwords[e] = true })
	for _, e := range secrets {
		s.passwords[e] = true
	}
	return s.strip(read, rootOf(schema), nil), s.paths
}

type stripper struct {
	passwords map[*xmltree.Element]bool
	paths     []string
}

func (s *stripper) strip(elements []*xmltree.Element, parent *yang.Node, path xmldiff.Path) []*xmltree.Element {
	var kept []*xmltree.Element
	for _, e := range elements {
		n := schemaChild(parent, e)
		step := xmldiff.StepTo(e, n)
		// An entry cannot do without its key, as an SNMP community cannot without its name.
		if s.passwords[e] || slices.ContainsFunc(step.Keys, func(k xmldiff.Key) bool { return s.passwords[e.Child(k.Name)] }) {
			s.paths = append(s.paths, path.To(xmldiff.Step{Name: e.Name}).String())
			continue
		}
		c := xmldiff.Sendable(&xmltree.Element{Space: e.Space, Name: e.Name, Attrs: e.Attrs, Text: e.Text, Tail: e.Tail, Scope: e.Scope})
		if c.Children = s.strip(e.Children, n, path.To(step)); len(c.Children) > 0 || len(e.Children) == 0 {
			kept = append(kept, c)
		}
	}
	return kept
}
