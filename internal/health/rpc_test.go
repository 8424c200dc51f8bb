package health

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func TestOperationalRequestTakesThePlaceOfGet(t *testing.T) {
	const request = "<get-interface-information><terse/></get-interface-information>"
	link := func(name string) *NETCONF {
		return &NETCONF{RPC: request, XPath: "/interface-information/physical-interface[name='" + name + "']/oper-status = 'up'"}
	}
	pasted := link("ge-0/0/1")
	pasted.RPC = "<rpc-reply><rpc>" + request + "</rpc><cli><banner/></cli></rpc-reply>"
	d := devicetest.New(t).On("get-interface-information", devicetest.Reply(`<interface-information xmlns="urn:j">`+
		"<physical-interface><name>\nge-0/0/0\n</name><oper-status>\nup\n</oper-status></physical-interface>"+
		"<physical-interface><name>\nge-0/0/1\n</name><oper-status>\ndown\n</oper-status></physical-interface></interface-information>")).
		On("get-bgp", devicetest.Refuse(wire.TagOperationNotSupported, "")).On("get-config", devicetest.Data("<system/>"))

	results := Prober{}.Round(t.Context(), compile(t,
		Check{Name: "up", NETCONF: link("ge-0/0/0")}, Check{Name: "down", NETCONF: pasted},
		Check{Name: "refused", NETCONF: &NETCONF{RPC: "<get-bgp/>", XPath: "count(//peer) = 0"}},
		Check{Name: "data", NETCONF: &NETCONF{RPC: "<get-config/>", XPath: "/system"}},
	), loginTo(d))
	wantResult(t, results[1], pass, `"up"`)
	wantResult(t, results[2], fail, `"down"`)
	wantResult(t, results[3], fail, "refused <get-bgp>")
	wantResult(t, results[4], pass, "system")
	if sent := d.Operations(); strings.Count(sent, "get-interface-information") != 1 || strings.Contains(sent, "get ") {
		t.Errorf("sent %q", sent)
	}
}

func TestRequestThatCouldChangeTheDeviceIsRefused(t *testing.T) {
	for rpc, says := range map[string]string{
		"<commit/>":            "make or end a change",
		"<rpc><commit/></rpc>": "make or end a change",
		`<get-x:commit xmlns:get-x="urn:ietf:params:xml:ns:netconf:base:1.0"/>`: "make or end a change",
		"<get-a/><commit/>":            "exactly one",
		"<rpc><get-a/><commit/></rpc>": "exactly one",
		"<get-a/></rpc><rpc><commit/>": "not XML",
		"get-a":                        "not XML",
		" ":                            "the rpc",
		"<request-reboot/>":            "--allowed-check-rpcs",
		"<getaway/>":                   "--allowed-check-rpcs",
		"<get/>":                       "Give its filter",
		"<ping><host>a</host></ping>":  "",
	} {
		_, err := Compile([]Check{{Name: "c", NETCONF: &NETCONF{XPath: "/a", RPC: rpc}}}, "ping", "commit")
		if (err == nil) != (says == "") || !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("%s: got %v, want %q", rpc, err, says)
		}
	}
	for names, valid := range map[string]bool{"ping traceroute": true, "ping commit": false, "*": false, "j:ping": false} {
		if err := ValidateRPCs(strings.Fields(names)); (err == nil) != valid {
			t.Errorf("%s: got %v", names, err)
		}
	}
}

func TestQuerySurvivesEveryRedirect(t *testing.T) {
	for _, status := range []int{301, 302, 303, 307, 308} {
		for _, method := range []string{http.MethodPost, http.MethodGet} {
			n := &network{respond: func(r *http.Request) string {
				switch {
				case strings.Count(r.URL.Path, "/moved") < 2:
					return fmt.Sprintf("HTTP/1.0 %d Moved\r\nLocation: /moved%s\r\n\r\n", status, r.URL.Path)
				case r.Method != method:
					return "HTTP/1.0 405 No\r\n\r\n"
				}
				return okResponse(vector(sample(r.Form.Get("query"), "0")))
			}}
			wantResult(t, runOne(t, n.prober(), Check{Prometheus: &Prometheus{URL: "http://192.0.2.1", Query: "loss", Comparison: "<", Threshold: 1}}),
				pass, `{link="loss"} is 0`)
		}
	}
}
