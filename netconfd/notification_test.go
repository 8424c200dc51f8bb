package netconfd_test

import (
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

func (p *peerEnd) nextNotification() *xmltree.Element {
	p.t.Helper()
	if len(p.events) == 0 {
		return p.read()
	}
	next := p.events[0]
	p.events = p.events[1:]
	return next
}

// nextEvent returns the content of the next notification.
func (p *peerEnd) nextEvent() string {
	p.t.Helper()
	n := p.nextNotification()
	if !n.Is(wire.NSNotification, "notification") || len(n.Children) != 2 || n.Children[1].Space != wire.NSEvents {
		p.t.Fatalf("got %s, want a notification", n)
	}
	if _, err := time.Parse(time.RFC3339, n.ChildText("eventTime")); err != nil {
		p.t.Fatalf("eventTime: %v", err)
	}
	return plain(n.Children[1])
}

func (p *peerEnd) nextEventAbout(name string) string {
	p.t.Helper()
	for {
		if event := p.nextEvent(); strings.HasPrefix(event, "<"+name+">") {
			return event
		}
	}
}

func subscribeTo(params string) string {
	return `<create-subscription xmlns="` + wire.NSNotification + `">` + params + `</create-subscription>`
}

func TestConfigChangeNamesWhoChangedWhichPaths(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	a, watcher := r.login(), r.login()
	watcher.ok(rpcSubscribe)
	a.ok(setHostname("candidate", "x"), rpcCommit, rpcCommit, copyOf("running", "startup"))

	change := watcher.nextEventAbout("netconf-config-change")
	wantEqual(t, change, `<netconf-config-change><changed-by><username>admin</username><session-id>1</session-id></changed-by>`+
		`<datastore>running</datastore><edit><target>/bd:system/bd:hostname</target><operation>create</operation></edit></netconf-config-change>`)
	target := watcher.nextNotification().Child("netconf-config-change").Child("edit").Child("target")
	space, _ := target.Namespace("bd")
	wantEqual(t, space, "urn:belay:device")
}

func TestEveryStepOfAConfirmedCommitIsNotified(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	a := r.login()
	a.ok(rpcSubscribe, confirmedFor(60), confirmedFor(90), rpcCommit, confirmedFor(1), rpcCancel, confirmedFor(2))
	r.clock.Advance(2 * time.Second)
	const by = `<username>admin</username><session-id>1</session-id>`
	for _, want := range []string{
		by + `<confirm-event>start</confirm-event><timeout>60</timeout>`,
		by + `<confirm-event>extend</confirm-event><timeout>90</timeout>`,
		by + `<confirm-event>complete</confirm-event>`,
		by + `<confirm-event>start</confirm-event><timeout>1</timeout>`,
		by + `<confirm-event>cancel</confirm-event>`,
		by + `<confirm-event>start</confirm-event><timeout>2</timeout>`,
		`<confirm-event>timeout</confirm-event>`,
	} {
		wantEqual(t, a.nextEvent(), `<netconf-confirmed-commit>`+want+`</netconf-confirmed-commit>`)
	}
}

func TestSessionEventsSayHowEachEnded(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	watcher := r.login()
	watcher.ok(rpcSubscribe)
	for want, end := range map[string]func(*peerEnd){
		`<termination-reason>closed<`:                         func(p *peerEnd) { p.ok(`<close-session/>`) },
		`<termination-reason>dropped<`:                        (*peerEnd).hangUp,
		`<killed-by>1</killed-by><termination-reason>killed<`: func(p *peerEnd) { watcher.ok(killOf(p.id)) },
	} {
		p := r.login()
		wantIn(t, watcher.nextEvent(), `<netconf-session-start><username>admin</username><session-id>`+p.id+`<`)
		end(p)
		wantIn(t, watcher.nextEvent(), `<netconf-session-end>`, want)
	}
}

func TestSubscriptionFilterPassesWholeNotifications(t *testing.T) {
	for _, filter := range []string{
		`<filter type="subtree"><netconf-config-change xmlns="` + wire.NSEvents + `"><datastore>startup</datastore><edit/></netconf-config-change></filter>`,
		`<filter nc:type="xpath" xmlns:e="` + wire.NSEvents + `" select="/e:netconf-config-change/e:datastore = 'startup'"/>`,
	} {
		a := newRig(t, netconfd.Options{}).login()
		a.ok(subscribeTo(`<stream>NETCONF</stream>`+filter), setHostname("running", "x"), copyOf("running", "startup"))
		wantIn(t, a.nextEvent(), "<changed-by>", "<datastore>startup<")
	}
}

func TestSubscriptionsThatCannotBeServedAreRefused(t *testing.T) {
	a := newRig(t, netconfd.Options{}).login()
	wantIn(t, plain(a.data(getOf(`<netconf xmlns="urn:ietf:params:xml:ns:netmod:notification"/>`))), "<name>NETCONF<", "<replaySupport>false<")
	a.fails(subscribeTo(`<stream>syslog</stream>`), wire.TagInvalidValue)
	a.fails(subscribeTo(`<startTime>2020-01-01T00:00:00Z</startTime>`), wire.TagOperationFailed)
	a.fails(subscribeTo(`<stopTime>2040-01-01T00:00:00Z</stopTime>`), wire.TagMissingElement)
	a.ok(rpcSubscribe)
	a.fails(rpcSubscribe, wire.TagOperationFailed)
}

func TestSubscriberThatFallsBehindIsClosedRatherThanLeftWithAGap(t *testing.T) {
	r := newRig(t, netconfd.Options{})
	a, stuck := r.login(), r.login()
	stuck.ok(rpcSubscribe)
	for range 520 {
		a.ok(setHostname("running", "x"), setHostname("running", "y"))
	}
	stuck.wantEnd("notifications behind")
}
