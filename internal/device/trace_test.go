package device_test

import (
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func traced(t *testing.T, d *devicetest.Device, on bool) (*device.Session, *strings.Builder) {
	var trace strings.Builder
	dialer := &device.Dialer{Trace: func(name, line string) { trace.WriteString(name + " " + line + "\n") }}
	s, err := dialer.Attach(t.Context(), device.Target{Name: "edge-1", Trace: on}, d.Pipe())
	must(t, err)
	t.Cleanup(s.Drop)
	return s, &trace
}

func TestTraceShowsStructureAndProtocolFieldsButNoValues(t *testing.T) {
	// A model may use the protocol's own names.
	const payload = `<commit xmlns="urn:SECRET" xmlns:nc="` + wire.NSBase + `" nc:operation="replace" note="SECRET" set-id="SECRET">` +
		`<count>SECRET</count><version>SECRET</version><password>SECRET</password></commit>`
	d := devicetest.New(t).On("get", devicetest.Data(payload)).
		On("edit-config", devicetest.Reply(rpcError("error", "invalid-value",
			"<error-path>/a[k='SECRET']</error-path><error-message>SECRET</error-message><error-info><bad-value>SECRET</bad-value></error-info>"))).
		On("lock", devicetest.Data("<password>a<SECRET</password>"))
	s, trace := traced(t, d, true)
	_, err := s.Get(t.Context(), parse(t, payload))
	must(t, err)
	_ = wantError[*device.RefusedError](t, s.EditConfig(t.Context(), device.Candidate, parse(t, payload)))
	must(t, s.Commit(t.Context(), device.CommitOptions{Confirmed: true, Timeout: time.Minute, Persist: "SECRET"}))
	must(t, s.CancelCommit(t.Context(), "SECRET"))
	_ = wantError[*device.NoReplyError](t, s.Lock(t.Context(), device.Running))

	wantEqual(t, "secrets in "+trace.String(), strings.Count(trace.String(), "SECRET"), 0)
	wantText(t, trace.String(),
		"edge-1 session 1 received hello, dialect Standard: "+wire.CapBase10,
		"sent <commit><confirmed/><confirm-timeout>60</confirm-timeout><persist>…</persist></commit>\n",
		`received <rpc-reply message-id="3"><ok/></rpc-reply>`,
		`operation="replace"`, "<password>…</password>", "<error-tag>invalid-value</error-tag>",
		"ended: XML that cannot be read, at line 1")
}

func TestTraceIsBoundedAndOffByDefault(t *testing.T) {
	d := devicetest.New(t).On("get", devicetest.Data(strings.Repeat("<a>1</a>", 10_000)))
	for _, on := range []bool{true, false} {
		s, trace := traced(t, d, on)
		_, err := s.Get(t.Context(), nil)
		must(t, err)
		wantEqual(t, "cut", strings.Contains(trace.String(), "(cut; 10002 elements in all)"), on)
		wantEqual(t, "written, and short", trace.Len() > 0 && trace.Len() < 6000, on)
	}
}
