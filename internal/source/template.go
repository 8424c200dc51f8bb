package source

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/yang"
)

// Value fills ${name}.
type Value struct {
	Text   string
	Secret bool
	From   string // where it was given, for warnings
}

// template fills in values. It is given parsed text, so a value can never be markup.
type template struct {
	values   map[string]Value
	size     int
	secrets  []string
	warnings []string
	verbatim bool // leave placeholders as they are
}

// render replaces each ${name} in text, and each $${ with ${. It reports whether a secret went in.
func (t *template) render(text string, line int) (rendered string, secret bool, err error) {
	if t.verbatim {
		return text, false, nil
	}
	t.checkText(text, line)
	text, err = Expand(text, func(name string) (string, error) {
		value, err := t.lookUp(name, line)
		secret = secret || value.Secret
		return value.Text, err
	})
	if errors.Is(err, ErrNoName) {
		err = ErrorAt(line, "%s", Public(err.Error()))
	}
	if err != nil {
		return "", false, err
	}
	if secret {
		t.secrets = append(t.secrets, text)
	}
	return text, secret, nil
}

func (t *template) lookUp(name string, line int) (Value, error) {
	value, ok := t.values[name]
	if !ok {
		hint := ""
		if near := yang.Nearest(name, slices.Sorted(maps.Keys(t.values))); near != "" {
			hint = fmt.Sprintf(" (did you mean %s?)", near)
		}
		return value, ErrorAt(line, "there is no value for ${%s}%s; add it to the values, or write $${ for the characters themselves", name, Public(hint))
	}
	if t.size += len(value.Text); t.size > MaxSize {
		return value, errTooBig
	}
	if strings.HasPrefix(value.Text, "\xff\xfe") || strings.HasPrefix(value.Text, "\xfe\xff") {
		return value, ErrorAt(line, "the value for ${%s} is UTF-16, as PowerShell writes files; save it as UTF-8", name)
	}
	if !isXMLText(value.Text) {
		return value, ErrorAt(line, "the value for ${%s} has a control character or is not UTF-8, and NETCONF cannot carry that", name)
	}
	t.checkValue(name, value)
	if value.Secret {
		t.secrets = append(t.secrets, value.Text)
	}
	return value, nil
}

// isXMLText reports whether XML 1.0 allows every character of s.
func isXMLText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	})
}
