package xmltree

import "strings"

// About the bytes that an element takes with the pointers to it, and an attribute or a declaration.
const (
	elementSize = 160
	attrSize    = 48
)

const xmlnsNamespace = "http://www.w3.org/2000/xmlns/"

var attrSpaces = strings.NewReplacer("\n", " ", "\t", " ")

func (p *parser) skipSpace() bool {
	start := p.pos
	for p.pos < len(p.src) && isSpace(p.src[p.pos]) {
		p.pos++
	}
	return p.pos > start
}

func (p *parser) skip(c byte) bool {
	if p.pos < len(p.src) && p.src[p.pos] == c {
		p.pos++
		return true
	}
	return false
}

// qualifiedName reads a name with an optional prefix. The local name is empty if there is none.
func (p *parser) qualifiedName() (prefix, local string) {
	local = p.src[p.pos : p.pos+nameLen(p.src[p.pos:])]
	p.pos += len(local)
	if local != "" && p.skip(':') {
		prefix, local = local, p.src[p.pos:p.pos+nameLen(p.src[p.pos:])]
		p.pos += len(local)
	}
	return prefix, local
}

func (p *parser) startTag() *Error {
	switch {
	case len(p.open) > p.MaxDepth:
		return p.tooBig("levels of nesting", p.MaxDepth)
	case p.count >= p.MaxElements:
		return p.tooBig("elements", p.MaxElements)
	}
	if err := p.take(elementSize); err != nil {
		return err
	}
	p.flushText()
	before, start := p.marks(), p.pos
	e := &p.elements.take(1)[0]
	*e = Element{Line: p.currentLine()}
	p.count++
	p.pos++
	prefix, local := p.qualifiedName()
	if local == "" {
		return p.errorf(`a name must follow "<": write "&lt;" for the character itself`)
	}
	p.open = append(p.open, frame{})
	parent, f := &p.open[len(p.open)-2], p.top()
	f.element, f.tag, f.firstChild, f.start, f.marks = e, p.src[start+1:p.pos], len(p.pending)+1, start, before
	f.scope, f.defaultSpace, f.declarations = parent.scope, parent.defaultSpace, parent.declarations
	if !strings.HasPrefix(p.src[p.pos:], ">") {
		if err := p.attributes(f); err != nil {
			return err
		}
	}
	e.Space, e.Name, e.Scope = f.defaultSpace, local, f.scope
	if prefix != "" {
		var err *Error
		if e.Space, err = p.resolve(f.scope, prefix); err != nil {
			return err
		}
	}
	empty := p.skip('/')
	if !p.skip('>') {
		return p.errorf(`the tag <%.60s> is not closed: ">" is missing before %.12q`, f.tag, p.src[p.pos:])
	}
	p.pending = append(p.pending, e)
	if p.Sink != nil {
		p.Sink.Enter(e)
	}
	if empty {
		p.leave()
	}
	return nil
}

// leave closes the top frame, whose element is complete and so is the last of those pending.
func (p *parser) leave() {
	f := p.top()
	p.open = p.open[:len(p.open)-1]
	switch {
	case p.Fold != nil:
		p.fold(f)
	case p.Sink != nil && !p.Sink.Leave(f.element):
		p.pending = p.pending[:len(p.pending)-1]
		if p.count--; p.reuse {
			p.rewind(f.marks)
		}
	}
}

func (p *parser) resolve(scope *Scope, prefix string) (string, *Error) {
	if uri, ok := scope.Lookup(prefix); ok {
		return uri, nil
	}
	if p.Lenient {
		return prefix, nil
	}
	return "", p.errorf(`the prefix %.60q is not declared: add xmlns:%.60[1]s="..."`, prefix)
}

func (p *parser) attributes(f *frame) *Error {
	p.attrs = p.attrs[:0]
	for p.skipSpace() {
		prefix, local := p.qualifiedName()
		if local == "" {
			if prefix != "" {
				return p.errorf("a name must follow the prefix %.60q", prefix)
			}
			break
		}
		if err := p.take(attrSize); err != nil {
			return err
		}
		value, err := p.attrValue(local)
		switch {
		case err != nil:
		case prefix == "xmlns":
			err = p.declare(f, local, value)
		case prefix == "" && local == "xmlns":
			err = p.declare(f, "", value)
		case len(p.attrs) == maxAttrs:
			err = p.tooBig("attributes on one element", maxAttrs)
		default:
			p.attrs = append(p.attrs, Attr{prefix, local, value})
		}
		if err != nil {
			return err
		}
	}
	return p.resolveAttrs(f)
}

// resolveAttrs runs after the whole tag is read, because a declaration may follow its use.
func (p *parser) resolveAttrs(f *frame) *Error {
	if len(p.attrs) == 0 {
		return nil
	}
	e := f.element
	e.Attrs = make([]Attr, 0, len(p.attrs))
	for _, a := range p.attrs {
		if a.Space != "" {
			var err *Error
			if a.Space, err = p.resolve(f.scope, a.Space); err != nil {
				return err
			}
		}
		if _, twice := e.Attr(a.Space, a.Name); !twice {
			e.Attrs = append(e.Attrs, a)
		} else if !p.Lenient {
			return p.errorf("<%.60s> has the attribute %.60s twice", f.tag, a.Name)
		}
	}
	return nil
}

func (p *parser) attrValue(name string) (string, *Error) {
	p.skipSpace()
	assigned := p.skip('=')
	p.skipSpace()
	if !assigned || !p.skip('"') && !p.skip('\'') {
		return "", p.errorf("the attribute %.60s needs a value in straight quotes", name)
	}
	value, _, closed := strings.Cut(p.src[p.pos:], p.src[p.pos-1:p.pos])
	if !closed || strings.IndexByte(value, '<') >= 0 {
		return "", p.errorf(`the attribute %.60s lacks its closing quote, or has "<" in place of "&lt;"`, name)
	}
	end := p.pos + len(value) + 1
	if strings.IndexByte(value, '\n') >= 0 || strings.IndexByte(value, '\t') >= 0 {
		if err := p.take(2 * len(value)); err != nil {
			return "", err
		}
		value = attrSpaces.Replace(value) // XML 1.0, 3.3.3
	}
	value, err := p.unescape(value)
	p.pos = end
	return value, err
}

func (p *parser) declare(f *frame, prefix, uri string) *Error {
	if f.declarations++; f.declarations > maxDeclarations {
		return p.tooBig("namespace declarations in scope", maxDeclarations)
	}
	if prefix == "xmlns" || uri == xmlnsNamespace || (prefix == "xml") != (uri == XMLNamespace) || prefix != "" && uri == "" {
		if p.Lenient {
			return nil
		}
		return p.errorf("the prefix %.60q cannot be bound to %.60q", prefix, uri)
	}
	for s := f.scope; s != p.open[len(p.open)-2].scope && !p.Lenient; s = s.Parent {
		if s.Prefix == prefix {
			return p.errorf("<%.60s> declares the prefix %.60q twice", f.tag, prefix)
		}
	}
	f.scope = p.share(Scope{Prefix: prefix, URI: uri, Parent: f.scope})
	if prefix == "" {
		f.defaultSpace = uri
	}
	return nil
}

func (p *parser) share(s Scope) *Scope {
	for _, known := range p.recent {
		if known != nil && known.Parent == s.Parent && *known == s {
			return known
		}
	}
	p.nextRecent = (p.nextRecent + 1) % len(p.recent)
	p.recent[p.nextRecent] = new(s)
	return p.recent[p.nextRecent]
}

func (p *parser) endTag() *Error {
	f := p.top()
	p.pos += len("</")
	start := p.pos
	matches := f.element != nil && strings.HasPrefix(p.src[start:], f.tag)
	if matches {
		p.pos += len(f.tag)
		p.skipSpace()
	}
	if !matches || !p.skip('>') {
		p.pos = start
		return p.badEndTag(f)
	}
	p.flushText()
	p.adoptChildren(f)
	p.leave()
	return nil
}

func (p *parser) badEndTag(f *frame) *Error {
	start := p.pos
	p.qualifiedName()
	switch tag := p.src[start:p.pos]; {
	case f.element == nil:
		return p.errorf("</%.60s> has no start tag", tag)
	case tag == f.tag:
		return p.errorf(`the tag </%.60s> is not closed: ">" is missing`, tag)
	default:
		return p.errorf("</%.60s> does not close <%.60s> of line %d", tag, f.tag, f.element.Line)
	}
}

func (p *parser) adoptChildren(f *frame) {
	children := p.pending[f.firstChild:]
	n := len(children)
	if n == 0 {
		return
	}
	e := f.element
	e.Children = p.children.take(n)
	copy(e.Children, children)
	p.pending = p.pending[:f.firstChild]
	if !f.hasText {
		e.Text = ""
		for _, c := range e.Children {
			c.Tail = ""
		}
	}
}
