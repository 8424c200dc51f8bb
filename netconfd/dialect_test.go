package netconfd_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/netconfd"
)

func TestDisabledCapabilityIsNeitherAdvertisedNorServed(t *testing.T) {
	for capability, c := range map[netconfd.Capability]struct{ uri, rpc string }{
		netconfd.WritableRunning:   {wire.CapWritableRunning, setHostname("running", "x")},
		netconfd.Candidate:         {wire.CapCandidate, getConfigOf("candidate", "")},
		netconfd.ConfirmedCommit:   {wire.CapConfirmedCommit10, confirmedFor(60)},
		netconfd.ConfirmedCommit11: {wire.CapConfirmedCommit11, confirmedFor(60, persist("t"))},
		netconfd.Startup:           {wire.CapStartup, copyOf("running", "startup")},
		netconfd.RollbackOnError:   {wire.CapRollbackOnError, editOf("running", "", rollbackOnError)},
		netconfd.Validate:          {wire.CapValidate11, rpcValidate},
		netconfd.XPath:             {wire.CapXPath, `<get><filter type="xpath" select="/"/></get>`},
		netconfd.WithDefaults:      {wire.CapWithDefaults, `<get><with-defaults xmlns="` + wire.NSWithDefaults + `">trim</with-defaults></get>`},
		netconfd.Monitoring:        {wire.NSMonitoring, getSchemaOf(`<identifier>belay-device</identifier>`)},
		netconfd.Notifications:     {wire.CapNotification, rpcSubscribe},
		netconfd.Checkpoint:        {wire.CapRollback, rpcCheckpoint},
		netconfd.ExecuteAction:     {wire.CapHuaweiAction, executeActionOf(`<restart` + bd + `/>`)},
	} {
		t.Run(string(capability), func(t *testing.T) {
			with := newRig(t, netconfd.Options{}).login()
			wantEqual(t, with.offered(c.uri), true)
			wantEqual(t, len(wire.ReplyErrors(with.call(c.rpc))), 0)
			without := newRig(t, netconfd.Options{Disable: []netconfd.Capability{capability}}).login()
			wantEqual(t, without.offered(c.uri), false)
			wantIn(t, without.fails(c.rpc, wire.TagOperationNotSupported).Message, string(capability))
		})
	}
}

func TestWhatDependsOnADisabledCapabilityGoesWithIt(t *testing.T) {
	a := newRig(t, netconfd.Options{Disable: []netconfd.Capability{netconfd.Candidate, netconfd.Base11, netconfd.Monitoring, netconfd.YANGLibrary}}).login()
	for _, uri := range []string{wire.CapBase11, wire.CapConfirmedCommit10, wire.CapConfirmedCommit11, wire.CapYANGLibrary10} {
		wantEqual(t, a.offered(uri), false)
	}
	a.fails(rpcCancel, wire.TagOperationNotSupported)
	a.wantData(getOf(`<netconf-state/><modules-state/><yang-library/>`), "")
}

var junos = netconfd.Options{Dialect: netconfd.Junos}

func TestJunosOffersOnlyVersion10AndACandidateAfterAComment(t *testing.T) {
	hello := newRig(t, junos).connect("admin").readText()
	wantIn(t, hello, "-->\n<nc:hello", wire.CapConfirmedCommit10, wire.CapCandidate)
	for _, uri := range []string{wire.CapBase11, wire.CapConfirmedCommit11, wire.CapWritableRunning, wire.CapStartup} {
		wantEqual(t, strings.Contains(hello, uri), false)
	}
}

func TestJunosTakesABareRPCAndPrefixesItsReply(t *testing.T) {
	a := newRig(t, junos).login()
	a.write(`<rpc><lock><target><candidate/></target></lock></rpc>`)
	wantEqual(t, a.readText(), `<nc:rpc-reply xmlns:nc="`+wire.NSBase+`"><nc:ok/></nc:rpc-reply>`)
}

func TestJunosReadsStateAndSchemasThroughItsPrefixes(t *testing.T) {
	a := newRig(t, junos).login()
	wantEqual(t, a.data(monitoringOf(`<schemas/>`)).Child("netconf-state").Space, wire.NSMonitoring)
	wantEqual(t, a.data(`<get/>`).Child("system").Space, "urn:belay:device")
	wantEqual(t, a.data(getSchemaOf(`<identifier>belay-device</identifier>`)).Text, netconfd.DeviceModel())
}

func TestJunosCountsInWholeMinutes(t *testing.T) {
	r := newRig(t, junos)
	a := r.login()
	a.ok(setHostname("candidate", "new"), confirmedFor(59))
	a.wantHostname("running", "")
	a.ok(setHostname("candidate", "new"), confirmedFor(179))
	r.clock.Advance(119 * time.Second)
	a.wantHostname("running", "new")
	r.clock.Advance(time.Second)
	a.wantHostname("running", "")
}

func TestJunosIgnoresPersistAndHasNoCancel(t *testing.T) {
	_, a, b := onTrial(t, junos, persist("t"))
	a.fails(rpcCancel, wire.TagOperationNotSupported)
	a.hangUp()
	b.wantHostname("running", "old")
}

func TestJunosCommitCheckConfirms(t *testing.T) {
	r, a, _ := onTrial(t, junos)
	a.ok(rpcValidate)
	r.clock.Advance(time.Minute)
	a.wantHostname("running", "new")
}

func TestJunosWarnsBesideOKAndNestsCommitErrors(t *testing.T) {
	a := newRig(t, junos).login()
	wantIn(t, plain(a.call(confirmedFor(120))), "<error-severity>warning<", "</rpc-error><ok/>")
	a.ok(editOf("candidate", danglingRoute))
	wantIn(t, plain(a.call(rpcCommit)), "<commit-results><rpc-error>")
}

func TestJunosStampsChangeWithEveryCommit(t *testing.T) {
	a := newRig(t, junos).login()
	stamp := func(hostname string) string {
		a.ok(setHostname("candidate", hostname), rpcCommit)
		return a.data(getConfigOf("running", "")).Child("system").Attrs[0].Value
	}
	if first := stamp("one"); first == stamp("two") {
		t.Fatalf("commit-seconds stayed %s", first)
	}
}

func getNextOf(id, content string) string {
	return `<get-next xmlns="` + wire.NSHuawei + `" set-id="` + id + `">` + content + `</get-next>`
}

func TestPagesStayUnder30KBRepeatAncestorsAndShowOneMoment(t *testing.T) {
	for name, a := range map[string]*peerEnd{
		"asked for": newRig(t, netconfd.Options{}).connect("admin").greet(wire.CapBase11, wire.CapHuaweiExchange),
		"huawei":    newRig(t, netconfd.Options{Dialect: netconfd.Huawei}).login(),
	} {
		a.ok(editOf("running", manyInterfaces(1200)))
		entries, ids := "", map[string]bool{}
		for request := getConfigOf("running", ""); request != ""; {
			a.write(rpcOf(request))
			text := a.readText()
			if len(text) > 30*1024 {
				t.Fatalf("%s: a page has %d bytes", name, len(text))
			}
			page := a.parse(text)
			entries += plain(page.Child("data").Child("interfaces").Children...)
			request = ""
			if id, more := page.Attr("", "set-id"); more {
				request, ids[id] = getNextOf(id, ""), true
			}
			a.ok(editOf("running", "", `<default-operation>replace</default-operation>`))
		}
		wantEqual(t, interfacesOf(entries), manyInterfaces(1200))
		if len(ids) < 3 {
			t.Fatalf("%s: the set-ids were %v", name, ids)
		}
	}
}

func TestListEntryThatSpansPagesRepeatsItsKey(t *testing.T) {
	a := newRig(t, netconfd.Options{Dialect: netconfd.Huawei}).login()
	var addresses strings.Builder
	for i := range 1500 {
		fmt.Fprintf(&addresses, `<address>2001:db8::%x/64</address>`, i+1)
	}
	a.ok(editOf("running", interfacesOf(`<interface><name>eth0</name>`+addresses.String()+`</interface>`)))
	id, _ := a.call(getConfigOf("running", "")).Attr("", "set-id")
	wantIn(t, plain(a.data(getNextOf(id, ""))), `<data><interfaces><interface><name>eth0</name><address>`)
}

func TestDiscardEndsAPagedQuery(t *testing.T) {
	a := newRig(t, netconfd.Options{Dialect: netconfd.Huawei}).login()
	a.ok(editOf("running", manyInterfaces(1200)))
	id, _ := a.call(`<get/>`).Attr("", "set-id")
	a.ok(getNextOf(id, `<discard/>`))
	a.fails(getNextOf(id, ""), wire.TagBadAttribute)
	a.fails(`<get-next xmlns="`+wire.NSHuawei+`"/>`, wire.TagMissingAttribute)
}

func TestStandardDialectPagesNobodyWhoDidNotAsk(t *testing.T) {
	a := newRig(t, netconfd.Options{}).login()
	a.ok(editOf("running", manyInterfaces(1200)))
	wantEqual(t, len(a.data(getConfigOf("running", "")).Child("interfaces").Children), 1200)
}

func TestHuaweiWithoutPagingRefusesLongReplies(t *testing.T) {
	a := newRig(t, netconfd.Options{Dialect: netconfd.Huawei, Disable: []netconfd.Capability{netconfd.Paging}}).login()
	wantEqual(t, a.offered(wire.CapHuaweiExchange), false)
	a.ok(editOf("running", manyInterfaces(1200)))
	a.fails(getConfigOf("running", ""), wire.TagTooBig)
	a.data(getOf(interfacesOf(`<interface><name>eth00007</name></interface>`)))
}

func TestUnknownOperationNamesTheWayOut(t *testing.T) {
	standard, juniper := newRig(t, netconfd.Options{}).login(), newRig(t, junos).login()
	for rpc, want := range map[string]string{
		`<reboot xmlns=""/>`: `no operation <reboot> without a namespace`,
		`<get-schema/>`:      `did you mean <get-schema xmlns="` + wire.NSMonitoring + `">?`,
		`<restart/>`:         `did you mean <restart xmlns="urn:belay:device">?`,
	} {
		wantIn(t, standard.fails(rpc, wire.TagOperationNotSupported).Message, want)
	}
	wantIn(t, juniper.fails(`<commit-configuration/>`, wire.TagOperationNotSupported).Message, "Junos's own rpcs are not imitated")
}
