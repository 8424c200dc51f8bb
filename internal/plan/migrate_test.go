package plan_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/junos"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// reverting returns the edit that releases a ledger of format 1.
func reverting(t *testing.T, ledger, running string) string {
	t.Helper()
	own := new(plan.Ledger)
	if err := json.Unmarshal([]byte(ledger), own); err != nil {
		t.Fatal(err)
	}
	read := func([]*xmltree.Element) ([]*xmltree.Element, error) { return junos.Normalize(elements(running)), nil }
	return string(xmltree.Append(nil, must(alone(nil, own, schema.Schema{}).Plan(read)).Edit...))
}

func TestAnEarlierLedgerStillRevertsJunos(t *testing.T) {
	const conf = "http://yang.juniper.net/junos/conf/"
	edit := reverting(t, `{"version":1,"shapes":[{"ns":"`+conf+`root","name":"configuration","kind":"container","children":[
		{"ns":"`+conf+`system","name":"system","kind":"container","children":[{"name":"host-name","kind":"leaf"}]}]}],
		"root":{"_":[{"_":[{"found":"<host-name xmlns=\"`+conf+`system\">old</host-name>","_":[{"v":"=new"}]}]}]}}`,
		`<configuration><system><host-name>new</host-name></system></configuration>`)
	if want := `<configuration xmlns="` + junos.Namespace + `"><system><host-name>old</host-name></system></configuration>`; edit != want {
		t.Errorf("got %s", edit)
	}
}

func TestAnEarlierLedgerWritesNoOldCommandsBack(t *testing.T) {
	const space = "http://cisco.com/ns/yang/Cisco-IOS-XR-cli-cfg"
	edit := reverting(t, `{"version":1,"shapes":[{"ns":"`+space+`","name":"cli","kind":"leaf"}],
		"root":{"found":"<cli xmlns=\"`+space+`\">hostname old</cli>","_":[{"v":"=hostname new"}]}}`, `<cli xmlns="`+space+`">hostname new</cli>`)
	if strings.Contains(edit, "cli") {
		t.Errorf("got %s", edit)
	}
}
