package assertion

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/xmltree"
)

const reply = `<data xmlns="urn:nc">
  <interfaces xmlns="urn:if" xmlns:j="urn:j">
    <interface j:style="x"><name>eth0</name><oper-status>
      down
    </oper-status><mtu>1500</mtu><enabled>false</enabled></interface>
    <interface><name>eth1</name><oper-status>up</oper-status><enabled>true</enabled><key><secret>hunter2</secret></key></interface>
  </interfaces>
  <alarms xmlns="urn:al"/>
</data>`

func eval(ctx context.Context, t *testing.T, source, xml string) (Result, error) {
	t.Helper()
	data, err := xmltree.Parse([]byte(xml))
	if err != nil {
		t.Fatal(err)
	}
	a, err := Compile(source, map[string]string{"if": "urn:if", "al": "urn:al", "j": "urn:j"})
	if err != nil {
		t.Fatal(err)
	}
	return a.Eval(ctx, data)
}

func TestVerdictComesWithWhatWasSeen(t *testing.T) {
	const eth0, eth1, eth9 = "/interfaces/interface[name='eth0']", "/interfaces/interface[name='eth1']", "/interfaces/interface[name='eth9']"
	const noEth9 = `nothing matches ` + eth9 + ` (name is "eth0", "eth1" in 2 places)`
	for source, want := range map[string]struct {
		verdict Verdict
		saw     string
	}{
		eth0 + "/oper-status = 'up'":        {False, `oper-status is "down"`},
		eth0 + "/oper-status/text() = 'up'": {False, `oper-status is "down"`},
		eth1 + "/oper-status = 'up'":        {True, `oper-status is "up"`},
		eth0 + "/mtu * 2 > 2000":            {True, `mtu is "1500"`},
		eth0 + "/@j:style = 'x'":            {True, `style is "x"`},
		eth1 + "/key = 'x'":                 {False, `key is present`},
		"interfaces/if:interface":           {True, `interface is present 2 times`},
		"//oper-status != 'up'":             {True, `oper-status is "down", "up" in 2 places`},
		eth0 + "[oper-status='up']":         {False, `nothing matches ` + eth0 + `[oper-status='up'] (oper-status is "down")`},

		eth9 + "/oper-status = 'up'":           {NoData, noEth9},
		eth9 + "/oper-status != 'down'":        {NoData, noEth9},
		"not(" + eth9 + "/oper-status='down')": {NoData, noEth9},
		"not(contains(" + eth9 + "/x, 'err'))": {NoData, noEth9},
		"sum(" + eth9 + "/errors) = 0":         {NoData, noEth9},
		eth0 + "/oper-staus = 'up'":            {NoData, `nothing matches ` + eth0 + `/oper-staus (did you mean oper-status?)`},
		"/al:interfaces":                       {NoData, `nothing matches /al:interfaces (interfaces is in another namespace)`},

		"//interface[name=eth0]":   {False, `nothing matches //interface[name=eth0] (name is "eth0", "eth1" in 2 places); if eth0 is a value, put it in quotes: 'eth0'`},
		"//interface[name=mtu]":    {False, `nothing matches //interface[name=mtu] (name is "eth0", "eth1" in 2 places)`},
		eth1 + "/oper-status = up": {NoData, `nothing matches up; if up is a value, put it in quotes: 'up'`},

		"not(/alarms/alarm)":    {True, `nothing matches /alarms/alarm`},
		"not(/bgp/peer)":        {NoData, `nothing matches /bgp`},
		"not(//peer)":           {NoData, `nothing matches //peer`},
		"count(/bgp/peer) = 0":  {True, `the count of /bgp/peer is 0`},
		"count(//interface)>=3": {False, `the count of //interface is 2`},

		eth9 + "/mtu = 1 or " + eth0 + "/mtu = 1500":  {True, `mtu is "1500"`},
		eth9 + "/mtu = 1 or " + eth0 + "/mtu = 1":     {NoData, noEth9},
		eth9 + "/mtu = 1 and " + eth0 + "/mtu = 1":    {False, `mtu is "1500"`},
		eth0 + "/mtu = 1500 and " + eth9 + "/mtu = 1": {NoData, noEth9},
		eth0 + "/mtu = 1500 and " + eth1 + "/name":    {True, `mtu is "1500"; name is "eth1"`},
		"false()": {False, "the expression reads no data and is always false"},

		eth0 + "/enabled":                         {False, `enabled is "false"`},
		eth1 + "/enabled":                         {True, `enabled is "true"`},
		eth0 + "/enabled/text()":                  {False, `enabled is "false"`},
		eth0 + "/enabled = true()":                {False, `enabled is "false"`},
		"string(" + eth0 + "/enabled)":            {False, `enabled is "false"`},
		"not(" + eth0 + "/enabled)":               {True, `enabled is "false"`},
		eth0 + "[enabled]":                        {False, `nothing matches ` + eth0 + `[enabled]`},
		"count(//interface[not(enabled)]) = 0":    {False, `the count of //interface[not(enabled)] is 1`},
		"count(//enabled) = 2":                    {True, `the count of //enabled is 2`},
		"/interfaces[boolean(interface/enabled)]": {True, `interfaces is present`},
		"//enabled":                               {NoData, `enabled is "false", "true" in 2 places; select one, or count those that are false`},
	} {
		if got, err := eval(t.Context(), t, source, reply); err != nil || got.Verdict != want.verdict || got.Saw != want.saw {
			t.Errorf("%s\n got %+v, %v\nwant %+v", source, got, err, want)
		}
	}
}

func TestEmptyReplyIsNoData(t *testing.T) {
	got, err := eval(t.Context(), t, "not(/alarms/alarm)", "<data/>")
	if want := (Result{Verdict: NoData, Saw: "the device returned no data"}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestWordsStayShortAndOnOneLine(t *testing.T) {
	got, err := eval(t.Context(), t, "/a = 1", "<data><a>x\n\u009b"+strings.Repeat("y", 5000)+"</a></data>")
	if err != nil || len(got.Saw) > 100 || strings.ContainsAny(got.Saw, "\n\u009b") {
		t.Errorf("got %q, %v", got.Saw, err)
	}
}

func TestEndedContextIsAnErrorNotAVerdict(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := eval(ctx, t, "not(/alarms/alarm)", reply); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFunctionsThatNeedYANGAreRefused(t *testing.T) {
	_, err := Compile("/a[derived-from(type, 'x')]", nil)
	if err == nil || !strings.Contains(err.Error(), "derived-from() needs the device's YANG") {
		t.Errorf("got %v", err)
	}
}
