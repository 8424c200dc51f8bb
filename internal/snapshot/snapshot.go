// Package snapshot is how the operator hands a device's configuration to "kubectl belay".
package snapshot

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// A snapshot is asked for and answered in one Secret, so that only those who may
// read Secrets get a device's configuration. The type carries the version of
// this exchange.
const (
	// Prefix starts the Secret's name.
	Prefix = "belay-snapshot-"
	// Type is the Secret's type.
	Type = "netconf.belay.dev/snapshot-v1"
	// DeviceKey holds the Device's name.
	DeviceKey = "device"
	// FilterKey may hold a subtree filter (RFC 6241, section 6).
	FilterKey = "filter"
	// AnswerKey is where the operator adds the encoded Snapshot.
	AnswerKey = "answer.json.gz"
)

// Snapshot is a device's running configuration, or the reason why there is none.
type Snapshot struct {
	// XML and Values render to the configuration, as a DeviceConfig's do.
	XML    string            `json:"xml,omitempty"`
	Values map[string]string `json:"values,omitempty"`
	// Omitted holds the paths of the passwords and other secrets that XML leaves out.
	Omitted []string `json:"omitted,omitempty"`
	// NoSchema says why passwords could be told only by their names and looks.
	NoSchema string `json:"noSchema,omitempty"`
	Problem  string `json:"problem,omitempty"`
	// Model takes the place of the rest in the answer to a ModelKey.
	Model *Model `json:"model,omitempty"`
}

// verbatim names an empty value. Before a text, it keeps the line breaks around
// that text from being taken for a formatter's.
const verbatim = "verbatim"

// Of writes elements so that rendering gives them back.
func Of(elements []*xmltree.Element) Snapshot {
	var snapshot Snapshot
	literal := strings.NewReplacer("${", "$${").Replace
	var protect func(e *xmltree.Element)
	protect = func(e *xmltree.Element) {
		if e.Text = literal(e.Text); ownsItsLineBreaks(e) {
			e.Text, snapshot.Values = "${"+verbatim+"}"+e.Text, map[string]string{verbatim: ""}
		}
		for i := range e.Attrs {
			e.Attrs[i].Value = literal(e.Attrs[i].Value)
		}
		for _, child := range e.Children {
			protect(child)
		}
	}
	var xml []byte
	for _, e := range elements {
		e = e.Clone()
		protect(e)
		xml = xmltree.AppendIndented(xml, e)
	}
	snapshot.XML = string(xml)
	return snapshot
}

// Elements undoes Of.
func (s Snapshot) Elements() ([]*xmltree.Element, error) {
	if s.XML == "" {
		return nil, nil
	}
	config, err := (&record.Source{Text: s.XML, Format: source.XML, Values: s.Values}).Read()
	if err != nil {
		return nil, err
	}
	doc, err := config.Document(schema.Schema{})
	if err != nil {
		return nil, err
	}
	return doc.Elements, nil
}

// ownsItsLineBreaks reports a one-line value between line breaks, such as a
// banner. Had a formatter put them there, it would have indented the end tag.
func ownsItsLineBreaks(e *xmltree.Element) bool {
	value := e.Value()
	before, after, _ := strings.Cut(e.Text, value)
	return value != "" && !strings.Contains(value, "\n") && strings.Contains(before, "\n") && strings.HasSuffix(after, "\n")
}

// Encode returns the snapshot as gzipped JSON that fits in a Secret.
func (s Snapshot) Encode() ([]byte, error) {
	var out bytes.Buffer
	zip := gzip.NewWriter(&out)
	if err := json.NewEncoder(zip).Encode(s); err != nil {
		return nil, err
	}
	if err := zip.Close(); err != nil || out.Len() <= record.MaxStored {
		return out.Bytes(), err
	}
	return Snapshot{Problem: fmt.Sprintf(
		"the configuration is over a Secret's limit of %d KiB, compressed. Take a part of it, with a filter", record.MaxStored>>10)}.Encode()
}

// Decode undoes Encode.
func Decode(data []byte) (Snapshot, error) {
	var s Snapshot
	zip, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		err = json.NewDecoder(io.LimitReader(zip, record.MaxInflated)).Decode(&s)
	}
	if err != nil {
		return s, fmt.Errorf("the operator's answer is damaged: %w", err)
	}
	return s, nil
}
