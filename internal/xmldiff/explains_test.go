package xmldiff_test

import (
	"testing"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

func TestWitnessExplainsOnlyItsOwnChange(t *testing.T) {
	ports := func(entries string) []*xmltree.Element {
		read, err := xmltree.ParseAll([]byte(`<ports xmlns="urn:a">` + entries + `</ports>`))
		if err != nil {
			t.Fatal(err)
		}
		return read
	}
	port := func(name, rest string) string { return "<port><name>" + name + "</name>" + rest + "</port>" }
	a, b, c := port("a", "<mtu>1</mtu>"), port("b", "<mtu>1</mtu>"), port("c", "<mtu>1</mtu>")
	const theirs = "<mtu>1</mtu><note>theirs</note>"
	for name, x := range map[string]struct {
		after, candidate string
		want             bool
	}{
		"a changed leaf":            {a + port("b", "<mtu>2</mtu>"), a + port("b", "<mtu>2</mtu>"), true},
		"an added entry":            {a + b + c, a + b + c, true},
		"a removed entry":           {a, a, true},
		"a move":                    {b + a, b + a, true},
		"none of the change":        {a + b + c, a + b, false},
		"their leaf beside it":      {a + b + c, port("a", theirs) + b + c, false},
		"their leaf in a new entry": {a + b + c, a + b + port("c", theirs), false},
		"their removal":             {a + b + c, b + c, false},
		"their move":                {a + b + c, b + a + c, false},
	} {
		w := xmldiff.Options{Ordered: true}.Witness(ports(a+b), ports(x.after))
		if got := w.Explains(ports(a+b), ports(x.candidate)); got != x.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
