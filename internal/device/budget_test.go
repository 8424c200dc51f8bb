package device_test

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

// The tree of one large configuration fills the budget.
const (
	largeEntries = 60
	smallBudget  = 20 << 20
)

var largeConfig = strings.Repeat("<entry>"+strings.Repeat("x", 10_000)+"</entry>", largeEntries)

// queued returns a session whose large reads wait their turn.
func queued(d *devicetest.Device, dialer *device.Dialer) *device.Session {
	s := d.Attach(dialer)
	s.QueueLargeReads()
	return s
}

func largeDevice(t *testing.T, capabilities ...string) *devicetest.Device {
	return devicetest.New(t, capabilities...).On("get-config", devicetest.Data(largeConfig))
}

func readAll(t *testing.T, s *device.Session) {
	got, err := s.GetConfig(t.Context(), device.Running, nil)
	if err != nil || len(got) != largeEntries {
		t.Errorf("read %d entries with error %v, want %d", len(got), err, largeEntries)
	}
}

// fullBudget returns a dialer, and the session that holds all its room.
func fullBudget(t *testing.T) (*device.Dialer, *device.Session) {
	dialer := &device.Dialer{ReadBudget: smallBudget}
	holder := queued(largeDevice(t), dialer)
	readAll(t, holder)
	return dialer, holder
}

func TestLargeReadsWaitTheirTurnHoweverLongThatTakes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dialer, holder := fullBudget(t)
		// Each page is small, and only two together are large.
		half := largeConfig[:len(largeConfig)/2]
		second := devicetest.Page(2, strings.ReplaceAll(half, "entry", "other"))
		paged := devicetest.New(t).On("get-config", devicetest.Page(1, half)).On("get-next", second, devicetest.OK, second, devicetest.Data(""))
		devices := []*devicetest.Device{largeDevice(t, wire.CapBase10), largeDevice(t, wire.CapBase11), paged}
		var served atomic.Int32
		sessions := []*device.Session{holder}
		for _, d := range devices {
			s := queued(d, dialer)
			sessions = append(sessions, s)
			go func() { readAll(t, s); served.Add(1) }()
			synctest.Wait()
		}
		for i, s := range sessions[:len(devices)] {
			time.Sleep(time.Hour) // far beyond the timeout of an rpc
			wantEqual(t, "reads served", int(served.Load()), i)
			if i%2 == 0 {
				s.ReleaseReads()
			} else {
				s.Drop()
			}
		}
		synctest.Wait()
		wantEqual(t, "reads served", int(served.Load()), len(devices))
		for _, d := range devices {
			wantEqual(t, "times asked", strings.Count(d.Operations(), "get-config"), 2)
		}
		wantEqual(t, "the end of the first paged read", shape(paged.Requests()[2].Element), "get-next(discard)")
	})
}

func TestOpenWindowAndSmallReadsNeverWaitBehindLargeOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dialer, holder := fullBudget(t)
		ctx, cancel := context.WithCancel(t.Context())
		waited := make(chan error)
		go func() {
			_, err := queued(largeDevice(t), dialer).GetConfig(ctx, device.Running, nil)
			waited <- err
		}()
		synctest.Wait()

		// A wait would leave the bubble deadlocked.
		inWindow, check := largeDevice(t), largeDevice(t)
		window := queued(inWindow, dialer)
		window.StopQueueing()
		readAll(t, window)
		readAll(t, check.Attach(dialer))
		readAll(t, holder)
		_, err := queued(devicetest.New(t).On("get-config", devicetest.Data("<a/>")), dialer).GetConfig(ctx, device.Running, nil)
		must(t, err)
		wantEqual(t, "rpcs", inWindow.Operations()+" "+check.Operations(), "get-config get-config")

		cancel()
		wantEqual(t, "the waiting read was cancelled", errors.Is(<-waited, context.Canceled), true)
	})
}

func TestScanWaitsItsTurnAndKeepsNoRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dialer, holder := fullBudget(t)
		d := largeDevice(t)
		var waited, direct xmldiff.Summary
		scanned := make(chan error, 1)
		go func() { scanned <- queued(d, dialer).Scan(t.Context(), device.Running, nil, &waited) }()
		synctest.Wait()
		wantEqual(t, "scans that are done", len(scanned), 0)
		holder.ReleaseReads()
		must(t, <-scanned)

		must(t, d.Attach(dialer).Scan(t.Context(), device.Running, nil, &direct))
		wantEqual(t, "differences from a scan that did not wait", len(direct.Differences(&waited, &direct)), 0)
		next := largeDevice(t)
		readAll(t, queued(next, dialer))
		wantEqual(t, "rpcs of the next read", next.Operations(), "get-config")
	})
}

func TestLargePlansTakeTurnsAndSmallOnesNeverWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const large, small = 1 << 20, 10_000
		dialer := &device.Dialer{ReadBudget: smallBudget}
		var sessions []*device.Session
		var planning atomic.Int32
		for range 4 {
			s := queued(largeDevice(t), dialer)
			sessions = append(sessions, s)
			go func() {
				if s.AwaitRoomToPlan(t.Context(), large) == nil && s.Scan(t.Context(), device.Running, nil, &xmldiff.Summary{}) == nil {
					readAll(t, s)
					planning.Add(1)
				}
			}()
			synctest.Wait()
		}
		must(t, queued(devicetest.New(t), dialer).AwaitRoomToPlan(t.Context(), small))
		wantEqual(t, "plans begun", planning.Load(), 1)

		sessions[1].Drop() // while it waits
		synctest.Wait()
		for i, next := range []func(){sessions[0].ReleaseReads, sessions[2].Drop} {
			next()
			synctest.Wait()
			wantEqual(t, "plans begun", int(planning.Load()), i+2)
		}
	})
}
