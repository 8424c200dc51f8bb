//go:build interop

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// randomEdit is one operation on a node of testdata/edits.yang.
type randomEdit struct {
	xml, operation string
	// For a step of the user-ordered list: which one goes where.
	step, insert, anchor string
}

type editor struct{ *rand.Rand }

func (e editor) pick(choices ...string) string { return choices[e.IntN(len(choices))] }
func (e editor) digit() string                 { return e.pick("1", "2", "3") }
func (e editor) leaf(name string) string       { return "<" + name + ">" + e.digit() + "</" + name + ">" }
func (e editor) maybe(text string) string      { return e.pick("", text) }

func (e editor) edit() randomEdit {
	edit := randomEdit{operation: e.pick("merge", "merge", "replace", "create", "delete", "remove")}
	removes := edit.operation == "delete" || edit.operation == "remove"
	node := func(name, attributes, keys, content string) string {
		if removes {
			content = ""
		}
		return fmt.Sprintf(`<%s nc:operation="%s"%s>%s%s</%[1]s>`, name, edit.operation, attributes, keys, content)
	}
	// Yuma123 wants a valid value even in a leaf that is deleted.
	value := func(name string) string { return node(name, "", e.digit(), "") }
	partKeys := e.leaf("row") + "<column>1</column>"
	edit.xml = e.pick(
		value(e.pick("word", "level")),
		value(e.pick("round", "width", "height")),
		value("tag"),
		node("options", "", "", e.maybe("<flag/>")+e.maybe(e.leaf("size"))),
		"<options>"+value("size")+"</options>",
		node("item", "", e.leaf("name"), e.maybe(e.leaf("size"))+e.maybe("<part>"+partKeys+e.leaf("word")+"</part>")),
		"<item>"+e.leaf("name")+value("size")+"</item>",
		"<item>"+e.leaf("name")+node("part", "", partKeys, e.maybe(e.leaf("word")))+"</item>",
	)
	if e.IntN(4) == 0 {
		order, attributes := e.Perm(3), ""
		edit.step, edit.anchor = fmt.Sprint(order[0]), fmt.Sprint(order[1])
		if edit.insert = e.pick("", "first", "last", "before", "after"); edit.insert != "" && !removes {
			attributes = ` y:insert="` + edit.insert + `"`
			if edit.insert == "before" || edit.insert == "after" {
				attributes += ` y:key="[e:name='` + edit.anchor + `']"`
			}
		}
		edit.xml = node("step", attributes, "<name>"+edit.step+"</name>", e.maybe(e.leaf("size")))
	}
	edit.xml = `<top xmlns="urn:example:edits" xmlns:e="urn:example:edits" xmlns:y="` + wire.NSYANG + `">` + edit.xml + `</top>`
	return edit
}

// placedIn reports whether the step is where the edit asked for it.
func (e randomEdit) placedIn(order string) bool {
	return map[string]bool{
		"first": strings.HasPrefix(order, e.step), "last": strings.HasSuffix(order, e.step),
		"before": strings.Contains(order, e.step+e.anchor), "after": strings.Contains(order, e.anchor+e.step),
	}[e.insert]
}

// outcome is what an edit did to a server's candidate.
type outcome struct {
	tag   wire.Tag // empty for ok
	data  string   // with all siblings sorted
	order string   // of the steps
}

func sortedText(e *xmltree.Element) string {
	var children []string
	for _, child := range e.Children {
		children = append(children, sortedText(child))
	}
	slices.Sort(children)
	return e.Name + "(" + e.Value() + strings.Join(children, " ") + ")"
}

var errorTag = regexp.MustCompile(`<error-tag>(.*?)<`)

const getCandidate = `<get-config><source><candidate/></source></get-config>`

func applyEdit(t *testing.T, client *bare.Client, config string) (result outcome) {
	t.Helper()
	_, err := client.Call(strings.Replace(bare.Edit(config), "<config", "<error-option>rollback-on-error</error-option><config", 1))
	if errors.Is(err, bare.ErrRefused) {
		result.tag = wire.Tag(errorTag.FindStringSubmatch(err.Error())[1])
	} else {
		noError(t, err)
	}
	// An empty non-presence container means nothing (RFC 7950, 7.5.7).
	if top := callForData(t, client, getCandidate).Child("top"); top != nil && len(top.Children) > 0 {
		result.data = sortedText(top)
		for _, step := range top.ChildrenNamed("step") {
			result.order += step.ChildText("name")
		}
	}
	return result
}

// explain names the rule that Yuma123 breaks, if ours is the outcome that it demands.
func explain(edit randomEdit, before, yuma, ours outcome) string {
	switch {
	case ours.tag != "":
		return ""
	case edit.operation == "remove" && yuma.tag == "" && len(before.data) <= len(ours.data) && len(ours.data) < len(yuma.data):
		return "RFC 6241, 7.2: remove of what does not exist is ignored. Yuma123 creates it if its parent is new too"
	case edit.operation == "replace" && strings.Contains(edit.xml, "<tag ") && yuma.tag == wire.TagDataExists && ours.data == before.data:
		return "RFC 7950, 7.7.9: replace of a leaf-list entry that exists succeeds. Yuma123 answers data-exists"
	case edit.operation != "create" && yuma.tag == "" && yuma.data == ours.data && yuma.order == before.order && edit.placedIn(ours.order):
		return "RFC 7950, 7.8.6: merge or replace with insert moves an entry. Yuma123 leaves it where it is"
	case (edit.insert == "before" || edit.insert == "after") && yuma.tag == wire.TagBadAttribute && edit.placedIn(ours.order):
		return "RFC 7950, 7.8.6: key names the entry to insert beside. Yuma123 answers bad-attribute"
	default:
		return ""
	}
}

func TestInteropRandomEditsGiveTheSameDataAsYumaButWhereItBreaksAnRFC(t *testing.T) {
	module, err := filepath.Abs("testdata/edits.yang")
	noError(t, err)
	yuma := peer.StartYuma(t, peer.YumaOptions{Modules: []string{module}})
	conn, err := net.Dial("tcp", yuma.Address)
	noError(t, err)
	theirs, err := bare.Login(conn, yuma.ClientConfig())
	noError(t, err)
	defer theirs.Close()
	ours := serveAsAdmin(t, "--module", module).admin()

	e, counts := editor{rand.New(rand.NewPCG(1, 2))}, map[string]int{}
	var before outcome
	for range 2000 {
		edit := e.edit()
		want, got := applyEdit(t, theirs, edit.xml), applyEdit(t, ours, edit.xml)
		verdict := "the same"
		if got != want {
			if verdict = explain(edit, before, want, got); verdict == "" {
				t.Errorf("%s\n before %v\n   Yuma %v\n   ours %v", edit.xml, before, want, got)
			}
			// Both go on from our data.
			_, err := theirs.Call(`<discard-changes/>`, bare.Edit(callForData(t, ours, getCandidate).Child("top").String()))
			noError(t, err)
		}
		counts[verdict]++
		before = got
	}
	for verdict, n := range counts {
		t.Logf("%4d %s", n, verdict)
	}
}
