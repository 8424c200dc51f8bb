package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
)

// outline lists what a document says, in a form that both parsers can produce.
type outline []string

func (o *outline) start(space, name string, attrs []Attr) {
	// encoding/xml does not normalise white space in attribute values.
	*o = append(*o, attrSpaces.Replace("<"+space+" "+name))
	for _, a := range attrs {
		*o = append(*o, attrSpaces.Replace(fmt.Sprintf("@%s %s=%s", a.Space, a.Name, a.Value)))
	}
}

func (o *outline) text(s string) {
	if !isBlank(s) {
		*o = append(*o, "'"+s)
	}
}

func (o *outline) elements(all []*Element) *outline {
	for _, e := range all {
		o.start(e.Space, e.Name, e.Attrs)
		o.text(e.Text)
		o.elements(e.Children)
		*o = append(*o, ">")
		o.text(e.Tail)
	}
	return o
}

func (o *outline) String() string { return fmt.Sprintf("%q", []string(*o)) }

func standardOutline(data []byte) (*outline, error) {
	o, text, depth := new(outline), "", 0
	for d := xml.NewDecoder(bytes.NewReader(data)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return o, nil
		} else if err != nil {
			return nil, err
		}
		switch t := token.(type) {
		case xml.CharData:
			if depth > 0 {
				text += string(t)
			}
		case xml.StartElement:
			var attrs []Attr
			for _, a := range t.Attr {
				if a.Name.Space != "xmlns" && a.Name != (xml.Name{Local: "xmlns"}) {
					attrs = append(attrs, Attr{a.Name.Space, a.Name.Local, a.Value})
				}
			}
			o.text(text)
			o.start(t.Name.Space, t.Name.Local, attrs)
			text, depth = "", depth+1
		case xml.EndElement:
			o.text(text)
			*o = append(*o, ">")
			text, depth = "", depth-1
		}
	}
}

var (
	// Rules of XML or of its namespaces that encoding/xml does not check, and our limits.
	onlyWeRefuse = regexp.MustCompile(`outside any element|DTDs|not declared|twice|cannot be bound|more than|` +
		`a name must follow|">" is missing before|needs a value|not allowed in XML|not valid UTF-8|invalid UTF-16`)
	// We take the names of XML 1.0's fifth edition, any declaration, and double hyphens in comments.
	onlyWeAccept = regexp.MustCompile(`invalid XML name|unsupported version|CharsetReader|"--" not allowed|unescaped \]\]>`)
	// encoding/xml confuses these with declarations.
	namedXMLNS = regexp.MustCompile(`<xmlns|["']xmlns["']`)
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`<?xml version="1.0" encoding="UTF-8"?><rpc xmlns="urn:a" message-id='1'><get/></rpc>`,
		`<p:a xmlns:p="urn:p" xmlns="urn:d" p:x="&lt;&#10;" xml:lang="en"><b xmlns="">p:v</b><p:c>v</p:c></p:a >`,
		"<a>one<!-- c -->\r\n<b/>two<![CDATA[<&]]>&#x41;é<?pi x?></a>\n<b/>",
		`<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`,
		"<a u:b='1'>\x08\xff&</a>",
		"\xff\xfe<\x00a\x00/\x00>\x00",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		strict, err := ParseAll(data)
		if utf8, convErr := ToUTF8(data); convErr == nil && !namedXMLNS.Match(utf8) {
			agreeWithStandardLibrary(t, utf8, strict, err)
		}
		lenient, lenientErr := Options{Lenient: true}.ParseAll(data)
		if err == nil && (lenientErr != nil || !bytes.Equal(Append(nil, strict...), Append(nil, lenient...))) {
			t.Fatalf("lenient parsing changes a well-formed input: %v, %v", lenient, lenientErr)
		}
		want := new(outline).elements(lenient).String()
		for _, written := range [][]byte{Append(nil, lenient...), AppendIndented(nil, lenient...)} {
			again, err := ParseAll(written)
			if got := new(outline).elements(again).String(); got != want && !strings.Contains(fmt.Sprint(err), "more than") {
				t.Fatalf("wrote %q, which reads as %s (%v), want %s", written, got, err, want)
			}
		}
	})
}

func agreeWithStandardLibrary(t *testing.T, data []byte, ours []*Element, err error) {
	t.Helper()
	want, standardErr := standardOutline(data)
	switch {
	case err != nil && standardErr == nil && !onlyWeRefuse.MatchString(err.Error()):
		t.Fatalf("only we refuse it: %v", err)
	case err == nil && standardErr != nil && !onlyWeAccept.MatchString(standardErr.Error()):
		t.Fatalf("only encoding/xml refuses it: %v", standardErr)
	case err == nil && standardErr == nil:
		if got := new(outline).elements(ours); got.String() != want.String() {
			t.Fatalf("got %s, encoding/xml has %s", got, want)
		}
	}
}
