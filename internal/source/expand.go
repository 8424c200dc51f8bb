package source

import (
	"errors"
	"regexp"
	"strings"
)

// Placeholder matches a ${name} at the start of a text.
var Placeholder = regexp.MustCompile(`^\$\{([A-Za-z0-9_.-]+)\}`)

// ErrNoName is about a ${ that starts no placeholder.
var ErrNoName = errors.New("${ must be followed by the name of a value and }; write $${ for the characters themselves")

// Expand replaces each ${name} in text with what fill gives for the name, and each $${ with ${.
func Expand(text string, fill func(name string) (string, error)) (string, error) {
	var out strings.Builder
	for at := strings.Index(text, "${"); at >= 0; at = strings.Index(text, "${") {
		if at > 0 && text[at-1] == '$' {
			out.WriteString(text[:at] + "{")
			text = text[at+2:]
			continue
		}
		match := Placeholder.FindStringSubmatch(text[at:])
		if match == nil {
			return "", ErrNoName
		}
		value, err := fill(match[1])
		if err != nil {
			return "", err
		}
		out.WriteString(text[:at] + value)
		text = text[at+len(match[0]):]
	}
	if out.Len() == 0 {
		return text, nil
	}
	return out.String() + text, nil
}
