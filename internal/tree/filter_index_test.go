package tree

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// FilterElements has no schema and no index: it tries every element on every node.
func TestIndexedFiltersSelectWhatAScanDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string {
		return strings.ReplaceAll(choices[r.IntN(len(choices))], "#", fmt.Sprint(r.IntN(3)))
	}
	for range 500 {
		var data, filter strings.Builder
		for id := range 4 {
			fmt.Fprintf(&data, "<port><id>%d</id>%s%s%s</port>", id,
				pick("", "<note>#</note>"), pick("", "<limits><rate>#</rate></limits>"), pick("", `<note xmlns="urn:more">#</note>`))
		}
		for range 1 + r.IntN(6) {
			fmt.Fprintf(&filter, "<port>%s%s%s</port>", pick("<id/>", "<id>#</id>"),
				pick("", "<note/>", "<note>#</note>", `<note xmlns="">#</note>`, "<nothing>#</nothing>"),
				pick("", "<limits/>", "<limits><rate>#</rate></limits>", "<limits><rate>many</rate></limits>"))
		}
		root, parsed := top(t, data.String()), elements(t, "<top>"+filter.String()+"</top>")
		got, want := xmltree.Append(nil, Elements(View{}.Filter(root, parsed))...), xmltree.Append(nil, FilterElements(Elements(root), parsed)...)
		expect(t, filter.String()+string(got), filter.String()+string(want))
	}
}

// manyMatches are filters that ask for every third of the first entries of portsXML, and not by their keys.
var manyMatches = []string{
	`<port><note>link %d</note></port>`,
	`<port><medium>s:copper</medium><note>link %d</note><id/></port>`,
	`<port><medium>s:copper</medium><ip xmlns="urn:more"><address><ip>10.0.%d.1</ip></address></ip></port>`,
}

func matchesOf(tb testing.TB, form string, n int) []*xmltree.Element {
	var filter strings.Builder
	for i := range n {
		fmt.Fprintf(&filter, form, 3*i)
	}
	return elements(tb, "<top>"+filter.String()+"</top>")
}

func TestEntryMeetsOnlyTheContentMatchesThatCanHold(t *testing.T) {
	root := loadPorts(t, 3000)
	ports := root.Get("top", "port").schema
	for i, form := range manyMatches {
		filter := matchesOf(t, form, 1000)
		expect(t, strings.Count(View{}.Filter(root, filter).String(), []string{"<note>", "<note>", "<length>"}[i]), []int{1000, 1000, 86}[i])

		f := filterer{values: map[match]yang.Value{}}
		g := f.group(&clause{children: filter[0].Children}, ports)
		for entry := range root.Get("top").Instances(ports) {
			if n := len(g.candidates(nil, entry)); n > 1 {
				t.Fatalf("%s: an entry meets %d of them", form, n)
			}
		}
	}
}

func BenchmarkFilterOfAThousandContentMatches(b *testing.B) {
	bySize(b, func(b *testing.B, n int) {
		root, filter := loadPorts(b, n), matchesOf(b, manyMatches[0], 1000)
		for b.Loop() {
			View{}.Filter(root, filter)
		}
	})
}
