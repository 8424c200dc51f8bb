package assertion

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

func TestExpressionThatCannotFailIsRefused(t *testing.T) {
	for source, says := range map[string]string{
		`"/interfaces/interface/oper-status = 'up'"`: "Remove the quotes",
		`concat('a', 'b')`:                           "constant string",
		`1`:                                          "constant number 1",
		`2 * 3`:                                      "constant number 6",
		`/a = 'up' or 'testing'`:                     `constant string "testing"`,
		`/a/interface['eth0']/b = 'up'`:              `constant string "eth0"`,
		`not('/a')`:                                  `constant string "/a"`,
		`/a = 1 or 2`:                                "constant number 2",
		`'/a/oper-status' != 'down'`:                 "cannot fail",
		`/a != 'x' or /a != 'y'`:                     "cannot fail",
		`/a != 'x' or /b != 'y'`:                     "",
		`true()`:                                     "cannot fail",
		`/a = 1 or 1 = 1`:                            "cannot fail",
		`count(/a) >= 0`:                             "cannot fail",
		`-1 < count(/a)`:                             "cannot fail",
		`count(/a) != 1.5`:                           "cannot fail",
		`not(count(/a) < 0)`:                         "cannot fail",
		`/`:                                          "cannot fail",
		`.`:                                          "cannot fail",

		`count(/a) > 0`: "", `count(/a) != 7`: "", `count(/a) <= 3`: "", `count(/a)`: "", `/a[1]`: "", `/a[last()]`: "",
		`/a[position() < 3]`: "", `/a = 1 and true()`: "", `count(/a) >= count(/b)`: "", `false()`: "", `count(/a) >= 0 and /b`: "",
	} {
		_, err := Compile(source, nil)
		if (err == nil) != (says == "") || !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("%s: got %v, want %q", source, err, says)
		}
	}
}

func TestPassOnANameThatTheDataLacksSaysSo(t *testing.T) {
	for source, want := range map[string]string{
		"count(//interface[oper-staus = 'down']) = 0":                  "the reply has no oper-staus (did you mean oper-status?)",
		"not(/interfaces/interface[oper-staus = 'down'])":              "the reply has no oper-staus (did you mean oper-status?)",
		"count(/al:interfaces/interface) = 0":                          `the reply has no interfaces (did you mean the namespace "urn:if"?)`,
		"count(//interface[name = '$port'][oper-status = 'down']) = 0": `no interface has the name "$port"`,
		"not(//interface[name = 'eht1' and oper-status = 'down'])":     `no interface has the name "eht1"`,
		"not(//interface[name = 'eth1'][oper-status = 'down'])":        "",
		"not(//interface[oper-status = 'testing'][mtu > 1])":           "",
		"not(//interface[name = 'eth9'])":                              "",
		"not(/alarms/alarm)":                                           "the reply has no alarm",
		"count(//interface[oper-status = 'testing']) = 0":              "",
		"/bgp/state = 'up' or /interfaces/interface/mtu > 1":           "",
	} {
		if got, err := eval(t.Context(), t, source, reply); err != nil || got.Verdict != True || got.Unseen+got.MissingEntry != want {
			t.Errorf("%s: got %+v, %v; want %q", source, got, err, want)
		}
	}
}

const module = `module m { yang-version 1.1; namespace "urn:example:m"; prefix m;
  container system { leaf hostname { type string; } anydata extra; }
  container interfaces { list interface { key name; leaf name { type string; } leaf enabled { type boolean; }
    choice speed { leaf auto { type empty; } }
    leaf oper-status { config false; type enumeration { enum up; enum down; } } } } }`

func known(t *testing.T, filter, data string) Known {
	t.Helper()
	source := func(name, _ string) (yang.File, error) {
		if name != "m" {
			return yang.File{}, fs.ErrNotExist
		}
		return yang.File{Name: "m.yang", Text: module}, nil
	}
	schema, err := yang.Load(yang.Options{Sources: []yang.Source{source}}, "m")
	if err != nil {
		t.Fatal(err)
	}
	k := Known{Schema: schema, Model: schema.Root, Complete: true, Data: parse(t, "<data>"+data+"</data>")}
	k.Filter = parse(t, "<filter>"+filter+"</filter>").Children
	return k
}

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(xml))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func compile(t *testing.T, source string) *Assertion {
	t.Helper()
	a, err := Compile(source, map[string]string{"m": "urn:example:m", "typo": "urn:examqle:m", "j": "urn:j"})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestReviewFindsWhatNoReplyCanHold(t *testing.T) {
	const noneDown = "count(/interfaces/interface[oper-status = 'down']) = 0"
	const misspelt = "the xpath names oper-staus, which the device's YANG does not have in interface (did you mean oper-status?)"
	for _, c := range []struct{ xpath, filter, data, says string }{
		{xpath: "count(/interfaces/interface[oper-staus = 'down']) = 0", says: misspelt},
		{xpath: "not(//interface[name = 'eth0'][oper-staus = 'down'])", says: misspelt},
		{xpath: "not((//interface)[1]/name[../oper-staus = 'down'])", says: misspelt},
		{xpath: "not(//interface[enabled = 'false' or oper-staus = 'down'])", says: misspelt},
		{xpath: "not(//oper-staus)", says: "did you mean oper-status?"},
		{xpath: "count(/interfaces/oper-status) = 0", says: "does not have in interfaces (did you mean interface/oper-status?)"},
		{xpath: "count(/bgp) = 0 or /system", says: "names bgp, which the device's YANG does not have at the top"},
		{xpath: "count(/typo:interfaces) = 0", says: `did you mean the namespace "urn:example:m"?`},
		{xpath: "not(//interface[oper-status = down])", says: "put it in quotes: 'down'"},
		{xpath: "//oper-status/text() != 'DOWN'", says: `oper-status is never "DOWN" (did you mean "down"?)`},
		{xpath: "not(//interface['no' = enabled])", says: "it is one of true, false"},
		{xpath: noneDown, filter: `<interfaces xmlns="urn:examqle:m"/>`, says: `the filter names interfaces of namespace "urn:examqle:m"`},
		{xpath: noneDown, filter: `<interfaces><interface><nmae>eth0</nmae></interface></interfaces>`, says: "the filter names nmae"},
		{xpath: noneDown, filter: `<system/>`, says: "the filter leaves out interfaces"},
		{xpath: noneDown, filter: `<interfaces><interface><enabled/></interface></interfaces>`, says: "the filter leaves out oper-status"},

		{xpath: noneDown},
		{xpath: noneDown, filter: `<interfaces xmlns="urn:example:m"><interface><name>eth0</name></interface></interfaces>`},
		{xpath: noneDown, filter: `<interfaces/><interfaces-state xmlns="urn:other"/>`},
		{xpath: "//interface[name = 'eth0']/oper-status = 'up'", filter: `<interfaces><interface><oper-status/></interface></interfaces>`},
		{xpath: "/m:interfaces/*/m:auto and //name/@j:style and //interface/following-sibling::interface/ancestor::interfaces"},
		{xpath: "//interface[name = current()/system/hostname]/node()"},
		{xpath: "not(/system/extra/anything)"},
		{xpath: "count(/interfaces/interface | /interfaces-state/interface) > 1"},
		{xpath: "not(//interface[oper-status = 'down' or oper-status = 'lower-layer-down'])"},
		{xpath: "not(/system/uptime/days)", data: `<system xmlns="urn:example:m"><uptime/></system>`},
		{xpath: "//oper-status = 'UP'", data: `<interfaces xmlns="urn:example:m"><interface><oper-status>DOWN</oper-status></interface></interfaces>`},
	} {
		err := compile(t, c.xpath).Review(known(t, c.filter, c.data)).Mistake
		if (err == nil) != (c.says == "") || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%s under %q: got %v, want %q", c.xpath, c.filter, err, c.says)
		}
	}
}

func TestSomeOfTheModulesConvictOnlyANearMiss(t *testing.T) {
	some := known(t, "", "")
	some.Complete = false
	if review := compile(t, "not(//interface/ipv4)").Review(some); review.Mistake != nil || review.Found {
		t.Errorf("another module may add ipv4, but got %+v", review)
	}
	if review := compile(t, "not(//interface/enabeld)").Review(some); review.Mistake == nil {
		t.Errorf("got %+v", review)
	}
}

func TestMembersKeepTheirNamesWhenAListShrinks(t *testing.T) {
	peer := func(vrf, address string, uptime int) string {
		return fmt.Sprintf("<peer><vrf>%s</vrf><ip>%s</ip><uptime>%d</uptime></peer>", vrf, address, uptime)
	}
	before := parse(t, "<data><bgp>"+peer("red", "a", 1)+peer("red", "b", 1)+"<tag>x</tag><tag>y</tag></bgp></data>")
	after := parse(t, "<data><bgp>"+peer("red", "b", 2)+"<tag>y</tag></bgp></data>")
	for source, want := range map[string]string{
		"/bgp/peer":     "map[peer[vrf='red'][ip='a']: peer[vrf='red'][ip='b']:] map[peer[vrf='red'][ip='b']:]",
		"//uptime":      "map[peer[vrf='red'][ip='a']/uptime:1 peer[vrf='red'][ip='b']/uptime:1] map[peer[vrf='red'][ip='b']/uptime:2]",
		"//tag/text()":  "map[tag[.='x']:x tag[.='y']:y] map[tag[.='y']:y]",
		"count(//peer)": "map[:2] map[:1]",
		"//tag = 'x'":   "map[:true] map[:false]",
	} {
		first, err := compile(t, source).Measure(t.Context(), before, nil)
		if err != nil {
			t.Fatal(err)
		}
		second, err := compile(t, source).Measure(t.Context(), after, first.Keys)
		if got := fmt.Sprint(first.Values, second.Values); err != nil || got != want {
			t.Errorf("%s: got %s, %v\nwant %s", source, got, err, want)
		}
	}
	for source, says := range map[string]string{"sum(//errors)": "nothing matches", "sum(//tag)": "not a number", "//state = 'up'": "nothing matches"} {
		if _, err := compile(t, source).Measure(t.Context(), before, nil); !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("%s: got %v, want %q", source, err, says)
		}
	}
}
