package syntax

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// MaxSize is the size of the largest file, in bytes.
	MaxSize = 32 << 20
	// MaxDepth is how deep statements can nest.
	MaxDepth = 256

	maxFaults = 100
	tabWidth  = 8 // RFC 7950 section 6.1.3
)

// Parse reads a module or submodule. Its error, an [*Error], means that the
// statements could not be made out. Lesser faults are in [File.Faults].
func Parse(name, text string) (*File, error) {
	if len(text) > MaxSize {
		return nil, &Error{1, fmt.Sprintf("the file is larger than the limit of %d MiB; split it into submodules", MaxSize>>20)}
	}
	text, err := decode(text)
	if err != nil {
		return nil, err
	}
	f := &File{Name: name, Text: text}
	f.checkCharacters()
	p := parser{file: f, src: f.Text, line: 1}
	if f.Root, err = p.root(); err != nil {
		return nil, err
	}
	if lacksName(f.Root) {
		return nil, &Error{int(f.Root.Line), fmt.Sprintf("%.80q is not a valid name for a %s", f.Root.Arg, f.Root.Keyword)}
	}
	if f.V11 = f.Root.Sub.Arg("yang-version") == "1.1"; f.V11 && p.strayQuote > 0 {
		f.fault(p.strayQuote, "an unquoted string has a quote in it; quote the whole string")
	}
	check(f.Root)
	checkOrder(f.Root)
	return f, nil
}

// ParseHeader reads a file only as far as its first definition, and checks nothing.
// That is enough for its name, namespace and revision.
func ParseHeader(text string) (*File, error) {
	text, err := decode(text)
	if err != nil {
		return nil, err
	}
	f := &File{}
	p := parser{file: f, src: text, line: 1, headerOnly: true}
	f.Root, err = p.root()
	return f, err
}

type parser struct {
	headerOnly bool

	file *File
	src  string
	pos  int
	line int

	// strayQuote is the line of the first quote in an unquoted string, which
	// only YANG 1.0 allows.
	strayQuote int
	open       Statements // the substatements of all unclosed statements
	buf        []byte
}

func (p *parser) errorf(format string, args ...any) error {
	return &Error{p.line, fmt.Sprintf(format, args...)}
}

// peek returns the next byte, or 0 at the end. The text has no NUL.
func (p *parser) peek() byte {
	if p.pos < len(p.src) {
		return p.src[p.pos]
	}
	return 0
}

// found describes the next token for a message.
func (p *parser) found() string {
	if p.pos == len(p.src) {
		return "the end of the file"
	}
	rest := p.src[p.pos:]
	if end := strings.IndexAny(rest, " \t\r\n"); end > 0 {
		rest = rest[:end]
	}
	if strings.Contains(rest, "\u00a0") {
		return "a no-break space, as in text copied from a web page; replace it with a plain space"
	}
	return fmt.Sprintf("%+.40q", rest)
}

func (p *parser) root() (*Statement, error) {
	if err := p.skipSpace(); err != nil {
		return nil, err
	}
	start := p.pos
	if keyword := p.word(); keyword != "module" && keyword != "submodule" {
		if p.pos = start; p.peek() == '<' {
			return nil, p.errorf("this is XML, not YANG; convert a YIN module to YANG first")
		}
		return nil, p.errorf(`expected "module" or "submodule", found %s`, p.found())
	}
	p.pos = start
	root, err := p.statement(nil, 1)
	if err != nil {
		return nil, err
	}
	if err := p.skipSpace(); err != nil {
		return nil, err
	}
	if p.pos < len(p.src) {
		p.file.fault(p.line, "found %s after the end of the %s; check the braces", p.found(), root.Keyword)
	}
	return root, nil
}

func (p *parser) statement(parent *Statement, depth int) (*Statement, error) {
	if depth > MaxDepth {
		return nil, p.errorf("statements nest deeper than the limit of %d", MaxDepth)
	}
	start := p.pos
	s := &Statement{Keyword: p.word(), Line: int32(p.line), Parent: parent, File: p.file}
	if !IsReference(s.Keyword) {
		p.pos = start
		return nil, p.errorf("expected a keyword, found %s", p.found())
	}
	if err := p.argument(s); err != nil {
		return nil, err
	}
	switch p.peek() {
	case ';':
		p.pos++
		return s, nil
	case '{':
		p.pos++
		return s, p.block(s, depth)
	default:
		return nil, p.errorf(`expected ";" or "{" to end the %s statement of line %d, found %s`, s.Keyword, s.Line, p.found())
	}
}

func (p *parser) block(s *Statement, depth int) error {
	first := len(p.open)
	for {
		if err := p.skipSpace(); err != nil {
			return err
		}
		switch p.peek() {
		case 0:
			return p.errorf(`the file ends before the "}" of the %s statement of line %d`, s.Keyword, s.Line)
		case '}':
			p.pos++
			s.Sub, p.open = slices.Clone(p.open[first:]), p.open[:first]
			return nil
		}
		if p.headerOnly && depth == 1 && p.atDefinition() {
			s.Sub = p.open
			return nil
		}
		sub, err := p.statement(s, depth+1)
		if err != nil {
			return err
		}
		p.open = append(p.open, sub)
	}
}

func (p *parser) atDefinition() bool {
	start := p.pos
	next := Statement{Keyword: p.word()}
	p.pos = start
	return !next.IsExtension() && section(&next) == bodySection
}

// argument reads the argument, if there is one, and the space around it.
func (p *parser) argument(s *Statement) (err error) {
	if err := p.skipSpace(); err != nil {
		return err
	}
	switch p.peek() {
	case ';', '{', '}', 0:
		return nil
	case '"', '\'':
		s.HasArg = true
		s.Arg, err = p.concatenation()
		return err
	}
	s.Arg, s.HasArg = p.word(), true
	if strings.ContainsAny(s.Arg, `"'`) && p.strayQuote == 0 {
		p.strayQuote = p.line
	}
	if strings.Contains(s.Arg, "*/") {
		p.file.fault(p.line, `an unquoted string has "*/" in it; quote the string`)
	}
	return p.skipSpace()
}

// word reads an unquoted string.
func (p *parser) word() string {
	start := p.pos
	for ; ; p.pos++ {
		switch p.peek() {
		case 0, ' ', '\t', '\r', '\n', ';', '{', '}':
			return p.src[start:p.pos]
		case '/':
			if rest := p.src[p.pos:]; strings.HasPrefix(rest, "//") || strings.HasPrefix(rest, "/*") {
				return p.src[start:p.pos]
			}
		}
	}
}

func (p *parser) skipSpace() error {
	for {
		switch c := p.peek(); {
		case c == ' ' || c == '\t' || c == '\r':
			p.pos++
		case c == '\n':
			p.pos++
			p.line++
		case strings.HasPrefix(p.src[p.pos:], "//"):
			comment, _, _ := strings.Cut(p.src[p.pos:], "\n")
			p.pos += len(comment)
		case strings.HasPrefix(p.src[p.pos:], "/*"):
			comment, _, closed := strings.Cut(p.src[p.pos+2:], "*/")
			if !closed {
				return p.errorf(`the comment that starts here has no "*/"`)
			}
			p.pos += len(comment) + len("/**/")
			p.line += strings.Count(comment, "\n")
		default:
			return nil
		}
	}
}

// concatenation reads quoted strings joined by "+", and the space after them.
func (p *parser) concatenation() (string, error) {
	p.buf = p.buf[:0]
	for inside := p.src[p.pos+1:]; ; {
		if err := p.quoted(); err != nil {
			return "", err
		}
		if err := p.skipSpace(); err != nil {
			return "", err
		}
		if p.peek() != '+' {
			if len(inside) >= len(p.buf) && inside[:len(p.buf)] == string(p.buf) {
				return inside[:len(p.buf)], nil // most strings need no copy
			}
			return string(p.buf), nil
		}
		p.pos++
		if err := p.skipSpace(); err != nil {
			return "", err
		}
	}
}

// quoted appends one quoted string to p.buf.
func (p *parser) quoted() error {
	switch p.peek() {
	case '"':
		return p.doubleQuoted()
	case '\'':
		text, _, closed := strings.Cut(p.src[p.pos+1:], "'")
		if !closed {
			return p.errorf("the string that starts here has no closing quote")
		}
		p.pos += len(text) + len("''")
		p.line += strings.Count(text, "\n")
		p.buf = append(p.buf, strings.ReplaceAll(text, "\r\n", "\n")...)
		return nil
	default:
		return p.errorf(`expected a quoted string after "+", found %s`, p.found())
	}
}

// doubleQuoted applies the escapes and the trimming of RFC 7950 section 6.1.3.
func (p *parser) doubleQuoted() error {
	quote, firstLine, indent := p.pos, p.line, 0
	kept := len(p.buf) // the length without trailing space
	for p.pos++; ; {
		c := p.peek()
		p.pos++
		switch c {
		case 0:
			return &Error{firstLine, "the string that starts here has no closing quote"}
		case '"':
			return nil
		case ' ', '\t', '\r':
			p.buf = append(p.buf, c)
		case '\n':
			if indent == 0 {
				indent = p.column(quote) + 1
			}
			p.line++
			p.buf = append(p.buf[:kept], '\n')
			kept = len(p.buf)
			p.skipIndent(indent)
		case '\\':
			p.buf = append(p.buf, p.escape())
			kept = len(p.buf)
		default:
			p.buf = append(p.buf, c)
			kept = len(p.buf)
		}
	}
}

func (p *parser) escape() byte {
	i := strings.IndexByte(`nt"\`, p.peek())
	if i < 0 {
		// YANG 1.0 leaves the meaning open, and tools differ on it.
		p.file.fault(p.line, `a backslash in double quotes must be followed by n, t, " or \; use single quotes`)
		return '\\'
	}
	p.pos++
	return "\n\t\"\\"[i]
}

func (p *parser) column(offset int) int {
	before := p.src[strings.LastIndexByte(p.src[:offset], '\n')+1 : offset]
	return utf8.RuneCountInString(before) + (tabWidth-1)*strings.Count(before, "\t")
}

func (p *parser) skipIndent(width int) {
	for ; width > 0; p.pos++ {
		switch p.peek() {
		case ' ':
			width--
		case '\t':
			width -= tabWidth
		default:
			return
		}
	}
	for ; width < 0; width++ { // the rest of a tab
		p.buf = append(p.buf, ' ')
	}
}
