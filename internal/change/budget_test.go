package change_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/device"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
)

func TestLargeChangeWaitsItsTurnBeforeTheCommitAndNeverInItsWindow(t *testing.T) {
	large := `<pad xmlns="urn:test">` + strings.Repeat("x", 600_000) + "</pad>"
	with(t, persistent, func(r *rig) {
		r.dialer.ReadBudget = 1 << 20
		fillBudget := func() *device.Session {
			other := script.New(r.t).On("get-config", script.Data(large)).Attach(&r.dialer)
			other.QueueLargeReads()
			if _, err := other.GetConfig(r.t.Context(), device.Running, nil); err != nil {
				r.t.Error(err)
			}
			return other
		}
		r.On("get-config", func(c *script.Call) {
			r.mu.Lock()
			content := r.running
			if c.Child("source").Child("candidate") != nil {
				content = r.candidate
			}
			r.mu.Unlock()
			script.Data(content + large)(c)
		})

		// The wait is longer than the window, and must not count as the device's pace.
		other := fillBudget()
		time.AfterFunc(time.Hour, func() {
			r.wantSent("edit-config", 0)
			other.Drop()
		})
		// The window has given its room back, and another device keeps all of it until the end.
		takeOver := sync.OnceValue(fillBudget)
		r.round = func() bool { takeOver(); return true }
		r.apply(change.Confirmed, "")
		takeOver().Drop()
	})
}
