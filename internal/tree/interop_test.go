//go:build interop

package tree

import (
	"bytes"
	"cmp"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// plainJSON decodes JSON without our code. It sorts arrays, because the corpus has only system-ordered lists.
func plainJSON(data []byte) any {
	var v any
	if err := json.Unmarshal(data, &v); err != nil {
		panic(err)
	}
	var sortArrays func(v any)
	sortArrays = func(v any) {
		switch v := v.(type) {
		case map[string]any:
			for _, member := range v {
				sortArrays(member)
			}
		case []any:
			for _, item := range v {
				sortArrays(item)
			}
			slices.SortFunc(v, func(a, b any) int { return slices.Compare(must(json.Marshal(a)), must(json.Marshal(b))) })
		}
	}
	sortArrays(v)
	return v
}

// plainXML lists elements whatever their order, and whatever prefixes their values use.
func plainXML(elements []*xmltree.Element) string {
	var all []string
	for _, el := range elements {
		prefix, value := splitName(el.Text)
		space, _ := el.Namespace(prefix)
		all = append(all, el.Space+" "+el.Name+"="+value+" "+cmp.Or(space, prefix)+"{\n"+plainXML(el.Children)+"}\n")
	}
	slices.Sort(all)
	return strings.Join(all, "")
}

var routerModules = []string{"ietf-interfaces", "iana-if-type", "ietf-ip", "ietf-routing", "ietf-ospf", "ietf-key-chain"}

// routers returns the folder of the modules, a decoder for them, and the XML files of the corpus.
func routers(t *testing.T) (string, Decoder, []string) {
	t.Helper()
	dir := filepath.Join(peer.Corpus(t), "yang", "ietf")
	files := must(filepath.Glob(filepath.Join(peer.Corpus(t), "router-configs", "*", "*.xml")))
	expect(t, len(files), 50)
	return dir, Decoder{Schema: must(yang.Load(yang.Options{Sources: []yang.Source{yang.Dir(dir)}}, routerModules...))}, files
}

func TestInteropYanglintReadsOurXMLAsOurJSON(t *testing.T) {
	yanglint := peer.Require(t, "yanglint", "libyang2-tools")
	dir, d, files := routers(t)
	args := []string{"-t", "config", "-f", "json", "-p", dir}
	for _, module := range routerModules {
		args = append(args, must(filepath.Glob(filepath.Join(dir, module+"[.@]*")))[0])
	}
	var roots []*Node
	for _, file := range files {
		root, errs := d.JSON(must(os.ReadFile(strings.TrimSuffix(file, "xml") + "json")))
		ours := filepath.Join(t.TempDir(), "ours.xml")
		expect(t, cmp.Or(errs.Err(), os.WriteFile(ours, AppendXML(nil, root), 0o600)), nil)
		args, roots = append(args, ours), append(roots, root)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), yanglint, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err, stderr.String())
	}
	documents := json.NewDecoder(bytes.NewReader(out))
	for i, root := range roots {
		var theirs json.RawMessage
		expect(t, documents.Decode(&theirs), nil)
		if diff := gocmp.Diff(plainJSON(theirs), plainJSON(AppendJSON(nil, root))); diff != "" {
			t.Errorf("%s:\n%s", files[i], diff)
		}
	}
}

func TestInteropRouterConfigurationsConvertBothWays(t *testing.T) {
	_, d, files := routers(t)
	for _, file := range files {
		xml, jsonText := must(xmltree.ParseAll(must(os.ReadFile(file)))), must(os.ReadFile(strings.TrimSuffix(file, "xml")+"json"))
		fromXML, xmlErrs := d.XML(xml)
		fromJSON, jsonErrs := d.JSON(jsonText)
		if xmlErrs != nil || jsonErrs != nil || !Equal(fromXML, fromJSON) {
			t.Fatalf("%s: errors %v %v, differences %v", file, xmlErrs, jsonErrs, Diff(fromXML, fromJSON))
		}
		if diff := gocmp.Diff(plainJSON(jsonText), plainJSON(AppendJSON(nil, fromXML))); diff != "" {
			t.Errorf("%s as JSON:\n%s", file, diff)
		}
		if diff := gocmp.Diff(plainXML(xml), plainXML(Elements(fromJSON))); diff != "" {
			t.Errorf("%s from JSON:\n%s", file, diff)
		}
	}
}

func TestInteropDeviceRepliesSurviveRewriting(t *testing.T) {
	files := must(filepath.Glob(filepath.Join(peer.Corpus(t), "device-replies", "*.xml")))
	expect(t, len(files), 3)
	for _, file := range files {
		reply := must(xmltree.Options{Lenient: true}.ParseAll(must(os.ReadFile(file))))
		if diff := gocmp.Diff(plainXML(reply), plainXML(must(xmltree.ParseAll(xmltree.AppendIndented(nil, reply...))))); diff != "" {
			t.Errorf("%s:\n%s", file, diff)
		}
	}
}
