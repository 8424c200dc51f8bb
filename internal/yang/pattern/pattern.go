// Package pattern compiles the regular expressions of XML Schema (XSD part 2,
// appendix F), which YANG uses in "pattern" and re-match().
//
// They look like Go's but mean something else: a pattern matches the whole
// string, ^ and $ are ordinary characters, \d and \w cover Unicode, and classes
// can be subtracted. Each pattern is therefore parsed and written out again in
// Go's syntax, which matches in time linear in the input.
//
// Three slips that are common in published models and can mean only one thing
// are accepted: a backslash before punctuation that needs none, a hyphen inside
// a class where it cannot form a range, and a brace that starts no quantifier.
package pattern

import (
	"fmt"
	"regexp"
	"sync/atomic"
	"unicode/utf8"
)

const (
	// maxDepth bounds the nesting of groups and of class subtractions.
	maxDepth = 100
	// maxSize bounds the atoms of a pattern with its repeats written out, and
	// so the memory that it takes.
	maxSize = 200_000
	// maxText bounds the translation, in which one class can take kilobytes.
	maxText = 4 << 20
)

// A Pattern is a compiled XSD regular expression. It is safe for concurrent use.
type Pattern struct {
	source string
	re     *regexp.Regexp
	uses   atomic.Uint64 // of re
	table  atomic.Pointer[table]
}

// Compile parses an XSD regular expression.
func Compile(source string) (*Pattern, error) { return compile(source, false) }

// CompileAnchored is Compile for a pattern in which ^ and $ match the ends of the string.
func CompileAnchored(source string) (*Pattern, error) { return compile(source, true) }

func compile(source string, anchors bool) (*Pattern, error) {
	if !utf8.ValidString(source) {
		return nil, fmt.Errorf("pattern %.80q is not valid UTF-8", source)
	}
	p := parser{src: []rune(source), anchors: anchors}
	whole, err := p.alternatives()
	if err == nil && p.more() {
		err = p.errorf(`")" closes no group; write \) for the character`)
	}
	if err != nil {
		return nil, fmt.Errorf("pattern %.80q: %w", source, err)
	}
	re, err := regexp.Compile(`^(?:` + whole.text + `)$`)
	if err != nil {
		// The translation is well formed, so only regexp's own limits are left.
		return nil, fmt.Errorf("pattern %.80q: %w", source, errTooLarge)
	}
	return &Pattern{source: source, re: re}, nil
}

// MatchString reports whether the whole of s matches.
func (p *Pattern) MatchString(s string) bool {
	if t := p.table.Load(); t != nil {
		if matches, known := t.match(s); known {
			return matches
		}
	}
	if p.uses.Add(1) == tableAfter {
		if t := newTable(p.re.String()); t != nil {
			p.table.Store(&t)
		}
	}
	return p.re.MatchString(s)
}

// String returns the pattern as it was written.
func (p *Pattern) String() string { return p.source }
