// Package syntax reads the text of a YANG module into statements, and checks
// them against the grammar of RFC 7950 section 14. It resolves no names.
package syntax

import (
	"fmt"
	"iter"
	"strings"
)

// File is a parsed module or submodule.
type File struct {
	Name string
	Text string // in UTF-8, without a byte order mark
	Root *Statement
	// V11 says that the file declares YANG 1.1.
	V11 bool
	// Faults holds the errors that did not stop the parser.
	Faults []*Error
}

// Revision returns the newest revision date, or "".
func (f *File) Revision() string {
	newest := ""
	for s := range f.Root.All("revision") {
		newest = max(newest, s.Arg)
	}
	return newest
}

func (s *Statement) fault(format string, args ...any) { s.File.fault(int(s.Line), format, args...) }

func (f *File) fault(line int, format string, args ...any) {
	if len(f.Faults) < maxFaults {
		f.Faults = append(f.Faults, &Error{line, fmt.Sprintf(format, args...)})
	}
}

// Error is a fault at a line of a file.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// Statement is a keyword with its argument and substatements.
type Statement struct {
	Keyword string // "prefix:name" for an extension
	Arg     string
	HasArg  bool
	Line    int32 // a vendor's set has half a million statements, and this saves a size class
	Sub     Statements
	Parent  *Statement
	File    *File
}

// IsExtension reports whether the keyword has a prefix.
func (s *Statement) IsExtension() bool { return strings.Contains(s.Keyword, ":") }

// Find returns the first substatement with that keyword, or nil.
func (s *Statement) Find(keyword string) *Statement { return s.Sub.Find(keyword) }

// All yields the substatements with that keyword.
func (s *Statement) All(keyword string) iter.Seq[*Statement] { return s.Sub.All(keyword) }

// Statements is a list of sibling statements.
type Statements []*Statement

// Find returns the first statement with that keyword, or nil.
func (ss Statements) Find(keyword string) *Statement {
	for _, s := range ss {
		if s.Keyword == keyword {
			return s
		}
	}
	return nil
}

// Arg returns the argument of the first statement with that keyword, or "".
func (ss Statements) Arg(keyword string) string {
	if s := ss.Find(keyword); s != nil {
		return s.Arg
	}
	return ""
}

// All yields the statements with that keyword.
func (ss Statements) All(keyword string) iter.Seq[*Statement] {
	return func(yield func(*Statement) bool) {
		for _, s := range ss {
			if s.Keyword == keyword && !yield(s) {
				return
			}
		}
	}
}

// IsIdentifier reports whether s is an identifier (RFC 7950 section 6.2).
func IsIdentifier(s string) bool { return s != "" && IdentifierLength(s) == len(s) }

// IdentifierLength returns the length of the identifier that s starts with.
func IdentifierLength(s string) int {
	for i := range len(s) {
		switch c := s[i]; {
		case c >= 'a' && c <= 'z', c >= 'A' && c <= 'Z', c == '_':
		case i > 0 && (c >= '0' && c <= '9' || c == '-' || c == '.'):
		default:
			return i
		}
	}
	return len(s)
}

// IsReference reports whether s is an identifier with an optional prefix.
func IsReference(s string) bool {
	prefix, name, found := strings.Cut(s, ":")
	return IsIdentifier(prefix) && (!found || IsIdentifier(name))
}

// SplitName splits "prefix:name". The prefix is "" if there is none.
func SplitName(s string) (prefix, name string) {
	if i := strings.IndexByte(s, ':'); i > 0 {
		return s[:i], s[i+1:]
	}
	return "", s
}
