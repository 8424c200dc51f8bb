package source

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// datum is a YAML or JSON value. A scalar keeps its text as written, since only the model knows its type.
type datum struct {
	form   form
	name   string // as a member of a mapping
	text   string
	items  []*datum
	line   int
	secret bool
	curly  bool // it was written in curly quotes
}

type form uint8

const (
	null form = iota
	scalar
	sequence
	mapping
)

func (f form) String() string { return [...]string{"null", "a value", "a list", "a mapping"}[f] }

func (d *datum) member(name string) *datum {
	if i := slices.IndexFunc(d.items, func(m *datum) bool { return m.name == name }); i >= 0 {
		return d.items[i]
	}
	return nil
}

// isNothing reports whether d is null or [null], which is RFC 7951's value of the type empty.
func (d *datum) isNothing() bool {
	return d.form == null || d.form == sequence && len(d.items) == 1 && d.items[0].form == null
}

// removes reports whether d, which may be nil, holds annotations that remove their node.
func (d *datum) removes() bool {
	return d != nil && slices.ContainsFunc(d.items, func(a *datum) bool {
		return isOperation(a.name) && (a.text == "remove" || a.text == "delete")
	})
}

func isOperation(annotation string) bool {
	return annotation == "ietf-netconf:operation" || annotation == "operation"
}

func (d *datum) walk(visit func(*datum)) {
	visit(d)
	for _, item := range d.items {
		item.walk(visit)
	}
}

// outline returns d as elements without namespaces, which takes no model.
func (d *datum) outline(name string) (elements []*xmltree.Element) {
	if d.form == sequence {
		for _, item := range d.items {
			elements = append(elements, item.outline(name)...)
		}
		return elements
	}
	e := xmltree.NewText("", name, d.text)
	for _, m := range d.items {
		e.Add(m.outline(m.name[strings.Index(m.name, ":")+1:])...)
	}
	return append(elements, e)
}

// readData returns one mapping with the top-level members of all documents in text.
func readData(text []byte, t *template) (*datum, error) {
	documents, err := parseData(text)
	if err != nil {
		return nil, err
	}
	r := dataReader{template: t}
	root := &datum{form: mapping}
	for _, node := range documents {
		d, err := r.read(node, 0)
		if err != nil {
			return nil, err
		}
		if d.form == mapping && len(d.items) == 1 && slices.Contains([]string{"data", "config", "ietf-restconf:data"}, d.items[0].name) {
			d = d.items[0]
		}
		if d.form != mapping && d.form != null {
			return nil, ErrorAt(d.line, "expected XML, or a mapping with members such as ietf-interfaces:interfaces, but found %s", d.form)
		}
		root.items = append(root.items, d.items...)
	}
	for _, m := range root.items {
		if !strings.Contains(m.name, ":") {
			return nil, ErrorAt(m.line, "the top-level member %q lacks its module, as in ietf-interfaces:interfaces", m.name)
		}
	}
	if len(root.items) == 0 {
		return nil, errEmpty
	}
	return root, nil
}

var yamlError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

func parseData(text []byte) ([]*yaml.Node, error) {
	if json.Valid(text) { // which has escapes that YAML lacks
		r := jsonReader{Decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
		r.UseNumber()
		node, err := r.read()
		return []*yaml.Node{node}, err
	}
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return documents, nil
		}
		if err != nil {
			fault := &inputError{message: err.Error(), harmless: "the text is not valid YAML or JSON"}
			if match := yamlError.FindStringSubmatch(err.Error()); match != nil {
				fault.line, _ = strconv.Atoi(match[1])
				fault.message = "not valid YAML or JSON: " + match[2]
			}
			if line, cause := pasteDamage(text); cause != "" {
				hint := fmt.Sprintf("; line %d %s", line, cause)
				fault.message, fault.harmless = fault.message+hint, fault.harmless+hint
			}
			return nil, fault
		}
		documents = append(documents, document.Content...)
	}
}

// pasteDamage finds the first line with something that is hard to see and that the parser's own message does not name.
func pasteDamage(text []byte) (line int, cause string) {
	isJSON := bytes.HasPrefix(bytes.TrimSpace(text), []byte("{"))
	for content := range strings.Lines(string(text)) {
		line++
		rest := strings.TrimLeft(content, " ")
		switch {
		case strings.HasPrefix(rest, "\t") && !isJSON:
			return line, "is indented with a tab, and YAML takes only spaces"
		case strings.HasPrefix(rest, "\u00a0") || strings.HasPrefix(rest, "-\u00a0") || strings.Contains(rest, ":\u00a0"):
			return line, "has a no-break space; replace it with a plain one"
		case strings.HasPrefix(strings.TrimSpace(rest), "//"), strings.HasPrefix(strings.TrimSpace(rest), "/*"):
			return line, "is a comment of JavaScript's; start it with #"
		}
	}
	return 0, ""
}

// jsonReader reads valid JSON into the nodes that the YAML parser would give.
type jsonReader struct {
	*json.Decoder
	text          []byte
	line, counted int
}

func (r *jsonReader) read() (*yaml.Node, error) {
	token, err := r.Token()
	if err != nil {
		return nil, err
	}
	offset := int(r.InputOffset())
	r.line, r.counted = r.line+bytes.Count(r.text[r.counted:offset], []byte("\n")), offset
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Line: r.line}
	switch token := token.(type) {
	case nil:
		node.Tag = "!!null"
	case bool:
		node.Value = strconv.FormatBool(token)
	case json.Number:
		node.Value = token.String()
	case string:
		node.Value = token
	case json.Delim:
		if node.Kind = yaml.SequenceNode; token == '{' {
			node.Kind = yaml.MappingNode
		}
		for r.More() {
			item, err := r.read()
			if err != nil {
				return nil, err
			}
			node.Content = append(node.Content, item)
		}
		_, err = r.Token()
	}
	return node, err
}

type dataReader struct {
	template *template
	size     int // with aliases expanded
}

func (r *dataReader) read(node *yaml.Node, depth int) (*datum, error) {
	if r.size += 2 + len(node.Value); r.size > MaxSize {
		return nil, errTooBig
	}
	if depth > xmltree.DefaultMaxDepth {
		return nil, ErrorAt(node.Line, "the data is nested too deeply, or an alias refers to itself")
	}
	d := &datum{line: node.Line}
	var err error
	switch {
	case node.Kind == yaml.AliasNode:
		return r.read(node.Alias, depth+1)
	case node.Kind == yaml.MappingNode:
		d.form = mapping
		err = r.members(d, node.Content, depth)
	case node.Kind == yaml.SequenceNode && len(node.Content) == 0:
		// Argo CD's actions turn [null] into [], so the two must have one meaning and one digest.
		d.form, d.items = sequence, []*datum{{line: node.Line}}
	case node.Kind == yaml.SequenceNode:
		d.form, d.items = sequence, make([]*datum, len(node.Content))
		for i := 0; i < len(d.items) && err == nil; i++ {
			d.items[i], err = r.read(node.Content[i], depth+1)
		}
	case !strings.HasPrefix(node.Tag, "!!") || node.Tag == "!!binary":
		err = ErrorAt(node.Line, "the YAML tag %s has no meaning here; put a value that starts with ! in quotes", node.Tag)
	case !isXMLText(node.Value):
		err = ErrorAt(node.Line, "a value has a control character, and NETCONF cannot carry that")
	case node.Tag != "!!null":
		d.form, d.curly = scalar, inCurlyQuotes(node.Value)
		d.text, d.secret, err = r.template.render(node.Value, node.Line)
	}
	return d, err
}

func (r *dataReader) members(d *datum, content []*yaml.Node, depth int) error {
	var merged []*datum
	seen := map[string]bool{}
	for pair := range slices.Chunk(content, 2) {
		key := pair[0]
		value, err := r.read(pair[1], depth+1)
		switch {
		case err != nil:
			return err
		case key.Tag == "!!merge" && value.form == sequence:
			merged = append(merged, value.items...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case seen[key.Value]:
			return ErrorAt(key.Line, "%q is given twice; keep one", key.Value)
		default:
			seen[key.Value], value.name, value.line = true, key.Value, key.Line
			d.items = append(d.items, value)
		}
	}
	for _, from := range merged {
		if from.form != mapping {
			return ErrorAt(from.line, "<< takes a mapping, such as *name, not %s", from.form)
		}
		for _, m := range from.items {
			if !seen[m.name] {
				seen[m.name], d.items = true, append(d.items, m)
			}
		}
	}
	return nil
}
