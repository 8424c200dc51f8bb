// Package fill puts values into the parts of a check: addresses, URLs, XPath,
// PromQL and XML. Whatever a value holds, it stays one value and never becomes
// syntax. Text without ${ is returned as it is.
//
// An error names a value and never quotes it, since it may be a secret.
package fill

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// maxValue keeps a file that was given as a value out of a check.
const maxValue = 4096

var number = regexp.MustCompile(`^-?[0-9]+(\.[0-9]+)?$`)

// A Filler replaces each ${name} with a value, and each $${ with ${.
type Filler struct {
	Values map[string]source.Value
	// Where says where a missing value is to be added.
	Where string
	// Secrets collects the secret values that were used.
	Secrets []string
}

// A writer puts a value in the form that its place needs.
type writer func(name, value string) (string, error)

func escapedBy(escape func(string) string) writer {
	return func(_, value string) (string, error) { return escape(value), nil }
}

func verbatim(_, value string) (string, error) { return value, nil }

func hasPlaceholder(text string) bool { return strings.Contains(text, "${") }

// expand fills text, but for the names that mean something else in it.
func (f *Filler) expand(text string, write writer, foreign func(name string) bool) (string, error) {
	return source.Expand(text, func(name string) (string, error) {
		if foreign != nil && foreign(name) {
			return "${" + name + "}", nil
		}
		value, err := f.lookUp(name)
		if err != nil {
			return "", err
		}
		return write(name, value)
	})
}

func (f *Filler) lookUp(name string) (string, error) {
	value, ok := f.Values[name]
	if !ok {
		hint := ""
		if near := yang.Nearest(name, slices.Sorted(maps.Keys(f.Values))); near != "" {
			hint = fmt.Sprintf(" (did you mean %s?)", near)
		}
		return "", fmt.Errorf("there is no value for ${%s}%s. Add it to %s, or write $${ for the characters themselves", name, hint, f.Where)
	}
	// What an editor adds to a file would make a name match nothing, and a count of its faults pass.
	text := strings.TrimRight(strings.TrimPrefix(value.Text, "\uFEFF"), "\r\n")
	switch {
	case len(text) > maxValue:
		return "", fmt.Errorf("the value for ${%s} is longer than the %d bytes that a check takes", name, maxValue)
	case !utf8.ValidString(text) || strings.ContainsFunc(text, isControl):
		return "", fmt.Errorf("the value for ${%s} has a control character or is not UTF-8", name)
	}
	if value.Secret {
		f.Secrets = append(f.Secrets, text)
	}
	return text, nil
}

func isControl(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

// Body fills text that a response must contain.
func (f *Filler) Body(text string) (string, error) {
	filled, err := f.expand(text, verbatim, nil)
	if err == nil && filled == "" && text != "" {
		return "", fmt.Errorf("the value for %s is empty, and every response contains that", text)
	}
	return filled, err
}

// XML fills the text and the attributes of elements. What is not XML is left for its user to refuse.
func (f *Filler) XML(text string) (string, error) {
	elements, err := xmltree.ParseAll([]byte(text))
	if err != nil || !hasPlaceholder(string(xmltree.Append(nil, elements...))) {
		return text, nil //nolint:nilerr // see above
	}
	var errs []error
	xmltree.Walk(elements, func(e *xmltree.Element) { errs = append(errs, f.element(e)) })
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return "", errs[i]
	}
	return string(xmltree.Append(nil, elements...)), nil
}

func (f *Filler) element(e *xmltree.Element) (err error) {
	if hasPlaceholder(e.Space) {
		return fmt.Errorf("the namespace of <%s> cannot take a value", e.Name)
	}
	for i := range e.Attrs {
		if e.Attrs[i].Value, err = f.expand(e.Attrs[i].Value, verbatim, nil); err != nil {
			return err
		}
	}
	written := e.Value()
	if e.Text, err = f.expand(e.Text, verbatim, nil); err == nil && written != "" && e.Value() == "" {
		return fmt.Errorf("the value for %s is empty, and an empty <%s> selects everything", written, e.Name)
	}
	return err
}
