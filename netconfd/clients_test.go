package netconfd_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/netconfd"
)

const defaultNone = `<default-operation>none</default-operation>`

// withModule serves belay-device and a module with the namespace urn:m.
func withModule(t *testing.T, body string) *peerEnd {
	dir := folderOf(t, map[string]string{"m": `yang-version 1.1; ` + body})
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Dirs: []string{dir}, Modules: []string{"m", "belay-device"}})
	if err != nil {
		t.Fatal(err)
	}
	return newRig(t, netconfd.Options{Modules: modules}).login()
}

func folderOf(t *testing.T, bodies map[string]string) string {
	dir := t.TempDir()
	for name, body := range bodies {
		text := fmt.Sprintf(`module %s { namespace "urn:%[1]s"; prefix p; %s }`, name, body)
		if err := os.WriteFile(filepath.Join(dir, name+".yang"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestEditAttributesNeedNoPrefix(t *testing.T) {
	a := withModule(t, `leaf-list step { type string; ordered-by user; } anydata blob;`)
	const m = ` xmlns="urn:m"`
	a.ok(editOf("running", `<step`+m+`>a</step><step`+m+`>b</step><step`+m+` insert="before" value="b">c</step><blob`+m+` operation="create"><x operation="delete"/></blob>`))
	a.wantData(getConfigOf("running", ""), `<step>a</step><step>c</step><step>b</step><blob><x operation="delete"/></blob>`)
	a.ok(editOf("running", `<step`+m+` operation="delete">a</step><blob`+m+` operation="delete"/>`))
	a.wantData(getConfigOf("running", ""), `<step>c</step><step>b</step>`)
	a.fails(editOf("running", `<step`+m+` operation="delete">a</step>`), wire.TagDataMissing)
	a.fails(editOf("running", `<step`+m+` operation="erase">b</step>`), wire.TagBadAttribute)
}

func TestOperationWithoutANamespaceMeansTheOnlyOneOfItsName(t *testing.T) {
	a := withModule(t, `rpc count { input { leaf to { type uint8; } } } rpc restart;`)
	for _, start := range []string{`<nc:rpc xmlns:nc="` + wire.NSBase + `" message-id="1">%s</nc:rpc>`, `<rpc message-id="1">%s</rpc>`, `<rpc>%s</rpc>`} {
		for operation, want := range map[string]string{
			`<discard-changes/>`: "<ok/>",
			`<copy-config><source><running/></source><target><startup/></target></copy-config>`:                       "<ok/>",
			`<get><filter><netconf-state xmlns="` + wire.NSMonitoring + `"><schemas/></netconf-state></filter></get>`: "<identifier>m<",
			`<get-schema><identifier>m</identifier></get-schema>`:                                                     "module m {",
			`<count><to>256</to></count>`: "invalid-value",
			`<restart/>`:                  "did you mean", // Two modules have one.
		} {
			a.write(fmt.Sprintf(start, operation))
			wantIn(t, a.readText(), want)
		}
	}
}

func TestOperationAttributeOutsideTheDataIsRefused(t *testing.T) {
	a, data := newRig(t, netconfd.Options{}).login(), systemOf(`<hostname>new</hostname>`)
	for _, attribute := range []string{`nc:operation="delete"`, `operation="replace"`, `nc:opertion="delete"`} {
		err := a.fails(`<edit-config><target><running/></target><config `+attribute+`>`+data+`</config></edit-config>`, wire.TagUnknownAttribute)
		wantEqual(t, err.InfoText("bad-element"), "config")
		a.fails(`<copy-config><target><running/></target><source><config `+attribute+`>`+data+`</config></source></copy-config>`, wire.TagUnknownAttribute)
	}
	a.fails(`<edit-config nc:operation="delete"><target><running/></target><config>`+data+`</config></edit-config>`, wire.TagUnknownAttribute)
	a.fails(`<edit-config><target><running operation="replace"/></target><config>`+data+`</config></edit-config>`, wire.TagUnknownAttribute)
	a.fails(editOf("running", data+"&lt;more/&gt;"), wire.TagBadElement)
	a.wantHostname("running", "")
	a.ok(`<edit-config><target><running/></target><config xml:lang="en">` + data + `</config></edit-config>`)
}

func TestExplicitModeReportsTheDefaultsOfStateData(t *testing.T) {
	a := withModule(t, `list port { key id; leaf id { type string; } leaf mtu { type uint16; default 1500; }
	  container link { leaf speed { type uint8; default 1; } leaf status { config false; type string; default "ok"; } } }`)
	a.ok(editOf("running", `<port xmlns="urn:m"><id>a</id></port>`))
	mode := func(name string) string {
		return `<with-defaults xmlns="` + wire.NSWithDefaults + `">` + name + `</with-defaults>`
	}
	for _, filter := range []string{`<filter><port/></filter>`, `<filter><port><link><status>ok</status></link></port></filter>`, `<filter type="xpath" select="/port"/>`} {
		for _, asked := range []string{"", mode("explicit")} {
			a.wantData(`<get>`+filter+asked+`</get>`, `<port><id>a</id><link><status>ok</status></link></port>`)
		}
	}
	a.wantData(`<get><filter><port/></filter>`+mode("trim")+`</get>`, `<port><id>a</id></port>`)
	a.wantData(getConfigOf("running", mode("explicit")), `<port><id>a</id></port>`)
}

func TestCountPastTheRingIsABadElementHoweverLarge(t *testing.T) {
	a := newRig(t, netconfd.Options{}).login()
	a.ok(setHostname("running", "one"), rpcCheckpoint, setHostname("running", "two"), rpcCheckpoint, setHostname("running", "three"), rpcCheckpoint)
	for _, operation := range []string{"rollback", "discard-checkpoint"} {
		with := func(count string) string {
			return "<" + operation + "><count>" + count + "</count></" + operation + ">"
		}
		for _, count := range []string{"4", "4294967296", strings.Repeat("9", 50)} {
			wantEqual(t, a.fails(with(count), wire.TagBadElement).InfoText("bad-element"), "count")
		}
		for _, count := range []string{"-1", "two", ""} {
			a.fails(with(count), wire.TagInvalidValue)
		}
	}
	a.ok(`<rollback><count>2</count></rollback>`)
	a.wantHostname("running", "two")
	a.ok(rpcRollback)
	a.wantHostname("running", "one")
	a.fails(`<rollback><count>0</count></rollback>`, wire.TagOperationFailed)
}

func TestHuaweiOnlyChecksWhatDoesNotExistUnderDefaultOperationNone(t *testing.T) {
	entry := func(content string) string {
		return editOf("running", interfacesOf(`<interface><name>eth9</name>`+content+`</interface>`), defaultNone)
	}
	a := newRig(t, netconfd.Options{Dialect: netconfd.Huawei}).login()
	a.ok(entry(""), entry(`<mtu>1400</mtu>`))
	a.fails(entry(`<mtu>1</mtu>`), wire.TagInvalidValue)
	a.fails(entry(`<mtu operation="merge">1400</mtu>`), wire.TagDataMissing)
	a.wantData(getConfigOf("running", ""), "")
	newRig(t, netconfd.Options{}).login().fails(entry(""), wire.TagDataMissing)
}

func TestJunosSecondsCountsSecondsAndAnswersAPlainOK(t *testing.T) {
	r := newRig(t, netconfd.Options{Dialect: netconfd.JunosSeconds})
	a := r.login()
	wantEqual(t, a.offered(wire.CapConfirmedCommit11), false)
	a.ok(setHostname("candidate", "new"))
	wantEqual(t, plain(a.call(confirmedFor(30)).Children...), "<ok/>")
	r.clock.Advance(29 * time.Second)
	a.wantHostname("running", "new")
	r.clock.Advance(time.Second)
	a.wantHostname("running", "")
}

func TestXPathFilterTakesAThousandAlternativesOnTenThousandEntries(t *testing.T) {
	a := newRig(t, netconfd.Options{}).login()
	a.ok(editOf("running", manyInterfaces(10_000)))
	for _, form := range []struct{ whole, each, joint string }{
		{"/interfaces/interface[%s]", "name='eth%05d'", " or "},
		{"//interface[%s]", "description='link number %d'", " or "},
		{"/interfaces/interface[%s]", "(not(mtu) and 'eth%05d'=name)", " or "},
		{"%s", "/interfaces/interface[name='eth%05d']", "|"},
	} {
		var terms []string
		for i := range 1000 {
			terms = append(terms, fmt.Sprintf(form.each, 9999-7*i))
		}
		found := a.data(getConfigOf("running", `<filter type="xpath" select="`+fmt.Sprintf(form.whole, strings.Join(terms, form.joint))+`"/>`)).Child("interfaces").Children
		wantEqual(t, len(found), 1000)
		wantEqual(t, found[0].ChildText("name"), "eth03006")
	}
}

func TestReplyToAHundredThousandFaultsIsBounded(t *testing.T) {
	const faults = 100_000
	a := withModule(t, `list item { key id; leaf id { type uint32; } leaf name { type string; mandatory true; } }`)
	var items strings.Builder
	for i := range faults {
		fmt.Fprintf(&items, `<item xmlns="urn:m"><id>%d</id></item>`, i)
	}
	a.ok(editOf("candidate", items.String()))
	a.write(rpcOf(rpcCommit))
	text := a.readText()
	if len(text) > 600<<10 {
		t.Fatalf("the reply has %d bytes", len(text))
	}
	errs := wire.ReplyErrors(a.parse(text))
	wantIn(t, errs[0].Message, "name")
	wantIn(t, errs[len(errs)-1].Message, fmt.Sprint(faults-len(errs)+1, " more errors"))
}

func TestProtocolModulesAreServedFromTheFoldersOrElseAskedFor(t *testing.T) {
	dir := folderOf(t, map[string]string{
		"ietf-netconf":            `import ietf-inet-types { prefix i; } revision 2011-06-01;`,
		"ietf-inet-types":         `revision 2013-07-15;`,
		"ietf-netconf-monitoring": `revision 1999-01-01;`,
		"unrelated":               ``,
	})
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Dirs: []string{dir}})
	if err != nil {
		t.Fatal(err)
	}
	with, without := newRig(t, netconfd.Options{Modules: modules}).login(), newRig(t, netconfd.Options{}).login()
	named := func(name string) string { return getSchemaOf(`<identifier>` + name + `</identifier>`) }
	for _, name := range []string{"ietf-netconf", "ietf-inet-types"} {
		wantIn(t, with.data(named(name)).Text, "module "+name+" {")
		wantIn(t, plain(with.data(monitoringOf(`<schemas/>`))), "<identifier>"+name+"<")
		wantIn(t, without.fails(named(name), wire.TagInvalidValue).Message, "--yang-dir", name+".yang")
	}
	wantIn(t, with.fails(named("ietf-netconf-monitoring"), wire.TagInvalidValue).Message, "revision 2010-10-04")
	with.fails(named("unrelated"), wire.TagInvalidValue)
	wantEqual(t, fmt.Sprint(with.capabilities), fmt.Sprint(without.capabilities))
}

func TestAlternativesMatchAnIdentityHoweverItIsSpelt(t *testing.T) {
	a := withModule(t, `identity kind; identity fibre { base kind; } list port { key id; leaf id { type uint8; } leaf kind { type identityref { base kind; } } }`)
	a.ok(editOf("running", `<port xmlns="urn:m"><id>1</id><kind>fibre</kind></port><port xmlns="urn:m"><id>2</id></port>`))
	for _, spelling := range []string{"fibre", "x:fibre", "y:fibre"} {
		a.wantData(getConfigOf("running", `<filter type="xpath" xmlns:x="urn:m" xmlns:y="urn:m" select="/port[id=7 or id=8 or id=9 or kind='a' or kind='`+spelling+`']/id"/>`),
			`<port><id>1</id></port>`)
	}
}
