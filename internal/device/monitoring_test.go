package device_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func state(content string) devicetest.Answer {
	return devicetest.Data(`<netconf-state xmlns="` + wire.NSMonitoring + `">` + content + "</netconf-state>")
}

func TestIdentityTellsAReusedIDFromTheRecordedSession(t *testing.T) {
	session := func(id int, since string) string {
		return fmt.Sprintf("<session><session-id>%d</session-id><username>belay</username><source-host>192.0.2.9</source-host>"+
			"<login-time>%s</login-time></session>", id, since)
	}
	sessions := func(other string) devicetest.Answer {
		return state("<sessions>" + session(1, "2027-01-05T11:00:00Z") + other + "</sessions>")
	}
	d := devicetest.New(t)
	s := d.Attach(&device.Dialer{})
	identity := func(answer devicetest.Answer) (string, error) {
		d.On("get", answer)
		return s.Identity(t.Context(), 7)
	}
	const recorded = `"belay" from "192.0.2.9" since 2027-01-05T10:00:00Z`
	for other, want := range map[string]string{
		session(7, "2027-01-05T10:00:00Z"):      recorded,
		session(7, "2027-01-05T11:00:00+01:00"): recorded,
		session(7, "2027-01-05T10:30:00Z"):      `"belay" from "192.0.2.9" since 2027-01-05T10:30:00Z`,
		"":                                      "",
	} {
		got, err := identity(sessions(other))
		must(t, err)
		wantEqual(t, "identity", got, want)
	}
	for name, answer := range map[string]devicetest.Answer{"no login time": sessions(session(7, "")), "sessions hidden": devicetest.Data("")} {
		if got, err := identity(answer); !errors.Is(err, device.ErrUnsupported) {
			t.Errorf("%s: got %q and %v, want ErrUnsupported", name, got, err)
		}
	}
}

func TestSchemasAreListedAndFetchedAsYANG(t *testing.T) {
	schema := func(format string) string {
		return "<schema><identifier>a</identifier><version>2020-01-01</version><format>" + format + "</format><namespace>urn:a</namespace></schema>"
	}
	d := devicetest.New(t).On("get", state("<schemas>"+schema("ncm:yang")+schema("yin")+"</schemas>")).
		On("get-schema", devicetest.Data("<![CDATA[module a { // <a>\n}]]>"), devicetest.Data(""))
	s := d.Attach(&device.Dialer{})
	schemas, err := s.Schemas(t.Context())
	must(t, err)
	wantEqual(t, "schemas", fmt.Sprint(schemas), "[{a 2020-01-01 urn:a}]")

	text, err := s.GetSchema(t.Context(), "a", "2020-01-01")
	must(t, err)
	wantEqual(t, "text", text, "module a { // <a>\n}")
	wantEqual(t, "request", shape(d.Requests()[1].Element), "get-schema(identifier=a version=2020-01-01)")

	_, err = s.GetSchema(t.Context(), "a", "")
	_ = wantError[*device.ReplyError](t, err, `no text for "a"`)
}

func configChange(content string) string {
	return `<notification xmlns="` + wire.NSNotification + `"><eventTime>not a time</eventTime>` +
		`<netconf-config-change xmlns="` + wire.NSEvents + `">` + content + "</netconf-config-change></notification>"
}

func TestSubscriptionDeliversWhoChangedWhat(t *testing.T) {
	s := devicetest.New(t).On("create-subscription", func(c *devicetest.Call) {
		devicetest.OK(c)
		c.Send(`<notification><netconf-session-start xmlns="` + wire.NSEvents + `"/></notification>`)
		c.Send(configChange("<changed-by><username>ana</username><session-id>5</session-id><source-host>192.0.2.1</source-host></changed-by>"))
		c.Send(configChange("<changed-by><server/></changed-by><datastore>startup</datastore>"))
		devicetest.HangUp(c)
	}).Attach(&device.Dialer{})
	changes, err := s.Subscribe(t.Context())
	must(t, err)
	var got []device.ConfigChange
	for change := range changes {
		got = append(got, change)
	}
	wantEqual(t, "changes", fmt.Sprint(got), "[{running ana 5 192.0.2.1 false} {startup  0  false}]")
}

func TestSlowSubscriberBlocksNothingAndLearnsThatItMissedSome(t *testing.T) {
	s := devicetest.New(t).On("create-subscription", devicetest.Refuse(wire.TagAccessDenied, ""), devicetest.OK).
		On("lock", func(c *devicetest.Call) {
			for id := range 100 {
				c.Send(configChange(fmt.Sprintf("<changed-by><session-id>%d</session-id></changed-by>", id+1)))
			}
			devicetest.OK(c)
		}).Attach(&device.Dialer{})
	_, err := s.Subscribe(t.Context())
	_ = wantError[*device.RefusedError](t, err)
	changes, err := s.Subscribe(t.Context())
	must(t, err)
	must(t, s.Lock(t.Context(), device.Running))
	s.Close()
	var last device.ConfigChange
	for change := range changes {
		last = change
	}
	wantEqual(t, "last change", last, device.ConfigChange{Datastore: device.Running, SessionID: 100, Missed: true})
}
