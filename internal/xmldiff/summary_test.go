package xmldiff_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

type dropping struct{ *xmldiff.Summary }

func (d dropping) Leave(e *xmltree.Element) bool {
	d.Summary.Leave(e)
	return false
}

func summary(t *testing.T, xml string) *xmldiff.Summary {
	t.Helper()
	s := &xmldiff.Summary{}
	kept, err := xmltree.Options{Sink: dropping{s}, MaxElements: 5}.ParseAll([]byte(xml))
	if err != nil || len(kept) > 0 {
		t.Fatalf("kept %v: %v", kept, err)
	}
	return s
}

func TestASummaryTellsReadsApartWithoutTheirTrees(t *testing.T) {
	one, two := "1 <mtu>1</mtu>", "2 <mtu>2</mtu>"
	running := ports(one, two) + system("<password>a</password>")
	tests := map[string]struct {
		candidate, again string
		want             []string
	}{
		"formatting":               {"<system>\n <password>a</password>\n <host>h</host>\n</system>\n" + ports(one, two), running, nil},
		"a value":                  {strings.Replace(running, "<mtu>2", "<mtu>3", 1), running, []string{"/ports/port/mtu"}},
		"values that change place": {ports("1 <mtu>2</mtu>", "2 <mtu>1</mtu>") + system("<password>a</password>"), running, []string{"/ports/port/mtu"}},
		"an order":                 {ports(two, one) + system("<password>a</password>"), running, []string{"/ports/port/id", "/ports/port/mtu"}},
		"an empty element":         {running + "<ssh/>", running, []string{"/ssh"}},
		"an attribute":             {strings.Replace(running, "<port>", `<port inactive="inactive">`, 1), running, []string{"/ports/port/@inactive"}},
		"an unsteady value":        {ports(one, two) + system("<password>b</password>"), ports(one, two) + system("<password>c</password>"), nil},
		"an unsteady value, gone":  {ports(one, two) + system(""), ports(one, two) + system("<password>c</password>"), []string{"/system/password"}},
		"an unsteady order, and a value": {
			ports(two, "1 <mtu>3</mtu>") + system("<password>a</password>"), ports(two, one) + system("<password>a</password>"), []string{"/ports/port/mtu"},
		},
	}
	for name, tt := range tests {
		if got := summary(t, running).Differences(summary(t, tt.candidate), summary(t, tt.again)); !slices.Equal(got, tt.want) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestAWitnessLooksPastValuesThatDifferOnEveryRead(t *testing.T) {
	read := func(place, password string) []*xmltree.Element {
		return top(system(place + "<password>" + password + "</password>"))
	}
	o := xmldiff.Options{Unsteady: xmldiff.Unsteady{}.And(read("", "a"), read("", "b"))}
	w, _ := stored(t, o.Witness(read("", "c"), read("<place>p</place>", "d")))
	if was, is := w.Judge(read("", "e")), w.Judge(read("<place>p</place>", "f")); was != xmldiff.Old || is != xmldiff.New || w.Blind() {
		t.Errorf("got %v and %v", was, is)
	}
	if !o.Witness(read("", "c"), read("", "d")).Blind() {
		t.Error("a change of the unsteady value alone seems to show")
	}
}

func TestWhichSpellingsAreTheValueThatWasSent(t *testing.T) {
	for want, pairs := range map[xmldiff.Likeness][][2]string{
		xmldiff.Equivalent: {
			{"a\nb", "\n a  \n b \n"}, {"2001:DB8:0::1", "2001:db8::1"}, {"10.0.0.1/24", "10.0.0.0/24"},
			{"1:1", "65537"}, {"65546", "1.10"}, {"AA:BB:CC:00:11:22", "aa:bb:cc:00:11:22"},
		},
		xmldiff.Similar: {{"Uplink", "uplink"}, {"1.50", "1.5"}, {"a  b", "a b"}, {"{urn:x}eth", "eth"}, {"a b", `"a b"`}},
		xmldiff.Unlike:  {{"false", "true"}, {"10.0.0.1/24", "10.0.0.2/24"}, {"10.0.0.0/24", "10.0.0.1/24"}, {"80", "www"}, {"a", ""}, {"0.5", "5"}},
	} {
		for _, pair := range pairs {
			if got := xmldiff.Liken(pair[0], pair[1]); got != want {
				t.Errorf("%q: got %d, want %d", pair, got, want)
			}
		}
	}
}
