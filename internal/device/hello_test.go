package device_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func TestProtectionAndLocksFollowTheHello(t *testing.T) {
	const clixonDefaults = wire.CapWithDefaults + "?basic-mode=explicit&also-supported=report-all,trim,report-all-tagged"
	const old = "urn:ietf:params:xml:ns:netconf:capability:"
	for _, c := range []struct {
		capabilities []string
		want         string
	}{
		{[]string{wire.CapCandidate, wire.CapConfirmedCommit10, wire.CapConfirmedCommit11, wire.CapRollback, wire.CapStartup}, "Standard Persistent [running candidate]"},
		{[]string{wire.CapCandidate, wire.CapConfirmedCommit10}, "Standard SessionBound [running candidate]"},
		{[]string{wire.CapWritableRunning, wire.CapRollback, wire.CapStartup}, "Standard Checkpoint [running startup]"},
		{[]string{wire.CapCandidate, wire.CapRollback}, "Standard Checkpoint [running candidate]"},
		{[]string{wire.CapCandidate}, "Standard ReverseEdit [running candidate]"},
		{[]string{wire.CapWritableRunning, wire.CapConfirmedCommit11}, "Standard ReverseEdit [running]"},
		{[]string{wire.CapRollback, wire.CapHuaweiExchange, wire.CapHuaweiAction}, "Standard None [running]"},
		{[]string{old + "candidate:1.0", old + "confirmed-commit:1.0", junos}, "Junos SessionBound [candidate]"},
		{[]string{wire.CapWritableRunning, "http://cisco.com/ns/yang/Cisco-IOS-XE-native?module=Cisco-IOS-XE-native"}, "IOSXE ReverseEdit [running]"},
		{[]string{"http://cisco.com/ns/yang/Cisco-IOS-XR-ifmgr-cfg?module=Cisco-IOS-XR-ifmgr-cfg"}, "IOSXR None [running]"},
		{[]string{"http://cisco.com/ns/yang/cisco-nx-os-device?revision=2021-08-04&module=Cisco-NX-OS-device"}, "NXOS None [running]"},
		{[]string{wire.CapCandidate, wire.CapConfirmedCommit11, "urn:nokia.com:sros:ns:yang:sr:major-release-20"}, "SROS Persistent [candidate]"},
		{[]string{wire.NSHuawei}, "Huawei None [running]"},
		{[]string{"http://cisco.com/yang/cisco-ia?module=cisco-ia&revision=2022-07-01"}, "IOSXE None [running]"},
		{[]string{"urn:sysrepo:plugind?module=sysrepo-plugind&revision=2022-08-26"}, "Netopeer2 None [running]"},
		{[]string{"urn:sysrepo:plugind?module=sysrepo-plugind", wire.NSHuawei}, "Huawei None [running]"},
		{[]string{clixonDefaults}, "Clixon None [running]"},
		{[]string{clixonDefaults, "urn:a?module=a"}, "Standard None [running]"},
		{[]string{wire.CapNetconfd}, "Netconfd None [running]"},
	} {
		s := devicetest.New(t, c.capabilities...).Attach(&device.Dialer{})
		wantEqual(t, strings.Join(c.capabilities, " "), fmt.Sprintf("%s %s %s", s.Dialect().Name, s.Protection(), s.LockOrder()), c.want)
	}
}

func TestNamedDialectWinsOverTheHello(t *testing.T) {
	s, err := new(device.Dialer).Attach(t.Context(), device.Target{Dialect: "sros"}, devicetest.New(t, junos).Pipe())
	must(t, err)
	defer s.Drop()
	wantEqual(t, "dialect", s.Dialect().Name, "SROS")
}

func TestYuma123IsNeverAskedToValidateOrToLockRunningWhateverItIsCalled(t *testing.T) {
	d := devicetest.New(t, wire.CapCandidate, wire.CapValidate11, "http://yuma123.org/ns/yuma123-system?module=yuma123-system")
	for _, name := range []string{"Auto", "Standard"} {
		s := sure(new(device.Dialer).Attach(t.Context(), device.Target{Dialect: name}, d.Pipe()))
		wantEqual(t, "offered as "+name, s.Capabilities().Validate, false)
		wantEqual(t, "locks as "+name, fmt.Sprint(s.LockOrder()), "[candidate]")
		s.Drop()
	}
}

func TestConfirmTimeoutIsWhatTheDeviceKeepsTo(t *testing.T) {
	standard := devicetest.New(t).Attach(&device.Dialer{}).Dialect()
	minutes := devicetest.New(t, junos).Attach(&device.Dialer{}).Dialect()
	for want, got := range map[time.Duration][2]time.Duration{
		time.Millisecond:  {time.Second, 2 * time.Minute},
		90 * time.Second:  {90 * time.Second, 2 * time.Minute},
		121 * time.Second: {121 * time.Second, 3 * time.Minute},
		10 * time.Minute:  {10 * time.Minute, 10 * time.Minute},
		math.MaxInt64:     {math.MaxUint32 * time.Second, math.MaxUint32 / 60 * time.Minute},
	} {
		wantEqual(t, want.String(), [2]time.Duration{standard.ConfirmTimeout(want), minutes.ConfirmTimeout(want)}, got)
	}
}

func TestModulesComeFromTheHello(t *testing.T) {
	s := devicetest.New(t, "urn:a?module=a&revision=2020-01-01&features=x,y&deviations=d", "urn:b?revision=2021-01-01&amp;module=b",
		wire.NSMonitoring+"?module=ietf-netconf-monitoring", wire.CapYANGLibrary10+"?module-set-id=1").Attach(&device.Dialer{})
	wantEqual(t, "modules", fmt.Sprint(s.Capabilities().Modules()),
		"[{a 2020-01-01 urn:a [x y] [d] false} {b 2021-01-01 urn:b [] [] false} {ietf-netconf-monitoring  "+wire.NSMonitoring+" [] [] false}]")
	wantEqual(t, "monitoring", s.Capabilities().Monitoring, true)
}

func TestDigestFollowsTheCapabilitiesButNotTheirOrder(t *testing.T) {
	digest := func(capabilities ...string) string {
		return devicetest.New(t, capabilities...).Attach(&device.Dialer{}).Capabilities().Digest()
	}
	const library = wire.CapYANGLibrary10 + "?module-set-id="
	wantEqual(t, "reordered", digest(library+"1", wire.CapCandidate), digest(wire.CapCandidate, library+"1"))
	wantEqual(t, "same after an upgrade", digest(library+"1") == digest(library+"2"), false)
}

func TestUntidyHellosAreUnderstood(t *testing.T) {
	body := "<capabilities><capability>\n " + wire.CapCandidate + "\n</capability></capabilities><session-id> 4294967295 </session-id>"
	for name, hello := range map[string]string{
		"comments first": "<!-- No zombies -->\n<!-- user belay -->\n<hello xmlns=\"" + wire.NSBase + "\">" + body + "</hello>\n",
		"no namespace":   `<?xml version="1.0" encoding="ISO-8859-1"?><hello>` + body + "</hello>",
		"login banner":   "Last login: never\r\n<hello>" + body + "</hello>",
		"prefixed":       strings.NewReplacer("</", "</nc:", "<", "<nc:").Replace(`<hello xmlns:nc="` + wire.NSBase + `">` + body + "</hello>"),
	} {
		t.Run(name, func(t *testing.T) {
			s := devicetest.New(t, wire.CapBase10).Greet(hello).Attach(&device.Dialer{})
			wantEqual(t, "id", s.ID(), math.MaxUint32)
			must(t, s.Commit(t.Context(), device.CommitOptions{}))
		})
	}
}

func TestBadHelloSaysWhatIsWrong(t *testing.T) {
	const capabilities = "<capabilities><capability>" + wire.CapBase10 + "</capability></capabilities>"
	for hello, says := range map[string]string{
		"<rpc-reply>" + rpcError("error", "resource-denied", "<error-message>too many sessions</error-message>") + "</rpc-reply>": "too many sessions",
		"router> ":     "not a hello",
		"<rpc-reply/>": "not a hello",
		"<hello><session-id>1</session-id></hello>":                              "no capabilities",
		"<hello>" + capabilities + "</hello>":                                    "no valid session-id",
		"<hello>" + capabilities + "<session-id>4294967296</session-id></hello>": "no valid session-id",
		"<hello>" + strings.Repeat("x", 5<<20):                                   "too big",
	} {
		_, err := new(device.Dialer).Attach(t.Context(), device.Target{Name: "edge-1"}, devicetest.New(t).Greet(hello).Pipe())
		_ = wantError[*device.UnreachableError](t, err, "edge-1: no NETCONF hello", says)
	}
}

func TestSessionThatLostItsFirstRPCIsReplaced(t *testing.T) {
	clock := clockwork.NewFakeClock()
	lost := make(chan struct{})
	yuma := devicetest.New(t, "http://yuma123.org/ns/yuma123-system?module=yuma123-system").
		On("get-config", func(*devicetest.Call) { close(lost) }, devicetest.Data(""))
	server := yuma.ServeSSH(devicetest.SSHOptions{})
	opened := make(chan error)
	go func() { opened <- tryLogin(t, &device.Dialer{Clock: clock}, server.Target) }()

	<-lost
	clock.Advance(2 * time.Second)
	must(t, <-opened)
	wantEqual(t, "connections", int(server.Connections.Load()), 2)
}
