package tree

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
)

func manyPorts(count int) string {
	var b strings.Builder
	for i := range count {
		fmt.Fprintf(&b, "<port><note>uplink</note><medium>s:copper</medium><limits><rate>%d</rate></limits><id>eth%d</id></port>\n", i/3, i)
	}
	return b.String()
}

func folded(t *testing.T, xml string) []*xmltree.Element {
	t.Helper()
	wrapper, err := xmltree.Options{Fold: func([]*xmltree.Element) bool { return true }}.Parse([]byte(configStart + xml + "</config>"))
	if err != nil {
		t.Fatal(err)
	}
	return wrapper.Children
}

func TestFoldedInputMeansTheSame(t *testing.T) {
	ports, base := manyPorts(400), top(t, short("port:old"))
	for _, content := range []string{
		ports,
		ports + `<port nc:operation="delete"><id>eth7</id></port>` + ports,
		ports + "<mtu>1</mtu><nonsense/>" + ports,
		ports + "text",
		"<name>" + ports + "</name>",
		"<port>" + strings.Repeat("<note>a</note>", 2000) + "<id>late</id>" + strings.Repeat("<note>b</note>", 2000) + "</port>",
		// The same text is another value under another declaration.
		ports + `<port xmlns:s="urn:more"><id>other</id><medium>s:copper</medium></port>`,
	} {
		xml := "<top>" + content + "</top>"
		results := func(config []*xmltree.Element) string {
			decoded, errs := Decoder{Schema: sample()}.XML(config)
			all := fmt.Sprint(decoded, errs)
			for _, op := range []Operation{OpMerge, OpReplace, OpNone} {
				edited, errs := Edit(sample(), base, config, EditOptions{DefaultOperation: op, ContinueOnError: true, NoneOnlyChecks: true})
				all += fmt.Sprint(edited, errs)
			}
			return all
		}
		if results(folded(t, xml)) != results(elements(t, xml)) {
			t.Errorf("folds change the meaning of ...%s", content[len(content)-80:])
		}
	}
}

func TestRepeatedTextIsParsedAgainUnderAnotherDeclaration(t *testing.T) {
	xml := "<top>" + manyPorts(50) + `<port xmlns:s="urn:more"><id>other</id><medium>s:copper</medium></port></top>`
	if _, errs := Edit(sample(), Empty(sample()), elements(t, xml), EditOptions{}); errs == nil {
		t.Error("urn:more has no identity copper, but it was accepted")
	}
}

func TestSizeIsNearTheMemoryOfATree(t *testing.T) {
	config := elements(t, "<top>"+manyPorts(5000)+"</top>")
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // which empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heap()
	root, _ := Edit(sample(), Empty(sample()), config, EditOptions{})
	if taken := heap() - before; taken > root.Size() || taken < root.Size()/3 {
		t.Errorf("the tree takes %d bytes, and its Size is %d", taken, root.Size())
	}
	runtime.KeepAlive(config)
}

// pieces notes the longest write.
type pieces struct {
	strings.Builder
	longest int
}

func (p *pieces) Write(text []byte) (int, error) {
	p.longest = max(p.longest, len(text))
	return p.Builder.Write(text)
}

func TestLongValueIsWrittenInPieces(t *testing.T) {
	xml := "<name>" + strings.Repeat("&amp;é€😀", 50_000) + "</name>"
	var out pieces
	if err := WriteXML(&out, top(t, xml)); err != nil || out.String() != `<top xmlns="urn:sample">`+xml+"</top>" || out.longest > len(writeBuffer{}) {
		t.Errorf("wrote %d bytes, up to %d at a time: %v", out.Len(), out.longest, err)
	}
}
