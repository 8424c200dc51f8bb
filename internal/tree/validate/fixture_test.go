package validate

import (
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// A fixture is a validator for a module "m" in the namespace "urn:m".
type fixture struct {
	*Validator
	t testing.TB
}

func load(t testing.TB, body string, others ...string) fixture {
	t.Helper()
	module := `module m { yang-version 1.1; namespace "urn:m"; prefix m; ` + body + "}"
	schema, err := yang.LoadText(yang.Options{}, append(others, module)...)
	if err != nil {
		t.Fatal(err)
	}
	return fixture{New(schema), t}
}

func (f fixture) elements(xml string) []*xmltree.Element {
	f.t.Helper()
	config, err := xmltree.Parse([]byte(`<config xmlns="urn:m" xmlns:m="urn:m" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">` + xml + "</config>"))
	if err != nil {
		f.t.Fatal(err)
	}
	return config.Children
}

func (f fixture) data(xml string) *tree.Node {
	f.t.Helper()
	root, errs := tree.Decoder{Schema: f.schema, State: true}.XML(f.elements(xml))
	if errs != nil {
		f.t.Fatal(errs)
	}
	return root
}

func (f fixture) edit(root *tree.Node, xml string) *tree.Node {
	f.t.Helper()
	root, errs := tree.Edit(f.schema, root, f.elements(xml), tree.EditOptions{})
	if errs != nil {
		f.t.Fatal(errs)
	}
	return root
}

func xmlOf(root *tree.Node) string {
	return strings.ReplaceAll(string(tree.AppendXML(nil, root)), ` xmlns="urn:m"`, "")
}

// faults writes errors as "app-tag or tag, then path", sorted.
func faults(errs tree.Errors) string {
	var all []string
	for _, e := range errs {
		tag := e.AppTag
		if tag == "" {
			tag = e.Tag
		}
		all = append(all, tag+" "+strings.TrimPrefix(e.Path.String(), "/m:"))
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}
