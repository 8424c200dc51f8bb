package device_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

// BenchmarkIdleSessions reports the heap and stacks of an idle SSH session whose
// hello has 800 modules. The figure includes the device's side of it.
func BenchmarkIdleSessions(b *testing.B) {
	const sessions = 1000
	capabilities := []string{wire.CapBase11}
	for i := range 800 {
		capabilities = append(capabilities, fmt.Sprintf("http://example.net/ns/yang/module-%d?module=module-%[1]d&revision=2026-01-01", i))
	}
	target := devicetest.New(b, capabilities...).ServeSSH(devicetest.SSHOptions{}).Target
	target.LoginsPerMinute = sessions
	inUse := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapInuse + m.StackInuse)
	}
	for b.Loop() {
		before, dialer := inUse(), &device.Dialer{}
		var idle []*device.Session
		for range sessions {
			s := sure(dialer.Open(b.Context(), target))
			must(b, s.Lock(b.Context(), device.Running))
			idle = append(idle, s)
		}
		b.ReportMetric((inUse()-before)/sessions/1024, "KiB/session")
		for _, s := range idle {
			s.Drop()
		}
	}
}
