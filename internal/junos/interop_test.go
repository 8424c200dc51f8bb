//go:build interop

package junos_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/testkit/peer"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

func TestInteropEveryListWithChoiceKeysIsKnown(t *testing.T) {
	schema, err := yang.Load(yang.Options{Lenient: true, SkipChecks: true}, filepath.Join(peer.Corpus(t), "vendors/juniper/yang"))
	if err != nil {
		t.Fatal(err)
	}
	lists := map[string]bool{}
	var visit func(n *yang.Node)
	visit = func(n *yang.Node) {
		if i := slices.IndexFunc(n.Keys, func(key *yang.Node) bool { return key.Name == "choice-ident" }); i >= 0 {
			lists[n.Name] = true
			for _, choice := range n.Keys[i].Type.Enums {
				entry := xmltree.New("", n.Name, xmltree.New("", choice.Name))
				for _, key := range slices.Concat(n.Keys[:i], n.Keys[i+2:]) {
					entry.Add(xmltree.NewText("", key.Name, "x"))
				}
				if junos.NormalizePart(entry); entry.ChildText("choice-ident") != choice.Name {
					t.Errorf("%s: <%s/> is not taken for a key", n.Path(), choice.Name)
				}
			}
		}
		for _, c := range n.DataChildren() {
			if c.Name != "groups" && c.Name != "logical-systems" { // which repeat the rest
				visit(c)
			}
		}
	}
	if visit(schema.Root); len(lists) != 10 {
		t.Errorf("found the lists %v", lists)
	}
}
