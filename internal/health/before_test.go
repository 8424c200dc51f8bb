package health

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
)

// survey returns what a new leader would read from the record.
func survey(t *testing.T, round func() []Result) *Before {
	t.Helper()
	before, _, err := Survey(round)
	must(t, err)
	stored, err := json.Marshal(before)
	must(t, err)
	var read Before
	must(t, json.Unmarshal(stored, &read))
	return &read
}

// against runs a round on a device that shows data.
func against(t *testing.T, suite *Suite, data string) []Result {
	return Prober{}.Round(t.Context(), suite, loginTo(devicetest.New(t).On("get", devicetest.Data(data))))
}

// peers takes entries as "address state prefixes".
func peers(entries ...string) string {
	var text strings.Builder
	for _, entry := range entries {
		f := strings.Fields(entry)
		fmt.Fprintf(&text, "<peer><address>%s</address><state>%s</state><prefixes>%s</prefixes></peer>", f[0], f[1], f[2])
	}
	return "<bgp>" + text.String() + "</bgp>"
}

func TestBaselineComparesWithTheResultFromBeforeTheChange(t *testing.T) {
	const established, big = "/bgp/peer[state='up']", "18446744073709551615"
	old := peers("a up 10", "b up "+big, "c idle 0")
	for _, c := range []struct {
		xpath    string
		baseline Baseline
		now      string
		passed   bool
		says     string
	}{
		{"count(" + established + ")", NotLower, peers("a up 1", "b up 1", "c up 1"), pass, "the value is 3, and was 2 before the change"},
		{"count(" + established + ")", NotLower, peers("a up 1", "b idle 0"), fail, "the value is 1, and was 2 before the change"},
		{"count(" + established + ")", NotHigher, peers("a up 1", "b up 1", "c up 1"), fail, "the value is 3"},
		{"count(" + established + ")", Same, old, pass, "the value is 2, the same as before"},
		{established, Same, peers("b up 7", "a up 8"), pass, "2 results, the same"},
		{established, Same, peers("a up 10"), fail, "missing: peer[address='b']"},
		{established, Same, peers("a up 1", "c up 1"), fail, "missing: peer[address='b']; new: peer[address='c']"},
		{established, Same, "", fail, "missing: peer[address='a'], peer[address='b']"},
		{established, NotLower, peers("a up 1", "c up 1"), pass, "the count is 2"},
		{established, NotLower, peers("a up 1"), fail, "the count is 1, and was 2 before the change; missing: peer[address='b']"},
		{"//peer[state='down']", NotHigher, peers("a down 0"), fail, "new: peer[address='a']"},
		{"//state", Same, peers("a idle 0", "b up 0", "c up 0"), fail, `peer[address='a']/state is "idle", and was "up"`},
		{"//prefixes", NotLower, peers("a up 11", "b up "+big, "c idle 0", "d up 0"), pass, "no lower than"},
		{"//prefixes", NotLower, peers("a up 99", "b up 18446744073709551614", "c idle 0"), fail, "peer[address='b']/prefixes is 18446744073709551614"},
		{"//prefixes", NotHigher, peers("a up 0", "b up 0"), fail, "missing: peer[address='c']/prefixes"},
		{"//prefixes", NotHigher, peers("a up 0", "b up 0", "c up 0", "d up 0"), pass, "no higher than"},
		{"//prefixes", NotHigher, peers("a up 0", "b up 0", "c up 0", "d up 1"), fail, "new: peer[address='d']/prefixes"},
		{"sum(//prefixes)", NotHigher, "<bgp/>", fail, "nothing matches"},
		{"count(//peer[stat='up'])", NotLower, old, pass, "passed on no data: the reply has no stat (did you mean state?)"},
	} {
		suite := compile(t, Check{Name: "bgp", Baseline: c.baseline, NETCONF: &NETCONF{XPath: c.xpath}})
		before := survey(t, func() []Result { return against(t, suite, old) })
		wantResult(t, against(t, suite.Since(before), c.now)[1], c.passed, c.says)
	}
}

func TestBaselineOfAQueryHoldsForEachSeries(t *testing.T) {
	answer := vector(sample("a", "5"), sample("b", "5"))
	p := (&network{respond: func(*http.Request) string { return okResponse(answer) }}).prober()
	suite := compile(t,
		Check{Name: "relative", Baseline: NotLower, Prometheus: &Prometheus{URL: "http://192.0.2.1", Query: "routes"}},
		Check{Name: "both", Baseline: NotLower, Prometheus: &Prometheus{URL: "http://192.0.2.1", Query: "routes", Comparison: "<", Threshold: 7}})
	suite = suite.Since(survey(t, func() []Result { return p.Round(t.Context(), suite, loginTo(devicetest.New(t))) }))
	for now, says := range map[string]string{
		vector(sample("a", "9"), sample("b", "4")):   `{link="b"} is 4, and was 5`,
		vector(sample("a", "5")):                     `missing: {link="b"}`,
		vector(sample("a", "5"), sample("b", "NaN")): "never passes",
		vector(): "no series",
	} {
		answer = now
		wantResult(t, p.Round(t.Context(), suite, loginTo(devicetest.New(t)))[1], fail, says)
	}
	answer = vector(sample("a", "5"), sample("b", "8"), sample("c", "0"))
	results := p.Round(t.Context(), suite, loginTo(devicetest.New(t)))
	wantResult(t, results[1], pass, "no lower")
	wantResult(t, results[2], fail, "which is not < 7")
}

func TestCheckWithoutItsBaselineNeverPasses(t *testing.T) {
	check := func(xpath string) *Suite {
		return compile(t, Check{Name: "bgp", Baseline: NotLower, NETCONF: &NETCONF{XPath: xpath}})
	}
	_, _, err := Survey(func() []Result { return against(t, check("sum(//prefixes)"), "<bgp/>") })
	if _, ok := errors.AsType[*NoBaselineError](err); !ok {
		t.Errorf("got %v", err)
	}
	before := survey(t, func() []Result { return against(t, check("count(//peer)"), peers("a up 9")) })
	wantResult(t, against(t, check("sum(//prefixes)").Since(before), peers("a up 9"))[1], fail, "no baseline")
}

func isUp(name, address string, ignore bool) Check {
	c := xpathCheck(name, "/bgp/peer[address='"+address+"']/state = 'up'")
	c.IgnoreIfFailing = ignore
	return c
}

func blocking(results []Result) (names string) {
	for _, r := range results {
		if r.Blocks() {
			names += r.Name + " "
		}
	}
	return strings.TrimSpace(names)
}

func TestOnlyACheckThatFailedTwiceBeforeIsIgnored(t *testing.T) {
	suite := compile(t, isUp("broken", "a", true), isUp("blinked", "b", true), isUp("sound", "c", true))
	states := []string{peers("a idle 0", "b idle 0", "c up 0"), peers("a idle 0", "b up 0", "c idle 0")}
	before := survey(t, func() []Result {
		defer func() { states = states[1:] }()
		return against(t, suite, states[0])
	})
	results := against(t, suite.Since(before), peers("a idle 0", "b idle 0", "c idle 0"))
	if got := blocking(results); got != "blinked sound" {
		t.Errorf("%q block", got)
	}
	wantResult(t, results[1], fail, `ignored, as it was already failing: state is "idle"`)
}

func TestFailedLoginIsNeverIgnoredAndExcusesNothing(t *testing.T) {
	suite := compile(t, isUp("peer", "a", true))
	refused := func(context.Context) (*device.Session, error) { return nil, errors.New("refused") }
	before := survey(t, func() []Result { return Prober{}.Round(t.Context(), suite, refused) })
	if got := blocking(Prober{}.Round(t.Context(), suite.Since(before), refused)); got != "login peer" {
		t.Errorf("%q block", got)
	}
}

func TestEachMemberOfASharedChangeKeepsItsOwnRules(t *testing.T) {
	count := func(xpath string) Check {
		return Check{Name: "count", Baseline: NotLower, NETCONF: &NETCONF{XPath: xpath}}
	}
	repair := compile(t, isUp("common", "a", true), isUp("peer", "b", true), count("count(//peer)"))
	suite := Merge(map[string]*Suite{
		"repair": repair,
		"strict": compile(t, isUp("common", "a", false), isUp("peer", "c", false), count("sum(//prefixes)")),
	})
	old := peers("a idle 5", "b idle 5", "c idle 5")
	before := survey(t, func() []Result { return against(t, suite, old) })
	if got := blocking(against(t, suite.Since(before), peers("a idle 4", "b idle 5", "c idle 5"))); got != "common strict/peer strict/count" {
		t.Errorf("%q block", got)
	}
	before = survey(t, func() []Result { return against(t, repair, old) })
	if got := blocking(against(t, repair.Since(before), old)); got != "" {
		t.Errorf("%q block the repair by itself", got)
	}
}
