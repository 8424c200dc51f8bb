package xmltree

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/belay-netconf/belay/internal/budget"
)

// Limits on one input.
const (
	DefaultMaxDepth    = 256
	DefaultMaxElements = 4_000_000

	maxAttrs        = 256 // on one element
	maxDeclarations = 512 // in scope at one element
)

// Options configure parsing. The zero value is strict, with the default limits.
type Options struct {
	// Lenient accepts what devices are known to send. Control characters and invalid UTF-8 become U+FFFD, a stray
	// ampersand stays text, and an undeclared prefix is taken as the namespace. Broken structure is still an error.
	Lenient     bool
	MaxDepth    int
	MaxElements int
	// Sink is optional. It lets a caller read a large document without keeping its tree.
	Sink Sink
	// Fold is optional, and not for use with a Sink. It is asked whether the many children of the last of some
	// nested elements may be kept as text, in folds. Of this package only [Unfolder], [Unfold] and
	// [Element.ChildNS] look into a fold.
	Fold func(nested []*Element) bool
	// Borrow promises that the input never changes again, which saves a copy of it.
	Borrow bool
	// Claim is optional. If it refuses memory, parsing stops with an error and the claim has the cause.
	Claim *budget.Claim
}

// Sink is shown each element as it is parsed.
type Sink interface {
	// Enter gets an element that has its name and attributes, and no content yet.
	Enter(e *Element)
	// Leave gets it when it is complete. One that it does not keep is left out of
	// the tree, and does not count against MaxElements.
	Leave(e *Element) (keep bool)
}

// Error says why an input was refused.
type Error struct {
	Line    int
	Message string
	TooBig  bool     // a limit was passed; the input may be well-formed
	Root    *Element // the first start tag, if it was read, so that a reply can echo its attributes
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// Parse reads a document with the default options.
func Parse(data []byte) (*Element, error) { return Options{}.Parse(data) }

// ParseAll reads a sequence of elements with the default options.
func ParseAll(data []byte) ([]*Element, error) { return Options{}.ParseAll(data) }

// Parse reads a document, which has exactly one top-level element. It does not keep data. Errors are *Error.
func (o Options) Parse(data []byte) (*Element, error) {
	all, err := o.ParseAll(data)
	switch {
	case err != nil:
		return nil, err
	case len(all) == 0:
		return nil, &Error{Line: 1, Message: "the document has no element"}
	case len(all) > 1:
		return nil, &Error{Line: all[1].Line, Root: all[0],
			Message: fmt.Sprintf("<%s> follows <%s>, but a document has one top-level element", all[1].Name, all[0].Name)}
	}
	return all[0], nil
}

// ParseAll reads any number of top-level elements. It does not keep data. Errors are *Error.
func (o Options) ParseAll(data []byte) ([]*Element, error) {
	src, err := o.source(data)
	if err != nil {
		return nil, err
	}
	p := o.newParser()
	if p.src = src; o.Fold != nil {
		p.allowRewind()
	}
	bad := p.scan()
	if bad == nil {
		bad = p.checkClosed()
	}
	if bad == nil {
		return p.pending, nil
	}
	if len(p.pending) > 0 {
		bad.Root = p.pending[0]
	}
	return nil, bad
}

// source returns the text to parse.
func (o Options) source(data []byte) (string, error) {
	const mostGrowth = 8 // of a decoder whose buffer doubles, and that makes three bytes of one
	if o.Claim != nil && isForeign(data) && o.Claim.Take(mostGrowth*len(data)) != nil {
		return "", &Error{Line: 1, Message: o.Claim.Err().Error()}
	}
	data, err := ToUTF8(data)
	switch {
	case err != nil:
		return "", err
	case o.Borrow && isClean(data):
		return unsafe.String(unsafe.SliceData(data), len(data)), nil //nolint:gosec // see Borrow
	case o.Claim.Take(len(data)) != nil:
		return "", &Error{Line: 1, Message: o.Claim.Err().Error()}
	}
	return clean(data, o.Lenient)
}

func (o Options) newParser() *parser {
	o.MaxDepth = cmp.Or(o.MaxDepth, DefaultMaxDepth)
	o.MaxElements = cmp.Or(o.MaxElements, DefaultMaxElements)
	return &parser{Options: o, line: 1, open: make([]frame, 1, 8), pending: make([]*Element, 0, 16)}
}

type parser struct {
	Options
	src           string
	pos           int
	line, linePos int // the line that src[linePos] is on
	count         int

	open    []frame    // open[0] stands for the document
	pending []*Element // the elements whose parent is still open
	text    string     // the character data since the last tag, if it came in one piece
	pieces  []byte     // the same, if it came in several
	attrs   []Attr     // of the tag being read

	arenas
	reuse bool // the memory of an element that the sink does not keep
	// recent are the latest declarations. The entries of a list repeat theirs, and can share them.
	recent     [4]*Scope
	nextRecent int
}

// frame is an element whose end tag has not been read.
type frame struct {
	element      *Element
	tag          string
	scope        *Scope
	defaultSpace string
	declarations int
	firstChild   int // index in pending
	hasText      bool

	start int   // of the start tag
	marks marks // from before the element was allocated
	large bool  // it has children enough for a fold
	run   run
}

func (p *parser) top() *frame { return &p.open[len(p.open)-1] }

// currentLine runs ahead to the end of the line, so that the tags on one line cost one search.
func (p *parser) currentLine() int {
	for p.linePos < p.pos {
		switch n := strings.IndexByte(p.src[p.linePos:], '\n'); {
		case n < 0:
			p.linePos = len(p.src)
		case p.linePos+n >= p.pos:
			p.linePos += n
		default:
			p.line, p.linePos = p.line+1, p.linePos+n+1
		}
	}
	return p.line
}

func (p *parser) errorf(format string, args ...any) *Error {
	return &Error{Line: p.currentLine(), Message: fmt.Sprintf(format, args...)}
}

func (p *parser) tooBig(what string, limit int) *Error {
	err := p.errorf("more than %d %s", limit, what)
	err.TooBig = true
	return err
}

// take asks for memory.
func (p *parser) take(bytes int) *Error {
	if err := p.Claim.Take(bytes); err != nil {
		return p.errorf("%v", err)
	}
	return nil
}

// scan reads the rest of src.
func (p *parser) scan() *Error {
	for p.pos < len(p.src) {
		var err *Error
		switch rest := p.src[p.pos:]; {
		case rest[0] != '<':
			err = p.charData()
		case len(rest) == 1:
			err = p.errorf("the input ends inside a tag")
		case rest[1] == '/':
			err = p.endTag()
		case rest[1] == '!' || rest[1] == '?':
			err = p.markup()
		default:
			err = p.startTag()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) checkClosed() *Error {
	if f := p.top(); f.element != nil {
		return p.errorf("the input ends before <%.60s> of line %d is closed", f.tag, f.element.Line)
	}
	return nil
}

func (p *parser) charData() *Error {
	text := p.src[p.pos:]
	if n := strings.IndexByte(text, '<'); n >= 0 {
		text = text[:n]
	}
	end := p.pos + len(text)
	if len(p.open) == 1 {
		ignored := whiteSpace + "\uFEFF" // files that were joined keep their byte-order marks
		if p.Lenient {
			ignored += string(utf8.RuneError)
		}
		if stray := strings.TrimLeft(text, ignored); stray != "" {
			p.pos = end - len(stray)
			return p.errorf("text %.30q is outside any element", strings.TrimSpace(stray))
		}
		p.pos = end
		return nil
	}
	if !isLiteral(text) {
		if i := strings.Index(text, "]]>"); i >= 0 && !p.Lenient {
			p.pos += i
			return p.errorf(`"]]>" is not allowed in text: write "]]&gt;"`)
		}
		var err *Error
		if text, err = p.unescape(text); err != nil {
			return err
		}
	}
	p.pos = end
	return p.addText(text)
}

// unescape replaces the references in s, which starts at the current position.
func (p *parser) unescape(s string) (string, *Error) {
	if strings.IndexByte(s, '&') < 0 {
		return s, nil
	}
	if err := p.take(len(s)); err != nil {
		return "", err
	}
	var out strings.Builder
	out.Grow(len(s))
	for rest := s; ; {
		i := strings.IndexByte(rest, '&')
		if i < 0 {
			out.WriteString(rest)
			return out.String(), nil
		}
		out.WriteString(rest[:i])
		rest = rest[i:]
		r, size := reference(rest)
		switch {
		case size > 0 && isChar(r):
		case !p.Lenient:
			p.pos += len(s) - len(rest)
			if size > 0 {
				return "", p.errorf("character %U is not allowed in XML: remove it", r)
			}
			return "", p.errorf(`%.12q is not a reference that XML defines: write "&amp;" for an ampersand`, rest)
		case size > 0:
			r = utf8.RuneError
		default:
			r, size = '&', 1
		}
		out.WriteRune(r)
		rest = rest[size:]
	}
}

func (p *parser) addText(s string) *Error {
	if p.text == "" && len(p.pieces) == 0 {
		p.text = s
		return nil
	}
	if size := len(p.pieces) + len(p.text) + len(s); size > cap(p.pieces) {
		if err := p.take(3 * size); err != nil { // for the pieces with room to grow, and their copy
			return err
		}
	}
	p.pieces = append(append(p.pieces, p.text...), s...)
	p.text = ""
	return nil
}

// flushText gives the text since the last tag to the element that it starts or follows.
func (p *parser) flushText() {
	text := p.text
	if len(p.pieces) > 0 {
		text, p.pieces = string(p.pieces), p.pieces[:0]
	}
	if text == "" {
		return
	}
	p.text = ""
	f := p.top()
	f.hasText = f.hasText || !isBlank(text)
	if len(p.pending) > f.firstChild {
		p.pending[len(p.pending)-1].Tail = text
	} else {
		f.element.Text = text
	}
}

// markup reads a comment, a processing instruction or a CDATA section.
func (p *parser) markup() *Error {
	var err *Error
	switch rest := p.src[p.pos:]; {
	case rest[1] == '?':
		if nameLen(rest[2:]) == 0 {
			return p.errorf("a name must follow <?")
		}
		_, err = p.delimited("<?", "?>")
	case strings.HasPrefix(rest, "<!--"):
		// A double hyphen inside is not well-formed, but Junos and people write it, and it harms nobody.
		_, err = p.delimited("<!--", "-->")
	case strings.HasPrefix(rest, "<![CDATA["):
		if len(p.open) == 1 {
			return p.errorf("a CDATA section is outside any element")
		}
		var text string
		if text, err = p.delimited("<![CDATA[", "]]>"); err == nil {
			err = p.addText(text)
		}
	default:
		err = p.errorf("DTDs and entity definitions are not accepted: remove %.10q", rest)
	}
	return err
}

func (p *parser) delimited(open, end string) (string, *Error) {
	body, _, ok := strings.Cut(p.src[p.pos+len(open):], end)
	if !ok {
		return "", p.errorf("%s is never closed by %s", open, end)
	}
	p.pos += len(open) + len(body) + len(end)
	return body, nil
}
