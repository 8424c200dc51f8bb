package source

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Warnings names the input that is used as it is, but is probably not what was
// meant. They quote no value. It accepts a nil receiver.
func (c *Config) Warnings() []string {
	if c == nil {
		return nil
	}
	return c.warnings
}

// maxWarnings bounds the warnings of one source.
const maxWarnings = 20

func (t *template) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); len(t.warnings) < maxWarnings && !slices.Contains(t.warnings, warning) {
		t.warnings = append(t.warnings, warning)
	}
}

// checkValue warns of what files, shells and editors add to a value unasked.
func (t *template) checkValue(name string, value Value) {
	if value.From != "" {
		name += " in " + value.From
	}
	if flaw := flawOf(value.Text); flaw != "" {
		t.warn("the value of %s %s, which goes to the device as part of it", name, flaw)
	} else if value.Secret && value.Text == "" {
		t.warn("the value of %s is empty", name) // and the diff cannot show that
	}
}

// lostCharacter describes what kubectl makes of a manifest in a legacy code page.
const lostCharacter = "has U+FFFD in place of a character that was not saved as UTF-8"

func flawOf(text string) string {
	first, _ := utf8.DecodeRuneInString(text)
	last, _ := utf8.DecodeLastRuneInString(text)
	oneLine := !strings.Contains(strings.TrimSpace(text), "\n")
	switch {
	case first == '\uFEFF':
		return "starts with a byte-order mark"
	case strings.ContainsRune(text, utf8.RuneError):
		return lostCharacter
	case !oneLine && strings.Contains(text, "\r\n"):
		return "has a carriage return at the end of its lines"
	case !oneLine:
		return "" // a banner or a certificate, whose white space is its own
	case strings.HasSuffix(text, "\r\n"):
		return "ends in a line break (CRLF)"
	case last == '\n' || last == '\r':
		return "ends in a line break"
	case isInvisible(first):
		return "starts with white space or an invisible character"
	case isInvisible(last):
		return "ends in white space or an invisible character"
	case inCurlyQuotes(text):
		return "has curly quotes around it"
	case len(text) > 2 && first == last && (first == '"' || first == '\'') && strings.Count(text, text[:1]) == 2:
		return "has quotes around it" // kubectl's --from-env-file keeps them
	}
	return ""
}

func isInvisible(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// inCurlyQuotes also reports a quote that is never closed: YAML ends such a value at a # or a comma.
func inCurlyQuotes(text string) bool {
	const quotes = "“”„‘’‚"
	first, size := utf8.DecodeRuneInString(text)
	if !strings.ContainsRune(quotes, first) {
		return false
	}
	rest := text[size:]
	last, _ := utf8.DecodeLastRuneInString(rest)
	return strings.ContainsRune(quotes+`"'`, last) || first != '’' && !strings.ContainsAny(rest, quotes)
}

// foreignPlaceholder matches those of Jinja, Go templates and Kubernetes.
var foreignPlaceholder = regexp.MustCompile(`\{\{\s*\.?([\w.-]+)\s*\}\}|\$\(([\w.-]+)\)`)

// checkText warns of a lost character, and of another tool's placeholder that names one of the values.
func (t *template) checkText(text string, line int) {
	if strings.ContainsRune(text, utf8.RuneError) {
		t.warn("line %d %s", line, lostCharacter)
	}
	if !strings.Contains(text, "{{") && !strings.Contains(text, "$(") {
		return
	}
	for _, match := range foreignPlaceholder.FindAllStringSubmatch(text, -1) {
		name := match[1] + match[2]
		if _, ok := t.values[name]; ok {
			t.warn("a placeholder for %s goes to the device as it is written; only ${%s} is filled in", name, name)
		}
	}
}

// checkQuotes warns of the scalars below d that YAML did not take for quoted.
// The names in a secret source are not shown.
func (t *template) checkQuotes(d *datum, path string, secret bool) {
	switch {
	case d.curly && secret:
		t.warn("the value on line %d has curly quotes around it, which go to the device as part of it", d.line)
	case d.curly:
		t.warn("the value of %s has curly quotes around it, which go to the device as part of it", path)
	}
	for i, item := range d.items {
		if item.curly || len(item.items) > 0 {
			t.checkQuotes(item, d.pathTo(path, i), secret)
		}
	}
}

func (d *datum) pathTo(path string, i int) string {
	if d.form == sequence {
		return fmt.Sprintf("%s[%d]", path, i)
	}
	return path + "/" + d.items[i].name
}

// NullWarnings warns of each member of a resource's config.data that is a bare
// null, which kubectl apply and every merge patch take for "leave this out".
// The data may thus have to come from a manifest, and not from the cluster.
func NullWarnings(data []byte) []string {
	documents, err := parseData(data)
	if err != nil || len(documents) != 1 {
		return nil
	}
	t := &template{verbatim: true}
	if root, err := (&dataReader{template: t}).read(documents[0], 0); err == nil {
		t.checkNulls(root, "")
	}
	return t.warnings
}

func (t *template) checkNulls(d *datum, path string) {
	for i, item := range d.items {
		switch {
		case len(item.items) > 0:
			t.checkNulls(item, d.pathTo(path, i))
		// An annotation that removes a leaf works without the leaf.
		case d.form == mapping && item.form == null && !d.member("@"+item.name).removes():
			t.warn("%s is null, which kubectl apply drops; write true to set a leaf of type empty, or {} for a container", d.pathTo(path, i))
		}
	}
}
