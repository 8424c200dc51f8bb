//go:build interop

package configcheck

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// askYanglint returns yanglint's errors for each configuration, or "". One
// interactive process reads them all, because loading the modules is the
// greater part of its work. An unknown command marks the end of each answer.
func askYanglint(t *testing.T, configurations []string) []string {
	t.Helper()
	dir := t.TempDir()
	if err := os.Symlink(ietfDir(t), filepath.Join(dir, "modules")); err != nil {
		t.Fatal(err)
	}
	script := "searchpath modules\nload " + strings.Join(routerModules, " ") + "\nend-of-answer\n"
	for i, text := range configurations {
		name := fmt.Sprint(i, ".xml")
		if strings.HasPrefix(text, "{") {
			name = fmt.Sprint(i, ".json")
		}
		writeFile(t, filepath.Join(dir, name), text)
		script += "data -t config " + name + "\nend-of-answer\n"
	}
	cmd := exec.CommandContext(t.Context(), peer.Require(t, "yanglint", "libyang2-tools"))
	cmd.Dir, cmd.Stdin, cmd.Env = dir, strings.NewReader(script), append(os.Environ(), "HOME="+dir)
	out, err := cmd.CombinedOutput()
	answers := []string{""}
	for line := range strings.Lines(string(out)) {
		if strings.Contains(line, "end-of-answer") {
			answers = append(answers, "")
		} else if strings.Contains(line, "libyang err") || strings.Contains(line, "[E]") || strings.Contains(line, "libyang[0]") {
			answers[len(answers)-1] += line
		}
	}
	if err != nil || len(answers) != len(configurations)+2 || answers[0] != "" {
		t.Fatalf("yanglint gave %d answers for %d files: %v\n%.2000s", len(answers)-2, len(configurations), err, out)
	}
	return answers[1 : len(answers)-1]
}

// oddValues sit at the edges of the types that the configurations use.
var oddValues = []string{
	"", "0", "1", "-1", "2", "255", "256", "65535", "65536", "4294967295", "4294967296", "1.5", "true", "false", "yes",
	"0.0.0.0", "10.0.0.1", "10.0.0.256", "10.0.0", "10.0.0.0/8", "10.0.0.0/33", "2001:db8::1", "2001:db8::/32", ":::",
	"lo", "eth-none", "broadcast", "point-to-point", "point-to-nowhere", "é",
}

var identities = []string{
	"ietf-ospf:ospfv2", "ietf-ospf:ospfv3", "ietf-ospf:ospf", "ietf-ospf:stub-area", "ietf-ospf:nssa-area", "ietf-ospf:normal-area",
	"ietf-routing:static", "iana-if-type:softwareLoopback", "iana-if-type:nothing", "ietf-interfaces:interface-type", "ietf-key-chain:md5",
}

type mutator struct {
	*rand.Rand
	schema *yang.Schema
}

func pick[T any](m mutator, from []T) T { return from[m.IntN(len(from))] }

// site is an element of a configuration.
type site struct {
	parent, element *xmltree.Element
	node            *yang.Node
}

func sitesBelow(parent *xmltree.Element, node *yang.Node) (sites []site) {
	for _, e := range parent.Children {
		child := node.Child(e.Space, e.Name)
		sites = append(append(sites, site{parent, e, child}), sitesBelow(e, child)...)
	}
	return sites
}

// xmlMutations changes one site. A mutation returns false if the site is not for it.
var xmlMutations = map[string]func(m mutator, s site, all []site) bool{
	"value": func(m mutator, s site, all []site) bool {
		return s.node.Type != nil && !s.node.IsKey && m.setValue(s, all)
	},
	"key": func(m mutator, s site, all []site) bool { return s.node.IsKey && m.setValue(s, all) },
	"reference": func(m mutator, s site, all []site) bool {
		t := s.node.Type
		return t != nil && (t.Builtin == yang.Leafref || t.Builtin == yang.Identityref) && m.setValue(s, all)
	},
	"missing": func(_ mutator, s site, _ []site) bool {
		s.parent.Children = slices.DeleteFunc(s.parent.Children, func(e *xmltree.Element) bool { return e == s.element })
		return true
	},
	"doubled": func(_ mutator, s site, _ []site) bool {
		s.parent.Children = slices.Insert(s.parent.Children, slices.Index(s.parent.Children, s.element), s.element)
		return true
	},
	// A node that the original lacks brings in when, must, mandatory and choices.
	"added": func(m mutator, s site, all []site) bool {
		if len(s.node.DataChildren()) == 0 {
			return false
		}
		for len(s.node.DataChildren()) > 0 {
			child := pick(m, s.node.DataChildren())
			s = site{s.element, xmltree.New(child.Namespace(), child.Name), child}
			s.parent.Add(s.element)
		}
		return s.node.Type == nil || m.setValue(s, all)
	},
}

func (m mutator) setValue(s site, all []site) bool {
	switch t := s.node.Type; {
	case t.Builtin == yang.Identityref:
		module, name, _ := strings.Cut(pick(m, identities), ":")
		s.element.Declare("mutant", m.schema.Module(module).Namespace).Text = "mutant:" + name
	case m.IntN(3) == 0: // a namesake's value makes a key collide, or moves a reference
		namesakes := slices.DeleteFunc(slices.Clone(all), func(o site) bool { return o.node.Name != s.node.Name })
		s.element.Text = pick(m, append(namesakes, s)).element.Text
	default:
		s.element.Text = pick(m, oddValues)
	}
	return true
}

func (m mutator) mutateXML(t *testing.T, text, kind string) string {
	elements, err := xmltree.ParseAll([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	top := xmltree.New("", "top", elements...)
	sites := sitesBelow(top, m.schema.Root)
	for done := false; !done; {
		done = xmlMutations[kind](m, pick(m, sites), sites)
	}
	return string(xmltree.AppendIndented(nil, top.Children...))
}

// mutateJSON removes a member, doubles a list entry, or gives a member another
// value, which may be of another JSON type.
func (m mutator) mutateJSON(t *testing.T, text string) string {
	var top map[string]any
	if err := json.Unmarshal([]byte(text), &top); err != nil {
		t.Fatal(err)
	}
	object := pick(m, objectsIn(top))
	name := pick(m, slices.Sorted(maps.Keys(object)))
	switch entries, isList := object[name].([]any); {
	case m.IntN(4) == 0:
		delete(object, name)
	case isList:
		object[name] = append(entries, pick(m, entries))
	default:
		object[name] = pick(m, []any{pick(m, oddValues), pick(m, identities), m.IntN(20), m.IntN(70000), m.IntN(2) == 0})
	}
	mutant, err := json.MarshalIndent(top, "", " ")
	if err != nil {
		t.Fatal(err)
	}
	return string(mutant)
}

func objectsIn(value any) (objects []map[string]any) {
	switch value := value.(type) {
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			objects = append(objects, objectsIn(value[name])...)
		}
		if len(value) > 0 {
			objects = append(objects, value)
		}
	case []any:
		for _, entry := range value {
			objects = append(objects, objectsIn(entry)...)
		}
	}
	return objects
}

func TestInteropMutantsGetYanglintsVerdict(t *testing.T) {
	c, stems := routers(t)
	m := mutator{rand.New(rand.NewPCG(7950, 6020)), c.schema}
	var mutants, kinds []string
	seen := map[string]bool{}
	for _, stem := range stems {
		seen[m.unchanged(t, stem)] = true
	}
	for len(mutants) < 3000 {
		var mutant string
		kind := pick(m, append(slices.Sorted(maps.Keys(xmlMutations)), "json", "json"))
		if kind == "json" {
			mutant = m.mutateJSON(t, readFile(t, pick(m, stems)+".json"))
		} else {
			mutant = m.mutateXML(t, readFile(t, pick(m, stems)+".xml"), kind)
		}
		if !seen[mutant] {
			seen[mutant], mutants, kinds = true, append(mutants, mutant), append(kinds, kind)
		}
	}
	agreed := map[string]int{}
	for i, complaint := range askYanglint(t, mutants) {
		_, errs := c.check(t.Context(), []byte(mutants[i]))
		if valid := len(errs) == 0; valid == (complaint == "") {
			agreed[fmt.Sprintf("%s valid=%v", kinds[i], valid)]++
		} else {
			t.Errorf("mutant %d (%s): we say %q, and yanglint says %q", i, kinds[i], errs.Error(), complaint)
		}
	}
	t.Log(agreed)
	for _, kind := range []string{"value", "key", "reference", "missing", "added", "json"} {
		if agreed[kind+" valid=true"] < 10 || agreed[kind+" valid=false"] < 10 {
			t.Errorf("the %s mutants are too one-sided to tell anything", kind)
		}
	}
}

// unchanged returns what mutateXML would if its mutation changed nothing.
func (mutator) unchanged(t *testing.T, stem string) string {
	elements, err := xmltree.ParseAll([]byte(readFile(t, stem+".xml")))
	if err != nil {
		t.Fatal(err)
	}
	return string(xmltree.AppendIndented(nil, elements...))
}
