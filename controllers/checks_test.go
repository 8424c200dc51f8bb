package controllers_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

const (
	shut     = "<enabled>false</enabled>"
	noneDown = "count(/interfaces/interface[oper-status = 'down']) = 0"
)

var misspeltCheck = world.XPathCheck("port", "count(/interfaces/interface[oper-staus = 'down']) = 0")

func checkNamed(dc *v1alpha1.DeviceConfig, name string) v1alpha1.CheckStatus {
	if i := slices.IndexFunc(dc.Status.Checks, func(c v1alpha1.CheckStatus) bool { return c.Name == name }); i >= 0 {
		return dc.Status.Checks[i]
	}
	return v1alpha1.CheckStatus{}
}

func TestNoOrdinaryMistakeInACheckConfirmsAShutPort(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	for name, c := range map[string]struct {
		check        v1alpha1.NETCONFCheck
		reason, says string
	}{
		"quotes":    {v1alpha1.NETCONFCheck{XPath: `"/interfaces/interface/oper-status = 'up'"`}, "InvalidChecks", "Remove the quotes"},
		"boolean":   {v1alpha1.NETCONFCheck{XPath: "/interfaces/interface[name='eth0']/enabled"}, "CheckFailed", `enabled is "false"`},
		"count":     {*misspeltCheck.NETCONF, "InvalidChecks", "oper-staus, which the device's YANG does not have in interface (did you mean oper-status?)"},
		"not":       {v1alpha1.NETCONFCheck{XPath: "not(/interfaces/interface[oper-staus = 'down'])"}, "InvalidChecks", "did you mean oper-status?"},
		"unlike":    {v1alpha1.NETCONFCheck{XPath: "not(//interface[link = 'down'])"}, "InvalidChecks", "names link"},
		"enum":      {v1alpha1.NETCONFCheck{XPath: "not(//interface[oper-status = 'Down'])"}, "InvalidChecks", `did you mean "down"?`},
		"namespace": {v1alpha1.NETCONFCheck{XPath: noneDown, Filter: `<interfaces xmlns="urn:belay:devcie"/>`}, "InvalidChecks", `namespace "urn:belay:device"?`},
		"value": {
			v1alpha1.NETCONFCheck{XPath: "count(/interfaces/interface[name = '${port}'][oper-status = 'down']) = 0"},
			"CheckFailed", "[name = 'eth0'][oper-status = 'down'] is 1",
		},
		"no-value": {v1alpha1.NETCONFCheck{XPath: "not(//interface[name = '${prot}'][oper-status = 'down'])"}, "InvalidChecks", "did you mean port?"},
	} {
		r, up := w.Router(name, netconfd.Options{}), interfaces(iface("eth0", "<enabled>true</enabled>"))
		r.HandEdit(up)
		dc := w.Config(name, name, interfaces(iface("eth0", shut)), v1alpha1.Check{Name: "port", NETCONF: &c.check})
		dc.Spec.Values = map[string]string{"port": "eth0"}
		w.Add(dc)
		w.AwaitThat(dc, c.reason, func() bool {
			return world.Ready(dc.Status.Conditions).Reason == c.reason && dc.Status.Phase != v1alpha1.PhaseRollingBack
		})
		wantIn(t, world.Ready(dc.Status.Conditions).Message, `check "port"`, c.says)
		if r.Expect(up); c.reason == "InvalidChecks" && commits(r) > 0 {
			t.Errorf("%s was committed", name)
		}
	}
}

func TestWithoutYANGStatusSaysThatACheckPassedOnNoData(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	w.Router("bare", netconfd.Options{Disable: []netconfd.Capability{netconfd.Monitoring}})
	w.Router("edge", netconfd.Options{})
	bare := confirmed(w, w.Config("bare", "bare", interfaces(iface("eth0", "")), misspeltCheck))
	wantIn(t, world.Ready(bare.Status.Conditions).Message, "Passed on no data: port")
	wantIn(t, checkNamed(bare, "port").Message, "the reply has no oper-staus (did you mean oper-status?)")

	sound := confirmed(w, w.Config("sound", "edge", interfaces(iface("eth0", "")), world.XPathCheck("port", "not(//interface[enabled = 'false'])")))
	if !checkNamed(bare, "port").NoData || checkNamed(sound, "port").NoData {
		t.Errorf("checks are %v without YANG, and %v with it", bare.Status.Checks, sound.Status.Checks)
	}
}

func TestRolloutChecksEachDevicesOwnNeighbour(t *testing.T) {
	t.Parallel()
	w := world.New(t)
	ports := map[string]string{"r1": `it's "0"`, "r2": "x'] | //*['"}
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, req *http.Request) {
		_, _ = fmt.Fprint(out, req.FormValue("port"))
	}))
	defer server.Close()
	host, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	for name, link := range ports {
		w.Router(name, netconfd.Options{}, inSite, func(d *v1alpha1.Device) {
			d.Spec.Values = map[string]string{"link": link, "peer": host, "service": host + ":" + port}
			d.Spec.Checks = []v1alpha1.Check{{Name: "service", TCP: &v1alpha1.TCPCheck{Address: "${service}"}}}
		})
	}
	ro := siteRollout(w, "links", interfaces(iface("${link}", "")))
	ro.Spec.Template.Spec.Health.Checks = []v1alpha1.Check{
		world.XPathCheck("link", "count(//interface[name = '${link}'][oper-status = 'up']) = 1"),
		{Name: "web", HTTP: &v1alpha1.HTTPCheck{Endpoint: v1alpha1.Endpoint{URL: "http://${peer}:" + port + "/?port=${link}"}, Body: "${link}"}},
	}
	rolledOut(w, ro)
	for name, link := range ports {
		wantIn(t, checkNamed(childOf(w, ro, name), "web").Message, fmt.Sprintf("%q", link))
	}
}

func TestRolloutGoesOnOnceTheValueInItsFailedCheckIsCorrected(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, inSite, func(d *v1alpha1.Device) { d.Spec.Values = map[string]string{"port": "eth9"} })
	ro := siteRollout(w, "links", interfaces(iface("eth0", "")))
	ro.Spec.Template.Spec.Health.Checks = []v1alpha1.Check{world.XPathCheck("port", "//interface[name = '${port}']/oper-status = 'up'")}
	w.Add(ro)
	awaitRollout(w, ro, v1alpha1.PhaseRolledBack, "")
	w.Edit(r.Device, func() { r.Device.Spec.Values["port"] = "eth0" })
	awaitRollout(w, ro, v1alpha1.PhaseConfirmed, "")
	r.Expect(interfaces(iface("eth0", "")))
}

func TestValueThatOnlyACheckUsesMakesARevisionAndStaysSecret(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	values := w.Secret("values", map[string]string{"port": "zq7marker"})
	dc := w.Config("uplink", "edge", interfaces(iface("eth0", "")), world.XPathCheck("port", "//interface[name = '${port}']/oper-status = 'up'"))
	broken := w.Config("broken", "edge", hostname("x"), world.XPathCheck("port", "//interface[name = '${port}'"))
	dc.Spec.ValuesFrom = []v1alpha1.ValuesSource{{SecretRef: &v1alpha1.Reference{Name: "values"}}}
	broken.Spec.ValuesFrom = dc.Spec.ValuesFrom
	w.Add(values, dc, broken)
	w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed")
	w.Await(broken, v1alpha1.PhaseFailed, "InvalidChecks")
	if shown := world.YAML(dc) + world.YAML(broken) + w.Events() + w.Log(); strings.Contains(shown, "zq7marker") {
		t.Errorf("the secret is in:\n%s", shown)
	}
	w.Edit(values, func() { values.Data["port"] = []byte("eth0\n") })
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
	r.Expect(interfaces(iface("eth0", "")))
}

func sameLinks(baseline v1alpha1.Baseline) v1alpha1.Check {
	return v1alpha1.Check{Name: "links", NETCONF: &v1alpha1.NETCONFCheck{XPath: "/interfaces/interface[oper-status = 'up']", Baseline: baseline}}
}

func TestBaselineCatchesALostNeighbourAcrossAChangeOfLeader(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	stop := w.StartOperator(controllers.Options{})
	r, links := w.Router("edge", netconfd.Options{}), interfaces(iface("eth0", ""), iface("eth1", ""))
	r.HandEdit(links)
	confirmed(w, w.Config("harmless", "edge", interfaces(iface("eth0", "<mtu>9000</mtu>")), sameLinks(v1alpha1.BaselineSame)))

	dc := w.Config("slip", "edge", interfaces(iface("eth1", shut)), uplinkIsUp, sameLinks(v1alpha1.BaselineSame))
	dc.Spec.Health.InitialDelay = world.Duration(4 * time.Minute)
	w.Add(dc)
	w.Await(dc, v1alpha1.PhaseAwaitingConfirm, "Checking")
	stop()
	wantIn(t, r.Read("running"), shut)
	w.StartOperator(controllers.Options{})
	w.Clock.Advance(4 * time.Minute)

	wantIn(t, w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed"), `check "links"`, "missing: interface[name='eth1']")
	r.Expect(interfaces(iface("eth0", "<mtu>9000</mtu>"), iface("eth1", "")))
}

func TestChangeWaitsForItsBaseline(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t)
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	dc := w.Config("name", "edge", hostname("new"), v1alpha1.Check{Name: "routes", Prometheus: &v1alpha1.PrometheusCheck{
		Endpoint: v1alpha1.Endpoint{URL: server.URL}, Query: "routes", Baseline: v1alpha1.BaselineNotLower,
	}})
	w.Add(dc)
	w.AwaitThat(dc, "without a baseline", func() bool { return world.Ready(dc.Status.Conditions).Reason == "NoBaseline" })
	if wantIn(t, world.Ready(dc.Status.Conditions).Message, `check "routes"`, "status 404"); commits(r) > 0 {
		t.Error("it was committed")
	}
}

// halfBroken is a router whose eth0 and eth1 are shut, and whose Device checks all three ports.
func halfBroken(t *testing.T, tweaks ...func(*v1alpha1.Device)) (*world.World, *world.Router) {
	w, r := oneRouter(t, append(tweaks, func(d *v1alpha1.Device) {
		for _, port := range []string{"eth0", "eth1", "eth2"} {
			d.Spec.Checks = append(d.Spec.Checks, world.XPathCheck(port, "//interface[name='"+port+"']/oper-status = 'up'"))
		}
	})...)
	r.HandEdit(interfaces(iface("eth0", shut), iface("eth1", shut), iface("eth2", "")))
	return w, r
}

func TestRepairGetsPastChecksThatWereAlreadyFailing(t *testing.T) {
	t.Parallel()
	w, r := halfBroken(t)
	repair := iface("eth0", "<enabled>true</enabled>")
	dc := w.Config("repair", "edge", interfaces(repair))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed"), `check "eth1"`, "already failing", "alreadyFailing")

	w.Edit(dc, func() { dc.Spec.Health.AlreadyFailing = v1alpha1.AlreadyFailingIgnore })
	wantIn(t, w.Await(dc, v1alpha1.PhaseConfirmed, ""), "Ignored, as already failing: eth1.")
	if c := checkNamed(dc, "eth1"); c.Passed || !c.Ignored {
		t.Errorf("got %+v", c)
	}
	repaired := interfaces(repair, iface("eth1", shut), iface("eth2", ""))
	r.Expect(repaired)

	setXML(w, dc, interfaces(repair, iface("eth2", shut)))
	wantIn(t, w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed"), `check "eth2"`)
	setXML(w, dc, interfaces(repair)+denyAll("keep"))
	w.Await(dc, v1alpha1.PhaseRolledBack, "LockedOut")
	r.Expect(repaired)
}

func TestRolloutGetsPastChecksThatWereAlreadyFailing(t *testing.T) {
	t.Parallel()
	w, r := halfBroken(t, inSite)
	ro := siteRollout(w, "repair", hostname("new"))
	ro.Spec.Template.Spec.Health.AlreadyFailing = v1alpha1.AlreadyFailingIgnore
	rolledOut(w, ro)
	wantIn(t, r.Read("running"), "<hostname>new")
}

func TestSharedChangeKeepsEachMembersChecks(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.BatchChanges = true })
	r.HandEdit(interfaces(iface("eth0", shut), iface("eth1", "")))
	repair := w.Config("repair", "edge", hostname("new"), uplinkIsUp)
	repair.Spec.Health.AlreadyFailing = v1alpha1.AlreadyFailingIgnore
	careful := w.Config("careful", "edge", system("<location>ams</location>"), sameLinks(v1alpha1.BaselineNotLower))
	sloppy := w.Config("sloppy", "edge", interfaces(iface("eth1", shut)), misspeltCheck)
	w.Add(repair, careful, sloppy)

	wantIn(t, w.Await(careful, v1alpha1.PhaseConfirmed, ""), "shared with repair.", "already failing: uplink")
	w.Await(sloppy, v1alpha1.PhaseFailed, "InvalidChecks")
	r.Expect(system("<hostname>new</hostname><location>ams</location>") + interfaces(iface("eth0", shut), iface("eth1", "")))
}

func TestCheckSendsOnlyTheRequestsThatTheOperatorAllows(t *testing.T) {
	t.Parallel()
	w := world.NewIdle(t)
	stop := w.StartOperator(controllers.Options{})
	r := w.Router("edge", netconfd.Options{})
	asks := func(rpc, xpath string) v1alpha1.Check {
		return v1alpha1.Check{Name: "rpc", NETCONF: &v1alpha1.NETCONFCheck{RPC: rpc, XPath: xpath}}
	}
	named := asks("<get-config><source><running/></source></get-config>", "/system/hostname = 'good'")
	dc := confirmed(w, w.Config("name", "edge", hostname("good"), named))
	setXML(w, dc, hostname("bad"))
	wantIn(t, w.Await(dc, v1alpha1.PhaseRolledBack, "CheckFailed"), `hostname is "bad"`)

	subscribe := `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`
	w.Edit(dc, func() {
		dc.Spec.Config.XML, dc.Spec.Health.Checks = hostname("better"), []v1alpha1.Check{asks(subscribe, "/ok")}
	})
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, "InvalidChecks"), "--allowed-check-rpcs")
	r.Expect(hostname("good"))
	stop()
	w.StartOperator(controllers.Options{AllowedCheckRPCs: []string{"create-subscription"}})
	w.Await(dc, v1alpha1.PhaseConfirmed, "")
}

func TestOwnLimitOnLoginsDoesNotFailAHealthyChange(t *testing.T) {
	t.Parallel()
	w, r := oneRouter(t, func(d *v1alpha1.Device) { d.Spec.LoginsPerMinute = 6 })
	dc := w.Config("name", "edge", hostname("new"))
	dc.Spec.Health = v1alpha1.Health{SuccessThreshold: 8, FailureThreshold: 1}
	w.Add(dc)
	w.AwaitThat(dc, "over", func() bool {
		w.Clock.Advance(300 * time.Millisecond)
		return len(dc.Status.History) > 0
	})
	wantHistory(t, dc, "Apply:Confirmed")
	r.Expect(hostname("new"))
}
