package tree

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// jsonValue is parsed JSON that keeps what a Go map loses: lines, order and repeated members.
type jsonValue struct {
	kind  jsonKind
	name  string // of a member
	text  string // of a scalar
	items []*jsonValue
	line  int
}

type jsonKind uint8

const (
	jsonString jsonKind = iota
	jsonNumber
	jsonBool
	jsonNull
	jsonArray
	jsonObject
)

func (k jsonKind) String() string {
	return [...]string{"a string", "a number", "a boolean", "null", "an array", "an object"}[k]
}

// scalar returns the kind of YANG value that v can be.
func (v *jsonValue) scalar() (yang.JSONKind, bool) {
	switch v.kind {
	case jsonString:
		return yang.JSONString, true
	case jsonNumber:
		return yang.JSONNumber, true
	case jsonBool:
		return yang.JSONBool, true
	default:
		return yang.JSONEmpty, v.kind == jsonArray && len(v.items) == 1 && v.items[0].kind == jsonNull
	}
}

func parseJSON(data []byte) (*jsonValue, *Error) {
	data, err := xmltree.ToUTF8(data)
	if err != nil {
		return nil, &Error{Tag: TagMalformedMessage, Message: err.Error()}
	}
	p := jsonParser{data: data, line: 1, tokens: json.NewDecoder(bytes.NewReader(data))}
	// encoding/json would replace these bytes silently.
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 {
			return nil, p.malformed(i, fmt.Sprintf("byte 0x%02X is not valid UTF-8: save the text as UTF-8", data[i]))
		}
		i += size
	}
	// Reading by tokens gives vaguer errors, and stops before trailing text.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(data, new(json.RawMessage))); ok {
		return nil, p.malformed(max(int(syntax.Offset)-1, 0), "invalid JSON: "+syntax.Error())
	}
	p.tokens.UseNumber()
	v, err := p.value(0)
	if err != nil {
		return nil, p.malformed(int(p.tokens.InputOffset()), err.Error())
	}
	return v, nil
}

type jsonParser struct {
	data          []byte
	tokens        *json.Decoder
	line, linePos int
}

func (p *jsonParser) lineAt(offset int) int {
	p.line += bytes.Count(p.data[p.linePos:offset], []byte("\n"))
	p.linePos = offset
	return p.line
}

func (p *jsonParser) malformed(offset int, message string) *Error {
	return &Error{Tag: TagMalformedMessage, Line: p.lineAt(offset), Message: message}
}

func (p *jsonParser) value(depth int) (*jsonValue, error) {
	token, err := p.tokens.Token()
	if err != nil {
		return nil, err
	}
	v := &jsonValue{kind: jsonNull, line: p.lineAt(int(p.tokens.InputOffset()))}
	switch t := token.(type) {
	case string:
		v.kind, v.text = jsonString, t
	case json.Number:
		v.kind, v.text = jsonNumber, string(t)
	case bool:
		v.kind, v.text = jsonBool, strconv.FormatBool(t)
	case json.Delim:
		if v.kind = jsonArray; t == '{' {
			v.kind = jsonObject
		}
		err = p.items(v, depth+1)
	}
	return v, err
}

func (p *jsonParser) items(v *jsonValue, depth int) error {
	if depth > xmltree.DefaultMaxDepth {
		return fmt.Errorf("more than %d levels of nesting", xmltree.DefaultMaxDepth)
	}
	for p.tokens.More() {
		item, err := p.value(depth)
		if err != nil {
			return err
		}
		if v.kind == jsonObject {
			name := item
			if item, err = p.value(depth); err != nil {
				return err
			}
			item.name, item.line = name.text, name.line
		}
		v.items = append(v.items, item)
	}
	_, err := p.tokens.Token()
	return err
}

func (v *jsonValue) append(dst []byte) []byte {
	switch v.kind {
	case jsonString:
		return appendJSONString(dst, v.text)
	case jsonNumber, jsonBool:
		return append(dst, v.text...)
	case jsonNull:
		return append(dst, "null"...)
	default:
	}
	brackets := "[]"
	if v.kind == jsonObject {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	for i, item := range v.items {
		if i > 0 {
			dst = append(dst, ',')
		}
		if v.kind == jsonObject {
			dst = append(appendJSONString(dst, item.name), ':')
		}
		dst = item.append(dst)
	}
	return append(dst, brackets[1])
}

func appendJSONString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case r < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
