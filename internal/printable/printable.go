// Package printable makes other people's text fit for status, logs and terminals.
package printable

import (
	"strings"
	"unicode"
)

// Cut shortens text to limit bytes, between characters, and marks the cut.
func Cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}

// Line puts a space in place of each line break and control character.
func Line(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

// Words is Line with one space between words, for text whose spacing means nothing.
func Words(text string) string { return strings.Join(strings.Fields(Line(text)), " ") }
