package xmldiff

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Likeness is how a value that a device shows relates to the one that it was sent.
type Likeness int

// The degrees of Likeness.
const (
	// Unlike is another value, for all that the text says.
	Unlike Likeness = iota
	// Similar may be the device's spelling of the value, or may be another value.
	Similar
	// Equivalent is the value itself, padded or in a canonical form.
	Equivalent
)

// Liken compares two results of Text.
func Liken(sent, shown string) Likeness {
	sent, shown = unpadded(sent), unpadded(shown)
	if sent == shown || standardForm(sent) == standardForm(shown) {
		return Equivalent
	}
	if prefix, err := netip.ParsePrefix(sent); err == nil && prefix.Masked().String() == standardForm(shown) {
		return Equivalent
	}
	x, errX := strconv.ParseFloat(sent, 64)
	y, errY := strconv.ParseFloat(shown, 64)
	if errX == nil && errY == nil && x == y && strings.Contains(sent+shown, ".") || strings.EqualFold(bare(sent), bare(shown)) || hasLines(shown, sent) {
		return Similar
	}
	return Unlike
}

func unpadded(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return strings.Join(lines, "\n")
}

// hasLines reports whether a text of several lines has all those of part, as a leaf does that merges what it is sent.
func hasLines(text, part string) bool {
	lines := strings.Split(text, "\n")
	return len(lines) > 1 && !slices.ContainsFunc(strings.Split(part, "\n"), func(line string) bool { return !slices.Contains(lines, line) })
}

var qualifier = regexp.MustCompile(`^\{[^{}\s]*\}`)

// bare leaves out an identity's namespace, quotes around the whole, and the amount of white space.
func bare(text string) string {
	return strings.Join(strings.Fields(strings.Trim(qualifier.ReplaceAllString(text, ""), `"`)), " ")
}

var (
	twoHalves = regexp.MustCompile(`^(0|[1-9]\d{0,4})[:.](0|[1-9]\d{0,4})$`)
	hexGroups = regexp.MustCompile(`^[[:xdigit:]]{2,4}([:.-][[:xdigit:]]{2,4}){2,}$`)
)

// standardForm gives one form to addresses, prefixes, BGP communities, AS numbers and hex strings.
func standardForm(text string) string {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.String()
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return prefix.String()
	}
	if halves := twoHalves.FindStringSubmatch(text); halves != nil && !strings.HasPrefix(text, "0.") { // 0.5 is a fraction
		high, errHigh := strconv.ParseUint(halves[1], 10, 16)
		low, errLow := strconv.ParseUint(halves[2], 10, 16)
		if errHigh == nil && errLow == nil {
			return strconv.FormatUint(high<<16+low, 10)
		}
	}
	if hexGroups.MatchString(text) {
		return strings.ToLower(text)
	}
	return text
}

var (
	hashed = regexp.MustCompile(`^(\$[0-9a-z]{1,8}\$\S+|%[\^@$+]%[#@$]\S+|\S{16,} hash2?)$`)
	masked = regexp.MustCompile(`(?i)^(\$\w*\$)?(\*{3,}|#{3,}|•{3,}|x{5,}|[<\[(](removed|hidden|redacted|masked|secret|encrypted)[>\])]|/\* (secret-data|access-denied) \*/)$`)
)

// LooksHashed reports whether a value has the form of a stored password: that
// of crypt(3), which Junos and Cisco follow, Huawei's, or Nokia's.
func LooksHashed(value string) bool {
	// Every value of a read comes here, and few need the regular expression.
	return (strings.HasPrefix(value, "$") || strings.HasPrefix(value, "%") || strings.Contains(value, " hash")) && hashed.MatchString(value)
}

// LooksMasked reports whether a value has the form of what devices show in place of a secret.
func LooksMasked(value string) bool { return masked.MatchString(strings.TrimSpace(value)) }
