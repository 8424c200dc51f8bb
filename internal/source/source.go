// Package source turns configuration as a user gave it into a document. It
// handles encodings, NETCONF's wrappers, YAML and JSON, and templates.
package source

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/packed"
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
//
// A tree takes ten times the room of its text. So it keeps the source packed, and
// parses it again when the tree is needed after a rest.
type Config struct {
	text     packed.Text
	sum      [sha256.Size]byte
	from     Source // without its text
	parsed   packed.Recent[content]
	secrets  []string // the values from Secrets that were used, and the texts that they went into
	digest   string
	warnings []string
}

type content struct {
	xml  *Document // either this
	data *datum    // or this, which takes a schema to become a document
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
	t := &template{values: src.Values}
	parsed, err := parse(src, t)
	if err != nil {
		return nil, WithoutSecrets(err, src.Secret)
	}
	if parsed.data != nil {
		t.checkQuotes(parsed.data, "", src.Secret)
	}
	c := &Config{text: packed.Pack(src.Text), sum: sha256.Sum256(src.Text), from: src, warnings: t.warnings, digest: parsed.digest()}
	for _, secret := range t.secrets {
		c.secrets = append(c.secrets, strings.Clone(secret))
	}
	c.from.Text, c.from.Values = nil, maps.Clone(src.Values)
	c.parsed.Hold(parsed.normalized()) // after the digest, which must not change between releases
	return c, nil
}

// Source returns what the configuration was read from.
func (c *Config) Source() Source {
	src := c.from
	src.Text = c.text.Bytes()
	return src
}

// Size is the length of its source. It accepts a nil receiver.
func (c *Config) Size() int {
	if c == nil {
		return 0
	}
	return c.text.Len()
}

// IsFrom reports whether reading src would give c again. It accepts a nil receiver.
func (c *Config) IsFrom(src Source) bool {
	return c != nil && c.from.Format == src.Format && c.from.Secret == src.Secret &&
		maps.Equal(c.from.Values, src.Values) && c.sum == sha256.Sum256(src.Text)
}

func (c *Config) content() *content {
	return c.parsed.Get(func() *content {
		parsed, _ := parse(c.Source(), &template{values: c.from.Values}) // it had no error the first time
		return parsed.normalized()
	})
}

func parse(src Source, t *template) (*content, error) {
	c := &content{}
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
	if err == nil && c.xml != nil {
		c.xml.AllSecret = src.Secret
	}
	return c, err
}

func (c *content) normalized() *content {
	if c.xml != nil {
		c.xml.Elements = junos.Normalize(c.xml.Elements)
	}
	return c
}

// Document returns the configuration as XML. The schema may be nil.
func (c *Config) Document(model schema.Schema) (*Document, error) {
	if c == nil {
		return &Document{}, nil
	}
	parsed := c.content()
	switch {
	case parsed.xml != nil:
		return parsed.xml, nil
	case model.YANG == nil:
		return nil, fmt.Errorf("YAML or JSON cannot be turned into XML without its YANG modules: %s. "+
			"Supply them in the Device's spec.yangRefs or spec.yangFolder, or write the configuration as XML", model.Why())
	}
	doc, err := convert(parsed.data, model.YANG, c.from.Secret)
	if err = WithoutSecrets(err, c.from.Secret); err != nil && model.Lacking != "" {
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
	if c == nil {
		return
	}
	if parsed := c.content(); parsed.xml != nil {
		u.AddElements(parsed.xml.Elements, true)
	} else {
		parsed.data.walk(func(d *datum) {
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
	if parsed := c.content(); parsed.xml != nil {
		elements = parsed.xml.Elements
	} else {
		elements = parsed.data.outline("")[0].Children
	}
	if r.AddPasswords(elements, nil); c.from.Secret {
		r.AddAll(elements...)
	}
}
