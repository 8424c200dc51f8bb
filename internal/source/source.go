// Package source turns configuration as a user gave it into a document. It
// handles encodings, NETCONF's wrappers, YAML and JSON, and templates.
package source

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// MaxSize is the limit on a source, and on what its template renders to.
const MaxSize = 4 << 20

// Format is the notation of a Source.
type Format int

// The formats. Their numbers are stored.
const (
	Detect Format = iota // XML if it starts with "<", or else Data
	XML
	Data // RFC 7951, as JSON or YAML
)

// Source is configuration as a user gave it.
type Source struct {
	Text   []byte
	Format Format
	Secret bool // the whole text comes from a Secret
	Values map[string]Value
}

// Config is a parsed and rendered Source. It is immutable.
type Config struct {
	xml      *Document // either this
	data     *datum    // or this, which takes a schema to become a document
	secret   bool
	secrets  []string // the values from Secrets that were used, and the texts that they went into
	digest   string
	warnings []string
}

// Document is the content of a <config>.
type Document struct {
	Elements  []*xmltree.Element
	secret    map[*xmltree.Element]bool // leaves that hold a value from a Secret
	AllSecret bool                      // the whole text came from a Secret
}

// IsSecret reports whether a leaf holds a value from a Secret.
func (d *Document) IsSecret(e *xmltree.Element) bool { return d.AllSecret || d.secret[e] }

// Read parses and renders a source. Its errors are the user's to fix, and hold no secrets.
func Read(src Source) (*Config, error) {
	if len(src.Text) > MaxSize {
		return nil, errTooBig
	}
	c := &Config{secret: src.Secret}
	t := &template{values: src.Values}
	text, err := decode(src.Text)
	switch {
	case err != nil:
	case bytes.HasPrefix(bytes.TrimSpace(text), []byte("```")):
		err = ErrorAt(1, "the text starts with a Markdown fence; remove the lines with ```")
	case src.Format == XML || src.Format == Detect && bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")):
		c.xml, err = readXML(text, t)
	default:
		c.data, err = readData(text, t)
	}
	if err != nil {
		return nil, WithoutSecrets(err, src.Secret)
	}
	if c.xml != nil {
		c.xml.AllSecret = src.Secret
	} else {
		t.checkQuotes(c.data, "", src.Secret)
	}
	c.secrets, c.warnings, c.digest = t.secrets, t.warnings, c.computeDigest()
	if c.xml != nil {
		c.xml.Elements = junos.Normalize(c.xml.Elements) // after the digest, which must not change between releases
	}
	return c, nil
}

// Document returns the configuration as XML. The schema may be nil.
func (c *Config) Document(model schema.Schema) (*Document, error) {
	switch {
	case c == nil:
		return &Document{}, nil
	case c.xml != nil:
		return c.xml, nil
	case model.YANG == nil:
		return nil, fmt.Errorf("YAML or JSON cannot be turned into XML without its YANG modules: %s. "+
			"Supply them in the Device's spec.yangRefs or spec.yangFolder, or write the configuration as XML", model.Why())
	}
	doc, err := convert(c.data, model.YANG, c.secret)
	if err = WithoutSecrets(err, c.secret); err != nil && model.Lacking != "" {
		return nil, fmt.Errorf("%w (%s; supply it in the Device's spec.yangRefs)", err, model.Lacking)
	} else if err != nil {
		return nil, err
	}
	doc.Elements = junos.Normalize(doc.Elements)
	return doc, nil
}

var errTooBig = fmt.Errorf("the configuration is larger than the limit of %d MiB; split it into several DeviceConfigs", MaxSize>>20)

var declaration = regexp.MustCompile(`^\s*<\?xml\s[^<>]*\?>`)

// decode returns text as UTF-8, without an XML declaration.
func decode(text []byte) ([]byte, error) {
	// Text that was pasted into a manifest is UTF-8, whatever its declaration still says.
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	if !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0 {
		var err error
		if text, err = xmltree.ToUTF8(text); err != nil {
			return nil, err
		}
	}
	if !utf8.Valid(text) {
		line := 1
		for l := range bytes.Lines(text) {
			if !utf8.Valid(l) {
				break
			}
			line++
		}
		return nil, ErrorAt(line, `the text is not UTF-8 and does not say what it is; save it as UTF-8, `+
			`or start XML with <?xml version="1.0" encoding="ISO-8859-1"?>`)
	}
	found := declaration.Find(text)
	return append(bytes.Repeat([]byte("\n"), bytes.Count(found, []byte("\n"))), text[len(found):]...), nil
}

// FileText returns a login, a key or a certificate as the editor that saved it
// shows it: without a byte-order mark, and from UTF-16 if it is that.
func FileText(data []byte) string {
	if text, err := xmltree.ToUTF8(data); err == nil {
		return string(text)
	}
	return string(data)
}

// AddUsage notes the modules that the configuration refers to. It accepts a nil receiver.
func (c *Config) AddUsage(u schema.Usage) {
	switch {
	case c == nil:
	case c.xml != nil:
		u.AddElements(c.xml.Elements, true)
	default:
		c.data.walk(func(d *datum) {
			if module, _, ok := strings.Cut(strings.TrimPrefix(d.name, "@"), ":"); ok && module != "yang" {
				// An annotation's module, such as ietf-netconf, may not be on offer.
				u.Add(schema.Module{Name: module}, d.form != scalar || !strings.HasPrefix(module, "ietf-netconf") && module != "ietf-origin")
			}
			if xmldiff.IdentityLike.MatchString(d.text) || strings.HasPrefix(d.text, "/") {
				for _, match := range xmldiff.PrefixUse.FindAllStringSubmatch(d.text, -1) {
					u.Add(schema.Module{Name: match[1]}, false)
				}
			}
		})
	}
}

// AddSecrets gives r the values that came from Secrets, and the passwords in the text. It accepts a nil receiver.
func (c *Config) AddSecrets(r *redact.Redactor) {
	if c == nil {
		return
	}
	r.Add(c.secrets...)
	var elements []*xmltree.Element
	if c.xml != nil {
		elements = c.xml.Elements
	} else {
		elements = c.data.outline("")[0].Children
	}
	if r.AddPasswords(elements, nil); c.secret {
		r.AddAll(elements...)
	}
}
