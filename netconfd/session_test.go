package netconfd_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/netconfd"
)

const endOfMessage = "]]>]]>"

func chunk(message string) string { return fmt.Sprintf("\n#%d\n%s\n##\n", len(message), message) }

func TestHelloAndPipelinedRPCsInOneWriteAreAnsweredInOrder(t *testing.T) {
	for _, version := range []string{wire.CapBase10, wire.CapBase11} {
		p := newRig(t, netconfd.Options{}).connect("admin")
		stream := helloOf(version) + endOfMessage
		for i := range 50 {
			rpc := strings.Replace(rpcOf(getConfigOf("running", "")), `"1"`, fmt.Sprintf(`"%d"`, i), 1)
			if version == wire.CapBase11 {
				stream += chunk(rpc)
			} else {
				stream += rpc + endOfMessage
			}
		}
		p.pour(stream)
		p.read()
		if version == wire.CapBase11 {
			p.in.SetFraming(wire.Chunked)
		}
		for i := range 50 {
			id, _ := p.read().Attr("", "message-id")
			wantEqual(t, id, fmt.Sprint(i))
		}
	}
}

func TestStrayOrMissingLineFeedBeforeTheFirstChunkNeverHangs(t *testing.T) {
	first := chunk(rpcOf(rpcDiscard))
	for _, stream := range []string{"\n" + first, "\r\n\n" + first, first[1:]} {
		p := newRig(t, netconfd.Options{}).login()
		p.pour(stream)
		wantEqual(t, plain(p.read().Children...), "<ok/>")
	}
}

func TestHelloInChunksIsTolerated(t *testing.T) {
	p := newRig(t, netconfd.Options{}).connect("admin")
	p.read()
	p.in.SetFraming(wire.Chunked)
	p.out.SetFraming(wire.Chunked)
	p.write(helloOf(wire.CapBase11))
	p.ok(rpcDiscard)
}

func TestBrokenFramingEndsTheSession(t *testing.T) {
	p := newRig(t, netconfd.Options{}).login()
	p.pour(rpcOf(rpcDiscard) + endOfMessage)
	p.wantEnd("framing")
}

func TestBadHelloEndsTheSession(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	hellos := map[string]string{
		strings.Replace(helloOf(wire.CapBase10), "</hello>", "<session-id>4</session-id></hello>", 1): "must not send a session-id",
		helloOf("urn:ietf:params:netconf:base:9.9"):                                                   "names no version",
		rpcOf(rpcDiscard): "must be <hello>",
		"<hello":          "line 1",
	}
	for hello, reason := range hellos {
		p := r.connect("admin")
		p.pour(hello + endOfMessage)
		p.wantEnd(reason)
	}
	wantIn(t, plain(r.login().data(monitoringOf(`<statistics/>`))), "<in-bad-hellos>4<")
}

func TestEveryAttributeOfTheRPCIsEchoed(t *testing.T) {
	p := newRig(t, netconfd.Options{}).login()
	for _, body := range []string{rpcDiscard, "<get/>", "<nonsense/>", "<unclosed>"} {
		p.write(`<rpc message-id="a&amp;&quot;b" xmlns="` + wire.NSBase + `" xmlns:ex="urn:example" ex:user="fred" plain="1">` + body + `</rpc>`)
		text := p.readText()
		wantIn(t, text, `message-id="a&amp;&quot;b"`, `xmlns:ex="urn:example"`, `ex:user="fred"`, `plain="1"`)
		p.parse(text)
	}
}

func TestBadRequestsGetTheErrorsOfAppendixAAndTheSessionGoesOn(t *testing.T) {
	p := newRig(t, netconfd.Options{}).login()
	for _, c := range []struct {
		message string
		tag     wire.Tag
		info    string
	}{
		{`<rpc xmlns="` + wire.NSBase + `"><get/></rpc>`, wire.TagMissingAttribute, `<bad-attribute>message-id</bad-attribute><bad-element>rpc</bad-element>`},
		{`<rpc message-id="1" xmlns="urn:other"><get/></rpc>`, wire.TagUnknownElement, `<bad-element>rpc</bad-element>`},
		{helloOf(wire.CapBase11), wire.TagUnknownElement, `<bad-element>hello</bad-element>`},
		{rpcOf(``), wire.TagMissingElement, `<bad-element>rpc</bad-element>`},
		{rpcOf(`<get/><commit/>`), wire.TagUnknownElement, `<bad-element>commit</bad-element>`},
		{rpcOf(`<get>`), wire.TagMalformedMessage, ``},
		{rpcOf("<get>\xff</get>"), wire.TagMalformedMessage, ``},
		{`<!DOCTYPE rpc [<!ENTITY a "b">]>` + rpcOf(`<get/>`), wire.TagMalformedMessage, ``},
		{rpcOf(`<get>&a;</get>`), wire.TagMalformedMessage, ``},
		{rpcOf(`<frobnicate/>`), wire.TagOperationNotSupported, ``},
		{rpcOf(`<get xmlns="urn:other"/>`), wire.TagOperationNotSupported, ``},
		{rpcOf(`<get><filter xmlns="urn:other"/></get>`), wire.TagUnknownNamespace, `<bad-element>filter</bad-element><bad-namespace>urn:other</bad-namespace>`},
		{rpcOf(`<get><filter/><filter/></get>`), wire.TagBadElement, `<bad-element>filter</bad-element>`},
		{rpcOf(`<get><filter type="regexp"/></get>`), wire.TagBadAttribute, `<bad-attribute>type</bad-attribute><bad-element>filter</bad-element>`},
		{rpcOf(`<get><filter type="xpath"/></get>`), wire.TagMissingAttribute, `<bad-attribute>select</bad-attribute><bad-element>filter</bad-element>`},
		{rpcOf(`<get><filter type="xpath" select="/a["/></get>`), wire.TagBadAttribute, `<bad-attribute>select</bad-attribute><bad-element>filter</bad-element>`},
		{rpcOf(`<get><filter type="xpath" select="1 + 1"/></get>`), wire.TagInvalidValue, `<bad-element>filter</bad-element>`},
		{rpcOf(`<get-config/>`), wire.TagMissingElement, `<bad-element>source</bad-element>`},
		{rpcOf(`<lock><target/></lock>`), wire.TagMissingElement, `<bad-element>target</bad-element>`},
		{rpcOf(`<lock><target><running/><candidate/></target></lock>`), wire.TagBadElement, `<bad-element>target</bad-element>`},
		{rpcOf(getConfigOf("intended", "")), wire.TagUnknownElement, `<bad-element>intended</bad-element>`},
		{rpcOf(copyOf("url", "running")), wire.TagOperationNotSupported, ``},
		{rpcOf(copyOf("running", "running")), wire.TagInvalidValue, `<bad-element>target</bad-element>`},
		{rpcOf(`<delete-config><target><running/></target></delete-config>`), wire.TagInvalidValue, `<bad-element>target</bad-element>`},
		{rpcOf(editOf("startup", "")), wire.TagInvalidValue, `<bad-element>target</bad-element>`},
		{rpcOf(`<edit-config><target><running/></target></edit-config>`), wire.TagMissingElement, `<bad-element>config</bad-element>`},
		{rpcOf(editOf("running", "&lt;system/>", `<default-operation>replace</default-operation>`)), wire.TagBadElement, `<bad-element>config</bad-element>`},
		{rpcOf(editOf("running", "", `<default-operation>delete</default-operation>`)), wire.TagInvalidValue, `<bad-element>default-operation</bad-element>`},
	} {
		p.write(c.message)
		if info := plain(p.errorIn(p.read(), c.tag).Info...); info != c.info {
			t.Errorf("%s\ngot error-info %s, want %s", c.message, info, c.info)
		}
	}
}

func TestVersion10ClientIsNeverToldMalformedMessage(t *testing.T) {
	newRig(t, netconfd.Options{}).connect("admin").greet(wire.CapBase10).fails(`<get>`, wire.TagOperationFailed)
}

func TestLongEmptyElementsAndUnqualifiedParametersAreUnderstood(t *testing.T) {
	p := newRig(t, netconfd.Options{}).login()
	p.ok(`<edit-config><target><running></running></target><config xmlns="">` + systemOf(`<hostname>x</hostname>`) + `</config></edit-config>`)
	p.wantHostname("running", "x")
}

func TestRequestsAfterCloseSessionAreNotExecuted(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	p := r.login()
	p.pour(chunk(rpcOf(`<close-session/>`)) + chunk(rpcOf(setHostname("running", "late"))))
	wantEqual(t, plain(p.read().Children...), "<ok/>")
	p.wantEnd("<nil>")
	r.login().wantHostname("running", "")
}

func TestMessagePastTheSizeLimitIsRefusedBeforeItHasArrived(t *testing.T) {
	p := newRig(t, netconfd.Options{Limits: netconfd.Limits{MessageSize: 1000}}).login()
	p.pour("\n#1001\n")
	// The server waits only a second for the client to read its reply.
	if message, err := p.in.ReadMessage(); err == nil {
		wantIn(t, p.errorIn(p.parse(string(message)), wire.TagTooBig).Message, "1000")
	}
	p.wantEnd("1000")
}

func TestNestingPastTheLimitIsRefused(t *testing.T) {
	p := newRig(t, netconfd.Options{Limits: netconfd.Limits{Depth: 8}}).login()
	nested := func(n int) string { return getOf(strings.Repeat("<a>", n) + strings.Repeat("</a>", n)) }
	p.data(nested(5))
	wantIn(t, p.fails(nested(6), wire.TagTooBig).Message, "8")
}

func TestSessionPastTheLimitIsRefusedUntilOneEnds(t *testing.T) {
	r := newRig(t, netconfd.Options{Limits: netconfd.Limits{Sessions: 1}})
	first := r.login()
	r.connect("admin").wantEnd("the limit is 1")
	first.ok(`<close-session/>`)
	r.login()
}

func TestUnknownUserGetsNoSession(t *testing.T) {
	newRig(t, netconfd.Options{}).connect("nobody").wantEnd(`no user "nobody"`)
}

func TestSilentClientIsClosedAfterTheHelloTimeout(t *testing.T) {
	newRig(t, netconfd.Options{Limits: netconfd.Limits{HelloTimeout: time.Millisecond}}).connect("admin").wantEnd("no hello came within 1ms")
}

func TestIdleSessionIsClosedUnlessItWaitsInATrialOrForEvents(t *testing.T) {
	r := newRig(t, netconfd.Options{Limits: netconfd.Limits{IdleTimeout: time.Minute}})
	idle, issuer, subscriber := r.login(), r.login(), r.login()
	idle.ok(lockOf("startup"))
	issuer.ok(confirmedFor(600))
	subscriber.ok(rpcSubscribe)
	r.clock.Advance(time.Minute)
	idle.wantEnd("idle for 1m0s")
	issuer.ok(rpcCommit, lockOf("startup"))
	wantIn(t, subscriber.nextEventAbout("netconf-session-end"), "<termination-reason>timeout<")
}

func TestClientThatStopsReadingDelaysNoOneAndNoRevert(t *testing.T) {
	r, stuck, b := onTrial(t, netconfd.Options{})
	stuck.ok(lockOf("running"), rpcSubscribe)
	stuck.write(rpcOf(`<get/>`))
	b.ok(editOf("candidate", manyInterfaces(3)), rpcDiscard)
	r.clock.Advance(time.Minute)
	b.wantHostname("running", "old")
	b.ok(killOf(stuck.id), lockOf("running"))
}
