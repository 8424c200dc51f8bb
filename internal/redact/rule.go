package redact

import (
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/yang"
)

// This file decides what is a password. No standard says, and few models mark
// theirs, so it goes by everything that a model tells. When in doubt, it hides.

var (
	// passwordName matches the name of a leaf that holds a password, or of a container of such leaves.
	passwordName = regexp.MustCompile(`(?i)(password|passwd|pass-?phrase|secret|psk|token|key-?string|pwd|\bcak|\bcipher-?text|` +
		`(auth\w*|priv\w*|shared|secret|encrypt\w*|clear\w*|symmetric|md5|sha\d*|hmac|digest|hello|cipher|simple|plain\w*|session|master|api)[-_]?key)` +
		`([-_]?(hash(ed)?|value|text|data|string|encrypted|clear|cipher|plain|\d+))?$`)
	// aboutPassword matches the name of a leaf that only says what kind a password is, or names something.
	aboutPassword = regexp.MustCompile(`(?i)(type|name|id|identifier|index|level|format|algorithm|encryption|mode|length|time|policy|ref|` +
		`profile|chain|file|path|url|prompt|description|interface|address|groups|groups-except|order|mask|context)$`)
	// bareValue matches the name of a leaf that says nothing, so that it is what the nodes above it are.
	bareValue = regexp.MustCompile(`(?i)^(key|(key[-_]?)?(value|data|text|string|word|hex|hexadecimal|ascii|ascii-text|hashed|hash|(clear|plain)(-?text)?|cipher|encrypted|unencrypted))$`)
	// keyHolder matches the name of a node in which a leaf called key is a password.
	keyHolder = regexp.MustCompile(`(?i)tacacs|tacplus|radius|ldap|auth|md5|digest|priv|isakmp|ike|ipsec|crypto|encrypt|key-?(ring|chain|string)|macsec|mka|ntp|aaa`)
	// textAuthentication matches the protocols whose leaf "authentication" is the password itself.
	textAuthentication = regexp.MustCompile(`(?i)^(nhrp|vrrp|hsrp|glbp|standby)`)
	// snmpCommunity matches the name of a community, or of a list of them.
	snmpCommunity = regexp.MustCompile(`(?i)community|^comm(name|secp)`)
	// secretMark matches the name of an extension or of a type.
	secretMark = regexp.MustCompile(`(?i)default-deny-all|secret|passw(or)?d|crypt-hash|hashed-|encrypted-|unreadable|sensitive|:aaa_key$`)

	describesPassword = regexp.MustCompile(`(?i)\b(password|pass ?phrase|secret|community string|key ?string|psk|` +
		`(pre-?shared|shared|authentication|auth|encryption|privacy|private|md5|hmac|encrypted|unencrypted|clear ?text|plain ?text)\)? (user )?key|key,? ?used (to|for) (encrypt|authenticat|sign)\w*)\b`)
	describesOther = regexp.MustCompile(`(?i)\b(name|names|file|filename|path|url|prompt|chain|profile|identifier|id|time|date) (of|for|to)\b|` +
		`\b(key|password|secret)[- ](name|chain|file|id|identifier|index|number|type|prompt|policy|profile)`)
)

// IsPassword judges a leaf by its value, its schema node (which may be nil) and the names on its path.
func IsPassword(n *yang.Node, names []string, value string) bool {
	return suspicionOf(n, names).holds(n, value)
}

// A suspicion is what a leaf's node and path say, whatever its value.
type suspicion int

const (
	// byLooks is a password only if the value looks like one.
	byLooks suspicion = iota
	// ifText is one unless its type takes the value for something else than text.
	// Junos lets every number be a string too, for the wildcards of its groups.
	ifText
	always
	never
)

func suspicionOf(n *yang.Node, names []string) suspicion {
	if len(names) == 0 {
		return never
	}
	// A top-level leaf called cli, as on IOS XR, is the whole configuration as text.
	if len(names) == 1 && names[0] == "cli" {
		return always
	}
	typed := n != nil && n.Type != nil
	if typed {
		types := n.Type.Builtins()
		if !slices.ContainsFunc(types, isText) {
			return byLooks
		}
		hasMark := func(t *yang.Type) bool { return secretMark.MatchString(t.Name) }
		if marked(n) || hasMark(n.Type) || slices.ContainsFunc(types, hasMark) || !n.IsKey && marked(n.DataParent) {
			return always
		}
	}
	switch {
	case (!typed || !describedAsPassword(n)) && !namedLikePassword(names[len(names)-1], names[:len(names)-1]):
		return byLooks
	case typed && !isPasswordName(n.Name):
		return ifText
	}
	return always
}

func (s suspicion) holds(n *yang.Node, value string) bool {
	switch value = strings.TrimSpace(value); {
	case s == never, value == "", value == "true", value == "false":
		return false
	case s == always, xmldiff.LooksHashed(value), strings.Contains(value, "PRIVATE KEY-----"):
		return true
	case s == ifText:
		v, err := n.Type.Parse(value)
		return err != nil || isText(v.Type())
	}
	return false
}

func isText(t *yang.Type) bool { return t.Builtin == yang.String || t.Builtin == yang.Binary }

func marked(n *yang.Node) bool {
	return slices.ContainsFunc(n.Extensions, func(e yang.Extension) bool { return secretMark.MatchString(e.Name) })
}

// describedAsPassword reads the first sentence. Later ones mention passwords in passing.
func describedAsPassword(n *yang.Node) bool {
	first, _, _ := strings.Cut(n.Description, ".")
	if n.Type.Target != nil || !hasTellingWord(first) {
		return false
	}
	first = strings.Join(strings.Fields(first), " ")
	if strings.Contains(strings.ToLower(first), "community string") && !strings.Contains(strings.ToLower(n.Path()), "snmp") {
		return false // BGP has them too
	}
	return describesPassword.MatchString(first) && !describesOther.MatchString(first) && !aboutPassword.MatchString(n.Name)
}

func namedLikePassword(name string, above []string) bool {
	parent := ""
	if len(above) > 0 {
		parent = above[len(above)-1]
	}
	near := above[max(len(above)-3, 0):]
	switch {
	case isCommunity(name), isCommunity(parent) && strings.HasSuffix(name, "name") && !strings.HasSuffix(name, "list-name"):
		inSNMP := func(s string) bool { return strings.Contains(strings.ToLower(s), "snmp") }
		return inSNMP(name) || slices.ContainsFunc(above, inSNMP)
	case name == "authentication":
		return slices.ContainsFunc(near, textAuthentication.MatchString)
	case isPasswordName(name), isPasswordName(parent) && !aboutPassword.MatchString(name):
		return true
	case len(name) > len("key-hexadecimal") || !bareValue.MatchString(name) || parent == "authorized-key":
		return false
	case strings.HasPrefix(strings.ToLower(name), "key") || parent == "key":
		return slices.ContainsFunc(above, keyHolder.MatchString) || slices.ContainsFunc(near, isPasswordName)
	}
	return parent == "authentication" || slices.ContainsFunc(near, isPasswordName)
}

func isCommunity(name string) bool {
	return strings.Contains(strings.ToLower(name), "comm") && snmpCommunity.MatchString(name)
}

func isPasswordName(name string) bool { return hasTellingWord(name) && passwordName.MatchString(name) }

// hasTellingWord spares most texts the regular expressions, which are slow for a whole device.
func hasTellingWord(text string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc([]string{"pass", "secret", "psk", "token", "key", "pwd", "cak", "cipher", "community"}, func(word string) bool {
		return strings.Contains(text, word)
	})
}
