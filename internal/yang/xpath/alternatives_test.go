package xpath

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// An operand inside boolean() is not indexed.
func TestIndexedAlternativesSelectWhatTryingEachDoes(t *testing.T) {
	root := document(t, `<e><k>1</k><v>a</v></e><e><k>01</k><v>b</v><v>c</v></e><e><k>2</k><c><v>a</v></c></e><e><k>-0</k><v/></e><e/>`)
	terms := []string{"k=1", "k='1'", "'2'=k", "k=0", "k='x'", "v='c'", "v=''", "c/v='a'", ".='1a'", "(k=1 and v='b')", "(v='a' and k=2)", "k!=1", "position()=5", "k=7", "v='q'"}
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var chosen []string
		for range 5 + r.IntN(3) {
			chosen = append(chosen, terms[r.IntN(len(terms))])
		}
		got, err := evaluate(t.Context(), fmt.Sprintf("e[%s]", strings.Join(chosen, " or ")), Namespaces{}, root)
		want, _ := evaluate(t.Context(), fmt.Sprintf("e[boolean(%s)]", strings.Join(chosen, ") or boolean(")), Namespaces{}, root)
		if err != nil || got != want {
			t.Fatalf("%q: got %s, %v; want %s", chosen, got, err, want)
		}
	}
}
