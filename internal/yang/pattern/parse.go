package pattern

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxRepeat is the largest count that Go's regexp takes, nested counts multiplied.
const maxRepeat = 1000

// unbounded is the upper count of *, + and {n,}.
const unbounded = -1

var errTooLarge = errors.New("it is too large once its repeats and classes are written out; bound the length with a length statement instead")

// A fragment is a part of a pattern in Go's syntax.
type fragment struct {
	text    string
	size    int // atoms, with repeats written out
	repeats int // the largest product of nested counts
}

type parser struct {
	src   []rune
	pos   int
	depth int
	spans int // in all class escapes so far

	anchors bool // ^ and $ are not ordinary characters
}

func (p *parser) more() bool { return p.pos < len(p.src) }

// peek returns the character n places ahead, or -1 past the end.
func (p *parser) peek(n int) rune {
	if p.pos+n >= len(p.src) {
		return -1
	}
	return p.src[p.pos+n]
}

func (p *parser) accept(r rune) bool {
	if p.peek(0) != r {
		return false
	}
	p.pos++
	return true
}

func (p *parser) errorf(format string, args ...any) error {
	return fmt.Errorf("at character %d: %s", min(p.pos+1, len(p.src)), fmt.Sprintf(format, args...))
}

func (p *parser) enter() error {
	if p.depth++; p.depth > maxDepth {
		return p.errorf("nested more than %d deep", maxDepth)
	}
	return nil
}

func (p *parser) leave() { p.depth-- }

// alternatives parses up to a closing parenthesis or the end.
func (p *parser) alternatives() (fragment, error) {
	var text strings.Builder
	all := fragment{size: 1, repeats: 1}
	for p.more() && p.peek(0) != ')' {
		if p.accept('|') {
			text.WriteByte('|')
			continue
		}
		f, err := p.piece()
		if err != nil {
			return fragment{}, err
		}
		text.WriteString(f.text)
		all.size += f.size
		all.repeats = max(all.repeats, f.repeats)
		if all.size > maxSize || text.Len() > maxText {
			return fragment{}, errTooLarge
		}
	}
	all.text = text.String()
	return all, nil
}

// piece parses an atom and its quantifier.
func (p *parser) piece() (fragment, error) {
	f, err := p.atom()
	if err != nil {
		return fragment{}, err
	}
	switch r := p.peek(0); {
	case r == '?' || r == '*' || r == '+':
		p.pos++
		f.text += string(r)
	case p.atCounts():
		low, high, err := p.counts()
		if err != nil {
			return fragment{}, err
		}
		return repeat(f, low, high)
	}
	return f, nil
}

func (p *parser) atom() (fragment, error) {
	single := func(text string) fragment { return fragment{text: text, size: 1, repeats: 1} }
	switch r := p.peek(0); {
	case r == '(':
		return p.group()
	case r == '[':
		s, err := p.class()
		return single(s.String()), err
	case r == '\\':
		s, _, err := p.escape()
		return single(s.String()), err
	case p.anchors && (r == '^' || r == '$'):
		p.pos++
		return single("(?:" + string(r) + ")"), nil
	case r == '.':
		p.pos++
		return single(`[^\n\r]`), nil
	case r == '?' || r == '*' || r == '+' || p.atCounts():
		return fragment{}, p.errorf(`"%c" has nothing to repeat; write \%c for the character`, r, r)
	case r == ']':
		return fragment{}, p.errorf(`"]" closes no class; write \] for the character`)
	default:
		p.pos++
		return single(regexp.QuoteMeta(string(r))), nil
	}
}

func (p *parser) group() (fragment, error) {
	if err := p.enter(); err != nil {
		return fragment{}, err
	}
	defer p.leave()
	p.pos++
	f, err := p.alternatives()
	if err != nil {
		return fragment{}, err
	}
	if !p.accept(')') {
		return fragment{}, p.errorf(`a group lacks its ")"`)
	}
	f.text = "(?:" + f.text + ")"
	return f, nil
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (p *parser) atCounts() bool { return p.peek(0) == '{' && isDigit(p.peek(1)) }

// counts parses {n}, {n,} or {n,m}.
func (p *parser) counts() (low, high int, err error) {
	p.pos++
	low = p.number()
	high = low
	if p.accept(',') {
		high = unbounded
		if isDigit(p.peek(0)) {
			high = p.number()
		}
	}
	if !p.accept('}') {
		return 0, 0, p.errorf("a quantifier is {n}, {n,} or {n,m}")
	}
	if high != unbounded && high < low {
		return 0, 0, p.errorf("the quantifier's maximum is below its minimum")
	}
	return low, high, nil
}

func (p *parser) number() int {
	n := 0
	for ; isDigit(p.peek(0)); p.pos++ {
		n = min(n*10+int(p.peek(0)-'0'), maxSize+1)
	}
	return n
}

// repeat writes f{low,high} with counts that each stay within maxRepeat.
func repeat(f fragment, low, high int) (fragment, error) {
	tail := ""
	if high == unbounded {
		high, tail = low, f.text+"*"
	}
	chunk := maxRepeat / f.repeats
	if high+1 > maxSize/f.size || high/chunk > maxText/len(f.text) {
		return fragment{}, errTooLarge
	}
	out := fragment{size: f.size * (high + 1), repeats: f.repeats * max(1, min(high, chunk))}
	var text strings.Builder
	for ; high > chunk && low > 0; low, high = low-min(low, chunk), high-min(low, chunk) {
		fmt.Fprintf(&text, "%s{%d}", f.text, min(low, chunk))
	}
	// x{0,1500} is x{0,999}|x{1000}x{0,500}. The shorter x{0,1000}x{0,500} can match
	// one string in many ways, and the matcher would follow them all.
	groups := 0
	for ; high > chunk; high, groups = high-chunk, groups+1 {
		fmt.Fprintf(&text, "(?:%[1]s{0,%[2]d}|%[1]s{%[3]d}", f.text, chunk-1, chunk)
	}
	fmt.Fprintf(&text, "%s{%d,%d}", f.text, low, high)
	out.text = text.String() + strings.Repeat(")", groups) + tail
	return out, nil
}
