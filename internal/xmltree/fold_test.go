package xmltree

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
)

var folding = Options{Fold: func([]*Element) bool { return true }, Borrow: true}

// longDocument has lists at several depths. Those at the last get stray text if mixed is set.
func longDocument(r *rand.Rand, depth int, mixed bool) string {
	parts := []string{
		"<a/>", "<b>x &amp; y</b>", "\n  ", `<p:c q="1" p:r='2'>p:v</p:c>`, `<d xmlns="urn:d" xmlns:p="urn:q"><p:e>é</p:e> </d>`,
		"<!-- remark -->", "<f><![CDATA[]]&]]></f>", "<g>one<h/>two</g>",
	}
	var b strings.Builder
	for range 500 + r.IntN(3000) {
		switch n := r.IntN(1500); {
		case n == 0 && depth > 0:
			b.WriteString(longDocument(r, depth-1, mixed))
		case n == 1 && depth == 0 && mixed:
			b.WriteString("stray")
		default:
			b.WriteString(parts[r.IntN(len(parts))])
		}
	}
	return fmt.Sprintf(`<list xmlns="urn:%d" xmlns:p="urn:p">%s</list>`, depth, b.String())
}

// describe returns all that parsing finds.
func describe(e *Element) string {
	var b strings.Builder
	Walk([]*Element{e}, func(e *Element) { fmt.Fprint(&b, e.Line, len(e.Children), ",") })
	return b.String() + e.String()
}

func TestFoldsHideNothing(t *testing.T) {
	r, folds := rand.New(rand.NewPCG(1, 2)), 0
	for i := range 8 {
		xml := longDocument(r, 2, i%2 == 0)
		folded := parse(t, folding, xml)
		Walk([]*Element{folded}, func(e *Element) {
			if e.IsFold() {
				folds++
			}
		})
		if describe(Unfold(folded)) != describe(parse(t, Options{}, xml)) {
			t.Fatalf("document %d differs once it is unfolded", i)
		}
	}
	if folds < 10 {
		t.Errorf("only %d folds", folds)
	}
}

func TestFoldedListKeepsFewElementsAndIsStillChecked(t *testing.T) {
	entries := strings.Repeat("<entry><a/></entry>", 10_000)
	root, kept := parse(t, folding, "<list>"+entries+"<key>k</key>"+entries+"</list>"), 0
	if Walk(root.Children, func(*Element) { kept++ }); kept > 2000 {
		t.Errorf("%d of 40,000 elements are kept", kept)
	}
	expect(t, root.ChildNS("", "key").Value(), "k")
	if _, err := folding.Parse([]byte("<list>" + entries + "<p:a/>" + entries + "</list>")); err == nil {
		t.Error("an undeclared prefix was accepted")
	}
}

// keeper keeps every element, and remembers the last.
type keeper struct{ last *Element }

func (*keeper) Enter(*Element) {}

func (k *keeper) Leave(e *Element) bool {
	k.last = e
	return true
}

func TestStreamReadsWhatParseReads(t *testing.T) {
	xml := longDocument(rand.New(rand.NewPCG(3, 4)), 2, true)
	xml = "<all>" + xml + "<long>" + strings.Repeat("é&lt;", windowSize) + "</long>" + xml + "</all>"
	var sink keeper
	if err := (Options{Sink: &sink}).Stream(iotest.HalfReader(strings.NewReader(xml))); err != nil {
		t.Fatal(err)
	}
	if describe(sink.last) != describe(parse(t, Options{}, xml)) {
		t.Error("the stream differs")
	}
	if err := (Options{Sink: &sink}).Stream(strings.NewReader(strings.TrimSuffix(xml, "</all>"))); err == nil {
		t.Error("a stream that was cut short was accepted")
	}
}
