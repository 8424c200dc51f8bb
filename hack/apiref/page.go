package main

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

type schema = apiextensionsv1.JSONSchemaProps

// unexpanded names the fields whose content is Kubernetes' to describe, or only the operator's to read.
var unexpanded = map[string]string{"conditions": "condition", "selector": "label selector", "run": "object"}

// shared names the types that many fields have, by the first place where each occurs.
var shared = map[string]string{"Device spec.checks": "Check", "Check.http.ca": "KeySource", "KeySource.configMapKeyRef": "KeyReference"}

// A section describes one object. A CRD repeats a type wherever it is used, and the page does not.
type section struct {
	title  string
	object schema
}

type page struct {
	// sections are all that have a link so far, and the first few of them are written.
	sections []section
	written  int
}

func (p *page) kind(crd apiextensionsv1.CustomResourceDefinitionSpec) string {
	version := crd.Versions[0]
	root := version.Schema.OpenAPIV3Schema
	var text strings.Builder
	fmt.Fprintf(&text, "\n## %s\n\n%s\n\n`apiVersion: %s/%s`", crd.Names.Kind, prose(root.Description), crd.Group, version.Name)
	for _, name := range crd.Names.ShortNames {
		fmt.Fprintf(&text, ", short name `%s`", name)
	}
	text.WriteString("\n")
	for _, part := range []string{"spec", "status"} {
		p.link(crd.Names.Kind+" "+part, root.Properties[part])
		for ; p.written < len(p.sections); p.written++ {
			text.WriteString(p.section(p.sections[p.written]))
		}
	}
	return text.String()
}

// link returns the anchor of the section for an object, and adds that section if there is none.
func (p *page) link(title string, object schema) string {
	for _, s := range p.sections {
		if reflect.DeepEqual(s.object.Properties, object.Properties) {
			return anchor(s.title)
		}
	}
	p.sections = append(p.sections, section{title, object})
	return anchor(title)
}

func (p *page) section(s section) string {
	text := "\n### " + s.title + "\n\n"
	if whole, extra, found := p.allButOneField(s.object); found {
		return text + fmt.Sprintf("As [%s](%s), without `%s`.\n", whole, anchor(whole), extra)
	}
	text += "| Field | Type | Default | Description |\n|---|---|---|---|\n"
	for _, name := range slices.Sorted(maps.Keys(s.object.Properties)) {
		field, initial := s.object.Properties[name], ""
		if slices.Contains(s.object.Required, name) {
			initial = "required"
		} else if field.Default != nil && field.Type != "object" {
			initial = "`" + strings.Trim(string(field.Default.Raw), `"`) + "`"
		}
		text += fmt.Sprintf("| `%s` | %s | %s | %s |\n", name, p.typeOf(s.title+"."+name, name, field), initial, prose(field.Description))
	}
	if len(s.object.XValidations) > 0 {
		text += "\nThe API server enforces:\n\n"
	}
	for _, rule := range s.object.XValidations {
		text += "- " + prose(rule.Message) + "\n"
	}
	return text
}

// allButOneField finds a large section that is this object and one more field, as a DeviceConfig's spec
// is to a rollout's template.
func (p *page) allButOneField(object schema) (title, extra string, found bool) {
	const large = 10
	for _, s := range p.sections[:p.written] {
		for name := range s.object.Properties {
			others := maps.Clone(s.object.Properties)
			delete(others, name)
			if len(others) >= large && reflect.DeepEqual(others, object.Properties) {
				return s.title, name, true
			}
		}
	}
	return "", "", false
}

func (p *page) typeOf(title, name string, field schema) string {
	switch {
	case field.Items != nil:
		return "list of " + p.typeOf(title, name, *field.Items.Schema) + upTo(field.MaxItems)
	case field.AdditionalProperties != nil:
		return "map of " + p.typeOf(title, name, *field.AdditionalProperties.Schema) + upTo(field.MaxProperties)
	case unexpanded[name] != "":
		return unexpanded[name]
	case slices.Equal(slices.Collect(maps.Keys(field.Properties)), []string{"name"}):
		return "`{name: …}`"
	case len(field.Properties) > 0:
		return "[object](" + p.link(cmp.Or(shared[title], title), field) + ")"
	default:
		return scalarType(field)
	}
}

func scalarType(field schema) string {
	switch {
	case len(field.Enum) > 0:
		var values []string
		for _, value := range field.Enum {
			values = append(values, "`"+strings.Trim(string(value.Raw), `"`)+"`")
		}
		return strings.Join(values, ", ")
	case field.XIntOrString:
		return "count or percentage"
	case field.Format == "date-time":
		return "time"
	case strings.Contains(field.Pattern, "(ms|s|m|h)"):
		return "duration"
	case field.Minimum != nil && field.Maximum != nil:
		return fmt.Sprintf("%.0f to %.0f", *field.Minimum, *field.Maximum)
	default:
		return field.Type
	}
}

func upTo(limit *int64) string {
	if limit == nil {
		return ""
	}
	return fmt.Sprintf(" (up to %d)", *limit)
}

func anchor(title string) string {
	return "#" + strings.NewReplacer(" ", "-", ".", "").Replace(strings.ToLower(title))
}

var markup = regexp.MustCompile("[<|*$`\\\\]")

// prose puts a comment on one line, and keeps Markdown from reading anything into it.
func prose(comment string) string {
	return markup.ReplaceAllString(strings.Join(strings.Fields(comment), " "), `\$0`)
}
