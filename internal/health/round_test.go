package health

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

const interfaces = `<interfaces xmlns="urn:if"><interface><name>eth0</name><oper-status>up</oper-status></interface>` +
	`<interface><name>eth1</name><oper-status>down</oper-status></interface></interfaces>`

func xpathCheck(name, xpath string) Check { return Check{Name: name, NETCONF: &NETCONF{XPath: xpath}} }

func TestEveryRoundLogsInAfreshAndLogsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := devicetest.New(t)
		for range 2 {
			got := Prober{}.Round(t.Context(), nil, loginTo(d))
			if len(got) != 1 || got[0].Name != "login" {
				t.Fatalf("got %+v", got)
			}
			wantResult(t, got[0], pass, "a new session was accepted")
		}
		if got := d.Operations(); got != "close-session close-session" {
			t.Errorf("sent %q", got)
		}
	})
}

func TestNETCONFChecksPassOnlyOnWhatTheDeviceShows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := devicetest.New(t).On("get", devicetest.Data(interfaces))
		results := Prober{}.Round(t.Context(), compile(t,
			xpathCheck("up", "/interfaces/interface[name='eth0']/oper-status = 'up'"),
			xpathCheck("down", "/interfaces/interface[name='eth1']/oper-status = 'up'"),
			xpathCheck("absent", "not(/interfaces/interface[name='eth9']/oper-status = 'down')"),
			Check{Name: "prefixed", NETCONF: &NETCONF{
				XPath: "count(/if:interfaces/if:interface) = 2", Namespaces: map[string]string{"if": "urn:if"}, Filter: `<interfaces xmlns="urn:if"/>`,
			}},
		), loginTo(d))
		wantResult(t, results[1], pass, `"up"`)
		wantResult(t, results[2], fail, `oper-status is "down"`)
		wantResult(t, results[3], fail, "nothing matches")
		wantResult(t, results[4], pass, "2")

		requests := d.Requests()
		if d.Operations() != "get get close-session" || (requests[0].Child("filter") == nil) == (requests[1].Child("filter") == nil) {
			t.Errorf("want one read for each filter, got %v", requests)
		}
	})
}

func TestYANGAccountsForAMissingNameButNotForAMissingEntry(t *testing.T) {
	suite := compile(t, xpathCheck("name", "not(//interface/alarm)"), xpathCheck("entry", "not(//interface[name='eth9'][oper-status='down'])"))
	described := suite.Since(nil, suite.checks[0].digest, suite.checks[1].digest)
	for _, c := range []struct {
		results     []Result
		name, entry bool
	}{{against(t, suite, interfaces), true, true}, {against(t, described, interfaces), false, true}} {
		if c.results[1].NoData != c.name || c.results[2].NoData != c.entry {
			t.Errorf("got %+v", c.results)
		}
	}
}

func TestFailedReadOrLoginIsNotAPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		suite := compile(t, xpathCheck("quiet", "count(/alarms/alarm) = 0"))
		for says, answer := range map[string]devicetest.Answer{
			"access-denied":       devicetest.Refuse(wire.TagAccessDenied, ""),
			"has no <data>":       devicetest.OK,
			"no answer within 5s": devicetest.Silence,
		} {
			wantResult(t, Prober{}.Round(t.Context(), suite, loginTo(devicetest.New(t).On("get", answer)))[1], fail, says)
		}
		results := Prober{}.Round(t.Context(), suite, func(context.Context) (*device.Session, error) {
			return nil, errors.New("refused\r\n\x1b[2Jfor\u202e good")
		})
		wantResult(t, results[0], fail, "refused [2Jfor good")
		wantResult(t, results[1], fail, "not run, because the login failed")
	})
}

func TestImpatientCheckDoesNotEndTheSessionOfTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := devicetest.New(t).On("get", func(c *devicetest.Call) {
			time.Sleep(2 * time.Second)
			devicetest.Data(interfaces)(c)
		})
		impatient := Check{Name: "impatient", Timeout: time.Second, NETCONF: &NETCONF{XPath: "/interfaces", Filter: "<interfaces/>"}}
		results := Prober{}.Round(t.Context(), compile(t, impatient, xpathCheck("patient", "/interfaces")), loginTo(d))
		wantResult(t, results[1], fail, "no answer within 1s")
		wantResult(t, results[2], pass, "")
	})
}

func TestHangingChecksRunSideBySideAndEndInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hang := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
		p := Prober{
			Resolve: func(ctx context.Context, _ string) ([]netip.Addr, error) { return nil, hang(ctx) },
			Dial:    func(ctx context.Context, _, _ string) (net.Conn, error) { return nil, hang(ctx) },
			echo:    func(ctx context.Context, _ netip.Addr) error { return hang(ctx) },
		}
		suite := compile(t, append(everyKind("192.0.2.1"), Check{Name: "dns", TCP: &TCP{Address: "peer.test:1"}})...)
		login := func(ctx context.Context) (*device.Session, error) { return nil, hang(ctx) }

		began := time.Now()
		for _, result := range p.Round(t.Context(), suite, login)[1:] {
			wantResult(t, result, fail, "no answer within 5s")
		}
		if took := time.Since(began); took != loginTimeout {
			t.Errorf("took %s", took)
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		for _, result := range p.Round(ctx, suite, login)[1:] {
			wantResult(t, result, fail, "cut short")
		}
	})
}
