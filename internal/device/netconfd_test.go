package device_test

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/netconfd"
)

// embedded returns a function that opens sessions to a new netconfd.
func embedded(t *testing.T, options netconfd.Options) func() *device.Session {
	options.Users = []netconfd.User{{Name: "belay"}}
	server, err := netconfd.New(options)
	must(t, err)
	var serving sync.WaitGroup
	t.Cleanup(func() {
		must(t, server.Close())
		serving.Wait()
	})
	return func() *device.Session {
		near, far := net.Pipe()
		serving.Go(func() { _ = server.ServeSession(far, "belay") })
		s, err := new(device.Dialer).Attach(t.Context(), device.Target{Name: "edge-1"}, near)
		must(t, err)
		t.Cleanup(s.Drop)
		return s
	}
}

func running(t *testing.T, s *device.Session) string {
	t.Helper()
	config, err := s.GetConfig(t.Context(), device.Running, nil)
	must(t, err)
	return shape(config...)
}

func TestPagedReadEqualsTheSameReadInOnePiece(t *testing.T) {
	var config strings.Builder
	config.WriteString(`<interfaces xmlns="urn:belay:device">`)
	for i := range 300 {
		fmt.Fprintf(&config, "<interface><name>eth%d</name><description>%s</description>", i, strings.Repeat("x", 1+i%60))
		for j := range map[int]int{7: 2000}[i] + i%4 { // one entry is longer than a page
			fmt.Fprintf(&config, "<address>2001:db8:%x::%x/64</address>", i+1, j+1)
		}
		config.WriteString("</interface>")
	}
	config.WriteString(`</interfaces><system xmlns="urn:belay:device"><hostname>edge-1</hostname></system>`)

	read := func(dialect netconfd.Dialect, want string) string {
		s := embedded(t, netconfd.Options{Dialect: dialect})()
		wantEqual(t, "dialect", s.Dialect().Name, want)
		must(t, s.EditConfig(t.Context(), device.Running, parse(t, config.String())))
		return running(t, s)
	}
	whole, paged := read(netconfd.Standard, "Netconfd"), read(netconfd.Huawei, "Huawei")
	wantEqual(t, "interfaces", strings.Count(paged, "interface(name="), 300)
	wantEqual(t, "equal", paged == whole, true)
}

func TestDeviceThatFloorsTheTimeoutKeepsToTheOneWeReport(t *testing.T) {
	clock := clockwork.NewFakeClock()
	s := embedded(t, netconfd.Options{Dialect: netconfd.Junos, Clock: clock})()
	before := running(t, s)
	must(t, s.EditConfig(t.Context(), device.Candidate, parse(t, `<system xmlns="urn:belay:device"><hostname>new</hostname></system>`)))
	must(t, s.Commit(t.Context(), device.CommitOptions{Confirmed: true, Timeout: 150 * time.Second}))

	clock.Advance(s.Dialect().ConfirmTimeout(150*time.Second) - time.Second)
	wantText(t, running(t, s), "hostname=new")
	clock.Advance(2 * time.Second)
	wantEqual(t, "running after the deadline", running(t, s), before)
}

func TestFollowUpAfterTheExpiryStartsNoNewCommit(t *testing.T) {
	clock := clockwork.NewFakeClock()
	session := embedded(t, netconfd.Options{Clock: clock})
	s, ctx := session(), t.Context()
	must(t, s.EditConfig(ctx, device.Candidate, parse(t, `<system xmlns="urn:belay:device"><hostname>new</hostname></system>`)))
	must(t, s.Commit(ctx, device.CommitOptions{Confirmed: true, Timeout: time.Minute, Persist: "token"}))
	s.Close()

	s = session()
	must(t, s.FollowUp(ctx, 5*time.Minute, "token"))
	clock.Advance(4 * time.Minute)
	wantText(t, running(t, s), "hostname=new")
	clock.Advance(2 * time.Minute)
	_ = wantError[*device.RefusedError](t, s.FollowUp(ctx, 5*time.Minute, "token"))
	wantEqual(t, "changed", strings.Contains(running(t, s), "hostname=new"), false)
}
