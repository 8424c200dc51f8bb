package xmldiff_test

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

var schema = sync.OnceValue(func() *yang.Schema {
	s, err := yang.LoadText(yang.Options{}, `module m { namespace "urn:m"; prefix m;
		container top {
			container system { leaf host { type string; } leaf place { type string; } leaf password { type string; } }
			container ports { list port { key "kind id"; leaf kind { type string; } leaf id { type string; } leaf mtu { type string; } leaf note { type string; } } }
			container acl { leaf-list rule { type string; ordered-by user; } leaf-list tag { type string; } }
			container ssh { presence on; }
		}}`)
	if err != nil {
		panic(err)
	}
	return s
})

// top reads the content of the module's container.
func top(xml string) []*xmltree.Element {
	read, err := xmltree.ParseAll([]byte(`<top xmlns="urn:m" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:y="urn:ietf:params:xml:ns:yang:1">` + xml + "</top>"))
	if err != nil {
		panic(err)
	}
	return read
}

// ports takes entries as "id" or "id content".
func ports(entries ...string) string {
	var b strings.Builder
	for _, entry := range entries {
		id, content, _ := strings.Cut(entry, " ")
		b.WriteString("<port><kind>eth</kind><id>" + id + "</id>" + content + "</port>")
	}
	return "<ports>" + b.String() + "</ports>"
}

func acl(name string, values ...string) string {
	return "<acl><" + name + ">" + strings.Join(values, "</"+name+"><"+name+">") + "</" + name + "></acl>"
}

func TestWhatCountsAsADifference(t *testing.T) {
	plain, ordered, modelled := xmldiff.Options{}, xmldiff.Options{Ordered: true}, xmldiff.Options{Schema: schema(), Ordered: true}
	tests := map[string]struct {
		options xmldiff.Options
		a, b    string
		equal   bool
	}{
		"prefixes":                       {plain, "<a>1</a>", `<p:a xmlns:p="urn:m">1</p:a>`, true},
		"prefixes in a value":            {plain, `<a xmlns:p="urn:x">p:v</a>`, `<a xmlns:q="urn:x">q:v</a>`, true},
		"prefixes in a path":             {plain, `<a xmlns:p="urn:x">/p:v[p:k='1']</a>`, `<a xmlns:q="urn:x">/q:v[q:k='1']</a>`, true},
		"an identity without a prefix":   {plain, `<a xmlns:p="urn:m">p:v</a>`, "<a>v</a>", true},
		"one prefix for two namespaces":  {plain, `<a xmlns:p="urn:x">p:v</a>`, `<a xmlns:p="urn:y">p:v</a>`, false},
		"namespaces":                     {plain, "<a/>", `<a xmlns="urn:x"/>`, false},
		"a deactivated entry":            {modelled, ports("1"), `<ports><port inactive="inactive"><kind>eth</kind><id>1</id></port></ports>`, false},
		"a deactivated container":        {modelled, system(""), `<system inactive="inactive"><host>h</host></system>`, false},
		"two spellings of a flag":        {plain, `<a inactive="inactive">1</a>`, `<a xmlns:j="http://yang.juniper.net/junos/jcmd" j:active="false">1</a>`, true},
		"a flag that is off":             {plain, "<a>1</a>", `<a xmlns:j="http://yang.juniper.net/junos/jcmd" j:active="true">1</a>`, true},
		"an unknown attribute":           {plain, `<a x="1">1</a>`, `<a x="2">1</a>`, false},
		"a remark of the device":         {plain, "<a>1</a>", `<a xmlns:j="http://xml.juniper.net/junos/23.2R0/junos" j:changed="changed" y:insert="last">1</a>`, true},
		"an unsteady value":              {xmldiff.Options{Unsteady: xmldiff.Unsteady{"/top/a"}}, "<a>1</a>", "<a>2</a>", true},
		"an unsteady value that is gone": {xmldiff.Options{Unsteady: xmldiff.Unsteady{"/top/a"}}, "<a>1</a>", "", false},
		"formatting":                     {plain, "<a><b/></a><c/>", "<c>\n</c><a>\n <b></b>\n</a>", true},
		"space in a value":               {plain, "<a>1</a>", "<a>1 </a>", false},
		"a duplicate":                    {plain, "<a>1</a>", "<a>1</a><a>1</a>", false},
		"values swapped between twins":   {plain, "<a><b><c>1</c><d>1</d></b></a><a><b><c>2</c><d>2</d></b></a>", "<a><b><c>1</c><d>2</d></b></a><a><b><c>2</c><d>1</d></b></a>", false},
		"order, not asked for":           {plain, ports("1", "2"), ports("2", "1"), true},
		"order, asked for":               {ordered, ports("1", "2"), ports("2", "1"), false},
		"the system's order":             {modelled, ports("1", "2") + acl("tag", "a", "b"), ports("2", "1") + acl("tag", "b", "a"), true},
		"the user's order":               {xmldiff.Options{Schema: schema()}, acl("rule", "a", "b"), acl("rule", "b", "a"), false},
		"an empty container":             {modelled, "<system/>", "", true},
		"a presence container":           {modelled, "<ssh/>", "", false},
		"an empty element":               {plain, "<system/>", "", false},
	}
	for name, tt := range tests {
		a, b := top(tt.a), top(tt.b)
		if tt.options.Equal(a, b) != tt.equal || tt.options.Equal(b, a) != tt.equal || (len(tt.options.Diff(a, b)) == 0) != tt.equal {
			t.Errorf("%s: equal is not %v", name, tt.equal)
		}
		if w := tt.options.Witness(a, b); !tt.equal && (w.Judge(a) != xmldiff.Old || w.Judge(b) != xmldiff.New) {
			t.Errorf("%s: the witness misses it", name)
		}
	}
}

func TestADiffReadsByPathWithOrWithoutASchema(t *testing.T) {
	before := top("<system><host>a</host></system>" + ports("1 <mtu>1</mtu>", "2 <mtu>2</mtu>") + acl("rule", "a", "b", "c", "it's"))
	after := top("<system><host>b\n</host></system>" + ports("1 <mtu>9</mtu><note>n</note>", "3") + acl("rule", "b", "c", "a") + "<ssh/>")
	want := []string{
		`~ /top/system/host: "a" -> "b\n"`,
		`- /top/ports/port[kind='eth'][id='2']/mtu: "2"`,
		`~ /top/ports/port[kind='eth'][id='1']/mtu: "1" -> "9"`,
		`+ /top/ports/port[kind='eth'][id='1']/note: "n"`,
		`+ /top/ports/port[kind='eth'][id='3']`,
		`- /top/acl/rule[.="it's"]`,
		`> /top/acl/rule[.='a']: position 1 -> 3`,
		`+ /top/ssh`,
	}
	for _, o := range []xmldiff.Options{{Ordered: true}, {Schema: schema()}} {
		var got []string
		for _, c := range o.Diff(before, after) {
			got = append(got, c.String())
		}
		if !slices.Equal(got, want) {
			t.Errorf("got\n%s", strings.Join(got, "\n"))
		}
	}
}

func TestHoldsOnlyIfAllOfTheEditIsInEffect(t *testing.T) {
	const remove = ` nc:operation="remove"`
	read := top(ports("1 <mtu>1</mtu>", "2 <mtu>2</mtu><note>n</note>") + acl("rule", "a", "b"))
	for edit, want := range map[string]bool{
		ports("2 <mtu>2</mtu>", "1"):                true,
		ports("1 <mtu>2</mtu>"):                     false,
		ports("3"):                                  false,
		ports("1 <note" + remove + "/>"):            true,
		ports("2 <note" + remove + "/>"):            false,
		ports("3 <note" + remove + "/>"):            false,
		"<system><host" + remove + "/></system>":    true,
		"<ssh/>":                                    false,
		ports(`1 <mtu inactive="inactive">1</mtu>`): false,
		ports(`1 <mtu active="active">1</mtu>`):     true,
		"<ports><port" + remove + "><kind>eth</kind><id>3</id></port></ports>": true,
		"<ports><port" + remove + "><kind>eth</kind><id>2</id></port></ports>": false,
		"<acl><rule" + remove + ">c</rule></acl>":                              true,
		"<acl><rule" + remove + ">a</rule></acl>":                              false,
		`<acl><rule y:insert="first">b</rule></acl>`:                           false,
		`<acl><rule y:insert="after" y:value="a">b</rule></acl>`:               true,
		`<acl><rule y:insert="before" y:value="a">b</rule></acl>`:              false,
		`<acl><rule y:insert="last">b</rule></acl>`:                            true,
		`<acl><rule y:insert="last">a</rule></acl>`:                            false,
		`<acl nc:operation="replace"><rule>a</rule><rule>b</rule></acl>`:       true,
		`<acl nc:operation="replace"><rule>a</rule></acl>`:                     false,
	} {
		if xmldiff.Holds(top(edit), read) != want {
			t.Errorf("%s: want %v", edit, want)
		}
	}
}
